"""How results show themselves in a notebook without importing the layer that draws them."""

from collections.abc import Callable

# The package's __init__ puts the report's renderer here.
renderers: list[Callable[[object], str]] = []


class Displayable:
    """Gives a class the method that Jupyter calls to show it."""

    def _repr_html_(self) -> str | None:
        return renderers[-1](self) if renderers else None

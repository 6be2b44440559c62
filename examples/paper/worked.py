"""What a worked example gives: the paper's numbers beside ours, and a figure."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

SPECS = Path(__file__).parents[1] / "specs"


@dataclass(frozen=True)
class Curve:
    """Values against frequency in hertz. `style` is a matplotlib format."""

    label: str
    frequencies: np.ndarray
    values: np.ndarray
    style: str


@dataclass(frozen=True)
class Worked:
    """Each of the `numbers` is what it is, the paper's value as printed, and ours."""

    title: str
    numbers: list[tuple[str, str, float]]
    curves: tuple[Curve, ...]
    limits: tuple[float, float] = (-40, 2)
    axis: str = "|S| (dB)"

    def __str__(self):
        rows = [f"  {what:<52}{printed:>12}{ours:>12.5g}" for what, printed, ours in self.numbers]
        return "\n".join([f"{self.title:<54}{'paper':>12}{'netsynth':>12}", *rows])

    def draw(self, path):
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7, 4.6), layout="constrained")
        axes = figure.subplots()
        for curve in self.curves:
            axes.plot(curve.frequencies / 1e9, curve.values, curve.style, label=curve.label, fillstyle="none")
        axes.set(title=self.title, xlabel="Signal frequency (GHz)", ylabel=self.axis, ylim=self.limits)
        axes.margins(x=0)
        axes.grid(alpha=0.3)
        figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize="small")
        figure.savefig(path, dpi=120)


def across(width, centre=5e9, points=401):
    """Frequencies over `width` hertz."""
    return centre + np.linspace(-width / 2, width / 2, points)


def trace(label, response, output, source, style):
    """One S-parameter of a response, in dB."""
    return Curve(label, response.frequencies, response.db[:, output, source], style)


def width_at_half_power(curve):
    """The span in hertz over which a curve is within 3 dB of its peak."""
    return np.ptp(curve.frequencies[curve.values >= curve.values.max() - 10 * np.log10(2)])

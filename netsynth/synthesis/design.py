"""A spec with everything that was made of it."""

from dataclasses import dataclass

from netsynth.circuit import Circuit, Parameter
from netsynth.display import Displayable
from netsynth.modes import ModeGraph
from netsynth.prototypes import Prototype
from netsynth.spec import Spec


@dataclass(frozen=True, repr=False)
class Design(Displayable):
    """A spec, its prototype, its mode graph and its circuit. Graph and circuit have the same ports.

    `prototype` is None for a bare graph, and `idler_prototype` unless it differs. `textbook` is the circuit
    before tuning, or None if `circuit` is untuned. `choices` says what was chosen where the spec was silent.
    `tunable` lists the numbers that tuning may move: not what the spec fixed, nor any parasitic.
    """

    spec: Spec
    prototype: Prototype | None
    modes: ModeGraph
    circuit: Circuit
    textbook: Circuit | None = None
    choices: tuple[str, ...] = ()
    tunable: tuple[Parameter, ...] = ()
    idler_prototype: Prototype | None = None

    def __repr__(self) -> str:
        state = "textbook" if self.textbook is None else "tuned"
        return f"Design({self.circuit.title}; {len(self.circuit.elements)} parts, {state} values)"

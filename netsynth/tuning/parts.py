"""Which numbers in a circuit are component values, which are set in the lab, and how users name them."""

from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase

from netsynth.circuit import (
    Capacitor,
    Circuit,
    Element,
    Inductor,
    Junction,
    KineticInductor,
    Line,
    ModulatedInductor,
    Mutual,
    Parameter,
    PumpedSquid,
    Resistor,
    Source,
    tones_of,
)
from netsynth.errors import InputError, suggestion
from netsynth.units import format_quantity

_VALUES: dict[type[Element], tuple[str, ...]] = {
    Capacitor: ("capacitance",),
    Inductor: ("inductance",),
    Junction: ("critical_current",),
    KineticInductor: ("inductance",),
    Line: ("impedance", "delay"),
    ModulatedInductor: ("inductance",),
    Mutual: ("inductance",),
    PumpedSquid: ("critical_current",),
    Resistor: ("resistance",),
}


@dataclass(frozen=True)
class Change:
    """One number before and after tuning, in SI units."""

    parameter: Parameter
    unit: str
    before: float
    after: float

    def __str__(self) -> str:
        for digits in range(4, 10):
            before, after = (format_quantity(value, self.unit, digits) for value in (self.before, self.after))
            if before != after:
                break
        return f"{self.parameter}: {before} -> {after}"


def component_values(circuit: Circuit) -> list[Parameter]:
    """The numbers that fabrication sets."""
    found = [Parameter(e.name, field) for e in circuit.elements for field in _VALUES.get(type(e), ())]
    return [parameter for parameter in found if circuit.value(parameter)]


def biases(circuit: Circuit) -> list[Parameter]:
    """The dc currents, voltages and fluxes that are switched on."""
    found = [Parameter(squid.name, "flux_bias") for squid in circuit.of_type(PumpedSquid)]
    found += [Parameter(source.name, "dc") for source in circuit.of_type(Source)]
    return [parameter for parameter in found if circuit.value(parameter)]


def pump_settings(circuit: Circuit) -> list[Parameter]:
    """The amplitude of every tone, and every phase but the first, which only sets the origin of time."""
    tones = [(e.name, k) for e in circuit.elements for k, tone in enumerate(tones_of(e)) if tone.amplitude]
    amplitudes = [Parameter(name, "amplitude", k) for name, k in tones]
    return amplitudes + [Parameter(name, "phase", k) for name, k in tones[1:]]


def unit_of(circuit: Circuit, parameter: Parameter) -> str:
    """The SI unit of a number."""
    element: Element = circuit[parameter.element]
    if parameter.tone is None:
        return element.units[parameter.field]
    return {"amplitude": element.tone_unit, "phase": "rad", "frequency": "Hz"}[parameter.field]


def movable(circuit: Circuit, parts: Iterable[str | Parameter] | None) -> list[Parameter]:
    """The numbers that `parts` name. With none named: the capacitors, the lines and the pumps.

    "C1" is a part's values and pumps, "I1.dc" one field of it, and "C*" a pattern. Letter case is ignored.
    """
    if parts is None:
        trimmed = [p for p in component_values(circuit) if isinstance(circuit[p.element], Capacitor | Line)]
        return trimmed + pump_settings(circuit)
    known = component_values(circuit) + biases(circuit) + pump_settings(circuit)
    chosen: list[Parameter] = []
    for part in [parts] if isinstance(parts, str | Parameter) else parts:
        matches = [p for p in known if _is_named(p, part, pattern=False)]
        matches = matches or [p for p in known if _is_named(p, part, pattern=True)]
        if not matches:
            names = dict.fromkeys([p.element for p in known] + [str(p) for p in known])
            raise InputError(
                f"{str(part)!r} names nothing that can be tuned. Component values, biases, pump amplitudes "
                f"and relative pump phases can, unless they are zero. {suggestion(str(part), names)}"
            )
        chosen += matches
    return list(dict.fromkeys(chosen))


def _is_named(parameter: Parameter, part: str | Parameter, *, pattern: bool) -> bool:
    if not isinstance(part, str):
        return parameter == part
    names = (parameter.element, f"{parameter.element}.{parameter.field}", str(parameter))
    wanted = part.strip().casefold()
    return any(
        fnmatchcase(name.casefold(), wanted) if pattern else name.casefold() == wanted for name in names
    )


def changes_between(before: Circuit, after: Circuit) -> tuple[Change, ...]:
    """Every component value, bias and pump setting that differs between two versions of a circuit."""
    changes = []
    for parameter in component_values(after) + biases(after) + pump_settings(after):
        old, new = before.value(parameter), after.value(parameter)
        if old != new:
            changes.append(Change(parameter, unit_of(after, parameter), old, new))
    return tuple(changes)

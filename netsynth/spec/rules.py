"""Which keys go together. A key that would have no effect is refused."""

from typing import TYPE_CHECKING, NoReturn

from netsynth.spec.fields import KeyedError
from netsynth.spec.tables import CouplerModel, CouplerType
from netsynth.units import format_quantity

if TYPE_CHECKING:
    from netsynth.spec.spec import Spec

_EVERY_KIND = {"kind", "name", "signal", "bandwidth", "circuit", "process", "environment", "block"}
_TWO_SIDES = {"idler", "idler_bandwidth", "idler_prototype", "prototype", "coupler"}
_OPTIONAL = {
    "filter": {"prototype"},
    "match": {"prototype", "load"},
    "converter": {"idler", "prototype", "coupler", "p1db"},
    "amplifier": _TWO_SIDES | {"gain", "p1db"},
    "circulator": _TWO_SIDES | {"direction"},
    "isolator": _TWO_SIDES | {"direction"},
    "graph": {"mode", "edge", "coupler"},
}
_REQUIRED = {
    "filter": ("signal", "bandwidth"),
    "match": ("signal", "load"),
    "converter": ("signal", "idler", "bandwidth"),
    "amplifier": ("signal", "bandwidth", "gain"),
    "circulator": ("signal", "idler", "bandwidth"),
    "isolator": ("signal", "idler", "bandwidth"),
    "graph": ("mode",),
}
_EXAMPLES = {
    "signal": 'signal = "5 GHz"',
    "idler": 'idler = "7 GHz"',
    "bandwidth": 'bandwidth = "250 MHz"',
    "gain": 'gain = "20 dB"',
    "load": "a [load] table",
    "mode": "a [[mode]] table for each mode",
}

_SERIES = {"series_inductance", "idler_series_inductance"}
_JUNCTIONS = {"critical_current", "junction_capacitance"}
_FLUX_LINE = {"loop_inductance", "flux_mutual"}
_COUPLER_KEYS: dict[tuple[CouplerType, CouplerModel], set[str]] = {
    ("mutual", "pumped-inductor"): {"inductance", "idler_inductance"},
    ("dc-squid", "pumped-inductor"): _SERIES | {"critical_current", "flux_bias", "mixing"},
    ("inductor", "pumped-inductor"): _SERIES | {"inductance"},
    ("rf-squid", "junctions"): _JUNCTIONS | _FLUX_LINE | {"inductance", "idler_inductance"},
    ("dc-squid", "junctions"): _SERIES | _JUNCTIONS | _FLUX_LINE | {"flux_bias", "mixing", "cells"},
    ("snake", "junctions"): _SERIES
    | _JUNCTIONS
    | {"flux_bias", "cells", "rung_inductance", "rail_inductance"},
    ("snail", "junctions"): _SERIES | _JUNCTIONS | _FLUX_LINE | {"flux_bias", "cells", "junction_ratio"},
    ("junction", "junctions"): _SERIES | _JUNCTIONS | {"current_bias", "mixing", "cells"},
}
_BETWEEN_RESONATORS = ("mutual", "rf-squid")


def check_spec(spec: "Spec") -> None:
    """Refuse a missing key, a key with no effect, or frequencies that contradict each other."""
    given = spec.given()
    for key in _REQUIRED[spec.kind]:
        if key not in given:
            raise KeyedError(key, f"{_a(spec.kind)} needs it. Add {_EXAMPLES[key]}.")
    for key in given:
        if key not in _EVERY_KIND | _OPTIONAL[spec.kind]:
            hint = (
                ", or set circuit.idler_order" if (key, spec.kind) == ("idler_prototype", "converter") else ""
            )
            _refuse(key, f"in {_a(spec.kind)}", hint)
    if spec.idler is None:
        for key in _dotted(spec):
            if "idler_" in key:
                _refuse(key, "without an idler frequency")
    _check_frequencies(spec)
    _check_circuit(spec)
    for table in ("prototype", "idler_prototype"):
        if getattr(spec, table).response == "legendre" and spec.kind != "amplifier":
            raise KeyedError(f"{table}.response", "legendre is for amplifiers. Use chebyshev or butterworth.")
    if spec.kind == "converter" and spec.prototype.order == 1:
        raise KeyedError("prototype.order", "a converter needs a resonator on each side. Use 2 or more.")
    if spec.kind == "graph" and spec.coupler.inductance is not None:
        _refuse("coupler.inductance", "in a graph", ", or give each mode an impedance")
    if "coupler" in _OPTIONAL[spec.kind]:
        possible_couplers(spec)
    else:
        for key in {"modulation", "stray_inductance"}.intersection(spec.process.given()):
            _refuse(f"process.{key}", f"in {_a(spec.kind)}, which has no coupler")


def _check_frequencies(spec: "Spec") -> None:
    idler_key = "bandwidth" if spec.idler_bandwidth is None else "idler_bandwidth"
    for key, centre in (("bandwidth", spec.signal), (idler_key, spec.idler)):
        width = getattr(spec, key)
        if centre is not None and width is not None and width >= centre:
            raise KeyedError(
                key,
                f"{format_quantity(width, 'Hz')} is not below its centre frequency of "
                f"{format_quantity(centre, 'Hz')}. These methods suit bands up to about 20 % of it.",
            )
    if spec.signal is not None and spec.signal == spec.idler:
        cure = "Remove it for a degenerate amplifier" if spec.kind == "amplifier" else "Move it away"
        raise KeyedError("idler", f"it equals the signal frequency. {cure}.")


def _check_circuit(spec: "Spec") -> None:
    circuit = spec.circuit
    for key in circuit.given():
        if spec.kind == "graph" and key != "port_impedance":
            _refuse(f"circuit.{key}", "in a graph, whose modes each take an impedance")
        if key == "idler_order" and spec.kind != "converter":
            _refuse("circuit.idler_order", f"in {_a(spec.kind)}", ", or set idler_prototype.order")
        if key.endswith(("impedances", "resonators")) and circuit.topology in ("ladder", "lines"):
            _refuse(f"circuit.{key}", "in a ladder, where the prototype sets every resonator")
    if circuit.first == "series" and spec.kind in ("circulator", "isolator"):
        raise KeyedError("circuit.first", 'three cores that couple in a ring must be shunts. Use "shunt".')
    if circuit.first is not None and spec.kind == "match":
        _refuse("circuit.first", "in a match, where load.connection decides it")


def possible_couplers(spec: "Spec") -> list[tuple[CouplerType, CouplerModel]]:
    """The couplers that suit the device and take every key that the spec gives, the simplest first."""
    table = spec.coupler
    found = list(_COUPLER_KEYS)

    def keep(key: str, cause: str, suitable: list[tuple[CouplerType, CouplerModel]]) -> None:
        if not suitable:
            raise KeyedError(key, cause)
        found[:] = suitable

    if spec.is_degenerate:
        found = [c for c in found if c[0] not in _BETWEEN_RESONATORS]
    elif spec.kind not in ("amplifier", "converter"):
        found = [c for c in found if c[0] in _BETWEEN_RESONATORS]
    if table.type is not None:
        device = "a degenerate amplifier" if spec.is_degenerate else _a(spec.kind)
        names = ", ".join(dict.fromkeys(name for name, _ in found))
        cause = f"{device} cannot be built on {table.type}. Use one of: {names}."
        keep("coupler.type", cause, [c for c in found if c[0] == table.type])
    if table.model is not None:
        other = "rf-squid or dc-squid" if table.model == "junctions" else "inductor or mutual"
        cause = f"{table.type} has no {table.model} model. Remove the key, or use {other}."
        keep("coupler.model", cause, [c for c in found if c[1] == table.model])
    if spec.p1db is not None:
        cause = 'a pumped inductor is linear and never compresses. Use coupler.model = "junctions".'
        arrays = [c for c in found if "cells" in _COUPLER_KEYS[c]]
        keep("p1db", cause, arrays + [c for c in found if c[1] == "junctions" and c not in arrays])
    for key in table.given():
        if key in ("type", "model", "calibrate") or (key, table.mixing) == ("mixing", "three-wave"):
            continue
        takes = ", ".join(sorted(_COUPLER_KEYS[found[0]]))
        cause = f"it has no effect on the {found[0][1]} model of {found[0][0]}, which takes: {takes}."
        keep(f"coupler.{key}", f"{cause} Remove it.", [c for c in found if key in _COUPLER_KEYS[c]])
    if table.calibrate is False:
        cause = "junctions have no closed form, so they are always calibrated. Remove it."
        keep("coupler.calibrate", cause, [c for c in found if c[1] != "junctions"])
    if table.mixing == "four-wave" and (table.flux_bias or table.current_bias):
        _refuse(f"coupler.{'flux' if table.flux_bias else 'current'}_bias", "in unbiased four-wave mixing")
    if table.flux_bias == 0 and table.mixing != "four-wave":
        raise KeyedError("coupler.flux_bias", 'three-wave mixing needs a bias. Or set mixing = "four-wave".')
    return found


def _dotted(spec: "Spec") -> list[str]:
    tables = {"coupler": spec.coupler, "circuit": spec.circuit}
    return spec.given() + [f"{name}.{key}" for name, table in tables.items() for key in table.given()]


def _a(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"


def _refuse(key: str, where: str, or_else: str = "") -> NoReturn:
    raise KeyedError(key, f"it has no effect {where}. Remove it{or_else}.")

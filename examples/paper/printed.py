"""The paper's circuits, with the values that it prints."""

import math

from netsynth.circuit import (
    Capacitor,
    Circuit,
    CurrentSource,
    Inductor,
    Junction,
    Line,
    Mutual,
    Port,
    PumpedSquid,
    Tone,
)
from netsynth.units import FLUX_QUANTUM, REDUCED_FLUX_QUANTUM


def converter(*, junctions=False):
    """On a pumped inductor, or on two junctions with the stronger pump of the paper's WRspice run."""
    critical_current = REDUCED_FLUX_QUANTUM / 120e-12
    if junctions:
        squid = _two_junctions("x", critical_current, 0.224, Tone(2e9, 0.2))
    else:
        squid = [PumpedSquid("SQ", ("x", "0"), critical_current, 0.224, Tone(2e9, 0.18))]
    parts = [
        Capacitor("C01", ("in", "1"), 212e-15),
        Capacitor("C1", ("1", "0"), 675e-15),
        Inductor("L1", ("1", "0"), 1.11e-9),
        Capacitor("C12", ("1", "2"), 43e-15),
        Capacitor("C2", ("2", "0"), 667e-15),
        Inductor("L2", ("2", "x"), 1.2e-9),
        *squid,
        Inductor("L3", ("x", "3"), 1.2e-9),
        Capacitor("C3", ("3", "0"), 369e-15),
        Capacitor("C34", ("3", "4"), 17e-15),
        Capacitor("C4", ("4", "0"), 384e-15),
        Inductor("L4", ("4", "0"), 1.02e-9),
        Capacitor("C45", ("4", "out"), 110e-15),
    ]
    ports = [Port("signal", ("in", "0")), Port("idler", ("out", "0"), offset=2e9)]
    return Circuit(parts, ports, band=(4.875e9, 5.125e9))


def _two_junctions(node, critical_current, flux_bias, pump):
    """A symmetric SQUID with a flux line. The paper gives no loop inductance, so it is kept small."""
    arm = 1e-12
    per_quantum = FLUX_QUANTUM / (2 * arm)
    parts = [
        Inductor("Lflux", ("flux", "0"), 10e-12),
        CurrentSource(
            "Iflux",
            ("0", "flux"),
            flux_bias * per_quantum,
            Tone(pump.frequency, pump.amplitude * per_quantum),
        ),
    ]
    for side, sign in (("a", 1), ("b", -1)):
        parts += [
            Junction(f"B{side}", (node, side), critical_current / 2),
            Inductor(f"L{side}", (side, "0"), arm),
            Mutual(f"M{side}", (f"L{side}", "Lflux"), sign * arm),
        ]
    return parts


def circulator(modulation=25.3e-12, phase=90):
    """The rf-SQUID couplers are taken as mutuals directly between the core inductors."""
    # From the core outwards: inductors in nH, then shunt and coupling capacitors in pF.
    signal_arm = ((0.2, 0.955, 0.955), (4.515, 0.845, 0.777), (0.148, 0.068, 0.249))
    idler_arm = ((0.175, 0.682, 0.682), (2.886, 0.655, 0.590), (0.068, 0.035, 0.147))
    parts = [
        Capacitor("CAC", ("A1", "C1"), 0.403e-12),
        Mutual("MAB", ("LA1", "LB1"), 0, Tone(2e9, modulation)),
        Mutual("MCB", ("LC1", "LB1"), 0, Tone(2e9, modulation, math.radians(phase))),
    ]
    for arm, values in (("A", signal_arm), ("B", idler_arm), ("C", signal_arm)):
        for k, (inductance, shunt, coupling) in enumerate(zip(*values, strict=True), start=1):
            parts += [
                Inductor(f"L{arm}{k}", (f"{arm}{k}", "0"), inductance * 1e-9),
                Capacitor(f"C{arm}{k}", (f"{arm}{k}", "0"), shunt * 1e-12),
                Capacitor(f"C{arm}{k}{k + 1}", (f"{arm}{k}", f"{arm}{k + 1}"), coupling * 1e-12),
            ]
    ports = [Port("A", ("A4", "0")), Port("B", ("B4", "0"), offset=2e9), Port("C", ("C4", "0"))]
    return Circuit(parts, ports, band=(4.875e9, 5.125e9))


def roy_core():
    """The shunted SQUID of Roy et al. (2015), on node "core"."""
    return [
        PumpedSquid("SQ", ("core", "0"), REDUCED_FLUX_QUANTUM / 117.66e-12, 0.3075, Tone(12e9, 0.111)),
        Capacitor("Cp", ("core", "0"), 3.4e-12),
    ]


def roy_lines():
    lines = [
        Line("Thalf", ("core", "0", "joint", "0"), 54.55, 1 / (2 * 6e9)),
        Line("Tquarter", ("joint", "0", "in", "0"), 37.93, 1 / (4 * 6e9)),
    ]
    return Circuit([*roy_core(), *lines], [Port("signal", ("in", "0"))], band=(5.7e9, 6.3e9))


def roy_ladder():
    """The lumped equivalent. An ideal inverter to 50 ohm acts as a port of the ladder's own impedance."""
    omega = 2 * math.pi * 6e9
    auxiliary = [
        Inductor("Lser", ("core", "middle"), 74.4 / omega),
        Capacitor("Cser", ("middle", "in"), 1 / (74.4 * omega)),
    ]
    return Circuit([*roy_core(), *auxiliary], [Port("signal", ("in", "0"), 28.8)], band=(5.7e9, 6.3e9))

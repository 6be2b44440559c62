"""Published circuits that the benchmarks and tests share."""

import math

from netsynth.circuit import Capacitor, Circuit, CurrentSource, Inductor, Junction, Port, PumpedSquid, Tone
from netsynth.units import REDUCED_FLUX_QUANTUM


def printed_converter():
    """The four-pole converter of Naaman and Aumentado, with the values that they print."""
    capacitors = {
        "C01": ("in", "1", 212e-15),
        "C1": ("1", "0", 675e-15),
        "C12": ("1", "2", 43e-15),
        "C2": ("2", "0", 667e-15),
        "C3": ("3", "0", 369e-15),
        "C34": ("3", "4", 17e-15),
        "C4": ("4", "0", 384e-15),
        "C45": ("4", "out", 110e-15),
    }
    inductors = {
        "L1": ("1", "0", 1.11e-9),
        "L2": ("2", "x", 1.2e-9),
        "L3": ("x", "3", 1.2e-9),
        "L4": ("4", "0", 1.02e-9),
    }
    return Circuit(
        [
            *(Capacitor(name, (a, b), value) for name, (a, b, value) in capacitors.items()),
            *(Inductor(name, (a, b), value) for name, (a, b, value) in inductors.items()),
            PumpedSquid("SQ", ("x", "0"), REDUCED_FLUX_QUANTUM / 120e-12, 0.224, Tone(2e9, 0.18)),
        ],
        [Port("signal", ("in", "0")), Port("idler", ("out", "0"), offset=2e9)],
    )


def junction_line(junctions=2047):
    """The travelling-wave amplifier of Macklin et al. (2015), as in JosephsonCircuits.jl's example."""
    elements = [CurrentSource("Ipump", ("0", "1"), tones=Tone(7.12e9, 3.7e-6, -math.pi / 2))]
    last = junctions + 1
    for k in range(1, last + 1):
        node, to_ground = str(k), 22.5e-15 if k in (1, last) else 45e-15
        if k % 4 == 2 and k < last:
            to_ground -= 30e-15
            elements += [
                Capacitor(f"Cc{k}", (node, f"r{k}"), 30e-15),
                Capacitor(f"Cr{k}", (f"r{k}", "0"), 2.8153e-12),
                Inductor(f"Lr{k}", (f"r{k}", "0"), 170e-12),
            ]
        elements.append(Capacitor(f"Cg{k}", (node, "0"), to_ground))
        if k < last:
            elements.append(Junction(f"B{k}", (node, str(k + 1)), 3.4e-6, 55e-15))
    return Circuit(elements, [Port("in", ("1", "0")), Port("out", (str(last), "0"))], band=(4e9, 6.5e9))

"""Published circuits that the benchmarks and tests share."""

import math

from netsynth.circuit import Capacitor, Circuit, CurrentSource, Inductor, Junction, Port, Tone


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

"""The parametric inverter by hand: a one-pole degenerate amplifier, as the paper's appendix sets it up."""

import numpy as np

from examples.paper.worked import Curve, Worked, across
from netsynth.analysis import simulate
from netsynth.analysis.inverters import abcd, pumpistor_admittance, shunt_form
from netsynth.analysis.response import decibels
from netsynth.circuit import Capacitor, Circuit, ModulatedInductor, Port, Tone
from netsynth.prototypes import prototype


def one_pole_amplifier():
    from skrf.network import a2s

    inductance, pump, fraction = 0.2e-9, 10e9, 0.01
    g = prototype("butterworth", 1, gain=20).g
    alpha = (fraction / g[1]) ** 2
    modulation, shunt = 2 * inductance * np.sqrt(alpha), inductance * (1 - alpha)
    capacitance = 1 / ((np.pi * pump) ** 2 * shunt)
    impedance = g[1] * g[2] / fraction * np.sqrt(shunt / capacitance)

    signal = across(400e6, points=201)
    idler = signal - pump
    near, far = (abcd(1, 0, 2j * np.pi * frequencies * capacitance, 1) for frequencies in (signal, idler))
    cascade = a2s(near @ shunt_form(signal, idler, inductance, modulation).abcd @ far, impedance)[:, 0, 0]

    load = 1 / impedance + 2j * np.pi * np.abs(idler) * capacitance
    seen = impedance * (near[:, 1, 0] + pumpistor_admittance(signal, idler, inductance, modulation, load))
    pumpistor = (1 - seen) / (1 + seen)

    parts = [
        Capacitor("C1", ("1", "0"), capacitance),
        ModulatedInductor("L1", ("1", "0"), inductance, Tone(pump, modulation)),
    ]
    balance = simulate(Circuit(parts, [Port("signal", ("1", "0"), impedance)]), signal).db[:, 0, 0]
    curves = (
        Curve("ABCD cascade", signal, decibels(cascade), "C3"),
        Curve("pumpistor", signal[::5], decibels(pumpistor)[::5], "C0o"),
        Curve("all sidebands", signal, balance, "C7:"),
    )
    numbers = [
        ("gain for alpha = (w / g1)^2, dB", "20", decibels(cascade[100])),
        ("the same from the pumpistor, dB", "20", decibels(pumpistor[100])),
    ]
    return Worked("One-pole amplifier from the parametric inverter", numbers, curves, (0, 22))

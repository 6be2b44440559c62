"""The examples that end in a circuit: synthesised from its spec, and simulated with the printed values."""

import numpy as np

from examples.paper import printed
from examples.paper.graphs import circulator_curves
from examples.paper.worked import SPECS, Curve, Worked, across, trace
from netsynth.analysis import simulate, simulate_cascade
from netsynth.circuit import Capacitor, Line, Mutual, PumpedSquid
from netsynth.spec import read_spec
from netsynth.synthesis import synthesize


def textbook(name):
    return synthesize(read_spec(SPECS / f"{name}.toml")).circuit


def capacitors(ours, theirs, names):
    return [
        (f"{name}, fF", f"{theirs[name].capacitance * 1e15:g}", ours[name].capacitance * 1e15)
        for name in names
    ]


def filter_circuit():
    circuit = textbook("filter")
    response = simulate_cascade(circuit, across(2e9, points=1001))
    edges = simulate_cascade(circuit, [4.75e9, 5.25e9]).db[:, 1, 0]
    values = {"C01": "186", "C12": "69", "C1": "560", "C2": "920"}
    numbers = [
        *((f"{name}, fF", text, circuit[name].capacitance * 1e15) for name, text in values.items()),
        ("S21 at 4.75 GHz, dB", "-0.5", edges[0]),
        ("S21 at 5.25 GHz, dB", "-0.5", edges[1]),
    ]
    curves = (trace("$S_{11}$", response, 0, 0, "C3"), trace("$S_{21}$", response, 1, 0, "C0"))
    return Worked("Three-pole filter", numbers, curves, (-50, 2))


def converter_circuit():
    theirs, ours = printed.converter(), textbook("converter")
    response = simulate(theirs, across(1e9, points=1001))
    junctions = simulate(printed.converter(junctions=True), across(600e6, points=25))
    curves = (
        trace("$S_{11}$", response, 0, 0, "C3"),
        trace("$S_{21}$", response, 1, 0, "C0"),
        trace("$S_{21}$, two junctions pumped by 0.2 $\\Phi_0$", junctions, 1, 0, "ko"),
    )
    numbers = [
        *capacitors(ours, theirs, [part.name for part in theirs.of_type(Capacitor)]),
        ("pump, flux quanta", "0.18", ours.of_type(PumpedSquid)[0].tones[0].amplitude),
        ("S21 at 5 GHz, dB", "about 1.1", response.db[500, 1, 0]),
        ("the same with signal and idler alone, dB", "", simulate_cascade(theirs, 5e9).db[0, 1, 0]),
        ("worst S11 in band, dB", "", simulate(theirs, across(250e6)).db[:, 0, 0].max()),
    ]
    return Worked("Four-pole converter, printed values", numbers, curves, (-50, 4))


def circulator_circuit():
    theirs, ours = printed.circulator(), textbook("circulator")
    response = simulate(theirs, across(1e9, points=1001))
    worst = simulate(theirs, across(250e6)).db.max(axis=0)
    weaker = simulate(printed.circulator(20e-12, 87), across(250e6)).db.max(axis=0)
    numbers = [
        *capacitors(ours, theirs, [p.name for p in theirs.of_type(Capacitor) if not p.name.startswith("CC")]),
        ("modulation, pH", "20", abs(ours.of_type(Mutual)[0].tones[0].amplitude) * 1e12),
        ("worst S_AA in band, dB", "", worst[0, 0]),
        ("worst S_BA in band, dB", "", worst[1, 0]),
        ("worst S_AC in band, dB", "", worst[0, 2]),
        ("the same at 20 pH and 87 degrees, dB", "", weaker[0, 2]),
    ]
    curves = (*circulator_curves(response), trace("$S_{AC}$", response, 0, 2, "C7:"))
    return Worked("Matched circulator, printed values", numbers, curves, (-50, 2))


def roy_amplifier():
    sweep, ours = across(1.6e9, 6e9), textbook("amplifier-lines")
    lines = simulate(printed.roy_lines(), sweep)
    curves = (
        trace("lumped, with ideal inverters", simulate(printed.roy_ladder(), sweep), 0, 0, "C3"),
        trace("half-wave and quarter-wave lines", lines, 0, 0, "C0"),
    )
    half, quarter = ours.of_type(Line)
    numbers = [
        ("half-wave line, ohm", "54.55", half.impedance),
        ("quarter-wave line, ohm", "37.93", quarter.impedance),
        ("pump, flux quanta", "0.111", ours.of_type(PumpedSquid)[0].tones[0].amplitude),
        ("gain at 6 GHz, dB", "20", lines.db[200, 0, 0]),
    ]
    return Worked("The amplifier of Roy et al.", numbers, curves, (0, 22))


def ladder_amplifier():
    circuit, sweep = textbook("amplifier-ladder"), across(1.5e9, points=601)
    cascade, balance = simulate_cascade(circuit, sweep), simulate(circuit, sweep)
    signal, idler = circuit.ports
    # The paper's S21 is a ratio of voltages, which differs from power waves where the ports differ.
    voltages = cascade.db[:, 1, 0] + 10 * np.log10(idler.impedance / signal.impedance)
    curves = (
        trace("$S_{11}$, cascade", cascade, 0, 0, "C3"),
        Curve("$S_{21}$ as a ratio of voltages, cascade", sweep, voltages, "C0"),
        trace("$S_{11}$, all sidebands", balance, 0, 0, "C7:"),
    )
    numbers = [
        ("gain at 5 GHz, dB", "20", cascade.db[300, 0, 0]),
        ("S21 above its value in photons, dB", "4.4", voltages[300] - cascade.photons().db[300, 1, 0]),
        ("gain at 5 GHz with all sidebands, dB", "", balance.db[300, 0, 0]),
    ]
    return Worked("Three-pole ladder amplifier", numbers, curves, (-5, 28))

"""The examples that need only a mode graph."""

import math

import numpy as np

from examples.paper.worked import Curve, Worked, across, trace, width_at_half_power
from netsynth import modes
from netsynth.analysis import simulate_modes
from netsynth.modes import Arm, Edge, Mode, ModeGraph
from netsynth.prototypes import prototype


def bare_converter():
    rate = 100e6 / math.sqrt(2)
    graph = ModeGraph([Mode("A", 5e9, rate), Mode("B", 7e9, rate)], [Edge(("A", "B"), "conversion", rate)])
    response = simulate_modes(graph, across(400e6, points=4001))
    curves = (trace("$S_{AA}$", response, 0, 0, "C3"), trace("$S_{BA}$", response, 1, 0, "C0"))
    numbers = [
        ("3 dB bandwidth, MHz", "100", width_at_half_power(curves[1]) / 1e6),
        ("g1 and g2 of the prototype that it realises", "1.4142", modes.chain_coefficients(graph, 100e6)[1]),
    ]
    return Worked("Two-mode converter", numbers, curves)


def bare_amplifier():
    beta, rate = prototype("butterworth", 1, gain=20).g[2] / 2, 600e6
    pump = Edge(("A", "B"), "amplification", 2 * beta * rate)
    graph = ModeGraph([Mode("A", 5e9, rate), Mode("B", 7e9, rate)], [pump])
    response = simulate_modes(graph, across(1e9, points=10001))
    curves = (trace("$S_{AA}$", response, 0, 0, "C3"), trace("$S_{BA}$", response, 1, 0, "C0"))
    numbers = [
        ("beta for 20 dB", "0.452", beta),
        ("3 dB bandwidth, MHz", "60", width_at_half_power(curves[0]) / 1e6),
    ]
    return Worked("Two-mode amplifier", numbers, curves, (-10, 22))


def three_mode_ring(rate=400e6):
    cores = [Mode("A", 5e9, rate), Mode("B", 7e9, rate), Mode("C", 6e9, rate)]
    phases = {("A", "B"): math.pi / 2, ("B", "C"): 0, ("A", "C"): 0}
    return ModeGraph(cores, [Edge(pair, "conversion", rate, phase) for pair, phase in phases.items()])


def circulator_curves(response):
    return (
        trace("$S_{AA}$", response, 0, 0, "C3"),
        trace("$S_{CA}$", response, 2, 0, "C2"),
        trace("$S_{BA}$", response, 1, 0, "C0"),
    )


def bare_circulator():
    response = simulate_modes(three_mode_ring(), across(2e9))
    reverse = Curve("$S_{AC}$", response.frequencies[::10], response.db[::10, 0, 2], "C0o")
    centre = np.abs(response.s[200]).round(12)
    numbers = [("|S_CA| at the centre", "1", centre[2, 0]), ("|S_AC| at the centre", "0", centre[0, 2])]
    return Worked("Three-mode circulator", numbers, (*circulator_curves(response), reverse))


def circulator_admittance():
    graph, sweep = three_mode_ring(), across(1e9)
    admittance = modes.port_admittance(graph, sweep, "A")
    quality = modes.loaded_q(graph, "A")
    load = admittance[200].real * (1 + 2j * quality * (sweep / 5e9 - 1))
    curves = (
        Curve("Re Y", sweep, admittance.real, "C3"),
        Curve("Re Y, resonated load", sweep, load.real, "C3--"),
        Curve("Im Y", sweep, admittance.imag, "C0"),
        Curve("Im Y, resonated load", sweep, load.imag, "C0--"),
    )
    numbers = [
        ("Re Y / Y0 at the centre", "1", admittance[200].real),
        ("Q, from the tangent", "12.5", quality),
        ("Q, from the chord across gamma0", "12.5", modes.loaded_q(graph, "A", span=graph.gamma0)),
    ]
    return Worked("Admittance of the three-mode circulator", numbers, curves, (-3, 3), "$Y / Y_0$")


def converter_graph():
    graph = modes.chain(prototype("chebyshev", 4, ripple=0.01), [5e9, 5e9, 7e9, 7e9], 250e6)
    response = simulate_modes(graph, across(1e9, points=1001))
    curves = (trace("$S_{11}$", response, 0, 0, "C3"), trace("$S_{21}$", response, 1, 0, "C0"))
    numbers = [
        ("port rate, MHz", "351", graph.gamma0 / 1e6),
        ("beta, passive", "0.385", graph.beta(graph.edges[0])),
        ("beta, pumped", "0.283", graph.beta(graph.edges[1])),
    ]
    return Worked("Four-pole converter, coupled modes", numbers, curves, (-50, 2))


def circulator_graph():
    match = prototype("chebyshev", 3, ripple=0.01)
    graph = modes.circulator(
        *(Arm(name, match, f, 250e6) for name, f in (("A", 5e9), ("B", 7e9), ("C", 5e9)))
    )
    sweep = across(1e9, points=1001)
    bare = simulate_modes(three_mode_ring(graph.gamma0), sweep)
    curves = (
        *circulator_curves(simulate_modes(graph, sweep)),
        trace("$S_{CA}$, bare", bare, 2, 0, "C2--"),
        trace("$S_{BA}$, bare", bare, 1, 0, "C0--"),
    )
    numbers = [
        ("port rate, MHz", "400", graph.gamma0 / 1e6),
        ("beta, passive", "0.403", graph.beta(graph.edges[-1])),
        ("worst S_BA in band, dB", "below -20", simulate_modes(graph, across(250e6)).db[:, 1, 0].max()),
    ]
    return Worked("Matched circulator, coupled modes", numbers, curves, (-50, 2))


def amplifier_graph():
    gain = prototype("chebyshev", 3, ripple=0.5, gain=20)
    graph = modes.amplifier(Arm("A", gain, 5e9, 500e6), Arm("B", gain, 7e9, 500e6))
    response = simulate_modes(graph, across(1.5e9))
    curves = (trace("$S_{AA}$", response, 0, 0, "C3"), trace("$S_{BA}$", response, 1, 0, "C0"))
    betas = zip(
        ("beta 2-3", "beta 1-2", "beta, pumped"), ("0.339", "0.270", "0.287"), graph.edges, strict=False
    )
    numbers = [
        *((f"g{k}", text, gain.g[k]) for k, text in enumerate(("0.5899", "0.6681", "0.3753", "0.9045"), 1)),
        ("port rate, GHz", "1.476", graph.gamma0 / 1e9),
        *((what, printed, graph.beta(edge)) for what, printed, edge in betas),
    ]
    return Worked("Three-pole amplifier, coupled modes", numbers, curves, (-10, 22))

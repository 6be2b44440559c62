"""Setting the cores and the pumps: by formula, or from harmonic balance at the centre of the band."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from netsynth import analysis
from netsynth.circuit import GROUND, Circuit, Element, Port, Resistor
from netsynth.errors import ConvergenceError, InputError
from netsynth.modes import Amplitude, ModeGraph
from netsynth.synthesis.couplers import Coupler, Setting
from netsynth.synthesis.network import Network
from netsynth.synthesis.refusals import require_buildable
from netsynth.synthesis.resonators import Core

_ROUNDS = 60
_TOLERANCE = 2e-4
_LARGEST_STEP = 0.5
_SETBACKS = 6
_HARMONICS = 8
_PROBE_IMPEDANCE = 1e7
_SPREAD = np.array([1 - 1e-3, 1 + 1e-3])

Reals = NDArray[np.float64]


def needed_depths(network: Network, coupler: Coupler) -> list[float]:
    """The depth of modulation that gives each pumped edge its rate, with the cores as they now are."""
    sized = network.sizing.resonators
    return [
        p.strength * math.sqrt(math.prod(sized[core.label].excess for core in p.cores)) for p in coupler.pumps
    ]


def by_formula(network: Network, coupler: Coupler) -> Setting:
    """The setting at which the coupler's formula and the network agree."""
    depths = [pump.strength for pump in coupler.pumps]
    for _ in range(_ROUNDS):
        setting = coupler.estimate(depths)
        before, depths = depths, needed_depths(network.with_cores(setting.cores), coupler)
        if np.allclose(depths, before, rtol=1e-11, atol=0):
            break
    return setting


def calibrated(network: Network, coupler: Coupler, graph: ModeGraph, labels: dict[str, str]) -> Setting:
    """The setting at which, with every sideband, each core is in tune and each pump couples as it should.

    `labels` gives the label of each mode's resonator.
    """
    setting = _start(network, coupler)
    require_buildable(network.with_cores(setting.cores))
    probes = [(labels[a.mode.name], a) for a in graph.basis if labels[a.mode.name] in setting.cores]
    pumps, order = len(setting.drives), list(setting.cores)
    reached, stuck = np.zeros(pumps), 0
    visited: list[Reals] = []
    misses: list[Reals] = []
    here = _position(setting)
    for _ in range(_ROUNDS):
        values = np.exp(here).tolist()
        setting = Setting(
            tuple(values[:pumps]),
            {k: Core(*values[pumps + 2 * n : pumps + 2 * n + 2]) for n, k in enumerate(order)},
        )
        try:
            cores, depths = _measured(network.with_cores(setting.cores), coupler, setting, graph, probes)
        except (ConvergenceError, InputError) as error:
            # Past a fold of the pumped state, or too far a step: go back half way.
            stuck += 1
            if stuck > _SETBACKS:
                if isinstance(error, InputError):
                    raise
                break
            here = (here + visited[-1]) / 2 if visited else here - 0.5 * (np.arange(here.size) < pumps)
            continue
        reached = np.maximum(reached, depths)
        lacking = np.array(needed_depths(network.with_cores(cores), coupler)) / np.maximum(depths, 1e-12)
        aim = Setting(tuple(setting.drives * lacking ** (1 / coupler.power)), {k: cores[k] for k in order})
        visited.append(here)
        misses.append(_position(aim) - here)
        if np.abs(misses[-1]).max() < _TOLERANCE:
            return setting
        here = here + _step(visited, misses)
        stuck += int(here[:pumps].max() > math.log(coupler.largest_drive))
        if stuck > _SETBACKS:
            break
        here[:pumps] = np.minimum(here[:pumps], math.log(coupler.largest_drive))
    needed = np.array(needed_depths(network.with_cores(setting.cores), coupler))
    worst = int((reached / needed).argmin())
    if reached[worst] < needed[worst]:
        raise coupler.refusal(needed[worst], reached[worst])
    raise InputError(f"coupler: no pump setting holds the cores in tune at this coupling. {coupler.cure}")


def _position(setting: Setting) -> Reals:
    """The logarithms of the drives, then of each core's inductance and steepness."""
    cores = (value for core in setting.cores.values() for value in (core.inductance, core.steepness))
    return np.log([*setting.drives, *cores])


def _step(visited: Sequence[Reals], misses: Sequence[Reals]) -> Reals:
    """Anderson's acceleration of the plain step, once the last few points are near enough to extrapolate."""
    step = misses[-1]
    near = [k for k in range(len(misses))[-4:-1] if np.abs(misses[k]).max() < 1.0]
    if near:
        changes = np.transpose([misses[-1] - misses[k] for k in near])
        moves = np.transpose([visited[-1] - visited[k] for k in near])
        step = step - (moves + changes) @ np.linalg.lstsq(changes, step, rcond=1e-4)[0]
    return step * min(1.0, _LARGEST_STEP / np.abs(step).max())


def _start(network: Network, coupler: Coupler) -> Setting:
    """The formula's setting; or, where that is out of reach, one for a weaker coupling."""
    try:
        return by_formula(network, coupler)
    except InputError:
        try:
            return coupler.estimate([pump.strength / 2 for pump in coupler.pumps])
        except InputError:
            pass
        raise


def _measured(
    network: Network,
    coupler: Coupler,
    setting: Setting,
    graph: ModeGraph,
    probes: Sequence[tuple[str, Amplitude]],
) -> tuple[dict[str, Core], list[float]]:
    """Each core and each depth, from the admittance that the coupler adds between the cores' nodes."""
    if not network.sizing.is_buildable:
        raise InputError(f"coupler: no pump setting holds the cores in tune. {coupler.cure}")
    elements, ports = network.sizing.parts()
    passive = [
        *elements,
        *(Resistor(f"port {k}", p.nodes, p.impedance) for k, p in enumerate(ports.values())),
    ]
    taps = [
        Port(f"probe {k}", (network.by_label[label].node, GROUND), _PROBE_IMPEDANCE, amplitude.offset)
        for k, (label, amplitude) in enumerate(probes)
    ]
    furthest = coupler.power * max(sum(map(abs, amplitude.orders)) for _, amplitude in probes)
    sidebands = furthest + (7 * coupler.power if len(graph.pump_frequencies) == 1 else 2)
    signal = graph.signal * _SPREAD
    whole = _admittance([*passive, *coupler.elements(setting.drives)], taps, signal, sidebands)
    omega = 2 * np.pi * np.add.outer(signal, [tap.offset for tap in taps])
    # A degenerate core has two probes, which would be one and the same without a pump.
    distinct = list({label: k for k, (label, _) in reversed(list(enumerate(probes)))}.values())
    bare = [replace(taps[k], offset=0.0) for k in distinct]
    rest = _admittance(passive, bare, np.abs(omega[:, distinct]).ravel() / (2 * np.pi), 0)
    cores = {}
    for row, k in enumerate(distinct):
        susceptance = np.sign(omega[:, k]) * whole[:, k, k].imag - rest[row :: len(distinct), row, row].imag
        cores[probes[k][0]] = _core(np.abs(omega[:, k]), susceptance, probes[k][0])
    depths = []
    for pump in coupler.pumps:
        first, second = (core.label for core in pump.cores)
        a, b = next(
            (a, b)
            for a, (one, here) in enumerate(probes)
            for b, (other, there) in enumerate(probes)
            if (one, other) == (first, second)
            and math.isclose(abs(here.offset - there.offset), pump.frequency)
        )
        product = np.abs(whole[:, a, b] * whole[:, b, a] * omega[:, a] * omega[:, b]).mean()
        depths.append(math.sqrt(product * cores[first].inductance * cores[second].inductance))
    return cores, depths


def _core(omega: NDArray[np.float64], susceptance: NDArray[np.float64], label: str) -> Core:
    if susceptance.max() >= 0:
        raise InputError(
            f"coupler: it does not look inductive to resonator {label}, so no capacitor can tune it. "
            "Lower its junction capacitance, or move the signal and idler further apart."
        )
    steepness = -np.diff(np.log(-susceptance))[0] / np.diff(np.log(omega))[0]
    return Core(float(-1 / (omega * susceptance).mean()), float(np.clip(steepness, 0.5, 4.0)))


def _admittance(
    elements: Sequence[Element], taps: Sequence[Port], frequencies: NDArray[np.float64], sidebands: int
) -> NDArray[np.complex128]:
    circuit = Circuit(tuple(elements), tuple(taps))
    s = analysis.simulate(
        circuit, frequencies, sidebands=sidebands, harmonics=_HARMONICS, check_stability=False
    ).s
    return np.asarray(np.linalg.inv((s + np.eye(len(taps))) * _PROBE_IMPEDANCE / 2), dtype=complex)

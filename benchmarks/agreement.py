"""How well netsynth agrees with real simulators: the tables of docs/accuracy.md.

    python -m benchmarks.agreement [--with ngspice,wrspice,josim] [PATTERN ...]

It runs every case whose name matches a pattern, in each of its simulators that is installed, and prints a
table row for each. It exits 1 if any disagrees.
"""

import argparse
import os
import sys
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.circuits import junction_line
from benchmarks.large_signal import transient_p1db, transient_threshold
from netsynth.analysis import compress, simulate, stability
from netsynth.circuit import Block, Capacitor, Circuit, Inductor, Line, Port, PumpedSquid, SampledNetwork
from netsynth.errors import NetsynthError
from netsynth.formats.spice import read_netlist
from netsynth.simulators import SIMULATORS, find_program, verify
from netsynth.spec import read_spec
from netsynth.synthesis import synthesize
from netsynth.tuning import assess, target_of, tuned_design
from netsynth.units import format_quantity

EXAMPLES = Path(__file__).parents[1] / "examples"
# Where these decks' gains are published.
DECKS = {
    "jpa": [4.70e9, 4.73e9, 4.745e9],
    "flux-jpa": [9.72e9, 9.745e9],
    "snake-amplifier": [4.60e9, 4.84e9, 5.02e9],
}
TIME_LIMIT = 3600


def spec(name):
    return read_spec(EXAMPLES / "specs" / f"{name}.toml")


def textbook(name):
    return synthesize(spec(name)).circuit


def deck(name):
    return read_netlist(EXAMPLES / "decks" / f"{name}.cir", ports=["R1"])


def lossy(name, quality=300):
    """A textbook circuit with the same Q on every capacitor, inductor and line."""

    def with_loss(part):
        if isinstance(part, Capacitor):
            return replace(part, loss_tangent=1 / quality)
        return replace(part, quality=quality) if isinstance(part, Inductor | Line) else part

    circuit = textbook(name)
    return replace(circuit, elements=tuple(map(with_loss, circuit.elements)))


def matching_network(amplifier):
    """All of a one-port amplifier but its SQUID, as a two-port from the port to the SQUID's place."""
    (squid,) = amplifier.of_type(PumpedSquid)
    linear = [part for part in amplifier.elements if part is not squid]
    return Circuit(linear, [*amplifier.ports, Port("squid", squid.nodes)])


def with_matching_network(amplifier, network):
    """The amplifier with a sampled two-port in place of its matching network."""
    (squid,) = amplifier.of_type(PumpedSquid)
    return replace(
        amplifier, elements=(Block("layout", amplifier.ports[0].nodes + squid.nodes, network), squid)
    )


def sampled_amplifier():
    amplifier, frequencies = textbook("amplifier-degenerate"), np.linspace(0, 150e9, 7501)
    s = simulate(matching_network(amplifier), frequencies).s
    return with_matching_network(amplifier, SampledNetwork(frequencies, s, [50, 50]))


def response_row(circuit, simulator, frequencies=None, target=None):
    found = verify(circuit, simulator, frequencies=frequencies, timeout=TIME_LIMIT)
    cells = [
        f"{found.worst_db:.3f}" if np.abs(found.predicted.s).max() >= 1 else "",
        f"{found.worst_magnitude:.4f}" if np.abs(found.predicted.s).min() < 1 else "",
        f"{found.worst_complex:.4f}",
        format_quantity(found.step, "s", 2),
        format_quantity(found.duration, "s", 2),
    ]
    met = target is None or assess(found.measured, target).met
    return found.agrees and met, cells + ["misses its spec"] * (not met)


def textbook_row(name, simulator):
    return response_row(textbook(name), simulator)


def tuned_row(name, simulator, points=11):
    """The measured points, which include the band's edges and centre, must also lie inside the mask."""
    design = tuned_design(spec(name))
    target = target_of(design)
    return response_row(design.circuit, simulator, np.linspace(*target.band, points), target)


def coupler_row(coupler, simulator):
    """The README's amplifier, tuned, on another coupler of junctions."""
    keys = {"coupler.type": coupler, "coupler.cells": 3}
    return response_row(tuned_design(read_spec(EXAMPLES / "amplifier.toml").changed(keys)).circuit, simulator)


def deck_row(name, simulator):
    return response_row(deck(name), simulator, DECKS[name])


def line_row(simulator):
    found = verify(junction_line(64), simulator, frequencies=[4.5e9, 5.3e9, 6.2e9], timeout=TIME_LIMIT)
    apart = np.abs(found.measured.db - found.predicted.db)
    words = f"S21 within {apart[:, 1, 0].max():.4f} dB, and every path within {apart.max():.3f} dB"
    return found.agrees and apart.max() <= 0.1, [words]


def compression_row(simulator):
    circuit, frequency = textbook("amplifier-junctions"), 4.85e9
    predicted = compress(circuit, frequency).p1db_dbm
    around = (round(predicted) - 1, round(predicted) + 1)
    measured = transient_p1db(circuit, simulator, frequency, between=around, step=1e-12)
    return abs(measured - predicted) <= 0.3, [f"predicted {predicted:.2f} dBm, measured {measured:.2f} dBm"]


def threshold_row(simulator):
    circuit = textbook("amplifier-junctions")
    predicted = 10 ** (stability(circuit).margin_db / 20)
    around = (0.995 * predicted, 1.005 * predicted)
    measured = transient_threshold(circuit, simulator, between=around, steps_per_period=100)
    words = f"predicted {predicted:.4f} times the pump's amplitude, measured {measured:.4f}"
    return abs((measured / predicted) ** 2 - 1) <= 0.02, [words]


def cases():
    """Each case's name, its simulators, and a function of the simulator that gives a verdict and cells."""
    for path in sorted((EXAMPLES / "specs").glob("*.toml")):
        name = path.stem
        yield name, SIMULATORS if "junctions" in name else ["ngspice"], partial(textbook_row, name)
        if spec(name).kind != "graph":
            yield f"{name}, tuned", SIMULATORS[: 1 + ("junctions" in name)], partial(tuned_row, name)
    for coupler in ("junction", "snail", "snake"):
        yield f"amplifier on a {coupler} array, tuned", SIMULATORS[:2], partial(coupler_row, coupler)
    for name in ("filter", "converter", "amplifier-degenerate", "amplifier-lines"):
        yield f"{name}, lossy", ["ngspice"], lambda simulator, name=name: response_row(lossy(name), simulator)
    yield "amplifier-degenerate, sampled", ["ngspice"], lambda s: response_row(sampled_amplifier(), s)
    for name in DECKS:
        yield f"{name}.cir", SIMULATORS, partial(deck_row, name)
    # JoSIM is left out: its result on this line does not settle, and verify refuses it.
    yield "line of 64 junctions", SIMULATORS[:2], line_row
    yield "P1dB of amplifier-junctions", SIMULATORS[:2], compression_row
    yield "threshold of amplifier-junctions", SIMULATORS[:2], threshold_row


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--with", dest="simulators", default=",".join(SIMULATORS))
    arguments = parser.parse_args()
    present = [name for name in arguments.simulators.split(",") if find_program(name)]
    print(
        "| circuit | simulator | dB | magnitude | complex | finest step | run | CPU s |\n" + "|---" * 8 + "|"
    )
    verdicts = []
    for name, simulators, row in cases():
        if not any(fnmatch(name, pattern) for pattern in arguments.patterns):
            continue
        for simulator in (simulator for simulator in simulators if simulator in present):
            before = sum(os.times()[:4])
            try:
                agrees, cells = row(simulator)
            except (NetsynthError, ValueError) as error:
                agrees, cells = False, [str(error)]
            cells.append(f"{sum(os.times()[:4]) - before:.0f}")
            print(f"| {name} | {simulator} | {' | '.join(cells)} |{'' if agrees else ' FAILS'}", flush=True)
            verdicts.append(agrees)
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())

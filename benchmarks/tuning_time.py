"""Tuning each pumped-inductor spec, against one ngspice verification of the result.

python -m benchmarks.tuning_time [--rounds 3]
"""

import argparse
import os
import sys
import time
from pathlib import Path

import numpy as np

from netsynth.simulators import verify
from netsynth.spec import read_spec
from netsynth.tuning import assess, target_of, tuned_design

SPECS = Path(__file__).parents[1] / "examples" / "specs"
NAMES = (
    *(f"amplifier-{kind}" for kind in ("degenerate", "ladder", "lines", "nondegenerate")),
    "circulator",
    "converter",
    "filter",
)


def timed(work, *arguments):
    """The result, and the seconds on the clock and on the processors, those of child processes included."""
    began = np.array([time.perf_counter(), sum(os.times()[:4])])
    result = work(*arguments)
    return result, np.array([time.perf_counter(), sum(os.times()[:4])]) - began


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    # Once unmeasured, to load code.
    tuned_design(read_spec(SPECS / "converter.toml"))
    print(f"{'':24} {'tuning':>8} {'ngspice':>8}  {'ratio':>6} {'range':>12} {'processor':>10}")
    holds = True
    for name in NAMES:
        spec, ours, theirs = read_spec(SPECS / f"{name}.toml"), [], []
        for _ in range(rounds):
            design, tuning = timed(tuned_design, spec)
            check, verifying = timed(verify, design.circuit, "ngspice")
            ours.append(tuning)
            theirs.append(verifying)
        clock, processor = (np.array(theirs) / np.maximum(ours, 0.01)).T
        confirmed = check.agrees and assess(design.circuit, target_of(design)).met
        holds &= confirmed and np.median(clock) > 1
        seconds = " ".join(f"{np.median(side, axis=0)[0]:6.2f} s" for side in (ours, theirs))
        print(
            f"{name:24} {seconds}  {np.median(clock):6.1f} "
            f"{f'{clock.min():.1f} to {clock.max():.1f}':>12} {np.median(processor):10.1f}  "
            f"{'met, and ngspice agrees' if confirmed else 'NOT CONFIRMED'}",
            flush=True,
        )
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())

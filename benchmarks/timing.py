"""Timing two things in turn, so that a ratio sees the same machine on both sides."""

import gc
import time
import tracemalloc
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Pair:
    """Seconds in each round for two things, and what each returned last."""

    ours: np.ndarray
    theirs: np.ndarray
    our_result: object
    their_result: object

    @property
    def ratios(self):
        return self.theirs / self.ours


def seconds(work, repeats=1):
    gc.collect()
    start = time.perf_counter()
    for _ in range(repeats):
        result = work()
    return (time.perf_counter() - start) / repeats, result


def alternate(ours, theirs, *, rounds, repeats=1):
    """`ours` runs once unmeasured, to load code, and `repeats` times in each round."""
    ours()
    times = [(seconds(ours, repeats), seconds(theirs)) for _ in range(rounds)]
    mine, other = (np.array([side[0] for side in column]) for column in zip(*times, strict=True))
    return Pair(mine, other, times[-1][0][1], times[-1][1][1])


def peak_bytes(work):
    """The most that Python and numpy held at once, above what they held before."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def duration(value):
    return f"{value:.3g} s" if value >= 1 else f"{1e3 * value:.3g} ms"

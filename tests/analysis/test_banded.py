import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from netsynth.analysis.solver import banded


@given(st.integers(0, 10_000), st.integers(1, 30), st.integers(0, 5))
def test_a_band_is_solved_whatever_rows_must_be_swapped(seed, size, band):
    rng = np.random.default_rng(seed)
    dense = np.triu(np.tril(rng.normal(size=(size, size)), band), -band)
    rows, columns = dense.nonzero()
    stored, swaps = np.zeros((size, 3 * band + 1)), np.empty(size, np.int64)
    stored[columns, 2 * band + rows - columns] = dense[rows, columns]
    b = rng.normal(size=(size, 3))
    x = b.copy()
    assert banded.factor(stored, band, swaps)
    banded.substitute(stored, band, swaps, x)
    assert np.abs(dense @ x - b).max() < 1e-12 * max(np.abs(x).max(), 1)


def test_a_singular_band_is_reported():
    assert not banded.factor(np.array([[0, 0, 1.0, 1.0], [0, 1.0, 1.0, 0]]), 1, np.empty(2, np.int64))

"""LU of a real band with row swaps, so narrow that LAPACK's call to BLAS for each column would dominate.

The storage is LAPACK's, transposed: A[i, j] stands at `matrix[j, 2 * band + i - j]`.
"""

from netsynth.analysis.solver.compilation import compiled
from netsynth.analysis.solver.kernel import Floats
from netsynth.analysis.solver.plan import Indices


@compiled
def factor(matrix: Floats, band: int, swaps: Indices) -> bool:
    """Factor in place and fill `swaps`. False if the matrix is singular."""
    size, middle = matrix.shape[0], 2 * band
    for j in range(size):
        below, best = min(band, size - 1 - j), 0
        for i in range(1, below + 1):
            if abs(matrix[j, middle + i]) > abs(matrix[j, middle + best]):
                best = i
        pivot, swaps[j] = matrix[j, middle + best], j + best
        if pivot == 0:
            return False
        matrix[j, middle + best], matrix[j, middle] = matrix[j, middle], pivot
        for i in range(1, below + 1):
            matrix[j, middle + i] /= pivot
        for k in range(1, min(middle, size - 1 - j) + 1):
            top = matrix[j + k, middle - k + best]
            matrix[j + k, middle - k + best], matrix[j + k, middle - k] = matrix[j + k, middle - k], top
            if top != 0:
                for i in range(1, below + 1):
                    matrix[j + k, middle - k + i] -= top * matrix[j, middle + i]
    return True


@compiled
def substitute(factors: Floats, band: int, swaps: Indices, x: Floats) -> None:
    """Turn the right-hand sides x[row, column] into the solutions."""
    size, middle = factors.shape[0], 2 * band
    for j in range(size):
        for column in range(x.shape[1]):
            top = x[swaps[j], column]
            x[swaps[j], column], x[j, column] = x[j, column], top
            for i in range(1, min(band, size - 1 - j) + 1):
                x[j + i, column] -= top * factors[j, middle + i]
    for j in range(size - 1, -1, -1):
        for column in range(x.shape[1]):
            x[j, column] = top = x[j, column] / factors[j, middle]
            for i in range(1, min(middle, j) + 1):
                x[j - i, column] -= top * factors[j, middle - i]

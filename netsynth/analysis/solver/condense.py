"""Removing, once for a whole sweep, the unknowns whose equations do not depend on frequency.

In terms of flux that is every node between inductors and junctions alone, such as the inside of a SQUID
array.
"""

import contextlib
from dataclasses import replace

import numpy as np

from netsynth.analysis.solver.plan import Indices
from netsynth.analysis.solver.system import SidebandSystem, Stamps
from netsynth.errors import ConvergenceError

_FEWEST_REMOVED = 6
_MOST_ON_THE_BOUNDARY = 8


def condensed(system: SidebandSystem, keep: Indices) -> tuple[SidebandSystem, Indices]:
    """An equal system on fewer unknowns, where that pays, and the new indices of the unknowns in `keep`."""
    if system.plan.dense_products >= 4 * _FEWEST_REMOVED:
        # The inside on its own may be singular where the whole is not.
        with contextlib.suppress(ConvergenceError):
            return _condense(system, keep)
    return system, keep


def _condense(system: SidebandSystem, keep: Indices) -> tuple[SidebandSystem, Indices]:
    linear, pumped, ground, size = system.linear, system.pumped, system.unknowns, system.offsets.size
    inside = np.ones(ground + 1, bool)
    inside[np.concatenate([linear.table[linear.table[:, 4] != 0, :4].ravel(), keep, [ground]])] = False
    is_absorbed = np.asarray(inside[linear.table[:, :4]].any(axis=1))
    absorbed = linear.select(is_absorbed)
    touched = np.concatenate([absorbed.table[:, :4], pumped.table[:, :4]], axis=None)
    boundary = np.setdiff1d(touched[~inside[touched]], [ground])
    if inside.sum() < _FEWEST_REMOVED or not 0 < boundary.size <= _MOST_ON_THE_BOUNDARY:
        return system, keep

    schur = _schur_complement(replace(system, linear=absorbed), np.flatnonzero(inside), boundary)
    remaining = int((~inside).sum()) - 1
    renumber = np.cumsum(~inside) - 1
    kept = linear.select(~is_absorbed)
    pairs = [(row, column) for row in renumber[boundary] for column in renumber[boundary]]
    table = np.array([(row, remaining, column, remaining, k) for k, (row, column) in enumerate(pairs)])
    smaller = replace(
        system,
        unknowns=remaining,
        linear=Stamps(np.column_stack([renumber[kept.table[:, :4]], kept.table[:, 4]]), kept.coefficients),
        pumped=Stamps(table, np.ones(len(pairs))),
        series=schur.reshape(boundary.size, size, boundary.size, size).swapaxes(1, 2).reshape(len(pairs), -1),
        pattern=np.arange(size * size).reshape(size, size),
    )
    return smaller, renumber[keep]


def _schur_complement(static: SidebandSystem, inside: Indices, boundary: Indices) -> np.ndarray:
    """What the inside presents to the boundary, as a matrix over (boundary unknown, sideband)."""
    size = static.offsets.size
    inner, outer = ((group[:, None] * size + np.arange(size)).ravel() for group in (inside, boundary))
    matrix = static.matrix(1.0)
    from_inside, from_boundary = matrix[:, inner], matrix[:, outer].toarray()
    factors = static.factors(from_inside[inner], 0.0)
    return np.asarray(from_boundary[outer] - from_inside[outer] @ factors.solve(from_boundary[inner]))

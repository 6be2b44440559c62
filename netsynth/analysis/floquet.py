"""Whether small disturbances of an operating point grow: a Nyquist test on the sideband determinant.

Zeros of det A(f) below the real axis are modes that grow. The circuit with its pumped parts held at their
means is passive, so it has none, and the winding of the ratio of the two determinants counts the pumped
circuit's.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from netsynth.analysis.lattice import Complexes, Floats, Indices
from netsynth.analysis.solver.condense import condensed
from netsynth.analysis.solver.system import SidebandSystem, Stamps
from netsynth.analysis.steady_state import OperatingPoint
from netsynth.errors import ConvergenceError

# Growth slower than this share of the pump frequency is not told from a lossless mode.
FINEST_GROWTH = 1e-8
_COARSER_GROWTHS = (3e-2, 1e-2, 3e-3, 1e-3, 1e-4, 1e-6, FINEST_GROWTH)
_WORK_ALLOWED = 2e10
_MOST_POINTS = 200_000
_LARGEST_BEND = 0.5
_LARGEST_TURN = 1.0
_LONGEST_COMB = 30


@dataclass(frozen=True)
class Growth:
    """Whether any mode grows, and the slowest growth that the test could see, as a share of the pump."""

    found: bool
    resolution: float = FINEST_GROWTH


class _OutOfWork(Exception):
    """The scan needs more points than it is allowed."""


@lru_cache(maxsize=8)
def growth(point: OperatingPoint) -> Growth:
    """Test an operating point."""
    if not _mean_is_a_minimum(point):
        return Growth(True)
    lattice = point.lattice
    if not lattice.pumps or not point.model.pumped.coefficients.size:
        return Growth(False)
    radius = _radius(point)
    longest = int(np.abs(lattice.vectors).max())
    if lattice.fundamentals.size == 1 and (longest == 1 or 4 * longest <= _LONGEST_COMB):
        return _periodic(point, max(radius, 4 * longest))
    return _quasi_periodic(point, 4 if len(lattice.pumps) == 2 else 3)


def _radius(point: OperatingPoint) -> int:
    """Four sidebands beyond the last harmonic at which any branch is noticeably modulated."""
    if len(point.lattice.pumps) > 1:
        return 6
    orders = point.lattice.ball(max(8, point.harmonics))
    sizes = np.abs(point.series(orders))
    strong = (sizes > 3e-3 * sizes.max(axis=1, keepdims=True)).any(axis=0)
    return max(6, int(np.abs(orders[strong]).max(initial=0)) + 4)


def _even(point: OperatingPoint, points: Indices) -> Indices:
    return points[point.lattice.is_even(points)] if point.is_odd else points


def _periodic(point: OperatingPoint, reach: int) -> Growth:
    """The ratio repeats with the sidebands and is real at both ends of half a period, so half is enough."""
    for extra in (0, 4, 10):
        comb = _even(point, np.arange(-reach - extra, reach + extra + 1)[:, None])
        period = float(np.diff(point.lattice.frequencies(comb[:2]))[0])
        half_turns, resolution = _half_turns(point, comb, period / 2, 32)
        if abs(half_turns - round(half_turns)) < 0.2 and round(half_turns) >= 0:
            return Growth(round(half_turns) > 0, resolution)
    raise ConvergenceError("the stability test did not converge in the number of sidebands.")


def _quasi_periodic(point: OperatingPoint, radius: int) -> Growth:
    """Scan the whole truncated system, where a growing mode shows once for every sideband that it can sit on.

    A mode cut from its partners by the truncation can grow falsely, but only at the rim. So the count must
    rise with the number of sidebands, and not merely with the number on the rim.
    """
    lattice, counts, sizes, rims = point.lattice, [], [], []
    for order in (radius, radius + 2):
        points = _even(point, lattice.ball(order))
        end = lattice.frequencies(points).max() + 2 * max(lattice.pumps)
        half_turns, resolution = _half_turns(point, points, end, 512)
        if half_turns < 2.5:
            return Growth(False, resolution)
        counts.append(half_turns)
        sizes.append(len(points))
        rims.append(len(lattice.ball(order)) - len(lattice.ball(order - 1)))
    return Growth(counts[1] / counts[0] > np.sqrt(sizes[1] / sizes[0] * rims[1] / rims[0]), resolution)


def _half_turns(point: OperatingPoint, sidebands: Indices, end: float, intervals: int) -> tuple[float, float]:
    """Clockwise half turns of the ratio from 0 Hz to `end`, and the resolution in growth that was reached."""
    pumped = point.system(sidebands)
    # Condensing drops a constant factor from the determinant, which cannot wind.
    systems = [condensed(system, np.zeros(0, np.int64))[0] for system in (pumped, _held_at_mean(pumped))]
    plan, size = systems[0].plan, len(sidebands)
    allowed = min(_MOST_POINTS, _WORK_ALLOWED / (plan.dense_products * size**3 + len(plan.steps) * size))
    pump, result = max(point.lattice.pumps), None
    # A long array has too many modes to resolve, so there the contour nears the axis only as work allows.
    for resolution in (FINEST_GROWTH,) if allowed > 20_000 else _COARSER_GROWTHS:
        try:
            turns, used = _scan(
                systems, end, resolution * pump, intervals, allowed if result else _MOST_POINTS
            )
        except _OutOfWork:
            break
        result, allowed = (turns, resolution), allowed - used
        if turns > 0.8:
            break
    if result is None:
        raise ConvergenceError("the stability test could not resolve the circuit's resonances.")
    return result


def _held_at_mean(system: SidebandSystem) -> SidebandSystem:
    pumped, means = system.pumped, system.series[:, system.pattern[0, 0]].real
    table = np.concatenate([system.linear.table, pumped.table * (1, 1, 1, 1, 0)])
    coefficients = np.concatenate(
        [system.linear.coefficients, pumped.coefficients * means[pumped.table[:, 4]]]
    )
    return replace(system, linear=Stamps(table, coefficients), pumped=pumped.select(np.zeros(0, np.int64)))


def _scan(
    systems: list[SidebandSystem], end: float, rate: float, intervals: int, allowed: float
) -> tuple[float, int]:
    """Half turns along f - j rate, on a grid refined until no zero can hide between its points."""

    def logs(frequencies: Floats) -> Complexes:
        return np.array([system.log_determinants(frequencies - 1j * rate) for system in systems])

    spacing = end / intervals
    # Every island and superconducting loop puts a zero at 0 Hz.
    beside_dc = spacing / 1.5 ** np.arange(1, max(1, np.log(2 * spacing / rate) / np.log(1.5)))
    grid = np.sort(np.concatenate([np.linspace(0, end, intervals + 1), beside_dc]))
    values = logs(grid)
    while True:
        widths, steps = np.diff(grid), np.diff(values)
        turns = np.angle(np.exp(1j * (steps[0] - steps[1]).imag))
        # A zero near the contour bends log |det| on every scale, however sharp it is, while a close pair of
        # zeros leaves no trace in the phase.
        slopes = np.vstack([steps.real, turns]) / widths
        bent = np.abs(np.diff(slopes)).max(axis=0) * np.minimum(widths[1:], widths[:-1]) > _LARGEST_BEND
        rough = (np.append(bent, False) | np.append(False, bent)) & (widths > rate / 2)
        rough |= (np.abs(turns) > _LARGEST_TURN) & (widths > rate / 1000)
        rough[1:] |= widths[1:] > 4.5 * widths[:-1]
        rough[:-1] |= widths[:-1] > 4.5 * widths[1:]
        if not rough.any():
            return float(-turns.sum() / np.pi), grid.size
        added = grid[:-1][rough] + widths[rough] / 2
        if grid.size + added.size > allowed:
            raise _OutOfWork
        places = np.searchsorted(grid, added)
        grid, values = np.insert(grid, places, added), np.insert(values, places, logs(added), axis=1)


def _mean_is_a_minimum(point: OperatingPoint) -> bool:
    """Whether the mean inductive energy is at a minimum, where some junctions have negative inductance."""
    model = point.model
    if not model.nonlinear:
        return True
    system = replace(point.system(point.lattice.ball(0)), terms=model.terms)
    first = len(model.modulated)
    natural = (point.laws.current_scale / point.laws.flux_scale)[:, 0]
    means = system.series[first:, 0].real
    soft = np.flatnonzero(means <= 0)
    if not soft.size:
        return True
    stiffened = system.series.copy()
    stiffened[first + soft, 0] = natural[soft]
    ends, columns = model.branches[soft], np.arange(soft.size)
    b = np.zeros((model.unknowns + 1, 1, soft.size), complex)
    b[ends[:, 0], 0, columns], b[ends[:, 1], 0, columns] = 1, -1
    flux = replace(system, series=stiffened).solve_with_pivoting(0.0, b)[:, 0].real
    removed = np.sqrt(natural[soft] - means[soft])
    return bool(
        np.linalg.eigvalsh(removed[:, None] * (flux[ends[:, 0]] - flux[ends[:, 1]]) * removed)[-1] < 1
    )

"""Gain against input power, with the pump's depletion: the 1 dB point and the third-order intercept."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netsynth.analysis.large_signal import Driven
from netsynth.analysis.lattice import Complexes, Floats
from netsynth.analysis.response import as_frequencies, decibels
from netsynth.analysis.small_signal import converged
from netsynth.analysis.steady_state import operating_point
from netsynth.analysis.threshold import stability_notes
from netsynth.circuit import Circuit
from netsynth.errors import ConvergenceError, InputError
from netsynth.units import format_quantity

_SIGNAL_ORDERS = (3, 5, 8, 12, 18)
_CONVERGED_DB = 0.01
_LAST_CHANGE_DB = 2.0
_FIRST_SWING = 2e-3
_LARGEST_STRIDE_DB = 3.0
_SMALLEST_STRIDE_DB = 0.02
_WIDEST_RANGE_DB = 90.0


@dataclass(frozen=True, eq=False, repr=False)
class Compression:
    """Power gain from port `source` to port `output` against the available input power.

    `p1db_dbm` is the input at which the gain has moved 1 dB from its small-signal value: down, or up if
    `expands`. `iip3_dbm` is the power of each of two tones at which their third-order product would equal
    them.
    """

    frequency: float
    input_dbm: Floats
    gain_db: Floats
    small_signal_db: float
    p1db_dbm: float
    iip3_dbm: float
    expands: bool
    source: str
    output: str

    def __repr__(self) -> str:
        return (
            f"Compression({self.small_signal_db:.2f} dB at {format_quantity(self.frequency, 'Hz')}: "
            f"P1dB {self.p1db_dbm:.2f} dBm{' (the gain rises)' if self.expands else ''}, IIP3 "
            f"{self.iip3_dbm:.2f} dBm)"
        )


class _Point(NamedTuple):
    dbm: float
    gain_db: float
    state: Complexes


def compress(
    circuit: Circuit,
    frequency: float,
    *,
    source: str | int = 0,
    output: str | int | None = None,
    spacing: float = 1e6,
) -> Compression:
    """Raise one signal until the gain has moved by 2 dB. `output` defaults to where most of it goes.

    The signal is taken as unrelated to the pump, so at half the pump the result is the limit from either
    side. `spacing` is the distance in hertz between the two tones of the intercept.
    """
    sweep = as_frequencies(frequency)
    if sweep.size != 1 or not 0 < spacing < sweep[0]:
        raise InputError("compression needs one frequency, and a tone spacing between 0 and that frequency.")
    if not circuit.is_nonlinear:
        raise InputError(
            "the circuit has no junctions or kinetic inductors, so it does not compress. "
            'In a spec, set model = "junctions" under [coupler].'
        )
    point, signal_frequency = operating_point(circuit), float(sweep[0])
    stability_notes(point)
    radius, signal, waves = converged(point, sweep)
    response = signal.response(sweep, waves)
    into = response.port_index(source)
    out = response.main_output(into) if output is None else response.port_index(output)
    small = float(response.db[0, out, into])

    previous, stall = math.nan, None
    for extra, order in enumerate(_SIGNAL_ORDERS):
        driven = Driven(point, max(radius, point.harmonics) + extra, into, out)
        curve = _curve(driven, signal_frequency, order, small)
        beyond = next((k for k, found in enumerate(curve) if abs(found.gain_db - small) >= 1), None)
        if beyond is None:
            if stall is not None and abs(curve[-1].dbm - stall) < 0.2:
                raise ConvergenceError(
                    f"no 1 dB point: continuation reached {stall:.1f} dBm, where the gain has moved by "
                    f"{curve[-1].gain_db - small:+.2f} dB. Beyond that the state jumps, or the gain "
                    "does not move."
                )
            stall = curve[-1].dbm
            continue
        knee = _knee(driven, signal_frequency, curve[beyond - 1], curve[beyond], small)
        if abs(knee - previous) < _CONVERGED_DB:
            product = driven.intermodulation(signal_frequency, signal_frequency + spacing)
            intercept = _dbm(math.sqrt(10 ** (small / 20) / max(abs(product), 1e-300)))
            powers, gains = np.array([found[:2] for found in curve]).T
            names = circuit.ports[into].name, circuit.ports[out].name
            return Compression(
                signal_frequency, powers, gains, small, knee, intercept, bool(gains[beyond] > small), *names
            )
        previous = knee
    raise ConvergenceError(
        f"the 1 dB point had not converged with {_SIGNAL_ORDERS[-1]} harmonics of the signal."
    )


def _wave(dbm: float) -> float:
    return math.sqrt(1e-3 * 10 ** (dbm / 10) / 2)


def _dbm(wave: float) -> float:
    return 10 * math.log10(2 * wave**2 / 1e-3)


def _moved(driven: Driven, frequency: float, start: _Point, dbm: float) -> _Point | None:
    """The solution at another power. Multiple q of the signal grows as its amplitude to the q, and 0 as 2."""
    powers = np.array([2, *range(1, len(start.state))])[:, None, None]
    guess = start.state * (_wave(dbm) / _wave(start.dbm)) ** np.minimum(powers, 3)
    found = driven.solve(frequency, _wave(dbm), guess)
    return None if found is None else _Point(dbm, float(decibels(found[1] / _wave(dbm))), found[0])


def _curve(driven: Driven, frequency: float, order: int, small: float) -> list[_Point]:
    """Continuation in power, from where the gain has not yet moved to where it has, or the state folds."""
    flux = driven.linear(frequency)[0]
    swing = np.abs(flux / driven.point.laws.flux_scale).sum(axis=1).max()
    if swing == 0:
        raise InputError(
            "the signal does not reach any junction or kinetic inductor, so it does not compress."
        )
    for backing in (1, 10, 100, 1000):
        wave = _FIRST_SWING / swing / backing
        state = np.zeros((order + 1, *flux.shape), complex)
        state[1] = flux * wave
        first = _moved(driven, frequency, _Point(_dbm(wave), small, state), _dbm(wave))
        if first is not None and abs(first.gain_db - small) < 0.02:
            break
    else:
        raise ConvergenceError("no signal was weak enough to give the small-signal gain.")
    curve, stride = [first], _LARGEST_STRIDE_DB
    while stride > _SMALLEST_STRIDE_DB and abs(curve[-1].gain_db - small) < _LAST_CHANGE_DB:
        found = _moved(driven, frequency, curve[-1], curve[-1].dbm + stride)
        if found is None or abs(found.gain_db - curve[-1].gain_db) > 0.5:
            stride /= 2
        elif found.dbm > first.dbm + _WIDEST_RANGE_DB:
            break
        else:
            change = abs(found.gain_db - curve[-1].gain_db)
            curve.append(found)
            stride = min(_LARGEST_STRIDE_DB, stride * min(1.5, 0.2 / max(change, 1e-9)))
    return curve


def _knee(driven: Driven, frequency: float, below: _Point, above: _Point, small: float) -> float:
    from scipy.optimize import brentq

    def excess(dbm: float) -> float:
        found = _moved(driven, frequency, below, dbm)
        if found is None:
            raise ConvergenceError(f"the strong signal's state could not be found at {dbm:.2f} dBm.")
        return abs(found.gain_db - small) - 1

    return float(brentq(excess, below.dbm, above.dbm, xtol=1e-3))

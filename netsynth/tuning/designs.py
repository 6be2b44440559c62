"""From a spec to a design that meets it: tuning, the alternatives that it leaves open, and array size."""

import math
from dataclasses import dataclass, replace

from netsynth import limits
from netsynth.circuit import Junction
from netsynth.errors import CheckError, InputError
from netsynth.spec import Spec
from netsynth.synthesis import Design, candidates
from netsynth.tuning.masks import target_of
from netsynth.tuning.process import ready_to_tune
from netsynth.tuning.tuner import trim
from netsynth.tuning.verdict import COMPRESSION, Verdict, assess

_RESIZINGS = 5
_SPARE_DB = 0.1
# In dB of P1dB for ten times the cells.
_LEAST_USEFUL_RISE = 2.0


@dataclass(frozen=True)
class _Attempt:
    design: Design
    verdict: Verdict

    @property
    def merit(self) -> tuple[bool, bool, float]:
        """Met is best, then a circuit that the process can make, then the smallest miss."""
        buildable = all(finding.met for finding in self.verdict.findings if finding.margin is None)
        margin = self.verdict.margin
        return self.verdict.met, buildable, -math.inf if margin is None else margin

    @property
    def p1db_shortfall(self) -> float:
        margins = [finding.margin for finding in self.verdict.findings if finding.name == COMPRESSION]
        return -(margins[0] or 0.0) if margins else 0.0


def tuned_design(spec: Spec) -> Design:
    """The first of the spec's candidates that meets it once tuned, or else the one that comes closest.

    The circuit is always stable. `assess(design.circuit, target_of(design))` tells whether the spec is met.
    """
    best = _best_candidate(spec)
    if best.p1db_shortfall > 0 and spec.coupler.cells is None:
        best = _with_larger_array(spec, best)
    return best.design


def _with_larger_array(spec: Spec, first: _Attempt) -> _Attempt:
    """Add cells until the P1dB is reached. At one inductance, it rises as the square of their number."""
    attempts, cells, rise = [first], _cells(first.design), 20.0
    for _ in range(_RESIZINGS):
        last = attempts[-1]
        if last.p1db_shortfall <= 0 or cells >= limits.CELLS:
            break
        more = min(math.ceil(cells * 10 ** min((last.p1db_shortfall + _SPARE_DB) / rise, 3)), limits.CELLS)
        try:
            attempt = _best_candidate(spec.changed({"coupler.cells": more}))
        except (InputError, CheckError):
            break
        sized = f"Coupler: cells = {more}, for a P1dB of {spec.p1db:g} dBm."
        design = replace(attempt.design, spec=spec, choices=(*attempt.design.choices, sized))
        attempts.append(replace(attempt, design=design))
        rise = (last.p1db_shortfall - attempt.p1db_shortfall) / math.log10(more / cells)
        if rise < _LEAST_USEFUL_RISE:
            break
        cells = more
    return max(attempts, key=lambda attempt: attempt.merit)


def _cells(design: Design) -> int:
    """Only a snake starts with several cells, and it has two junctions in each."""
    return len(design.circuit.of_type(Junction)) // 2 if design.spec.coupler.type == "snake" else 1


def _best_candidate(spec: Spec) -> _Attempt:
    attempts: list[_Attempt] = []
    first_error = None
    for design in candidates(spec):
        try:
            attempts.append(_tuned(design))
        except CheckError as error:
            first_error = first_error or error
            continue
        if attempts[-1].verdict.met or attempts[-1].p1db_shortfall > 0:
            break
    if not attempts:
        assert first_error is not None
        raise first_error
    return max(attempts, key=lambda attempt: attempt.merit)


def _tuned(design: Design) -> _Attempt:
    ready = ready_to_tune(design)
    target = target_of(ready)
    circuit = trim(ready.circuit, target, ready.tunable).circuit if ready.tunable else ready.circuit
    return _Attempt(replace(design, circuit=circuit, textbook=design.circuit), assess(circuit, target))

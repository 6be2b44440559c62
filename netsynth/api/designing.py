"""From a spec to a design, and what is done against a target: judging, tuning, yield and gain maps."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from netsynth import tuning
from netsynth.api.inputs import FilePath, Subject, study_of
from netsynth.circuit import Parameter
from netsynth.errors import InputError
from netsynth.spec import Spec, read_spec
from netsynth.synthesis import Design, synthesize
from netsynth.tuning import GainMap, Target, Tuning, Verdict, Yield


def design(spec: Spec | FilePath, *, tune: bool = True) -> Design:
    """The design for a spec, or for the path of one. With `tune=False` it keeps the textbook values.

    A spec that cannot be met still gives the best circuit found; `assess` says whether it is met.
    """
    if isinstance(spec, str | os.PathLike):
        spec = read_spec(spec)
    if not isinstance(spec, Spec):
        raise InputError(f"a Spec or the path of one is needed, not {type(spec).__name__}.")
    return tuning.tuned_design(spec) if tune else synthesize(spec)


def assess(subject: Subject, target: Target | None = None) -> Verdict:
    """Asked against achieved. A design brings its own target."""
    study = study_of(subject)
    return tuning.assess(study.circuit, target or study.required_target())


def tune(
    subject: Subject, target: Target | None = None, *, parts: Iterable[str | Parameter] | None = None
) -> Tuning:
    """Move `parts` as little as will meet the target. They are named like "C1", "I1.amplitude" or "C*".

    By default a design moves what its spec leaves open, and a circuit its capacitors, lines and pumps.
    """
    study = study_of(subject)
    if parts is None and study.design is not None:
        parts = [parameter for parameter in study.design.tunable if parameter.element in study.circuit]
    target = target or study.required_target()
    return tuning.tune(replace(study.circuit, band=study.circuit.band or target.band), target, parts=parts)


def estimate_yield(subject: Subject, target: Target | None = None, **options: Any) -> Yield:
    """The share of fabricated chips that meet the target. Options are those of `tuning.estimate_yield`."""
    study = study_of(subject)
    return tuning.estimate_yield(study.circuit, target or study.required_target(), **options)


def gain_map(subject: Subject, frequencies: ArrayLike | None = None, **options: Any) -> GainMap:
    """Gain over `bias`, `pump_power` and `pump_frequency`. The options are those of `tuning.gain_map`."""
    return tuning.gain_map(study_of(subject).circuit, frequencies, **options)

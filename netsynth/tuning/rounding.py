"""Putting tuned values on a process's grid without leaving the mask."""

import math

import numpy as np

from netsynth.tuning.descent import Problem, State, descend, is_stable

_STEPS_AFTER_EACH = 6
_LIGHT_COST = 0.03


def round_to_grid(problem: Problem, state: State) -> tuple[Problem, State]:
    """Round one value at a time, the most telling first, and let the others make up for it.

    The problem that comes back holds the rounded values fixed.
    """
    limits = {limit.parameter: limit for limit in problem.target.limits}
    steps = {k: step for k, p in enumerate(problem.parameters) if p in limits and (step := limits[p].step)}
    coarseness = state.excess.influence / np.abs(problem.scale)
    for k in sorted(steps, key=lambda k: -steps[k] * coarseness[k]):
        count = (problem.origin[k] + problem.scale[k] * state.position[k]) / steps[k]
        limit = limits[problem.parameters[k]]
        values = {limit.nearest(whole * steps[k]) for whole in (math.floor(count), math.ceil(count)) if whole}
        options = [problem.pinned(k, (v - problem.origin[k]) / problem.scale[k]) for v in sorted(values)]
        cost = _LIGHT_COST * np.sqrt(state.excess.influence * state.excess.influence.max() + 1e-12)
        moves = [option.step_from(state, cost) for option in options]
        prices = [max(state.excess.after(d).max(), 0) ** 2 + np.sum((cost * d) ** 2) for d in moves]
        for choice in np.argsort(prices, kind="stable"):
            trial = options[choice].attempt(state.position + moves[choice])
            if trial is not None and is_stable(trial.circuit):
                problem = options[choice]
                state = descend(problem, trial, steps=_STEPS_AFTER_EACH)
                break
    return problem, state

"""From the values that a run met to its gap, and from gaps to a score."""

import functools
import math
import statistics
from collections.abc import Sequence

import numpy as np

from .formulas import Point, Values
from .problems import Problem
from .solvers import Solver, random_search

BEST_SCORE, WORST_SCORE = 0.001, 10.0
_RANDOM_RUNS = 60


def values_met(solver: Solver, problem: Problem, budget: int, seed: int) -> list[Values]:
    met: list[Values] = []

    def evaluate(x: Point) -> Values:
        met.append(problem(x))
        return met[-1]

    solver(problem, evaluate, budget, seed)
    return met[:budget]


def volume(problem: Problem, goals: Sequence[Values]) -> float:
    """The hypervolume, as a share of the box between the problem's corners."""
    import moocore

    best, worst = np.transpose(problem.corners)
    return float(moocore.hypervolume((np.array(goals) - best) / (worst - best), ref=np.ones(problem.n_goals)))


def gap(problem: Problem, met: Sequence[Values]) -> float:
    """To the best known value or hypervolume. It is infinite if no point was feasible."""
    feasible = [v[: problem.n_goals] for v in met if v[0] == v[0] and max(problem.excesses(v), default=0) <= 0]
    if not feasible:
        return math.inf
    return max(problem.best - volume(problem, feasible) if problem.corners else min(feasible)[0] - problem.best, 0.0)


def random_gaps(name: str, problem: Problem, budgets: Sequence[int]) -> dict[int, float]:
    """Random search's median gap. Where that is infinite, how far its median value lies from the best stands in."""
    instance = functools.partial(problem.instance, name)
    runs = [values_met(random_search, instance(seed), max(budgets), seed) for seed in range(_RANDOM_RUNS)]
    typical = float(np.nanmedian([abs(values[0] - problem.best) for met in runs for values in met]))
    medians = {budget: statistics.median(gap(problem, met[:budget]) for met in runs) for budget in budgets}
    return {budget: median if median < math.inf else typical for budget, median in medians.items()}


def share(gaps: Sequence[float], random_gap: float) -> float:
    return min(max(statistics.median(gaps) / random_gap, BEST_SCORE), WORST_SCORE)

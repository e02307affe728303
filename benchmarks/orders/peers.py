"""A classic annealer, tuned for each kind of problem, size and budget, and pymoo's permutation GA."""

import itertools
from typing import Any

import numpy as np
from numba import njit

from benchmarks.orders.problems import ASSIGNMENT, FLOW_SHOP, SET_UPS, TOUR, Instance, cost, instance

_SWAP, _INSERT, _REVERSE, _EXCHANGE = range(4)
_MOVES = {
    TOUR: [(_REVERSE,), (_REVERSE, _REVERSE, _INSERT, _EXCHANGE)],
    SET_UPS: [(_EXCHANGE,), (_EXCHANGE, _INSERT)],
    FLOW_SHOP: [(_INSERT,), (_INSERT, _SWAP)],
    ASSIGNMENT: [(_SWAP,)],
}
_HEATS = (0.02, 0.08, 0.2, 0.4, 0.8, 1.6)
"""First temperatures, in standard deviations of random orders' costs over the root of the size."""
_COOLING = 0.1
_TUNING_SEED = 10**6


@njit(cache=True)
def _anneal(kind: int, table: Any, distances: Any, budget: int, moves: Any, heat: float, seed: int) -> float:
    np.random.seed(seed)
    size = len(table)
    order, trial = np.random.permutation(size), np.arange(size)
    value = best = cost(kind, table, distances, order)
    for count in range(1, budget):
        one = np.random.randint(size)
        other = (one + 1 + np.random.randint(size - 1)) % size
        i, j, move = min(one, other), max(one, other), moves[np.random.randint(len(moves))]
        shift = 1 + np.random.randint(j - i) if move == _EXCHANGE else 1 if one < other else j - i
        for k in range(size):
            source = k
            if move == _SWAP:
                source = j if k == i else i if k == j else k
            elif i <= k <= j:
                source = i + j - k if move == _REVERSE else k + shift - (j - i + 1) * (k + shift > j)
            trial[k] = order[source]
        trial_value = cost(kind, table, distances, trial)
        if trial_value - value <= -heat * _COOLING ** (count / budget) * np.log(np.random.random()):
            order, trial, value, best = trial, order, trial_value, min(best, trial_value)
    return best


def _unit(problem: Instance) -> float:
    rng, size = np.random.default_rng(0), len(problem.table)
    return float(np.std([cost(*problem, rng.permutation(size)) for _ in range(100)])) / size**0.5


class Annealer:
    """It takes the moves and the temperature that do best on other instances. Tuning is not counted in its budget."""

    def __init__(self, kind: int, size: int, budget: int) -> None:
        count = 24 if budget < 5000 else 6 if budget < 50_000 else 2
        others = [instance(kind, size, _TUNING_SEED + seed) for seed in range(count)]
        self.budget, units = budget, list(map(_unit, others))

        def summed(setting: tuple[Any, float]) -> float:
            moves, heat = np.array(setting[0]), setting[1]
            runs = enumerate(zip(others, units, strict=True))
            return sum(_anneal(*other, budget, moves, heat * unit, seed) / unit for seed, (other, unit) in runs)

        self.moves, self.heat = min(itertools.product(_MOVES[kind], _HEATS), key=summed)

    def __call__(self, problem: Instance, seed: int) -> float:
        return _anneal(*problem, self.budget, np.array(self.moves), self.heat * _unit(problem), seed)


def by_pymoo(problem: Instance, budget: int, seed: int) -> Any:
    """The best value after each evaluation, with the settings of pymoo's own examples for tours and flow shops."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize

    values: list[float] = []

    class Wrapped(Problem):
        def _evaluate(self, orders: Any, out: dict[str, Any], *args: Any, **keywords: Any) -> None:
            values.extend(cost(*problem, order) for order in orders.astype(np.int64))
            out["F"] = np.array(values[-len(orders) :])

    size = len(problem.table)
    operators = {"sampling": PermutationRandomSampling(), "crossover": OrderCrossover()}
    algorithm = GA(pop_size=20, mutation=InversionMutation(), eliminate_duplicates=True, **operators)
    minimize(Wrapped(n_var=size, n_obj=1, xl=0, xu=size - 1, vtype=int), algorithm, ("n_eval", budget), seed=seed)
    return np.minimum.accumulate(values + [np.inf] * (budget - len(values)))

"""Random instances of four kinds of ordering problem, and one compiled cost for all of them."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

import fastpso

KINDS = ("tours", "set-up times", "flow shops", "quadratic assignment")
TOUR, SET_UPS, FLOW_SHOP, ASSIGNMENT = range(4)


class Instance(NamedTuple):
    """The arguments that `cost` takes before the order."""

    kind: int
    table: NDArray[np.float64]
    """Distances, set-up times, each job's time on each machine, or flows."""
    distances: NDArray[np.float64]
    """Between the places of an assignment."""


def instance(kind: int, size: int, seed: int) -> Instance:
    """Flow shops are drawn as in Taillard (1993). Assignments are by turns uniform, and sparse on a grid."""
    rng, distances = np.random.default_rng([seed, kind, size, 1]), np.zeros((1, 1))

    def symmetric(matrix: Any) -> Any:
        return np.triu(matrix, 1) + np.triu(matrix, 1).T

    if kind == TOUR:
        towns = rng.random((size, 2))
        table = np.linalg.norm(towns[:, None] - towns, axis=2)
    elif kind != ASSIGNMENT:
        table = rng.integers(1, 100, (size, size if kind == SET_UPS else (5, 10, 20)[seed % 3]))
    elif seed % 2:
        table, distances = (symmetric(rng.integers(0, 100, (size, size))) for _ in range(2))
    else:
        places = np.column_stack(np.divmod(np.arange(size), int(np.ceil(size**0.5))))
        distances = np.abs(places[:, None] - places).sum(axis=2)
        table = symmetric(rng.integers(1, 10, (size, size)) * (rng.random((size, size)) < 0.4))
    return Instance(kind, table.astype(float), distances.astype(float))


@njit(cache=True)
def cost(kind: int, table: Any, distances: Any, order: Any) -> float:
    total = 0.0
    if kind == TOUR or kind == SET_UPS:
        for k in range(0 if kind == TOUR else 1, len(order)):
            total += table[order[k - 1], order[k]]
    elif kind == FLOW_SHOP:
        free_at = np.zeros(table.shape[1])
        for job in order:
            total = 0.0
            for machine in range(len(free_at)):
                total = free_at[machine] = max(total, free_at[machine]) + table[job, machine]
    else:
        for k in range(len(order)):
            flows, lengths = table[order[k]], distances[k]
            for other in range(k):
                total += flows[order[other]] * lengths[other]
    return total


@njit
def _cost_of_tuple(kind: int, table: Any, distances: Any, order: Any) -> float:
    return cost(kind, table, distances, np.array(order))


def by_fastpso(problem: Instance, budget: int, seed: int, method: str = "auto") -> float:
    bounds = {"order": fastpso.Order(range(len(problem.table)))}
    return fastpso.minimize(_cost_of_tuple, bounds, args=tuple(problem), method=method, maxfev=budget, rng=seed).fun

"""The archive's choices, point by point, against slow twins that measure everything afresh."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastpso import Optimizer
from fastpso._core.front.archive import Archive
from fastpso._core.front.frame import Frame

from .oracles import moocore


def fed(points, size, method="auto"):
    """A run whose first batch has these values."""
    points = np.array(points, float)
    goals = ["min"] * points.shape[1]
    optimizer = Optimizer([(0, 1)], goals=goals, size=size, method=method, n_particles=len(points), rng=0)
    optimizer.ask()
    optimizer.tell(points)
    return optimizer


def in_order(points):
    return np.array(sorted(map(tuple, points)))


def near_a_sphere(m, count, seed):
    """The ends come first and stay, so the front's extent is the unit cube throughout."""
    rng = np.random.default_rng(seed)
    points = np.abs(rng.normal(size=(count, m)))
    points *= rng.uniform(0.85, 1, (count, 1)) / np.linalg.norm(points, axis=1, keepdims=True)
    return np.vstack([1 - np.eye(m), points])


def volumes(points):
    reference = np.full(points.shape[1], 1.1)
    rest = [moocore.hypervolume(np.delete(points, k, axis=0), ref=reference) for k in range(len(points))]
    return moocore.hypervolume(points, ref=reference) - np.array(rest)


def squared_leads(points):
    behind = (np.maximum(points[None] - points[:, None], 0) ** 2).sum(axis=2)
    return (behind + np.eye(len(points))).min(axis=1)


def sparing_the_ends(worth):
    def spared(points):
        worths, m = worth(points), points.shape[1]
        worths[(points @ np.where(np.eye(m), 1, 1e-6)).argmin(axis=0)] = np.inf
        return worths

    return spared


def crowding(points):
    distances = np.zeros(len(points))
    for column in points.T:
        order = np.argsort(column)
        distances[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / np.ptp(column)
        distances[order[[0, -1]]] = np.inf
    return distances


def twin(points, size, worth):
    members = points[:0]
    for point in points:
        members = moocore.filter_dominated(np.vstack([members, point]))
        if len(members) > size:
            members = np.delete(members, worth(members).argmin(), axis=0)
    return in_order(members)


def test_the_least_volume_leaves_by_hand():
    # The inner three alone dominate 0.1 * 0.5, 0.4 * 0.1 and 0.3 * 0.3.
    points = [[0, 1], [1, 0], [0.2, 0.5], [0.3, 0.4], [0.7, 0.1]]
    assert fed(points, 4).result().fun.tolist() == [[0, 1], [0.2, 0.5], [0.7, 0.1], [1, 0]]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("size", [7, 8, 23])
@pytest.mark.parametrize("m", [2, 3])
def test_two_and_three_goals_are_chosen_by_hypervolume(m, size, seed):
    points = near_a_sphere(m, 150, seed)
    if m == 2:
        points[2:] **= 1.1
        points[2:, 1] = 1 - points[2:, 0] ** 0.5 * np.random.default_rng(seed).uniform(0.97, 1, 150)
    assert_array_equal(fed(points, size).result().fun, twin(points, size, sparing_the_ends(volumes)))


@pytest.mark.parametrize("m", [4, 8])
def test_more_goals_are_chosen_by_their_lead(m):
    points = near_a_sphere(m, 200, m)
    found, expected = fed(points, 40).result().fun, twin(points, 40, sparing_the_ends(squared_leads))
    assert_array_equal(found, expected)


@pytest.mark.parametrize("m", [2, 3])
def test_smpso_drops_the_most_crowded(m):
    points = near_a_sphere(m, 200, 0)[m:]
    assert_array_equal(fed(points, 11, "smpso").result().fun, twin(points, 11, crowding))


@pytest.mark.parametrize("m", [2, 3, 5])
def test_with_room_for_all_it_holds_exactly_those_that_none_dominates(m):
    points = np.random.default_rng(m).integers(8, size=(400, m)).astype(float)
    points = points[points.sum(axis=1) >= 3.5 * m]
    assert_array_equal(fed(points, 400).result().fun, in_order(moocore.filter_dominated(points)))


def test_volumes_are_exact_where_values_tie():
    grid = np.array([(a, b, 6 - a - b) for a in range(7) for b in range(7 - a)]) / 6
    points = np.vstack([np.eye(3), np.random.default_rng(0).permutation(grid)[:18]])
    machine = fed(points, 50)._run.engine.machine
    archive = machine.memory(Archive)
    assert machine.memory(Frame).scale.tolist() == [1, 1, 1]
    assert_allclose(archive.worth[: archive.count], volumes(archive.outputs[: archive.count]), rtol=1e-9)

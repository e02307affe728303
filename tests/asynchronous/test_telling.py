"""An asynchronous `Optimizer` as a rig or a queue drives it."""

import numpy as np
import pytest

from fastpso import Choice, Integer, Optimizer, Real
from tests.asynchronous.clock import BOX, rosenbrock, two_goals

MODES = [{"maxfev": 40}, {"maxfev": 400}, {"maxfev": 40, "method": "pso"}, {"maxfev": 400, "goals": ["min", "min"]}]
VARIABLES = {
    "rate": Real(1e-9, 1.0, log=True),
    "size": Real(-50, 50),
    "count": Integer(1, 9),
    "kind": Choice(["a", "b"]),
}


def started(bounds=BOX, **keywords):
    return Optimizer(bounds, asynchronous=True, **{"rng": 0, "batch": 4} | keywords)


def six_digits(value):
    return float(f"{value:.6g}") if isinstance(value, float) else value


@pytest.mark.parametrize("keywords", MODES, ids=str)
def test_a_script_that_is_started_many_times_tells_in_any_order(keywords, tmp_path):
    fun, rng = two_goals if "goals" in keywords else rosenbrock, np.random.default_rng(0)
    keywords, out, told = keywords | {"checkpoint": tmp_path / "run.npz", "record": tmp_path / "run.csv"}, [], []
    for _ in range(6):
        optimizer = started(**keywords)
        assert np.array_equal(optimizer.pending, np.reshape(out, (-1, 4)))
        if out:
            points = [out.pop(k) for k in sorted(rng.choice(len(out), 3, replace=False), reverse=True)]
            optimizer.tell(list(map(fun, points)), x=points)
            told += map(fun, points)
        out += list(optimizer.ask(5))
    result = started(**keywords).result()
    assert result.nfev == len(result.evaluations) == 15 and len(out) == 15
    assert np.array_equal(np.atleast_2d(result.fun).min(axis=0), np.atleast_1d(np.min(told, axis=0)))


@pytest.mark.parametrize("maxfev", [40, 400])
def test_points_may_come_back_with_six_digits(maxfev):
    optimizer = started(VARIABLES, maxfev=maxfev)
    while not optimizer.done:
        points = [{name: six_digits(value) for name, value in point.items()} for point in optimizer.ask(8)][::-1]
        optimizer.tell([(p["size"] - 1 / 3) ** 2 + np.log(1e3 * p["rate"]) ** 2 + p["count"] for p in points], x=points)
        assert optimizer.pending == []
    assert optimizer.result().nfev == maxfev and optimizer.result().fun < (1.001 if maxfev > 40 else 30)


@pytest.mark.parametrize("keywords", MODES, ids=str)
def test_telling_twice_is_refused_and_changes_nothing(keywords):
    fun, (optimizer, twin) = two_goals if "goals" in keywords else rosenbrock, (started(**keywords) for _ in "ab")
    for each in optimizer, twin:
        points = each.ask(4)
        each.tell([fun(points[1])], x=points[[1]])
    for repeated in [1], [0, 1], [2, 2]:
        with pytest.raises(ValueError, match="told already"):
            optimizer.tell([fun(points[3])] * len(repeated), x=points[repeated])
    assert optimizer.result().nfev == 1 and np.array_equal(optimizer.pending, points[[0, 2, 3]])
    assert np.array_equal(optimizer.ask(30), twin.ask(30))


def test_a_run_ends_well_though_values_are_missing_and_still_takes_them():
    optimizer = started(maxfev=10)
    points = optimizer.ask(12)
    optimizer.tell(list(range(1, 8)), x=points[:7])
    assert len(points) == 10 and len(optimizer.ask()) == 0 and len(optimizer.pending) == 3
    assert optimizer.result().success and "3 were not told" in optimizer.result().message
    optimizer.tell([0, np.nan, 5], x=points[7:])
    assert optimizer.done and optimizer.result().fun == 0 and optimizer.result().nfev == 10


@pytest.mark.parametrize("keywords", MODES[:3], ids=str)
def test_a_point_that_was_never_asked_for_is_known(keywords):
    optimizer = started(**keywords)
    points = optimizer.ask(4)
    optimizer.tell([0.0, 7.0], x=[[1, 1, 1, 1], points[2]])
    result = optimizer.result()
    assert (result.nfev, result.fun, result.x.tolist()) == (1, 0.0, [1, 1, 1, 1]) and len(optimizer.ask(30)) == 30


def test_values_that_come_after_the_target_are_kept():
    optimizer = started(target=1.0)
    points = optimizer.ask(30)
    optimizer.tell([0.5] * 20, x=points[:20])
    assert optimizer.done and len(optimizer.ask()) == 0
    optimizer.tell([0.1], x=points[25:26])
    assert optimizer.result().fun == 0.1


@pytest.mark.parametrize("keywords", MODES[:3], ids=str)
def test_constraints_may_be_told_without_being_declared(keywords):
    optimizer = started(**keywords)
    optimizer.ask(3)
    while not optimizer.done:
        optimizer.ask()
        point = optimizer.pending[0]
        optimizer.tell([point @ point], [[1 - point[0], 1 - point[1]]], x=[point])
    assert optimizer.result().nfev == keywords["maxfev"] and optimizer.result().x[:2].min() >= 1

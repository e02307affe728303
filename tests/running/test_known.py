"""`known=` in a run. The reader has its own tests."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from fastpso import Choice, Integer, Optimizer, Real, minimize, pareto
from fastpso._presenting.table import from_columns
from fastpso._record import read
from tests.minimize.drivers import BOX, CrashError, Recorder, assert_same, both_methods, bowl, solve

POINTS = np.random.default_rng(0).uniform(-5, 5, (30, 2))


def table_of(points, fun=bowl):
    return from_columns({"x0": points[:, 0], "x1": points[:, 1], "fun": [fun(x) for x in points]})


@both_methods
def test_known_points_are_in_no_count_and_the_record_tells_them_apart(method, tmp_path):
    fun, path = Recorder(), tmp_path / "run.csv"
    result = minimize(fun, BOX, known=table_of(POINTS), method=method, maxfev=25, rng=0, record=path, x0=POINTS[3])
    assert result.nfev == len(fun.seen) == 25 and result.fun <= min(map(bowl, POINTS))
    assert not {*map(tuple, POINTS)} & {*map(tuple, fun.seen)}
    for table in result.evaluations, read(path):
        assert table["x0"] == [*POINTS[:, 0], *fun.points[:, 0]]
        assert [stage == "known" for stage in table["stage"]] == [True] * 30 + [False] * 25


@both_methods
def test_every_driver_gives_the_same_run_with_or_without_a_record(method):
    keywords = {"known": table_of(POINTS), "method": method, "maxfev": 90, "history": True}
    expected = solve("python", bowl, **keywords)
    for driver in "ask_tell", "njit", "executor":
        assert_same(solve(driver, bowl, record=driver == "executor", **keywords), expected)


def test_a_known_point_may_be_the_answer_exactly_as_it_was_given(tmp_path):
    def fun(R, steel):
        return {"cost": abs(R - 47.3) + (steel == "a"), "note": "new"}

    known = from_columns({"R": [47.3, 900.0], "steel": ["b", "a"], "cost": [0.0, 853.7]})
    bounds, path = {"R": Real(1, 1e4, log=True), "steel": Choice(["a", "b"])}, tmp_path / "run.npz"
    keywords = {"goals": {"cost": "min"}, "known": known, "maxfev": 12, "checkpoint": path}
    for result in minimize(fun, bounds, **keywords), minimize(fun, bounds, **keywords), Optimizer.load(path).result():
        assert (result.x, result.outputs, result.nfev) == ({"R": 47.3, "steel": "b"}, {"cost": 0.0}, 12)
        assert "The answer is one of the known points" in result.message
    assert minimize(fun, bounds, **keywords | {"checkpoint": None, "target": 0.0}).nfev == 0
    with pytest.raises(ValueError, match="other known points"):
        minimize(fun, bounds, **keywords | {"known": from_columns({"R": [1], "steel": ["a"], "cost": [47.3]})})


@both_methods
def test_a_point_outside_the_bounds_is_never_the_answer(method):
    result = minimize(bowl, [(2, 5)] * 2, known=table_of(np.vstack([POINTS, [1, 1]])), method=method, maxfev=20, rng=0)
    assert (result.x >= 2).all() and result.fun == bowl(result.x) and (result.population >= 2).all()


def test_a_point_off_the_scales_guides_from_where_it_lies_and_stays_in_the_record():
    bounds = {"w": Real(10, 20, step=0.5), "R": Real(1, 100, log=True), "C": Choice([1, 2, 4]), "fixed": (3, 3)}
    columns = {"w": [10, 10.2, 21, 10, 10], "R": [1, 1, 1000, -1, 1], "C": [1, 1, 4, 1, 1], "fixed": [3, 3, 3, 3, 4]}
    optimizer = Optimizer(bounds, known=from_columns(columns | {"fun": [5, 4, 3, 2, 1]}), record=True)
    rows = optimizer._run.table.finished()
    np.testing.assert_allclose(rows.x - rows.x[0], [[0, 0, 0], [0.4, 0, 0], [22, np.log(1000), 2]], atol=1e-12)
    assert optimizer.result().fun == 5 and optimizer.result().evaluations["w"] == columns["w"]


@both_methods
def test_a_small_space_is_finished_without_its_known_points(method):
    grid, fun = np.array([(a, b) for a in range(4) for b in range(4)], float), Recorder()
    result = minimize(fun, [Integer(0, 3)] * 2, known=table_of(grid[6:]), method=method, maxfev=100, rng=0)
    assert result.x.tolist() == [1, 1] and len({*map(tuple, fun.seen)}) == result.nfev
    assert {*map(tuple, fun.seen)} <= {*map(tuple, grid[:6])}


def test_a_record_is_judged_under_new_limits_by_the_values_that_it_kept(tmp_path):
    measure, path = Recorder(lambda x: x[0] + x[1]), tmp_path / "old.csv"
    old = minimize(bowl, BOX, constraints=NonlinearConstraint(measure, -9, 9), method="pso", maxfev=80, record=path)
    sums = np.add(old.evaluations["x0"], old.evaluations["x1"])
    assert read(path)["constraint0"] == sums.tolist()

    def best_under(constraint):
        return Optimizer(BOX, known=path, constraints=constraint).result().fun

    calls, values = len(measure.seen), np.array(old.evaluations["fun"])
    assert best_under(NonlinearConstraint(measure, 4, 9)) == values[(sums >= 4) & (sums <= 9)].min()
    assert len(measure.seen) - calls < 10
    expected = values[np.array(old.evaluations["x0"]) <= -1].min()  # another function, whose values were not kept
    assert best_under(NonlinearConstraint(lambda x: x[0], -9, -1)) == best_under(LinearConstraint([1, 0], -9, -1))
    assert best_under(LinearConstraint([1, 0], -9, -1)) == expected


def two(x):
    return x @ x, (x - 2) @ (x - 2)


@pytest.mark.parametrize("goals", [None, ["min", "min"]])
def test_a_front_goes_on_from_an_old_one(goals):
    old = pareto(two, BOX, maxfev=400, size=20, rng=0, record=True)
    new = pareto(two, BOX, goals=goals, known=old, maxfev=10, size=20, rng=1)
    assert new.nfev == 10 and len(new.fun) == 20 and "came from known" in new.message
    assert [two(x) for x in new.x] == [tuple(row) for row in new.fun] == list(map(tuple, new.outputs))


@both_methods
def test_a_run_with_known_points_resumes_exactly(method, tmp_path, monkeypatch):
    keywords = {"known": table_of(POINTS), "method": method, "maxfev": 60, "rng": 0}
    kept = {"checkpoint": tmp_path / "run.npz", "record": tmp_path / "run.csv"}
    fun = Recorder()
    for crash_at in 1, 17:
        monkeypatch.setenv("CRASH_AT", str(crash_at))
        with pytest.raises(CrashError):
            minimize(fun, BOX, **keywords, **kept)
    monkeypatch.delenv("CRASH_AT")
    assert_same(minimize(fun, BOX, **keywords, **kept), minimize(bowl, BOX, **keywords))
    assert len(read(kept["record"])) == 90 and len(fun.seen) == 60

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from fastpso import Integer, least_squares, minimize, pareto
from tests.minimize.drivers import BOX, Recorder, after_crashes, assert_same, both_methods, bowl, solve

LINEAR = LinearConstraint([1, 1], 4, keep_feasible=True)
DISC = NonlinearConstraint(lambda x: (x + 3) @ (x + 3), -np.inf, 0.25, keep_feasible=True)


@both_methods
@pytest.mark.parametrize("maxfev", [40, 1500])
def test_the_objective_sees_only_feasible_points_and_the_budget_goes_to_them(method, maxfev):
    result = minimize(fun := Recorder(), BOX, constraints=LINEAR, method=method, maxfev=maxfev, rng=0, record=True)
    assert result.nfev == len(fun.seen) == len(result.evaluations) == maxfev and fun.points.sum(axis=1).min() >= 4
    assert result.success and (maxfev < 100 or result.fun == pytest.approx(2.0, abs=0.01))


@both_methods
@pytest.mark.parametrize("maxfev", [30, 600])
def test_a_small_region_is_found_without_an_evaluation(method, maxfev):
    result = minimize(fun := Recorder(), BOX, constraints=DISC, method=method, maxfev=maxfev, rng=0)
    assert result.success and result.nfev == maxfev and max(map(DISC.fun, fun.seen)) <= 0.25


@both_methods
def test_every_driver_and_a_resume_give_the_same_run(method, tmp_path, monkeypatch):
    keywords = {"constraints": LINEAR, "method": method, "maxfev": 150, "history": True, "rng": 0}
    expected = solve("python", bowl, **keywords)
    for driver in "ask_tell", "njit", "executor":
        assert_same(solve(driver, bowl, **keywords), expected)
    assert_same(after_crashes((2, 31), tmp_path / "run.npz", monkeypatch, **keywords), expected)


def test_a_constraint_that_nothing_meets_ends_the_run_with_no_evaluation():
    nowhere = LinearConstraint([1, 1], 11, keep_feasible=True)
    result = minimize(fun := Recorder(), BOX, constraints=nowhere, method="pso", maxfev=50, rng=0)
    assert (result.nfev, fun.seen, result.status, result.x.tolist()) == (0, [], 9, [5, 5])


def test_fronts_fits_and_integers_honour_it():
    two, residuals = Recorder(lambda x: (x @ x, (x - 3) @ (x - 3))), Recorder(lambda x: x - 1)
    front = pareto(two, BOX, constraints=LINEAR, maxfev=400, rng=0)
    assert front.fun.min(axis=0) == pytest.approx([8, 0], abs=0.5) and front.nfev == len(two.seen) == 400
    assert [tuple(row) for row in front.fun] == [two.fun(x) for x in front.x] == front.outputs
    assert least_squares(residuals, BOX, constraints=LINEAR, maxfev=300, rng=0).x == pytest.approx([2, 2], abs=0.05)
    assert minimize(whole := Recorder(), [Integer(-5, 5)] * 2, constraints=LINEAR, maxfev=200, rng=0).fun == 2
    assert min(fun.points.sum(axis=1).min() for fun in (two, residuals, whole)) >= 4

import numba
import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from fastpso import METHODS, functions, minimize
from fastpso._engine.fast_path import FastPath
from fastpso._running.run import Run
from tests.minimize.drivers import (
    BOX,
    CrashError,
    Recorder,
    assert_same,
    both_methods,
    compiled,
    every_driver,
    pickling_map,
    solve,
)


def sphere(x, scale=1.0):
    return scale * (x[0] * x[0] + x[1] * x[1])


def total(x):
    return x[0] + x[1]


def margins(x, least):
    return x[0] - least, x[1] - 0.5


@every_driver
@both_methods
def test_an_equality(driver, method):
    result = solve(driver, sphere, [(-2, 2)] * 2, method=method, constraints=LinearConstraint([1, 1], 2, 2))
    assert result.success and result.maxcv <= 1.000001e-6
    assert result.x == pytest.approx([1, 1], abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_meets_an_equality(method):
    for rng in range(5):
        line = LinearConstraint([1, 1], 2, 2)
        result = solve("njit", sphere, [(-2, 2)] * 2, method=method, rng=rng, constraints=line)
        assert result.success and result.x == pytest.approx([1, 1], abs=1e-3)


@both_methods
def test_a_curved_equality(method):
    circle = NonlinearConstraint(compiled(sphere), 2, 2)
    for rng in range(5):
        result = solve("njit", total, method=method, rng=rng, constraints=circle)
        assert result.success and result.x == pytest.approx([-1, -1], abs=1e-3)


@pytest.mark.parametrize("driver", ["python", "rows", "columns", "njit", "threads", "pickled", "ask_tell"])
@pytest.mark.parametrize(
    "form",
    [
        {"type": "eq", "fun": lambda x, value: total(x) - value, "args": (0,)},
        {"type": "EQ", "fun": compiled(total), "jac": None},
        NonlinearConstraint(total, 0, 0),
        (NonlinearConstraint(compiled(total), [0], [0]),),
        LinearConstraint(scipy.sparse.csr_array([[1, 1]]), 0, 0),
    ],
)
def test_all_forms_of_a_constraint_give_one_run(driver, form):
    expected = solve("python", sphere, maxfev=300, constraints=LinearConstraint([1, 1], 0, 0))
    assert_same(solve(driver, sphere, maxfev=300, constraints=form), expected)


@every_driver
@both_methods
@pytest.mark.parametrize("scale", [1e12, 1e-12])
def test_the_scale_of_the_objective_does_not_matter(driver, method, scale):
    result = solve(driver, sphere, args=(scale,), method=method, maxfev=4000, constraints=Bounds([1, -9], 9))
    assert (result.success, result.maxcv) == (True, 0)
    assert result.x == pytest.approx([1, 0], abs=1e-2)


@every_driver
@both_methods
def test_with_no_feasible_point_the_least_violating_is_returned(driver, method):
    result = solve(driver, sphere, method=method, maxfev=2000, constraints=LinearConstraint([1, 0], 10))
    assert (result.success, result.status) == (False, 9) and "No feasible point" in result.message
    assert result.x[0] == pytest.approx(5, abs=1e-3) and result.maxcv == 10 - result.x[0]


def nan_below_one(x):
    return np.nan if x[0] < 1 else 0.0


@every_driver
@both_methods
@pytest.mark.parametrize("fun", [nan_below_one, compiled(nan_below_one)])
def test_nan_counts_as_violated(driver, method, fun):
    result = solve(driver, sphere, method=method, maxfev=4000, constraints=NonlinearConstraint(fun, -np.inf, np.inf))
    assert result.success and result.x[0] >= 1 and result.fun == pytest.approx(1, abs=2e-2)


def test_nan_everywhere_is_infeasible():
    result = solve("python", sphere, maxfev=100, constraints={"type": "ineq", "fun": lambda x: np.nan})
    assert (result.status, result.maxcv) == (9, np.inf)


def test_an_infinite_value_on_the_open_side_is_feasible():
    result = solve("python", sphere, maxfev=100, constraints={"type": "ineq", "fun": lambda x: np.inf})
    assert (result.success, result.maxcv) == (True, 0)


@both_methods
def test_the_size_of_the_violation_leads_to_a_tiny_feasible_set(method):
    ball = NonlinearConstraint(lambda x: ((x - 3) ** 2).sum(), 0, 1e-4)
    assert minimize(np.sum, [(-5, 5)] * 5, method=method, rng=0, maxfev=8000, constraints=ball).success


def test_equality_tol():
    line = LinearConstraint([1, 1], 2, 2)
    result = solve("njit", sphere, constraints=line, options={"equality_tol": 0.5})
    assert result.success and result.x == pytest.approx([0.75, 0.75], abs=1e-3)


def test_a_target_needs_a_feasible_point():
    result = solve("njit", sphere, x0=[0, 0], target=1.1, constraints=LinearConstraint([1, 0], 1))
    assert (result.status, result.maxcv) == (1, 0) and 1 <= result.fun <= 1.1


@every_driver
def test_kinds_of_constraints_side_by_side(driver):
    def run(driver, wrap):
        constraints = [
            {"type": "ineq", "fun": wrap(margins), "args": (1.0,)},
            NonlinearConstraint(lambda x: [x[1], x[0], 0], -np.inf, [4, 3, 1]),
            LinearConstraint([[0, 1], [1, 0]], [0.75, -4]),
        ]
        return solve(driver, sphere, maxfev=3000, constraints=constraints)

    result = run(driver, compiled)
    assert_same(result, run("python", lambda fun: fun))
    assert result.x == pytest.approx([1, 0.75], abs=1e-2)


def three_by_rows(x):
    return np.stack((x[:, 0] - 1, x[:, 1] - 0.5, 4 - x[:, 0]), axis=1)


def three_by_columns(x):
    return np.stack((x[0] - 1, x[1] - 0.5, 4 - x[0]))


@pytest.mark.parametrize("n_particles", [2, 3, 10])
@pytest.mark.parametrize(("wrap", "workers"), [(Recorder, 1), (Recorder, map), (compiled, 1), (compiled, pickling_map)])
@pytest.mark.parametrize(("driver", "fun"), [("rows", three_by_rows), ("columns", three_by_columns)])
def test_vectorised_constraints(driver, fun, wrap, workers, n_particles):
    keywords, fun = {"n_particles": n_particles, "maxfev": 300}, wrap(fun)
    pointwise = {"type": "ineq", "fun": lambda x: (x[0] - 1, x[1] - 0.5, 4 - x[0])}
    result = solve(driver, sphere, workers=workers, constraints={"type": "ineq", "fun": fun}, **keywords)
    assert_same(result, solve("python", sphere, constraints=pointwise, **keywords))
    assert wrap is compiled or all(batch.ndim == 2 for batch in fun.seen)


def test_linear_and_compiled_constraints_keep_python_out_of_the_loop(monkeypatch):
    monkeypatch.delattr(FastPath, "step")
    monkeypatch.delattr(Run, "receive")
    constraints = [LinearConstraint([1, 1], 3), {"type": "ineq", "fun": compiled(margins), "args": (2.0,)}]
    assert solve("njit", sphere, constraints=constraints).x == pytest.approx([2, 1], abs=1e-3)


def test_a_constraint_follows_the_objective_point_by_point():
    fun, matches = Recorder(sphere), []

    def constraint(x):
        if fun.seen:
            matches.append((x == fun.seen[-1]).all())
        x[:] = np.nan
        return 1.0

    assert minimize(fun, BOX, maxfev=100, constraints={"type": "ineq", "fun": constraint}).success
    assert matches == [True] * 100


def fails_near_the_origin(x):
    if x[0] * x[0] + x[1] * x[1] < 1e-3:
        raise CrashError
    return 1.0


@pytest.mark.parametrize("driver", ["python", "rows", "njit", "threads", "pickled"])
@pytest.mark.parametrize("fun", [fails_near_the_origin, compiled(fails_near_the_origin)])
def test_an_exception_in_a_constraint_carries_the_result(driver, fun):
    with pytest.raises(CrashError) as caught:
        solve(driver, sphere, constraints={"type": "ineq", "fun": fun})
    assert 1e-3 <= caught.value.partial_result.fun == sphere(caught.value.partial_result.x)


@pytest.mark.parametrize("wrap", [lambda fun: fun, numba.njit])
def test_a_constraint_whose_size_changes(wrap):
    constraint = NonlinearConstraint(wrap(lambda x: x[: 1 + (x[0] > 0)]), -9, 9)
    with pytest.raises(ValueError, match=r"constraints\[0\] must return"):
        solve("njit", sphere, constraints=constraint)


@pytest.mark.parametrize("name", ["pressure_vessel", "tension_spring", "welded_beam", "speed_reducer"])
def test_a_problem_brings_its_constraints_and_integers(name):
    problem = functions.get(name)
    results = [minimize(problem, rng=rng, maxfev=40_000) for rng in range(5)]
    assert all(result.success and (problem.constraints[0].fun(result.x) <= 0).all() for result in results)
    assert min(result.fun for result in results) == pytest.approx(problem.f_opt, rel=1e-4)
    spelled_out = {key: getattr(problem, key) for key in ("bounds", "constraints", "integrality", "choices")}
    expected = minimize(problem, rng=0, maxfev=500)
    assert_same(minimize(problem.__call__, rng=0, maxfev=500, **spelled_out), expected)
    assert_same(minimize(problem, rng=0, maxfev=500, **spelled_out), expected)

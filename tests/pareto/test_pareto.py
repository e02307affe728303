"""`pareto` as a user meets it."""

import itertools
from collections import namedtuple

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastpso
from fastpso import Choice, Integer, Optimizer, Real, functions, minimize, pareto

from .oracles import BOX, assert_same, behind_two_bowls, is_front, moocore, told, two_bowls

METHODS = ["auto", "smpso"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("maxfev", [1, 7, 333, 1500])
def test_the_invariants(method, maxfev):
    seen = []

    def fun(x):
        seen.append(x.copy())
        values, x[:] = two_bowls(x), np.nan
        return values

    front = pareto(fun, BOX, method=method, size=20, maxfev=maxfev, rng=0)
    assert front.nfev == len(seen) == maxfev and front.success
    assert np.min(seen) >= -2 and np.max(seen) <= 3
    assert 1 <= len(front.x) <= 20 and is_front(front.fun) and (np.diff(front.fun[:, 0]) > 0).all()
    assert front.outputs == list(map(two_bowls, front.x)) == list(map(tuple, front.fun))


def test_the_front_is_reached_spread_and_polished_at_its_ends():
    front = pareto(two_bowls, BOX, size=30, maxfev=3000, rng=0)
    assert front.fun.shape == (30, 2) and behind_two_bowls(front.fun).max() < 0.01
    assert np.diff(front.x.mean(axis=1)).max() < 0.12
    assert front.fun.min(axis=0).max() < 1e-9


def test_with_no_budget_it_stops_by_itself():
    front = pareto(functions.get("zdt1"), rng=0)
    assert front.status == 0 and front.nfev < 30_000
    assert moocore.hypervolume(front.fun, ref=[1.1, 1.1]) > 0.994 * (0.21 + 2 / 3)


@pytest.mark.parametrize("method", METHODS)
def test_patience_watches_the_whole_front(method):
    quick, slow = (pareto(functions.get("zdt2"), method=method, patience=20, tol=tol, rng=0) for tol in (0.1, 1e-5))
    assert quick.status == slow.status == 2 and quick.nfev < slow.nfev


@pytest.mark.parametrize("method", METHODS)
def test_units_and_signs_change_nothing(method):
    def restated(x):
        first, second = two_bowls(x)
        return -(2.0**200) * first, 2.0**-300 * second

    plain = pareto(two_bowls, BOX, method=method, maxfev=1000, rng=1)
    other = pareto(restated, BOX, goals=["max", "min"], method=method, maxfev=1000, rng=1, history=True)
    assert_array_equal(other.x, plain.x)
    assert_array_equal(other.fun, plain.fun * [-(2.0**200), 2.0**-300])
    assert other.history.best[-1] == other.fun[:, 0].max()


def on_rows(x):
    return np.column_stack([x[:, 0] * x[:, 0] + x[:, 1], (x[:, 0] - 1) * (x[:, 0] - 1) + x[:, 2]])


def on_point(x):
    return x[0] * x[0] + x[1], (x[0] - 1) * (x[0] - 1) + x[2]


@pytest.mark.parametrize("method", METHODS)
def test_every_way_to_evaluate_gives_the_same_run(method):
    keywords = {"method": method, "size": 15, "maxfev": 600, "rng": 3, "batch": 4}
    expected = pareto(on_point, BOX, **keywords)
    assert_same(pareto(njit(on_point), BOX, **keywords), expected)
    assert_same(pareto(on_rows, BOX, vectorized="rows", **keywords), expected)
    assert_same(pareto(on_point, BOX, vectorized=True, **keywords), expected)
    assert_same(pareto(on_point, BOX, workers=map, record=True, callback=lambda front: None, **keywords), expected)
    assert_same(told(Optimizer(BOX, goals=["min", "min"], **keywords), on_point), expected)


def test_threads_and_processes_give_the_same_run():
    problem, keywords = functions.get("dtlz2"), {"maxfev": 400, "rng": 3, "batch": 2}
    expected = pareto(problem, **keywords)
    assert_same(pareto(problem, workers=2, **keywords), expected)
    assert_same(pareto(lambda x: problem(x), problem.bounds, workers=2, **keywords), expected)


def amplifier(resistance, stages, device):
    gain = stages * np.log10(resistance) * {"bjt": 1.0, "fet": 0.6, "tube": 0.1}[device]
    return {"gain": gain, "power": stages * (3.0 if device == "bjt" else 1.0), "noise": resistance, "log": device}


def test_named_variables_of_every_kind_with_a_limit():
    bounds = {"resistance": Real(10, 1e6, log=True), "stages": Integer(1, 4), "device": Choice(["bjt", "tube", "fet"])}
    goals = {"gain": "max", "noise": (None, 1e4), "power": "min"}
    front = pareto(amplifier, bounds, goals=goals, maxfev=2000, rng=0, record=True)
    designs = [(x["device"], x["stages"]) for x in front.x]
    assert designs == [("bjt", 4), ("bjt", 3), ("fet", 4), ("fet", 3), ("fet", 2), ("fet", 1)]
    assert_allclose(front.fun[:, 0], [16, 12, 9.6, 7.2, 4.8, 2.4], rtol=1e-3)
    assert front.outputs == [amplifier(**x) for x in front.x] and front.maxcv == 0
    assert len(front.evaluations) == 2000
    assert set(front.evaluations["stage"]) == {"swarm", "descent", "resolution", "sweep"}


def test_a_discrete_front_is_found_whole_with_no_repeats():
    weights, worths = np.random.default_rng(0).integers(1, 50, (2, 12))
    seen = []

    def pack(x):
        seen.append(tuple(x))
        return weights @ x, -worths @ x

    front = pareto(pack, [Integer(0, 1)] * 12, maxfev=1500, rng=0)
    assert len(set(seen)) == len(seen) == 1500
    exact = moocore.filter_dominated(np.array([pack(np.array(x)) for x in itertools.product([0, 1], repeat=12)]))
    assert set(map(tuple, front.fun)) == set(map(tuple, exact))


@pytest.mark.parametrize("method", METHODS)
def test_a_small_space_is_searched_once(method):
    front = pareto(two_bowls, [Integer(-1, 2)] * 3, method=method, maxfev=1000, rng=0)
    assert front.nfev <= 64 and front.success and front.outputs == [(0, 3), (1, 2), (2, 1), (3, 0)]
    assert front.outputs == list(map(two_bowls, front.x))


@pytest.mark.parametrize("method", METHODS)
def test_feasible_beats_infeasible(method):
    front = pareto(two_bowls, BOX, constraints=LinearConstraint([1, 1, 1], 1.5), method=method, maxfev=3000, rng=0)
    assert front.x.sum(axis=1).min() >= 1.5 and front.maxcv == 0
    assert front.fun[0, 0] == pytest.approx(0.75, abs=1e-6 if method == "auto" else 0.1)


def test_a_hollow_front_along_an_equality():
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1)
    front = pareto(lambda x: x, [(0, 2)] * 2, constraints=circle, size=30, maxfev=3000, rng=0)
    angles = np.sort([0, *np.arctan2(*front.x.T), np.pi / 2])
    assert len(front.x) > 25 and abs((front.x**2).sum(axis=1) - 1).max() <= 1e-6 and np.diff(angles).max() < 0.3


def test_with_nothing_feasible_the_least_violation_is_reported():
    front = pareto(lambda x: (*two_bowls(x), x[0]), BOX, goals=["min", "min", (4, None)], maxfev=500, rng=0)
    assert not front.success and front.x[:, 0].tolist() == [3] and front.maxcv == 1
    assert "No feasible point" in front.message and "broken" in repr(front)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_design_with_no_value_in_one_goal_is_left_out(method, bad):
    def fun(x):
        first, second = two_bowls(x)
        return first, second if x[0] > 0.5 else bad

    front = pareto(fun, BOX, method=method, maxfev=2000, rng=0)
    assert len(front.x) > 20 and 0.5 < front.x[:, 0].min() < 0.6 and np.isfinite(front.fun).all()
    empty = pareto(lambda x: (x[0], bad), BOX, method=method, maxfev=300, rng=0)
    assert empty.x.shape == (0, 3) and empty.fun.shape == (0, 2) and not empty.success
    assert "No finite value" in repr(empty)


@pytest.mark.parametrize("wild", [1e300, 1.7e308])
def test_wild_values_break_nothing(wild):
    def fun(x):
        return (-np.inf, wild) if x[0] < -1.9 else (wild, -wild) if x[0] > 2.9 else two_bowls(x)

    front = pareto(fun, BOX, maxfev=2000, rng=0)
    assert front.fun[[0, -1]].tolist() == [[-np.inf, wild], [wild, -wild]]
    assert len(front.x) > 20 and np.median(behind_two_bowls(front.fun[1:-1])) < 0.05


@pytest.mark.parametrize("far_out", [(-1.0, 1e30), (-np.inf, 4.0)])
def test_a_design_far_out_does_not_blind_the_search(far_out):
    front = pareto(lambda x: far_out if x[0] < -1 else two_bowls(x), BOX, x0=[-2] * 3, size=30, maxfev=3000, rng=0)
    assert len(front.x) == 30 and behind_two_bowls(front.fun[1:]).max() < 0.01


@pytest.mark.parametrize("second", [lambda f: 7.0, lambda f: 0.0, lambda f: 3 * f + 1], ids=["7", "0", "agrees"])
def test_a_constant_goal_or_one_that_agrees_leaves_one_design(second):
    front = pareto(lambda x: (f := two_bowls(x)[1], second(f)), BOX, maxfev=500, rng=0)
    assert_allclose(front.x, [[1, 1, 1]], atol=1e-5)


def test_a_constant_third_goal_leaves_the_front_of_the_other_two():
    front = pareto(lambda x: (5.0, *two_bowls(x)), BOX, size=30, maxfev=3000, rng=0)
    assert len(front.x) == 30 and behind_two_bowls(front.fun[:, 1:]).max() < 0.01


def test_x0_is_evaluated_first_and_small_sizes_work():
    for size, expected in (2, [[0, 3], [3, 0]]), (3, [[0, 3], [0.75, 0.75], [3, 0]]):
        front = pareto(two_bowls, BOX, x0=[[0] * 3, [1] * 3, [0.5] * 3], size=size, maxfev=3)
        assert front.fun.tolist() == expected
    assert len(pareto(two_bowls, BOX, size=1, maxfev=200, rng=0).x) == 1


def test_fixed_variables():
    with pytest.warns(UserWarning, match="all variables are fixed"):
        assert pareto(two_bowls, [(1, 1)] * 3).fun.tolist() == [[3, 0]]


def test_open_goals_take_their_names_from_the_objective():
    pair = namedtuple("pair", "near far")
    front = pareto(lambda x: pair(*two_bowls(x)), BOX, maxfev=100, rng=0)
    assert list(front.to_pandas()) == ["near", "far", "x0", "x1", "x2"]


def test_an_exception_carries_the_front_of_all_evaluations_before_it():
    seen = []

    def fun(x):
        if len(seen) == 7:
            raise KeyboardInterrupt
        seen.append((x[0], -x[0]))
        return seen[-1]

    with pytest.raises(KeyboardInterrupt) as caught:
        pareto(fun, BOX, rng=0)
    assert caught.value.partial_result.outputs == sorted(seen)


def test_failures_can_be_skipped():
    def fun(x):
        if x[0] > 0.5:
            raise ArithmeticError("no convergence")
        return two_bowls(x)

    front = pareto(fun, BOX, on_error="skip", maxfev=300, rng=0)
    assert front.nfail > 0 and front.success and front.x[:, 0].max() <= 0.5


def changing(x):
    return (1.0, 2.0) if x[0] < 2 else (1.0, 2.0, 3.0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pareto(lambda x: x[0], BOX), "objective returns only one; for one goal, use fastpso.minimize"),
        (lambda: pareto(functions.get("sphere")), "sphere has only one"),
        (lambda: pareto(two_bowls, BOX, goals=["min", (0, 1)]), "two goals or more"),
        (lambda: pareto(changing, BOX, x0=[0, 0, 0], rng=0), "must return 2 values each time"),
        (lambda: pareto(functions.get("dtlz2"), goals=["min", "min"]), "goals must be a list of 3"),
        (lambda: pareto(two_bowls, BOX, size=0), "size"),
        (lambda: pareto(two_bowls, BOX, target=0), "a front has none"),
        (lambda: pareto(two_bowls, BOX, noisy=True), "noisy=True needs one goal"),
        (lambda: pareto(two_bowls, BOX, method="pso"), "'pso' is for one goal"),
        (lambda: pareto(two_bowls, BOX, options={"topology": "ring"}), "has no option 'topology'"),
        (lambda: minimize(functions.get("zdt1")), "fastpso.pareto"),
        (lambda: fastpso.study.run(["pso"], ["zdt1"], maxfev=10), "a study compares one value"),
        (lambda: Optimizer(BOX, size=5), "size is the size of a front"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()

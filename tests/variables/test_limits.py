import warnings

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from fastpso import Optimizer, Real, minimize, pareto
from fastpso._evaluation.constraints import parse
from fastpso._setup.goals import goals_of
from fastpso._setup.tolerance import equality_tolerances, warn_of_unknown_sizes
from fastpso._setup.variables import Variables

BOX = [(-3, 3)] * 2


def sphere(x):
    return (x**2).sum(axis=0)


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "ineq", "fun": lambda x: x[0] + x[1] >= 2},
        {"type": "eq", "fun": lambda x: x[0] + x[1] == 2},
        {"type": "ineq", "fun": lambda x: x >= 1},
        {"type": "ineq", "fun": lambda x: [x[0] - 1, x[1] >= 1]},
        NonlinearConstraint(lambda x: x[0] > 1, 0, np.inf),
    ],
)
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_comparison_is_refused(constraint, vectorized):
    with pytest.raises(TypeError, match=r"constraints\[0\] returns True or False.*x\[0\] \+ x\[1\] - 2"):
        minimize(sphere, BOX, constraints=constraint, vectorized=vectorized)


def test_limits_that_tell_true_from_false_still_serve():
    result = minimize(sphere, BOX, constraints=NonlinearConstraint(lambda x: x[0] > 1, 1, 1), maxfev=500, rng=0)
    assert result.success and result.x[0] > 1
    with pytest.warns(UserWarning, match="only False counts as met"):
        result = minimize(sphere, BOX, constraints=NonlinearConstraint(lambda x: x[0] < 1, -1, 0), maxfev=500, rng=0)
    assert result.success and result.x[0] >= 1


def test_an_output_whose_limits_hold_both_true_and_false_warns():
    with pytest.warns(UserWarning, match="both meet its limits"):
        minimize(lambda x: (x[0], x[0] > 1), BOX, goals=["min", (0, None)], maxfev=10)
    assert minimize(lambda x: (x[0], x[0] > 1), BOX, goals=["min", (1, None)], maxfev=300, rng=0).x[0] > 1


@pytest.mark.parametrize(
    "fun", [lambda x, a, b: x[0] - a - b, lambda x, *c: x[0] - c[0] - c[1], lambda x, c: x[0] - c[0] - c[1]]
)
def test_an_array_of_args_is_unpacked_unless_the_function_takes_it_whole(fun):
    constraint = parse({"type": "ineq", "fun": fun, "args": np.array([0.5, 2])}, "c", Variables(BOX), "point")
    assert constraint.function.fun(np.array([3.0, 0]), *constraint.function.args) == 0.5


def test_args_that_could_go_either_way_warn():
    item = {"type": "ineq", "fun": lambda x, a, b=1: x[0] - np.sum(a), "args": np.array([0.5, 2])}
    with pytest.warns(UserWarning, match="SciPy would unpack"):
        assert len(parse(item, "c", Variables(BOX), "point").function.args) == 1


@pytest.mark.parametrize(
    "item, kept",
    [
        (Bounds(0, 1, keep_feasible=True), [True, True]),
        (NonlinearConstraint(lambda x: x, 0, 1, keep_feasible=[False, True]), [False, True]),
        (NonlinearConstraint(lambda x: x, 0, 1), None),
    ],
)
def test_keep_feasible_is_read_for_each_value(item, kept):
    assert np.array_equal(parse(item, "c", Variables(BOX), "point").keep_feasible, kept)


def test_keep_feasible_is_for_inequalities():
    with pytest.warns(UserWarning, match="keep_feasible is ignored"):
        constraint = parse(LinearConstraint(np.eye(2), [0, 1], 1, keep_feasible=True), "c", Variables(BOX), "point")
    assert constraint.keep_feasible.tolist() == [True, False]


@pytest.mark.parametrize("switch", [[False, True], (True, False), np.array([False, True])])
def test_false_and_true_are_two_values(switch):
    assert {repr(point["v"]) for point in Optimizer({"v": switch}, method="pso", rng=0).ask()} == {"False", "True"}
    assert set(Optimizer([switch, (0, 1)], method="pso", rng=0).ask()[:, 0]) == {0, 1}


def test_bounds_of_a_matrix_get_a_hint():
    with pytest.raises(ValueError, match=r"reshape\(bounds, \(-1, 2\)\).*x.reshape\(2, 3\)"):
        minimize(sphere, np.zeros((2, 3, 2)))


@pytest.mark.parametrize("low, high", [(0.1 + 0.2, 0.3), (0.3, 0.1 + 0.2)])
def test_limits_that_differ_by_rounding_are_an_equality(low, high):
    by_goal = minimize(lambda x: (x @ x, x.sum()), BOX, goals=["min", (low, high)], maxfev=1000, rng=0)
    by_constraint = minimize(sphere, BOX, constraints=LinearConstraint([[1, 1]], low, high), maxfev=1000, rng=0)
    for result in by_goal, by_constraint:
        assert result.success and result.x == pytest.approx([0.15, 0.15], abs=1e-4)


def test_bounds_reversed_by_rounding_fix_the_variable():
    assert (Optimizer([(0.1 + 0.2, 0.3), Real(0.1 + 0.2, 0.3), (0, 1)]).ask()[:, :2] == 0.3).all()
    with pytest.raises(ValueError, match="low <= high"):
        Optimizer([(0.1 + 0.2, 0.3), (0.3 + 1e-12, 0.3)])


def test_a_goal_may_have_limits():
    goals = {"cost": ("min", None, 3), "gain": "max"}
    front = pareto(lambda x: {"cost": x[0], "gain": x[0] ** 0.5}, [(0, 9)], goals=goals, maxfev=600, rng=0)
    assert front.fun[:, 0].max() == pytest.approx(3, abs=0.01) and front.fun[:, 0].max() <= 3
    assert minimize(lambda x: x[0], BOX, goals=("max", None, 2), maxfev=500, rng=0).fun == pytest.approx(2)
    missed = minimize(lambda x: {"cost": x @ x + 4}, BOX, goals={"cost": ("min", None, 3)}, maxfev=300, rng=0)
    assert not missed.success and "at most 3" in repr(missed)


@pytest.mark.parametrize("goal", [("min", 3), ("min", (None, 3)), (None, 3, "min")])
def test_other_spellings_are_told_the_right_one(goal):
    with pytest.raises(ValueError, match=r'is written \("min", low, high\)'):
        Optimizer(BOX, goals={"cost": goal})


NANO = 1e-9


@pytest.mark.parametrize(
    "keywords",
    [
        {"goals": ["min", (47 * NANO, 47 * NANO)]},
        {"constraints": LinearConstraint([[1, 1]], 47 * NANO, 47 * NANO)},
        {"constraints": {"type": "eq", "fun": lambda x: x.sum() - 47 * NANO}},
        {"constraints": [LinearConstraint([[1, -1]], 0, 0), {"type": "eq", "fun": lambda x: x.sum() / 47e-9 - 1}]},
    ],
)
def test_a_tiny_equality_has_a_tiny_tolerance(keywords):
    def fun(x):
        value = (x[0] ** 2 + x[1] ** 2) / NANO**2
        return (value, x.sum()) if "goals" in keywords else value

    result = minimize(fun, [(NANO, 100 * NANO)] * 2, maxfev=2000, rng=0, **keywords)
    assert result.success and result.x.sum() / NANO == pytest.approx(47, rel=1e-5)
    assert result.x / NANO == pytest.approx([23.5, 23.5], rel=1e-3)


def test_tolerances():
    limits = np.array([0, 0, 0, 47e-9, 47e-9, 0.002, 5e6, 0.1 + 0.2 - 0.3, 3e-15])
    sizes = np.array([0, 1e-7, 2**-52, 0, 3, 0, 0, 0, 0])
    expected = [1e-6, 1e-13, 1e-6, 47e-15, 1e-6, 1e-6, 1e-6, 1e-6, 3e-21]
    assert equality_tolerances(1e-6, limits, limits, sizes) == pytest.approx(expected, rel=1e-12, abs=0)
    assert (equality_tolerances(1e-12, limits, limits, sizes) == 1e-12).all()
    assert not equality_tolerances(1e-6, limits, limits + 1, sizes).any()


def test_an_ordinary_equality_that_is_tiny_at_one_point_keeps_its_tolerance():
    calls = []
    item = {"type": "eq", "fun": lambda x: calls.append(x) or x[0] - calls[0][0] + 1e-9}
    assert parse(item, "c", Variables(BOX), "point").sizes[0] > 1 and len(calls) == 2


def test_an_output_that_must_be_zero_beside_tiny_variables_warns():
    goals, tiny = goals_of({"cost": "min", "gap": (0, 0)}), np.array([[NANO, 100 * NANO], [0, 1]])
    with pytest.warns(UserWarning, match="'gap' counts as zero within 1e-06"):
        warn_of_unknown_sizes(1e-6, goals, tiny)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warn_of_unknown_sizes(1e-12, goals, tiny)
        warn_of_unknown_sizes(1e-6, goals, np.array(BOX))

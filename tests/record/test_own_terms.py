"""Names, scales, choices and goals, as a user states them."""

import math
from collections import Counter, namedtuple

import numpy as np
import pytest
from numba import njit
from scipy.optimize import LinearConstraint

from fastpso import Choice, Integer, Optimizer, Real, minimize

BOUNDS = {"R": Real(10, 1e6, log=True), "n": Integer(1, 4), "device": Choice(["bjt", "fet"])}
GOALS = {"gain": "max", "power": (None, 0.5)}
Outputs = namedtuple("Outputs", "gain power")


def amplifier(R, n, device):
    """With power at most 0.5 the best is a bjt with n = 4 and R = 800, whose gain is 0.8."""
    return {"gain": {"bjt": 40, "fet": 25}[device] * n**2 / R, "power": 100 * n / R, "log": f"{device}.log"}


def test_a_design_in_its_own_terms():
    result = minimize(amplifier, BOUNDS, goals=GOALS, maxfev=600, history=True, rng=0)
    assert result.x == {"R": pytest.approx(800, rel=1e-3), "n": 4, "device": "bjt"}
    assert [type(value) for value in result.x.values()] == [float, int, str]
    assert result.outputs == amplifier(**result.x) and result.fun == result.outputs["gain"] == result.history.best[-1]
    assert "(at most 0.5)" in repr(result) and "n (upper)" in repr(result)


@pytest.mark.parametrize(
    ("wrap", "goals"),
    [
        (lambda *values: values, [*GOALS.values()]),
        (lambda *values: np.array(values), [*GOALS.values()]),
        (Outputs, GOALS),
    ],
)
def test_each_form_of_outputs_gives_the_same_run(wrap, goals):
    expected = minimize(amplifier, BOUNDS, goals=GOALS, maxfev=25, rng=0)
    result = minimize(lambda **x: wrap(*[*amplifier(**x).values()][:2]), BOUNDS, goals=goals, maxfev=25, rng=0)
    assert (result.x, result.fun, list(result.outputs)) == (expected.x, expected.fun, [*expected.outputs.values()][:2])


def test_a_log_scale_finds_what_is_tiny():
    bounds = {name: Real(1e-12, 1e-5, log=True) for name in ("a", "b")}
    result = minimize(lambda a, b: math.log(a / 3e-11) ** 2 + math.log(b / 2e-9) ** 2, bounds, maxfev=300, rng=0)
    assert result.x == pytest.approx({"a": 3e-11, "b": 2e-9}, rel=1e-3, abs=0)


def test_no_decade_and_no_choice_is_favoured():
    bounds = {"R": Real(1, 1e4, log=True), "n": Integer(10, 99_999, log=True), "kind": Choice(list("abcd"))}
    points = Optimizer(bounds, method="pso", n_particles=4000, rng=0).ask()
    for share in lambda x: int(math.log10(x["R"])), lambda x: len(str(x["n"])), lambda x: x["kind"]:
        assert list(Counter(map(share, points)).values()) == pytest.approx([1000] * 4, abs=110)


def test_choices_are_the_very_objects_and_args_come_first():
    shapes = [[1], [1, 2, 3], None, np.zeros(2)]
    start = {"shape": shapes[3], "t": 0.25}
    bounds = {"shape": Choice(shapes), "t": (0, 1)}
    result = minimize(
        lambda k, shape, t: k * np.size(shape) - t, bounds, (2,), goals="max", x0=start, maxfev=60, rng=0
    )
    assert result.x["shape"] is shapes[1] and result.fun == 6


def test_a_target_has_the_users_sign():
    result = minimize(lambda x: -abs(x[0] - 30) + 5, [Real(1, 1e3, log=True)], goals="max", target=4, rng=0)
    assert result.status == 1 and 4 <= result.fun <= 5 and isinstance(result.x, np.ndarray)


def test_constraints_see_true_values_by_name():
    bounds = {"b": Real(1, 100, log=True), "a": (0, 10)}
    rules = [LinearConstraint([[1, 2]], ub=20), {"type": "ineq", "fun": lambda a, b: 3 - a}]
    result = minimize(lambda a, b: a * b, bounds, goals="max", constraints=rules, maxfev=1000, rng=0)
    assert result.x == pytest.approx({"a": 3, "b": 14}, rel=1e-3)


def test_a_compiled_objective_stays_compiled():
    def plain(R, n):
        return 40 * n * n / R, 100 * n / R

    call = {"bounds": {"n": BOUNDS["n"], "R": BOUNDS["R"]}, "goals": [*GOALS.values()], "maxfev": 260, "rng": 0}
    expected, result = minimize(plain, **call, record=True), minimize(njit(plain), **call, record=True)
    assert result.evaluator.startswith("compiled") and expected.evaluator.startswith("called from Python")
    assert (result.x, result.fun, tuple(result.outputs)) == (expected.x, expected.fun, expected.outputs)
    for column in "R", "n", "fun0", "fun1", "feasible", "stage":
        assert result.evaluations[column] == expected.evaluations[column]


def test_a_wide_linear_range_gets_a_hint():
    messages = [
        minimize(lambda C: C, {"C": variable}, maxfev=20).message
        for variable in ((1e-12, 1e-5), Real(1e-12, 1e-5, log=True), (0, 1e9), (1e-3, 1))
    ]
    assert ["log=True" in message for message in messages] == [True, False, False, False]


@pytest.mark.parametrize("on_error", ["raise", "skip"])
@pytest.mark.parametrize(
    ("change", "words", "most_calls"),
    [
        ({"bounds": {**BOUNDS, "L": (0, 1)}}, "'L'", 0),
        ({"bounds": {"R": (1, 2), "n": (1, 2)}}, "device", 0),
        ({"bounds": {**BOUNDS, "device": ["bjt", "fet"]}}, "device", 0),
        ({"goals": {"gian": "max"}}, "'gian'.*gain", 1),
        ({"goals": None}, "goals", 1),
        ({"goals": {"gain": "max", "log": (0, 1)}}, "'log'.*number", 1),
        ({"goals": {"gain": "max", "power": "min"}}, "pareto", 0),
        ({"goals": {"gain": "largest"}}, "gain", 0),
        ({"goals": {"gain": "max", "power": (1, 0)}}, "power", 0),
        ({"maximize": True}, 'goals="max"', 0),
        ({"x0": {"R": 100, "n": 1, "device": "tube"}}, "device", 0),
        ({"x0": {"R": 100, "n": 1}}, "device", 0),
        ({"record": 3}, "record", 0),
    ],
)
def test_bad_input_is_refused_by_name(change, words, most_calls, on_error):
    calls = []

    def counted(R, n, device):
        calls.append(R)
        return amplifier(R, n, device)

    with pytest.raises((TypeError, ValueError), match=words):
        minimize(counted, **{"bounds": BOUNDS, "goals": GOALS, "maxfev": 99, "on_error": on_error, **change})
    assert len(calls) <= most_calls


@pytest.mark.parametrize(
    ("make", "words"), [(lambda: Real(-1, 1, log=True), "touches zero"), (lambda: Choice([]), "at least one value")]
)
def test_a_bad_variable_is_refused_where_it_is_made(make, words):
    with pytest.raises(ValueError, match=words):
        make()

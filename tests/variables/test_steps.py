import math
import pickle
from decimal import Decimal

import numpy as np
import pytest

from fastpso import Choice, Integer, Optimizer, Real, minimize
from fastpso._setup.variables import Variables


def values_of(variable):
    variables = Variables({"v": variable})
    rows = np.linspace(variables.low, variables.high, 20_001)
    return np.unique(variables.decode(rows)).tolist()


@pytest.mark.parametrize(
    "variable, expected",
    [
        (Real(0, 0.7, step=0.1), [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        (Real(-0.3, 0.35, step=0.3), [-0.3, 0, 0.3]),
        (Real(0, 0.9, step=0.1 + 0.2), [0, 0.3, 0.6, 0.9]),
        (Real(0, 1, step=1 / 3), [0, 1 / 3, 2 / 3, 1]),
        (Real(0, 0.3, step=np.float32(0.1)), [0, 0.1, 0.2, 0.3]),
        (Real(0, math.pi, step=math.pi / 2), [0, math.pi / 2, math.pi]),
        (Real(1e-12, 4.3e-12, step=1.1e-12), [1e-12, 2.1e-12, 3.2e-12, 4.3e-12]),
        (Real(1, 2, step=5), [1]),
        (Real(0.1, 1.1, step=0.5, log=True), [0.1, 0.6, 1.1]),
        (Real(-1.1, -0.1, step=0.5, log=True), [-1.1, -0.6, -0.1]),
        (Integer(3, 14, step=5), [3, 8, 13]),
        (Integer(0.5, 5, step=2), [1, 3, 5]),
    ],
)
def test_values(variable, expected):
    assert values_of(variable) == expected


def test_values_are_the_typed_ones_for_any_decimals():
    rng = np.random.default_rng(0)
    for _ in range(100):
        power = int(rng.integers(-15, 4))
        low, step = (Decimal(int(rng.integers(*span))).scaleb(power) for span in ((-9999, 9999), (1, 999)))
        typed = [float(low + k * step) for k in range(int(rng.integers(2, 60)))]
        assert values_of(Real(float(low), typed[-1], step=float(step))) == typed


def test_a_log_scale_gives_each_decade_its_share():
    variables = Variables([Real(1, 10_000, step=0.05, log=True)])
    values = variables.decode(np.linspace(variables.low, variables.high, 4000))
    assert np.histogram(values, [1, 10, 100, 1000, 10_000])[0] == pytest.approx([1000] * 4, rel=0.03)


@pytest.mark.parametrize("method", ["auto", "pso"])
def test_a_run_sees_only_steps(method):
    seen = []

    def fun(w, n, fine):
        seen.append((w, n, fine))
        return (w - 0.33) ** 2 + (n - 41) ** 2 + (fine - 123.4) ** 2

    bounds = {"w": Real(0, 1, step=0.1), "n": Integer(0, 100, step=5), "fine": Real(0, 1000, step=1e-6)}
    result = minimize(fun, bounds, x0={"w": 0.1 + 0.6, "n": 5, "fine": 0.000003}, method=method, maxfev=3000, rng=0)
    assert seen[0] == (0.7, 5, 3e-6) and (result.x["w"], result.x["n"]) == (0.3, 40)
    assert all(w == round(w, 1) and type(n) is int and n % 5 == 0 and fine == round(fine, 6) for w, n, fine in seen)


def test_a_small_space_of_steps_is_used_up():
    result = minimize(lambda x: -x.sum(), [Real(0, 1, step=0.25), Integer(2, 8, step=3)], maxfev=100, rng=0)
    assert (result.nfev, result.x.tolist()) == (15, [1, 8])


def test_start_bounds_hold_steps():
    options = {"start_bounds": [(0.25, 0.5)]}
    points = Optimizer([Real(0, 1, step=0.1)], method="pso", options=options, rng=0).ask()
    assert set(points.ravel()) == {0.3, 0.4, 0.5}


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: Real(0, 1, step=0), "positive, finite step"),
        (lambda: Real(0, 1, step=math.inf), "positive, finite step"),
        (lambda: Real(0, 1, step="0.1"), "step must be a number"),
        (lambda: Integer(0, 9, step=1.5), "whole step"),
        (lambda: Optimizer([Real(0, 1, step=1e-17)]), "larger step"),
        (lambda: Optimizer([Real(0, 1, step=0.25)], x0=[0.3]), "the nearest value is 0.25"),
        (lambda: Optimizer({"w": Choice([0.1, 0.2, 0.3])}, x0={"w": 0.2001}), "not among its choices"),
        (lambda: Optimizer({"w": Choice([1e-15, 1e-14, 1])}, x0={"w": 2e-15}), "not among its choices"),
        (lambda: Optimizer({"n": Choice([10**10, 10**10 + 5])}, x0={"n": 10**10 + 1}), "not among its choices"),
    ],
)
def test_refusals(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()


@pytest.mark.parametrize(
    "values, typed, place",
    [
        (np.arange(0.1, 1.05, 0.1), 0.3, 2),
        (np.arange(-1, 1, 0.1), 0, 10),
        (np.arange(-1, 1, 0.1), 0.9, 19),
        (np.float32([0.1, 0.3]), 0.3, 1),
    ],
)
def test_x0_may_differ_from_a_choice_by_rounding(values, typed, place):
    assert float(values[place]) != typed
    assert Optimizer({"w": Choice(values)}, x0={"w": typed}, rng=0).ask()[0]["w"] == values[place]


def test_a_step_is_printed_only_if_there_is_one():
    assert repr(Real(0, 1)) == "Real(low=0, high=1, log=False)"
    assert repr(pickle.loads(pickle.dumps(Integer(0, 8, step=2)))) == "Integer(low=0, high=8, log=False, step=2)"

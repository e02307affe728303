"""Widening as a user meets it: the same run, and a line that says how it was made."""

import collections

import numba
import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from benchmarks._simulations import motor_pid
from fastpso import Integer, Real, minimize
from fastpso._evaluation import compiled_functions

GAINS = [(0, 300), (0, 300), (0, 30)]
Response = collections.namedtuple("Response", "error effort")


def both_ways(monkeypatch, *args, **keywords):
    wide = minimize(*args, rng=0, **keywords)
    monkeypatch.setenv("FASTPSO_LANES", "1")
    single = minimize(*args, rng=0, **keywords)
    assert "points at a time" in wide.evaluator
    assert "one point at a time: FASTPSO_LANES is 1" in single.evaluator
    np.testing.assert_equal((wide.x, wide.fun, wide.nfev), (single.x, single.fun, single.nfev))
    return wide


@pytest.mark.parametrize(("method", "workers"), [("pso", 1), ("pso", 2), ("auto", 1)])
def test_the_run_is_the_same(widen_at_once, monkeypatch, method, workers):
    result = both_ways(monkeypatch, motor_pid, GAINS, method=method, workers=workers, maxfev=2000)
    assert result.fun == motor_pid(result.x)


def lag(gain, stages, steps=500):
    level, error, effort = 0.0, 0.0, 0.0
    for _ in range(steps):
        push = min(gain * (1 - level), 2.0)
        level += (push - level) / (10 * stages)
        error, effort = error + abs(1 - level), effort + push * push
    return Response(error, effort)


@pytest.mark.parametrize("jit", [True, "fast"])
def test_names_and_outputs(widen_at_once, monkeypatch, jit):
    variables = {"gain": Real(0.1, 100, log=True), "stages": Integer(1, 4)}
    goals = {"error": "min", "effort": (None, 400)}
    fun = numba.njit(lag) if jit is True else lag  # a plain function would be traced
    result = both_ways(monkeypatch, fun, variables, goals=goals, jit=jit, method="pso", maxfev=2000)
    assert result.outputs == pytest.approx(lag(**result.x), rel=1e-12, abs=0)


def test_a_constraint_is_widened_too(widen_at_once, monkeypatch):
    limit = numba.njit(lambda gains: motor_pid(gains / 2))
    both_ways(monkeypatch, motor_pid, GAINS, constraints=NonlinearConstraint(limit, 0, 0.05), method="pso", maxfev=800)
    assert compiled_functions._widening(limit, numba.typeof(()), (), False).wide.together == 16


@numba.njit
def unstable(gains):
    cost = motor_pid(gains)
    if int(1e7 * cost) % 50 == 0:
        raise FloatingPointError("now and then")
    return cost


def test_failures_are_those_of_single_points(widen_at_once, monkeypatch):
    def outcomes():
        with pytest.raises(FloatingPointError) as caught:
            minimize(unstable, GAINS, method="pso", rng=3)
        stopped = caught.value.partial_result
        skipping = minimize(unstable, GAINS, method="pso", maxfev=2000, on_error="skip", rng=3)
        return stopped.nfev, stopped.fun, skipping.nfail, skipping.fun

    wide = outcomes()
    monkeypatch.setenv("FASTPSO_LANES", "1")
    assert wide == outcomes()
    assert wide[0] > 1 and wide[2] > 1


def test_a_named_function_keeps_its_own_rule_for_division_by_zero():
    with pytest.raises(ZeroDivisionError):
        minimize(numba.njit(lambda gain: 1 / gain), {"gain": (0, 1)}, x0={"gain": 0.0}, maxfev=100)


def test_time_from_all_runs_counts_and_none_is_spent_just_before_maxtime():
    fun = numba.njit(motor_pid.py_func)
    assert "not yet run long enough" in minimize(fun, GAINS, maxfev=5).evaluator
    tally = compiled_functions._widening(fun, numba.typeof(()), (), False).tally
    assert tally.seconds > 0
    tally.seconds = 100.0
    assert "not yet run long enough" in minimize(fun, GAINS, maxfev=100, maxtime=0.5).evaluator
    assert "points at a time" in minimize(fun, GAINS, method="pso", maxfev=400).evaluator


def test_a_short_script_does_not_import_the_pass(python):
    script = """
        import sys, numba, fastpso
        fastpso.minimize(numba.njit(lambda x: x[0] ** 2), [(-1, 1)], method="pso", maxfev=1000)
        print([name for name in sys.modules if "._wide" in name])
    """
    assert python.run(python.script(script)) == "[]\n"

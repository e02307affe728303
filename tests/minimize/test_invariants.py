"""What holds for every method and every driver. FASTPSO_EXAMPLES=20 draws twenty times as many runs."""

import math
import os
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, example, given, settings
from hypothesis import strategies as st

from fastpso import METHODS, Optimizer, minimize
from tests.minimize.drivers import CrashError, Recorder, assert_same, finish, solve
from tests.minimize.scenarios import HUGE, Scenario, landscape, mixed_methods, named_methods, scenarios

pytestmark = pytest.mark.filterwarnings("error", "ignore:all variables are fixed", "ignore:.*`register_random`")

any_method = st.one_of(st.just("auto"), named_methods, mixed_methods())
PLAIN = {"integrality": (False,), "choices": {}, "x0": None, "rng": 0}


def examples(count):
    count *= int(os.environ.get("FASTPSO_EXAMPLES", 1))
    return settings(
        max_examples=count, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


def recorded_run(scenario, **keywords):
    """The result, the objective's recorder, and the points that a constraint function saw."""
    fun, probes = Recorder(landscape), []

    def record(constraint):
        return lambda x, *args: probes.append(x.copy()) or constraint(x, *args)

    try:
        keywords |= {"constraints": scenario.constraints(record), **scenario.keywords}
        return minimize(fun, scenario.bounds, scenario.args, **keywords), fun, probes
    except ValueError as error:
        refusals = ("to form a pair", "unable to move both ways")
        assume(fun.seen or not any(words in str(error) for words in refusals))
        raise


def assert_allowed(points, scenario):
    low, high = np.array(scenario.bounds).T
    assert ((low <= points) & (points <= high)).all()
    whole = points[:, np.array(scenario.keywords["integrality"])]
    assert (whole == np.round(whole)).all()
    for index, values in scenario.keywords["choices"].items():
        assert np.isin(points[:, index], values).all()


def violations(points, constraint):
    """The largest and the summed distance of each point from what the constraint allows."""
    if not constraint:
        return np.zeros(len(points)), np.zeros(len(points))
    if isinstance(constraint, dict):
        measures, low, high = [constraint["fun"](x, *constraint["args"]) for x in points], 0, np.inf
    else:
        measure = getattr(constraint, "fun", None) or (lambda x: x[:1])
        measures, low, high = [measure(x) for x in points], np.array(constraint.lb), np.array(constraint.ub)
    excess = np.maximum(np.maximum(low - np.array(measures), np.array(measures) - high), 0)
    excess[np.isnan(excess)] = np.inf
    return excess.max(axis=1), np.maximum(excess - 1e-6 * (low == high), 0).sum(axis=1)


def count_of(scenario):
    """How many points the box holds, where they are few."""

    def values(k, low, high):
        if k in scenario.keywords["choices"]:
            return len(set(scenario.keywords["choices"][k]))
        if scenario.keywords["integrality"][k]:
            return math.floor(high) - math.ceil(low) + 1
        return 1 if low == high else 2 if high == np.nextafter(low, np.inf) else math.inf

    return math.prod(values(k, *pair) for k, pair in enumerate(scenario.bounds))


def check(scenario):
    result, fun, probes = recorded_run(scenario, history=True)
    points, keywords = fun.points, scenario.keywords
    assert_allowed(np.vstack([points, *probes, result.x, result.population]), scenario)
    assert result.nfev == len(points) <= keywords.get("maxfev", np.inf)
    if "maxiter" not in keywords and "All variables" not in result.message:
        assert result.nfev == keywords["maxfev"] or len(np.unique(points, axis=0)) == count_of(scenario)
    if keywords["x0"] is not None:
        assert points[0].tolist() == list(keywords["x0"])

    np.testing.assert_equal(landscape(result.x, *scenario.args), result.fun)
    values = np.array([landscape(x, *scenario.args) for x in points])
    largest, summed = violations(np.vstack([points, result.x]), scenario.constraints())
    feasible = (summed[:-1] == 0) & ~np.isnan(values)
    assert result.success == (values[feasible] < np.inf).any()
    if feasible.any():
        assert summed[-1] == 0 and result.fun == values[feasible].min()
    elif not np.isnan(values).all():
        assert not np.isnan(result.fun) and summed[-1] == pytest.approx(summed[:-1][~np.isnan(values)].min())
    assert result.get("maxcv", 0) == largest[-1]
    assert (result.history.nfev[-1], len(result.history.best)) == (result.nfev, result.nit + 1)
    np.testing.assert_equal(result.history.best[-1], result.fun)

    del result["history"]
    compiled = minimize(landscape, scenario.bounds, scenario.args, constraints=scenario.constraints(), **keywords)
    assert_same(compiled, result)


@pytest.mark.parametrize("name", METHODS)
@examples(5)
@given(data=st.data())
def test_each_named_method(name, data):
    check(data.draw(scenarios(st.just(name))))


@examples(150)
@given(scenarios(st.just("auto")))
@example(Scenario([(-5, 5)], HUGE, "compiled", {**PLAIN, "n_particles": 7, "maxfev": 700}))
def test_the_default_method(scenario):
    check(scenario)


@examples(200)
@given(scenarios(mixed_methods()))
def test_any_combination_of_parts(scenario):
    check(scenario)


@examples(100)
@given(scenarios(any_method), st.sampled_from(["rows", "columns", "executor", "ask_tell", "threads"]), st.booleans())
def test_the_driver_and_a_callback_change_nothing(scenario, driver, watched):
    expected, _, _ = recorded_run(scenario, history="full")
    keywords = {"constraints": scenario.constraints(), "history": "full", **scenario.keywords}
    keywords["callback"] = (lambda result: None) if watched else None
    if driver == "threads":
        result = minimize(landscape, scenario.bounds, scenario.args, workers=3, **keywords)
    else:
        result = solve(driver, lambda x, *args: landscape(x.copy(), *args), scenario.bounds, scenario.args, **keywords)
    assert_same(result, expected)


@examples(80)
@given(scenarios(any_method), st.floats(0, 1), st.booleans())
def test_a_run_resumes_from_any_evaluation(scenario, share, by_load):
    expected, undisturbed, _ = recorded_run(scenario, history=True)
    crash_at = max(round(share * expected.nfev), 1)
    with tempfile.TemporaryDirectory() as folder:
        path, constraints = Path(folder, "run.npz"), scenario.constraints()
        keywords = {"constraints": constraints, "history": True, "checkpoint": path, **scenario.keywords}
        with pytest.raises(CrashError) as caught, mock.patch.dict(os.environ, CRASH_AT=str(crash_at)):
            minimize(Recorder(landscape), scenario.bounds, scenario.args, **keywords)
        assert caught.value.partial_result.nfev == crash_at - 1
        rest = Recorder(landscape)
        if by_load:
            result = finish(Optimizer.load(path, constraints=constraints), rest, scenario.args)
        else:
            result = minimize(rest, scenario.bounds, scenario.args, **keywords)
    assert_same(result, expected)
    np.testing.assert_array_equal(rest.points, undisturbed.points[crash_at - 1 :])

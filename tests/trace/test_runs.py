"""`jit=True` through the entry points, and the checks that stand between a fast way and a wrong answer."""

import collections
import functools
import math
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import NonlinearConstraint

import fastpso
from fastpso import Choice, Integer, Order, Real, minimize
from fastpso._evaluation import checked_functions
from fastpso._trace import tape
from fastpso.compat import pyswarm, pyswarms

BOX = [(-2, 2)] * 2
SHORT = {"method": "pso", "maxfev": 600, "rng": 0}
Outputs = collections.namedtuple("Outputs", "cost size")


def bowl(x, centre=0.5):
    total = 0.0
    for value in x:
        total += (value - centre) * (value - centre) if value > -1 else 9
    return total


def same_as_plain(*args, entry=minimize, **keywords):
    """These functions use only arithmetic, whose bits are Python's."""
    fast, plain = entry(*args, jit=True, **keywords), entry(*args, **keywords)
    assert "traced" in fast.evaluator and "jit=True" in plain.evaluator
    np.testing.assert_equal((fast.x, fast.fun, fast.nfev), (plain.x, plain.fun, plain.nfev))
    return fast, plain


class Fitter:
    def __call__(self, x, frame, weights):
        return ((frame["y"] - x[0] * frame["t"] - x[1]) ** 2).values.sum() * weights["all"]


@pytest.mark.parametrize("method", ["pso", "auto"])
def test_any_callable_with_any_data(method):
    data = pd.DataFrame({"t": [0.0, 1, 2], "y": [1.0, 2, 2]}), {"all": 2}
    for fun, args in (bowl, ()), (functools.partial(bowl, centre=1), ()), (Fitter(), data), (np.sum, ()):
        same_as_plain(fun, BOX, args, **SHORT | {"method": method})


def test_names_goals_constraints_and_a_record():
    def design(width, count, steel, route):
        cost = width * count * {"soft": 1, "hard": 1.5}[steel] + [3, 1, 2][route[0]]
        return {"note": "text", "strength": width * width * count, "cost": cost, "curve": np.arange(3) * width}

    variables = {
        "width": Real(1, 9),
        "count": Integer(1, 5),
        "steel": Choice(["soft", "hard"]),
        "route": Order([0, 1, 2]),
    }
    limit = NonlinearConstraint(lambda width, count, **_: width + count, 0, 7)
    goals = {"cost": "min", "strength": (20, None)}
    fast, plain = same_as_plain(design, variables, goals=goals, constraints=limit, record=True, **SHORT)
    assert "Python" not in fast.evaluator
    np.testing.assert_equal(fast.outputs, plain.outputs)
    np.testing.assert_equal(fast.evaluations["strength"], plain.evaluations["strength"])


@pytest.mark.parametrize("wrap", [tuple, list, Outputs._make, np.array])
def test_several_outputs(wrap):
    fast, plain = same_as_plain(lambda x: wrap([bowl(x), x[0] > 0]), BOX, goals=["min", (1, None)], **SHORT)
    assert type(fast.outputs) is type(plain.outputs) and list(fast.outputs) == list(plain.outputs)


def test_fits_and_fronts():
    t = np.arange(6.0)
    same_as_plain(lambda x: x[0] * t + x[1] * x[1] - t, BOX, entry=fastpso.least_squares, maxfev=300, rng=0)
    fronts = [fastpso.pareto(lambda x: (bowl(x), bowl(x, 1)), BOX, maxfev=600, rng=0, jit=jit) for jit in (True, False)]
    np.testing.assert_equal(fronts[0].x, fronts[1].x)


def test_vectorised_functions():
    same_as_plain(lambda points: np.array([bowl(x) for x in points]), BOX, vectorized="rows", **SHORT)
    same_as_plain(lambda x: np.where(x[0] > 0, x[0] * x[1], 2.0), BOX, vectorized=True, **SHORT)
    with pytest.raises(TypeError, match="depends on the others in its batch"):
        minimize(functools.partial(lambda x: x[:, 0] - x.mean()), BOX, vectorized="rows", jit=True)


def rugged(x):
    if round(x[0] * 2) == 1:
        return float(np.linalg.eigvals(np.diag(x))[0])
    return np.tanh(x[0]) ** 2 + math.exp(math.sin(9 * x[1])) + np.ones(int(x[1] + 3)).sum()


def test_a_value_depends_on_nothing_but_its_point(tmp_path):
    run = functools.partial(minimize, rugged, BOX, jit=True, **SHORT, record=True)
    whole = run()
    assert "left the trace" in whole.evaluator and "eigvals" in whole.evaluator
    run(checkpoint=tmp_path / "run.npz", callback=lambda result: result.nit == 5)
    for other in run(workers=2), run(checkpoint=tmp_path / "run.npz"), run(on_error="skip"):
        np.testing.assert_equal(other.evaluations["fun"], whole.evaluations["fun"])
    points = np.column_stack([whole.evaluations["x0"], whole.evaluations["x1"]])[:7]
    alone = run(x0=points[::-1], n_particles=7, maxfev=7)
    np.testing.assert_equal(alone.evaluations["fun"][::-1], whole.evaluations["fun"][:7])


def test_a_point_that_raises_does_so_as_in_python():
    caught = []
    for jit in True, False:
        with pytest.raises(ValueError, match="math domain error|nonnegative") as error:
            minimize(lambda x: math.sqrt(x[0] + 1.9), BOX, jit=jit, **SHORT)
        caught.append(error.value.partial_result.nfev)
    assert caught[0] == caught[1]
    assert minimize(lambda x: math.sqrt(x[0] + 1), BOX, jit=True, on_error="skip", **SHORT).nfail > 0


def _whole_zeros(x):
    y = [0] * 2
    y[0] = x[0]
    return (y[0] - 0.5) ** 2


def _caught(x):
    try:
        return math.sqrt(x[0] - 0.5)
    except Exception:
        return 1e6


N, LARGE = 2, 2 * 10**15
MISCOMPILED = _whole_zeros, _caught, lambda x: (x[0] - 50 * 10**-N) ** 2, lambda x: abs(x[0] - 2e30 / (LARGE * LARGE))


@pytest.mark.parametrize("fun", MISCOMPILED)
def test_what_numba_gets_wrong(fun):
    result = minimize(fun, [(0, 0.9)], jit=True, **SHORT)
    assert result.x[0] == pytest.approx(0.5, abs=0.01) and result.fun == fun(result.x)


def _step(level, target):
    return level + 0.1 * (target - level)


def _long_loop(x):
    level = 0.0
    for _ in range(200):
        level = _step(level, x[0])
    return (level - 1) ** 2


def test_a_loop_too_long_to_trace_goes_to_numba_with_its_helpers_and_is_checked(monkeypatch):
    monkeypatch.setattr(tape, "LONGEST", 1)
    result = minimize(_long_loop, BOX, jit=True, **SHORT)
    assert result.evaluator.startswith("compiled") and result.fun == _long_loop(result.x)
    with pytest.warns(UserWarning, match="gave 0.25 where the plain function gives"):
        result = minimize(_whole_zeros, [(0, 0.9)], jit=True, **SHORT)
    assert result.fun < 1e-4


@pytest.mark.parametrize("when", ["now and then", "at the answer"])
def test_data_that_change_during_the_run_are_noticed(monkeypatch, when):
    settings = {"centre": 0.5}
    monkeypatch.setattr(checked_functions, "_SECONDS_BETWEEN_CHECKS", -1e9 if when == "now and then" else 1e9)

    def fun(x):
        return bowl(x, settings["centre"])

    with pytest.warns(UserWarning, match="where the plain function gives") as caught:
        result = minimize(
            fun, BOX, jit=True, callback=lambda r: settings.update(centre=1.5), **SHORT | {"maxfev": 2000}
        )
    assert len(caught) == 1 and result.fun == fun(result.x) and "other values" in result.evaluator
    assert result.population_energies.tolist() == list(map(fun, result.population))
    assert (result.fun < 1e-3) == (when == "now and then")


def test_intervals_check_the_fast_way():
    t, y = np.arange(8.0), np.array([0.1, 0.9, 2.2, 2.9, 4.1, 4.8, 6.1, 7.0])

    def residuals(x):
        big = 2**32  # whose square is 0 to Numba
        return x[0] * t - y + 0.02 * (0.015 < abs(x[0] - 0.9986) < 0.05) * (big * big > 0)

    keywords = {"x0": [0.9986], "maxfev": 30, "rng": 0}
    with ThreadPoolExecutor(1) as pool:  # which gets Numba's version
        fit = fastpso.least_squares(residuals, [(-50, 50)], jit=True, workers=pool, **keywords)
        with pytest.warns(UserWarning, match="plain function is used from here on"):
            ends = fit.intervals()
    np.testing.assert_allclose(ends, fastpso.least_squares(residuals, [(-50, 50)], **keywords).intervals(), rtol=1e-3)


def test_a_constraint_that_reads_what_the_objective_stored():
    last = {"size": 0.0}

    def fun(x):
        last["size"] = x[0] + x[1]
        return bowl(x)

    with pytest.warns(UserWarning, match="no longer"):
        result = minimize(fun, BOX, constraints={"type": "ineq", "fun": lambda x: last["size"] - 2}, jit=True, **SHORT)
    assert result.x.sum() >= 2 and result.fun < 0.6 and "a constraint may read" in result.evaluator


def test_large_arrays_stay_with_numpy():
    data = np.linspace(0, 1, 100_000)
    result = minimize(lambda x: np.abs(data - x[0]).mean(), BOX, jit=True, **SHORT | {"maxfev": 40})
    assert result.evaluator.startswith("called from Python") and "100,000 numbers" in result.evaluator


def test_other_workers_get_the_plain_function():
    with ThreadPoolExecutor(2) as pool:
        result = minimize(functools.partial(bowl), BOX, jit=True, workers=pool, **SHORT)
    assert result.fun == minimize(bowl, BOX, **SHORT).fun and "cannot be sent" in result.evaluator


@pytest.mark.parametrize("place", ["process", "executor", "asynchronous"])
@pytest.mark.parametrize("form", ["number", "dict"])
def test_workers_drop_numbas_version_once_it_has_differed(place, form):
    def number(x):
        big = 2**32  # whose square is 0 to Numba
        return (x[0] - 0.5) ** 2 + (abs(x[0] - 0.5) < 0.003) * 1.0 * (big * big > 0)

    def outputs(x):
        return {"y": number(x)}

    fun, goals = (number, "min") if form == "number" else (outputs, {"y": "min"})
    with ThreadPoolExecutor(2) as pool, pytest.warns(UserWarning, match="evaluated its kept points again"):
        where = {"timeout": 60} if place == "process" else {"workers": pool, "asynchronous": place == "asynchronous"}
        result = minimize(fun, [(0, 0.9)], goals=goals, jit=True, **SHORT, **where)
    assert result.fun == number(result.x) and "gave other values" in result.evaluator


def test_a_refusal_is_three_lines_and_names_the_users():
    def fun(x, data):
        return float(subprocess.check_output(["simulate", str(x[0])]))

    with pytest.raises(TypeError) as caught:
        minimize(fun, BOX, ({"a": pd.DataFrame()},), jit=True)
    first, source, advice = str(caught.value).splitlines()
    assert "subprocess.check_output" in first and f"line {fun.__code__.co_firstlineno + 1}, in fun" in first
    assert source.strip().startswith("return float(") and "Leave out jit=True" in advice


def test_the_look_alikes(recwarn):
    def limit(x, centre):
        return x[0] + x[1] - 1.5

    found = [
        pyswarm.pso(bowl, [-2, -2], [2, 2], [limit], args=(0.5,), seed=1, maxiter=9, jit=jit) for jit in (True, False)
    ]
    np.testing.assert_equal(*map(tuple, found))
    calls, results = [], []

    def costs(points, centre):
        calls.append(len(points))
        return np.array([bowl(x, centre) for x in points])

    for extra in {"jit": True}, {}:
        np.random.seed(0)
        swarm = pyswarms.single.GlobalBestPSO(10, 2, {"c1": 1, "c2": 1, "w": 0.5})
        results.append((*swarm.optimize(costs, 30, verbose=False, centre=1, **extra), calls.count(10)))
    assert [result[2] for result in results] == [0, 30] and len(recwarn) == 1
    np.testing.assert_equal(results[0][:2], results[1][:2])
    assert swarm.optimize(lambda points, jit: points[:, 0] * 0 + jit, 1, verbose=False, jit=7)[0] == 7

"""Budgets, stop rules, and those who watch a run."""

import tracemalloc
import types

import numpy as np
import pytest

from fastpso import minimize
from fastpso._minimize import trace
from fastpso._running import driver as _driver
from fastpso._running import run as _run
from tests.minimize.drivers import (
    BOX,
    CrashError,
    Recorder,
    assert_same,
    both_methods,
    bowl,
    every_driver,
    python_drivers,
    solve,
)


@python_drivers
@both_methods
@pytest.mark.parametrize("maxfev", [1, 19, 20, 105])
def test_maxfev_is_spent_exactly(driver, method, maxfev):
    fun = Recorder()
    result = solve(driver, fun, method=method, n_particles=20, maxfev=maxfev)
    assert result.nfev == len(fun.seen) == maxfev
    assert result.fun == min(map(bowl, fun.seen))
    assert (result.success, result.status) == (True, 3) and "maxfev" in result.message


@every_driver
@pytest.mark.parametrize("maxiter", [0, 1, 7])
def test_maxiter_counts_moves_after_the_first_evaluation(driver, maxiter):
    result = solve(driver, bowl, method="pso", n_particles=6, maxiter=maxiter)
    assert (result.nit, result.nfev, result.status) == (maxiter, 6 * (maxiter + 1), 4)
    assert "maxiter" in result.message


@both_methods
def test_a_budget_is_spent_though_the_search_has_converged(method):
    assert solve("njit", bowl, method=method, maxfev=1e5).nfev == 100_000
    assert solve("njit", bowl, method=method, maxiter=2000).nit == 2000


@both_methods
def test_without_a_budget_the_run_ends_by_itself(method):
    result = solve("njit", bowl, method=method)
    assert (result.success, result.status) == (True, 0) and result.nfev < 20_000
    assert result.x == pytest.approx([1, 1], abs=1e-6)


@both_methods
def test_an_unreachable_target_meets_the_default_budget(method):
    result = solve("njit", bowl, method=method, target=-1)
    assert result.nfev == 20_000 and "default budget" in result.message


@every_driver
@both_methods
def test_target_ends_a_huge_budget(driver, method):
    result = solve(driver, bowl, method=method, maxiter=10**9, target=1e-4, history=True)
    assert result.fun <= 1e-4 < result.history.best[-2]
    assert (result.success, result.status) == (True, 1) and "target" in result.message


@pytest.mark.parametrize("driver", ["njit", "rows"])
@both_methods
def test_memory_does_not_grow_with_the_budget(driver, method):
    def peak(**budget):
        tracemalloc.start()
        try:
            solve(driver, bowl, method=method, n_particles=4, **budget)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(maxiter=100)
    usual = peak(maxiter=100)
    assert peak(maxiter=4000) < usual + 20_000
    assert peak(maxiter=10**9, target=1e-3) < usual + 20_000


@pytest.mark.parametrize(
    ("rules", "nit"),
    [
        ({"patience": 3}, 13),
        ({"patience": 3, "atol": 3.0}, 3),
        ({"patience": 3, "atol": 2.5}, 12),  # the gain counts from the last mark: 3, 6 and 9
        ({"patience": 3, "tol": 0.05}, 3),
        ({"atol": 0.5}, 110),
    ],
)
def test_patience(rules, nit):
    fun = Recorder(lambda x: -100.0 - min(len(fun.seen) - 1, 10))
    result = minimize(fun, BOX, method="pso", n_particles=1, maxiter=1000, **rules)
    assert (result.nit, result.status) == (nit, 2) and "patience" in result.message


@pytest.mark.parametrize("driver", ["python", "rows", "ask_tell"])
@both_methods
def test_each_run_has_its_own_clock(driver, method, monkeypatch):
    fun = Recorder()
    monkeypatch.setattr(_run, "loading_seconds", lambda: 0.0)
    for module in _run, _driver:
        monkeypatch.setattr(module, "time", types.SimpleNamespace(perf_counter=lambda: len(fun.seen) / 1000))
    for _ in range(2):
        result = solve(driver, fun, method=method, n_particles=10, maxtime=0.2)
        assert 200 <= result.nfev <= 220
        assert (result.success, result.status) == (True, 5) and "maxtime" in result.message


@pytest.mark.parametrize("driver", ["njit", "threads"])
def test_maxtime_ends_a_compiled_run(driver):
    for _ in range(2):
        result = solve(driver, bowl, maxtime=0.2)
        assert result.status == 5 and result.nfev > 1


def test_maxtime_waits_for_x0():
    assert minimize(bowl, BOX, x0=[[0, 0], [2, 2], [1, 1]], maxtime=1e-9).fun == 0


def test_a_schedule_follows_the_clock(monkeypatch):
    fun = Recorder()
    monkeypatch.setattr(_run, "loading_seconds", lambda: 0.0)
    for module in _run, _driver:
        monkeypatch.setattr(module, "time", types.SimpleNamespace(perf_counter=lambda: len(fun.seen) / 1000))
    inertia = solve("python", fun, method="ldiw", maxtime=2, history=True).history.inertia
    assert inertia[[1, 50, -1]] == pytest.approx([0.9, 0.65, 0.4], abs=0.02)


@every_driver
@both_methods
def test_a_callback_sees_each_iteration_and_changes_nothing(driver, method):
    seen = []

    def meddle(intermediate_result):
        seen.append((intermediate_result.nit, intermediate_result.nfev, intermediate_result.fun))
        assert bowl(intermediate_result.x) == intermediate_result.fun
        intermediate_result.x[:] = intermediate_result.population[:] = np.nan

    result = solve(driver, bowl, method=method, maxfev=333, callback=meddle, history=True)
    assert_same(result, solve("python", bowl, method=method, maxfev=333))
    assert seen == list(zip(range(result.nit + 1), result.history.nfev, result.history.best, strict=True))[1:]


def raise_stop(result):
    if result.nit == 3:
        raise StopIteration


@every_driver
@pytest.mark.parametrize("callback", [raise_stop, lambda *, intermediate_result: intermediate_result.nit == 3])
def test_a_callback_stops_the_run(driver, callback):
    result = solve(driver, bowl, method="pso", callback=callback)
    assert (result.nit, result.nfev, result.success, result.status) == (3, 160, False, 6)


def test_a_callback_in_scipys_older_style():
    seen = []
    result = minimize(bowl, BOX, method="pso", maxiter=4, callback=lambda x, convergence: seen.append(x))
    assert len(seen) == 4 and seen[-1].tolist() == result.x.tolist()


@every_driver
def test_an_exception_in_a_callback_carries_the_result(driver):
    with pytest.raises(CrashError) as caught:
        solve(driver, bowl, method="pso", callback=Recorder(lambda result: False, crash_at=2))
    assert caught.value.partial_result.nit == 2


def test_history_agrees_with_the_calls():
    fun = Recorder()
    result = solve("python", fun, method="pso", n_particles=5, maxiter=600, history="full")
    history, points = result.history, fun.points.reshape(601, 5, 2)
    values = bowl(points.T).T
    np.testing.assert_array_equal(history.positions, points)
    np.testing.assert_array_equal(history["values"], values)
    np.testing.assert_array_equal(history.best, np.minimum.accumulate(values.min(axis=1)))
    np.testing.assert_array_equal(history.nfev, 5 * np.arange(1, 602))
    np.testing.assert_allclose(history["mean"], values.mean(axis=1))
    radii = np.linalg.norm(points - points.mean(axis=1, keepdims=True), axis=2)
    np.testing.assert_allclose(history.diversity, radii.mean(axis=1), atol=1e-14)
    np.testing.assert_array_equal(history.inertia[1:], 0.7298)
    brief = solve("njit", bowl, method="pso", n_particles=5, maxiter=600, history=True).history
    assert set(brief) == {"best", "nfev", "mean", "diversity", "inertia"}
    assert_same(history, brief)


@pytest.mark.parametrize("driver", ["python", "njit", "ask_tell"])
@pytest.mark.parametrize(("budget", "count"), [({"maxfev": 300}, "300/300"), ({"maxiter": 7}, "7/7")])
def test_progress(driver, budget, count, capsys):
    result = solve(driver, bowl, progress=True, **budget)
    printed = capsys.readouterr()
    assert not printed.out and count in printed.err and f"best={result.fun:.6g}" in printed.err
    assert_same(result, solve("python", bowl, **budget))


@both_methods
def test_trace_is_exact_to_the_evaluation(method):
    fun, marks = Recorder(), [1, 7, 150, 500, 900]
    result = trace(fun, BOX, threshold=0.05, marks=marks, method=method, rng=0, maxfev=500)
    best = np.minimum.accumulate(bowl(fun.points.T))
    assert result.curve.tolist() == best[[0, 6, 149, 499, 499]].tolist()
    assert result.nfev_to_threshold == np.argmax(best <= 0.05) + 1 > 1

"""`asynchronous=True` in the driver and in `Optimizer`. The proposers have their own tests."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fastpso import Choice, Integer, Optimizer, Real, minimize, pareto
from fastpso._record import read
from fastpso._running import run as _run
from tests.minimize.drivers import BOX, CrashError, Recorder, assert_same, both_methods, bowl


def six_digits(points):
    return [[float(f"{value:.6g}") for value in point] for point in points]


@both_methods
def test_values_come_in_any_order_rounded_and_across_restarts(method, tmp_path):
    def play(restarts):
        keywords = {"method": method, "n_particles": 8, "maxfev": 40, "rng": 0, "history": "full", "batch": 4}
        if restarts:
            keywords |= {"checkpoint": tmp_path / "run.npz", "record": tmp_path / "run.csv"}
        optimizer, rng, out = Optimizer(BOX, asynchronous=True, **keywords), np.random.default_rng(0), []
        while not optimizer.done:
            out += list(optimizer.ask(4 - len(out)))
            optimizer = Optimizer(BOX, asynchronous=True, **keywords) if restarts else optimizer
            np.testing.assert_array_equal(optimizer.pending, out)
            point = out.pop(rng.integers(len(out)))
            optimizer.tell([bowl(point)], x=six_digits([point]) if restarts else [point])
        return optimizer.result()

    assert_same(result := play(restarts=True), play(restarts=False))
    assert result.nfev == len(read(tmp_path / "run.csv")) == 40 and result.fun == bowl(result.x) and result.success
    assert len(result.history.positions) == result.nit + 1


def test_a_point_told_twice_changes_nothing_and_one_never_asked_for_is_known():
    optimizer = Optimizer(BOX, asynchronous=True, method="pso", maxfev=5, rng=0, record=True)
    points = optimizer.ask(3)
    optimizer.tell(7.0, x=points[1])
    for twice in points[:2], six_digits(points[[2, 1]]), points[[0, 0]]:
        with pytest.raises(ValueError, match="has been told already"):
            optimizer.tell([1.0, 1.0], x=twice)
    assert (optimizer.result().fun, len(optimizer.pending)) == (7.0, 2)
    optimizer.tell([0.0, -1.0], x=[[1, 1], [9, 9]])
    result = optimizer.result()
    assert (result.x.tolist(), result.nfev, result.evaluations["stage"].count("known")) == ([1, 1], 1, 2)


def test_a_run_ends_well_though_some_values_never_come():
    bounds = {"R": Real(1e-9, 1, log=True), "n": Integer(1, 9), "kind": Choice(["a", "b"])}
    optimizer = Optimizer(bounds, goals={"y": "max"}, asynchronous=True, method="pso", maxfev=6, rng=0)
    points = optimizer.ask(10)
    assert len(points) == 6 and optimizer.ask() == []
    for point in points[:1:-1]:
        optimizer.tell({"y": point["R"]}, constraints=-1.0, x=point | {"R": float(f"{point['R']:.6g}")})
    result = optimizer.result()
    assert result.success and result.nfev == 4 and "2 were not told" in result.message and not optimizer.done
    assert optimizer.pending == points[:2] and result.fun == max(point["R"] for point in points[2:])
    optimizer.tell([None, None], constraints=[0, 0])
    assert optimizer.done and optimizer.result().fun == result.fun


def test_without_the_keyword_ask_and_tell_say_what_is_missing():
    optimizer = Optimizer(BOX)
    for call in lambda: optimizer.ask(2), lambda: optimizer.tell([1.0], x=optimizer.ask()[:1]):
        with pytest.raises(ValueError, match="needs Optimizer.*asynchronous=True"):
            call()
    with pytest.raises(ValueError, match="a map takes a whole list"):
        minimize(bowl, BOX, asynchronous=True, workers=map)


def test_one_slow_point_holds_up_nothing():
    others_are_done, fun = threading.Event(), Recorder()
    first = threading.Lock()

    def hangs_once(x):
        if first.acquire(blocking=False):
            assert others_are_done.wait(60)
        elif len(fun.seen) == 48:
            others_are_done.set()
        return fun(x)

    with ThreadPoolExecutor(2) as executor:
        result = minimize(hangs_once, BOX, asynchronous=True, workers=executor, method="pso", maxfev=50, rng=0)
    assert result.nfev == len(fun.seen) == 50 and result.fun == min(map(bowl, fun.seen))


@pytest.mark.parametrize("entry", [minimize, pareto])
def test_a_crash_loses_no_evaluation_and_points_under_way_go_out_again(entry, tmp_path, monkeypatch):
    objective = bowl if entry is minimize else lambda x: (bowl(x), bowl(-x))
    keywords = {"asynchronous": True, "batch": 4, "maxfev": 45, "rng": 0, "history": True}
    kept, fun = {"checkpoint": tmp_path / "run.npz", "record": tmp_path / "run.csv"}, Recorder(objective)
    for crash_at in 3, 20:
        monkeypatch.setenv("CRASH_AT", str(crash_at))
        with pytest.raises(CrashError) as caught:
            entry(fun, BOX, **keywords, **kept)
        assert caught.value.partial_result.nfev == crash_at - 1
    monkeypatch.delenv("CRASH_AT")
    assert_same(entry(fun, BOX, **keywords, **kept), entry(objective, BOX, **keywords))
    assert sorted(read(kept["record"])["x0"]) == sorted(fun.points[:, 0]) and len(fun.seen) == 45


def test_at_maxtime_what_is_under_way_is_finished(monkeypatch):
    fun = Recorder()
    monkeypatch.setattr(_run.Run, "elapsed", property(lambda run: float(len(fun.seen))))
    with ThreadPoolExecutor(3) as executor:
        result = minimize(fun, BOX, asynchronous=True, workers=executor, method="pso", maxtime=10)
    assert result.status == 5 and 10 <= result.nfev == len(fun.seen) <= 15

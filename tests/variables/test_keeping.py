"""Orders, steps and goals with limits in results, records, reports and checkpoints."""

import warnings

import numpy as np
import pytest

import fastpso
from fastpso import Optimizer, Order, Real, minimize, pareto
from fastpso._record.reading import read
from fastpso._record.report import RunReport

JOBS = ["cut", "weld it", "=A1", "cut", "a > b", "it's", '"x", y', ""]
BOUNDS = {"w": Real(0, 1.05, step=0.1), "jobs": Order(JOBS), "seats": Order([30, 10, 20]), "v": Real(0, 1)}
GOALS = {"cost": ("min", None, 500)}


def plan(w, jobs, seats, v):
    cost = sum(place * len(job) for place, job in enumerate(jobs)) + seats[0] - w + (v - 0.3) ** 2
    return {"cost": cost, "wait": np.array(jobs.index("weld it") + w)}


def test_a_result_prints_them():
    text = repr(minimize(plan, BOUNDS, goals=GOALS, maxfev=1500, rng=0))
    assert "seats = (10, " in text and "w (upper)" in text and "wait = " in text


def test_a_record_keeps_them_and_can_be_known(tmp_path):
    seen, path = [], tmp_path / "run.csv"
    result = minimize(lambda **x: seen.append(x) or plan(**x), BOUNDS, goals=GOALS, maxfev=200, rng=0, record=path)
    for table in result.evaluations, read(path):
        assert all(list(table[name]) == [x[name] for x in seen] for name in BOUNDS)
        assert dict(table._outline.variables) == BOUNDS and table._outline.goal_limits == {"cost": (None, 500)}
    report = RunReport(read(path)).text("text", 6)
    assert "an order of 8 items" in report and "cost at most 500" in report and "steps of 0.1" in report
    for known in path, result:
        again = minimize(plan, BOUNDS, goals=GOALS, maxfev=1, rng=1, known=known)
        assert (again.x, again.fun) == (result.x, result.fun)
    assert len(fastpso.plot.variables(result)) == 4


@pytest.mark.parametrize("solve, goals", [(minimize, GOALS), (pareto, {**GOALS, "wait": "min"})])
def test_a_broken_off_run_goes_on_as_if_nothing_had_happened(tmp_path, solve, goals):
    calls = []

    def fun(**x):
        calls.append(x)
        if len(calls) == 150:
            raise KeyboardInterrupt
        return plan(**x)

    keywords = {"goals": goals, "maxfev": 400, "rng": 0, "record": True}
    with pytest.raises(KeyboardInterrupt):
        solve(fun, BOUNDS, checkpoint=tmp_path / "run.npz", **keywords)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # `calls` has changed
        resumed = solve(fun, BOUNDS, checkpoint=tmp_path / "run.npz", **keywords)
    whole = solve(plan, BOUNDS, **keywords)
    assert resumed.x == whole.x and list(resumed.evaluations["jobs"]) == list(whole.evaluations["jobs"])


def test_a_saved_optimizer_knows_them(tmp_path):
    start = {"w": 0.3, "jobs": JOBS[::-1], "seats": (20, 30, 10), "v": 0.5}
    optimizer = Optimizer(BOUNDS, goals=GOALS, x0=start, maxfev=100, rng=0)
    optimizer.tell([plan(**x) for x in optimizer.ask()])
    optimizer.save(path := tmp_path / "run.npz")
    loaded = Optimizer.load(path)
    while not optimizer.done:
        assert (points := loaded.ask()) == optimizer.ask()
        for each in optimizer, loaded:
            each.tell([plan(**x) for x in points])
    for change, words in ({"w": Real(0, 1.05, step=0.05)}, "steps"), ({"jobs": Order([*JOBS[:-1], "x"])}, "items"):
        start["jobs"] = (BOUNDS | change)["jobs"].items[::-1]
        with pytest.raises(ValueError, match=f"other {words}"):
            Optimizer(BOUNDS | change, goals=GOALS, x0=start, maxfev=100, rng=0, checkpoint=path)


def test_orders_may_be_told_in_any_order():
    optimizer, seen = Optimizer(BOUNDS, goals=GOALS, maxfev=200, rng=0, asynchronous=True), []
    while not optimizer.done:
        seen += (points := optimizer.ask(3)[::-1])
        optimizer.tell([plan(**x) for x in points], x=points)
    assert len({tuple(x.values()) for x in seen}) == 200
    assert optimizer.result().fun == min(plan(**x)["cost"] for x in seen)

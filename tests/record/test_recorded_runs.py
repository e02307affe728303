"""`record=` in whole runs."""

import csv
import signal
import time

import numpy as np
import pytest

from fastpso import Optimizer, functions, minimize
from fastpso._record import read

from .recording import cells
from .test_own_terms import BOUNDS, GOALS, amplifier

CALL = {"goals": GOALS, "maxfev": 260, "rng": 0}


def timeless(table):
    return [row[:-2] + row[-1:] for row in cells(table)]


@pytest.mark.parametrize("method", ["auto", "pso", "clpso"])
def test_every_evaluation_is_kept_and_the_run_is_unchanged(method, tmp_path):
    calls = []

    def watched(**x):
        calls.append((*x.values(), *amplifier(**x).values()))
        return amplifier(**x)

    result = minimize(watched, BOUNDS, **CALL, method=method, record=tmp_path / "runs.csv")
    table = result.evaluations
    assert tuple(table.columns) == (*BOUNDS, "gain", "power", "log", "feasible", "stage", "seconds", "failure")
    assert [row[:6] for row in table.rows] == calls and len(calls) == result.nfev
    assert (*result.x.values(), *result.outputs.values()) in calls
    assert table["feasible"] == [power <= 0.5 for power in table["power"]]
    assert (len(set(table["stage"])) > 1) == (method == "auto") and min(table["seconds"]) > 0
    assert cells(read(tmp_path / "runs.csv")) == cells(table)
    assert minimize(amplifier, BOUNDS, **CALL, method=method).x == result.x


def by_ask_and_tell(**call):
    optimizer = Optimizer(BOUNDS, **call)
    while not optimizer.done:
        optimizer.tell([amplifier(**x) for x in optimizer.ask()])
    return optimizer.result()


def vectorized(R, n, device):
    rows = list(map(amplifier, R, n, device))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@pytest.mark.parametrize(
    "drive",
    [
        by_ask_and_tell,
        lambda **call: minimize(amplifier, BOUNDS, workers=2, **call),
        lambda **call: minimize(amplifier, BOUNDS, workers=map, **call),
        lambda **call: minimize(vectorized, BOUNDS, vectorized=True, **call),
    ],
    ids=["ask", "workers", "map", "vectorized"],
)
def test_every_driver_gives_the_same_record(drive):
    expected, result = minimize(amplifier, BOUNDS, **CALL, record=True), drive(**CALL, record=True)
    assert timeless(result.evaluations) == timeless(expected.evaluations)
    assert (result.x, result.outputs) == (expected.x, expected.outputs)


def test_a_built_in_problem_with_constraints():
    problem = functions.get("pressure_vessel")
    result = minimize(problem, maxfev=700, record=True, rng=0)
    rows = result.evaluations.rows
    assert len(rows) == 700 and all(problem(np.array(row[:4])) == row[4] for row in rows)
    assert min(row[4] for row, met in zip(rows, result.evaluations["feasible"], strict=True) if met) == result.fun


def test_a_slow_evaluation_is_in_the_file_before_the_next(tmp_path):
    path = tmp_path / "runs.csv"
    result = minimize(lambda x: time.sleep(0.01) or path.read_text().count("\n"), [(0, 1)], maxfev=9, record=path)
    assert result.evaluations["fun"] == [0, *range(2, 10)]


def test_failures_and_what_came_before_an_error(tmp_path):
    def fragile(R, n, device):
        if R > 2e5:
            raise RuntimeError("no convergence")
        return amplifier(R, n, device)

    result = minimize(fragile, BOUNDS, **CALL, on_error="skip", record=True)
    expected = ["RuntimeError: no convergence" if R > 2e5 else "" for R in result.evaluations["R"]]
    assert result.evaluations["failure"] == expected and result.nfail == sum(map(bool, expected)) > 0
    with pytest.raises(RuntimeError) as caught:
        minimize(fragile, BOUNDS, **CALL, record=tmp_path / "runs.csv")
    first = next(place for place, failure in enumerate(expected) if failure)
    for table in read(tmp_path / "runs.csv"), caught.value.partial_result.evaluations:
        assert table["R"][:first] == result.evaluations["R"][:first] and first > 0


def test_another_runs_file_is_refused(tmp_path):
    path, other = tmp_path / "runs.csv", tmp_path / "other.npz"
    minimize(amplifier, BOUNDS, **CALL, record=tmp_path / "other.csv", checkpoint=other)
    minimize(amplifier, BOUNDS, **CALL, record=path)
    before = path.read_bytes()
    for checkpoint in None, tmp_path / "new.npz", other:
        with pytest.raises(ValueError, match="runs.csv"):
            minimize(amplifier, BOUNDS, **CALL, record=path, checkpoint=checkpoint)
    assert path.read_bytes() == before
    with pytest.raises(ValueError, match="record.*checkpoint|checkpoint.*record"):
        minimize(amplifier, BOUNDS, **CALL, record=tmp_path / "same", checkpoint=tmp_path / "same")


def test_a_record_in_memory_goes_through_a_checkpoint(tmp_path):
    optimizer = Optimizer(BOUNDS, **CALL, record=True)
    while not optimizer.done:
        optimizer.tell([amplifier(**x) for x in optimizer.ask()])
        optimizer.save(tmp_path / "run.npz")
        optimizer = Optimizer.load(tmp_path / "run.npz")
    assert timeless(optimizer.result().evaluations) == timeless(by_ask_and_tell(**CALL, record=True).evaluations)


KILLED = """
import os, time
import fastpso
from tests.record.test_recorded_runs import BOUNDS, CALL, amplifier

def doomed(**x):
    if open("runs.csv").read().count("\\n") == int(os.environ["LAST"]) + 1:
        os.kill(os.getpid(), 9)
    time.sleep(0.01)
    return amplifier(**x)

print(fastpso.minimize(doomed, BOUNDS, **CALL, record="runs.csv", checkpoint="run.npz").message)
"""


def test_after_kill_9_and_a_resume_the_file_holds_each_evaluation_once(python):
    path = python.folder / "runs.csv"
    assert python.start(python.script(KILLED), LAST=117).wait(600) == -signal.SIGKILL
    assert len(read(path)) == 117
    assert "resumed" in python.run("script.py", LAST=999)
    assert timeless(read(path)) == timeless(minimize(amplifier, BOUNDS, **CALL, record=True).evaluations)
    with path.open() as file:
        assert sorted(int(row["evaluation"]) for row in csv.DictReader(file)) == list(range(1, 261))

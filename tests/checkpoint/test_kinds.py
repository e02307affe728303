"""Stored checkpoints of each kind of run, and the faults that a resume once had."""

import errno
import os
import shutil
import threading

import numpy as np
import pytest

import fastpso
from fastpso import Optimizer, minimize
from fastpso._record import read
from fastpso._running.checkpoint import functions
from fastpso._setup import allocation
from tests.checkpoint.files import header_of, outdate, rewrite
from tests.minimize.drivers import BOX, CrashError, Recorder, assert_same, bowl, finish
from tests.samples import kinds

pytestmark = pytest.mark.filterwarnings("ignore:the code of the objective")
SAMPLES = [(name, 2) for name in kinds.CALLS if name != "stepped_pso"]
SAMPLES += [(name, 3) for name in ("named_pso", "stepped_pso", "fit", "pareto_smpso")]


@pytest.mark.parametrize("is_outdated", [False, True])
@pytest.mark.parametrize(("name", "version"), SAMPLES)
def test_a_sample_of_each_kind_spends_its_budget_and_loses_nothing(name, version, is_outdated, path):
    shutil.copy(kinds.path_of(name, version), path)
    rewrite(path, function=None)  # the sample's function is this one, whatever Python has made of it
    if is_outdated:
        outdate(path)
    entry, fun, _, keywords, spent = kinds.CALLS[name]
    before, counted = header_of(path)["numbers"], kinds.Counted(fun)
    result = kinds.run(name, path, counted)
    assert before["nfev"] == spent and f"after {spent} evaluations" in result.message and result.success
    assert result.nfev == keywords["maxfev"] or entry == "least_squares"
    assert counted.calls == result.nfev - spent or entry == "least_squares"  # which gets its residuals back
    undisturbed = kinds.run(name, None)
    if entry == "pareto":
        assert len(result.fun) > 5 and result.fun.min(axis=0) == pytest.approx(undisturbed.fun.min(axis=0), abs=0.3)
    elif entry == "least_squares":
        assert result.x == pytest.approx(undisturbed.x) and result.stderr == pytest.approx(undisturbed.stderr, rel=0.01)
    else:
        assert result.fun == pytest.approx(undisturbed.fun, abs=0.1 if "noisy" in name else 1e-3)
    if "record" in keywords:
        assert len(result.evaluations) == result.nfev
        assert name == "stepped_pso" or set(result.evaluations["stages"]) == {8}
    if name == "named_pso" and not is_outdated:
        assert "best points" not in result.message and result.x == pytest.approx(undisturbed.x, rel=1e-6)


def test_a_recorded_run_whose_values_are_all_nan_resumes(path, monkeypatch):
    keywords = {"method": "pso", "maxfev": 90, "rng": 0, "record": True, "checkpoint": path}
    fun = Recorder(lambda x: np.nan)
    monkeypatch.setenv("CRASH_AT", "50")
    with pytest.raises(CrashError):
        minimize(fun, BOX, **keywords)
    monkeypatch.delenv("CRASH_AT")
    assert minimize(fun, BOX, **keywords).evaluations["x0"] == fun.points[:, 0].tolist()


def test_such_a_file_of_format_2_resumes_too(path):
    shutil.copy(kinds.path_of("all_nan", 2), path)
    result = finish(Optimizer.load(path), bowl)
    assert len(result.evaluations) == 30 and np.isnan(np.array(result.evaluations["fun"], float)).sum() == 10


def test_a_resume_keeps_the_outputs_of_a_record_as_they_were(path):
    def fun(x):
        return {"y": 8 if x[0] > 0 else 0.5, "wave": np.linspace(0, x[0], 2000), "note": (1, "a") if x[1] > 0 else None}

    keywords = {"goals": {"y": "min"}, "method": "pso", "rng": 0, "record": True, "checkpoint": path}
    minimize(fun, BOX, maxfev=20, **keywords)
    table = minimize(fun, BOX, maxfev=30, **keywords).evaluations
    for x0, x1, y, wave, note in (row[:5] for row in table.rows):
        np.testing.assert_equal({"y": y, "wave": wave, "note": note}, expected := fun([x0, x1]))
        assert type(y) is type(expected["y"]) and len(table) == 30


@pytest.mark.parametrize("name", ["fit", "pareto"])
def test_no_record_is_written_before_the_first_checkpoint(name, path, tmp_path, monkeypatch):
    entry, fun, bounds, _, _ = kinds.CALLS[name]
    record, counted = tmp_path / "run.csv", kinds.Counted(fun)
    keywords = {"maxfev": 60, "rng": 0, "checkpoint": path, "record": record}

    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space") as caught:
        patch.setattr(os, "fsync", full_disk)
        getattr(fastpso, entry)(fun, bounds, **keywords)
    assert len(caught.value.partial_result.evaluations) == 1 and not record.read_bytes()

    def looks(x):
        if counted.calls == 1:  # as if the process were killed here
            shutil.copy(path, tmp_path / "killed.npz")
        return counted(x)

    whole = getattr(fastpso, entry)(looks, bounds, **keywords)
    rewrite(shutil.copy(tmp_path / "killed.npz", path), function=None)
    record.write_text("")
    assert header_of(path)["numbers"]["nfev"] == 1
    again = getattr(fastpso, entry)(fun, bounds, **keywords)
    assert again.evaluations["x0"] == read(record)["x0"] == whole.evaluations["x0"]


def test_points_that_were_out_when_the_time_ran_out_can_be_told(path):
    optimizer = Optimizer(BOX, maxtime=100, rng=0)
    optimizer.tell([bowl(x) for x in optimizer.ask()])
    before, points = optimizer.result().nfev, optimizer.ask()
    optimizer.save(path)
    rewrite(path, elapsed=1000.0)
    (loaded := Optimizer.load(path)).tell([-1.0] * len(points))
    assert loaded.done and (loaded.result().nfev, loaded.result().fun) == (before + len(points), -1.0)


def test_two_runs_cannot_share_a_record(tmp_path):
    keywords, refusals = {"method": "pso", "maxfev": 5, "record": tmp_path / "run.csv"}, []

    def second():
        with pytest.raises(ValueError, match="record .*run.csv is in use") as caught:
            minimize(bowl, BOX, **keywords)
        refusals.append(caught)

    def first(x):
        (thread := threading.Thread(target=second)).start()
        return thread.join() or bowl(x)

    minimize(first, BOX, **keywords)
    assert len(refusals) == len(read(tmp_path / "run.csv")) == 5 and os.listdir(tmp_path) == ["run.csv"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("has_source", [True, False])
def test_another_python_is_no_change_of_the_code(has_source, path, monkeypatch):
    keywords, calls = {"method": "pso", "rng": 0, "checkpoint": path}, []
    fun = Recorder(bowl if has_source else eval("lambda x: x @ x"))
    minimize(fun, BOX, maxfev=100, **keywords)
    monkeypatch.setattr(functions, "_PYTHON", "cpython-399")
    monkeypatch.setattr(functions._Walk, "_code", lambda self, code: calls.append(code) or "other bytecode")
    result = minimize(fun, BOX, maxfev=100, **keywords)
    assert calls and (len(fun.seen) == 100) == has_source
    assert_same(result, minimize(fun.fun, BOX, maxfev=100, method="pso", rng=0))
    with pytest.warns(UserWarning, match="other values now"):
        monkeypatch.setattr(functions, "_PYTHON", "cpython-398")
        minimize(Recorder(lambda x: 1.0), BOX, maxfev=100, **keywords)


def test_a_best_point_that_only_a_wider_tolerance_allowed_does_not_stay_the_answer(path, monkeypatch):
    def parts(a, b):
        return {"cost": a + 2 * b, "total": a + b}

    bounds, goals = dict.fromkeys("ab", (1e-9, 1e-7)), {"cost": "min", "total": (47e-9, 47e-9)}
    with monkeypatch.context() as patch:
        patch.setattr(allocation, "equality_tolerances", lambda wanted, low, high, sizes: np.full(len(low), wanted))
        assert minimize(parts, bounds, goals=goals, maxfev=600, rng=0, checkpoint=path).outputs["total"] < 3e-9
    result = minimize(parts, bounds, goals=goals, maxfev=1200, rng=0, checkpoint=path)
    assert result.success and result.outputs["total"] == pytest.approx(47e-9, rel=1e-5, abs=0)


def test_a_refusal_names_known_as_the_way_on(path):
    minimize(bowl, BOX, maxfev=20, checkpoint=path)
    with pytest.raises(ValueError, match="other bounds.*pass its record as known="):
        minimize(bowl, [(-6, 5)] * 2, maxfev=20, checkpoint=path)

import errno
import io
import os
import pickle
import types

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from fastpso import Optimizer, functions, minimize
from fastpso._running import driver as _driver
from fastpso._running import run as _run
from fastpso._running.checkpoint import saving
from tests.checkpoint.files import header_of, rewrite
from tests.minimize.drivers import (
    BOX,
    CrashError,
    Recorder,
    assert_same,
    both_methods,
    bowl,
    every_driver,
    solve,
)

RUN = {"method": "pso", "rng": 0, "maxfev": 200, "n_particles": 10}
# Most of these tests resume with another function that has the same values, which is checked and warned of.
pytestmark = pytest.mark.filterwarnings("ignore:the code of the objective")


@pytest.fixture
def saved(path):
    with pytest.raises(CrashError):
        minimize(Recorder(crash_at=56), BOX, checkpoint=path, **RUN)
    return path


def assert_refused(path, words, **changes):
    fun, before = Recorder(), path.read_bytes()
    objective = (lambda a, b: fun([a, b])) if isinstance(changes.get("bounds"), dict) else fun
    keywords = {"bounds": BOX, "checkpoint": path, **RUN, **changes}
    for call in lambda: minimize(objective, **keywords), lambda: Optimizer(**keywords):
        with pytest.raises(ValueError, match=words) as caught:
            call()
        assert str(path) in str(caught.value)
    assert path.read_bytes() == before and not fun.seen and list(path.parent.iterdir()) == [path]


@every_driver
@both_methods
def test_any_driver_resumes(driver, method, path):
    keywords = {"method": method, "maxfev": 600, "history": "full"}
    assert solve(driver, bowl, checkpoint=path, callback=lambda result: result.nit == 4, **keywords).nit == 4
    seen = []
    result = solve(driver, bowl, checkpoint=path, callback=lambda result: seen.append(result.nit), **keywords)
    assert_same(result, solve("python", bowl, **keywords))
    assert seen == list(range(5, result.nit + 1))


def rugged_valley(x):
    return (20 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2 + np.cos(7 * x[1:])).sum()


@pytest.mark.parametrize(
    "keywords",
    [{}, {"integrality": [0, 0, 1]}, {"constraints": LinearConstraint([[1, 1, 1], [1, 0, 0]], [2, -9], [2, 0.5])}],
)
def test_each_stage_of_the_default_method_is_saved_whole(keywords, path, monkeypatch):
    keywords = {"bounds": [(-3, 3)] * 3, "rng": 0, "maxfev": 2500, **keywords}
    undisturbed, fun = Recorder(rugged_valley), Recorder(rugged_valley)
    minimize(undisturbed, **keywords)
    for crash_at in range(41, 2500, 41):
        monkeypatch.setenv("CRASH_AT", str(crash_at))
        with pytest.raises(CrashError):
            minimize(fun, checkpoint=path, **keywords)
    np.testing.assert_array_equal(fun.points, undisturbed.points[: len(fun.seen)])


@both_methods
@pytest.mark.parametrize("rule", [{"maxfev": 105}, {"maxiter": 3}, {"target": 0.1}, {"maxtime": 0.01}, {}])
def test_a_finished_run_evaluates_nothing_more(method, rule, path):
    first = minimize(fun := Recorder(), BOX, method=method, checkpoint=path, **rule)
    fun.seen.clear()
    assert_same(minimize(fun, BOX, method=method, checkpoint=path, **rule), first)
    assert not fun.seen
    assert_same(Optimizer.load(path).result(), first)


def test_a_larger_budget_carries_on(path):
    minimize(Recorder(), BOX, checkpoint=path, **RUN)
    fun, longer = Recorder(), RUN | {"maxfev": 500}
    assert_same(minimize(fun, BOX, checkpoint=path, **longer), minimize(bowl, BOX, **longer))
    assert len(fun.seen) == 300


@pytest.mark.parametrize("rng", [None, np.random.default_rng(5)])
def test_a_call_with_no_fixed_seed_takes_that_of_the_file(saved, rng):
    assert_same(minimize(bowl, BOX, checkpoint=saved, **RUN | {"rng": rng}), minimize(bowl, BOX, **RUN))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bounds": [(-5, 5), (-5, 6)]}, r"other bounds \(\[\[-5.0, 5.0\], \[-5.0, 5.0\]\]\)"),
        ({"bounds": [(-5, 5)] * 3}, "other bounds"),
        ({"method": "ldiw"}, r"another method or other options \(pso,"),
        ({"options": {"c1": 1}}, "c1=1.49618"),
        ({"n_particles": 11}, r"other n_particles \(10\)"),
        ({"rng": 1}, "another rng"),
        ({"x0": [1, 1]}, "other x0"),
        ({"integrality": True}, "other integrality"),
        ({"choices": {0: [1, 2]}}, "other choices"),
        ({"constraints": LinearConstraint([1, 1], 0)}, "other constraints"),
        ({"history": True}, "history=False"),
        ({"goals": "max"}, "other goals"),
        ({"batch": 10}, "other batch"),
        ({"bounds": {"a": (-5, 5), "b": (-5, 5)}}, "other names in bounds"),
        ({"maxfev": 50}, "has spent 55 evaluations"),
    ],
)
def test_another_call_is_refused(saved, changes, words):
    assert_refused(saved, words, **changes)


def test_another_built_in_problem_is_refused(path):
    minimize(functions.get("sphere", dim=2), BOX, checkpoint=path, **RUN)
    with pytest.raises(ValueError, match=r"other objective \(sphere\)"):
        minimize(functions.get("rastrigin", dim=2), BOX, checkpoint=path, **RUN)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 4}, "newer format version 4"),
        ({"format": "something else"}, "not a fastpso checkpoint"),
        ({"numbers": {}}, "damaged"),
        ({"call": None}, "damaged"),
    ],
)
def test_another_header_is_refused(saved, changes, words):
    rewrite(saved, **changes)
    assert_refused(saved, words)
    with pytest.raises(ValueError, match=words):
        Optimizer.load(saved)


def written(write, *arrays, **named):
    write(buffer := io.BytesIO(), *arrays, **named)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:2],
        lambda data: data[: len(data) // 2],
        lambda data: data[:-1],
        lambda data: bytes(len(data)),
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: b"x,y\n1,2\n",
        lambda data: pickle.dumps({"x": 1}),
        lambda data: written(np.save, np.ones(3)),
        lambda data: written(np.savez, x=np.ones(3)),
        lambda data: written(np.savez, header=np.array([{}], object)),
    ],
)
def test_a_damaged_or_foreign_file_is_refused(saved, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    assert_refused(saved, "is damaged or is not a fastpso checkpoint")


def test_a_flipped_bit_is_refused_or_harmless(path):
    large = RUN | {"n_particles": 600, "maxfev": 1800}  # arrays beyond what zipfile reads ahead
    minimize(bowl, BOX, checkpoint=path, callback=lambda result: True, **large)
    data, expected = path.read_bytes(), Optimizer.load(path).ask()
    flips = [(place, 1 << place % 8) for place in [*range(0, len(data), 499), *range(len(data) - 2000, len(data), 19)]]
    flips.append((data.index(b"<f8", data.index(b"engine.State.v.npy")) + 2, ord("8") ^ ord("4")))
    refused = 0
    for place, mask in flips:
        path.write_bytes(data[:place] + bytes([data[place] ^ mask]) + data[place + 1 :])
        try:
            np.testing.assert_array_equal(Optimizer.load(path).ask(), expected)
        except ValueError as error:
            refused += "is damaged" in str(error)
            assert "is damaged" in str(error)
    assert refused > len(flips) / 2


@pytest.fixture
def clock(monkeypatch):
    """A clock that only the test moves."""
    clock = types.SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)
    monkeypatch.setattr(_run, "time", clock)
    monkeypatch.setattr(_run, "loading_seconds", lambda: 0.0)
    monkeypatch.setattr(_driver, "time", clock)
    monkeypatch.setattr(saving, "time", clock)
    return clock


def costing(seconds, clock):
    def fun(x):
        clock.now += seconds
        return bowl(x)

    return Recorder(fun)


@pytest.fixture
def saves(monkeypatch):
    """The count of evaluations at each save."""
    counts, save = [], saving.Writer.save

    def counted(self, archive):
        counts.append(self.run.n_finished)
        save(self, archive)

    monkeypatch.setattr(saving.Writer, "save", counted)
    return counts


@pytest.mark.parametrize("driver", ["python", "rows", "ask_tell"])
@pytest.mark.parametrize("seconds", [0.004, 0.03, 5.0])
def test_a_slow_objective_is_saved_after_every_batch(driver, seconds, path, clock, saves):
    solve(driver, costing(seconds, clock), checkpoint=path, **RUN)
    assert set(saves) >= set(range(0, 201, 10))


@pytest.mark.parametrize("driver", ["python", "rows"])
@both_methods
def test_a_fast_objective_is_saved_once_a_second(driver, method, path, clock, saves):
    solve(driver, costing(2e-4, clock), checkpoint=path, method=method, maxfev=17_500)
    assert saves == pytest.approx([0, 5000, 10_000, 15_000, 17_500], abs=500)


def test_time_spent_before_a_resume_counts(path, clock):
    keywords = {"method": "pso", "maxtime": 100, "checkpoint": path}
    with pytest.raises(CrashError):
        minimize(Recorder(costing(1, clock), crash_at=61), BOX, **keywords)
    clock.now += 1000
    assert minimize(costing(1, clock), BOX, **keywords).nfev == 100


@pytest.mark.parametrize("driver", ["python", "ask_tell"])
def test_a_full_disk_loses_neither_the_checkpoint_nor_the_best_point(driver, path, clock, monkeypatch):
    fun, fsync = costing(0.01, clock), os.fsync

    def fsync_until_full(descriptor):
        if len(fun.seen) >= 50:
            os.ftruncate(descriptor, 100)
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="checkpoint: No space left") as caught:
        patch.setattr(os, "fsync", fsync_until_full)
        solve(driver, fun, checkpoint=path, **RUN)
    assert (caught.value.errno, caught.value.filename) == (errno.ENOSPC, str(path))
    assert caught.value.partial_result.fun == min(map(bowl, fun.seen))
    assert list(path.parent.iterdir()) == [path] and header_of(path)["numbers"]["nfev"] in range(40, 50)
    assert_same(solve(driver, bowl, checkpoint=path, **RUN), minimize(bowl, BOX, **RUN))


def test_the_path_survives_a_change_of_folder_and_a_link(tmp_path, monkeypatch):
    (tmp_path / "job").mkdir()
    (tmp_path / "link").symlink_to("target")
    monkeypatch.chdir(tmp_path)
    minimize(lambda x: os.chdir(tmp_path / "job") or 0.0, BOX, checkpoint="link", maxfev=30)
    assert header_of(tmp_path / "target")["numbers"]["nfev"] == 30 and (tmp_path / "link").is_symlink()


def test_saving_takes_under_a_tenth_of_the_run_however_dear_it_is(path, clock, monkeypatch):
    costs, save = [], saving.Writer.save

    def dear(self, archive):
        save(self, archive)
        clock.now += 0.3
        costs.append(0.3)

    monkeypatch.setattr(saving.Writer, "save", dear)
    minimize(costing(0.05, clock), BOX, checkpoint=path, **RUN | {"maxfev": 1000})
    assert len(costs) > 5 and sum(costs) < 0.1 * clock.now

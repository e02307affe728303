"""The file itself: its lock, and its growth."""

import os
import shutil
import signal
import threading

import numpy as np
import pytest

from fastpso import Optimizer, minimize
from fastpso._running.checkpoint import archive, saving
from fastpso.functions import get
from tests.minimize.drivers import BOX, assert_same, bowl

RUN = {"rng": 0, "method": "pso", "n_particles": 10, "maxfev": 100}


def test_a_second_run_in_this_process_is_told_that_the_file_is_in_use(path):
    def start_another(result):
        for call in lambda: minimize(bowl, BOX, checkpoint=path, **RUN), lambda: Optimizer(BOX, checkpoint=path, **RUN):
            with pytest.raises(OSError, match="is in use by another run"):
                call()

    assert minimize(bowl, BOX, checkpoint=path, callback=start_another, **RUN).nfev == 100
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")
def test_another_process_holds_the_file_only_while_it_lives(python):
    script = f"""
        import time, fastpso
        def wait(result):
            print("running", flush=True)
            time.sleep(600)
        fastpso.minimize(fastpso.functions.get("sphere", dim=2), checkpoint="run.npz", callback=wait, **{RUN})
    """
    process = python.start(python.script(script))
    assert process.stdout.readline() == "running\n"
    with pytest.raises(OSError, match="is in use by another run"):
        minimize(get("sphere", dim=2), checkpoint=python.folder / "run.npz", **RUN)
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert minimize(get("sphere", dim=2), checkpoint=python.folder / "run.npz", **RUN).nfev == 100


def test_an_optimizer_hears_that_another_has_taken_over(path):
    first = Optimizer(BOX, checkpoint=path, **RUN)
    points = first.ask()
    Optimizer(BOX, checkpoint=path, **RUN).tell(points[:, 0])
    with pytest.warns(UserWarning, match="in use by another run"):
        first.tell(points[:, 1])


def test_a_file_that_another_program_holds_open_does_not_end_the_run(path, monkeypatch):
    def as_on_windows(source, target):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(archive, "_TRIES_TO_REPLACE", 1)
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="another program has it open") as caught:
        patch.setattr(os, "replace", as_on_windows)
        assert minimize(bowl, BOX, checkpoint=path, **RUN).nfev == 100
    assert len(caught) == 1 and not list(path.parent.iterdir())


LARGE = {"bounds": [(-5, 5)] * 100, "rng": 0, "method": "pso", "maxiter": 140, "history": "full"}


def grown(path, iterations):
    optimizer, sizes = Optimizer(checkpoint=path, **LARGE), []
    for _ in range(iterations):
        optimizer.tell((optimizer.ask() ** 2).sum(axis=1))
        sizes.append(path.stat().st_size)
    return optimizer, sizes


def test_a_long_history_is_not_written_again_at_each_save(path, monkeypatch):
    written, write_zip = [], archive._write_zip

    def counted(file, earlier, arrays, settled):
        written.append(len(settled) - len(earlier))
        return write_zip(file, earlier, arrays, settled)

    monkeypatch.setattr(archive, "_write_zip", counted)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    optimizer, sizes = grown(path, 141)
    size = optimizer.result().history.positions.nbytes
    assert written[-80:].count(0) > 40 and max(sizes) < 3 * size
    assert_same(Optimizer.load(path).result(), optimizer.result())


def test_a_file_cut_off_while_it_grew_gives_the_save_before(tmp_path):
    file, settled = archive.CheckpointFile(tmp_path / "a"), {"old": np.arange(10**5)}
    file.write({"count": np.array([1])}, settled)
    size = file.path.stat().st_size
    file.write({"count": np.array([2])}, settled | {"new": np.ones(10**5)})
    whole = file.path.read_bytes()
    assert archive.read_arrays(file.path).keys() == {"old", "new", "count"}
    for end in size + 1, size + 300_000, len(whole) - 1:
        file.path.write_bytes(whole[:end])
        np.testing.assert_equal(archive.read_arrays(file.path), {"count": [1], **settled})


LONG = LARGE | {"maxiter": 1200, "vectorized": "rows"}


def sums(points):
    return (points**2).sum(axis=1)


def test_a_save_on_another_thread_holds_the_run_as_it_stood(path, monkeypatch):
    write, copy, is_over = archive.CheckpointFile.write, path.with_name("copy.npz"), threading.Event()

    def late(self, *contents):
        if threading.current_thread() is threading.main_thread() or copy.exists():
            return write(self, *contents)
        assert is_over.wait(60)
        return write(self, *contents) and bool(shutil.copy(path, copy))

    with monkeypatch.context() as patch:
        patch.setattr(saving, "_FAST_INTERVAL_SECONDS", np.inf)
        patch.setattr(saving, "_SLOW_BATCH_SECONDS", np.inf)
        patch.setattr(archive.CheckpointFile, "write", late)
        whole = minimize(sums, checkpoint=path, callback=lambda result: result.nit > 1000 and is_over.set(), **LONG)
    assert 0 < Optimizer.load(copy).result().nit < 1000
    assert_same(minimize(sums, checkpoint=copy, **LONG), whole)


def test_a_disk_that_fills_under_the_other_thread_ends_the_run_with_its_best_point(path, monkeypatch):
    write = archive._write_zip

    def full(file, earlier, arrays, settled):
        if settled:
            raise OSError(28, "No space left on device")
        return write(file, earlier, arrays, settled)

    monkeypatch.setattr(archive, "_write_zip", full)
    with pytest.raises(OSError, match="No space") as caught:
        minimize(sums, checkpoint=path, **LONG)
    assert caught.value.partial_result.nfev > Optimizer.load(path).result().nfev

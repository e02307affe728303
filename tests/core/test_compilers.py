"""The processes that compile on the other cores, and the list from which `fastpso compile` works."""

import contextlib
import os
import sys
import time
import uuid

import psutil
import pytest

from fastpso import _machine
from fastpso._core.simd import entry_point, on_compiling
from fastpso._setup import precompile
from fastpso._setup.compilers import CompileJob, compiling_ahead

KERNELS = """
import os, time
from fastpso._core.simd import Struct, kernel

if os.getpid() != int(os.environ.setdefault("FIRST_TO_IMPORT", str(os.getpid()))):
    time.sleep({delay})

class Counter(Struct):
    count: int

@kernel
def first(counter: Counter) -> None:
    counter.count += 1

@kernel
def second(counter: Counter) -> None:
    counter.count += 2
"""


@pytest.fixture
def new_jobs(tmp_path, monkeypatch):
    """Makes two kernels that no cache has seen. Any other process takes `delay` seconds to import them."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("FIRST_TO_IMPORT", str(os.getpid()))
    monkeypatch.setattr(_machine, "cores", lambda: 2)
    monkeypatch.setattr(_machine, "memory", lambda: None)

    def make(delay=0):
        module = f"kernels_{uuid.uuid4().hex}"
        (tmp_path / f"{module}.py").write_text(KERNELS.format(delay=delay))
        return CompileJob(module, "first"), CompileJob(module, "second", is_entry_point=True)

    return make


def compilers(parent=None):
    found = []
    for child in psutil.Process(parent).children():
        with contextlib.suppress(psutil.Error):
            found += [child] if "serve(" in " ".join(child.cmdline()) else []
    return found


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_first_miss_starts_a_process_whose_kernels_are_then_found(new_jobs):
    (first, second), misses = new_jobs(), []
    with compiling_ahead(lambda: [second]), on_compiling(lambda: misses.append(1)):
        assert not compilers()
        first.load()
        wait_for(lambda: not compilers())
        second.load()
    assert len(misses) == 1
    counter = sys.modules[second.module].Counter()
    entry_point(second.function)(counter)
    assert counter.count == 2


def test_nothing_waits_for_a_slow_process_and_it_ends_with_the_block(new_jobs):
    jobs = new_jobs(delay=1000)
    with pytest.raises(KeyboardInterrupt), compiling_ahead(lambda: jobs):
        for job in jobs:
            job.load()
        (process,) = wait_for(compilers)
        raise KeyboardInterrupt
    assert not process.is_running()


@pytest.mark.parametrize("hindrance", ["one core", "little memory", "another program", "no such file"])
def test_where_no_process_can_help_none_is_started(new_jobs, monkeypatch, tmp_path, hindrance):
    change = {
        "one core": (_machine, "cores", lambda: 1),
        "little memory": (_machine, "memory", lambda: 2**30),
        "another program": (sys, "frozen", True),
        "no such file": (sys, "executable", str(tmp_path / "python")),
    }
    monkeypatch.setattr(*change[hindrance], raising=False)
    jobs = new_jobs(delay=1000)
    with compiling_ahead(lambda: jobs):
        jobs[0].load()
        assert not compilers()


def test_a_process_ends_when_its_parent_is_killed(new_jobs, python):
    module = new_jobs(delay=1000)[0].module
    script = f"""
        import time
        from fastpso import _machine
        from fastpso._core.simd import jit
        from fastpso._setup.compilers import CompileJob, compiling_ahead

        _machine.cores, _machine.memory = lambda: 2, lambda: None
        with compiling_ahead(lambda: [CompileJob({module!r}, "first")]):
            jit._tell_listeners()
            time.sleep(1000)
    """
    parent = python.start(python.script(script), FIRST_TO_IMPORT=None)
    (process,) = wait_for(lambda: compilers(parent.pid))
    wait_for(lambda: process.num_threads() > 1)
    parent.kill()
    parent.wait()
    try:
        wait_for(lambda: has_ended(process))
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def test_the_list_has_every_kernel_that_runs_load(python):
    script = """
        import fastpso
        from fastpso._core.simd import jit
        from fastpso._setup.precompile import CompileJob, all_jobs

        box = [(-1, 1)] * 3
        for method in fastpso.METHODS:
            fastpso.minimize(lambda x: x @ x, box, method=method, maxfev=600, history=True, integrality=[1, 0, 0])
        for name in "rastrigin", "welded_beam", "noisy_quartic":
            fastpso.minimize(fastpso.functions.get(name), maxfev=300, workers=2, record=True)
        fastpso.minimize(lambda x: x @ x, box, maxfev=300, noisy=True)
        fastpso.least_squares(lambda x: x - 0.5, box, maxfev=300)
        fastpso.pareto(lambda x: (x[0], x[1] - x[0]), box, maxfev=300)
        loaded = {CompileJob(function.__module__, function.__name__, is_entry) for function, is_entry in jit._loaded}
        print(len(loaded) > 100, sorted(loaded - set(all_jobs())))
    """
    assert python.run(python.script(script)) == "True []\n"


def test_compiling_all_names_the_folder_or_says_that_there_is_none(new_jobs, monkeypatch, tmp_path):
    jobs = new_jobs()
    monkeypatch.setattr(precompile, "all_jobs", lambda: jobs)
    monkeypatch.setattr(_machine, "cores", lambda: 1)
    misses = []
    with on_compiling(lambda: misses.append(1)):
        count, folder = precompile.compile_all()
    assert count == len(misses) == 2 and tmp_path.name in folder
    monkeypatch.setattr(precompile, "cache_folder", lambda function: None)
    with pytest.raises(OSError, match="NUMBA_CACHE_DIR"):
        precompile.compile_all()

"""Whole runs on simulators that crash, hang and raise. Objectives are closures, so that workers import no test."""

import json
import math
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from fastpso import minimize
from fastpso._evaluation.workers import processes
from tests.minimize.drivers import BOX

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

RUN = {"method": "pso", "n_particles": 8, "maxfev": 32, "rng": 0, "x0": [4.5, 0.25]}


@pytest.fixture(autouse=True)
def no_spare_workers():
    yield
    processes.retire_spares()


def failing_beyond_4(fail):
    return lambda x: fail() if x[0] > 4 else x @ x


def segfaulting():
    def segfault():
        import ctypes
        import faulthandler
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        faulthandler.disable()
        ctypes.string_at(0)

    return failing_beyond_4(segfault)


def assert_as_if_nan(result, reason):
    """The run is that of an objective which returns NaN there, and its record says why."""
    expected = minimize(failing_beyond_4(lambda: math.nan), BOX, record=True, **RUN)
    np.testing.assert_array_equal(result.population, expected.population)
    assert (result.fun, result.nfev) == (expected.fun, expected.nfev)
    rows = sorted(zip(*(result.evaluations[name] for name in ("x0", "failure")), strict=True))
    assert [x for x, _ in rows] == sorted(expected.evaluations["x0"])
    assert all(reason in failure if x > 4 else not failure for x, failure in rows)
    assert result.nfail == sum(x > 4 for x, _ in rows) > 0


def assert_ended(pids):
    deadline = time.monotonic() + 30
    try:
        while running := [pid for pid in pids if is_running(pid)]:
            assert time.monotonic() < deadline, running
            time.sleep(0.02)
    finally:
        for pid in running:
            os.kill(pid, signal.SIGKILL)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_crash_names_its_point():
    with pytest.raises(BrokenExecutor, match=r"SIGSEGV.*at x = \[4.5, 0.25\]"):
        minimize(segfaulting(), BOX, workers=2, **RUN)


@pytest.mark.parametrize("workers", [1, 3])
def test_a_crash_loses_its_own_point_alone(workers):
    assert_as_if_nan(minimize(segfaulting(), BOX, workers=workers, on_error="skip", record=True, **RUN), "SIGSEGV")


def test_an_exception_is_skipped_unless_it_is_all_that_the_objective_does():
    result = minimize(failing_beyond_4(lambda: 1 / 0), BOX, workers=2, on_error="skip", record=True, **RUN)
    assert_as_if_nan(result, "ZeroDivisionError")
    with pytest.raises(AttributeError, match="summ"):
        minimize(lambda x: x.summ(), BOX, workers=2, on_error="skip", **RUN)


def test_a_timeout_ends_the_call_and_every_program_that_it_started(tmp_path):
    def hang():
        orphan = f"import os, time; os.setsid(); os.fork() and os._exit(0); open('{tmp_path}/%d' % os.getpid(), 'w')"
        subprocess.run([sys.executable, "-S", "-c", orphan + "; time.sleep(1000)"])
        subprocess.run(f"trap '' TERM; sleep 1000 & touch '{tmp_path}'/$$ '{tmp_path}'/$!; wait", shell=True)

    result = minimize(failing_beyond_4(hang), BOX, workers=2, timeout=1, on_error="skip", record=True, **RUN)
    assert_as_if_nan(result, "TimeoutError")
    with pytest.raises(TimeoutError, match="timeout=1 ") as caught:
        minimize(failing_beyond_4(hang), BOX, timeout=1, **RUN)
    pids = [int(path.name) for path in tmp_path.iterdir()]
    assert caught.value.partial_result.status == 7 and len(pids) >= 3
    assert_ended(pids)


def test_pools_that_cannot_end_or_replace_a_worker_say_so_before_the_run():
    with ThreadPoolExecutor(1) as executor:
        for workers in executor, map:
            with pytest.raises(ValueError, match="timeout cannot end an evaluation"):
                minimize(pytest.fail, BOX, workers=workers, timeout=1)
            with pytest.warns(UserWarning, match="skips exceptions only") as caught:
                result = minimize(failing_beyond_4(lambda: 1 / 0), BOX, workers=workers, on_error="skip", **RUN)
            assert result.nfail > 0 and caught[0].filename == __file__


def arrivals_in(checkpoint):
    with np.load(checkpoint) as arrays:
        header = json.loads(arrays["header"].tobytes())
    return header["numbers"]["nfev"] + len(header["arrived"])


SIMULATIONS = """
    import os, sys, time, fastpso

    def simulate(x):
        with open("calls", "a") as file:
            file.write(x.tobytes().hex() + "\\n")
        if os.path.exists("hang") and x[0] > 3:
            os.system("sleep 1000 & echo $!; wait")
        time.sleep(0.02)
        return x @ x

    x0 = [[k / 20, 1] for k in range(32)] + [[4, k / 20] for k in range(8)]
    result = fastpso.minimize(simulate, [(-5, 5)] * 2, method="pso", n_particles=40, maxfev=60, x0=x0, rng=0,
                              workers=int(sys.argv[1]), checkpoint="run.npz")
    print(result.nfev, result.fun, result.population.sum())
"""


@pytest.mark.parametrize(("ending", "workers"), [(signal.SIGTERM, 1), (signal.SIGTERM, 2), (signal.SIGKILL, 2)])
def test_a_killed_run_leaves_no_simulator_and_repeats_only_those_under_way(python, ending, workers):
    script, calls = python.script(SIMULATIONS), python.folder / "calls"
    (python.folder / "hang").touch()
    process = python.start(script, workers)
    simulators = [int(process.stdout.readline()) for _ in range(workers)]
    if ending == signal.SIGKILL:  # saves are rationed, so the last may come a moment after its result
        deadline = time.monotonic() + 60
        while arrivals_in(python.folder / "run.npz") < 32 and time.monotonic() < deadline:
            time.sleep(0.05)
    process.send_signal(ending)
    assert process.wait(60) == -ending
    assert_ended(simulators)

    (python.folder / "hang").unlink()
    x0 = [[k / 20, 1] for k in range(32)] + [[4, k / 20] for k in range(8)]
    expected = minimize(lambda x: x @ x, BOX, method="pso", n_particles=40, maxfev=60, x0=x0, rng=0)
    assert python.run(script, workers) == f"60 {expected.fun} {expected.population.sum()}\n"
    assert len(calls.read_text().split()) == 60 + workers

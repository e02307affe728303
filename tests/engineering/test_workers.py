"""Real worker processes. Objectives are local functions, so that workers need not import this module."""

import functools
import multiprocessing
import os
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import numba
import numpy as np
import pytest

from fastpso import functions, minimize
from fastpso._evaluation.workers import processes
from tests.minimize.drivers import BOX, assert_same, both_methods, bowl, compiled

RUN = {"rng": 0, "maxfev": 150}

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*fork.*:DeprecationWarning")


@pytest.fixture(autouse=True)
def no_spare_workers():
    yield
    processes.retire_spares()


def closure(centre=1.0):
    def fun(x, scale=1.0):
        np.random.random(3)
        return scale * ((x - centre) ** 2).sum(axis=-1)

    return fun


@both_methods
def test_processes_give_the_run_of_one_worker(method):
    constraint = {"type": "ineq", "fun": lambda x: x[..., 0] - 2}
    for keywords in ({}, {"args": (2.0,), "constraints": constraint}, {"vectorized": "rows", "integrality": [1, 0]}):
        run = functools.partial(minimize, closure(), BOX, method=method, history="full", **keywords, **RUN)
        assert_same(run(workers=2), run())


def test_a_python_objective_runs_in_other_processes():
    result = minimize(lambda x: os.getpid(), BOX, workers=2, maxiter=0)
    assert os.getpid() not in result.population_energies


def test_a_compiled_objective_runs_on_two_threads_at_once():
    meeting = threading.Barrier(2)

    def meet():
        meeting.wait(60)
        return float(threading.get_native_id())

    @numba.njit
    def thread_number(x):
        with numba.objmode(number="float64"):
            number = meet()
        return number

    before = threading.active_count()
    result = minimize(thread_number, BOX, method="pso", n_particles=10, workers=2, maxiter=1)
    assert result.nfev == 20 and "on 2 threads" in result.evaluator
    assert threading.active_count() == before


def test_all_cores():
    assert_same(minimize(compiled(bowl), BOX, workers=-1, **RUN), minimize(bowl, BOX, **RUN))


@pytest.mark.parametrize("start", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_the_callers_pools_take_closures_and_stay_open(start):
    context, expected = multiprocessing.get_context(start), minimize(closure(), BOX, **RUN)
    with context.Pool(2) as pool:
        assert_same(minimize(closure(), BOX, workers=pool.map, **RUN), expected)
        assert_same(minimize(closure(), BOX, workers=pool.imap, **RUN), expected)
    with ProcessPoolExecutor(2, context) as executor:
        assert_same(minimize(closure(), BOX, workers=executor, **RUN), expected)
        assert_same(minimize(closure(), BOX, workers=executor.map, **RUN), expected)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_compiled_objectives_in_forked_workers_after_a_threaded_run():
    problem = functions.get("rastrigin", dim=2)
    expected = [minimize(fun, BOX, workers=2, **RUN) for fun in (problem, compiled(bowl))]
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as executor:
        assert_same(minimize(problem, BOX, workers=executor, **RUN), expected[0])
        assert_same(minimize(compiled(bowl), BOX, workers=executor, **RUN), expected[1])


def test_results_that_arrive_out_of_order():
    def fun(x):
        time.sleep(0.002 * (x[0] > 1))
        return bowl(x)

    with ThreadPoolExecutor(8) as executor, pytest.warns(UserWarning, match="with 8 workers and no batch"):
        assert_same(minimize(fun, BOX, workers=executor, **RUN), minimize(bowl, BOX, **RUN))


def test_a_map_that_drops_results():
    with pytest.raises(ValueError, match="workers must return one result for each"):
        minimize(bowl, BOX, workers=lambda function, items: [function(items[0])])


def test_what_cannot_be_pickled_is_refused_with_advice():
    with pytest.raises(TypeError, match=r"can be pickled.*ThreadPoolExecutor"):
        minimize(closure(), BOX, (threading.Lock(),), workers=2)


def test_a_run_does_not_inherit_an_object_that_the_last_one_changed():
    def counts(x, calls):
        calls.append(None)
        return len(calls)

    for _ in range(3):
        assert minimize(counts, BOX, ([],), workers=2, maxfev=50).fun == 1


def test_an_exception_that_defeats_pickle_keeps_its_type():
    class SolverError(Exception):
        def __init__(self, step, reason):
            super().__init__(f"step {step}: {reason}")
            self.step = step

    def fun(x, spoil):
        if x @ x < 0.1:
            error = SolverError(7, "singular")
            error.lock = threading.Lock() if spoil else None
            raise error
        return x @ x

    with pytest.raises(SolverError) as alone:
        minimize(fun, BOX, (False,), rng=0)
    for spoil in False, True:
        with pytest.raises(SolverError, match="step 7: singular") as caught:
            minimize(fun, BOX, (spoil,), workers=2, rng=0)
        assert_same(caught.value.partial_result, alone.value.partial_result)
        assert "in fun" in str(caught.value.__cause__)
        assert spoil or caught.value.step == 7


def test_a_worker_that_dies_is_an_error_and_the_next_run_is_sound():
    with pytest.raises(BrokenExecutor) as caught:
        minimize(lambda x: os._exit(1) if x @ x < 0.01 else x @ x, BOX, workers=2, rng=0)
    partial = caught.value.partial_result
    assert partial.nfev > 0 and partial.fun == partial.x @ partial.x
    assert_same(minimize(closure(), BOX, workers=2, **RUN), minimize(closure(), BOX, **RUN))


def test_many_runs_leave_no_processes_files_or_threads_behind():
    me = pytest.importorskip("psutil").Process()

    def usage_after(runs):
        for k in range(runs):
            if k % 2:
                with pytest.raises(ZeroDivisionError):
                    minimize(lambda x: 1 / 0, BOX, workers=2, maxfev=40)
            else:
                assert minimize(closure(k), BOX, workers=2, maxfev=40).success
        assert len(multiprocessing.active_children()) <= 3  # with their watchdog
        processes.retire_spares()
        files = me.num_fds() if os.name == "posix" else len(me.open_files())
        return np.array([len(me.children(recursive=True)), files, threading.active_count()])

    before = usage_after(2)
    assert (usage_after(6) <= before).all()


def test_idle_workers_end_by_themselves(monkeypatch):
    monkeypatch.setattr(processes, "_SPARE_SECONDS", 0.2)
    minimize(closure(), BOX, workers=2, maxfev=10)
    for timer in [thread for thread in threading.enumerate() if isinstance(thread, threading.Timer)]:
        timer.join(60)
    assert not multiprocessing.active_children()

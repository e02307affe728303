"""Asynchronous runs on real workers, and what survives their troubles."""

import json
import os
import signal
import threading
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from fastpso import minimize, pareto
from tests.asynchronous.clock import BOX, rosenbrock, two_goals

RUN = {"asynchronous": True, "rng": 0}


@pytest.mark.parametrize("keywords", [{"maxfev": 30}, {"maxfev": 400}, {"maxfev": 100, "method": "pso"}], ids=str)
@pytest.mark.parametrize("solve", [minimize, pareto])
def test_the_others_go_on_while_one_worker_is_stuck(solve, keywords):
    """The first call ends only when all others have, which no run in rounds would live to see."""
    keywords = {"maxfev": keywords["maxfev"]} if solve is pareto else keywords
    calls, lock, all_others_began = [], threading.Lock(), threading.Event()

    def fun(x):
        with lock:
            calls.append(x.copy())
            number = len(calls)
        if number == keywords["maxfev"]:
            all_others_began.set()
        assert number > 1 or all_others_began.wait(120)
        return two_goals(x) if solve is pareto else rosenbrock(x)

    goals = {"goals": ["min", "min"]} if solve is pareto else {}
    with ThreadPoolExecutor(3) as threads:
        result = solve(fun, BOX, workers=threads, record=True, **RUN, **goals, **keywords)
    assert result.nfev == len(calls) == len(result.evaluations) == keywords["maxfev"]


def test_batch_is_the_number_under_way():
    running, lock, counts = set(), threading.Lock(), []

    def fun(x):
        with lock:
            running.add(threading.get_ident())
            counts.append(len(running))
        time.sleep(0.002)
        with lock:
            running.remove(threading.get_ident())
        return rosenbrock(x)

    with ThreadPoolExecutor(8) as threads:
        minimize(fun, BOX, method="pso", workers=threads, batch=2, maxfev=50, **RUN)
    assert max(counts) <= 2 and len(counts) == 50


def test_pareto_needs_no_goals():
    front = pareto(
        lambda x: [x @ x, (x - 1) @ (x - 1)], BOX, workers=2, x0=[1, 1, 1, 1], maxfev=350, record=True, **RUN
    )
    points = np.column_stack([front.evaluations[f"x{k}"] for k in range(4)])
    assert front.nfev == 350 and (points == 1).all(axis=1).any() and len(np.unique(points[:40], axis=0)) == 40


def test_a_map_is_refused():
    with pytest.raises(ValueError, match="asynchronous=True needs workers that take one point at a time"):
        minimize(rosenbrock, BOX, workers=map, **RUN)


def troubled():
    def fun(x):
        if x[0] == 5:
            os._exit(1)
        time.sleep(1000 * (x[0] == -5))
        return x @ x

    return fun


def check_that_troubles_cost_one_point_each(workers):
    x0 = [[5, 0, 0, 0], [-5, 0, 0, 0]]
    keywords = {"method": "pso", "options": {"boundary": "midpoint"}, "maxfev": 60, "record": True}
    result = minimize(troubled(), BOX, x0=x0, workers=workers, timeout=2, on_error="skip", **keywords, **RUN)
    assert (result.nfev, result.nfail, len(result.evaluations)) == (60, 2, 60) and result.fun < 25


def test_a_crash_and_a_timeout_cost_one_point_each():
    check_that_troubles_cost_one_point_each(2)


def test_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path), "processes": False}
    local["protocol"] = "tcp://"
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local)
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        check_that_troubles_cost_one_point_each(client)


def test_after_a_crash_the_same_call_goes_on_with_the_point_that_was_under_way(tmp_path):
    flag = tmp_path / "crashed"

    def fun(x):
        if x[0] == 5 and not flag.exists():
            flag.touch()
            os._exit(1)
        return x @ x - 100 * (x[0] == 5)

    x0 = [[1, 1, 1, 1], [2, 2, 2, 2], [3, 3, 3, 3], [5, 0, 0, 0]]
    keywords = {"x0": x0, "workers": 2, "maxfev": 20, "checkpoint": tmp_path / "run.npz", "record": True, **RUN}
    with pytest.raises(BrokenExecutor) as caught:
        minimize(fun, BOX, **keywords)
    assert caught.value.partial_result.nfev >= 2
    result = minimize(fun, BOX, **keywords)
    assert result.fun <= -75 and result.nfev == len(result.evaluations) == 20


def test_maxtime_counts_all_that_was_started():
    calls = []

    def fun(x):
        calls.append(x @ x)
        time.sleep(0.03)
        return x @ x

    with ThreadPoolExecutor(4) as threads:
        result = minimize(fun, BOX, workers=threads, maxtime=0.3, **RUN)
    assert result.status == 5 and result.nfev == len(calls) and result.fun == min(calls)


STOPPED = """
    import json, os, signal, sys, time, fastpso

    signal.signal(signal.SIGINT, signal.default_int_handler)

    def fun(x):
        with open("began", "a") as file:
            print(json.dumps(x.tolist()), file=file)
        with open("began") as file:
            is_late = len(file.readlines()) > 12
        if is_late and not os.path.exists("again"):
            with open("stuck", "a") as file:
                print(json.dumps(x.tolist()), file=file)
            time.sleep(1000)
        with open("ended", "a") as file:
            print(json.dumps(x.tolist()), file=file)
        return x @ x

    result = fastpso.minimize(fun, [(-5, 5)] * 2, method=sys.argv[1], maxfev=30, rng=0, workers=int(sys.argv[2]),
                              asynchronous=True, checkpoint="run.npz", record="run.csv")
    print(result.nfev, len(result.evaluations))
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("method", "name"), [("pso", "SIGINT"), ("auto", "SIGKILL")])
def test_a_stopped_run_loses_no_value_and_gives_out_again_what_was_under_way(python, method, name):
    def points(file):
        path = python.folder / file
        return [tuple(json.loads(line)) for line in path.read_text().splitlines()] if path.exists() else []

    def saved_count():
        with np.load(python.folder / "run.npz") as arrays:
            return json.loads(arrays["header"].tobytes())["numbers"]["nfev"]

    def wait_until(is_so):
        deadline = time.monotonic() + 120
        while not is_so():
            assert time.monotonic() < deadline and process.poll() is None
            time.sleep(0.05)

    process = python.start(python.script(STOPPED), method, 2)
    wait_until(lambda: len(points("stuck")) == 2)  # both workers, so every other value has arrived
    if name == "SIGKILL":  # values that have just come are saved soon after, though no further one comes
        wait_until(lambda: saved_count() == len(points("ended")))
    os.kill(process.pid, getattr(signal, name))
    process.communicate(timeout=120)

    (python.folder / "again").touch()
    assert python.run("script.py", method, 1) == "30 30\n"
    assert len(points("ended")) == 30 and len(points("began")) == 32 and set(points("stuck")) <= set(points("ended"))

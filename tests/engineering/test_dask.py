import os
import signal
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numba
import numpy as np
import pytest

from fastpso import minimize
from fastpso._evaluation.transport import Portable
from fastpso._evaluation.workers import open_pool
from tests.engineering import test_survival as survival
from tests.engineering.test_pools import check_streaming, counting_arrivals
from tests.minimize.drivers import BOX, assert_same

distributed = pytest.importorskip("distributed")

RUN = {"rng": 0, "maxfev": 100, "n_particles": 10}


@pytest.fixture(scope="module")
def connection(tmp_path_factory):
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("dask")),
    )
    # Else the cluster gives up on a worker that is being restarted when an earlier death is 15 seconds old.
    patience = pytest.importorskip("dask").config.set({"distributed.deploy.lost-worker-timeout": "1h"})
    with patience, cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def client(connection):
    connection.cluster.scale(2)
    connection.wait_for_workers(2, timeout=120)
    return connection


def test_a_cluster_gives_the_run_of_one_worker(client):
    keywords = {"constraints": {"type": "ineq", "fun": lambda x: x[0] - 1}, **RUN}
    result = minimize(lambda x: x @ x, BOX, workers=client, **keywords)
    assert_same(result, minimize(lambda x: x @ x, BOX, **keywords))


def test_an_exception_comes_back(client):
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(lambda x: 1 / int(x @ x > 1) * (x @ x), BOX, workers=client, rng=0)
    assert caught.value.partial_result.fun > 1


def test_a_worker_killed_in_mid_run_changes_nothing(client, tmp_path):
    fuse = tmp_path / "fuse"

    def kills_its_worker_once(x):
        try:
            fuse.unlink()
        except FileNotFoundError:
            return x @ x
        os.kill(os.getpid(), signal.SIGKILL)

    def light_the_fuse(result):
        if result.nit == 3:
            fuse.touch()

    before = set(client.run(os.getpid).values())
    result = minimize(kills_its_worker_once, BOX, workers=client, callback=light_the_fuse, **RUN)
    assert_same(result, minimize(lambda x: x @ x, BOX, **RUN))
    assert len(before - set(client.run(os.getpid).values())) == 1


def test_args_reach_each_worker_once_and_leave_with_the_run(client, tmp_path):
    minimize(lambda x, cargo: x @ x, BOX, (counting_arrivals(tmp_path / "count"),), workers=client, **RUN)
    assert 1 <= (tmp_path / "count").stat().st_size <= 2
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert "fastpso" not in str(plugins)


def test_futures_in_args_stand_for_their_results(client):
    def fun(x, centre, more):
        return (x - centre) @ (x - centre) + more["floor"]

    args = client.scatter(np.ones(2)), {"floor": client.submit(abs, -3)}
    assert_same(minimize(fun, BOX, args, workers=client, **RUN), minimize(fun, BOX, (np.ones(2), {"floor": 3}), **RUN))


def test_crashes_and_hangs_are_skipped_at_no_cost_to_the_cluster(client, tmp_path):
    def hang():
        os.system(f"sleep 1000 & touch '{tmp_path}'/$!; wait")

    before, keywords = client.run(os.getpid), {"workers": client, "on_error": "skip", "record": True, **survival.RUN}
    survival.assert_as_if_nan(minimize(survival.segfaulting(), BOX, **keywords), "SIGSEGV")
    survival.assert_as_if_nan(minimize(survival.failing_beyond_4(hang), BOX, timeout=1, **keywords), "TimeoutError")
    pids = [int(path.name) for path in tmp_path.iterdir()]
    survival.assert_ended(pids)
    assert pids and client.run(os.getpid) == before


def test_a_point_that_kills_every_worker_is_named(client):
    client.cluster.scheduler.allowed_failures, allowed = 0, client.cluster.scheduler.allowed_failures
    try:
        with pytest.raises(BrokenExecutor, match=r"at x = \[4.5, 0.25\]"):
            minimize(lambda x: os._exit(1) if x[0] == 4.5 else x @ x, BOX, workers=client, **survival.RUN)
    finally:
        client.cluster.scheduler.allowed_failures = allowed


def test_items_are_added_collected_and_cancelled_while_others_run(client, tmp_path):
    check_streaming(client, tmp_path)


def test_a_compiled_objective_leaves_the_gil_to_the_workers_other_threads(client):
    holds_gil = numba.types.ExternalFunction("PyGILState_Check", numba.int32())
    fun, keywords = numba.njit(lambda gain: 1.0 * holds_gil()), {"method": "pso", "n_particles": 2, "maxfev": 2}
    assert fun(0.0) == 1
    with ThreadPoolExecutor(2) as executor:
        for workers in executor, client:
            assert minimize(fun, {"gain": (0, 1)}, workers=workers, **keywords).fun == 0


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_client_that_goes_in_mid_run_leaves_nothing_behind(client):
    def plugins():
        scheduler = client.cluster.scheduler
        return str(
            [
                list(scheduler.plugins),
                list(scheduler.worker_plugins),
                client.run(lambda dask_worker: [*dask_worker.plugins]),
            ]
        )

    with distributed.Client(client.scheduler.address, set_as_default=False) as other:
        pool = open_pool(other, threads=False, survive=True)  # never closed, as if its process were killed
        ((_, pid),) = pool.completed(lambda item: os.getpid(), [0])
        assert plugins().count("fastpso") == 4
    wait_until(lambda: "fastpso" not in plugins())
    survival.assert_ended([pid])


def test_an_empty_cluster_is_waited_for_and_its_size_is_followed(client, monkeypatch):
    monkeypatch.setattr("fastpso._evaluation.workers.cluster._QUIET_SECONDS", 0)
    monkeypatch.setattr("fastpso._evaluation.workers.cluster._COUNT_SECONDS", 0)
    function, found = Portable(abs), {}
    with open_pool(client, threads=False) as pool:
        assert pool.size == 2
        client.cluster.scale(0)
        wait_until(lambda: not client.nthreads() and not client.cluster.workers)
        pool.submit(function, {"cancelled": -1})
        with pytest.warns(RuntimeWarning, match="has had no worker") as caught:
            assert [*pool.collect(), *pool.collect()] == []
        assert len(caught) == 1 and pool.cancel() == ["cancelled"] and not pool.has_workers
        monkeypatch.setattr("fastpso._evaluation.workers.cluster._QUIET_SECONDS", 1000)
        result = minimize(lambda x: x @ x, BOX, workers=client, maxtime=0.2)
        assert result.nfev == 0 and not result.success and "maxtime" in result.message
        pool.submit(function, {"kept": -2})
        client.cluster.scale(1)
        wait_until(lambda: found.update(pool.collect()) or found)
        assert found == {"kept": 2} and pool.size == 1 and pool.has_workers

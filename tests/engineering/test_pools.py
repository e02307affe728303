"""The pools on their own: what travels to a worker, and what a worker is like."""

import importlib
import multiprocessing.connection
import multiprocessing.pool
import os
import signal
import subprocess
import sys
import time
import types
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing.connection import wait

import cloudpickle
import numba
import psutil
import pytest

from fastpso._evaluation.transport import Portable
from fastpso._evaluation.workers import Lost, group, open_pool, processes, programs
from fastpso._evaluation.workers.gil import releasing_gil


@pytest.fixture(autouse=True)
def no_spare_workers():
    yield
    processes.retire_spares()


def results(function, items, workers=2, **keywords):
    with open_pool(workers, threads=False, **keywords) as pool:
        found = dict(pool.completed(function, items))
    return [found[index] for index in range(len(items))]


def counting_arrivals(path):
    """A megabyte that adds a byte to a file each time that it is unpickled."""

    def arrive(cargo):
        with open(path, "ab") as file:
            file.write(b".")
        return cargo

    class Cargo:
        def __reduce__(self):
            return arrive, (bytes(10**6),)

    return Cargo()


def test_args_reach_each_worker_once(tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        for number, workers in enumerate([2, executor]):
            path = tmp_path / str(number)
            function = Portable(lambda item, cargo: item + len(cargo), (counting_arrivals(path),))
            with open_pool(workers, threads=False) as pool:
                for _ in range(5):
                    assert dict(pool.completed(function, range(20))) == {k: k + 10**6 for k in range(20)}
            assert 1 <= path.stat().st_size <= 2


def test_only_the_item_that_crashed_is_lost_from_a_handful_of_quick_ones():
    found = results(lambda item: os._exit(3) if item == 700 else item, range(1000))
    lost = found.pop(700)
    assert isinstance(lost.error, BrokenExecutor) and str(lost.error) == "the worker process exited with code 3"
    assert found == [k for k in range(1000) if k != 700]


def test_a_worker_that_died_while_idle_loses_nothing():
    (first,) = results(lambda item: os.getpid(), [0], 1, survive=True)
    psutil.Process(first).kill()
    (second,) = results(lambda item: os.getpid(), [0], 1, survive=True)
    assert isinstance(second, int) and second != first


def test_workers_that_die_on_loading_the_function_are_an_error():
    class Fatal:
        def __reduce__(self):
            return os._exit, (5,)

    with pytest.raises(BrokenExecutor, match="as they import the function; the last exited with code 5"):
        results(Portable(max, (Fatal(),)), [0], 1, survive=True)


def test_loading_and_compiling_are_off_the_clock():
    class SlowToLoad:
        def __reduce__(self):
            return time.sleep, (0.7,)

    def compiles_slowly(item, loaded):
        with numba.core.compiler_lock.global_compiler_lock:
            time.sleep(0.7)
        time.sleep(item)
        return item

    done, lost = results(Portable(compiles_slowly, (SlowToLoad(),)), [0, 1000], 1, timeout=0.5)
    assert done == 0 and isinstance(lost, Lost) and isinstance(lost.error, TimeoutError) and lost.seconds >= 0.5


def test_workers_share_the_cores_and_load_no_numba(monkeypatch):
    def surroundings(item):
        program = [sys.executable, "-c", "import os; print(os.environ['OMP_NUM_THREADS'])"]
        threads = (
            os.environ["OPENBLAS_NUM_THREADS"],
            os.environ["MKL_NUM_THREADS"],
            int(subprocess.check_output(program)),
        )
        return threads, {"numba", "scipy"} & set(sys.modules)

    for name in group._THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "7")
    monkeypatch.setattr(group, "cores", lambda: 6)
    assert results(surroundings, [0]) == [(("3", "7", 3), set())]
    assert "OMP_NUM_THREADS" not in os.environ


def test_spare_workers_serve_again_until_their_code_changes(tmp_path, monkeypatch):
    def write(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        importlib.invalidate_caches()

    def answer():
        return results(model.cost, [0], 1, survive=True)[0]

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert len({results(lambda item: os.getpid(), [0], 1, survive=True)[0] for _ in range(3)}) == 1
    write("spare_part", "CENTRE = 1")
    write("spare_model", "def cost(x): import spare_part; return spare_part.CENTRE")
    model = importlib.import_module("spare_model")
    try:
        assert answer() == 1
        write("spare_part", "CENTRE = 2")  # which this process has never imported
        assert answer() == 2
        write("spare_model", "def cost(x): return 3")
        importlib.reload(model)
        assert answer() == 3
    finally:
        del sys.modules["spare_model"]


def test_workers_import_what_the_parent_has_after_a_change_of_folder(python):
    for folder in "old", "new":
        (python.folder / folder).mkdir()
        for name in "early", "late", "lazy":
            python.script(f"def where(item): return '{folder}'", f"{folder}/{name}.py")
    script = """if True:
        import os
        from fastpso._evaluation.workers import open_pool
        import early
        os.chdir("../new")
        import late
        with open_pool(1, threads=False, survive=True) as pool:
            for function in early.where, late.where, lambda item: __import__("lazy").where(item):
                print(dict(pool.completed(function, [0]))[0], function(0))
    """
    python.folder /= "old"
    assert python.run("-c", script).split() == ["old", "old", "new", "new", "new", "new"]


def test_a_timeout_ends_the_program_that_a_call_has_started(tmp_path):
    def waits_for_a_program(item):
        program = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(1000)"])
        (tmp_path / "pid").write_text(str(program.pid))
        program.wait()

    with open_pool(1, threads=False, survive=True) as pool:
        pool.submit(Portable(waits_for_a_program), {0: 0})
        while not ((tmp_path / "pid").exists() and (tmp_path / "pid").read_text()):
            assert list(pool.collect(0.01)) == []
        program, pool.timeout = psutil.Process(int((tmp_path / "pid").read_text())), 1e-3
        ((_, lost),) = pool.collect(120)
        assert isinstance(lost.error, TimeoutError) and not programs._is_running(program)


def test_a_pipe_that_raises_when_it_is_polled_is_a_dead_worker(monkeypatch):
    """As on Windows."""

    def poll(self, timeout=0):
        raise BrokenPipeError

    def is_doomed(connection):
        """Its death is hidden from `wait`, as if it had come just after."""
        worker = pool.group.workers[connection]
        return worker.started is not None and worker.items[0][1] == 0

    monkeypatch.setattr(multiprocessing.connection._ConnectionBase, "poll", poll)
    monkeypatch.setattr(group, "wait", lambda ends, seconds: [e for e in wait(ends, seconds) if not is_doomed(e)])
    with open_pool(1, threads=False, survive=True) as pool:
        found = dict(pool.completed(lambda item: item or os._exit(3), [0, 1]))
    assert "exited with code 3" in str(found[0].error) and found[1] == 1


def test_an_orphan_is_not_taken_for_the_child_of_a_later_process_with_its_parents_id():
    def process(pid, parent, born):
        return types.SimpleNamespace(pid=pid, info={"ppid": parent}, create_time=lambda: born)

    orphan, worker, child, grandchild = process(1, 2, 5.0), process(2, 9, 6.0), process(3, 2, 6.0), process(4, 3, 7.0)
    everyone = [grandchild, orphan, process(5, 1, 8.0), worker, child]
    assert programs._with_offspring([worker], everyone) == [worker, child, grandchild]


def test_compiled_code_can_be_called_without_the_gil():
    holds_gil = numba.types.ExternalFunction("PyGILState_Check", numba.int32())

    @numba.njit
    def fun(scale, gain, offset=100.0):
        return scale * gain + offset + holds_gil()

    released = cloudpickle.loads(cloudpickle.dumps(releasing_gil(fun)))
    assert (fun(2.0, 3.0, 100.0), released(2.0, gain=3.0), released(2.0, 3.0, 0.0)) == (107, 106, 6)
    assert releasing_gil(abs) is abs


def check_streaming(workers, folder):
    """On two workers. An item notes that it has begun, then waits until it is let go."""

    def held(item):
        (folder / f"began {item}").touch()
        while not (folder / f"go {item}").exists():
            time.sleep(0.005)
        return 10 // item

    def collect_until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            found.update(pool.collect(0.01))

    def begun():
        return {int(path.name.split()[1]) for path in folder.glob("began *")}

    function, found = Portable(held), {}
    with open_pool(workers, threads=False) as pool:
        assert pool.streams and pool.size == 2 and list(pool.collect(1000)) == []
        pool.submit(function, {"slow": 1})
        pool.submit(function, {"quick": 2})
        collect_until(lambda: begun() == {1, 2})
        (folder / "go 2").touch()
        collect_until(lambda: found)
        assert found == {"quick": 5} and list(pool.pending) == ["slow"]
        pool.submit(function, {item: item for item in range(3, 9)})
        collect_until(lambda: len(begun()) == 3)
        (third,) = begun() - {1, 2}
        assert set(pool.cancel()) == set(range(3, 9)) - {third} and pool.cancel() == []
        for item in range(9):
            (folder / f"go {item}").touch()
        collect_until(lambda: not pool.pending)
        assert found == {"quick": 5, "slow": 10, third: 10 // third} and begun() == {1, 2, third}
        pool.submit(function, {"raises": 0, "after": 5})
        with pytest.raises(ZeroDivisionError):
            collect_until(lambda: not pool.pending)
        collect_until(lambda: not pool.pending)
        assert found["after"] == 2


def test_items_are_added_collected_and_cancelled_while_others_run(tmp_path_factory):
    check_streaming(2, tmp_path_factory.mktemp("processes"))
    with ThreadPoolExecutor(2) as executor:
        check_streaming(executor, tmp_path_factory.mktemp("threads"))


def test_this_thread_runs_one_item_for_each_collect_and_a_map_gets_all_at_once():
    def noting_map(function, items):
        calls.append(items)
        return map(function, items)

    calls, function = [], Portable(abs)
    with open_pool(1, threads=False) as pool:
        pool.submit(function, {"a": -1, "b": -2, "c": -3})
        assert list(pool.collect(0)) == [] and list(pool.collect()) == [("a", 1)] and pool.cancel() == ["b", "c"]
    with open_pool(noting_map, threads=False) as pool:
        pool.submit(function, {"a": -1})
        pool.submit(function, {"b": -2})
        assert [*pool.collect(), *pool.cancel(), *pool.collect()] == [("a", 1), ("b", 2)] and calls == [[-1, -2]]
        assert not pool.streams and not pool.pending


@pytest.mark.skipif(not hasattr(signal, "SIGCHLD"), reason="needs SIGCHLD")
def test_a_crash_is_survived_where_sigchld_is_ignored():
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        lost, done = results(lambda item: item or os._exit(3), [0, 1], 1, survive=True)
        processes.retire_spares()
    finally:
        signal.signal(signal.SIGCHLD, before)
    assert str(lost.error) == "the worker process ended" and done == 1
    assert all(psutil.pid_exists(child.pid) for child in multiprocessing.active_children())


def test_the_size_of_a_callers_pool_is_known():
    with ThreadPoolExecutor(7) as executor, multiprocessing.pool.ThreadPool(5) as pool:
        sizes = [open_pool(workers, threads=False).size for workers in (executor, executor.map, pool.imap, map)]
    assert sizes == [7, 7, 5, 1]


def test_workers_do_not_start_by_joblibs_copy_of_loky():
    pytest.importorskip("joblib")
    assert list(results(Portable(lambda item: "joblib" in sys.modules), [0], 1, survive=True)) == [False]

"""What a run does to the process and the machine around it: nothing."""

import os
import shutil
from pathlib import Path

import pytest

import fastpso


def test_importing_and_running_leave_no_trace(python):
    script = """
        import logging, multiprocessing, os, random, signal, sys, warnings
        import loky, numba, numpy, scipy.optimize  # what these do on import is theirs

        fun = numba.njit(lambda x: (x * x).sum())
        fun(numpy.ones(2))

        def settings():
            return {
                "logging": (logging.root.level, logging.root.handlers[:], logging.root.manager.disable),
                "start method": multiprocessing.get_start_method(allow_none=True),
                "warnings": (warnings.filters[:], warnings.showwarning),
                "numba": (numba.config.THREADING_LAYER, numba.config.CACHE_DIR),
                "numpy": (numpy.geterr(), numpy.get_printoptions(), numpy.random.get_state()[1].tolist()),
                "random": random.getstate(),
                "signal": signal.getsignal(signal.SIGINT),
                "process": (os.getcwd(), dict(os.environ), sys.path[:], sys.excepthook),
            }

        before = settings()
        import fastpso

        for workers in 1, 2:
            for objective in fun, lambda x: x @ x, fastpso.functions.get("sphere", dim=2):
                assert fastpso.minimize(objective, [(-5, 5)] * 2, workers=workers, maxfev=200).success
        changed = [name for name, value in settings().items() if value != before[name]]
        assert not changed, changed
    """
    assert python.run(python.script(script), OMP_NUM_THREADS=None, OPENBLAS_NUM_THREADS=None) == ""
    assert os.listdir(python.folder) == ["script.py"]


@pytest.mark.parametrize("start", ["fork", "spawn"])
@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_workers_under_either_start_method_and_inside_a_child(python, start):
    script = """
        import multiprocessing, sys, fastpso

        def run():
            centre = 2.0
            results = [fastpso.minimize(lambda x: abs(x[0] - centre), [(0, 3)], method="pso", rng=0, maxfev=80,
                                        workers=workers) for workers in (1, 2)]
            print(results[0].fun == results[1].fun, multiprocessing.get_start_method(), flush=True)

        if __name__ == "__main__":
            multiprocessing.set_start_method(sys.argv[1])
            run()
            child = multiprocessing.Process(target=run)
            child.start()
            child.join()
    """
    assert python.run("-W", "ignore::DeprecationWarning", python.script(script), start) == f"True {start}\n" * 2


def test_a_read_only_install_with_no_home(python):
    """A file stands where each cache folder would be, which stops even a user whom permissions do not."""
    site, home = python.folder / "site", python.folder / "home"
    shutil.copytree(Path(fastpso.__file__).parent, site / "fastpso", ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(site.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    home.touch()
    before = set(python.folder.rglob("*"))
    code = "import fastpso as f; print(f.__file__, f.minimize(sum, [(1, 2)], method='pso', maxiter=9).fun)"
    output = python.run("-c", code, PYTHONPATH=site, HOME=home, XDG_CACHE_HOME=None, NUMBA_CACHE_DIR=None)
    assert output == f"{site / 'fastpso' / '__init__.py'} 1.0\n"
    assert set(python.folder.rglob("*")) == before

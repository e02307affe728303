import gc
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import fastpso


def pytest_sessionstart(session):
    """Ready a parallel run, before its workers start."""
    if getattr(session.config.option, "numprocesses", None):
        from fastpso._setup.precompile import compile_all

        compile_all()  # or each worker would compile the same kernels
        for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS":  # idle threads spin, on cores that the workers need
            os.environ.setdefault(name, "1")


def pytest_collection_finish():
    """Numba makes millions of objects for the tests' own functions, and collecting them often is slow."""
    gc.freeze()
    gc.set_threshold(20_000)


class Python:
    """Runs scripts in fresh interpreters, in one folder, on the fastpso that is under test."""

    def __init__(self, folder):
        self.folder, self.started = folder, []

    def start(self, *words, **variables):
        home = str(Path(fastpso.__file__).parent.parent)
        environment = {**os.environ, "PYTHONPATH": home, "MPLBACKEND": "Agg", **variables}
        process = subprocess.Popen(
            [sys.executable, *map(str, words)],
            cwd=self.folder,
            env={name: str(value) for name, value in environment.items() if value is not None},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.started.append(process)
        return process

    def script(self, source, name="script.py"):
        (self.folder / name).write_text(textwrap.dedent(source))
        return name

    def run(self, *words, **variables):
        """The output of a run that must succeed and leave stderr empty."""
        process = self.start(*words, **variables)
        output, errors = process.communicate(timeout=600)
        assert (process.returncode, errors) == (0, "")
        return output


@pytest.fixture
def python(tmp_path):
    runner = Python(tmp_path)
    yield runner
    for process in runner.started:
        with process:
            process.kill()

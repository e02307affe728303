"""Whole small scripts, with Numba's cache warm and empty."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.speed._figures import Figure, Table, in_seconds
from benchmarks.speed._timing import median_times, run_python

BASELINE = """
import numba
import numpy as np
import scipy.optimize

@numba.njit(cache=True)
def sphere(x):
    total = 0.0
    for value in x:
        total += value * value
    return total

sphere(np.ones(5))
"""
PLAIN = """
import fastpso

fastpso.minimize(lambda x: x @ x, [(-5, 5)] * 5, rng=1)
"""
BUILT_IN = """
import fastpso

fastpso.minimize(fastpso.functions.get("sphere", dim=5), rng=1)
"""
NJIT = """
import numba
import fastpso

@numba.njit
def sphere(x):
    total = 0.0
    for value in x:
        total += value * value
    return total

fastpso.minimize(sphere, [(-5, 5)] * 5, rng=1)
"""
SCRIPTS = {"Python objective": PLAIN, "Built-in problem": BUILT_IN, "`@njit` objective": NJIT}


class Script:
    """A script in a folder of its own."""

    def __init__(self, source: str, parent: str) -> None:
        self.path = Path(tempfile.mkdtemp(dir=parent), "script.py")
        self.path.write_text(source, encoding="utf-8")
        self.cache: dict[str, str] = {}

    def run(self, first_ever: bool) -> None:
        """Run it, with an empty cache or with one that is filled."""
        if first_ever:
            self.cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=self.path.parent)}
        run_python(str(self.path), **self.cache)


def measure() -> Iterator[Table]:
    """The default method on a sphere of five variables."""
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        baseline = partial(Script(BASELINE, folder).run, False)
        baseline()
        scripts = {name: Script(source, folder) for name, source in SCRIPTS.items()}
        for state, first_ever, target in ("first run ever", True, 9), ("warm", False, 1.3):
            # An empty cache costs the same for each form, and much, so one stands for all.
            names = list(SCRIPTS)[-1:] if first_ever else list(SCRIPTS)
            calls = [partial(scripts[name].run, first_ever) for name in names]
            peer, *times = median_times(baseline, *calls, warm_up=not first_ever)
            figures += [
                Figure(f"{name}, {state}", ours / peer, in_seconds(peer, ours), at_most=target)
                for name, ours in zip(names, times, strict=True)
            ]
    note = "The baseline imports Numba and `scipy.optimize` and calls one kernel, always from a warm cache."
    yield Table("Start-up with the default method", "Time taken", ["Baseline, s", "fastpso"], figures, note)

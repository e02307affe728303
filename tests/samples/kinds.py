"""Writes a sample checkpoint for each kind of run: `python tests/samples/kinds.py 3`.

Run it once for a new version, with the fastpso that writes that version. Released samples never change.
"""

import contextlib
import math
import os
import sys
from pathlib import Path

import numpy as np

import fastpso
from fastpso import Choice, Integer, Order, Real

_BOX = [(-5, 5)] * 3
_NAMED = {"R": Real(1, 1e4, log=True), "gain": (-2, 2)}
_MIXED = {"width": (0, 4), "n": Integer(1, 9), "steel": Choice(["a", "b", "c"])}
_STEPPED = {"width": Real(0, 4, step=0.5), "seats": Order(list("abc"))}
_TIMES = np.linspace(0, 4, 9)


def bowl(x):
    return float(((x - 0.8) ** 2).sum())


def noisy(x):
    return bowl(x) + 0.01 * math.sin(1e9 * x[0])


def amplifier(R, gain):
    return {"cost": math.log(R / 50) ** 2 + gain**2, "power": gain, "wave": np.array([R, gain]), "stages": 8}


def beam(width, n, steel):
    return (width - 1.5) ** 2 + (n - 4) ** 2 + "bac".index(steel)


def seating(width, seats):
    return (width - 1.5) ** 2 + seats.index("c")


def counts(x):
    return float(((x - 7) ** 2).sum())


def decay(x):
    return x[0] * np.exp(-_TIMES / x[1]) - 3 * np.exp(-_TIMES / 0.7) + 0.01 * np.cos(7 * _TIMES)


def two(x):
    return float((x**2).sum()), float(((x - 2) ** 2).sum())


def two_beams(width, n, steel):
    return {"mass": width + n, "sag": 1 / (0.1 + width) + 1 / n + "bac".index(steel)}


_LIMITED = {"goals": {"cost": "min", "power": (0.5, None)}, "record": True}
# By name: the entry point, the function, the bounds, the keywords, and the evaluations after which it broke off.
CALLS = {
    "named": ("minimize", amplifier, _NAMED, {**_LIMITED, "maxfev": 400}, 33),
    "named_pso": ("minimize", amplifier, _NAMED, {**_LIMITED, "maxfev": 400, "method": "pso", "n_particles": 8}, 21),
    "mixed": ("minimize", beam, _MIXED, {"maxfev": 600}, 47),
    "discrete": ("minimize", counts, [Integer(0, 30)] * 3, {"maxfev": 400}, 29),
    "noisy": ("minimize", noisy, _BOX, {"maxfev": 900, "noisy": True}, 130),
    "noisy_pso": ("minimize", noisy, _BOX, {"maxfev": 900, "noisy": True, "method": "pso", "n_particles": 8}, 130),
    "stepped_pso": ("minimize", seating, _STEPPED, {"maxfev": 400, "method": "pso", "record": True}, 50),
    "batched": ("minimize", bowl, _BOX, {"maxfev": 400, "batch": 8}, 27),
    "fit": ("least_squares", decay, [(0.01, 100)] * 2, {"maxfev": 300}, 19),
    "pareto": ("pareto", two, _BOX, {"maxfev": 500, "size": 10}, 55),
    "pareto_smpso": ("pareto", two, _BOX, {"maxfev": 500, "size": 10, "method": "smpso", "n_particles": 10}, 55),
    "pareto_mixed": ("pareto", two_beams, _MIXED, {"maxfev": 500, "size": 10}, 55),
}


class Counted:
    """Breaks off at the call that STOP_AT names, which is no part of the function."""

    def __init__(self, fun):
        self.fun, self.calls = fun, 0

    def __call__(self, *args, **variables):
        if self.calls == int(os.environ.get("STOP_AT", -1)):
            raise InterruptedError
        self.calls += 1
        return self.fun(*args, **variables)


def path_of(name, version):
    return Path(__file__).with_name(f"checkpoint_v{version}_kind_{name}.npz")


def run(name, path, fun=None):
    entry, own, bounds, keywords, _ = CALLS[name]
    return getattr(fastpso, entry)(fun or Counted(own), bounds, rng=1, checkpoint=path, **keywords)


if __name__ == "__main__":
    for name in sys.argv[2:] or CALLS:
        if not (path := path_of(name, sys.argv[1])).exists():
            os.environ["STOP_AT"] = str(CALLS[name][-1])
            with contextlib.suppress(InterruptedError):
                run(name, path)

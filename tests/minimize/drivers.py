"""Every way to have one objective evaluated, behind one call."""

import functools
import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import fastpso

BOX = [(-5, 5)] * 2
IN_PYTHON = ("python", "rows", "columns", "executor", "ask_tell")
"""The drivers that call the very object they are given, so that it can record its calls."""
ALL = (*IN_PYTHON, "pickled", "njit", "threads")

every_driver = pytest.mark.parametrize("driver", ALL)
python_drivers = pytest.mark.parametrize("driver", IN_PYTHON)
both_methods = pytest.mark.parametrize("method", ["auto", "pso"])

compiled = functools.cache(numba.njit)


def bowl(x):
    summed = 0.0
    for value in x:
        summed += (value - 1.0) * (value - 1.0)
    return summed


def pickling_map(function, items):
    """Sends everything through pickle, as processes do, at a fraction of their cost."""
    function, items = pickle.loads(pickle.dumps((function, list(items))))
    return pickle.loads(pickle.dumps([function(item) for item in items]))


def finish(optimizer, fun, args=()):
    while not optimizer.done:
        optimizer.tell([fun(x, *args) for x in optimizer.ask()])
    return optimizer.result()


def solve(driver, fun, bounds=BOX, args=(), **keywords):
    keywords.setdefault("rng", 0)
    run = functools.partial(fastpso.minimize, bounds=bounds, args=args, **keywords)
    match driver:
        case "python":
            return run(fun)
        case "rows":
            return run(lambda rows, *args: [fun(x, *args) for x in rows], vectorized="rows")
        case "columns":
            return run(lambda columns, *args: np.array([fun(x, *args) for x in columns.T]), vectorized=True)
        case "executor":
            with ThreadPoolExecutor(1) as executor:
                return run(fun, workers=executor)
        case "ask_tell":
            return finish(fastpso.Optimizer(bounds, **keywords), fun, args)
        case "pickled":
            return run(fun, workers=pickling_map)
        case "njit":
            return run(compiled(fun))
        case "threads":
            return run(compiled(fun), workers=2)
    raise ValueError(driver)


class Recorder:
    """Keeps a copy of each point. `crash_at` counts calls from 1; as CRASH_AT it is no part of the function."""

    def __init__(self, fun=bowl, crash_at=None, error=None):
        self.fun, self.crash_at, self.error, self.seen = fun, crash_at, error or CrashError(), []

    def __call__(self, x, *args):
        if len(self.seen) + 1 == (self.crash_at or int(os.environ.get("CRASH_AT", 0))):
            raise self.error
        self.seen.append(np.array(x))
        return self.fun(x, *args)

    @property
    def points(self):
        return np.array(self.seen)


class CrashError(Exception):
    pass


RESUMED = " The run was resumed"


def assert_same(result, expected):
    """Bit for bit, in every field of `expected` but those that say how the run was driven."""
    for name, value in expected.items():
        if name == "message":
            assert result[name].partition(RESUMED)[0] == value.partition(RESUMED)[0]
        elif isinstance(value, dict):
            assert_same(result[name], value)
        elif name != "evaluator":
            np.testing.assert_array_equal(result[name], value, err_msg=name)


def after_crashes(calls, checkpoint, monkeypatch, **keywords):
    """The result of a run that has crashed, and been resumed, at each of these calls."""
    fun = Recorder()
    for crash_at in calls:
        monkeypatch.setenv("CRASH_AT", str(crash_at))
        with pytest.raises(CrashError):
            fastpso.minimize(fun, BOX, checkpoint=checkpoint, **keywords)
    monkeypatch.delenv("CRASH_AT")
    return fastpso.minimize(fun, BOX, checkpoint=checkpoint, **keywords)

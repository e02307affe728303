"""The tracer against Python itself, with no check of the package's own in between."""

import numpy as np

from fastpso._trace.exploring import explore
from fastpso._trace.recording import Callee
from fastpso._trace.running import replayed


def points_in(bounds, count, seed):
    """Some lie on the bounds, and some on a coarse grid, where ties and zeros are common."""
    low, high = np.array(bounds, float).T
    shares = np.random.default_rng(seed).uniform(-0.05, 1.05, (count, len(low))).clip(0, 1)
    shares[17::6] = np.round(4 * shares[17::6]) / 4
    return low + shares * (high - low)


def traced(fun, bounds, args=()):
    return explore(Callee(fun, args, "point", None), points_in(bounds, 200, 0))


def compare(fun, bounds, args=(), rtol=1e-11, atol=1e-12, count=60, least_share=0.75):
    """Assert Python's values wherever the tape serves a point. The result is the programs."""
    programs, points = traced(fun, bounds, args), points_in(bounds, count, 1)
    values, is_served = replayed(programs.programs, programs.size, points)
    assert is_served.mean() >= least_share, programs.reason
    for point, row in zip(points[is_served], values[is_served], strict=True):
        with np.errstate(all="ignore"):
            returned = fun(point.copy(), *args)
        parts = returned if isinstance(returned, (tuple, list)) else [returned]
        expected = np.concatenate([np.ravel(part) for part in parts]).astype(float)
        np.testing.assert_allclose(row, expected, rtol, atol, err_msg=f"at {point.tolist()}")
    return programs

"""The fits that most tests use: two decays with noise, and one decay to an offset."""

import numpy as np
import scipy.optimize

TIMES = np.linspace(0, 10, 61)
TRUTH = np.array([4, 0.5, 2, 4])
BOUNDS = [(0.01, 100), (0.001, 1.5), (0.1, 1000), (1, 1000)]


def curve(times, a, fast, b, slow):
    return a * np.exp(-times / fast) + b * np.exp(-times / slow)


READINGS = curve(TIMES, *TRUTH) + np.random.default_rng(0).normal(0, 0.02, len(TIMES))


def residuals(x, readings=READINGS):
    return curve(TIMES, *x) - readings


def local_fit(readings=READINGS, bounds=BOUNDS, **keywords):
    low, high = np.transpose(bounds)
    start = np.clip(TRUTH, low, high)
    return scipy.optimize.least_squares(
        residuals, start, "3-point", (low, high), ftol=1e-14, xtol=1e-14, args=(readings,), **keywords
    )


class Watched:
    """Keeps the points that it is called with, and raises at one call."""

    def __init__(self, fails_at=None):
        self.points, self.fails_at = [], fails_at

    def __call__(self, x):
        if len(self.points) == self.fails_at:
            raise RuntimeError("no licence")
        self.points.append(x)
        return residuals(x)


T = np.linspace(0, 8, 80)
DECAY = np.array([3, 1.7, 0.4])
DECAY_BOUNDS = [(0.1, 10), (0.1, 10), (-1, 1)]


def decay(p):
    return p[0] * np.exp(-T / p[1]) + p[2]


def measured(seed):
    return decay(DECAY) + np.random.default_rng(seed).normal(0, 0.02, len(T))

"""Every method and kind of search, at sizes on both sides of a block's edge.

CI also runs this file with NUMBA_BOUNDSCHECK=1, under which a kernel raises if it leaves an array.
"""

import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import fastpso
from fastpso._core.simd import Struct, Vector, entry_point, padded

every_size = pytest.mark.parametrize("dim", [1, 3, 8, 9])


def ripples(x):
    return float(np.sum((x - 0.3) ** 2 - np.cos(7 * x)))


def kinds_of_problem(dim):
    row = np.arange(1.0, dim + 1)
    return [
        {},
        {"batch": 5},
        {"integrality": np.arange(dim) % 2 == 1},
        {"constraints": LinearConstraint(row, 1)},
        {"constraints": LinearConstraint(row, 1, 1)},
    ]


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="needs NUMBA_BOUNDSCHECK=1")
def test_an_index_past_the_end_is_noticed():
    class Record(Struct):
        values: Vector

    def write(record: Record, k: int) -> None:
        record.values[k] = 1.0

    entry_point(write, False)(Record(values=padded(3)), 2)
    with pytest.raises(IndexError):
        entry_point(write, False)(Record(values=padded(3)), 3)


@every_size
def test_the_named_methods(dim):
    for method in sorted(set(fastpso.METHODS) - {"auto"}):
        result = fastpso.minimize(ripples, [(-2, 2)] * dim, method=method, n_particles=dim + 6, maxfev=150, rng=0)
        assert (result.nfev, result.fun) == (150, ripples(result.x)), method


@every_size
@pytest.mark.parametrize(("maxfev", "noisy"), [(70, False), (2500, False), (400, True)])
def test_the_default_method(dim, maxfev, noisy):
    for keywords in kinds_of_problem(dim):
        result = fastpso.minimize(ripples, [(-2, 2)] * dim, maxfev=maxfev, noisy=noisy, rng=0, **keywords)
        assert result.nfev <= maxfev and result.fun == pytest.approx(ripples(result.x)), keywords


@every_size
def test_fits(dim):
    def residuals(x):
        return np.append(np.sin(3 * x) - 0.5, x.sum())

    for keywords in kinds_of_problem(dim):
        fit = fastpso.least_squares(residuals, [(-2, 2)] * dim, maxfev=300, rng=0, **keywords)
        assert fit.nfev <= 300 and fit.fun.tolist() == residuals(fit.x).tolist(), keywords


@every_size
@pytest.mark.parametrize("n_goals", [2, 3])
def test_fronts(dim, n_goals):
    def goals(x):
        return [float(np.sum((x - k / 2) ** 2)) for k in range(n_goals)]

    for keywords in kinds_of_problem(dim):
        front = fastpso.pareto(goals, [(-2, 2)] * dim, size=9, maxfev=300, rng=0, **keywords)
        assert front.nfev <= 300 and front.fun.tolist() == [goals(x) for x in front.x], keywords

"""Standard errors, where a plain Jacobian would mislead."""

import numpy as np
import pytest
import scipy.optimize
from scipy.integrate import solve_ivp

from fastpso import least_squares
from fastpso._core.fit.loss import LossKind
from fastpso._fitting.differences import differences
from fastpso._fitting.errors import errors_at
from fastpso._fitting.local import LocalProblem, Point
from fastpso._fitting.losses import LossFunction
from fastpso._fitting.tasks import complete

from .decays import DECAY, DECAY_BOUNDS, T, decay, measured

UNIX = 1.7e9 + np.linspace(0, 60, 100)


def plain_fit(residuals, start):
    """The cost and the errors by SciPy, for a smooth and well-scaled model."""
    fit = scipy.optimize.least_squares(residuals, start, xtol=1e-14)
    variance = 2 * fit.cost / (len(fit.fun) - len(start))
    return fit.cost, np.sqrt(variance * np.diag(np.linalg.inv(fit.jac.T @ fit.jac)))


def test_the_errors_of_a_line_by_hand():
    # Through x = -1, 0, 1 with a variance of 6: the mean's error is sqrt(6 / 3), and the slope's sqrt(6 / 2).
    def evaluate(points):
        return points @ [[1, 1, 1], [-1, 0, 1]] - [1, -2, 1], np.empty((len(points), 0))

    ones, none = np.ones(2), np.empty(0)
    problem = LocalProblem(-ones, ones, (none, none), LossFunction(), ones, 0.0)
    at = Point(0 * ones, np.array([-1.0, 2, -1]), none, 3.0)
    errors = errors_at(problem, at, complete(differences(problem, at, 1e-3 * ones), evaluate))
    assert errors.covariance() == pytest.approx(np.diag([2, 3]), abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("spoil", "maxfev"),
    [
        (lambda v: v.round(2), None),
        (lambda v: v.round(3), None),
        (lambda v: v.round(3), 300),
        (lambda v: v.astype(np.float16), None),
        (lambda v: v + 1e-3 * np.sin(1e9 * v), None),
    ],
)
def test_a_rough_model_is_fitted_as_the_smooth_one(spoil, maxfev, seed):
    y = measured(seed)
    fit = least_squares(lambda p: spoil(decay(p)) - y, DECAY_BOUNDS, rng=seed, maxfev=maxfev)
    cost, errors = plain_fit(lambda p: decay(p) - y, DECAY)
    assert fit.cost < 1.03 * cost and fit.stderr == pytest.approx(errors, rel=0.08) and not fit.rivals
    assert fit.nfev <= (maxfev or 30_000)


@pytest.mark.parametrize("digits", [2, 4, 6])
def test_the_roughness_of_rounding_is_measured(digits):
    # Rounding to steps of q errs by q / sqrt(12) in each of the 80 residuals.
    fit = least_squares(lambda p: decay(p).round(digits) - measured(0), DECAY_BOUNDS, rng=0, maxfev=300)
    assert fit._refitter.solution.noise == pytest.approx(10.0**-digits * (80 / 12) ** 0.5, rel=0.3)


@pytest.mark.parametrize("maxfev", [None, 200])
@pytest.mark.parametrize(("slope", "seed"), [(0.5, 0), (0.01, 1), (0, 2)])
def test_a_line_through_unix_times(slope, seed, maxfev):
    y = slope * (UNIX - UNIX[0]) + np.random.default_rng(seed).normal(3, 0.02, 100)
    fit = least_squares(lambda p: p[0] * UNIX + p[1] - y, [(-10, 10), (-1e10, 1e10)], rng=seed, maxfev=maxfev)
    line, covariance = np.polyfit(UNIX - UNIX[0], y, 1, cov=True)
    assert fit.cost == pytest.approx(0.5 * np.sum((np.polyval(line, UNIX - UNIX[0]) - y) ** 2), rel=1e-5)
    assert fit.stderr == pytest.approx(covariance[0, 0] ** 0.5 * np.array([1, UNIX[0]]), rel=1e-3)
    assert fit.nfev < 2000


@pytest.mark.parametrize("reach", [30, 1e4])
def test_a_narrow_peak_at_a_unix_time(reach):
    def peak(p, times):
        return p[0] * np.exp(-0.5 * ((times - p[1]) / p[2]) ** 2)

    y, middle = peak([2, 30, 0.5], UNIX - UNIX[0]) + np.random.default_rng(0).normal(0, 0.02, 100), UNIX[0] + 30
    bounds = [(0.1, 10), (middle - reach, middle + reach), (0.05, 5)]
    fit = least_squares(lambda p: peak(p, UNIX) - y, bounds, x0=[1, middle + 0.3, 1], rng=0)
    cost, errors = plain_fit(lambda p: peak(p, UNIX - UNIX[0]) - y, [2, 30, 0.5])
    assert fit.cost == pytest.approx(cost, rel=1e-5) and fit.stderr == pytest.approx(errors, rel=2e-3)
    assert "x1 = 1700000029.989 +/- 0.0055" in str(fit)


@pytest.mark.parametrize("width", [1e-6, 1e-11])
def test_narrow_bounds_do_not_hide_an_error(width):
    y = measured(0) - DECAY[2]
    fit = least_squares(lambda p: decay(p) - y, [*DECAY_BOUNDS[:2], (-width, width)], rng=0)
    (height, time, _), fall = fit.x, np.exp(-T / fit.x[1])
    slopes = np.array([fall, height * T / time**2 * fall, np.ones(len(T))])
    assert fit.cov == pytest.approx(np.linalg.inv(slopes @ slopes.T) * 2 * fit.cost / 77, rel=1e-3)


@pytest.mark.parametrize("method", ["RK45", "LSODA"])
def test_a_solvers_own_error_does_not_determine_a_parameter(method):
    def level(F, V, ka, ke):
        def rates(_, amounts):
            return -ka * amounts[0], ka * amounts[0] - ke * amounts[1]

        return solve_ivp(rates, (0, 12), [100 * F, 0], method, np.geomspace(0.25, 12, 12)).y[1] / V

    y = level(0.7, 10, 1.2, 0.17) + np.random.default_rng(0).normal(0, 0.05, 12)
    bounds = {"F": (0.1, 1), "V": (1, 50), "ka": (0.5, 5), "ke": (0.01, 0.5)}
    fit = least_squares(lambda **p: level(**p) - y, bounds, x0=[0.5, 8, 1, 0.2], rng=0, maxfev=70)
    assert "not determined  F, V\n" in str(fit) and fit.stderr["ka"] < 0.1
    assert np.isinf(fit.cov[:2]).all() and np.isfinite(fit.cov[2:, 2:]).all()


@pytest.mark.parametrize(("loss", "f_scale"), [("soft_l1", 0.05), ("huber", 0.001), ("cauchy", 0.03)])
def test_a_robust_error_is_the_scatter(loss, f_scale):
    def fitted(seed):
        y = measured(seed) + np.isin(np.arange(len(T)), [10, 50])
        keywords = {"loss": loss, "f_scale": f_scale, "x0": DECAY, "maxfev": 70, "rng": 0}
        return least_squares(lambda p: decay(p) - y, DECAY_BOUNDS, **keywords)

    fits = [fitted(seed) for seed in range(60)]
    scatter = np.std([fit.x for fit in fits], axis=0)
    assert np.mean([fit.stderr for fit in fits], axis=0) == pytest.approx(scatter, rel=0.25)


@pytest.mark.parametrize("kind", LossKind)
def test_each_loss_has_scipys_cost_and_its_own_derivatives(kind):
    loss, residuals, h = LossFunction(kind, 0.7), np.array([-3.0, -0.2, 0.5, 1.1]), 1e-4
    theirs = scipy.optimize.least_squares(lambda _: residuals, [0.0], loss=kind.name.lower(), f_scale=0.7)
    below, at, above = (np.array([loss.cost(np.array([r + d])) for r in residuals]) for d in (-h, 0, h))
    assert loss.cost(residuals) == pytest.approx(theirs.cost)
    assert loss.weights(residuals) * residuals == pytest.approx((above - below) / (2 * h), abs=1e-6)
    assert loss.curvatures(residuals) == pytest.approx((above - 2 * at + below) / h**2, abs=1e-5)

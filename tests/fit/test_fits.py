import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

from fastpso import Choice, Integer, Real, least_squares

from .decays import BOUNDS, READINGS, TIMES, TRUTH, Watched, curve, local_fit, residuals

X = np.linspace(0, 10, 120)


def peaks(p):
    return p[0] * np.exp(-(((X - p[1]) / p[2]) ** 2)) + p[3] * np.exp(-(((X - p[4]) / p[5]) ** 2))


def waves(p):
    return p[0] * np.sin(p[1] * X) + p[2] * np.cos(p[3] * X) + p[4]


def valley(p):
    return p[0] * np.exp(p[1] / (X + p[2]))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("model", "truth"), [(peaks, [3, 4, 0.6, 2, 6, 0.8]), (waves, [2, 3.3, -1, 7.1, 5]), (valley, [0.01, 300, 40])]
)
def test_no_guess_is_needed_in_four_decades(model, truth, seed):
    rng = np.random.default_rng(seed)
    readings = model(truth) + rng.normal(0, 0.01, len(X))
    near = truth * 10 ** (-4 * rng.random(len(truth)))
    with np.errstate(all="ignore"):
        fit = least_squares(lambda p: model(p) - readings, np.sort([near, 1e4 * near], axis=0).T, rng=seed)
    local = scipy.optimize.least_squares(lambda p: model(p) - readings, truth, x_scale=np.abs(truth))
    assert fit.cost <= local.cost * (1 + 1e-6)
    assert fit.message == "The search has converged." and fit.nfev < 10_000


@pytest.mark.parametrize("loss", ["linear", "soft_l1", "huber", "cauchy", "arctan"])
def test_the_result_is_scipys_for_every_loss(loss):
    readings = READINGS + 0.5 * (np.arange(len(TIMES)) % 9 == 4)
    fit = least_squares(residuals, BOUNDS, (readings,), loss=loss, f_scale=0.05, rng=0)
    local = local_fit(readings, loss=loss, f_scale=0.05)
    assert fit.cost == pytest.approx(local.cost, rel=1e-8)
    assert fit.x == pytest.approx(local.x, rel=1e-4)
    assert np.array_equal(fit.fun, residuals(fit.x, readings))
    assert fit.jac == pytest.approx(local.jac, abs=2e-3)


def test_the_covariance_is_curve_fits():
    fit, covariance = (
        least_squares(residuals, BOUNDS, rng=0),
        scipy.optimize.curve_fit(curve, TIMES, READINGS, TRUTH)[1],
    )
    assert fit.cov == pytest.approx(covariance, rel=1e-4)
    assert fit.stderr == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def test_errors_are_of_true_values_on_a_log_scale_and_on_a_bound():
    bounds = [(0.01, 3), *BOUNDS[1:]]
    names = {name: Real(*pair, log=True) for name, pair in zip(("a", "fast", "b", "slow"), bounds, strict=True)}
    fit, local = least_squares(lambda **x: curve(TIMES, **x) - READINGS, names, rng=0), local_fit(bounds=bounds)
    errors = np.sqrt(np.diag(np.linalg.inv(local.jac.T @ local.jac)) * 2 * local.cost / (len(TIMES) - 4))
    assert fit.x["a"] == 3 and fit.stderr == pytest.approx(dict(zip(names, errors, strict=True)), rel=1e-4)
    assert "on bound    a (upper)" in str(fit) and f"a = 3 +/- {errors[0]:.2g}, " in str(fit)


@pytest.mark.parametrize("seed", range(4))
def test_what_the_data_cannot_determine_has_an_infinite_error(seed):
    def redundant(a, gain, fast, b, slow, extra, unused, fixed):
        return curve(TIMES, a * gain, fast, b, slow + extra) - fixed * READINGS

    bounds = dict(zip(("a", "fast", "b", "slow"), BOUNDS, strict=True))
    bounds |= {"gain": (0.01, 100), "extra": (0.001, 10), "unused": (0, 1), "fixed": (1, 1)}
    fit, plain = least_squares(redundant, bounds, rng=seed), least_squares(residuals, BOUNDS, rng=0)
    assert "not determined  a, slow, gain, extra, unused\n" in str(fit)
    assert [fit.stderr["fast"], fit.stderr["b"]] == pytest.approx(plain.stderr[1:3] * (57 / 54) ** 0.5, rel=1e-3)
    assert fit.stderr["fixed"] == 0 and fit.jac.shape == (len(TIMES), 8)


def test_a_sharp_parameter_gets_a_short_difference():
    times = np.sort(np.random.default_rng(0).uniform(0, 1000, 200))
    readings = np.sin(7 * times) + np.random.default_rng(1).normal(0, 0.1, 200)
    fit = least_squares(lambda x: np.sin(x[0] * times) - readings, [(0.1, 100)], x0=[7], maxfev=50)
    assert fit.jac[:, 0] == pytest.approx(times * np.cos(fit.x[0] * times), abs=0.3)


def test_a_simulator_that_prints_six_digits():
    def printed(x):
        return np.array([float(f"{value:.6g}") for value in curve(TIMES, *x)]) - READINGS

    fit, exact = (least_squares(function, BOUNDS, rng=0, maxfev=600) for function in (printed, residuals))
    assert fit.cost == pytest.approx(exact.cost, rel=1e-3)
    assert fit.stderr == pytest.approx(exact.stderr, rel=0.03)


def test_exact_data_are_fitted_to_rounding():
    fit = least_squares(residuals, BOUNDS, (curve(TIMES, *TRUTH),), rng=0)
    assert fit.x == pytest.approx(TRUTH, rel=1e-12)


@pytest.mark.parametrize("factor", [2.0**-100, 2.0**100])
def test_the_unit_of_the_residuals_does_not_matter(factor):
    plain = least_squares(residuals, BOUNDS, rng=0, maxfev=400)
    scaled = least_squares(lambda x: factor * residuals(x), BOUNDS, rng=0, maxfev=400)
    assert np.array_equal(scaled.x, plain.x) and scaled.stderr == pytest.approx(plain.stderr)


def test_a_bound_of_zero_is_not_divided_by():
    fit = least_squares(lambda tau, c: [np.exp(-1 / tau) + 1, c + 1], {"tau": (0, 5), "c": (0, 5)}, rng=0)
    assert fit.cost == pytest.approx(1) and "c (lower)" in str(fit)


@pytest.mark.parametrize(
    "constraint",
    [
        LinearConstraint([1, 0, 1, 0], -np.inf, 5.5),
        LinearConstraint([1, 0, 1, 0], 5, 5),
        NonlinearConstraint(lambda x: x[0] * x[2], 10, np.inf),
        NonlinearConstraint(lambda x: [x[1] ** 2 + x[3] ** 2, 1e3 * x[0]], 0, [12, 3500]),
    ],
)
def test_constraints(constraint):
    local = scipy.optimize.minimize(
        lambda x: 0.5 * np.sum(residuals(x) ** 2), TRUTH, bounds=BOUNDS, constraints=constraint, tol=1e-13
    )
    fit = least_squares(residuals, BOUNDS, constraints=constraint, rng=0, maxfev=1000)
    assert fit.success and fit.cost == pytest.approx(local.fun, rel=1e-5) and "binds" in str(fit)


def test_limits_that_cannot_be_met_are_reported():
    fit = least_squares(residuals, BOUNDS, constraints=LinearConstraint([1, 1, 0, 0], 200, 300), rng=0, maxfev=300)
    assert not fit.success and fit.maxcv == pytest.approx(98.5)


def test_integers_and_choices():
    readings = 3 * X**2 * np.exp(-X / 1.3) + np.sin(7 * X) + np.random.default_rng(0).normal(0, 0.02, len(X))
    bounds = {"a": (0.01, 100), "n": Integer(0, 8), "tau": (0.01, 100), "w": Integer(1, 15)}
    fit = least_squares(
        lambda a, n, tau, w, wave: a * X**n * np.exp(-X / tau) + wave(w * X) - readings,
        bounds | {"wave": Choice([np.cos, np.sin, np.tanh])},
        rng=0,
    )
    assert (fit.x["n"], fit.x["w"], fit.x["wave"]) == (2, 7, np.sin)
    assert 0 < abs(fit.x["tau"] - 1.3) < 3 * fit.stderr["tau"] < 0.01 and np.isnan(fit.stderr["n"])


def test_wide_integers_are_found_by_steps():
    matrix, truth = np.random.default_rng(0).normal(size=(20, 4)), np.array([-3917, 250, 8, 70001])
    fit = least_squares(lambda x: matrix @ (x - truth - 0.1), [(-1e5, 1e5)] * 4, integrality=True, rng=0, maxfev=200)
    assert fit.x.tolist() == truth.tolist()


def test_nan_fails_a_point():
    def patchy(x):
        return residuals(x) + np.where((x[0] > 4.1 or x[3] > 50) & (TIMES == 5), np.nan, 0)

    assert least_squares(patchy, BOUNDS, loss="huber", rng=0).cost == pytest.approx(local_fit().cost)
    nothing = least_squares(lambda x: residuals(x) * np.nan, BOUNDS, rng=0, maxfev=40)
    assert not nothing.success and np.isnan(nothing.stderr).all() and "No finite value" in str(nothing)


@pytest.mark.parametrize("maxfev", [1, 5, 16, 23, 24, 25, 137])
def test_every_evaluation_counts_and_lies_inside(maxfev):
    fit = least_squares(watched := Watched(), BOUNDS, maxfev=maxfev, record=True, rng=0)
    low, high = np.transpose(BOUNDS)
    assert len(watched.points) == len(fit.evaluations) == fit.nfev <= maxfev
    assert ((low <= watched.points) & (watched.points <= high)).all()
    assert fit.cost == min(fit.evaluations["cost"]) == pytest.approx(0.5 * fit.fun @ fit.fun)
    assert np.isfinite(fit.jac).all() == (maxfev >= 24) == ("none is left" not in fit.message)


def test_a_good_guess_needs_few_evaluations():
    assert least_squares(residuals, BOUNDS, x0=1.2 * TRUTH, maxfev=50).cost == pytest.approx(local_fit().cost)

import copy
import pickle

import numpy as np
import pytest
import scipy.stats
from numba import njit
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

from fastpso import Integer, Real, least_squares
from fastpso._fitting.descent import least_squares_within
from fastpso._fitting.tasks import complete, together

from .decays import BOUNDS, DECAY, DECAY_BOUNDS, READINGS, TIMES, Watched, decay, measured, residuals

Y = measured(0)
SHORT = {"rng": 0, "maxfev": 300}
DOSES = np.linspace(0.5, 6, 10)
RATES = 10 * DOSES / (6 + DOSES) + np.random.default_rng(0).normal(0, 0.4, 10)


def misfit(p):
    return decay(p) - Y


def test_a_linear_model_has_students_intervals():
    places = 1.7e9 + np.linspace(0, 60, 9)
    y = 0.01 * (places - places[0]) + np.random.default_rng(0).normal(0, 0.02, 9)
    fit = least_squares(lambda p: p[0] * places + p[1] - y, [(-1, 1), (-1e10, 1e10)], **SHORT)
    for level in 0.5, 0.95, 0.999:
        reach = scipy.stats.t.ppf(0.5 + level / 2, 7) * fit.stderr
        assert fit.intervals(level) - fit.x[:, None] == pytest.approx(np.outer(reach, [-1, 1]), rel=1e-3)


def test_skewed_intervals_are_lmfits_for_a_fraction_of_its_evaluations():
    import lmfit

    def rates(top, half):
        calls.append(top)
        return top * DOSES / (half + DOSES) - RATES

    calls = []
    fit = least_squares(rates, {"top": Real(0.1, 1000, log=True), "half": (0.1, 1000)}, **SHORT)
    ours, our_calls = fit.intervals(), len(calls) - fit.nfev
    minimizer = lmfit.Minimizer(lambda p: rates(**p.valuesdict()), lmfit.create_params(**fit.x))
    theirs = lmfit.conf_interval(minimizer, minimizer.leastsq(), sigmas=[0.95])
    for name, (low, high) in ours.items():
        assert (low, high) == pytest.approx((theirs[name][0][1], theirs[name][-1][1]), rel=3e-3)
        assert np.inf > high - fit.x[name] > 1.5 * (fit.x[name] - low)
    assert 0 < 4 * our_calls < len(calls) - fit.nfev - our_calls


@pytest.mark.parametrize(
    ("bounds", "constraints", "n_open"),
    [
        (DECAY_BOUNDS, [], 0),
        ([*DECAY_BOUNDS[:2], (-1, 0.405)], [], 1),
        (DECAY_BOUNDS, [LinearConstraint([1, 0, 1], -np.inf, 3.39)], 0),
        (DECAY_BOUNDS, [LinearConstraint([1, 0, 1], 3.4, 3.4)], 0),
        (DECAY_BOUNDS, [LinearConstraint([1, 0, 0], -np.inf, 3)], 1),
        (DECAY_BOUNDS, [NonlinearConstraint(lambda p: p[0] * p[1], 5.1, np.inf)], 0),
        (DECAY_BOUNDS, [NonlinearConstraint(lambda p: p[0] * p[1], 5.1, 5.1)], 0),
    ],
)
def test_at_each_end_the_best_allowed_fit_has_the_critical_cost(bounds, constraints, n_open):
    def function(p):
        assert all(low <= value <= high for value, (low, high) in zip(p, bounds, strict=True))
        return misfit(p)

    fit = least_squares(function, bounds, constraints=constraints, **SHORT)
    ends = fit.intervals()
    assert np.isinf(ends).sum() == n_open and (ends[:, 0] < fit.x).all() and (fit.x < ends[:, 1]).all()
    for k, side in np.argwhere(np.isfinite(ends)):
        held = [*constraints, LinearConstraint(np.eye(3)[k], ends[k, side], ends[k, side])]
        least = minimize(lambda p: 0.5 * np.sum(misfit(p) ** 2), fit.x, bounds=bounds, constraints=held, tol=1e-12).fun
        assert 77 * (least / fit.cost - 1) == pytest.approx(scipy.stats.f.ppf(0.95, 1, 77), rel=0.01)


@pytest.mark.parametrize("measure", [lambda p: -p[0] - p[2] + 8.49, lambda p: p[0] * p[1]])
def test_a_constraint_to_be_kept_is_never_broken(measure):
    def function(p):
        assert measure(p) >= 5.1
        return misfit(p)

    kept = NonlinearConstraint(measure, 5.1, np.inf, keep_feasible=True)
    plain = least_squares(misfit, DECAY_BOUNDS, constraints=NonlinearConstraint(measure, 5.1, np.inf), **SHORT)
    ends = least_squares(function, DECAY_BOUNDS, constraints=kept, x0=plain.x, **SHORT).intervals()
    assert ends == pytest.approx(plain.intervals(), abs=1e-4)


def test_what_the_data_do_not_close_is_infinite():
    def function(a, gain, tau, c, unused, fixed, n):
        return misfit([a * gain, tau, c * fixed]) + (n - 2)

    bounds = {"a": (0, 1e3), "gain": (0, 1e3), "tau": (0.1, 10), "c": (0, 0.9), "unused": (-1, 1), "fixed": (1, 1)}
    ends = least_squares(function, bounds | {"n": Integer(0, 4)}, x0=[3, 1, 2, 0.5, 0, 1, 2], **SHORT).intervals()
    plain = least_squares(misfit, DECAY_BOUNDS, **SHORT).intervals()
    for name in "a", "gain":
        assert ends[name] == pytest.approx((plain[0, 0] / 1e3, np.inf), rel=1e-3)
    assert ends["tau"] == pytest.approx(plain[1], rel=1e-3)
    assert ends["unused"] == (-np.inf, np.inf) and ends["fixed"] == (1, 1) and np.isnan(ends["n"]).all()
    assert np.isinf(least_squares(lambda p: misfit(p)[::30], DECAY_BOUNDS, **SHORT).intervals()).all()


def test_a_model_that_fails_leaves_that_end_open():
    ends = least_squares(lambda p: misfit(p) if p[0] < 3 else np.nan, DECAY_BOUNDS, x0=[2, 1, 0], **SHORT).intervals()
    plain = least_squares(misfit, DECAY_BOUNDS, **SHORT).intervals()
    plain[0, 1] = np.inf
    assert ends == pytest.approx(plain, rel=1e-4)


def test_robust_intervals_are_as_narrow_as_the_errors():
    outliers = np.isin(np.arange(80), [10, 50])
    fit = least_squares(lambda p: misfit(p) + outliers, DECAY_BOUNDS, loss="soft_l1", f_scale=0.03, **SHORT)
    assert np.ptp(fit.intervals(), axis=1) == pytest.approx(4 * fit.stderr, rel=0.1)


def test_exact_data_have_intervals_of_no_width():
    ends = least_squares(lambda p: decay(p) - decay(DECAY), DECAY_BOUNDS, **SHORT).intervals()
    assert ends == pytest.approx(np.column_stack([DECAY, DECAY]), rel=1e-10)


@njit
def compiled(x, times, readings):
    return x[0] * np.exp(-times / x[1]) + x[2] * np.exp(-times / x[3]) - readings


def test_they_are_the_same_however_the_function_is_called(tmp_path, capsys):
    def columns(x):
        sizes.append(x.shape[1])
        return np.column_stack([residuals(point) for point in x.T])

    fit, sizes = least_squares(watched := Watched(), BOUNDS, record=tmp_path / "fit.csv", **SHORT), []
    record, ends = (tmp_path / "fit.csv").read_bytes(), fit.intervals()
    assert fit.nfev == 300 < len(watched.points) and (tmp_path / "fit.csv").read_bytes() == record
    assert least_squares(compiled, BOUNDS, (TIMES, READINGS), **SHORT).intervals() == pytest.approx(ends, rel=1e-5)
    batched = least_squares(columns, BOUNDS, vectorized=True, **SHORT)
    sizes.clear()
    assert np.array_equal(batched.intervals(), ends) and np.mean(sizes) > 8 and not capsys.readouterr().err
    assert np.array_equal(fit.intervals(progress=True), ends) and "8/8" in capsys.readouterr().err


def test_they_use_the_fits_workers():
    class Counting:
        calls = 0

        def __call__(self, function, items):
            self.calls += 1
            return map(function, items)

    fit = least_squares(misfit, DECAY_BOUNDS, workers=(workers := Counting()), **SHORT)
    before = workers.calls
    assert np.isfinite(fit.intervals()).all() and workers.calls > before


def test_a_fit_pickles_without_its_function_and_is_copied_with_it():
    fit = least_squares(lambda p: misfit(p), DECAY_BOUNDS, **SHORT)
    back = pickle.loads(pickle.dumps(fit))
    assert str(back) == str(fit) and np.array_equal(back.cov, fit.cov)
    with pytest.raises(ValueError, match="pickled fit"):
        back.intervals()
    assert np.array_equal(copy.deepcopy(fit).intervals(), copy.copy(fit).intervals())


def test_data_that_have_changed_are_noticed():
    y = Y.copy()
    fit = least_squares(lambda p: decay(p) - y, DECAY_BOUNDS, **SHORT)
    y[:] = measured(1)
    with pytest.raises(ValueError, match="its data have changed"):
        fit.intervals()


def test_a_fit_that_has_not_converged_is_warned_of():
    fit = least_squares(misfit, DECAY_BOUNDS, x0=[3, 1.5, 0.4], maxiter=0, rng=0)
    with pytest.warns(UserWarning, match="not those of the best fit"):
        fit.intervals()


def test_what_has_no_intervals_says_why():
    fit = least_squares(misfit, DECAY_BOUNDS, **SHORT)
    for level in 0, 1, 95, np.nan:
        with pytest.raises(ValueError, match="level"):
            fit.intervals(level)
    with pytest.raises(ValueError, match="none is left for jac"):
        least_squares(misfit, DECAY_BOUNDS, maxfev=5).intervals()
    with pytest.raises(ValueError, match="No feasible point"):
        least_squares(misfit, DECAY_BOUNDS, constraints=LinearConstraint([1, 1, 0], 30, 40), **SHORT).intervals()


def test_the_nearest_point_within_limits_by_hand():
    # From (2, 2), with the second coordinate weighed twice, to x + y <= 1: the shifts are as 4 to 1.
    triangle, target, normals = np.diag([1.0, 2]), np.array([2.0, 4]), np.array([[-1.0, -1], [1, 1]])
    assert least_squares_within(triangle, target, normals, np.array([-1.0, -9])) == pytest.approx([-0.4, 1.4])
    assert least_squares_within(triangle, target, normals, np.array([-9.0, -9])) == pytest.approx([2, 2])
    assert least_squares_within(triangle, target, normals, np.array([-1.0, 2])) is None


@pytest.mark.parametrize(("at_once", "sizes"), [(None, [2, 1, 1]), (1, [1] * 4)])
def test_tasks_share_their_rounds(at_once, sizes):
    def doubled(value, times):
        for _ in range(times):
            value = (yield np.array([[value]]))[0].item()
        return value

    def evaluate(points):
        seen.append(len(points))
        return 2 * points, points

    seen = []
    assert complete(together([doubled(1, 3), doubled(7, 0), doubled(5, 1)], at_once), evaluate) == [8, 7, 10]
    assert seen == sizes and complete(doubled(1, 3), evaluate, budget=2) is None

"""What a function of residuals may return, and the mistakes in it that are caught."""

import warnings

import numpy as np
import pytest
from scipy.optimize import Bounds

from fastpso import Order, least_squares

from .decays import DECAY_BOUNDS, T, decay, measured

Y = measured(0)
SHORT = {"rng": 0, "maxfev": 300}
IS_MISSING = np.isin(np.arange(len(T)), [17, 40, 41])
GAPPED = np.where(IS_MISSING, np.nan, Y)


@pytest.fixture(scope="module")
def plain():
    return least_squares(lambda p: decay(p) - Y, DECAY_BOUNDS, **SHORT)


@pytest.mark.parametrize(
    "residuals",
    [
        lambda p: decay(p) - Y[:, None],
        lambda p: Y - decay(p)[:, None],
        lambda p: (decay(p) - Y[:, None]) / (1 + T),
        lambda p: (decay(p) - Y[:, None]) / (1 + T[:, None]),
        lambda p: (decay(p)[:3] - Y[:3, None], decay(p) - Y),
    ],
)
def test_a_row_against_a_column_is_warned_of_once(residuals):
    with pytest.warns(UserWarning, match="broadcast against a column") as caught:
        least_squares(residuals, DECAY_BOUNDS, rng=0, maxfev=20)
    assert len(caught) == 1


@pytest.mark.parametrize(("noise", "offset"), [(0.01, 0.4), (0, 0.4), (0, 0)])
def test_a_square_image_is_not(noise, offset):
    def spot(p):
        return p[0] * np.exp(-((T[::4] - 4) ** 2 + (T[::4, None] - 3) ** 2) / p[1]) + offset * p[2]

    image = spot([3, 1.7, 1]) + np.random.default_rng(0).normal(0, noise, (20, 20))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = least_squares(lambda p: spot(p) - image, DECAY_BOUNDS, **SHORT)
    assert fit.x[:2] == pytest.approx([3, 1.7], rel=0.01)


@pytest.mark.parametrize("maxfev", [None, 50_000])
def test_a_missing_measurement_ends_the_fit_early_and_is_named(maxfev):
    fit = least_squares(lambda p: decay(p) - GAPPED, DECAY_BOUNDS, rng=0, maxfev=maxfev)
    assert not fit.success and fit.nfev == 100 and "maxfev" not in fit.message
    assert "residual 17 was NaN or infinite at every point (at the first also 40, 41)" in fit.message


def test_a_residual_that_fails_in_most_of_the_box_does_not(plain):
    def residuals(p):
        return decay(p) - (Y if 1.5 < p[1] < 2.5 else GAPPED)

    assert least_squares(residuals, DECAY_BOUNDS, rng=0, maxfev=600).cost == pytest.approx(plain.cost)


def test_a_failed_fit_keeps_its_residuals_through_a_resume(tmp_path):
    for maxfev in 20, 20, 40:
        fit = least_squares(lambda p: decay(p) - GAPPED, DECAY_BOUNDS, rng=0, maxfev=maxfev, checkpoint=tmp_path / "f")
        assert np.array_equal(np.isnan(fit.fun), IS_MISSING) and "residual 17" in fit.message


@pytest.mark.parametrize("way", ["point", "sets", "vectorized", "resumed", "patchy"])
def test_masked_data_are_left_out(way, tmp_path):
    y, keywords = np.ma.masked_invalid(GAPPED), SHORT | {"vectorized": way == "vectorized"}
    residuals = {
        "sets": lambda p: ((decay(p) - y)[:30], (decay(p) - y)[30:]),
        "vectorized": lambda p: np.column_stack([decay(point) for point in p.T]) - y[:, None],
        "patchy": lambda p: np.ma.masked_where((p[1] < 1) & (p[0] < T), decay(p)) - y,
    }.get(way, lambda p: decay(p) - y)
    if way == "resumed":
        keywords["checkpoint"] = tmp_path / "fit.npz"
        least_squares(residuals, DECAY_BOUNDS, **keywords | {"maxfev": 30})
    fit = least_squares(residuals, DECAY_BOUNDS, **keywords)
    kept = least_squares(lambda p: (decay(p) - Y)[~IS_MISSING], DECAY_BOUNDS, **SHORT)
    assert fit.fun == pytest.approx(kept.fun, abs=1e-6) and fit.stderr == pytest.approx(kept.stderr, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_what_only_the_model_masks_fails_its_point(seed, plain):
    def residuals(p):
        return decay(p) - Y + 0 * np.ma.sqrt(T + 2 - p[1] - p[2] ** 2)

    fit = least_squares(residuals, [(0.1, 10), (1, 10), (-1, 1)], rng=seed)
    assert len(fit.fun) == len(T) and fit.cost == pytest.approx(plain.cost)


@pytest.mark.parametrize("failure", [np.inf, -np.inf, np.nan, np.float32("nan"), np.array(np.inf), np.ma.masked])
@pytest.mark.parametrize("n_first", [1, 9])
def test_a_bare_infinity_or_nan_fails_only_its_point(failure, n_first, plain):
    def residuals(p):
        calls.append(p)
        return failure if len(calls) <= n_first or p[0] > 5 else decay(p) - Y

    calls = []
    fit = least_squares(residuals, DECAY_BOUNDS, **SHORT)
    assert fit.cost == pytest.approx(plain.cost) and fit.nfev == len(calls)


def test_a_model_that_always_fails_is_told_so():
    with pytest.raises(ValueError, match="only a single NaN or infinity"):
        least_squares(lambda p: np.inf, DECAY_BOUNDS, rng=0)


@pytest.mark.parametrize("join", [tuple, list])
def test_several_data_sets_are_joined(join, plain):
    def residuals(p):
        whole = decay(p) - Y
        return join([whole[:30].reshape(5, 6), whole[30:79].tolist(), whole[79]])

    assert np.array_equal(least_squares(residuals, DECAY_BOUNDS, **SHORT).fun, plain.fun)
    with pytest.raises(TypeError, match=r"tuple\(sets.values\(\)\)"):
        least_squares(lambda p: {"a": decay(p)}, DECAY_BOUNDS)


@pytest.mark.parametrize("bounds", [([0, 0.1], [5, 10]), ((0, 0.1), (5, 10)), [np.array([0, 0.1]), [5, 10]]])
def test_scipys_layout_of_bounds_is_warned_of(bounds):
    with pytest.warns(UserWarning, match=r"pass Bounds\(\[0.0, 0.1\], \[5.0, 10.0\]\)"):
        least_squares(lambda p: p - 1, bounds, maxfev=5)


@pytest.mark.parametrize(
    "bounds", [[(0, 0.1), (5, 10)], Bounds([0, 0.1], [5, 10]), ([0, 5], [0, 10]), np.array([[0, 1], [5, 10]])]
)
def test_clear_bounds_are_not(bounds):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert least_squares(lambda p: p - 1, bounds, maxfev=5).nfev == 5


def test_an_order_is_refused():
    with pytest.raises(TypeError, match="cannot fit an Order"):
        least_squares(lambda route: [1, 2], {"route": Order([1, 2, 3])})

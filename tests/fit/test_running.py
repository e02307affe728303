import json
import tracemalloc

import numpy as np
import pytest
from numba import njit

from fastpso import least_squares

from .decays import BOUNDS, READINGS, TIMES, Watched, curve, local_fit, residuals

SHORT = {"rng": 0, "maxfev": 400}


@njit
def compiled(x, times, readings):
    return x[0] * np.exp(-times / x[1]) + x[2] * np.exp(-times / x[3]) - readings


def assert_same(fit, other):
    for key in "x", "cost", "fun", "jac", "stderr", "nfev":
        assert np.array_equal(fit[key], other[key]), key


@pytest.mark.parametrize(
    "keywords", [{"workers": 2}, {"record": True}, {"history": "full"}, {"callback": lambda intermediate_result: None}]
)
def test_the_run_is_the_same_however_it_is_watched(keywords):
    assert_same(least_squares(residuals, BOUNDS, **SHORT, **keywords), least_squares(residuals, BOUNDS, **SHORT))


def test_a_compiled_function_stays_compiled():
    fit = least_squares(compiled, BOUNDS, (TIMES, READINGS), **SHORT)
    assert fit.evaluator.startswith("compiled") and fit.cost == pytest.approx(local_fit().cost)
    assert_same(least_squares(compiled, BOUNDS, (TIMES, READINGS), workers=2, **SHORT), fit)
    assert_same(least_squares(lambda x: compiled(x, TIMES, READINGS), BOUNDS, **SHORT), fit)


def test_differences_come_in_one_round_and_a_batch_saves_rounds():
    def sizes(batch):
        def columns(x):
            counts.append(x.shape[1])
            return curve(TIMES[:, None], *x) - READINGS[:, None]

        counts = []
        fit = least_squares(columns, BOUNDS, vectorized=True, batch=batch, rng=0)
        assert fit.cost == pytest.approx(local_fit().cost) and sum(counts) == fit.nfev
        return counts

    single, batched = sizes(None), sizes(16)
    assert single[-2:] == [4, 4] and max(batched) == 16 and len(batched) < 0.7 * len(single)


def test_failures_are_skipped():
    chance = np.random.default_rng(0).random

    def crashing(x):
        if chance() < 0.2:
            raise RuntimeError("crashed")
        return residuals(x)

    fit = least_squares(crashing, BOUNDS, on_error="skip", rng=0)
    assert fit.nfail > 100 and fit.cost == pytest.approx(local_fit().cost)


@pytest.mark.parametrize(
    "stop",
    [{"target": 0.01}, {"maxtime": 0.05}, {"callback": lambda intermediate_result: intermediate_result.cost < 1}],
)
def test_any_stop_gives_errors(stop):
    fit = least_squares(watched := Watched(), BOUNDS, rng=0, **stop)
    assert fit.status in (1, 5, 6) and fit.nfev == len(watched.points)
    assert fit.jac[:, 0] == pytest.approx(np.exp(-TIMES / fit.x[1]), abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*which the function reads")
@pytest.mark.parametrize("fails_at", [3, 7, 12, 15, 16, 17, 60, 150, 171, 260, 395])
def test_a_resumed_run_is_the_unbroken_one(tmp_path, fails_at):
    keywords = {**SHORT, "checkpoint": tmp_path / "fit.npz", "record": tmp_path / "fit.csv"}
    watched = Watched(fails_at)

    def function(x):
        return watched(x)

    with pytest.raises(RuntimeError, match="no licence") as caught:
        least_squares(function, BOUNDS, **keywords)
    partial = caught.value.partial_result
    assert partial.nfev == fails_at and np.array_equal(partial.fun, residuals(partial.x)) and "cost" in str(partial)
    watched.fails_at = None
    fit = least_squares(function, BOUNDS, **keywords)
    assert_same(fit, least_squares(residuals, BOUNDS, **SHORT))
    assert len(fit.evaluations) == 400 and len(watched.points) <= 400 + 20


def test_a_finished_fit_is_given_again_and_can_be_extended(tmp_path):
    path = tmp_path / "fit.npz"
    first = least_squares(residuals, BOUNDS, checkpoint=path, **SHORT)
    assert_same(least_squares(residuals, BOUNDS, checkpoint=path, **SHORT), first)
    longer = least_squares(residuals, BOUNDS, checkpoint=path, rng=0, maxfev=700)
    assert longer.nfev == 700 and longer.cost <= first.cost * (1 + 1e-9)
    with pytest.raises(ValueError, match="other loss"):
        least_squares(residuals, BOUNDS, checkpoint=path, loss="huber")


@pytest.mark.parametrize("maxfev", [40, 500])
def test_a_file_of_another_release_is_resumed_from_its_best_point(tmp_path, maxfev):
    path = tmp_path / "fit.npz"
    first = least_squares(residuals, BOUNDS, checkpoint=path, rng=0, maxfev=40)
    arrays = dict(np.load(path))
    header = json.loads(arrays["header"].tobytes())
    header["engine"]["fingerprint"]["code"] = "another"
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    fit = least_squares(residuals, BOUNDS, checkpoint=path, rng=0, maxfev=maxfev)
    assert "from its best points" in fit.message and np.array_equal(fit.fun, residuals(fit.x))
    assert fit.nfev == maxfev and np.isfinite(fit.jac).all()
    assert fit.cost == pytest.approx(first.cost if maxfev == 40 else local_fit().cost, rel=1e-3)


def test_a_million_residuals(tmp_path):
    def line(x, places):
        return x[0] + (x[1] - 3) * places + (x[2] - 5) * places**2 - 2

    places, path = np.linspace(0, 1, 10**6), tmp_path / "fit.npz"
    least_squares(line, [(0, 10)] * 3, (places[:9],), maxfev=1)
    tracemalloc.start()
    try:
        fit = least_squares(line, [(0, 10)] * 3, (places,), rng=0, maxfev=40, checkpoint=path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert fit.x == pytest.approx([2, 3, 5]) and fit.jac.shape == (10**6, 3)
    assert peak < 8 * fit.jac.nbytes and path.stat().st_size < 50_000


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda x: float(x @ x), "not squared or summed.*use fastpso.minimize"),
        (njit(lambda x: x.sum()), "not squared or summed"),
        (lambda x: x * 1j, r"np.concatenate\(\(r.real, r.imag\)\)"),
        (lambda x: np.ones(1 + (x[0] > 1)), "same number of values each time"),
        (njit(lambda x: np.ones(1 + (x[0] > 1))), "must return"),
        (lambda x: None, "model minus the data"),
        (lambda x: [], "empty"),
    ],
)
def test_wrong_returns_are_told_what_to_return(function, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        least_squares(function, BOUNDS, rng=0)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"loss": "l2"}, "loss must be one of 'linear'"),
        ({"loss": abs}, "loss must be one of"),
        ({"f_scale": 0}, "f_scale must be"),
        ({"f_scale": np.nan}, "f_scale"),
        ({"max_nfev": 9}, "use maxfev"),
        ({"method": "trf"}, "has no method"),
        ({"options": {"w": 0.5}}, "options of least_squares"),
        ({"maxfve": 9}, "maxfev"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(keywords, words):
    with pytest.raises((TypeError, ValueError), match=words):
        least_squares(Watched(fails_at=0), BOUNDS, **keywords)


def test_known_points_start_the_search(tmp_path):
    first = least_squares(residuals, BOUNDS, record=tmp_path / "fit.csv", **SHORT)
    for known in first, tmp_path / "fit.csv":
        fit = least_squares(watched := Watched(), BOUNDS, known=known, rng=1, maxfev=30)
        assert np.array_equal(watched.points[0], first.x) and fit.cost <= first.cost and fit.nfev == len(watched.points)

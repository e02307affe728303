"""The stages' steps within a run, against NumPy."""

import itertools

import numpy as np
import pytest

from fastpso._core.refine.covariance import Covariance
from fastpso._core.refine.descent import Bfgs
from fastpso._core.refine.differences import Descent
from fastpso._core.refine.differential import Differential
from fastpso._core.refine.model import TrustRegion
from fastpso._core.refine.probes import Findings
from fastpso._core.refine.sweep import Sweep

from .stepping import Stepper

BOX = [(-5, 5)] * 3
NO_STAGES = dict.fromkeys(("descent", "sweep", "covariance", "restarts"), False)


def valley(points):
    return ((points @ np.triu(np.ones((3, 3))) - 0.7) ** 2 * [1, 5, 25]).sum(axis=1) + (points**4).sum(axis=1)


def ripples(points):
    return (points**2 - 10 * np.cos(2 * np.pi * (points - 0.1))).sum(axis=1)


def test_the_fit_is_a_ridge_regression_on_the_terms_of_a_quadratic():
    run = Stepper(valley, BOX, maxfev=300, rng=0)
    m = run.machine.memory(TrustRegion)
    run.until(lambda: m.n_seen >= 12)
    hessian, metric = 0.965 * m.hessian, m.metric.copy()
    run.step()
    steps, metric = (m.points[: m.count] - m.centre) / 10, metric / m.radius**2
    root = np.linalg.cholesky(metric)

    def terms(steps):
        """Each is multiplied by the deviation that its coefficient is expected to have."""
        u = steps @ root
        products = (u[:, :, None] * u[:, None, :]).reshape(len(u), -1)
        size = (u * u).sum(axis=1, keepdims=True)
        return np.hstack([5000**0.5 * u, products, 30**0.5 * size, 150**0.5 * steps**2 * np.diag(metric)])

    def bowl(steps, hessian):
        return 0.5 * ((steps @ hessian) * steps).sum(axis=1)

    others = steps.any(axis=1)
    steps, rises = steps[others], m.values[: m.count][others] - m.centre_f
    deviations = np.sqrt(0.004 * ((steps @ root) ** 2).sum(axis=1) ** 3.5 + 1e-11 * (terms(steps) ** 2).sum(axis=1))
    design = terms(steps) / deviations[:, None]
    wanted = np.concatenate([(rises - bowl(steps, hessian)) / deviations, np.zeros(design.shape[1])])
    coefficients = np.linalg.lstsq(np.vstack([design, np.eye(design.shape[1])]), wanted, rcond=None)[0]
    tests = np.random.default_rng(0).normal(size=(20, 3)) * m.radius
    expected = terms(tests) @ coefficients + bowl(tests, hessian)
    np.testing.assert_allclose(tests @ m.gradient + bowl(tests, m.hessian), expected, rtol=1e-6)


def test_the_models_steps_are_damped_newton_steps_within_the_radius():
    run = Stepper(valley, BOX, maxfev=300, rng=1)
    m, dampings = run.machine.memory(TrustRegion), []
    run.until(lambda: m.n_seen >= 8)
    for _ in range(30):
        metric = m.metric.copy()
        run.step()
        if m.n_trials == 1:
            step = (run.points[0] - m.centre) / 10
            np.testing.assert_allclose(step, -np.linalg.solve(m.hessian + m.damping * metric, m.gradient), atol=1e-12)
            assert step @ metric @ step <= m.radius**2
            dampings.append(m.damping)
        assert np.linalg.det(m.metric) == pytest.approx(1.0)
    assert min(dampings) == 0 < max(dampings)


def test_a_point_for_cover_lies_where_there_is_little():
    run = Stepper(valley, BOX, maxfev=300, rng=1)
    m = run.machine.memory(TrustRegion)
    run.until(lambda: m.n_seen >= 12 and m.n_trials == 0)
    root = np.linalg.cholesky(m.metric) / m.radius
    kept, new = (m.points[: m.count] - m.centre) / 10 @ root, (run.points[0] - m.centre) / 10 @ root
    cover = 0.001 * np.eye(3) + (kept.T * (2 / (1 + (kept**2).sum(axis=1))) ** 3) @ kept
    least, middle, _ = np.linalg.eigvalsh(cover)
    assert np.linalg.norm(new) == pytest.approx(0.75)
    assert least <= new @ cover @ new / 0.75**2 < 0.5 * (least + middle)


def test_a_leap_follows_the_equation_of_tanabe_and_fukunaga():
    run = Stepper(ripples, BOX, maxfev=2000, rng=0, options=NO_STAGES)
    w = run.machine.memory(Differential)
    run.until(lambda: w.generation == 6)
    n = w.size
    bests, values, leaps, shares = w.bests[:n].copy(), w.best_f[:n].copy(), w.leaps[:n].copy(), w.shares[:n].copy()
    elite, pool = bests[np.argsort(values)[: round(0.2 * n)]], np.vstack([bests, w.archive[: w.n_archived]])
    sums = np.array([aim + plus - minus for aim, plus, minus in itertools.product(elite, bests, pool)])
    for own, leap, point in zip(bests, leaps, run.points, strict=True):
        x = own + leap * (sums - own)
        x = np.where(np.abs(x) > 5, (own + 5 * np.sign(x)) / 2, x)
        assert (point != own).any() and np.abs(x - point)[:, point != own].max(axis=1).min() < 1e-12

    gains, slot = np.maximum(values - ripples(run.points), 0), w.n_lessons % 6
    survivors = np.sort(values - gains)
    run.step()
    assert w.good_leaps[slot] == pytest.approx(gains @ leaps**2 / (gains @ leaps))
    assert w.good_shares[slot] == pytest.approx(gains @ shares**2 / (gains @ shares))
    np.testing.assert_allclose(np.sort(w.best_f[: w.size]), survivors[: w.size])


def test_the_swarm_and_the_population_shrink_as_the_budget_ends():
    for stage, options in ("swarm", NO_STAGES), ("covariance", {**NO_STAGES, "covariance": True}):
        noise = np.random.default_rng(0)
        run = Stepper(lambda x, noise=noise: noise.random(len(x)), [(-5, 5)] * 10, maxfev=2500, rng=0, options=options)
        memory = run.machine.memory(Differential if stage == "swarm" else Covariance)
        run.until(lambda memory=memory: memory.generation == 1)
        first = memory.size
        run.until(lambda run=run: run.machine.state.nfev > 2300)
        assert memory.size <= 0.7 * first


def test_a_sweep_goes_from_its_grid_to_the_vertex_of_a_parabola():
    run = Stepper(lambda x: (x[:, 0] - 1.234) ** 2, BOX[:1], maxfev=2000, rng=2, options={"descent": False})
    w = run.machine.memory(Sweep)
    run.until(lambda: w.n_asked == 12)
    np.testing.assert_allclose(np.diff(run.points[:, 0]), 10 / 12)
    assert np.abs(np.append(run.points, w.start) - 1.234).min() > 0.2  # so the vertex is worth trying
    run.step()
    assert run.points[0, 0] == pytest.approx(1.234, abs=1e-12)


@pytest.mark.parametrize(("fun", "is_separable"), [(ripples, True), (valley, False)])
def test_three_points_tell_whether_variables_are_independent(fun, is_separable):
    run = Stepper(fun, BOX, maxfev=5000, rng=0)
    run.until(lambda: run.stage == "independence").step()
    assert len(run.requests[-1][1]) == 3 and run.machine.memory(Findings).is_separable == is_separable


@pytest.mark.parametrize("is_turned", [False, True])
def test_many_variables_are_scaled_by_their_second_derivatives_if_that_fits(is_turned):
    weights = np.logspace(0, 6, 40)
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(40, 40)))[0] if is_turned else np.eye(40)
    run = Stepper(lambda x: ((x - 1) @ turn) ** 2 @ weights, [(-5, 5)] * 40, maxfev=4000, rng=0)
    d, pairs = run.machine.memory(Descent), run.machine.memory(Bfgs)
    run.until(lambda: d.iteration == 5)
    np.testing.assert_allclose(d.bends, 200 * turn**2 @ weights, rtol=1e-4)
    np.testing.assert_allclose(pairs.scales, 1.0 if is_turned else 1e6 / weights, rtol=1e-4)


@pytest.mark.parametrize("batch", [3, 16, 64])
def test_every_request_is_whole_rounds(batch):
    run = Stepper(lambda x: ripples(x) + valley(x), BOX, maxfev=900 * batch, batch=batch, rng=0).until()
    assert {len(points) % batch for _, points in run.requests} == {0}
    assert {stage for stage, _ in run.requests} >= {"swarm", "model", "sweep", "covariance"}

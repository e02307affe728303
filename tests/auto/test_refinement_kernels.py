"""The refinement's kernels against hand-worked values, NumPy and SciPy."""

import numpy as np
import pytest
import scipy.optimize

from fastpso._core.memory import Setup
from fastpso._core.numerics import algebra, boxed_step, quadratic, resolution
from fastpso._core.refine import covariance
from fastpso._core.refine.descent import Bfgs
from fastpso._core.refine.differences import Descent
from fastpso._core.simd import Matrix, Vector, blocks, entry_point, holding, kernel, padded

from .stepping import Stepper


class Bench(quadratic.QuadraticProgram):
    base: Vector
    gradient: Vector
    step: Vector
    direction: Vector
    is_definite: bool


@kernel
def solve_system(d: Bench) -> None:
    d.is_definite = algebra.factorise(d.hessian, d.factor)
    algebra.solve(d.factor, d.step)


def solved(matrix, right):
    record = Bench(hessian=holding(matrix), factor=padded(*np.shape(matrix)), step=holding(right))
    entry_point(solve_system, False)(record)
    return record


def test_cholesky_by_hand():
    record = solved([[4.0, 2.0], [2.0, 10.0]], [8.0, 22.0])
    assert record.factor.tolist() == [[2, 1], [0, 3]]
    assert record.step.tolist() == [1, 2]
    assert not solved([[1.0, 2.0], [2.0, 1.0]], [0.0, 0.0]).is_definite


@pytest.mark.parametrize("n", [1, 8, 19])
def test_cholesky_follows_numpy(n):
    rng = np.random.default_rng(n)
    root, right = rng.normal(size=(n, n + 3)), rng.normal(size=n)
    record = solved(root @ root.T, right)
    np.testing.assert_allclose(record.factor, np.linalg.cholesky(root @ root.T).T, atol=1e-12)
    np.testing.assert_allclose(record.step, np.linalg.solve(root @ root.T, right), rtol=1e-9)


@kernel
def solve_programme(d: Bench) -> None:
    quadratic.solve_quadratic(d, d.gradient, d.direction, d.step)


def programme(hessian, gradient, normals, limits):
    n = len(gradient)
    record = Bench(hessian=holding(hessian), gradient=holding(gradient), normals=holding(normals))
    record.factor, record.step, record.direction = padded(n, n), padded(n), padded(n)
    record.rows = padded(len(limits), quadratic.N_COLUMNS)
    record.rows[:, quadratic.LIMIT], record.rows[:, quadratic.PRICE] = limits, 1e4
    entry_point(solve_programme, False)(record)
    return record.direction, record.rows[:, quadratic.MULTIPLIER]


def test_quadratic_programme_by_hand():
    # The point of x + y <= 1 nearest to (2, 1) is (1, 0), held there by a force of 1.
    x, multipliers = programme(np.eye(2), [-2.0, -1.0], [[1.0, 1.0], [-1.0, 0.0]], [1.0, 5.0])
    np.testing.assert_allclose([*x, *multipliers], [1, 0, 1, 0], atol=1e-9)


def test_contradictory_rows_give_a_compromise():
    x, _ = programme(np.eye(1), [-0.25], [[1.0], [-1.0]], [-1.0, -1.0])
    np.testing.assert_allclose(x, [0.25], atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_quadratic_programme_follows_slsqp(seed):
    rng = np.random.default_rng(seed)
    root, gradient, normals = rng.normal(size=(6, 9)), 9 * rng.normal(size=6), rng.normal(size=(10, 6))
    hessian, limits = root @ root.T, rng.random(10)
    expected = scipy.optimize.minimize(
        lambda x: gradient @ x + x @ hessian @ x / 2,
        np.zeros(6),
        jac=lambda x: gradient + hessian @ x,
        constraints=scipy.optimize.LinearConstraint(normals, ub=limits),
        method="SLSQP",
        tol=1e-13,
    )
    np.testing.assert_allclose(programme(hessian, gradient, normals, limits)[0], expected.x, atol=1e-6)


class Region(boxed_step.BoxedStep):
    hessian: Matrix
    metric: Matrix
    radius: float


@kernel
def step_in_region(t: Region) -> None:
    t.radius = boxed_step.trust_step(t, t.hessian, t.metric, t.radius)


def boxed(hessian, gradient, least, most, radius):
    record = Region(radius=radius)
    record.allocate(Region.shapes(Setup(None, 1, len(gradient))))
    record.hessian, record.metric = holding(hessian), holding(np.eye(len(gradient)))
    record.gradient[:], record.least[:], record.most[:] = gradient, least, most
    entry_point(step_in_region, False)(record)
    return record


def test_a_boxed_step_by_hand():
    # Free, the lowest point is (2, 2). With the first variable stopped at 1, the second goes to 2.5.
    np.testing.assert_allclose(boxed([[2.0, 1.0], [1.0, 2.0]], [-6, -6], -9, [1, 9], 99.0).step, [1, 2.5])
    on_a_hill = boxed(-np.eye(2), [-3, -4], -9, 9, 1.0)
    assert 0.85 < on_a_hill.radius <= 1 and on_a_hill.step / on_a_hill.radius == pytest.approx([0.6, 0.8])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("radius", [0.3, 99.0])
def test_a_boxed_step_is_the_bounded_least_squares_solution(seed, radius):
    rng = np.random.default_rng(seed)
    root, gradient = rng.normal(size=(7, 9)), 5 * rng.normal(size=7)
    least, most = -rng.random(7) * (rng.random(7) < 0.7), rng.random(7)
    found = boxed(root @ root.T, gradient, least, most, radius)
    upper = np.linalg.cholesky(root @ root.T + found.damping * np.eye(7)).T
    expected = scipy.optimize.lsq_linear(upper, -np.linalg.solve(upper.T, gradient), (least, most), method="bvls").x
    np.testing.assert_allclose(found.step, expected, atol=1e-9)
    assert found.radius == pytest.approx(np.linalg.norm(expected))
    assert found.radius <= radius and (found.damping == 0 or found.radius > 0.8 * radius)


@kernel
def measure_noise(d: Bench) -> None:
    d.step[0] = resolution.noise_of(d.base)


def test_the_noise_on_a_line_is_what_no_parabola_explains():
    def noise(values):
        record = Bench(base=holding(values), step=padded(1))
        entry_point(measure_noise, False)(record)
        return record.step[0]

    t, rng = (np.arange(1, 7) / 6) ** 1.3, np.random.default_rng(0)
    assert noise(3 + t - 5 * t * t) < 1e-14
    assert np.mean([noise(t + 0.01 * rng.normal(size=6)) ** 2 for _ in range(400)]) == pytest.approx(1e-4, rel=0.2)
    assert noise([1.0, 1, 1, 1, 2, 2]) == resolution.UNSEEN and noise([*t[1:], np.nan]) == 0


@kernel
def fold_and_back(d: Bench) -> None:
    for j in blocks(len(d.base)):
        d.step[j] = covariance.fold(d.base[j])
        d.direction[j] = covariance.unfold(d.step[j])


def test_fold_by_hand():
    record = Bench(base=holding([0.3, -0.05, 0.0, 1.05, 1.4, -0.4, 2.5]), step=padded(7), direction=padded(7))
    entry_point(fold_and_back, False)(record)
    np.testing.assert_allclose(record.step, [0.3, 0, 0.0125, 1, 0.7, 0.3, 0.3], atol=1e-14)
    np.testing.assert_allclose(record.direction[:4], record.base[:4], atol=1e-7)


def ellipsoid(points):
    return ((points @ np.triu(np.ones((4, 4))) - 0.7) ** 2 * [1, 5, 25, 125]).sum(axis=1)


def test_a_generation_follows_the_equations_of_hansen_2016():
    run = Stepper(ellipsoid, [(0, 1)] * 4, maxfev=5000, rng=0, options={"descent": False, "sweep": False})
    c = run.machine.memory(covariance.Covariance)
    run.until(lambda: c.generation == 15)
    n, size, sigma = 4, c.size, c.sigma
    mean, matrix, path, sigma_path = c.mean.copy(), c.matrix.copy(), c.path.copy(), c.sigma_path.copy()
    values = ellipsoid(run.points)
    z = c.z[:size][np.argsort(values)]
    run.step()

    raw = np.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
    good, bad = raw[raw > 0], raw[raw <= 0]
    mu, mu_bad = good.sum() ** 2 / (good @ good), bad.sum() ** 2 / (bad @ bad)
    c1, cs, cc = 2 / ((n + 1.3) ** 2 + mu), (mu + 2) / (n + mu + 5), (4 + mu / n) / (n + 4 + 2 * mu / n)
    cmu = 2 * (0.25 + mu + 1 / mu - 2) / ((n + 2) ** 2 + mu)
    alpha = min(1 + c1 / cmu, 1 + 2 * mu_bad / (mu + 2), (1 - c1 - cmu) / (n * cmu))
    w = np.concatenate([good / good.sum(), alpha * bad / -bad.sum()])
    y, positive = z @ np.linalg.cholesky(matrix).T, np.maximum(w, 0)
    sigma_path = (1 - cs) * sigma_path + np.sqrt(cs * (2 - cs) * mu) * positive @ z
    path = (1 - cc) * path + np.sqrt(cc * (2 - cc) * mu) * positive @ y
    scaled = np.where(w > 0, w, w * n / (z * z).sum(axis=1))
    matrix = (1 - c1 - cmu * w.sum()) * matrix + c1 * np.outer(path, path) + cmu * (y.T * scaled) @ y
    ratio = np.linalg.norm(sigma_path) / (np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n)))
    damping = 1 + cs + 2 * max(0, np.sqrt((mu - 1) / (n + 1)) - 1)

    np.testing.assert_allclose(c.mean, mean + sigma * positive @ y, rtol=1e-12)
    np.testing.assert_allclose(c.matrix, matrix, rtol=1e-10)
    assert c.sigma == pytest.approx(sigma * np.exp(cs / damping * (ratio - 1)), rel=1e-12)


def test_the_descent_takes_the_direction_of_bfgs():
    run = Stepper(ellipsoid, [(-9, 9)] * 4, maxfev=5000, rng=1)
    d, pairs = run.machine.memory(Descent), run.machine.memory(Bfgs)
    run.until(lambda: pairs.n_pairs == 3)
    assert run.stage == "descent"
    inverse = pairs.gamma * np.eye(4)
    for step, change in zip(pairs.steps[:3], pairs.changes[:3], strict=True):
        left = np.eye(4) - np.outer(step, change) / (step @ change)
        inverse = left @ inverse @ left.T + np.outer(step, step) / (step @ change)
    np.testing.assert_allclose(d.direction, -inverse @ d.gradient, rtol=1e-8)
    slopes = scipy.optimize.approx_fprime(d.base, lambda x: ellipsoid(x[None])[0])
    np.testing.assert_allclose(d.gradient * d.scale / 18, slopes, rtol=1e-3, atol=1e-3)

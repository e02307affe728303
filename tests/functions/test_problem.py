import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds

import fastpso
from fastpso._core.batch import evaluate
from fastpso._core.simd import entry_point, padded
from fastpso.functions import get, names
from tests.extras import cec_data_or_skip

from .sampling import in_box, orthogonal

NOISELESS = [name for name in names() if name != "noisy_quartic"]


def load(name):
    if name.startswith("cec"):
        cec_data_or_skip()
    return get(name)


def bound_batch(problem, points):
    """A batch as the engine makes it, but with NaN in all its padding."""
    batch = problem._batch(len(points))
    batch.points, batch.values = padded(*points.shape), padded(len(points))
    batch.points.base.view(float)[:] = np.nan
    batch.points[:] = points
    return batch


def evaluated(batch, first, last):
    batch.values.base[:] = 0.0
    batch.first, batch.last = first, last
    entry_point(evaluate)(batch)
    return batch.values.copy()


@pytest.mark.parametrize("name", NOISELESS)
def test_a_row_has_the_same_bits_alone_and_anywhere_in_a_batch(name):
    problem = load(name)
    points = in_box(problem, 43)
    alone = np.array([problem(x) for x in points])
    np.testing.assert_array_equal(problem(points), alone)
    batch = bound_batch(problem, points)
    for first, last in (0, 43), (3, 38), (5, 13), (42, 43), (7, 7):
        expected = np.pad(alone[first:last], (first, 43 - last))
        np.testing.assert_array_equal(evaluated(batch, first, last), expected)
        assert np.count_nonzero(batch.values.base.view(float)) == np.count_nonzero(expected)
    np.testing.assert_array_equal(batch.points, points)
    np.testing.assert_array_equal(evaluated(bound_batch(problem, points[:3]), 0, 3), alone[:3])


@pytest.mark.parametrize("name", NOISELESS)
def test_a_wild_row_harms_no_other_and_nan_gives_nan(name):
    problem = load(name)
    points = in_box(problem, 12)
    expected = problem(points)
    points[0], points[2], points[4], points[6], points[8] = np.inf, -np.inf, 1e308, -1e-320, np.nan
    points[10, 0] = np.nan
    values = problem(points)
    np.testing.assert_array_equal(values[1::2], expected[1::2])
    assert np.isnan(values[[8, 10]]).all()


@pytest.mark.parametrize("moves", [{}, {"shift": 0.0}, {"rotation": np.eye(4)}])
def test_noise_depends_on_the_key_and_the_row_alone(moves):
    plain, batch = (bound_batch(get("noisy_quartic", 4, **kw), np.zeros((40, 4))) for kw in ({}, moves))
    plain.noise = batch.noise = 2**63 - 20
    whole = evaluated(plain, 0, 40)
    assert len(set(whole)) == 40
    np.testing.assert_array_equal(evaluated(batch, 0, 11) + evaluated(batch, 11, 40), whole)
    batch.noise = 12345
    assert not set(evaluated(batch, 0, 40)) & set(whole)


def test_points_come_in_any_real_form():
    sphere = get("sphere", 2)
    assert type(sphere([3, 4])) is float and sphere((3, 4)) == sphere(np.float32([3, 4])) == 25
    assert sphere([[3, 4]]).tolist() == [25]
    assert sphere(np.empty((0, 2))).shape == (0,)
    columns = np.arange(6000.0).reshape(2, 3000)
    np.testing.assert_array_equal(sphere(columns.T), (columns**2).sum(axis=0))


@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        (1.0, ValueError, r"shape \(2,\) or \(n, 2\) for sphere, got \(\)"),
        ([1, 2, 3], ValueError, r"got \(3,\)"),
        (np.zeros((2, 5)), ValueError, r"got \(2, 5\)"),
        (np.zeros((1, 1, 2)), ValueError, r"got \(1, 1, 2\)"),
        ([[1, 2], [3]], ValueError, "equal length"),
        ([1, None], TypeError, "real numbers"),
        (["1", "2"], TypeError, "real numbers"),
        ([1j, 2], TypeError, "real numbers"),
    ],
)
def test_bad_points(x, error, message):
    with pytest.raises(error, match=message):
        get("sphere", 2)(x)


@pytest.mark.parametrize(
    ("name", "keywords", "error", "message"),
    [
        ("rastrigen", {}, ValueError, "nearest are rastrigin"),
        (3, {}, TypeError, "name must be"),
        ("sphere", {"dim": 0}, ValueError, "dim must be at least 1"),
        ("sphere", {"dim": 2.5}, ValueError, "dim must be a whole number"),
        ("rosenbrock", {"dim": 1}, ValueError, "dim must be at least 2"),
        ("beale", {"dim": 30}, ValueError, "dim must be 2 for beale"),
        ("welded_beam", {"dim": 3}, ValueError, "dim must be 4"),
        ("welded_beam", {"shift": 1}, ValueError, "do not apply to welded_beam"),
        ("beale", {"shift": [1, 2, 3]}, ValueError, r"shift must have shape \(2,\)"),
        ("beale", {"shift": [1, np.nan]}, ValueError, "shift must be finite"),
        ("beale", {"rotation": np.eye(3)}, ValueError, r"rotation must have shape \(2, 2\)"),
        ("beale", {"rotation": np.ones((2, 2))}, ValueError, "rotation must be invertible"),
        ("beale", {"bounds": [(0, 1), (3, 2)]}, ValueError, r"low <= high.*x\[1\]"),
        ("beale", {"bounds": (0, np.inf)}, ValueError, "bounds must be finite"),
        ("beale", {"bounds": [(0, 1)] * 3}, ValueError, "bounds must have shape"),
    ],
)
def test_bad_requests(name, keywords, error, message):
    with pytest.raises(error, match=message):
        get(name, **keywords)


@pytest.mark.parametrize("bounds", [(-5, 10), [(-5, 10)] * 3, Bounds(-5, 10), Bounds([-5] * 3, [10] * 3)])
def test_another_box(bounds):
    assert get("Rosenbrock", 3, bounds=bounds).bounds.tolist() == [[-5, 10]] * 3


def test_a_problem_keeps_its_own_copies_and_lends_them_read_only():
    shift, rotation, box = np.ones(2), np.eye(2), np.array([[0.0, 5], [0, 5]])
    problem = get("sphere", 2, shift=shift, rotation=rotation, bounds=box)
    shift[:] = rotation[:] = box[:] = 9
    assert problem([4, 5]) == 25 and problem.bounds.tolist() == [[0, 5], [0, 5]]
    assert not problem.bounds.flags.writeable and not problem.x_opt.flags.writeable


@pytest.mark.parametrize("name", ["griewank", "pressure_vessel", "cec2014_f30"])
def test_a_used_problem_survives_pickling(name):
    problem = load(name)
    points = in_box(problem, 5)
    expected = problem(points)
    copy, constraints = pickle.loads(pickle.dumps((problem, problem.constraints)))
    np.testing.assert_array_equal(copy(points), expected)
    assert copy.choices == problem.choices and not copy.bounds.flags.writeable
    for ours, theirs in zip(constraints, problem.constraints, strict=True):
        np.testing.assert_array_equal(ours.fun(points), theirs.fun(points))


def test_threads_share_a_problem():
    problem = get("ackley", 40, shift=1, rotation=orthogonal(40))
    batches = in_box(problem, 40_000).reshape(100, 400, 40)
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(problem, batches)), [problem(rows) for rows in batches])


def test_getting_a_problem_does_not_load_the_compiled_side():
    script = "import sys, fastpso.functions as f; f.get('ackley', shift=1); print(*sys.modules)"
    environment = {**os.environ, "PYTHONPATH": str(Path(fastpso.__file__).parent.parent)}
    modules = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).split()
    assert "fastpso.functions._classic" in modules and "fastpso.functions._kernels" not in modules

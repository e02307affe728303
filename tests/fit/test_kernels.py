import numpy as np
import pytest
from scipy.optimize import lsq_linear

from fastpso._core.fit import chain, model, probes, ranges, step
from fastpso._core.fit.model import LINEAR_STIFFNESS, Linearisation
from fastpso._core.fit.step import Step
from fastpso._core.simd import entry_point
from fastpso._core.state import State
from fastpso._fitting.differences import slope_from
from fastpso._fitting.residuals import Residuals
from fastpso._fitting.search import Fitting
from fastpso._running.run import Run
from fastpso._setup.settings import configure
from fastpso._setup.variables import Variables
from tests.methods.stepping import kept, run


def _score(s: State, m: Linearisation, t: Step, row: int) -> float:
    return probes.score_of(s, m, t, row)


def _smoothness(s: State, m: Linearisation) -> float:
    return chain.smoothness(m, s.outputs[0])


def evaluate(s, function):
    for row in range(s.done, s.stop):
        s.outputs[row] = function(s.x[row])
        s.f[row] = 0.5 * s.outputs[row] @ s.outputs[row]


def linearised(function, bounds, x, loss="linear"):
    """A state whose model stands at x."""
    x = np.array(x, float)
    settings = configure(Variables(bounds), goals=Residuals.of_count(len(function(x))), rng=0)
    machine = Run(settings, [], kind=Fitting(loss, 1.0)).engine.machine
    s = machine.state
    s.machine, s.x[0], kept_model = machine, x, machine.memory(Linearisation)
    kept_model.spacing[:], machine.memory(Step).frozen = 1e-7, -1
    run(s, ranges.measure_ranges, model.ask_differences)
    evaluate(s, function)
    run(s, model.take_differences)
    return s, kept_model


def test_the_model_by_hand():
    # r = (3, 4), so the cost is 12.5. In scales of 2 and 3, the columns are (2, 8) and (0, 6).
    _, m = linearised(lambda x: np.array([x[0] + 1, x[0] ** 2 + 2 * x[1] - 6]), [(1, 100)] * 2, [2, 3])
    assert (m.unit, m.scale.tolist()) == (12.5, [2, 3])
    assert m.gradient * 12.5 == pytest.approx([38, 24], rel=1e-6)
    assert m.hessian * 12.5 == pytest.approx(np.array([[68, 48], [48, 36]]), rel=1e-6)


def test_a_loss_weighs_the_model():
    # The residuals are 0.5 and 4, to which Huber's loss gives the weights 1 and 1/4.
    _, m = linearised(lambda x: np.array([x[0] - 0.5, 4 * x[0]]), [(0.1, 100)], [1], "huber")
    assert (m.gradient[0] * m.unit, m.hessian[0, 0] * m.unit) == pytest.approx((0.5 + 4, 1 + 4))


@pytest.mark.parametrize("seed", range(20))
def test_the_step_is_the_damped_solution_in_the_box(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 12)
    a, b, x = rng.normal(size=(n + 5, n)), rng.normal(0, 10, n + 5), rng.choice([1, 1.5, 2, 5], n)
    s, m = linearised(lambda x: a @ x - b, [(1, 5)] * n, x)
    t = kept(s, Step)
    t.radius = [1e3, 0.1][seed % 2]
    run(s, step.choose_step)
    matrix = np.vstack([a * m.scale, np.sqrt(t.damping * m.unit) * np.eye(n)])
    twin = lsq_linear(matrix, np.append(b - a @ x, np.zeros(n)), ((1 - x) / m.scale, (5 - x) / m.scale), "bvls").x
    assert t.step == pytest.approx(twin, abs=1e-5)
    assert (t.damping == 0 or np.linalg.norm(t.step) > 0.75 * t.radius) and np.linalg.norm(t.step) <= t.radius


def test_linear_variables_are_found():
    def function(x):
        return x[0] * np.exp(-np.arange(9) / x[1]) + x[2] + x[3] ** 2 * np.arange(9)

    s, m = linearised(function, [(0.1, 50)] * 4, [1, 2, 40, 4])
    run(s, model.ask_far_points)
    evaluate(s, function)
    run(s, model.find_linear_variables)
    assert np.diag(m.metric).tolist() == [LINEAR_STIFFNESS, 1, LINEAR_STIFFNESS, 1]


def test_a_probe_scores_what_its_change_could_explain():
    times = np.linspace(0, 5, 43)

    def function(x):
        return x[0] * np.sin(x[1] * times) - np.sin(7 * times)

    s, m = linearised(function, [(0.01, 10), (1, 20)], [0.1, 3])
    run(s, probes.begin_probes)
    here, scores = function(s.x[0]), {}
    columns = np.column_stack([0.1 * np.sin(3 * times), 0.3 * times * np.cos(3 * times)])
    unexplained = np.eye(43) - columns @ np.linalg.solve(columns.T @ columns + here @ here * np.eye(2), columns.T)
    for frequency in 5, 7, 11:
        s.outputs[4] = function([0.1, frequency])
        change = s.outputs[4] - here
        match, new = here @ unexplained @ change, change @ unexplained @ change
        scores[frequency] = entry_point(_score, cache=False)(s, m, kept(s, Step), 4)
        assert scores[frequency] * m.unit == pytest.approx(match**2 / new * (1 if match < 0 else 0.1), rel=1e-4)
    assert scores[7] > 10 * max(scores[5], scores[11])


@pytest.mark.parametrize(("values", "expected"), [([1] * 8, 7 / 8), ([1, -1] * 5, 0), ([1, 2, 3], 8 / 14), ([0], 0)])
def test_smoothness_by_hand(values, expected):
    s, m = linearised(lambda x: np.array(values, float), [(0, 1)], [0.5])
    assert entry_point(_smoothness, cache=False)(s, m) == pytest.approx(expected)


@pytest.mark.parametrize("b", [-2.0, 2.0])
def test_two_differences_give_a_parabolas_slope(b):
    assert slope_from(np.array([3.0 + 5]), 1.0, np.array([3 * b + 5 * b * b]), b) == pytest.approx([3])
    assert slope_from(np.array([np.nan]), 1.0, np.array([3 * b]), b) == pytest.approx([3])

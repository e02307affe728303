"""The surrogate's parts against hand-worked values, SciPy and moocore."""

import numpy as np
import pytest
import scipy.interpolate
import scipy.optimize
import scipy.stats

from fastpso import Choice, Integer, Real
from fastpso._setup.variables import Variables
from fastpso._surrogate.basis import Axes, Basis, Nodes, Tangents
from fastpso._surrogate.box import Box
from fastpso._surrogate.front import Hypervolume, is_undominated
from fastpso._surrogate.one_goal import log_improvement
from fastpso._surrogate.regression import Regression

POINTS, OTHERS = np.random.default_rng(0).random((2, 25, 3))
PLAIN = Axes(POINTS[0], np.zeros(3))
WAVES = np.sin(POINTS @ [[3.0], [1.0], [-2.0]])


def weights_of(basis, values):
    return basis.inverse[:, : len(values)] @ values


def predict(basis, features, values):
    return basis.columns(features) @ weights_of(basis, values)


def test_with_no_bend_the_basis_is_scipys_cubic():
    basis = Basis(Nodes(PLAIN, POINTS), 1e-12)
    expected = scipy.interpolate.RBFInterpolator(POINTS, WAVES, kernel="cubic")(OTHERS)
    np.testing.assert_allclose(predict(basis, OTHERS, WAVES), expected, atol=1e-5)


def test_a_point_that_is_left_out_is_missed_by_its_weight_over_its_precision():
    whole, rest = Basis(Nodes(PLAIN, POINTS), 1.0), Basis(Nodes(PLAIN, POINTS[:-1]), 1.0)
    miss = WAVES[-1] - predict(rest, POINTS[-1:], WAVES[:-1])[0]
    assert weights_of(whole, WAVES)[24] / whole.precisions[24] == pytest.approx(miss)
    assert rest.deviations(rest.columns(POINTS[-1:]))[0] ** -2 == pytest.approx(whole.precisions[24])


def test_gradients_are_those_of_the_predictions():
    basis = Basis(Nodes(Axes(POINTS[0], np.array([0.1, 0, 0.5]), np.array([1, 2, 0.5])), POINTS), 2.0)
    weights = weights_of(basis, WAVES)
    tangents = Tangents(basis.nodes, np.array([2.0]), weights)
    value, gradient = tangents.at(OTHERS[0])
    expected = scipy.optimize.approx_fprime(OTHERS[0], lambda x: predict(basis, x[None], WAVES)[0, 0], 1e-7)
    np.testing.assert_allclose([*value, *gradient[0]], [predict(basis, OTHERS[:1], WAVES)[0, 0], *expected], atol=1e-4)
    by_features = basis.gradients_at_nodes(weights[:, 0])[3] * basis.nodes.axes.slopes(POINTS[3])
    np.testing.assert_allclose(by_features, tangents.at(POINTS[3])[1][0], atol=1e-9)


def test_each_output_finds_the_scales_on_which_it_is_simple():
    def outputs(x):
        sizes = x + 0.1
        return np.column_stack([x @ [1, -2, 3], (x - 0.3) ** 2 @ [1, 5, 9], sizes[:, 0] / sizes[:, 1] ** 2])

    fit = Regression(POINTS, outputs(POINTS), np.ones(25), np.zeros(3), np.full(3, 0.1))
    errors = np.median(abs(fit.warps.undo(fit.predict(OTHERS)) / outputs(OTHERS) - 1), axis=0)
    assert (errors < [1e-6, 1e-3, 0.03]).all()


@pytest.mark.parametrize("lead", [2.0, 0.0, -3.0, -20.0])
def test_the_expected_improvement_is_the_integral(lead):
    expected = scipy.stats.norm(lead, 2.0).expect(lambda y: y, lb=0, ub=30, epsabs=0)
    assert log_improvement(np.array([lead]), np.array([2.0]))[0] == pytest.approx(np.log(expected), abs=0.05)


@pytest.mark.parametrize("n_goals", [2, 3])
def test_the_gains_follow_the_hypervolume(n_goals):
    moocore = pytest.importorskip("moocore")
    rng = np.random.default_rng(n_goals)
    costs = rng.dirichlet(np.ones(n_goals), 46)
    front, new = costs[:6], costs[6:] * rng.uniform(0.5, 1.3, (40, 1))
    reference = front.max(axis=0) + 0.2 * np.ptp(front, axis=0)
    volumes = np.array([moocore.hypervolume([*front, point], ref=reference) for point in new])
    volume = Hypervolume(front, 0.0, rng)
    exact, gains = volumes - moocore.hypervolume(front, ref=reference), volume.gains(volume.lengths_to(new))
    assert np.corrcoef(exact, np.maximum(gains, 0))[0, 1] > 0.98 and (gains[exact < 1e-12] <= 0).all()
    assert is_undominated(new).tolist() == moocore.is_nondominated(new).tolist()


def test_shares_stand_for_allowed_values_and_categories_are_equally_far_apart():
    terms = {"a": Real(1, 5), "n": Integer(1, 100, log=True), "c": Choice(["p", "q", "r"]), "s": Real(0, 1, step=0.25)}
    variables = Variables(terms)
    box = Box(variables)
    shares = box.snapped(np.random.default_rng(0).uniform(-0.2, 1.2, (50, 4)))
    np.testing.assert_allclose(box.shares(variables.rows_of(variables.decode(box.rows(shares)))), shares)
    three = np.array([[0.5, 0.5, place / 6, 0.5] for place in (1, 3, 5)])
    assert len(set(box.distances(three, three)[np.triu_indices(3, 1)])) == 1
    assert box.to_zero.tolist() == [0.25, 0, 0, 0, 0, 0]

"""What the planner does in the situations that it is made for, as a run's record shows it."""

import collections
import itertools

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from fastpso import minimize

BOX = [(-5, 5)] * 5
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]


def bowl(x):
    return ((x - 1) @ TURN) ** 2 @ np.arange(1, 6)


def ripples(x):
    return ((x - 1) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1))).sum(axis=-1)


def turned_ripples(x):
    return ripples(x @ TURN)


def kink(x):
    return np.abs((x - 1) @ TURN).max(axis=-1)


class Run:
    def __init__(self, fun, bounds=BOX, **keywords):
        self.result = minimize(lambda columns: fun(columns.T), bounds, vectorized=True, record=True, rng=0, **keywords)
        stages = list(self.result.evaluations["stage"])
        self.spent = collections.Counter(stages)
        self.turns = [stage for stage, _ in itertools.groupby(stages)]


def test_a_tight_budget_opens_with_the_model_and_an_ample_one_with_the_descent():
    assert Run(bowl, maxfev=500).turns[:2] == ["swarm", "model"]
    assert Run(bowl, maxfev=10_000, target=1e-6).turns == ["swarm", "descent"]


def test_a_budget_is_as_tight_as_its_rounds_are_few():
    assert Run(bowl, maxfev=10_000, batch=32, target=1e-6).turns == ["swarm", "model"]


def test_discrete_variables_get_the_model_whatever_the_budget():
    assert Run(bowl, maxfev=10**6, integrality=[1, 1, 0, 0, 0], target=1e-6).turns[1] == "model"


def test_a_short_run_sweeps_only_if_the_variables_are_independent():
    separable, coupled = Run(ripples, maxfev=700), Run(turned_ripples, maxfev=700)
    assert separable.spent["sweep"] > 0 and separable.result.fun < 0.5
    assert coupled.spent["independence"] == 3 and coupled.spent["sweep"] == 0


def test_a_population_goes_on_where_the_descent_stalls():
    run = Run(lambda x: np.sqrt(np.abs((x - 1) @ TURN)).sum(axis=1), maxfev=20_000, target=1e-4)
    before = run.result.evaluations["fun"][: run.result.evaluations["stage"].index("covariance")]
    assert run.turns[1] == "descent" and run.result.fun <= 1e-4 < min(before)


@pytest.fixture(scope="module")
def long_run():
    return Run(turned_ripples, maxfev=60_000)


def test_a_long_run_on_a_rugged_function_restarts_every_search(long_run):
    turns = collections.Counter(long_run.turns)
    assert min(turns[stage] for stage in ("descent", "sweep", "covariance", "swarm")) >= 2


def test_populations_get_more_than_descents_that_end_in_poor_basins(long_run):
    assert long_run.spent["covariance"] > 3 * long_run.spent["descent"]


def test_descents_get_more_under_constraints():
    def share(**keywords):
        return Run(turned_ripples, maxfev=8000, **keywords).spent["descent"] / 8000

    assert share(constraints=NonlinearConstraint(lambda x: x[0], -np.inf, 0.5)) > max(share(), 0.25)


def test_without_restarts_the_swarm_takes_the_rest():
    run = Run(bowl, maxfev=10_000, options={"restarts": False})
    assert run.turns.count("covariance") == 1 and run.spent["swarm"] > 5000


def test_a_budget_too_short_for_a_swarm_has_none_after_the_first_points():
    assert "swarm" not in Run(turned_ripples, maxfev=5000).turns[1:]


def test_a_discrete_space_that_the_budget_covers_is_tried_in_full():
    table = np.random.default_rng(0).random((10, 10, 10))
    call = {"fun": lambda x: table[tuple(x.T.astype(int))], "bounds": [(0, 9)] * 3, "integrality": True}
    whole = Run(**call, maxfev=2000)
    assert whole.turns[-1] == "census" and (whole.result.nfev, whole.result.fun) == (1000, table.min())
    assert Run(**call, maxfev=600).spent["census"] == 0


def test_with_no_budget_one_basin_ends_the_run_soon_and_many_do_not():
    one, many = Run(bowl).result, Run(turned_ripples).result
    assert "converged" in one.message and many.nfev > 5 * one.nfev


def test_with_no_budget_a_stall_at_a_kink_is_not_taken_for_another_basin():
    run = Run(kink)
    assert run.spent["hill"] > 0 and "converged" in run.result.message and run.result.nfev < 10_000


def test_a_run_that_has_no_feasible_point_does_not_end_by_itself():
    run = Run(lambda x: x[:, 0] ** 2, BOX[:1], constraints=NonlinearConstraint(lambda x: x[0] ** 2, -np.inf, -1))
    assert run.result.nfev == 10_000


def test_in_a_huge_box_a_restart_tries_numbers_of_an_everyday_size():
    run = Run(lambda x: -np.exp(-np.abs(x - 1).sum(axis=1)), [(-1e30, 1e30)] * 2, maxfev=5000)
    assert run.result.fun < -0.999

"""Which points an asynchronous run chooses."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastpso
from fastpso import Choice, Integer, Optimizer, Order, Real, minimize
from tests.asynchronous.clock import BOX, rosenbrock, serve, served, two_goals

LARGE = 600
"""A budget beyond the surrogate's."""
FRONT = {"goals": ["min", "min"]}


def sphere(x):
    return float(np.sum((x - 1) ** 2))


def points_of(method, **keywords):
    points = []
    minimize(lambda x: points.append(x.copy()) or rosenbrock(x), BOX, method=method, rng=1, **keywords)
    return np.array(points)


@pytest.mark.parametrize("method", ["pso", "tvac", "spso2011", "awdv", "aiw", "dcwpso"])
def test_with_one_point_under_way_a_plain_swarm_is_the_one_that_updates_at_once(method):
    keywords = {"n_particles": 7, "maxfev": 140}
    expected = points_of(method, options={"updating": "immediate"}, **keywords)
    assert np.array_equal(points_of(method, asynchronous=True, **keywords), expected)


def test_the_particle_whose_value_has_come_moves_toward_the_best_so_far():
    options = {"w": 0.0, "c1": 0.0, "c2": 0.5, "velocity": "deterministic"}
    optimizer = Optimizer(BOX, method="pso", options=options, n_particles=4, asynchronous=True, rng=0)
    first = optimizer.ask(4)
    optimizer.tell([2.0, 1.0, 3.0], x=first[[3, 2, 0]])
    assert np.allclose(optimizer.ask(3), (first[[3, 2, 0]] + first[2]) / 2)


@pytest.mark.parametrize(("method", "workers"), [("pso", 4), ("pso", 30), ("clpso", 8)])
def test_a_plain_swarm_converges_with_fewer_or_more_workers_than_particles(method, workers):
    result, asked = served(sphere, method=method, workers=workers, n_particles=12, maxfev=1200)
    assert result.nfev == len(asked) == 1200 and (np.abs(asked) <= 5).all() and result.fun < 0.1


def test_auto_needs_far_less_time_than_in_rounds_and_repeats_no_point():
    keywords = {"batch": 8, "rng": 0, "target": 1e-6, "maxfev": 5000}
    optimizer, asked, time = serve(Optimizer(BOX, asynchronous=True, **keywords), rosenbrock)
    in_rounds = minimize(rosenbrock, BOX, **keywords)
    slowest = np.random.default_rng(0).lognormal(-0.5, 1.0, (1000, 8)).max(axis=1).mean()
    assert optimizer.result().fun <= 1e-6 and time < 0.7 * slowest * in_rounds.nfev / 8
    assert len(np.unique(asked, axis=0)) == len(asked)


def test_the_population_solves_what_no_descent_can():
    result, _ = served(lambda x: float(np.abs(x - 1).max() ** 0.5), options={"descent": False}, maxfev=2000)
    assert result.fun < 0.02


def test_auto_ends_by_itself():
    result, asked = served(sphere)
    assert result.status == 0 and result.fun < 1e-12 and result.nfev == len(asked) < 10_000


def test_constraints_are_met():
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)
    assert served(sphere, constraints=ball, maxfev=LARGE)[0].fun == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("method", ["auto", "pso"])
def test_an_equality_is_met(method):
    result, _ = served(sphere, method=method, constraints=LinearConstraint(np.ones(4), 2, 2), maxfev=1500)
    assert result.success and result.fun == pytest.approx(1, abs=1e-2)


@pytest.mark.parametrize("method", ["auto", "pso"])
def test_keep_feasible_holds(method):
    corner = LinearConstraint(np.ones(4), 10, np.inf, keep_feasible=True)
    result, asked = served(sphere, method=method, constraints=corner, maxfev=LARGE)
    assert len(asked) == LARGE and np.sum(asked, axis=1).min() >= 10 and result.fun < 9.5


def test_a_front_is_found():
    front, asked = served(two_goals, maxfev=1000, **FRONT)
    assert len(front.fun) > 50 and front.fun.min(axis=0).max() < 1e-3
    assert np.median(np.sqrt(front.fun).sum(axis=1)) < 4.05 and len(asked) == 1000


@pytest.mark.parametrize("keywords", [{}, {"method": "pso"}, FRONT, {"maxfev": 200}], ids=str)
def test_a_small_space_is_tried_once_and_whole(keywords):
    fun = two_goals if "goals" in keywords else sphere
    result, asked = served(fun, [Integer(0, 4)] * 3, **{"maxfev": LARGE} | keywords)
    assert sorted(map(tuple, asked)) == list(itertools.product(range(5), repeat=3))
    assert result.status == 0 and result.nfev == 125


def test_all_kinds_of_variables_mix():
    def cost(p):
        return np.log(p["rate"]) ** 2 + (p["count"] - 7) ** 2 + (p["kind"] != "b")

    variables = {"rate": Real(1e-3, 1e3, log=True), "count": Integer(0, 30), "kind": Choice(list("abc"))}
    result, asked = served(cost, variables, maxfev=LARGE)
    assert result.fun < 1e-6 and len({tuple(point.values()) for point in asked}) == LARGE


def test_an_order_is_sorted():
    result, asked = served(lambda p: np.abs(np.diff(p["way"])).sum(), {"way": Order(range(8))}, maxfev=LARGE)
    assert result.fun == 7 and len({point["way"] for point in asked}) == LARGE


@pytest.mark.parametrize("keywords", [{}, {"method": "pso"}, FRONT, {"maxfev": 200}], ids=str)
def test_any_number_of_points_can_be_had_before_a_value(keywords):
    optimizer = Optimizer(BOX, asynchronous=True, x0=[1, 2, 3, 4], rng=0, **keywords)
    points = np.vstack([optimizer.ask(), optimizer.ask(149)])
    assert points[0].tolist() == [1, 2, 3, 4] and len(np.unique(points, axis=0)) == 150
    assert np.std(points[100:], axis=0).min() > 2


def test_the_search_goes_on_though_values_never_come():
    result, asked = served(sphere, lost=0.2, maxfev=LARGE)
    assert len(asked) == LARGE > result.nfev and result.fun < 1e-8 and "not told" in result.message


@pytest.mark.parametrize("keywords", [{}, {"method": "pso"}, FRONT], ids=str)
def test_failures_stop_nothing(keywords):
    fun = two_goals if "goals" in keywords else sphere
    result, asked = served(lambda x: np.nan if x[0] < 0 or x[1] > 3 else fun(x), maxfev=LARGE, **keywords)
    assert len(asked) == LARGE and np.min(result.fun) < 0.5


@pytest.mark.parametrize("keywords", [{}, {"method": "pso", "options": {"start_velocity": "zero"}}, FRONT], ids=str)
def test_known_points_guide_and_are_not_asked_for(keywords, tmp_path):
    fun, path = two_goals if "goals" in keywords else sphere, tmp_path / "old.csv"
    _, old = served(fun, maxfev=400, record=path, **keywords)
    optimizer = Optimizer(BOX, asynchronous=True, batch=8, maxfev=LARGE, rng=0, known=path, **keywords)
    new = optimizer.ask(8)
    assert np.median([min(np.atleast_1d(fun(x))) for x in new]) < 15  # a random point has about 37
    assert not {*map(tuple, new), *map(tuple, serve(optimizer, fun)[1])} & set(map(tuple, old))


@pytest.mark.parametrize(
    ("fun", "keywords"),
    [
        (rosenbrock, {}),
        (rosenbrock, {"maxfev": 30}),
        (rosenbrock, {"method": "clpso", "n_particles": 6}),
        (rosenbrock, {"options": {"descent": False}, "x0": [0, 1, 2, 3]}),
        (rosenbrock, {"integrality": [True, False, True, True]}),
        (two_goals, FRONT),
    ],
)
def test_the_same_arrivals_give_the_same_run_across_restarts(fun, keywords, tmp_path):
    def restarted(optimizer, count):
        if count % 97 != 3:
            return optimizer
        optimizer.save(tmp_path / "run.npz")
        return Optimizer.load(tmp_path / "run.npz")

    keywords = {"maxfev": 300, "batch": 8, "rng": 0} | keywords
    _, asked, _ = serve(Optimizer(BOX, asynchronous=True, **keywords), fun, between=restarted)
    assert np.array_equal(asked, served(fun, **keywords)[1])


@pytest.mark.parametrize(
    ("keywords", "name"),
    [
        ({"noisy": True}, "noisy=True"),
        ({"method": "cso"}, "'cso' with velocity='competitive'"),
        ({"method": "apso"}, "'apso' with extra='elitist'"),
        ({"method": "smpso", **FRONT}, "'smpso'"),
    ],
)
def test_what_is_not_served_is_refused_by_name(keywords, name):
    with pytest.raises(ValueError, match=f"asynchronous=True cannot be combined with .*{name}"):
        Optimizer(BOX, asynchronous=True, **keywords)


def test_every_other_method_is_served():
    served_names = []
    for name, method in fastpso.METHODS.items():
        if method.extra.name == "NONE" and name != "cso":
            result = minimize(sphere, BOX, method=name, n_particles=6, batch=4, maxfev=40, asynchronous=True, rng=0)
            served_names += [name] * (result.nfev == 40 and result.fun == sphere(result.x))
    assert len(served_names) == len(fastpso.METHODS) - 7


def test_without_batch_it_finds_out_how_many_points_are_under_way():
    optimizer = Optimizer(BOX, asynchronous=True, maxfev=LARGE, rng=0, record=True)
    under_way = [optimizer.ask()[0] for _ in range(30)]
    for _ in range(200):
        point = under_way.pop(0)
        optimizer.tell([rosenbrock(point)], x=[point])
        under_way += list(optimizer.ask())
    stages = list(optimizer.result().evaluations["stage"])
    assert stages.count("model") > 30  # planned for one worker, it would get one point in thirty

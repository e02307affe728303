"""Runs with small budgets."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastpso
from fastpso import Choice, Integer, Optimizer, Real, minimize

BOX = [(-5, 5)] * 4
PLANE = LinearConstraint(np.ones(4), -np.inf, 2)
STRENGTHS = {"oak": 1.0, "steel": 9.0, "alloy": 4.0}
PRICES = {"oak": 1.0, "steel": 4.0, "alloy": 1.5}
BEAM = {"height": Real(1, 100, log=True), "ribs": Integer(1, 9), "material": Choice(list(PRICES))}
GOALS = {"cost": "min", "sag": (None, 1.0)}


def bowl(x):
    """Under PLANE its least value is 2."""
    return 1 + ((x - 1) ** 2).sum()


def beam(height, ribs, material):
    """The cheapest that is stiff enough has one rib of alloy, and a height of 10."""
    return {"cost": PRICES[material] * height * (3 + ribs), "sag": 400 / (STRENGTHS[material] * ribs**0.3 * height**2)}


def stages(result):
    return list(dict.fromkeys(result.evaluations["stage"]))


def test_mixed_variables_under_a_limit():
    result = minimize(beam, BEAM, goals=GOALS, maxfev=40, rng=0, record=True)
    assert stages(result) == ["surrogate"] and result.nfev == 40
    assert (result.x["material"], result.x["ribs"]) == ("alloy", 1) and result.fun == pytest.approx(60, rel=1e-3)


def test_an_equality_is_met():
    sphere = NonlinearConstraint(lambda x: x @ x, 1, 1)
    result = minimize(np.sum, [(-2, 2)] * 3, constraints=sphere, maxfev=35, rng=0)
    assert result.success and result.fun == pytest.approx(-(3**0.5), abs=1e-3)


@pytest.mark.parametrize(("most", "least"), [(2, 2), (-18, 122)])
def test_points_that_keep_feasible_refuses_guide_it_to_the_limit(most, least):
    plane = LinearConstraint(np.ones(4), -np.inf, most, keep_feasible=True)
    results = [minimize(bowl, BOX, constraints=plane, maxfev=25, rng=seed, record=True) for seed in range(9)]
    assert all(stages(result) == ["surrogate"] for result in results)
    assert np.median([result.fun for result in results]) == pytest.approx(least, rel=1e-3)


def test_it_gives_up_where_keep_feasible_refuses_all(monkeypatch):
    monkeypatch.setattr("fastpso._surrogate.proposer._MOST_EXCLUDED", 10)
    never = LinearConstraint(np.ones(4), -np.inf, -21, keep_feasible=True)
    assert minimize(bowl, BOX, constraints=never, maxfev=25, rng=0).nfev == 0


def test_six_digits_are_enough():
    def rounded(x):
        return {"y": float(f"{bowl(x):.6g}"), "c": float(f"{x.sum():.6g}")}

    assert minimize(rounded, BOX, goals={"y": "min", "c": (None, 2)}, maxfev=30, rng=0).fun < 2.001


def test_a_short_run_from_a_feasible_start_ends_with_a_feasible_gain():
    ball, weights, start = NonlinearConstraint(lambda x: x @ x, -np.inf, 1), np.linspace(1, 2, 8), np.full(8, 0.1)
    result = minimize(lambda x: weights @ x, [(-2, 2)] * 8, constraints=ball, x0=start, maxfev=40, rng=0, record=True)
    assert [result.evaluations[f"x{k}"][0] for k in range(8)] == start.tolist()
    assert result.success and result.fun < -0.95 * np.linalg.norm(weights)


def test_the_engine_keeps_a_plain_problem_until_an_evaluation_fails():
    def failing(x):
        return bowl(x) if x[0] + x[1] < 2.5 and x[2] > -1 else np.nan

    assert stages(minimize(bowl, BOX, maxfev=40, rng=0, record=True))[:2] == ["swarm", "model"]
    result = minimize(failing, BOX, maxfev=40, rng=0, record=True)
    assert stages(result)[-1] == "surrogate" and result.fun < 1.01
    longer = stages(minimize(failing, BOX, maxfev=130, rng=0, record=True))
    assert longer[-1] != "surrogate" in longer


def test_the_descent_polishes_and_a_large_budget_goes_without():
    longer = minimize(bowl, BOX, constraints=PLANE, maxfev=200, target=2 + 5e-9, rng=0, record=True)
    assert stages(longer)[0] == "surrogate" and longer.fun <= 2 + 5e-9
    assert "surrogate" not in stages(minimize(bowl, BOX, constraints=PLANE, maxfev=1000, rng=0, record=True))


def test_rounds_are_whole_and_ask_and_tell_with_a_restart_give_the_same_run(tmp_path):
    call = {"goals": GOALS, "maxfev": 24, "batch": 4, "rng": 3}
    whole, optimizer, heights = minimize(beam, BEAM, record=True, **call), Optimizer(BEAM, **call), []
    while not optimizer.done:
        points = optimizer.ask()
        assert len(points) == 4
        heights += [point["height"] for point in points]
        optimizer.tell([beam(**point) for point in points])
        optimizer.save(tmp_path / "run.npz")
        optimizer = Optimizer.load(tmp_path / "run.npz")
    assert heights == list(whole.evaluations["height"])


def test_known_points_guide_it():
    def fun(x):
        return {"y": np.cosh(0.5 * (x - 1)).sum(), "c": x @ x}

    call = {"goals": {"y": "min", "c": (None, 1)}, "rng": 0}
    old = minimize(fun, BOX, method="pso", n_particles=80, maxfev=80, record=True, **call)
    result = minimize(fun, BOX, known=old, maxfev=12, **call)
    assert result.nfev == 12 and result.fun == pytest.approx(4 * np.cosh(0.25), abs=1e-3)


def test_no_point_of_a_small_discrete_space_is_tried_twice():
    table = np.random.default_rng(0).random((3, 4))
    bounds = {"row": Choice(["0", "1", "2"]), "column": Integer(0, 3)}
    result = minimize(lambda row, column: table[int(row), column], bounds, maxfev=50, rng=0)
    assert (result.nfev, result.fun) == (12, table.min())


@pytest.mark.parametrize("odd", [0.0, np.nan, np.inf, -np.inf, 1e300, 1e-300])
@pytest.mark.parametrize("where", ["everywhere", "in half"])
def test_odd_values_break_nothing(odd, where):
    seen = []

    def fun(x):
        seen.append(x.copy())
        return odd if where == "everywhere" or x[0] > 0 else bowl(x)

    assert minimize(fun, BOX, constraints=PLANE, maxfev=14, rng=0).nfev == len(np.unique(seen, axis=0)) == 14
    assert (np.abs(seen) <= 5).all()


def test_a_front_of_thirty_points():
    def two_bowls(x):
        return {"near": x @ x, "far": (x - 1) @ (x - 1), "first": x[0]}

    front = fastpso.pareto(two_bowls, BOX, goals={"near": "min", "far": "min", "first": (None, 0.9)}, maxfev=30, rng=0)
    lengths = np.sqrt(front.fun)  # on the true front they add up to 2, until the limit binds
    assert len(lengths) >= 10 and np.median(lengths.sum(axis=1)) < 2.02 and lengths.min(axis=0).max() < 0.2

"""`auto` evaluates no point twice where a variable is discrete."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import fastpso
from fastpso import Choice, Integer, Optimizer, Real
from fastpso._core import engine, repeats
from fastpso._core.simd import entry_point, kernel
from fastpso._core.state import State
from fastpso._engine import RunKind
from fastpso._running.reporting import result_of
from fastpso._running.run import Run
from fastpso._setup.goals import goals_of
from fastpso._setup.program import add_repeat_filter
from fastpso._setup.settings import configure
from fastpso._setup.variables import Variables


class Logged:
    def __init__(self, fun):
        self.fun, self.points = fun, []

    def __call__(self, x=None, **named):
        self.points.append(tuple(named.values() if named else x))
        return self.fun(**named) if named else self.fun(x)


def rugged(x):
    return np.sum((x - 2.0) ** 2 + 9.0 * np.sin(2.3 * x) ** 2)


@pytest.mark.parametrize(
    ("bounds", "keywords"),
    [
        ([Integer(-5, 5)] * 3, {}),
        ([Integer(-20, 20)] * 4, {"maxfev": 3000}),
        ([Integer(-20, 20)] * 4, {"maxfev": 1001, "batch": 8}),
        ([Integer(-20, 20)] * 4, {"maxfev": 1000, "options": {"topology": "ring"}}),
        ([Integer(1, 900, log=True), Choice([0.0, 0.5, 4.0]), (3, 3)], {"maxfev": 1500}),
        ([Integer(-5, 5), Real(2.5, 5), Real(-5, 0.5)], {"maxfev": 3000}),
        ([Integer(-9, 9)] * 3, {"maxfev": 500, "constraints": LinearConstraint([1, 1, 1], 7), "x0": [[1, 1, 1]] * 3}),
    ],
)
def test_no_point_is_evaluated_twice(bounds, keywords):
    fun = Logged(rugged)
    result = fastpso.minimize(fun, bounds, rng=1, record=True, **keywords)
    assert len(set(fun.points)) == len(fun.points) == len(result.evaluations) == result.nfev
    assert result.nfev == keywords.get("maxfev", result.nfev)
    assert rugged(result.x) == result.fun


@pytest.mark.parametrize("budget", [{"maxfev": 1000}, {"maxiter": 1000}, {"maxtime": 500.0}, {"target": -1.0}])
def test_the_run_ends_when_no_point_is_left(budget):
    fun = Logged(lambda a, b: {"cost": (a - 3) ** 2 + len(b), "size": a * len(b), "name": f"{a}{b}"})
    bounds, goals = {"a": Integer(0, 6), "b": Choice(["x", "yy", "zzz"])}, {"cost": "min", "size": (5, None)}
    result = fastpso.minimize(fun, bounds, goals=goals, rng=0, history=True, **budget)
    assert sorted(fun.points) == list(itertools.product(range(7), ["x", "yy", "zzz"]))
    assert (result.status, result.nfev, result.history.nfev[-1]) == (0, 21, 21)
    assert result.outputs == {"cost": 2, "size": 6, "name": "3yy"}
    assert "Every point" in result.message


def test_plain_methods_repeat_points_as_their_papers_do():
    fun = Logged(rugged)
    assert fastpso.minimize(fun, [Integer(0, 3)] * 2, method="pso", maxfev=200, rng=0).nfev == len(fun.points) == 200


def test_a_run_that_is_saved_between_any_two_calls_stays_the_same(tmp_path):
    bounds, keywords = [Integer(-9, 9)] * 3, {"maxfev": 150, "rng": 2}
    whole, seen, path = Logged(rugged), [], tmp_path / "run.npz"
    fastpso.minimize(whole, bounds, **keywords)
    optimizer = Optimizer(bounds, **keywords)
    while not optimizer.done:
        points = optimizer.ask()
        optimizer.save(path)
        optimizer = Optimizer.load(path)
        optimizer.tell([rugged(x) for x in points])
        seen += map(tuple, points)
    assert seen == whole.points
    assert path.stat().st_size < 10**6  # the table's empty places alone would take three times that


@kernel
def ask_six(s: State) -> None:
    engine.ask(s, 1, 7)


class Repeating(RunKind):
    """Pauses before each request, so that the test can fill the rows."""

    @staticmethod
    def lay_out(program, setup):
        program.add("again", engine.hold, ask_six)
        program.branch(engine.go_to, "again")
        add_repeat_filter(program, setup)


def request(state, column):
    """The points that are evaluated when rows 1 to 6 hold `column`. Their outputs are x squared, and x."""
    state.x[1:7, 0], state.pc = column, 1
    entry_point(engine.advance)(state, 0, 0)
    rows = slice(state.done, state.stop)
    points = state.objective.points[rows, 0].copy()
    state.outputs[rows] = np.column_stack([points**2, points])
    if len(points):
        entry_point(engine.advance)(state, len(points), 0)
    return points.tolist()


def repeating(maxfev):
    goals = goals_of(["max", (None, 3)])
    settings = configure(Variables([Integer(-9, 10**6)]), goals=goals, method="pso", n_particles=7, maxfev=maxfev)
    return Run(settings, [], kind=Repeating())


def test_each_row_gets_its_own_values_where_the_stage_put_it():
    state = (run := repeating(maxfev=6)).engine.machine.state
    assert request(state, [4.2, 3.9, -0.2, 2.0, 0.3, 4.0]) == [4, 0, 2]
    assert request(state, [2.0, 2.1, 0.0, 0.0, 4.0, 4.0]) == []
    column = [2.2, 5.1, 0.1, 1.0, 4.9, 7.0]
    assert request(state, column) == [5, 1, 7]
    assert state.x[1:7, 0].tolist() == column
    assert state.f[1:7].tolist() == [-4, -25, 0, -1, -25, -49]
    assert state.cv[1:7].tolist() == [0, 2, 0, 0, 2, 4]
    assert state.measures[1:7, 0].tolist() == state.outputs[1:7, 1].tolist() == [2, 5, 0, 1, 5, 7]
    assert (result_of(run).fun, state.nfev) == (4, 6)


def test_known_rows_use_no_budget_and_those_past_it_stay_unknown():
    state = (run := repeating(maxfev=2)).engine.machine.state
    assert request(state, [1, 1, 1, 2, 3, 1]) == [1, 2]
    np.testing.assert_array_equal(state.f[1:7], [-1, -1, -1, -4, np.nan, -1])
    run.engine.machine.state.rules.maxfev = 3
    assert request(state, [1, 1, 1, 2, 3, 1]) == [3]


def test_a_program_that_finds_nothing_new_ends():
    state = (run := repeating(maxfev=100)).engine.machine.state
    request(state, [1] * 6)
    run.engine.machine.memory(repeats.Repeats).n_in_vain = repeats._MOST_IN_VAIN - 10
    request(state, [1] * 6)
    assert not run.engine.is_over
    request(state, [1] * 6)
    assert (result_of(run).status, state.nfev) == (0, 1)


def test_a_full_table_forgets_its_oldest_points_alone():
    state = (run := repeating(maxfev=10**6)).engine.machine.state
    count = repeats.MOST_POINTS + 200
    for first in range(0, count, 6):
        request(state, first + np.arange(6))
    assert request(state, [0, 150, 250, 50_000, count - 1, 0]) == [0, 150]
    assert state.outputs[1:7, 1].tolist() == [0, 150, 250, 50_000, count - 1, 0]
    assert not run.engine.is_over

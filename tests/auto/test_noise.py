"""`noisy=True`: the point is good, its value is honest, and every way of running a search still works."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import fastpso
from fastpso import Choice, Integer, Optimizer, Real, minimize
from fastpso._core.noise import margins, race
from fastpso._engine import exact

BOX = [(-5, 5)] * 3
BOTH = pytest.mark.parametrize("method", ["auto", "pso"])


def bowl(x):
    return ((x - 1.0) ** 2).sum(axis=-1)


def with_noise(fun=bowl, size=1.0, seed=0):
    rng = np.random.default_rng(seed)
    return lambda *x, **named: fun(*x, **named) + size * rng.normal()


def told(values, bounds=BOX, **keywords):
    """`values` takes rows of points."""
    optimizer = Optimizer(bounds, noisy=True, **keywords)
    while not optimizer.done:
        optimizer.tell(values(optimizer.ask()))
    return optimizer.result()


def additive(seed):
    rng = np.random.default_rng(seed)
    return lambda rows: bowl(rows) + rng.normal(size=len(rows))


def measured(result):
    table = result.evaluations
    return np.asarray(table["stage"]) == "measurement"


@pytest.mark.parametrize(("method", "bar"), [("auto", 0.04), ("pso", 0.15)])
def test_the_point_is_far_better_than_the_noise(method, bar):
    results = [told(additive(seed), method=method, maxfev=3000, rng=seed) for seed in range(9)]
    assert np.median([bowl(result.x) for result in results]) < bar


def test_noise_in_proportion_to_the_value_stops_nothing():
    rng = np.random.default_rng(0)
    result = told(lambda rows: bowl(rows) * (1 + 0.3 * rng.normal(size=len(rows))), maxfev=3000, rng=0)
    assert bowl(result.x) < 1e-10


def false_once(at):
    calls = itertools.count(1)
    return lambda x: -1.0 if next(calls) == at else bowl(x)


@BOTH
@pytest.mark.parametrize("at", [1, 30, 700])
def test_one_false_value_does_not_win(method, at):
    result = minimize(false_once(at), [(-5, 5)] * 5, method=method, maxfev=5000, noisy=True, rng=0)
    assert result.fun == bowl(result.x) < 0.01
    assert result.fun_error == 0.0


@BOTH
def test_fun_and_its_error_come_from_the_last_evaluations_alone(method):
    result = minimize(with_noise(), BOX, method=method, maxfev=900, noisy=True, record=True, rng=0)
    rows, table = measured(result), result.evaluations
    values = np.asarray(table["fun"])[rows]
    assert len(values) >= 30 and rows[-len(values) :].all() and len(table) == result.nfev == 900
    assert (np.column_stack([table[f"x{k}"] for k in range(3)])[rows] == result.x).all()
    assert result.fun == pytest.approx(values.mean())
    assert result.fun_error == pytest.approx(values.std(ddof=1) / math.sqrt(len(values)))


@BOTH
def test_the_error_covers_the_true_value(method):
    results = [told(additive(seed), method=method, maxfev=700, rng=seed) for seed in range(100)]
    scores = np.array([(result.fun - bowl(result.x)) / result.fun_error for result in results])
    assert abs(scores.mean()) < 0.35
    assert 0.75 < scores.std() < 1.3


@BOTH
@pytest.mark.parametrize("batch", [1, 8])
def test_every_small_budget_is_spent_exactly(method, batch):
    for maxfev in [*range(1, 45), 63, 100, 131]:
        result = minimize(with_noise(), BOX, method=method, batch=batch, maxfev=maxfev, noisy=True, record=True, rng=1)
        points = np.column_stack([result.evaluations[f"x{k}"] for k in range(3)])
        assert (result.status, result.nfev, len(points)) == (3, maxfev, maxfev)
        assert (points == result.x).all(axis=1).any() and (abs(points) <= 5).all()
        assert math.isfinite(result.fun_error) == (maxfev >= 4)


def test_a_tight_budget_is_used_well_where_the_noise_is_slight():
    results = [minimize(with_noise(size=0.01, seed=seed), BOX, maxfev=60, noisy=True, rng=seed) for seed in range(5)]
    assert np.median([bowl(result.x) for result in results]) < 0.01


def test_a_batch_is_always_full():
    sizes = []
    told(lambda rows: sizes.append(len(rows)) or additive(len(sizes))(rows), maxfev=2400, batch=8, rng=0)
    assert all(size % 8 == 0 for size in sizes)


@BOTH
@pytest.mark.parametrize(
    ("rule", "status"),
    [({"maxiter": 40}, 4), ({"maxiter": 1}, 4), ({"target": 0.5}, 1), ({"patience": 20}, 2), ({"atol": 0.1}, 2)],
)
def test_each_stop_rule_ends_with_a_measurement(method, rule, status):
    result = minimize(with_noise(), BOX, method=method, noisy=True, record=True, history=True, rng=0, **rule)
    assert result.status == status and measured(result)[-2:].all()
    assert result.nit == rule.get("maxiter", result.nit) and result.fun <= rule.get("target", math.inf)
    assert (result.history.best[-1], result.history.nfev[-1]) == (result.fun, result.nfev)


@BOTH
def test_a_lucky_value_does_not_reach_the_target(method):
    result = minimize(with_noise(), BOX, method=method, maxfev=3000, target=-1.5, noisy=True, record=True, rng=0)
    assert min(result.evaluations["fun"]) < -1.5 < result.fun
    assert (result.status, result.nfev) == (3, 3000)


@BOTH
def test_a_run_with_no_budget_ends(method):
    noisy, quiet = (minimize(fun, BOX, method=method, noisy=True, rng=0) for fun in (with_noise(), bowl))
    assert noisy.success and noisy.nfev <= 30_000 and bowl(noisy.x) < 0.2 and noisy.fun_error < 0.2
    assert quiet.status == 0 and quiet.fun < 1e-12


@BOTH
def test_time_is_kept_for_the_measurement(method, monkeypatch):
    clock, fun = [0.0], with_noise()

    def slow(x):
        clock[0] += 1.0
        return fun(x)

    monkeypatch.setattr("time.perf_counter", lambda: clock[0])
    result = minimize(slow, BOX, method=method, maxtime=1000.0, noisy=True, record=True, rng=0)
    assert (result.status, result.nfev) == (5, 1000)
    assert measured(result)[-25:].all() and result.fun_error < 0.25 and bowl(result.x) < 0.5


@BOTH
def test_a_run_that_is_broken_off_gives_no_lucky_value(method):
    def stop(intermediate_result):
        return intermediate_result.nfev > 800

    results = [told(additive(seed), method=method, maxfev=1000, callback=stop, rng=seed) for seed in range(30)]
    assert {result.status for result in results} == {6}
    assert abs(np.mean([result.fun - bowl(result.x) for result in results])) < 0.6


@BOTH
def test_ask_and_tell_and_workers_give_the_same_run(method):
    problem = fastpso.functions.get("noisy_quartic", 3)
    keywords = {"method": method, "maxfev": 500, "batch": 4, "noisy": True, "rng": 3}
    alone, shared = minimize(problem, **keywords), minimize(problem, workers=2, **keywords)
    assert (alone.fun, alone.fun_error, alone.x.tolist()) == (shared.fun, shared.fun_error, shared.x.tolist())
    called, asked = (
        minimize(with_noise(), BOX, **keywords),
        told(additive(0), method=method, maxfev=500, batch=4, rng=3),
    )
    assert (called.fun, called.fun_error, called.x.tolist()) == (asked.fun, asked.fun_error, asked.x.tolist())


@BOTH
def test_x0_is_kept_if_the_search_finds_nothing_as_good(method):
    needle = with_noise(lambda x: -10.0 if (x == -3.0).all() else bowl(x))
    assert (minimize(needle, BOX, method=method, x0=[-3] * 3, maxfev=1000, noisy=True, rng=0).x == -3).all()


@BOTH
@pytest.mark.parametrize("high", [np.inf, 6.0])
def test_constraints(method, high):
    constraint = LinearConstraint([1, 1, 1], 6.0, high)
    keywords = {"method": method, "options": {"equality_tol": 1e-6 if method == "auto" else 1e-2}, "maxfev": 4000}
    result = minimize(with_noise(size=0.1), BOX, constraints=constraint, noisy=True, rng=0, **keywords)
    assert result.success and 6.0 - 1e-2 <= result.x.sum() <= high + 1e-2
    assert bowl(result.x) < (3.1 if method == "auto" else 3.5)


@BOTH
def test_a_noisy_limit_is_met_on_average(method):
    def outputs(rows):
        return np.column_stack([bowl(rows), rows.sum(axis=1)]) + 0.2 * rng.normal(size=(len(rows), 2))

    rng = np.random.default_rng(0)
    results = [told(outputs, method=method, goals=["min", (6, None)], maxfev=2000, rng=seed) for seed in range(10)]
    assert sum(result.success and result.x.sum() > 5.95 for result in results) >= 9
    assert np.median([bowl(result.x) for result in results]) < (4.3 if method == "auto" else 5.0)


@BOTH
def test_named_integers_choices_goals_and_failures(method):
    def simulate(r, stages, device):
        if rng.random() < 0.3:
            raise RuntimeError("no convergence")
        loss = math.log10(r / 100) ** 2 + (stages - 3) ** 2 + (device != "fet")
        return {"gain": 5 - loss + 0.3 * rng.normal(), "device": device}

    rng = np.random.default_rng(0)
    bounds = {"r": Real(1, 1e5, log=True), "stages": Integer(1, 8), "device": Choice(["bjt", "fet", "igbt", "tube"])}
    for seed in range(2):
        keywords = {"method": method, "maxfev": 1500, "on_error": "skip", "rng": seed}
        result = minimize(simulate, bounds, goals={"gain": "max"}, noisy=True, **keywords)
        assert (result.x["stages"], result.x["device"], result.outputs["device"]) == (3, "fet", "fet")
        assert result.fun == pytest.approx(5, abs=0.4) and 0 < result.fun_error < 0.1


def test_discrete_points_are_evaluated_again():
    result = minimize(with_noise(), [Integer(-3, 3)] * 2, maxfev=600, noisy=True, rng=0)
    assert (result.x.tolist(), result.nfev) == ([1, 1], 600)


@BOTH
@pytest.mark.parametrize(("value", "status"), [(math.nan, 8), (math.inf, 8), (-math.inf, 3), (0.0, 3)])
def test_values_that_break_formulas(method, value, status):
    result = minimize(lambda x: value, BOX, method=method, maxfev=1000, noisy=True, rng=0)
    assert (result.status, result.nfev) == (status, 1000) and (abs(result.x) <= 5).all()
    assert np.array_equal(result.fun, value, equal_nan=True) and result.fun_error == (math.inf if value else 0.0)


def test_one_value_of_a_fixed_point_claims_no_error():
    with pytest.warns(UserWarning, match="all variables are fixed"):
        result = minimize(with_noise(), [(1, 1)] * 2, maxfev=50, noisy=True, rng=0)
    assert (result.nfev, result.fun_error) == (1, math.inf)


@BOTH
def test_a_run_that_is_saved_between_any_two_calls_stays_the_same(method, tmp_path):
    whole, values = told(additive(0), method=method, maxfev=240, batch=8, rng=0), additive(0)
    optimizer = Optimizer(BOX, method=method, maxfev=240, batch=8, noisy=True, rng=0)
    while not optimizer.done:
        optimizer.save(tmp_path / "run.npz")
        optimizer = Optimizer.load(tmp_path / "run.npz")
        optimizer.tell(values(optimizer.ask()))
    result = optimizer.result()
    assert (result.fun, result.fun_error, result.x.tolist()) == (whole.fun, whole.fun_error, whole.x.tolist())


@BOTH
@pytest.mark.parametrize("saved_at", [0, 500, 930, 965, 1000])
def test_a_later_engine_goes_on_from_the_file(method, saved_at, tmp_path, monkeypatch):
    optimizer, values, count = Optimizer(BOX, method=method, maxfev=1000, noisy=True, rng=0), additive(0), 0
    while count < saved_at:
        count += len(points := optimizer.ask())
        optimizer.tell(values(points))
    optimizer.save(tmp_path / "run.npz")
    monkeypatch.setattr(exact, "restore", lambda *_: False)
    optimizer = Optimizer.load(tmp_path / "run.npz")
    while not optimizer.done:
        count += len(points := optimizer.ask())
        optimizer.tell(values(points))
    result = optimizer.result()
    assert result.nfev == count == 1000 and bowl(result.x) < 1.0
    assert abs(result.fun - bowl(result.x)) < 4 * result.fun_error < 2.0


@BOTH
def test_a_finished_run_goes_on_with_a_larger_budget(method, tmp_path):
    fun, keywords = with_noise(), {"method": method, "noisy": True, "checkpoint": tmp_path / "run.npz", "rng": 0}
    first = minimize(fun, BOX, maxfev=50, **keywords)
    second = minimize(fun, BOX, maxfev=3000, **keywords)
    assert second.nfev == 3000 and second.fun_error < first.fun_error and bowl(second.x) < 0.2


class Rig:
    def __init__(self, folder, offset):
        self.folder, self.offset, self.rng = folder, offset, np.random.default_rng(len(folder))

    def __call__(self, x):
        return bowl(x) + self.offset + self.rng.normal()


def test_a_resume_tells_noise_from_a_changed_function(tmp_path):
    keywords = {"noisy": True, "checkpoint": tmp_path / "run.npz", "rng": 0}
    first = minimize(Rig("monday", 0.0), BOX, maxfev=700, **keywords)
    same = minimize(Rig("tuesday", 0.0), BOX, maxfev=700, **keywords)
    assert same.success and (same.fun, same.fun_error) == (first.fun, first.fun_error)
    with pytest.warns(UserWarning, match="offset"):
        changed = minimize(Rig("monday", 20.0), BOX, maxfev=1400, **keywords)
    assert changed.fun == pytest.approx(20.0, abs=1.0)


@pytest.mark.parametrize(("values", "heats", "winner"), [((1.0, 2.0), 3, 0), ((2.0, 1.0), 7, 1)])
def test_a_rival_is_out_at_three_to_none_and_the_favourite_at_seven(values, heats, winner):
    machine = Optimizer(BOX, noisy=True, constraints=LinearConstraint([1, 1, 1], 0))._run.engine.machine
    state, contest = machine.state, machine.memory(race.Race)
    state.stop, contest.n_running, contest.running[:2] = state.n + 2, 2, (0, 1)
    state.f[state.n : state.stop] = values
    for _ in range(heats):
        assert contest.n_running == 2
        race.take_heat(state, contest)
    assert (contest.n_running, contest.running[0]) == (1, winner)


def test_margins_by_hand():
    machine = Optimizer(
        BOX, noisy=True, constraints=LinearConstraint(np.eye(3)[:2], 0, [np.inf, 2])
    )._run.engine.machine
    state, kept = machine.state, machine.memory(margins.Margins)
    state.measures[:4], state.cv[:4], state.stop = [[1, 1], [3, 1.9], [-1, 1], [5, 0.8]], [0, 0, 1, 0], 4
    margins.compare_twins(state, kept, 0, 1)
    margins.add_margins(state, kept)  # 1.5 times 2, and a quarter of the distance between the limits
    assert state.cv[:4] == pytest.approx([3 - 1, 0.5 - 0.1, 1 + 3, 0])


@pytest.mark.parametrize("fun", [with_noise(), false_once(30)])
def test_auto_suggests_the_keyword_when_a_point_gives_two_values(fun):
    assert "noisy=True" in minimize(fun, [(-5, 5)] * 5, maxfev=5000, rng=0).message


def test_a_run_without_noise_hears_nothing_of_it():
    result = minimize(bowl, BOX, maxfev=3000, record=True, rng=0)
    assert 1 <= list(result.evaluations["stage"]).count("recheck") <= 3000 / 50
    assert "noisy" not in result.message and "fun_error" not in result


def test_a_fit_refuses_the_keyword():
    with pytest.raises(TypeError, match="noisy.*use minimize"):
        fastpso.least_squares(lambda x: x, BOX, noisy=True)

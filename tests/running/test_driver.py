"""The driver: other proposers, the end of time, hopeless functions, and a compiled form that is wrong."""

import itertools
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import fastpso
from fastpso import Optimizer, minimize, pareto
from fastpso._core.memory import Label, Memory, OptionalLabel, Setup
from fastpso._engine import Proposal
from fastpso._evaluation.compiled_functions import CompiledFunction
from fastpso._record.report import RunReport
from fastpso._running import run as _run
from fastpso._setup import allocation
from fastpso._setup.program import Program, add_plain_swarm
from tests.minimize.drivers import (
    BOX,
    Recorder,
    after_crashes,
    assert_same,
    both_methods,
    bowl,
    compiled,
    solve,
)


class InTurns:
    """Random points and the engine's requests in turns, until the engine is left alone."""

    keeps_rows = True

    def __init__(self, engine):
        self.engine, self.turn = engine, 0

    def propose(self, count):
        self.turn += 1
        if self.turn > 12:
            return None
        if self.turn == 8:
            self.engine.start()
        if self.turn > 3 and self.turn % 2:
            proposal = self.engine.propose(count)
            self.turn -= not len(proposal.x)  # it has paused for a callback
            return proposal
        x = np.random.default_rng(len(self.engine.table.finished().f)).uniform(-5, 5, (min(count, 5), 2))
        return Proposal(x, "random")

    def observe(self, rows):
        assert rows.f == pytest.approx([bowl(x) for x in rows.x])

    def dump(self):
        return {"turn": np.array([self.turn])}

    def restore(self, state):
        self.turn = int(state["turn"][0])
        return True


@both_methods
def test_a_proposer_that_takes_turns_with_the_engine_keeps_the_invariants(method, monkeypatch, tmp_path):
    monkeypatch.setattr(_run, "_proposer_for", InTurns)
    keywords, fun = {"method": method, "n_particles": 6, "maxfev": 120, "history": True, "rng": 0}, Recorder()
    expected = minimize(fun, BOX, **keywords)
    assert expected.fun == min(map(bowl, fun.seen)) and len(fun.seen) == 120 == expected.history.nfev[-1]
    for driver in "ask_tell", "njit", "executor":
        assert_same(result := solve(driver, bowl, record=True, callback=lambda result: None, **keywords), expected)
    assert result.evaluations["stage"].count("random") == 40
    assert_same(after_crashes(range(3, 90, 7), tmp_path / "run.npz", monkeypatch, **keywords), expected)


def test_a_run_that_needs_no_old_rows_keeps_none():
    optimizer = Optimizer(BOX, goals=["min", None], method="pso", n_particles=10, maxfev=3000)
    while not optimizer.done:
        optimizer.tell([(bowl(x), "text") for x in optimizer.ask()])
    assert len(optimizer._run.table.ids) <= 64 and len(optimizer._run.table.returned) == 1


@pytest.mark.parametrize("workers", ["executor", "map"])
def test_maxtime_starts_no_queued_point(workers, monkeypatch):
    fun = Recorder(lambda x: time.sleep(0.02) or bowl(x))
    monkeypatch.setattr(_run.Run, "elapsed", property(lambda run: float(len(fun.seen))))
    with ThreadPoolExecutor(1) as executor:
        pool = executor if workers == "executor" else map
        result = minimize(fun, BOX, method="pso", n_particles=400, maxtime=3, workers=pool, record=True)
    assert result.status == 5 and 3 <= result.nfev == len(fun.seen) == len(result.evaluations) < 100
    assert result.fun == min(map(bowl, fun.seen))


def fails_mostly(x):
    if not (x[0] > 0 and x[1] > 3):
        raise ArithmeticError("diverged")
    return bowl(x)


@pytest.mark.filterwarnings("ignore:.*skip")
@pytest.mark.parametrize("entry", ["minimize", "pareto", "least_squares"])
def test_a_model_that_fails_in_nine_tenths_of_the_box_gets_a_fair_search(entry):
    fun = {"minimize": fails_mostly}.get(entry, lambda x: np.array([fails_mostly(x), x[0]]))
    cases = itertools.product(range(10), [{}, {"method": "pso", "n_particles": 10}] if entry == "minimize" else [{}])
    for seed, keywords in cases:
        keywords |= {"maxfev": 5000, "callback": lambda result: result.nfev > 100, "on_error": "skip", "workers": map}
        result = getattr(fastpso, entry)(fun, BOX, rng=seed, **keywords)
        assert 0 < result.nfail < result.nfev


@pytest.mark.filterwarnings("ignore:.*skip")
@pytest.mark.parametrize(("error", "counts"), [(NameError, range(10, 30)), (ArithmeticError, range(100, 150))])
def test_skip_says_why_it_gives_up(error, counts):
    def fun(x):
        raise error

    with pytest.raises(error) as caught:
        minimize(fun, BOX, on_error="skip", workers=map, maxfev=1000, rng=0)
    assert (count := caught.value.partial_result.nfev) in counts
    assert f"all {count} evaluations so far have failed" in caught.value.__notes__[0]


def test_ctrl_c_is_called_by_its_name():
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(Recorder(crash_at=5, error=KeyboardInterrupt()), BOX)
    assert caught.value.partial_result.message == "The run was interrupted by Ctrl-C."


def test_what_is_told_as_nan_has_failed_and_booleans_are_refused():
    optimizer = Optimizer(BOX, goals={"y": "min", "c": (None, 2)}, method="pso", n_particles=4, record=True)
    outputs = [np.nan, {"y": 1, "c": np.nan}, {"y": 1, "c": 3}, {"y": 1, "c": 0}]
    with pytest.raises(TypeError, match="got True or False. Tell how far"):
        optimizer.tell(outputs, constraints=optimizer.ask()[:, 0] >= 2)
    optimizer.tell(outputs)
    assert RunReport(optimizer.result().evaluations).failed.tolist() == [True, True, False, False]


def lies_while_told_to(x, liar):
    a, b = x[0] - 1.0, x[1] - 1.0
    return a * a + b * b - 100.0 * liar[0] * (a > 2), a + b


@pytest.mark.parametrize("entry", [minimize, pareto])
@pytest.mark.parametrize("is_seen_early", [False, True])
@pytest.mark.parametrize("record", [False, True])
def test_a_compiled_form_that_differs_is_reported_and_all_is_corrected(entry, is_seen_early, record, monkeypatch):
    liar, slices = np.ones(1), itertools.count()

    def confirm(self, point, kept):
        liar[0] *= lies_while_told_to(point, [0.0])[0] == kept[0]

    def tune(self, seconds_left):
        liar[0] *= not (is_seen_early and next(slices) == 3)

    monkeypatch.setattr(CompiledFunction, "confirm", confirm)
    monkeypatch.setattr(CompiledFunction, "tune", tune)
    monkeypatch.setattr(CompiledFunction, "difference", property(lambda self: "" if liar[0] else "it differs"))
    goals, method = (["min", None], "pso") if entry is minimize else (["min", "min"], "auto")
    keywords = {"goals": goals, "method": method, "maxfev": 3000, "rng": 0, "record": record}
    with pytest.warns(UserWarning, match="it differs") as caught:
        result = entry(compiled(lies_while_told_to), BOX, (liar,), callback=lambda result: None, **keywords)
    assert len(caught) == 1 and result.nfev == 3000
    assert np.reshape(result.fun, (-1, np.ndim(result.x)))[:, 0].tolist() == list(map(bowl, np.atleast_2d(result.x)))
    if entry is minimize:
        assert all(
            np.isnan(f) or f == bowl(x) for x, f in zip(result.population, result.population_energies, strict=True)
        )
        assert not is_seen_early or result.fun < 1e-3
    if record:
        assert result.evaluations["fun0"] == [bowl(row[:2]) for row in result.evaluations.rows]


def test_a_swarm_that_leaves_no_room_for_its_result_is_refused_by_name(monkeypatch):
    def empty(shape, *args, real=np.empty, **keywords):
        if np.prod(shape) > 10**6:
            raise MemoryError
        return real(shape, *args, **keywords)

    monkeypatch.setattr(np, "empty", empty)
    with pytest.raises(MemoryError, match="n_particles=200000 in 2 dimensions does not fit in memory: beside"):
        minimize(fun := Recorder(), BOX, method="pso", n_particles=200_000)
    assert not fun.seen


@pytest.mark.parametrize(
    "keywords",
    [
        {"method": "pso", "goals": ["min"], "record": True},
        {"method": "pso", "constraints": LinearConstraint([1, 1], 0, keep_feasible=True)},
    ],
)
def test_ctrl_c_between_any_two_steps_of_the_driver_leaves_a_checkpoint_that_resumes_exactly(keywords, tmp_path):
    keywords = keywords | {"n_particles": 4, "maxfev": 16, "rng": 0}
    expected, path = minimize(bowl, BOX, **keywords), tmp_path / "run.npz"
    for stop_at in range(0, 400, 19):
        left = None

        def interrupt(frame, event, argument, stop_at=stop_at):
            nonlocal left
            if left is None and frame.f_code.co_name == "_step":
                left = stop_at
            elif left is not None and event in ("call", "c_return") and (left := left - 1) < 0:
                raise KeyboardInterrupt

        path.unlink(missing_ok=True)
        with pytest.raises(KeyboardInterrupt):
            try:
                sys.setprofile(interrupt)
                minimize(bowl, BOX, checkpoint=path, **keywords)
            finally:
                sys.setprofile(None)
        result = minimize(bowl, BOX, checkpoint=path, **keywords)
        assert_same(result, {name: value for name, value in expected.items() if name != "evaluations"})
        assert "record" not in keywords or result.evaluations["fun0"] == expected.evaluations["fun0"]


def test_a_misspelt_label_is_an_error():
    class Misspelt(Memory):
        swarm: Label
        descent: OptionalLabel
        iteraton: Label

    add_plain_swarm(program := Program(), setup := Setup(fastpso.METHODS["pso"], 4, 2))
    with pytest.raises(LookupError, match="Misspelt.iteraton is a Label that the program lacks.*'iteration'"):
        allocation._pattern(Misspelt, setup, program)

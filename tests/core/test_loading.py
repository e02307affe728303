"""Steps are compiled when a run first reaches them, and that changes nothing in the run."""

import numpy as np
import pytest

import fastpso
from fastpso._core.simd import address_of, jit
from fastpso._setup import allocation, loading

BOX = [(-5, 5)] * 4


def ripples(x):
    return float(np.sum((x - 0.3) ** 2 - np.cos(7 * x)))


class Loads(list):
    """The names of the steps that runs have waited for. Ctrl-C comes during load number `interrupted`."""

    interrupted = None

    def __call__(self, step):
        self.append(step.__name__)
        if len(self) == self.interrupted:
            raise KeyboardInterrupt
        return address_of(step)

    def forget(self):
        self.clear()
        allocation._blueprint.cache_clear()


@pytest.fixture
def loads(monkeypatch):
    """As if this process had loaded no step yet."""
    monkeypatch.setattr(allocation, "address_if_loaded", lambda step: 0)
    monkeypatch.setattr(loading, "address_of", loads := Loads())
    loads.forget()
    yield loads
    loads.forget()


def outcome(result):
    return result.nfev, np.asarray(result.fun).tolist(), result.x.tolist()


def two_goals(x):
    return x @ x, (x - 1) @ (x - 1)


RUNS = {
    "python": lambda: fastpso.minimize(ripples, BOX, maxfev=2000, rng=0),
    "compiled": lambda: fastpso.minimize(fastpso.functions.get("noisy_quartic", 4), maxfev=2000, rng=0),
    "watched": lambda: fastpso.minimize(ripples, BOX, maxfev=600, rng=0, record=True, callback=lambda result: None),
    "discrete": lambda: fastpso.minimize(ripples, BOX, maxfev=600, rng=0, integrality=[1, 1, 0, 0]),
    "noisy": lambda: fastpso.minimize(ripples, BOX, maxfev=600, rng=0, noisy=True),
    "fit": lambda: fastpso.least_squares(lambda x: np.sin(3 * x) - 0.5, BOX, maxfev=300, rng=0),
    "front": lambda: fastpso.pareto(two_goals, BOX, maxfev=600, rng=0, integrality=[1, 0, 0, 0]),
}


@pytest.mark.parametrize("kind", RUNS)
def test_a_run_that_waits_for_its_steps_is_that_of_a_later_one_which_has_them(loads, kind):
    first = RUNS[kind]()
    assert len(loads) > 5
    loads.clear()
    assert outcome(RUNS[kind]()) == outcome(first) and not loads


def test_a_stage_that_is_not_entered_is_not_loaded(loads):
    fastpso.minimize(lambda x: x @ x, BOX, rng=0)
    assert "choose_direction" in loads and not {"take_leaps", "take_points"} & set(loads)


@pytest.mark.parametrize("record", [False, True])
def test_ctrl_c_while_any_step_is_compiled_loses_nothing(loads, tmp_path, record):
    def run(**keywords):
        return fastpso.minimize(ripples, BOX, maxfev=1500, rng=0, record=record, **keywords)

    expected, count = run(), len(loads)
    for loads.interrupted in range(1, count, 4):
        loads.forget()
        with pytest.raises(KeyboardInterrupt):
            run(checkpoint=(path := tmp_path / f"{loads.interrupted}.npz"))
        resumed = run(checkpoint=path)
        assert outcome(resumed) == outcome(expected), loads.interrupted
        if record:
            assert list(resumed.evaluations["x0"]) == list(expected.evaluations["x0"])


def test_compiling_does_not_use_up_maxtime(loads, monkeypatch):
    """By this clock an evaluation takes a second, and each step takes an hour to compile."""
    now = [0.0]

    def slow_load(step):
        with jit._stopwatch.running():
            now[0] += 3600.0
        return address_of(step)

    def slow_ripples(x):
        now[0] += 1.0
        return ripples(x)

    monkeypatch.setattr(jit, "_stopwatch", jit._Stopwatch())
    monkeypatch.setattr(loading, "address_of", slow_load)
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    result = fastpso.minimize(slow_ripples, BOX, maxtime=200, rng=0)
    assert "maxtime" in result.message and 200 <= result.nfev <= 220 and now[0] > 10 * 3600

"""What a function does besides computing: it is refused or warned of, and the user's data stay as they were."""

import gc
import logging
import random
import time
import types

import numpy as np
import pandas as pd
import pytest

from fastpso import minimize
from fastpso._trace.refusals import Unrepeatable, Untraceable
from fastpso._trace.values import Symbolic
from tests.trace.comparing import compare, traced

BOX = [(-2, 2)] * 2
n_calls = 0


def printing(x):
    print(f"at {x[0]:.3f}", "and %.1f" % x[1])  # noqa: UP031
    return x @ x


def counting(x):
    global n_calls
    n_calls += 1
    if n_calls % 100 == 0:
        logging.getLogger("tracing").warning("call %d", n_calls)
    return x @ x


def listing(x, log=[]):  # noqa: B006
    log.append({"x": x.copy(), "cost": x @ x})
    return x @ x


@pytest.mark.parametrize(("fun", "offset"), [(printing, 1), (counting, 2), (listing, 1)])
def test_one_warning_names_the_line(fun, offset):
    with pytest.warns(UserWarning, match=f"line {fun.__code__.co_firstlineno + offset}, in {fun.__name__}") as caught:
        result = minimize(fun, BOX, jit=True, method="pso", maxfev=400, rng=0)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert result.evaluator.startswith("traced")


def test_a_log_that_is_switched_off_is_no_effect():
    assert traced(lambda x: logging.getLogger("tracing").debug("%s", x) or x[0], BOX).effects == []


class Model:
    def __init__(self):
        self.buffer, self.best, self.table, self.seen = np.zeros(3), np.inf, {"last": None}, [1.0]
        self.frame = pd.DataFrame({"t": [1.0, 2.0]})

    def cost(self, x, ending):
        self.gain, self.buffer[:2], self.table["last"], self.seen[0] = x[0], x, x, x[1]
        self.frame["model"] = self.frame["t"] * x[0]
        self.buffer[2] = 4
        if (cost := self.buffer.sum() * self.gain + self.frame["model"].sum()) < self.best:
            self.best, self.table["best"] = cost, x.copy()
            self.seen.append(cost)
        return ending(cost)


@pytest.mark.parametrize("fails", [False, True])
def test_the_users_data_stay_as_they_were(fails):
    model = Model()
    try:
        programs = traced(model.cost, BOX, ((lambda cost: time.time()) if fails else abs,))
    except Untraceable:
        assert fails
    else:
        assert programs.effects and programs.leaves_results and not fails
    assert vars(model).keys() == vars(Model()).keys() and list(model.frame) == ["t"]
    assert (model.buffer.tolist(), model.best, model.table, model.seen) == ([0] * 3, np.inf, {"last": None}, [1.0])
    gc.collect()
    assert not [item for item in gc.get_objects() if issubclass(type(item), Symbolic)]


def test_a_view_by_a_traced_slice_is_not_written_through():
    table = np.ones((2, 4))

    def fun(x):
        part = table[:, : int(x[0] + 3)]
        part[...] = x[1]
        return part.sum()

    assert traced(fun, BOX).effects and (table == 1).all()


def test_scratch_space_that_each_call_fills_is_served():
    compare(Model().cost, BOX, (abs,))


def _growing_penalty(x, state):
    weight = 1 if state.count < 1000 else 50
    state.count += 1
    return weight * x[0]


def _warm_start(x, state):
    state.guess[0] = 0.5 * (state.guess[0] + x[0])
    return state.guess[0]


def _by_the_length_of_a_log(x, state):
    state.log.append(1)
    return x[0] + (len(state.log) > 5000)


@pytest.mark.parametrize("fun", [_growing_penalty, _warm_start, _by_the_length_of_a_log])
def test_a_value_that_depends_on_earlier_calls_is_refused(fun):
    state = types.SimpleNamespace(count=0, guess=np.zeros(1), log=[])
    with pytest.raises(Unrepeatable, match="earlier calls"):
        traced(fun, BOX, (state,))
    assert (state.count, state.guess[0], state.log) == (0, 0, [])


_generator = np.random.default_rng(0)
OUTSIDE = {
    "numpy.random": lambda x: x[0] + np.random.normal(),
    "Generator.uniform": lambda x: x[0] + _generator.uniform(),
    "random.Random.random": lambda x: x[0] + random.random(),
    "time.perf_counter": lambda x: x[0] + time.perf_counter(),
    "open": lambda x: x[0] + len(open(__file__).name),
    "loadtxt": lambda x: x[0] + np.loadtxt("data.txt"),
    "read_csv": lambda x: x[0] + pd.read_csv("data.csv").size,
    "sample": lambda x: x[0] + pd.Series([1, 2]).sample(1).sum(),
}


@pytest.mark.parametrize("name", OUTSIDE)
def test_a_draw_a_clock_or_a_file_keeps_it_off_the_tape(name):
    with pytest.raises(Unrepeatable, match=name):
        traced(OUTSIDE[name], BOX)


def test_a_draw_on_a_rare_branch_sends_only_its_points_to_python():
    programs = compare(lambda x: x[0] if x[0] < 1.8 else random.random(), BOX)
    assert isinstance(programs.reason, Unrepeatable)

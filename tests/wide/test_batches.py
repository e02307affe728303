"""The kernel that feeds a widened function, and the decision to widen."""

import ctypes
import math

import numba
import numpy as np
import pytest

from fastpso._core.batch import evaluate
from fastpso._core.simd import entry_point, holding, padded
from fastpso._evaluation.compiled_functions import CompiledFunction
from fastpso._evaluation.python_functions import UserFunction

pytestmark = pytest.mark.usefixtures("widen_at_once")


class Bound:
    """A batch on random points. `size` numbers go to the middle of each row of `measures`."""

    def __init__(self, fun, dim=3, size=None, args=(), **keywords):
        self.compiled = CompiledFunction(UserFunction(fun, args), **keywords)
        self.batch = batch = self.compiled.make_batch(size)
        batch.points, batch.values = holding(np.random.default_rng(0).uniform(1, 2, (45, dim))), padded(45)
        batch.measures, batch.column = padded(45, (size or 0) + 4), 3
        self.compiled.tune()

    def force(self, width):
        plan = self.compiled._widening.wide._plan
        plan.widths[:], plan.turns_to_trial[:] = width, 10**9

    def run(self, first=0, last=45):
        self.batch.values[:], self.batch.measures[:] = -7, -7
        self.batch.first, self.batch.last = first, last
        entry_point(evaluate)(self.batch)
        assert self.batch.first == last
        return self.batch.values.copy(), self.batch.measures.copy()


@numba.njit
def weighted(x):
    return np.sum(x * np.arange(len(x)))


@numba.njit
def running_sums(x):
    return np.cumsum(x)


@pytest.mark.parametrize("width", [0, 8, 16])
@pytest.mark.parametrize("dim", [1, 8, 19])
def test_any_rows_at_any_width_touch_only_their_own_places(dim, width):
    single, several = Bound(weighted, dim), Bound(running_sums, dim, dim)
    points = single.batch.points
    for first, last in [(0, 45), (44, 45), *((2, 2 + count) for count in range(2, 19))]:
        single.force(width)
        several.force(width)
        values, measures = np.full(45, -7.0), np.full((45, dim + 4), -7.0)
        values[first:last] = [weighted(x) for x in points[first:last]]
        measures[first:last, 3:-1] = np.cumsum(points[first:last], axis=1)
        assert (single.run(first, last)[0] == values).all()
        assert (several.run(first, last)[1] == measures).all()
    assert not single.compiled._widening.wide._plan.is_wrong


@numba.njit
def fragile(x):
    if x[0] < 0:
        raise ArithmeticError("diverged at", x[0])
    return x[0] * x[1]


@pytest.mark.parametrize("jit", [False, "fast"])
@pytest.mark.parametrize("width", [0, 16])
def test_an_exception_stops_at_its_row(width, jit):
    bound = Bound(fragile, jit=jit)
    bound.force(width)
    bound.batch.points[[21, 25], 0] = -2, -3
    with pytest.raises(ArithmeticError, match="-2.0"):
        bound.run()
    assert bound.batch.first == 21
    assert bound.batch.values.tolist() == [x[0] * x[1] for x in bound.batch.points[:21]] + [-7] * 24


def test_a_wide_form_with_other_values_is_dropped_unused():
    bound, other = Bound(numba.njit(lambda x: x[0] + 1)), Bound(numba.njit(lambda x: x[0] + 2))
    bound.compiled._widening.wide._plan.forms[16] = other.compiled._widening.wide._plan.forms[16]
    assert (bound.run()[0] == bound.batch.points[:, 0] + 1).all()
    assert "its values differed" in bound.compiled.description
    assert bound.compiled.together == 1


def test_names_of_each_kind_and_a_tuple_of_outputs():
    def fun(scale, gain, stages, on):
        for _ in range(stages):
            gain *= scale
        return gain, stages, on

    names = (("on", bool), ("stages", int), ("gain", float))
    bound = Bound(fun, size=3, args=(2.0,), jit=True, names=names)
    bound.force(16)
    bound.batch.points[:, :2] = [(k % 2, k % 5) for k in range(45)]
    expected = [[gain * 2**stages, stages, on] for on, stages, gain in bound.batch.points]
    assert bound.run()[1][:, 3:6].tolist() == expected
    assert bound.compiled.description == "compiled, up to 16 points at a time"


def test_fast_values_do_not_depend_on_the_width(monkeypatch):
    def fun(x):
        return math.exp(x[0]) * math.sin(x[1]) + x[2]

    assert 'exp and sin must be called for each point, which jit="fast"' in Bound(fun, jit=True).compiled.description
    bound = Bound(fun, jit="fast")
    bound.force(16)
    values = bound.run()[0]
    monkeypatch.setenv("FASTPSO_LANES", "1")
    alone = Bound(fun, jit="fast")
    assert (alone.run()[0] == values).all()
    assert alone.compiled.description == "compiled with fast arithmetic, one point at a time: FASTPSO_LANES is 1"
    plain = [fun(x) for x in bound.batch.points]
    assert 0 < abs(values - plain).max() < 1e-13

    wide = bound.compiled._widening.wide
    assert not wide.is_wrong
    wide.distrust()
    assert wide.is_wrong and bound.run()[0].tolist() == plain == alone.run()[0].tolist()


def test_the_line_in_the_way_is_named():
    def noisy(x):
        level = x[0]
        level += np.random.normal()
        return level

    line = noisy.__code__.co_firstlineno + 2
    expected = f"compiled, one point at a time: noisy draws random numbers (line {line})"
    assert Bound(noisy, jit=True).compiled.description == expected


def test_a_call_through_ctypes_is_named_in_plain_words():
    halve = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(lambda value: value / 2)

    @numba.njit
    def foreign(x):
        return halve(x[0])

    line = foreign.py_func.__code__.co_firstlineno + 2
    assert Bound(foreign).compiled.description.endswith(f"at a time: foreign calls foreign code (line {line})")

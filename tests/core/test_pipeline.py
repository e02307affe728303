"""The kernels' shortened compiler, against Numba's whole one and against Python."""

import itertools
import math

import numba
import numpy as np

from fastpso._core.simd import Struct, Vector, entry_point, kernel, padded


class Case(Struct):
    a: float
    b: float
    k: int
    out: Vector


def mixture(a, b, k):
    """What the shortened compiler does in its own way: `min`, `max`, `int`, and variables that change their type."""
    total, turns = 0, (a, b, 0.5)
    while k > 0:
        k -= 1
        if k % 2:
            continue
        total = total + turns[k % 3] if k < 4 else total - turns[1]
    whole = int(min(1e9, max(-1e9, a)))
    return min(a, b), max(a, b), float(min(k, a, 2)), float(max(b, k)), float(whole), float(total), float(int(k))


WHOLE = numba.njit(mixture)
kernel(mixture)


def fill(case: Case) -> None:
    for place, value in enumerate(mixture(case.a, case.b, case.k)):
        case.out[place] = value


def test_it_computes_what_numba_and_python_do():
    numbers = [math.nan, -math.inf, -2.5, -0.0, 0.0, 1.9, 7.0, math.inf]
    for a, b, k in itertools.product(numbers, numbers, [-3, 0, 1, 7]):
        case = Case(a=a, b=b, k=k, out=padded(7))
        entry_point(fill, False)(case)
        assert repr(tuple(case.out.tolist())) == repr(WHOLE(a, b, k))
        np.testing.assert_array_equal(case.out, mixture(a, b, k))


def test_references_are_still_counted_where_there_are_any():
    @numba.extending.intrinsic
    def references(typing_context, array):
        def generate(context, builder, signature, args):
            counter = context.make_array(array)(context, builder, args[0]).meminfo
            word = context.get_value_type(numba.int64)
            return builder.load(builder.bitcast(counter, word.as_pointer()), typ=word)

        return numba.int64(array), generate

    def copy_references(case: Case) -> None:
        array = np.empty(3)
        for _ in range(case.k):
            view = array[1:]
            view[0] = 0.0
        case.k = references(array)

    case = Case(k=100)
    entry_point(copy_references, False)(case)
    assert 1 <= case.k < 10

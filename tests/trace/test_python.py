"""Python's own constructs, against Python."""

import collections
import copy
import dataclasses
import functools
import itertools
import math
import operator
import warnings

import numba
import numpy as np
import pandas as pd
import pytest

from fastpso._trace.refusals import Untraceable
from tests.trace.comparing import compare, traced

BOX = [(-2, 2)] * 3
CASES, REFUSED = [], []
TALL = np.random.default_rng(0).normal(size=(2000, 60))
DATA = np.linspace(-1, 1, 50)
Pair = collections.namedtuple("Pair", "low high")


def case(fun):
    CASES.append(fun)


def refused(words):
    return lambda fun: REFUSED.append((fun, words))


@case
def a_list_of_whole_zeros_holds_floats(x):
    y = [0] * 2
    y[0] = x[0]
    return (y[0] - 0.5) ** 2


@case
def an_array_of_whole_zeros_truncates(x):
    y = np.array([0, 0])
    y[0] = 3 * x[0]
    return y.sum()


@case
def a_clamp_and_a_dead_band_in_a_long_loop(x):
    level, cost, pushes = 0.0, 0, []
    for step in range(1500):
        error = 1 - level
        if abs(error) < 0.01 * abs(x[1]):
            pushes.append(0)
        elif x[0] * error > 1:
            pushes.append(1.0)
        else:
            pushes.append(x[0] * error)
        level += 0.01 * (pushes[-1] - 0.1 * level)
        cost += step * abs(error)
        if abs(level) > 40:
            return 1e6
    return cost + np.std(pushes)


def _simulate(gain):
    levels = [0.0]
    for _ in range(60):
        levels.append(levels[-1] * gain + 1)
        if levels[-1] > 50:
            return None
    return np.array(levels)


@case
def a_helper_that_gives_up(x):
    levels = _simulate(x[0])
    return 1e6 if levels is None else levels.mean()


@case
def a_machine_of_states(x):
    mode, heat, switches = "off", 0.0, 0
    for _ in range(200):
        if mode == "off" and heat < x[0]:
            mode, switches = "on", switches + 1
        elif mode == "on" and heat > x[0] + 1 + abs(x[1]):
            mode = "off"
        heat += {"on": 0.3, "off": -0.2}[mode]
    return heat + switches


@case
def newtons_method(x):
    root = 1.0
    for _ in range(1000):
        step = (root**3 - x[0] - 3) / (3 * root**2)
        root -= step
        if abs(step) < 1e-9:
            break
    return root


@case
def a_loop_as_long_as_a_variable(x):
    return sum(k * x[1] for k in range(int(3 * x[0] + 6)))


@case
def a_delay_by_index(x):
    delay, y = int(4 * x[0] + 9), np.zeros(80)
    for k in range(1, 80):
        y[k] = 0.9 * y[k - 1] + 1 - (0.05 * y[k - delay] if k >= delay else 0)
    return y.sum()


@case
def a_delay_by_slices(x):
    delay, late = int(x[0] + 3), np.zeros(50)
    late[delay:] = DATA[:-delay] * x[1]
    return late @ DATA


@case
def views_share_their_memory(x):
    matrix = np.zeros((3, 3), order="F")
    rows, column = list(matrix), matrix[:, 1]
    matrix[1] = x
    column += x[0]
    x *= 2
    return np.array(rows).sum(axis=0), column, x


@case
def a_loop_sees_what_it_writes_ahead(x):
    values = np.ones(4)
    for k, value in enumerate(values[:-1]):
        values[k + 1] = value * x[0]
    return values


@case
def masks_and_outputs(x):
    y = DATA * x[0]
    y[y < 0] = 0
    y[y > 1] = np.log(y[y > 1])
    np.add(y, x[1], out=y)
    return np.divide(1, y, out=np.zeros(50), where=y > 0.5)


@dataclasses.dataclass(frozen=True)
class Vector:
    x: float
    y: float = 1.0

    def __add__(self, other):
        return Vector(self.x + other.x, max(self.y, other.y))

    @property
    def length(self):
        return math.hypot(self.x, self.y)


class Base:
    def __init__(self, gain):
        self.__gain = gain

    def __call__(self, value, *, offset=1):
        return self.__gain * value + offset


class Limited(Base):
    def __init__(self, gain):
        super().__init__(2 * gain)

    def __call__(self, *values, **options):
        value = super().__call__(*values, **options)
        return value if value < 1 else 1

    @functools.cached_property
    def at_one(self):
        return self(1.0)


@case
def classes(x):
    limited = Limited(x[0])
    return (Vector(x[0]) + Vector(y=x[1], x=2)).length, limited(x[1], offset=x[2]), limited.at_one, Pair(*x[:2]).high


@case
def closures(x):
    total = 0

    def add(value, weight=2):
        nonlocal total
        if value > 0:
            total += weight * value

    first, *others = x
    for value in others:
        add(value)
    functools.partial(add, weight=3)(first)
    return total, sum(map(lambda v: math.sin(v) if v > 0 else 0, x)), functools.reduce(operator.mul, map(float, x))


def _powers(base):
    value = 1
    while True:
        yield value
        value = value * base


@case
def generators_and_containers(x):
    weights, queue = collections.defaultdict(float), collections.deque([0.0] * 2, maxlen=2)
    for key, value in zip("aba", x, strict=True):
        weights[key] += value
        queue.append(value)
    squares = {key: value**2 for key, value in copy.deepcopy(dict(weights)).items()}
    gaps = [abs(a - b) for a, b in itertools.combinations(x, 2)]
    return sum(itertools.islice(_powers(x[0]), 4)), sum(squares.values()), queue[0], min(gaps)


@case
def a_generator_stops_where_any_does(x):
    seen = []
    return any(seen.append(v) or v > 0 for v in x), len(seen)


@case
def an_exception_that_is_caught(x):
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            if x[1] > 1.9:
                raise ValueError(f"too large: {x[1]:.2f}")
            return math.sqrt(x[0] + 1.8) + 1 / float(x[2])
    except Exception:
        return 1e6


@functools.lru_cache
def _cached(value):
    return math.cos(value)


_compiled = numba.njit(lambda value: value if value > 0 else -2 * value)


@case
def wrapped_helpers(x):
    return _cached(x[0]) + _compiled(x[1])


@case
def draws_from_a_generator_seeded_in_the_call(x):
    return np.random.default_rng(5).normal(size=3) @ x


@case
def a_complex_array_that_is_filled(x):
    z = np.zeros(4, complex)
    for k in range(4):
        z[k] = 1 / (x[0] + 3 + 1j * k)
    z += 1j * x[1]
    return abs(z), z.imag


@case
def sums_by_index_and_a_sorted_list(x):
    loads, jobs = np.zeros(2), [{"due": value, "time": k} for k, value in enumerate(x)]
    np.add.at(loads, (x > 0).astype(int), [1.0, 2.0, 4.0])
    jobs.sort(key=lambda job: job["due"])
    return copy.deepcopy([loads])[0], [job["time"] for job in jobs]


@case
def lists_that_a_value_chooses(x):
    groups, loads, broken = [[], []], {0: 0, 1: 0}, [value for value in x if value > 1]
    for size, value in enumerate(x, 1):
        groups[int(value > 0)].append(size)
        loads[int(value > 0)] += size
    penalty = 0
    for value in broken:
        penalty += value**2
    return max(sum(group) for group in groups), loads[1], penalty


@case
def a_new_column_beside_texts(x):
    frame = pd.DataFrame({"t": DATA, "kind": list("ab") * 25})
    frame["model"] = x[0] * frame["t"]
    return frame.model[frame["kind"] == "a"].sum()


FRAME = pd.DataFrame({"t": DATA, "y": DATA**2})


@case
def a_new_column(x):
    frame = FRAME.copy()
    frame["model"] = x[0] * frame.t + x[1]
    frame["y"] += 1
    return ((frame["model"] - frame["y"]) ** 2).sum()


@pytest.mark.parametrize("fun", CASES, ids=lambda fun: fun.__name__)
def test_against_python(fun):
    programs = compare(fun, BOX, count=30)
    assert programs.effects == []
    assert len(programs.programs) <= (5 if fun.__name__ == "a_delay_by_slices" else 1)


def test_scikit_learns_errors():
    metrics = pytest.importorskip("sklearn.metrics")
    scores = metrics.mean_squared_error, metrics.mean_absolute_error, metrics.r2_score
    compare(lambda x: [score(DATA, DATA * x[0] + x[1]) for score in scores], BOX, count=5)


@refused("two names")
def an_alias_on_one_branch(x):
    first = np.zeros(2) + x[1]
    second = first if x[0] > 0 else np.ones(2)
    second[0] = 5
    return first[0]


@refused("iterator")
def an_iterator_that_a_branch_has_advanced(x):
    values = iter([1, 2, 3])
    for value in values:
        if x[0] > value:
            break
    return sum([value for value in values])


@refused("text")
def a_key_made_from_a_variable(x):
    return {"k1": 5}.get(f"k{int(x[0])}", 0)


@refused("float32")
def single_precision(x):
    return x.astype(np.float32).sum()


@refused("into errors")
def strict_arithmetic(x):
    with np.errstate(all="raise"):
        return np.log(x[0])


@refused("numpy.linalg.eigvals")
def an_unknown_function(x):
    return np.linalg.eigvals(np.diag(x))[0]


@refused("labels differ")
def series_that_pandas_would_align(x):
    return (FRAME.t[1:] * x[0] - FRAME.y[:-1]).sum()


@pytest.mark.parametrize("fun", [lambda x: (TALL @ np.resize(x, 60)).sum(), lambda x: np.sort(TALL[:, 0] * x[0])[5]])
def test_work_that_numpy_does_sooner_is_left_to_it(fun):
    with pytest.raises(Untraceable, match="NumPy is as fast"):
        traced(fun, BOX)


@refused("more than 2,000,000|steps of Python")
def a_very_long_loop(x):
    total = 0.0
    for k in range(10**9):
        total += x[0] * k
    return total


@pytest.mark.parametrize(("fun", "words"), REFUSED, ids=[fun.__name__ for fun, _ in REFUSED])
def test_what_cannot_be_proved_is_refused(fun, words):
    with pytest.raises(Untraceable, match=words) as caught:
        traced(fun, BOX)
    assert (caught.value.line.file, caught.value.line.function) == (__file__, fun.__name__)

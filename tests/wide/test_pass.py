"""The wide form of a function gives the scalar form's bits."""

import math

import numba
import numpy as np
import pytest

from fastpso._wide import WideFunction, native, program
from fastpso._wide.program import WideProgram, source_of
from fastpso._wide.syntax import Refusal
from tests.wide.fuzz import DATA
from tests.wide.grammar import SPECIAL, random_function, random_points
from tests.wide.typed_grammar import PACKED, random_typed_function
from tests.wide.widths import Wide, bits

TIMES = np.linspace(0, 3, 37)
TABLE = np.array([1.0, 4.0, 9.0, 16.0])
POINTS = np.random.default_rng(0).normal(0, 2, (64, 4))


@pytest.mark.parametrize("seed", [116, *range(8)])
def test_random_functions(seed):
    fun, source = random_function(seed)
    print(source)
    compared = Wide(fun, (DATA,), width=8 if seed % 3 == 2 else 16).check(random_points(seed, 320))
    assert compared >= 20 or seed % 2


@pytest.mark.parametrize(("seed", "dtypes"), [(1, ("float32", "bool_"))])
def test_random_functions_on_arrays_of_other_types(seed, dtypes):
    fun, source = random_typed_function(seed, dtypes)
    print(source)
    assert Wide(fun, (DATA,)).check(random_points(seed, 640), may_give_up=True)


def every_operation(x):
    a, b = x
    return (
        a + b, a - b, a * b, a / b, a % b, a // b, a**b, a**2, -a, abs(a), min(a, b), max(a, b), np.minimum(a, b),
        np.fmax(a, b), np.sign(a), np.sqrt(a), np.floor(a), np.rint(a), math.copysign(a, b), math.hypot(a, b),
        np.exp(a), np.log(a), np.sin(a), np.tanh(a), 1.0 * (a < b), 1.0 * (a != b), 1.0 * math.isfinite(a),
    )  # fmt: skip


def test_every_pair_of_special_numbers():
    numbers = [*SPECIAL, 0.3, -2.5, 2.0]
    pairs = np.array([(a, b) for a in numbers for b in numbers])
    assert Wide(numba.njit(every_operation, error_model="numpy")).check(pairs) == 9


def state_from_args(x, times):
    state = times[:4]
    for step in range(6):
        state = state + 0.1 * x * state
        if state[0] > step:
            break
    return state


def newton(x, times):
    root, turns = 1.0, 0
    while abs(root * root - abs(x[0])) > 1e-12:
        root, turns = 0.5 * (root + abs(x[0]) / root), turns + 1
    return root, turns // max(turns % 3, 1) + 0.0


def flags_and_bytes(x, times):
    seen, small = np.zeros(5, np.bool_), np.ones(3, np.float32)
    for k in range(4):
        if x[k] > 0:
            seen[k + 1], small[k % 3] = True, x[k]
    seen[:4] = seen[1:]
    return seen.sum() + small.sum()


@pytest.mark.parametrize(
    "fun",
    [
        lambda x, t: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2),
        lambda x, t: np.max(np.abs(np.exp(-x[0] * t) - x[1])) + np.mean(x[::2]),
        lambda x, t: TABLE[int(abs(x[1])) % 4] + np.interp(x[0], t, t),
        lambda x, t: abs(1 / (1 + 1j * t[3] * x[0] - x[1] * t[5] ** 2)),
        lambda x, t: np.arange(int(abs(x[1]) * 3)).sum(),
        state_from_args,
        newton,
        flags_and_bytes,
    ],
)
def test_idioms(fun):
    assert Wide(numba.njit(fun), (TIMES,)).check(POINTS) == 4


def unaligned_slice(x):
    flags, levels = np.ones(21, np.bool_), np.ones(12, np.float32)
    if x[0] > 3:
        levels[1:3] = 0
    if x[1] > 3:
        flags[5:13] = False
    return levels[int(abs(x[2]) * 3) % 12] + 2 * flags[int(abs(x[3]) * 5) % 21]


def packed_record(x):
    records = np.zeros(3, PACKED)
    if x[0] > 3:
        records[int(abs(x[1])) % 3].level = x[2]
    return records.view(np.uint8)[int(abs(x[3]) * 9) % 45]


def out_of_range(x):
    return 12345 >> int(abs(x[0]) * 14), np.int64(np.uint8(abs(x[1]) * 55)), np.int64(np.int16(x[2] * 7e3))


@pytest.mark.parametrize("fun", [unaligned_slice, packed_record, out_of_range])
def test_what_cannot_be_proved_is_tested_for_each_group(fun):
    points = np.random.default_rng(0).normal(0, 2, (1600, 4))
    assert 0 < Wide(numba.njit(fun)).check(points, may_give_up=True) < 100


def test_a_state_that_starts_as_unaligned_args():
    unaligned = np.zeros(33, np.uint8)[1:].view(float)
    unaligned[:] = 1, 2, 3, 4
    assert Wide(numba.njit(state_from_args), (unaligned,)).check(POINTS) == 4


def test_a_power_in_a_helper_is_not_simplified_once_its_constants_show():
    lines = ["def long_helper(base, exponent):", "    s = base ** exponent"]
    lines += [f"    if exponent > {50 + k}: s += np.sin(exponent * {k}) * np.cos(s)" for k in range(20)]
    exec("\n".join([*lines, "    return s"]), scope := {"np": np})
    power = numba.njit(scope["long_helper"])  # too long for Numba to inline
    assert Wide(numba.njit(lambda x: (power(10.0, x[0]), power(8.0, x[1]), power(x[2], -1.0)))).check(POINTS) == 4


def test_only_a_point_that_reaches_a_division_by_zero_gives_up():
    wide, points = Wide(numba.njit(lambda x: 1 / x[0] if x[1] > 0 else 7 // int(x[2]))), np.ones((16, 3))
    points[3], points[4] = (0, -1, 2), (4, 1, 0)
    assert wide(points).ravel().tolist() == [1, 1, 1, 3, 0.25] + [1] * 11
    points[3, 1] = 1
    assert wide(points) is None


def test_arrays_made_in_a_loop_are_reused_and_huge_ones_left_to_single_points():
    @numba.njit
    def fun(x):
        state = np.zeros(int(x[0]))
        for _ in range(2000):
            state = state + x[1] if x[1] > 0 else state
        return state[0]

    wide, points = Wide(fun), np.column_stack([np.full(16, 4000.0), POINTS[:16, 0]])
    assert wide.check(points) == 1  # 2,000 arrays of 0.5 MB would pass the heap's limit
    points[:, 0] = 1e7
    assert wide(points) is None


def fast_mixture(x):
    return (
        np.exp(x[0]), np.log(abs(x[1])), np.sin(x[2]), np.cos(x[3]), abs(x[0]) ** x[1], x[0] ** np.rint(x[1]),
        2.0 ** x[0], 10.0 ** x[0], np.log10(abs(x[2])), x[0] * x[1] - x[2], x[3] - x[1] * x[2], np.sum(x * x),
    )  # fmt: skip


def test_fast_arithmetic_is_close_and_the_same_at_every_width():
    fun, values = numba.njit(fast_mixture, fastmath=True), []
    for width in 1, 8, 16:
        wide = Wide(fun, width=width, fast=True)
        values.append(np.concatenate([wide(group, 12) for group in POINTS.reshape(-1, width, 4)]))
    assert (bits(values[0]) == bits(values[1])).all() and (bits(values[0]) == bits(values[2])).all()
    np.testing.assert_allclose(values[0], [fast_mixture(x) for x in POINTS], rtol=2e-14, atol=3e-15)
    assert not [name for name in ("exp", "log", "sin", "cos") if f"@llvm.{name}." in wide.code_text]


def test_fast_products_of_small_matrices():
    @numba.njit
    def fun(x, tall):
        system = np.array([[x[0], 1.0, 0.5], [x[1], x[2], -2.0]])
        state = system @ x[:3] + x[:3] @ system.T
        return (
            np.linalg.norm(state),
            state @ state,
            (system.T @ system)[0, 2],
            (system @ tall[:3])[1, 0],
            (x[:2] @ tall.T @ tall)[1],
        )

    short, long = (np.random.default_rng(1).normal(size=(rows, 2)) for rows in (5, 33))
    wide = Wide(fun, (short,), fast=True)
    np.testing.assert_allclose(wide(POINTS[:16], 5), [fun(x, short) for x in POINTS[:16]], rtol=1e-13)
    wide.args = (long,)
    assert wide(POINTS[:16], 5) is None


def test_a_loop_over_data_has_no_masks_and_no_scalar_arithmetic():
    @numba.njit
    def fun(x, times):
        level = 0.0
        for time in times:
            level = min(level * x[0] + time, x[1])
        return level

    text = Wide(fun, (TIMES,)).code_text
    assert "fmul <16 x double>" in text
    assert not [
        word for word in ("fmul double", "extractelement <16 x ptr>", "bitcast <16 x i1>", "@take") if word in text
    ]


def test_length_is_counted_before_anything_is_optimised(monkeypatch):
    @numba.njit
    def once(x):
        return np.sum(np.sin(x))

    def thrice(x):
        return once(x) * once(x[1:]) * once(x[2:])

    monkeypatch.setattr(native, "inlined", None)
    short, long = (WideFunction(f, lambda f: f, numba.typeof(()), False) for f in (once, numba.njit(thrice)))
    assert short.obstacle == long.obstacle == "" and 0 < 1.5 * short.effort < long.effort
    monkeypatch.setattr(program, "_MOST_INSTRUCTIONS", 100)
    for fast in False, True:
        assert WideFunction(once, lambda f: f, numba.typeof(()), fast).obstacle == "once is too long to compile again"


def writes(x, times):
    times[0] = x[0]
    return x[0]


def prints(x, times):
    print(x[0])
    return x[0]


@pytest.mark.parametrize(
    ("fun", "options", "reason"),
    [
        (writes, {}, "writes to args"),
        (prints, {}, "prints"),
        (lambda x, t: x[0] + np.random.random(), {}, "draws random numbers"),
        (lambda x, t: x @ x, {}, "has a matrix product"),
        (lambda x, t: x[0] * x[1] + x[2], {"fastmath": True}, "has fastmath"),
        (lambda x, t: 1.0 * (x.ctypes.data & 0xFFFF), {}, "computes with the address of an array"),
    ],
)
def test_refusals(fun, options, reason):
    with pytest.raises(Refusal, match=reason):
        WideProgram(source_of(numba.njit(fun, **options), numba.typeof((TIMES,))), fast=False)

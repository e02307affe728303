"""Random functions of `(x, data)`, in the language that engineers write."""

import math
import random

import numba
import numpy as np

SPECIAL = [0.0, -0.0, 1.0, -1.0, math.inf, -math.inf, math.nan, 5e-324, 1e308]
_CONSTANTS = ["0.0", "-0.0", "0.5", "-1.5", "2.0", "3", "1e-3", "np.inf"]
_NUMBERS = [
    *["({e} + {e})", "({e} - {e})", "({e} * {e})"] * 3,
    "({e} / {e})", "({e} % 2.5)", "({e} // 0.5)", "(-{e})", "abs({e})", "min({e}, {e})", "max({e}, {e})",
    "({e} * 1.0) ** 2", "({e} * 1.0) ** 3", "abs({e}) ** 0.7", "({e} if {c} else {e})", "np.sqrt({e})",
    "np.exp({e})", "math.cos({e})", "np.log({e})", "math.tanh({e})", "math.atan2({e} * 1.0, b)", "np.floor({e})",
    "np.sign({e})", "np.minimum({e}, {e})", "math.copysign(a, {e} * 1.0)", "np.float32({e})", "data[{i}]", "v[{i}]",
    "x[{i}]", "np.sum({v})", "({v}).mean()", "np.sum({v} > {e})", "clamp({e} * 1.0, -1.0, c)",
]  # fmt: skip
_CONDITIONS = [
    *["{e} < {e}", "{e} >= {e}", "{e} > 0"] * 2,
    "{e} == {e}", "{e} != 0", "({c} and {c})", "({c} or {c})", "not {c}", "-1 < {e} < 1", "np.isnan({e})", "flag",
    "n % 2 == 0", "k == 1",
]  # fmt: skip
_INDICES = ["0", "1", "-1", "k", "k", "n % 4", "(2 if {c} else k)"]
_ARRAYS = ["v", "x", "(x * {e})", "(v + data)", "(x[::-1] - v)", "np.abs(v)", "np.where(v > 0, v, x)", "turn(v, a)"]
_SIMPLE = [
    *["{s} = {e}", "{s} += {e}"] * 3,
    "n += 1", "flag = {c}", "v[{i}] = {e}", "v[{i}] -= {e}", "x[{i}] = {e}", "v = {v} * 0.5", "v[1:] = v[:-1]",
    "a, b = pair({e} * 1.0, c)", "a, b = b, a",
]  # fmt: skip


@numba.njit
def clamp(value, low, high):
    if value < low:
        return low
    if value > high:
        return high
    return value


@numba.njit
def pair(p, q):
    return (p - q, p * q) if p > q else (q, math.sin(p))


@numba.njit
def turn(v, by):
    if by > 0:
        return np.array([v[1], -v[0], by, v[2]])
    return v


class Writer:
    parts = {"e": _NUMBERS, "c": _CONDITIONS, "i": _INDICES, "v": _ARRAYS}
    statements, early_return = _SIMPLE, "return {e} * 1.0, a, b, c"

    def __init__(self, seed):
        self.random = random.Random(seed)

    def fill(self, template, depth):
        start, found, rest = template.partition("{")
        return start + self.part(rest[0], depth) + self.fill(rest[2:], depth) if found else start

    def part(self, kind, depth):
        pick = self.random.choice
        if kind == "s" or (kind == "e" and (depth <= 0 or self.random.random() < 0.25)):
            return pick("abc") if kind == "s" else pick([*"aabbccnk", pick(_CONSTANTS), pick(_CONSTANTS)])
        return self.fill(pick(self.parts[kind]), depth - 1)

    def body(self, depth, in_loop, least=1):
        return ["    " + line for _ in range(self.random.randint(least, 3)) for line in self.statement(depth, in_loop)]

    def statement(self, depth, in_loop):
        kind = self.random.choice(["simple"] * 3 + ["leave"] + ["if", "else", "for", "while"] * (depth > 0))
        condition = self.part("c", 2)
        if kind == "simple":
            return [self.fill(self.random.choice(self.statements), 2)]
        if kind == "leave":
            way = self.random.choice(["break", "continue"] * in_loop + [self.fill(self.early_return, 1)])
            return [f"if {condition}:", f"    {way}"]
        if kind == "for":
            return ["for k in range(len(data)):", *self.body(depth - 1, True, 2)]
        if kind == "while":
            return [f"while n < 9 and {condition}:", "    n += 1", *self.body(depth - 1, True)]
        otherwise = ["else:", *self.body(depth - 1, in_loop)] if kind == "else" else []
        return [f"if {condition}:", *self.body(depth - 1, in_loop), *otherwise]


def random_function(seed):
    """The function, and its source. Odd seeds raise on a division by zero, as plain `@njit` does."""
    writer = Writer(seed)
    lines = [
        "def fun(x, data):",
        "    a, b, c, _ = x",
        "    n, k, flag, v = 0, 0, False, data.copy()",
        *writer.body(2, False, 3),
        "    return np.sum(v) + n + flag, a * 1.0, b * 1.0, c * 1.0",
    ]
    source, scope = "\n".join(lines), {**globals()}
    exec(source, scope)
    return numba.njit(scope["fun"], error_model="python" if seed % 2 else "numpy"), source


def random_points(seed, count):
    """The second half is strewn with zeros, infinities and NaNs."""
    rng = np.random.default_rng(seed)
    points = rng.normal(0, 2, (count, 4))
    odd = rng.random(points.shape) < np.linspace(-0.6, 0.6, count)[:, None]
    return np.where(odd, rng.choice(SPECIAL, points.shape), points)

"""Random functions of `(x, data)` on local arrays of every dtype: slices, views, packed records and conversions."""

import random

import numba
import numpy as np

from tests.wide.grammar import Writer

INTEGERS = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
DTYPES = ["bool_", "float32", "float64", "complex64", "complex128", *INTEGERS]
PACKED = np.dtype([("on", "?"), ("level", "f8"), ("count", "i2"), ("gain", "f4")])
PADDED = np.dtype(PACKED.descr, align=True)

_PARTS = {
    "e": [
        "({e} + {e})", "({e} * {e})", "({e} - {e})", "({e} if {c} else {e})", "abs({e})", "min({e}, {e})",
        "np.float64(np.float32({e}))", "np.float64({w})", "x[{i} % 4]", "data[{i} % 4]",
        *["real({h}[{i}])"] * 3, "real({h}{l}.sum())", "real(m[{i} % 3, {i} % 4])", "real(m[:, {i} % 4].sum())",
        "r[{i} % 3].level", "np.float64(r[{i} % 3].gain)", "np.float64(r[{i} % 3].count)",
    ],
    "w": [
        "n", "k", "int({e})", "np.int64(np.{t}(min(abs({e}), 130.0)))", "np.int64(np.{t}({w}))", "({w} + {w})",
        "({w} * 2654435761)", "({w} << (k + 3))", "({w} >> n)", "(1 << ({w} & 64 | k))", "({w} & 0x5A5)",
        "({w} ^ {w})", "({w} // 3)", "({w} % (n + 2))", "np.count_nonzero({h}{l})",
    ],
    "c": ["{e} < {e}", "{e} > 0", "{e} > 0", "({c} or {c})", "{w} & 1 == 0", "r[{i} % 3].on", "k == 1", "a > 3.5"],
    "i": ["0", "1", "2", "5", "11", "k", "(k + 7)", "n % 12", "j", "j", "(3 if {c} else j)"],
    "l": ["[1:3]", "[3:]", "[:5]", "[2:11]", "[::2]", "[1::3]", "[::-1]", "[j:]", "[:j]", "[k:k + 4]", "[:]"],
    "h": ["g", "h"],
    "t": INTEGERS,
}  # fmt: skip
_STATEMENTS = [
    *["{s} = {e}", "{h}[{i}] = {v}", "{h}{l} = {v}"] * 3,
    "{h}{l} = 0", "{h}{l} = 1", "h[1:] = h[:-1]", "g[:-3] = g[3:]", "h[k:k + 5] = h2[1:6]", "g[1:4] = h[5:8] != 0",
    "h[1], h[2] = h[2], h[1]", "h[3], h[4], h[5], h[6] = 1, 0, 1, 1", "h, h2 = h2, h", "h = h.copy()",
    "h = h[::-1].copy()", "h2 = np.concatenate((h[5:], h[:5]))", "h = np.where(g != 0, h, h2)", "h[g != 0] = 0",
    "h.view(np.uint8)[{i}] &= 1", "m[{i} % 3] = g[2:6]", "m[1:, 1:3] = {v}", "m[:, {i} % 4] = g[:3]",
    "m = m.T.copy().reshape(3, 4)", "r[{i} % 3].level = {e}", "r[{i} % 3].gain = {e}", "r[{i} % 3].count = {w}",
    "r[{i} % 3].on = {c}", "r[{i} % 3] = r[1]", "n += 1", "j = {w} % 12",
]  # fmt: skip


@numba.njit
def real(number):
    return np.complex128(number).real + 2 * np.complex128(number).imag


class _TypedWriter(Writer):
    parts, statements, early_return = _PARTS, _STATEMENTS, "return np.full(42, {e})"

    def part(self, kind, depth):
        pick = self.random.choice
        if kind == "v":
            return self.part(pick("wwc"), depth).join("()")
        if kind in "ewci" and depth <= 0:
            return pick({"e": [*"abc", "0.5", "-3.0"], "w": [*"nkj", "77"], "c": ["a > b", "c > 0"], "i": "jk3"}[kind])
        return super().part(kind, depth) if kind == "s" else self.fill(pick(self.parts[kind]), depth - 1)


def random_typed_function(seed, dtypes=None):
    """The function, and its source. It returns all of its arrays, so that no wrong byte goes unseen."""
    writer, choose = _TypedWriter(seed), random.Random(-seed)
    first, second = dtypes or (choose.choice(DTYPES), choose.choice(DTYPES))
    lines = [
        "def fun(x, data):",
        "    a, b, c, n, k, j = x[0], x[1], x[2], 0, 0, int(min(abs(x[3]) * 4, 11.0)) if x[3] == x[3] else 0",
        f"    h, h2, g = np.ones(12, np.{first}), np.zeros(12, np.{first}), np.zeros(12, np.{second})",
        f"    m, r = np.ones((3, 4), np.{second}), np.zeros(3, {choose.choice(['PACKED', *['PADDED'] * 5])})",
        "    for i in range(12):",
        "        h[i], g[i] = (i + j) % 5, (i * j) % 3",
        *writer.body(2, False, 3),
        *writer.body(1, False, 3),
        "    out = np.empty(42)",
        "    for i in range(12):",
        "        out[i], out[12 + i], out[24 + i] = real(h[i]), real(g[i]), real(m[i // 4, i % 4])",
        "    for i in range(3):",
        "        out[36 + i] = r[i].gain + r[i].count + r[i].on",
        "    out[39], out[40], out[41] = a, b + n, c + j",
        "    return out",
    ]
    source, scope = "\n".join(lines), {**globals()}
    exec(source, scope)
    return numba.njit(scope["fun"], error_model="numpy", boundscheck=seed % 4 == 0), source

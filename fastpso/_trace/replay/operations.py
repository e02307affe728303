"""The table of what a tape can hold, and the machine code of each entry.

An entry of a tape is four floats: an `Op` and three operands. An operand is a constant, or a *reference* to an earlier
entry: a NaN with `TAG` and that entry's number in its bits. So a float64 array can mix constants and traced numbers,
and NumPy can reshape, slice and stack it. Truth values are 0.0 and 1.0.
"""

import enum
import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from ..._core import elementary
from ..._core.simd import LANES
from ..._core.simd.lanes import lanes_type

TAG_SHIFT, TAG = 48, 0x7FFA
NUMBER_BITS = (1 << TAG_SHIFT) - 1
FAILED, DRIFT, SLACK, FIRST_INPUT = range(4)
"""The first *cells*, which are a replay's memory. A point whose `FAILED` is set has left the tape. The next two are
zero, except when a check varies what earlier calls have left behind, or a solver's result within its tolerance."""


class Op(enum.IntEnum):
    ADD, SUB, MUL, DIV, NEG, ABS, SQRT, FLOOR, RINT, TRUNC = range(10)
    LESS, AT_MOST, EQUAL, UNEQUAL, SELECT = range(10, 15)
    LARGER, SMALLER, MAXIMUM, MINIMUM = range(15, 19)
    EXP, LOG, SIN, COS, TANH, LOG10, HYPOT = range(19, 26)
    MUL_ADD, MUL_SUB, SUB_MUL, DIFFERENCE_MUL, ADD_ADD = range(26, 31)
    LOOK_UP = 31
    """`table[a]`."""
    SEARCH = 32
    """How many of the `c` rising numbers from `table[b]` are at most `a`."""
    UFUNC = 33
    """NumPy's own loop, described at the address `c`, on `a` or on `a` and `b`."""

    # The rest keep their order.
    LOAD = 34
    """`cells[a]`."""
    FAIL = 35
    """Points for which both `a` and `b` hold leave the tape."""
    STORE = 36
    """`cells[a] = b` where `c` holds."""
    GIVE_UP = 37
    """End the replay if every point has left the tape."""
    LOOP, WHILE, REPEAT = range(38, 41)
    """Between the first and the last of these, go round until `a` of `WHILE` holds for no point."""


FUSIONS = (
    (Op.ADD, 0, Op.MUL, Op.MUL_ADD), (Op.ADD, 1, Op.MUL, Op.MUL_ADD), (Op.SUB, 0, Op.MUL, Op.MUL_SUB),
    (Op.SUB, 1, Op.MUL, Op.SUB_MUL), (Op.MUL, 0, Op.SUB, Op.DIFFERENCE_MUL), (Op.MUL, 1, Op.SUB, Op.DIFFERENCE_MUL),
    (Op.ADD, 0, Op.ADD, Op.ADD_ADD), (Op.ADD, 1, Op.ADD, Op.ADD_ADD),
)  # fmt: skip
"""(An operation, the place of an operand, the operation that gave it, the one that does both). Both are rounded."""

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LARGEST_ANGLE = 1e14
_TANH_SERIES = -929569 / 638512875, 21844 / 6081075, -1382 / 155925, 62 / 2835, -17 / 315, 2 / 15, -1 / 3, 1.0
_TANH_SERIES_REACH = 0.125


class Lanes:
    """Writes LLVM code on eight numbers. Nothing is fused or reordered, so arithmetic has Python's very bits."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder
        self.add, self.sub, self.mul, self.div = builder.fadd, builder.fsub, builder.fmul, builder.fdiv
        self.select = builder.select

    def constant(self, value: float) -> Any:
        return ir.Constant(VECTOR, [value] * LANES)

    def llvm(self, name: str, *args: Any) -> Any:
        kind = ir.FunctionType(VECTOR, [VECTOR] * len(args))
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return self.builder.call(function, args)

    def test(self, symbol: str, a: Any, b: Any) -> Any:
        return (self.builder.fcmp_unordered if symbol == "!=" else self.builder.fcmp_ordered)(symbol, a, b)

    def holds(self, a: Any) -> Any:
        return self.test("!=", a, self.constant(0.0))

    def any(self, mask: Any) -> Any:
        bits = ir.IntType(LANES)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(mask, bits), bits(0))

    def truth(self, symbol: str, a: Any, b: Any) -> Any:
        return self.select(self.test(symbol, a, b), self.constant(1.0), self.constant(0.0))

    def pick(self, symbol: str, a: Any, b: Any) -> Any:
        return self.select(self.test(symbol, a, b), a, b)

    def pick_or_nan(self, symbol: str, a: Any, b: Any) -> Any:
        return self.select(self.test("!=", a, a), a, self.pick(symbol, a, b))

    def polynomial(self, function: Callable[..., Any], a: Any) -> Any:
        typing = self.context.typing_context
        kind = typing.resolve_value_type(function)
        return self.context.get_function(kind, kind.get_call_type(typing, (lanes_type,), {}))(self.builder, [a])

    def periodic(self, function: Callable[..., Any], a: Any) -> Any:
        """The C library takes the angles that are too large for the polynomial."""
        builder, near = self.builder, self.polynomial(function, a)
        is_far, start = self.test(">", self.llvm("fabs", a), self.constant(_LARGEST_ANGLE)), builder.block
        with cgutils.if_unlikely(builder, self.any(is_far)):
            mended, end = self.select(is_far, self.llvm(function.__name__, a), near), builder.block
        result = builder.phi(VECTOR)
        result.add_incoming(near, start)
        result.add_incoming(mended, end)
        return result

    def tanh(self, a: Any) -> Any:
        """Within about ten ulp. Near zero the exponential would cancel, so Taylor's series takes over."""
        one, size, square, series = self.constant(1.0), self.llvm("fabs", a), self.mul(a, a), self.constant(0.0)
        for coefficient in _TANH_SERIES:
            series = self.add(self.mul(series, square), self.constant(coefficient))
        far = self.sub(
            one, self.div(self.constant(2.0), self.add(self.polynomial(elementary.exp, self.add(size, size)), one))
        )
        is_near = self.test("<", size, self.constant(_TANH_SERIES_REACH))
        return self.select(is_near, self.mul(series, a), self.llvm("copysign", far, a))

    def log10(self, a: Any) -> Any:
        """Exact at the powers of ten."""
        result = self.mul(self.polynomial(elementary.log, a), self.constant(1 / math.log(10.0)))
        whole = self.llvm("rint", result)
        gap, room = self.llvm("fabs", self.sub(result, whole)), self.mul(self.llvm("fabs", whole), self.constant(5e-16))
        return self.select(self.test("<", gap, room), whole, result)

    def hypot(self, a: Any, b: Any) -> Any:
        """Scaled by a power of two where the squares would leave the range of floats."""
        size = self.add(self.llvm("fabs", a), self.llvm("fabs", b))
        is_large, is_small = self.test(">", size, self.constant(1e140)), self.test("<", size, self.constant(1e-140))
        up, down, one = map(self.constant, (2.0**600, 2.0**-600, 1.0))
        a, b = (self.mul(side, self.select(is_large, down, self.select(is_small, up, one))) for side in (a, b))
        root = self.llvm("sqrt", self.add(self.mul(a, a), self.mul(b, b)))
        return self.mul(root, self.select(is_large, up, self.select(is_small, down, one)))


ARITHMETIC: dict[Op, Callable[..., Any]] = {
    Op.ADD: lambda v, a, b: v.add(a, b),
    Op.SUB: lambda v, a, b: v.sub(a, b),
    Op.MUL: lambda v, a, b: v.mul(a, b),
    Op.DIV: lambda v, a, b: v.div(a, b),
    Op.NEG: lambda v, a: v.builder.fneg(a),
    Op.ABS: lambda v, a: v.llvm("fabs", a),
    Op.SQRT: lambda v, a: v.llvm("sqrt", a),
    Op.FLOOR: lambda v, a: v.llvm("floor", a),
    Op.RINT: lambda v, a: v.llvm("rint", a),
    Op.TRUNC: lambda v, a: v.llvm("trunc", a),
    Op.LESS: lambda v, a, b: v.truth("<", a, b),
    Op.AT_MOST: lambda v, a, b: v.truth("<=", a, b),
    Op.EQUAL: lambda v, a, b: v.truth("==", a, b),
    Op.UNEQUAL: lambda v, a, b: v.truth("!=", a, b),
    Op.SELECT: lambda v, a, b, c: v.select(v.holds(a), b, c),
    Op.LARGER: lambda v, a, b: v.pick(">", a, b),
    Op.SMALLER: lambda v, a, b: v.pick("<", a, b),
    Op.MAXIMUM: lambda v, a, b: v.pick_or_nan(">", a, b),
    Op.MINIMUM: lambda v, a, b: v.pick_or_nan("<", a, b),
    Op.EXP: lambda v, a: v.polynomial(elementary.exp, a),
    Op.LOG: lambda v, a: v.polynomial(elementary.log, a),
    Op.SIN: lambda v, a: v.periodic(elementary.sin, a),
    Op.COS: lambda v, a: v.periodic(elementary.cos, a),
    Op.TANH: Lanes.tanh,
    Op.LOG10: Lanes.log10,
    Op.HYPOT: Lanes.hypot,
    Op.MUL_ADD: lambda v, a, b, c: v.add(v.mul(a, b), c),
    Op.MUL_SUB: lambda v, a, b, c: v.sub(v.mul(a, b), c),
    Op.SUB_MUL: lambda v, a, b, c: v.sub(c, v.mul(a, b)),
    Op.DIFFERENCE_MUL: lambda v, a, b, c: v.mul(v.sub(a, b), c),
    Op.ADD_ADD: lambda v, a, b, c: v.add(v.add(a, b), c),
}
"""The operations that act lane by lane. `interpreter` has the others."""

_OTHERS = {Op.LOOK_UP: 1, Op.SEARCH: 1, Op.UFUNC: 2, Op.LOAD: 1, Op.STORE: 3, Op.FAIL: 2, Op.WHILE: 1}
N_OPERANDS = [ARITHMETIC[op].__code__.co_argcount - 1 if op in ARITHMETIC else _OTHERS.get(op, 0) for op in Op]
"""By `Op`: how many of its operands may be references. The others must be constants."""

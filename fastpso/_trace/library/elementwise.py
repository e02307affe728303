"""Operators, ufuncs and `math`, number by number. One rule serves all three, on numbers and on arrays."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ..context import active, decided, here, leave_if, negated, note
from ..refusals import Untraceable
from ..replay.operations import Op
from ..replay.ufuncs import loop_of
from ..tape import Raw, is_constant
from ..values import BOOLS, INTS, KINDS, SUBSTITUTES, Array, Complex, Number, Selection, lifted, real, wrapped

Rule = Callable[..., Raw]
_EXACT = 2.0**52
"""Whole numbers up to this size, and the sum of two of them, are exact as floats."""
_MOST_PRODUCTS = 32


def instruction(op: Op) -> Rule:
    return functools.partial(note, int(op))


add, sub, mul, div, absolute = map(instruction, (Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.ABS))
less, at_most, equal, unequal, select = map(instruction, (Op.LESS, Op.AT_MOST, Op.EQUAL, Op.UNEQUAL, Op.SELECT))
either = instruction(Op.LARGER)


def by_loop(ufunc: np.ufunc) -> Rule:
    if (loop := loop_of(ufunc)) is None:
        raise Untraceable(f"calls {ufunc.__name__} on a value that depends on the variables")
    return lambda a, b=0.0: note(Op.UFUNC, a, b, float(loop.ctypes.data))


def _is_fixed(raw: Raw) -> bool:
    return type(raw) is not np.ndarray and bool(raw == raw)


def _whole_power(a: Raw, n: int) -> Raw:
    if n <= 1:
        return div(1.0, _whole_power(a, -n)) if n < 0 else mul(a, 1.0) if n else select(a, 1.0, 1.0)
    half = a if n < 4 else _whole_power(a, n // 2)
    return mul(mul(half, half), a) if n % 2 else mul(half, half)


def power(a: Raw, b: Raw) -> Raw:
    if _is_fixed(b) and b == 0.5:
        return note(Op.SQRT, a)
    if _is_fixed(b) and abs(b) <= _MOST_PRODUCTS and b == int(b):
        return _whole_power(a, int(b))
    if is_constant(b):
        is_fraction = np.all(np.isfinite(b) & (b != np.rint(b)))
        return note(Op.EXP, mul(b, note(Op.LOG, a))) if is_fraction else by_loop(np.power)(a, b)
    if not np.ndim(a) or np.ndim(b) or np.any(np.rint(seen := here(b)) == seen):
        return by_loop(np.power)(a, b)
    # Many numbers to one traced power, which is whole at a bound at most. Only then do they need more than a logarithm.
    is_whole = equal(note(Op.RINT, b), b)
    if not is_constant(a):
        leave_if(mul(is_whole, either(at_most(a, 0.0), equal(absolute(b), math.inf))))
        return note(Op.EXP, mul(b, note(Op.LOG, a)))
    leave_if(equal(absolute(b), math.inf) if np.all((a > 0) & (a < math.inf)) else is_whole)
    return note(Op.EXP, mul(b, np.log(a)))


def is_finite(a: Raw) -> Raw:
    return less(absolute(a), math.inf)


def _sign(a: Raw) -> Raw:
    return select(unequal(a, a), a, sub(less(0.0, a), less(a, 0.0)))


def _truth(a: Raw) -> Raw:
    return unequal(a, 0.0)


RULES: dict[str, Rule] = {
    "add": add, "subtract": sub, "multiply": mul, "divide": div, "power": power, "float_power": power,
    "negative": instruction(Op.NEG), "positive": lambda a: mul(a, 1.0), "conjugate": lambda a: mul(a, 1.0),
    "absolute": absolute, "fabs": absolute, "sign": _sign,
    "square": lambda a: mul(a, a), "sqrt": instruction(Op.SQRT),
    "floor": instruction(Op.FLOOR), "ceil": lambda a: note(Op.NEG, note(Op.FLOOR, note(Op.NEG, a))),
    "rint": instruction(Op.RINT), "trunc": instruction(Op.TRUNC),
    "exp": instruction(Op.EXP), "log": instruction(Op.LOG), "sin": instruction(Op.SIN), "cos": instruction(Op.COS),
    "tanh": instruction(Op.TANH), "log10": instruction(Op.LOG10), "hypot": instruction(Op.HYPOT),
    "expit": lambda a: div(1.0, add(1.0, note(Op.EXP, note(Op.NEG, a)))),
    "deg2rad": lambda a: mul(a, math.pi / 180), "radians": lambda a: mul(a, math.pi / 180),
    "rad2deg": lambda a: mul(a, 180 / math.pi), "degrees": lambda a: mul(a, 180 / math.pi),
    "maximum": instruction(Op.MAXIMUM), "minimum": instruction(Op.MINIMUM),
    "less": less, "less_equal": at_most, "equal": equal, "not_equal": unequal,
    "greater": lambda a, b: less(b, a), "greater_equal": lambda a, b: at_most(b, a),
    "isnan": lambda a: unequal(a, a), "isinf": lambda a: equal(absolute(a), math.inf), "isfinite": is_finite,
    "logical_and": lambda a, b: mul(_truth(a), _truth(b)), "logical_or": lambda a, b: either(_truth(a), _truth(b)),
    "logical_xor": lambda a, b: unequal(_truth(a), _truth(b)), "logical_not": lambda a: equal(a, 0.0),
}  # fmt: skip
"""By the name of the ufunc. Any other of NumPy's or `scipy.special`'s is called through its own loop."""
_ON_TRUTH = {"add": either, "bitwise_or": either, "bitwise_and": mul, "bitwise_xor": unequal, "invert": negated}

OPERATORS: dict[Any, np.ufunc] = {
    operator.add: np.add, operator.sub: np.subtract, operator.mul: np.multiply, operator.truediv: np.divide,
    operator.floordiv: np.floor_divide, operator.mod: np.remainder, operator.pow: np.power,
    operator.and_: np.bitwise_and, operator.or_: np.bitwise_or, operator.xor: np.bitwise_xor,
    operator.lt: np.less, operator.le: np.less_equal, operator.gt: np.greater, operator.ge: np.greater_equal,
    operator.eq: np.equal, operator.ne: np.not_equal,
    operator.neg: np.negative, operator.pos: np.positive, operator.abs: np.absolute, operator.invert: np.invert,
}  # fmt: skip
_MATH = {
    **{name: name for name in "exp log10 log2 log1p expm1 sqrt sin cos tan sinh cosh tanh fabs floor ceil".split()},
    **{name: name for name in "trunc degrees radians isnan isinf isfinite copysign fmod log hypot".split()},
    **{f"a{name}": f"arc{name}" for name in "sin cos tan tan2 sinh cosh tanh".split()},
    "pow": "power", "erf": "erf", "erfc": "erfc", "gamma": "gamma", "lgamma": "gammaln",
}  # fmt: skip
_NEVER_RAISE = set("tanh fabs degrees radians isnan isinf isfinite copysign atan atan2 asinh erf erfc hypot".split())


def _is_math(function: Any) -> bool:
    return getattr(function, "__module__", "") == "math"


def ufunc_of(function: Any) -> Any:
    if not _is_math(function):
        return OPERATORS.get(function, function)
    if hasattr(np, name := _MATH[function.__name__]):
        return getattr(np, name)
    import scipy.special

    return getattr(scipy.special, name)


def leave_unless_exact(raw: Raw) -> Raw:
    leave_if(negated(less(absolute(raw), _EXACT)))
    return raw


def _on_whole_numbers(name: str, rule: Rule) -> Rule:
    def checked(*raws: Raw) -> Raw:
        if any(_is_fixed(raw) and abs(raw) > _EXACT for raw in raws):
            raise Untraceable("computes with whole numbers beyond 2**52")
        if name in ("floor_divide", "remainder", "fmod") and not (_is_fixed(raws[1]) and raws[1]):
            leave_if(equal(raws[1], 0.0))
        if name == "power":
            leave_if(less(raws[1], 0.0))
        result = (by_loop(np.power) if name == "power" and not _is_fixed(raws[1]) else rule)(*raws)
        is_small_step = name in ("add", "subtract") and any(_is_fixed(raw) and abs(raw) < 1e6 for raw in raws)
        return result if is_small_step else leave_unless_exact(result)

    return checked


def _as_python_raises(name: str, rule: Rule) -> Rule:
    """Points at which Python would raise, or turn complex, leave the tape."""

    def checked(*raws: Raw) -> Raw:
        result = rule(*raws)
        if name in ("truediv", "floordiv", "mod"):
            if not (_is_fixed(raws[1]) and raws[1]):
                leave_if(equal(raws[1], 0.0))
        elif name == "sqrt":
            leave_if(less(raws[0], 0.0))
        elif name == "pow" and _is_fixed(raws[1]) and raws[1] == 2:
            leave_if(equal(result, math.inf))
        else:
            is_number = [equal(raw, raw) for raw in raws if not _is_fixed(raw)] or [1.0]  # NaN passes through
            leave_if(less(is_finite(result), functools.reduce(mul, is_number)))
        return result

    return checked


@functools.cache
def plan(function: Any, *kinds: type) -> tuple[Rule, type]:
    """The rule for operands of these kinds, and the kind of the result, which the function itself is asked for."""
    ufunc = ufunc_of(function)
    name = ufunc.__name__.replace("true_", "")
    with np.errstate(all="ignore"):
        kind = type(function(*(0.5 if function is math.atanh else kind(1) for kind in kinds)))
    if KINDS.get(kind) is not kind and kind is not np.longlong:
        raise Untraceable(f"computes with numbers of type {kind.__name__}")
    if name.startswith(("bitwise", "invert")) and kind not in BOOLS:
        raise Untraceable("works on the bits of a whole number that depends on the variables")
    rule = (_ON_TRUTH.get(name) if kind in BOOLS else None) or RULES.get(name) or by_loop(ufunc)
    if KINDS[kind] in INTS:
        return _on_whole_numbers(name, rule), KINDS[kind]
    may_raise = function.__name__ in ("truediv", "floordiv", "mod", "pow") or _is_math(function)
    if kind is float and may_raise and function.__name__ not in _NEVER_RAISE:
        return _as_python_raises(function.__name__, rule), kind
    return rule, kind


def _common_labels(values: list[Any]) -> tuple[Any, ...]:
    """pandas aligns by label, which is nothing to do only if the labels agree."""
    labels = max((value.labels for value in values if type(value) is Array), key=len, default=())
    for value in values if labels else ():
        own = value.labels if type(value) is Array else ()
        if not all(a.equals(b) for a, b in zip(own[::-1], labels[::-1], strict=False)):
            raise Untraceable("combines pandas objects whose labels differ")
    return labels


def keep_alike(one: Raw, other: Raw) -> bool:
    if one.shape != other.shape or one.tobytes() == other.tobytes():
        return bool(one.shape == other.shape)
    if is_alike := np.array_equal(here(one), here(other)):
        leave_if(unequal(one, other))
    return is_alike


def on_selections(function: Callable[..., Any], values: list[Any]) -> Any:
    """Elementwise on all rows, kept or not, if the selections keep the same rows and the rest are single numbers."""
    first, *others = [value for value in values if type(value) is Selection]
    is_alike = all(type(value) in (Selection, Number) for value in values)
    if not (is_alike and all(keep_alike(first.keep, other.keep) for other in others)):
        return function(*(value.fixed() if type(value) is Selection else value for value in values))
    result = function(*(value.values if type(value) is Selection else value for value in values))
    return Selection(result, first.keep, repeats_last=first.repeats_last and all(s.repeats_last for s in others))


def apply(function: Any, *operands: Any) -> Any:
    """An operator, a ufunc or a function of `math`, on any operands."""
    values = [lifted(operand) for operand in operands]
    types = set(map(type, values))
    if Complex in types:
        return SUBSTITUTES["complex"](ufunc_of(function).__name__, *values)
    if Selection in types:
        return on_selections(functools.partial(apply, function), values)
    if Array in types and _is_math(function):
        values = [Number(value.raw.item(), value.kind) if type(value) is Array else value for value in values]
    elif Array in types:
        function = ufunc_of(function)
    if function is operator.pow and all(value.kind in (int, bool) for value in values):
        if values[1].raw < 0 if _is_fixed(values[1].raw) else decided(less(values[1].raw, 0.0)):
            values[0] = Number(values[0].raw, float)
    rule, kind = plan(function, *(value.kind for value in values))
    labels, raws = _common_labels(values), [value.raw for value in values]
    if Array in types and all(map(is_constant, raws)):
        constants = [np.asarray(value.raw).astype(value.kind)[()] for value in values]
        return wrapped(np.asarray(function(*constants), float), kind, labels)
    result = rule(*raws)
    if type(result) is np.ndarray:
        is_cheap = ufunc_of(function) in OPERATORS.values()
        active().numpy_nanoseconds += (40_000 if labels else 500) + (0.7 if is_cheap else 4.0) * result.size
    return wrapped(result, kind, labels)


def _binary(function: Any) -> Callable[[Any, Any], Any]:
    """`apply`, with a short way for two numbers: a simulation spends its time here."""
    plans: dict[Any, tuple[Rule, type]] = {}

    def operate(a: Any, b: Any) -> Any:
        one, other = type(a), type(b)
        kinds = a.kind if one is Number else one, b.kind if other is Number else other
        if (known := plans.get(kinds)) is not None:
            rule, kind = known
            return Number(rule(a.raw if one is Number else float(a), b.raw if other is Number else float(b)), kind)
        if kinds[0] in KINDS and kinds[1] in KINDS:
            if function is not operator.pow or not set(kinds) <= {int, bool}:
                plans[kinds] = plan(function, *map(KINDS.__getitem__, kinds))
        elif (own := SUBSTITUTES["operands"](function, a, b)) is not NotImplemented:
            return own
        return apply(function, a, b)

    return operate


for _function, _ufunc in OPERATORS.items():
    _substitute = _binary(_function) if _ufunc.nin == 2 else functools.partial(apply, _function)
    SUBSTITUTES[f"operator.{_function.__name__}"] = _substitute
for _name in _MATH:
    SUBSTITUTES[f"math.{_name}"] = functools.partial(apply, getattr(math, _name))


def where(condition: Any, a: Any, b: Any) -> Any:
    values = [lifted(value) for value in (condition, a, b)]
    if any(type(value) is Selection for value in values):
        return on_selections(where, values)
    if any(type(value) is Complex for value in values):
        return Complex(where(condition, np.real(a), np.real(b)), where(condition, np.imag(a), np.imag(b)))
    kind = plan(np.maximum, values[1].kind, values[2].kind)[1]
    test, *raws = (value.raw for value in values)
    return wrapped(np.where(test != 0, *raws) if is_constant(test) else select(test, *raws), kind)


def converted(value: Any, kind: type) -> Any:
    """As `astype` does, for a float, a whole number or a truth value."""
    if type(value := lifted(value)) is Selection:
        return Selection(converted(value.values, kind), value.keep)
    value = real(value)
    raw, labels = value.raw, value.labels if type(value) is Array else ()
    if is_constant(raw):
        return wrapped(np.asarray(raw).astype(kind).astype(float), kind, labels)
    if kind in BOOLS and value.kind not in BOOLS:
        raw = _truth(raw)
    elif kind in INTS and value.kind not in INTS + BOOLS:
        raw = add(leave_unless_exact(note(Op.TRUNC, raw)), 0.0)  # there is no whole number -0
    return wrapped(raw.copy() if type(raw) is np.ndarray else raw, kind, labels)

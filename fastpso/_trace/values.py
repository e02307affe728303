"""The values that stand for what depends on the point, and the table that gives their operations a meaning."""

import copy
import functools
import operator
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from .context import active, decided
from .refusals import Untraceable
from .tape import Raw, is_constant, is_reference, refuse_if_wide

F = TypeVar("F", bound=Callable[..., Any])

SUBSTITUTES: dict[str, Callable[..., Any]] = {}
"""What is called in place of a library's function when an argument is traced. The modules of `library` fill it."""
ALWAYS: set[str] = set()
"""Those among them that are called for any arguments."""
KINDS: dict[type, type] = {
    **{kind: kind for kind in (float, int, bool, np.float64, np.bool_)},
    **{np.dtype(code).type: np.int64 for code in "bhilqBHILQ"},
}
"""The type as which each real type is traced. Python's and NumPy's differ, as in `1 / 0` and `True + True`."""
BOOLS, INTS = (bool, np.bool_), (int, np.int64)
HIDDEN_TEXT = "\ufffc"


class NeedsNumber(Untraceable):
    """Code that the tracer cannot see into has asked for a traced number's value."""


def substitute(*names: str, always: bool = False) -> Callable[[F], F]:
    def register(function: F) -> F:
        SUBSTITUTES.update(dict.fromkeys(names, function))
        ALWAYS.update(names if always else ())
        return function

    return register


_Dynamic: Any = object
"""As a base, it tells a type checker that operators and attributes are added below."""


class Symbolic(_Dynamic):
    """Python's operators and NumPy's functions on any subclass go to `SUBSTITUTES`."""

    __slots__ = ()
    stands_for: Any = object
    __pandas_priority__ = __array_priority__ = 10_000

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **keywords: Any) -> Any:
        return SUBSTITUTES["ufunc"](ufunc, method, *args, **keywords)

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        return SUBSTITUTES["call"](function, args, keywords)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return SUBSTITUTES["attribute"](self, name)

    def __getitem__(self, key: Any) -> Any:
        return SUBSTITUTES["getitem"](self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        SUBSTITUTES["setitem"](self, key, value)

    def __bool__(self) -> bool:
        return bool(decided(SUBSTITUTES["truth"](self)))

    def __float__(self) -> float:
        raise NeedsNumber("hands a value that depends on the variables to code that needs a plain number")

    def __format__(self, spec: str = "") -> str:
        return HIDDEN_TEXT

    def __deepcopy__(self, memo: Any = None) -> Any:
        return self

    __repr__, __copy__, __complex__ = __format__, __deepcopy__, __float__  # type: ignore[assignment]


def _add_operators() -> None:
    def forward(name: str) -> Callable[..., Any]:
        return lambda *operands: SUBSTITUTES[name](*operands)

    def reflected(name: str) -> Callable[..., Any]:
        return lambda self, other: SUBSTITUTES[name](other, self)

    for word in "add sub mul truediv floordiv mod pow matmul and or xor lt le gt ge eq ne neg pos abs invert".split():
        function = getattr(operator, f"__{word}__")
        setattr(Symbolic, f"__{word}__", forward(f"operator.{function.__name__}"))
        if hasattr(operator, f"i{word}"):
            setattr(Symbolic, f"__r{word}__", reflected(f"operator.{function.__name__}"))


_add_operators()


class Number(Symbolic):
    __slots__ = ("kind", "raw")

    def __init__(self, raw: Raw, kind: type = np.float64) -> None:
        self.raw, self.kind = raw, kind

    def __index__(self) -> int:
        if self.kind not in INTS + BOOLS:
            raise TypeError("a float cannot be interpreted as an integer")
        return int(decided(self.raw))

    def __int__(self) -> int:
        return self.__index__() if self.kind in INTS + BOOLS else int(self.__float__())

    def __hash__(self) -> int:
        return hash(self.__int__())

    def __iter__(self) -> Iterator[Any]:
        raise TypeError("a number is not iterable")


class Array(Symbolic):
    """`labels` are a Series' `(index,)` or a DataFrame's `(index, columns)`."""

    __slots__ = ("kind", "labels", "raw")

    def __init__(self, raw: Raw, kind: type = np.float64, labels: tuple[Any, ...] = ()) -> None:
        self.raw, self.kind, self.labels = raw, kind, labels

    def __len__(self) -> int:
        return len(self.raw)

    def __iter__(self) -> Iterator[Any]:
        if len(self.labels) == 2:
            return iter(self.labels[1])
        kind = type(self.kind(0).item()) if self.labels else self.kind
        return (wrapped(self.raw[k], kind) for k in range(len(self.raw)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """As objects, for a list of arrays that NumPy itself stacks."""
        if dtype is not None and dtype != np.dtype(object):
            self.__float__()
        objects = np.empty(self.raw.size, object)
        for k, raw in enumerate(self.raw.ravel().tolist()):
            objects[k] = wrapped(raw, self.kind)
        return objects.reshape(self.raw.shape)

    def __deepcopy__(self, memo: Any = None) -> Any:
        return Array(self.raw.copy(), self.kind, self.labels)

    __copy__ = __deepcopy__


class Selection(Symbolic):
    """Those rows of `values` that each point's own mask would `keep`. A Python list, unless `is_array`."""

    __slots__ = ("is_array", "keep", "repeats_last", "values")

    def __init__(self, values: Array, keep: Raw, is_array: bool = True, repeats_last: bool = False) -> None:
        self.values, self.keep, self.is_array = values, keep, is_array
        self.repeats_last = repeats_last
        """Whether the first rows are kept, and the others are copies of the last of those."""

    def fixed(self) -> Array:
        values, kept = self.values, decided(self.keep) != 0.0
        return Array(values.raw[kept], values.kind, values.labels and (values.labels[0][kept], *values.labels[1:]))

    def __len__(self) -> int:
        return len(self.fixed())

    def __iter__(self) -> Iterator[Any]:
        return iter(self.fixed())


class Complex(Symbolic):
    """The parts are numbers or arrays of one shape, traced or not."""

    __slots__ = ("imag", "real")

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = real, imag

    def __len__(self) -> int:
        return len(self.real)

    def __iter__(self) -> Iterator[Any]:
        return map(Complex, self.real, self.imag)

    def __deepcopy__(self, memo: Any = None) -> Any:
        return Complex(copy.copy(self.real), copy.copy(self.imag))

    __copy__ = __deepcopy__


class Either(Symbolic):
    """One of several objects that have no common form, such as two texts: `options[code]`.

    Code that loads one is traced once for each option.
    """

    __slots__ = ("code", "options")

    def __init__(self, code: Raw, options: dict[float, Any]) -> None:
        self.code, self.options = code, options

    def fixed(self) -> Any:
        return self.options[decided(self.code)]


class Lazy(Symbolic):
    """An array that costs so much that it is traced only if it is used. `item` may know a cheaper way to a part."""

    def __init__(self, make: Callable[[], Any], item: Callable[[Any], Any] = lambda key: None) -> None:
        self.value, self.cheap_item = functools.cache(make), item

    def item(self, key: Any) -> Any:
        part = self.cheap_item(key)
        return self.value()[key] if part is None else part

    stands_for = np.ndarray

    def __len__(self) -> int:
        return len(self.value())

    def __iter__(self) -> Iterator[Any]:
        return iter(self.value())


class Columns(Symbolic):
    """A DataFrame that holds more than numbers, and the traced Series that have been put into it."""

    def __init__(self, frame: Any) -> None:
        self.frame, self.added = frame, dict[Any, Array]()

    def item(self, name: Any) -> Any:
        if type(name) is not str:
            raise Untraceable("takes more than a column from a DataFrame that holds both texts and traced values")
        return self.added[name] if name in self.added else self.frame[name]

    def __len__(self) -> int:
        return len(self.frame)


def wrapped(raw: Raw, kind: type = np.float64, labels: tuple[Any, ...] = ()) -> Any:
    """The value for a raw one. A constant number comes back as a plain number."""
    if type(raw) is np.ndarray and raw.ndim:
        return Array(raw, kind, labels)
    raw = float(raw)
    return Number(raw, kind) if raw != raw and is_reference(raw) else kind(raw)


def is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, (pandas.Series, pandas.DataFrame))


def base_of(array: Any) -> Any:
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array


def current(value: Any) -> Any:
    """The stand-in for an array or a DataFrame into which traced values have been written, or else `value`."""
    if not (shadows := active().shadows):
        return value
    if type(value) is not np.ndarray:
        return shadows[id(value)][1] if id(value) in shadows else value
    if id(base := base_of(value)) not in shadows:
        return value
    shadow = shadows[id(base)][1]
    if base is value:
        return shadow
    if value.dtype != base.dtype or type(shadow) is Complex:
        raise Untraceable("has a view of a complex array, or of an array as another type")
    offset = value.__array_interface__["data"][0] - base.__array_interface__["data"][0]
    strides = [8 * stride // base.itemsize for stride in value.strides]
    memory = shadow.raw.ravel("K")
    return Array(np.ndarray(value.shape, float, memory, 8 * offset // base.itemsize, strides), shadow.kind)


def kind_of(dtype: Any) -> type:
    if dtype.type not in KINDS:
        raise Untraceable(f"computes with numbers of type {dtype}")
    return KINDS[dtype.type]


@functools.cache
def common_kind(*kinds: type) -> type:
    return kind_of(np.result_type(*kinds))


def lifted(value: Any) -> Any:
    """Whatever NumPy would take for an array, as a `Number`, an `Array`, a `Selection` or a `Complex`."""
    kind = type(value)
    if kind in KINDS:
        return Number(float(value), KINDS[kind])
    if isinstance(value, Symbolic):
        if kind is Either or isinstance(value, Lazy):
            return lifted(value.fixed() if kind is Either else value.value())
        if kind not in (Number, Array, Selection, Complex):
            raise Untraceable(f"uses a traced {kind.__name__} as an array")
        return value
    if (shadow := current(value)) is not value:
        return shadow
    if kind is list or kind is tuple:
        return _stacked(value)
    if isinstance(value, np.poly1d) or (isinstance(value, np.ndarray) and kind is not np.ndarray):
        raise Untraceable(f"mixes the variables with a {kind.__name__}")
    array, labels = np.asarray(value), tuple(value.axes) if is_pandas(value) else ()
    if array.dtype.kind == "c":
        return Complex(array.real[()], array.imag[()])
    if array.dtype == object and array.ndim:
        inner = _stacked(array.tolist())
        return Array(inner.raw, inner.kind, labels) if labels else inner
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{kind.__name__} is not a number")
    # A narrower float is exact as float64, to which NumPy promotes it beside one. `elementwise` refuses other mixes.
    raw, kind = np.asarray(array, float).view(), KINDS.get(array.dtype.type, array.dtype.type)
    raw.flags.writeable = False  # it may be the user's memory
    return Array(raw, kind, labels) if array.ndim else Number(float(raw), kind)


def _stacked(items: Any) -> Any:
    if id(items) in active().partial and (selection := SUBSTITUTES["selection"](items)) is not None:
        return selection
    try:
        raws = [item.raw if type(item) is Number else KINDS[type(item)] and item for item in items]
        kinds = {item.kind if type(item) is Number else KINDS[type(item)] for item in items}
    except KeyError:
        parts = [lifted(item) for item in items]
        if any(type(part) is Complex for part in parts):
            return Complex(*(_stacked([getattr(part, name) for part in parts]) for name in ("real", "imag")))
        parts = [real(part) for part in parts]
        raws, kinds = [part.raw for part in parts], {part.kind for part in parts}
    return Array(np.array(raws, float), common_kind(*kinds) if kinds else np.float64)


def real(value: Any) -> Any:
    """`value` as a `Number` or an `Array`."""
    value = lifted(value)
    if type(value) is Complex:
        raise Untraceable("uses complex numbers in a way that is not supported")
    return value.fixed() if type(value) is Selection else value


def raw_of(value: Any) -> Any:
    """Always an array."""
    return np.asarray(real(value).raw)


def as_array(value: Any) -> Array:
    """Even a single number, and without labels."""
    value = real(value)
    refuse_if_wide(np.size(value.raw) // 4)
    return Array(np.asarray(value.raw), common_kind(value.kind))


def plain(value: Any) -> Any:
    """`value` without traced parts, for code that must know it. This costs a guard unless they are constants."""
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    if type(value) is str and HIDDEN_TEXT in value:
        raise Untraceable("uses a text that it has made from the variables")
    if not isinstance(value := current(value), Symbolic):
        return value
    if type(value) is Either:
        return plain(value.fixed())
    if type(value) not in (Number, Array, Selection):
        value.__float__()
    value = real(value)
    if value.kind not in INTS + BOOLS and not is_constant(value.raw):
        value.__float__()
    raw = decided(value.raw)
    return raw.astype(value.kind) if type(value) is Array else value.kind(raw)


def has_traced(value: Any) -> bool:
    kind = type(value)
    if kind in KINDS or kind is str:
        return False
    if kind is tuple or kind is list:
        return id(value) in active().partial or any(map(has_traced, value))
    if kind is dict:
        return any(map(has_traced, value.values()))
    if kind is np.ndarray and value.dtype == object:
        return any(map(has_traced, value.flat))
    return isinstance(current(value), Symbolic)


def asarray_of(value: Any) -> Any:
    """A NumPy array or scalar of floats where `value` is constant, so that NumPy does the work; else traced."""
    value = as_array(value)
    return value.raw[()] if is_constant(value.raw) else wrapped(value.raw)

"""What each instruction does, and the loop that runs a function's."""

import functools
import inspect
from collections.abc import Callable
from types import CellType, CodeType, FunctionType
from typing import Any

import numpy as np

from ..changes import MISSING, Generated, append, assign, before_change, note_birth, put, read, settle
from ..context import active, decided, negated
from ..library.builtins import condition_of, contains
from ..refusals import MeetsException, OverBudget, Untraceable
from ..values import HIDDEN_TEXT, KINDS, SUBSTITUTES, Either, Number, has_traced, plain, wrapped
from . import objects
from .decoding import NULL, decoded
from .frame import ENDED, CallFrame

Stack = list[Any]
HANDLERS: dict[str, Callable[[CallFrame, Stack, Any], Any]] = {}
"""Each gives None to go on, or the number of the next instruction, or `ENDED`."""
_LOAD, _CONSTANT, _BINARY, _STORE = "load", "constant", "binary", "store"
_CALL_STEPS = 40


def handler(function: Callable[[CallFrame, Stack, Any], Any]) -> None:
    HANDLERS[function.__name__.strip("_")] = function


def _push(f: CallFrame, value: Any) -> int | None:
    f.stack.append(value)
    return f.fork() if type(value) is Either else None


def _take(stack: Stack, count: int) -> Stack:
    values = stack[len(stack) - count :]
    del stack[len(stack) - count :]
    return values


HANDLERS.update({
    "get_iter": lambda f, stack, _: stack.append(objects.loop_over(stack.pop())),
    "copy": lambda f, stack, depth: stack.append(stack[-depth]),
    "label": lambda f, stack, here: f.go_to(here) if f.waiting else None,
    "jump": lambda f, stack, target: f.go_to(target),
    "enter": lambda f, stack, end: f.enter(end),
    "repeat": lambda f, stack, top: f.repeat(top),
    "apply": lambda f, stack, function: stack.append(objects.call(function, stack.pop())),
    "unary": lambda f, stack, function: _push(f, objects.unary(function, stack.pop())),
    "load_attr": lambda f, stack, name: _push(f, objects.attribute(stack.pop(), name)),
    "store_attr": lambda f, stack, name: objects.set_attribute(stack.pop(), name, stack.pop()),
    "store_global": lambda f, stack, name: assign(f.function.__globals__, name, stack.pop()),
    "store_deref": lambda f, stack, name: assign(f.names[name], "cell_contents", stack.pop()),
    "store_subscr": lambda f, stack, _: objects.set_item(stack.pop(-2), stack.pop(), stack.pop()),
    "build_tuple": lambda f, stack, count: stack.append(tuple(_take(stack, count))),
    "build_list": lambda f, stack, count: stack.append(note_birth(_take(stack, count))),
    "build_set": lambda f, stack, count: stack.append(note_birth(set(_take(stack, count)))),
    "build_slice": lambda f, stack, count: stack.append(slice(*_take(stack, count))),
    "build_string": lambda f, stack, count: stack.append("".join(_take(stack, count))),
    "list_append": lambda f, stack, depth: append(stack[-depth - 1], stack.pop()),
    "map_add": lambda f, stack, depth: put(stack[-depth - 2], plain(stack.pop(-2)), stack.pop()),
    "is_op": lambda f, stack, is_not: stack.append(_is(stack.pop(), stack.pop(), is_not)),
    "import_from": lambda f, stack, name: stack.append(getattr(stack[-1], name)),
    "make_function": lambda f, stack, _: stack.append(_function(f, stack.pop())),
})  # fmt: skip


def _is(a: Any, b: Any, is_not: int) -> Any:
    number, other = (a, b) if type(a) is Number else (b, a)
    if type(number) is Number and number.kind is bool and type(other) is bool:
        return number == (other != bool(is_not))
    return (a is b) != bool(is_not)


def _function(f: CallFrame, code: CodeType, cells: Any = None) -> FunctionType:
    return FunctionType(code, f.function.__globals__, closure=cells or tuple(CellType() for _ in code.co_freevars))


@handler
def function_part(f: CallFrame, stack: Stack, part: str) -> None:
    value, function = _take(stack, 2)
    if part == "closure":
        old, function = function, _function(f, function.__code__, value)
        function.__defaults__, function.__kwdefaults__ = old.__defaults__, old.__kwdefaults__
    elif part != "annotations":
        setattr(function, part, value)
    stack.append(function)


@handler
def pop(f: CallFrame, stack: Stack, _: None) -> int | None:
    del stack[-1]
    return f.go_to(f.pc) if f.has_forked else None


@handler
def swap(f: CallFrame, stack: Stack, depth: int) -> None:
    stack[-1], stack[-depth] = stack[-depth], stack[-1]


@handler
def load_fast_and_clear(f: CallFrame, stack: Stack, name: str) -> None:
    stack.append(f.names[name])
    f.names[name] = MISSING


@handler
def load_global(f: CallFrame, stack: Stack, name: str) -> int | None:
    value = f.function.__globals__.get(name, MISSING)
    if value is MISSING and (value := f.function.__builtins__.get(name, MISSING)) is MISSING:  # type: ignore[attr-defined]
        raise NameError(f"name {name!r} is not defined")
    return _push(f, value)


@handler
def make_cell(f: CallFrame, stack: Stack, name: str) -> None:
    f.names[name] = note_birth(CellType() if f.names[name] is MISSING else CellType(f.names[name]))


@handler
def load_deref(f: CallFrame, stack: Stack, name: str) -> int | None:
    if (value := read(f.names[name], "cell_contents")) is MISSING:
        raise NameError(f"the variable {name!r} has no value")
    return _push(f, value)


@handler
def getitem(f: CallFrame, stack: Stack, _: None) -> int | None:
    key, container, trace = stack.pop(), stack.pop(), f.trace
    kind = type(container)
    is_plain = kind is tuple or (kind is list and not trace.partial) or (kind is np.ndarray and not trace.shadows)
    return _push(f, container[key] if is_plain and type(key) is int else objects.item(container, key))


@handler
def delete_subscr(f: CallFrame, stack: Stack, _: None) -> None:
    container, key = _take(stack, 2)
    before_change(container)
    del container[key]


@handler
def build_map(f: CallFrame, stack: Stack, count: int) -> None:
    items = _take(stack, 2 * count)
    stack.append(note_birth(dict(zip(plain(items[::2]), items[1::2], strict=True))))


@handler
def build_const_key_map(f: CallFrame, stack: Stack, count: int) -> None:
    stack.append(note_birth(dict(zip(stack.pop(), _take(stack, count), strict=True))))


@handler
def add_to(f: CallFrame, stack: Stack, how: tuple[int, str]) -> None:
    value = stack.pop()
    objects.call(getattr(stack[-how[0]], how[1]), value)


@handler
def unpack_sequence(f: CallFrame, stack: Stack, count: int) -> None:
    items = stack.pop()
    items = items if type(items) is tuple else list(objects.iterated(items))
    if len(items) != count:
        raise ValueError(f"expected {count} values to unpack, got {len(items)}")
    stack += items[::-1]


@handler
def unpack_ex(f: CallFrame, stack: Stack, counts: int) -> None:
    items, before = list(objects.iterated(stack.pop())), counts & 255
    if (after := len(items) - (counts >> 8)) < before:
        raise ValueError("not enough values to unpack")
    stack += [*items[:before], note_birth(items[before:after]), *items[after:]][::-1]


@handler
def format_(f: CallFrame, stack: Stack, how: tuple[bool, Any]) -> None:
    spec, value = stack.pop() if how[0] else "", stack.pop()
    stack.append(HIDDEN_TEXT if has_traced(value) else format(how[1](value) if how[1] else value, spec))


@handler
def contains_op(f: CallFrame, stack: Stack, is_not: int) -> None:
    stack.append(contains(stack.pop(), stack.pop()))
    if is_not:
        HANDLERS["unary_not"](f, stack, None)


def _condition(value: Any) -> Any:
    method = objects.users_method(value, "__bool__") or objects.users_method(value, "__len__")
    return condition_of(objects.call(method, value) if method else value)


@handler
def unary_not(f: CallFrame, stack: Stack, _: None) -> None:
    condition = _condition(stack.pop())
    stack.append(not condition if condition == condition else wrapped(negated(condition), bool))


@handler
def jump_if(f: CallFrame, stack: Stack, how: tuple[bool, int]) -> int | None:
    condition = stack.pop()
    if type(condition) is not bool and (condition := _condition(condition)) != condition:
        return f.branch(condition, *how)  # type: ignore[func-returns-value, no-any-return]
    return f.go_to(how[1]) if condition == how[0] else None


@handler
def for_iter(f: CallFrame, stack: Stack, places: tuple[int, int | None]) -> int | None:
    """`places` are those after the loop, and of its `repeat` if it has one."""
    loop, condition = stack[-1], 1.0
    if type(loop) is objects.ConditionalLoop:
        condition, value = next(loop.turns, (1.0, MISSING))
    else:
        value = next(loop, MISSING)
    if value is MISSING:
        stack.pop()
        return f.go_to(places[0])
    if condition != 1.0 and loop.is_range:
        f.branch(condition, False, places[0], dropping=1)
    elif condition != 1.0 and places[1] is not None:
        f.branch(condition, False, places[1])
    elif condition != 1.0 and not decided(condition):
        return f.pc - 1
    stack.append(value)
    return None


@handler
def call(f: CallFrame, stack: Stack, how: tuple[int, int, Any]) -> int | None:
    slots, count, names = how
    names = stack.pop() if names is None else names
    function, *args = [value for value in _take(stack, slots + count) if value is not NULL]
    keywords = dict(zip(names, _take(args, len(names)), strict=True)) if names else {}
    if function is super and not args:
        first = f.names[f.function.__code__.co_varnames[0]]
        args = [f.names["__class__"].cell_contents, first.cell_contents if type(first) is CellType else first]
    return _push(f, SUBSTITUTES["call"](function, args, keywords))


@handler
def call_unpacked(f: CallFrame, stack: Stack, slots: int) -> int | None:
    *functions, args, keywords = _take(stack, slots + 2)
    function = functions[0] if functions[0] is not NULL else functions[1]
    settle(keywords)
    return _push(
        f, SUBSTITUTES["call"](function, list(objects.iterated(args)), {} if keywords is NULL else {**keywords})
    )


@handler
def import_name(f: CallFrame, stack: Stack, name: str) -> None:
    level, wanted = _take(stack, 2)
    stack.append(__import__(name, f.function.__globals__, None, wanted, level))


@handler
def yield_value(f: CallFrame, stack: Stack, _: Any) -> int | None:
    """While other paths are under way it goes on, so that they can join."""
    assert f.generated is not None
    append(f.generated.items, stack.pop())
    stack.append(None)
    return None if f.waiting or f.generated.runs_out or f.result is not MISSING else ENDED


@handler
def return_value(f: CallFrame, stack: Stack, _: None) -> int:
    f.finish(stack.pop())
    return ENDED


@handler
def raise_varargs(f: CallFrame, stack: Stack, count: int) -> None:
    raise MeetsException("raises an exception")


@handler
def refuse(f: CallFrame, stack: Stack, name: str) -> None:
    raise Untraceable(f"uses a statement that cannot be traced ({name.lower().replace('_', ' ')})")


@functools.lru_cache(maxsize=4096)
def _prepared(code: CodeType, file: str) -> tuple[list[tuple[Any, Any]], list[int]]:
    steps, lines = decoded(code, file)
    common = {name: name for name in (_LOAD, _CONSTANT, _BINARY, _STORE)}
    prepared = [(common.get(name) or HANDLERS[name], value) for name, value in steps]
    for k, (name, value) in enumerate(steps):
        if name == _BINARY:
            written, function = value
            on_numbers = SUBSTITUTES.get(f"operator.{function.__name__}", function)
            prepared[k] = _BINARY, (function, on_numbers, None if written is function else written)
    return prepared, lines


def _follow(f: CallFrame, steps: list[tuple[Any, Any]]) -> None:
    """Run one path until it waits or is over. The commonest instructions are written out, for speed."""
    stack, names, pc = f.stack, f.names, f.pc
    try:
        while pc >= 0:
            action, value = steps[pc]
            pc += 1
            if action is _LOAD:
                stack.append(loaded := names[value])
                if type(loaded) is Either:
                    f.pc = pc
                    pc = f.fork(value)
                elif loaded is MISSING:
                    raise UnboundLocalError(f"the variable {value!r} has no value")
            elif action is _BINARY:
                b, a = stack.pop(), stack[-1]
                one, other = type(a), type(b)
                if one in KINDS and other in KINDS:
                    stack[-1] = value[0](a, b)
                elif (one is Number or one in KINDS) and (other is Number or other in KINDS):
                    stack[-1] = value[1](a, b)
                else:
                    f.pc = pc
                    stack[-1] = objects.binary(value[0], a, b, value[2])
                a = b = None
            elif action is _CONSTANT:
                stack.append(value)
            elif action is _STORE:
                names[value] = stack.pop()
                pc = f.go_to(pc) if f.has_forked else pc
            else:
                f.pc = pc
                if (following := action(f, stack, value)) is not None:
                    pc = following
    except BaseException:
        f.pc = pc
        raise


def _bound(function: FunctionType, args: Any, keywords: dict[str, Any]) -> dict[str, Any]:
    code, defaults = function.__code__, function.__defaults__ or ()
    names = dict.fromkeys(code.co_varnames + code.co_cellvars, MISSING)
    names.update(zip(code.co_freevars, function.__closure__ or (), strict=True))
    count, n_named = code.co_argcount, code.co_argcount + code.co_kwonlyargcount
    given, spare = dict(zip(code.co_varnames[:count], args, strict=False)), dict[str, Any]()
    for name, value in keywords.items():
        is_named = name in code.co_varnames[code.co_posonlyargcount : n_named] and name not in given
        (given if is_named else spare)[name] = value
    if len(given) < n_named:
        with_defaults = zip(code.co_varnames[count - len(defaults) : count], defaults, strict=True)
        given = dict(with_defaults) | (function.__kwdefaults__ or {}) | given
    rest = [(inspect.CO_VARARGS, tuple(args[count:])), (inspect.CO_VARKEYWORDS, spare)]
    if len(given) < n_named or any(values and not code.co_flags & flag for flag, values in rest):
        raise TypeError(f"{code.co_name}() does not fit its arguments")
    extras = [values for flag, values in rest if code.co_flags & flag]
    return names | given | dict(zip(code.co_varnames[n_named:], extras, strict=False))


def run(function: FunctionType, args: Any, keywords: dict[str, Any], is_outermost: bool = False) -> Any:
    """Call a function for the points that are here."""
    trace, code = active(), function.__code__
    steps, lines = _prepared(code, code.co_filename)
    f = CallFrame(function, _bound(function, args, keywords), lines, is_outermost)
    trace.n_steps += _CALL_STEPS + len(steps)
    trace.namespaces[id(function.__globals__)] = function.__globals__
    if code.co_flags & inspect.CO_GENERATOR:
        return Generated(functools.partial(_advance, f, steps))
    _run_paths(f, steps)
    return f.result


def _advance(f: CallFrame, steps: list[tuple[Any, Any]], generated: Generated) -> bool:
    if f.result is MISSING:
        f.generated = generated
        _run_paths(f, steps)
        f.generated = None
    return f.result is MISSING


def _run_paths(f: CallFrame, steps: list[tuple[Any, Any]]) -> None:
    """A path that fails is dropped, unless all do."""
    trace = f.trace
    path, outer_line, trace.line = trace.path, trace.line, f.line
    try:
        while True:
            try:
                _follow(f, steps)
            except (Untraceable, Exception) as error:
                reason = _as_refusal(error)
                reason.line = reason.line or f.line()
                if isinstance(reason, OverBudget) or (not f.waiting and f.result is MISSING):
                    raise reason from None
                f.drop(reason)
            if not f.resume():
                return
    finally:
        trace.path, trace.line = path.widened(), outer_line


def _as_refusal(error: BaseException) -> Untraceable:
    if isinstance(error, Untraceable):
        return error
    if isinstance(error, (RecursionError, MemoryError)):
        return OverBudget("calls itself too deeply" if isinstance(error, RecursionError) else "needs too much memory")
    text = str(error).strip().partition("\n")[0][:120].replace(HIDDEN_TEXT, "...")
    return MeetsException(f"meets {type(error).__name__}: {text}")

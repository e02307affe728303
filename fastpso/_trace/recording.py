"""One traced call, from the variables to a program for its outputs."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._setup.naming import Items, Kind
from . import library, solvers
from .changes import WHOLE, Change, Original, assign, read, remember, undo_all, writable
from .context import Trace, negated, note, tracing
from .library.indexing import chosen
from .merging import merged
from .python.calls import call
from .refusals import SourceLine, TooWide, Untraceable
from .replay.interpreter import TapeProgram
from .replay.operations import DRIFT, Op
from .tape import Floats, Tape
from .values import KINDS, Array, Either, Lazy, Number, Selection, Symbolic, current, has_traced, is_pandas, real

__all__ = ["library", "solvers"]
_REPLAY_NANOSECONDS, _STEP_NANOSECONDS = 0.5, 20.0
"""For one instruction and point in a small batch, and for one of Python's. An estimate is the same in every run."""


class Callee(NamedTuple):
    """How the user's function is called."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    layout: str
    kinds: dict[str, Kind] | None
    """For named variables."""


class Form(NamedTuple):
    """The outputs, in the order of a program's. Those of a tuple or a dict that are no single number have none.

    After them comes one NaN, for a column of the run that has no output.
    """

    container: Any
    """The type of what is returned, or None for a number or an array."""
    keys: tuple[Any, ...]
    sizes: tuple[int, ...]
    kinds: tuple[type, ...]


@dataclasses.dataclass
class Recording:
    program: TapeProgram
    form: Form
    reasons: list[Untraceable]
    silenced: list[SourceLine | None]
    changes: list[tuple[Original, Change]]
    slack: float
    cost: int
    """A count that grows as the time to trace does."""
    has_choices: bool
    """Whether a trace at other samples may come out differently."""


def _variable(raws: Floats, kind: Kind, layout: str) -> Any:
    if isinstance(kind, Items):
        if layout != "point":
            raise Untraceable("takes orders in batches")
        return tuple(chosen(raw, kind.objects) for raw in raws.tolist())
    value = Number(float(raws[0]), kind) if isinstance(kind, type) else chosen(float(raws[0]), kind)
    return value if layout == "point" else Array(np.array([real(value).raw]), np.dtype(real(value).kind).type)


def _arguments(callee: Callee, inputs: Floats) -> tuple[tuple[Any, ...], dict[str, Any]]:
    if callee.kinds is None:
        shape = {"point": (-1,), "rows": (1, -1), "columns": (-1, 1)}[callee.layout]
        return (Array(inputs.reshape(shape)), *callee.args), {}
    ends = np.cumsum([kind.size if isinstance(kind, Items) else 1 for kind in callee.kinds.values()])
    columns = zip(callee.kinds.items(), np.split(inputs, ends[:-1]), strict=True)
    return callee.args, {name: _variable(raws, kind, callee.layout) for (name, kind), raws in columns}


def _holds_numbers(objects: Any) -> bool:
    return objects.dtype == object and all(type(item) is Number or type(item) in KINDS for item in objects.flat)


def is_numeric(value: Any) -> bool:
    is_array = isinstance(value, (np.ndarray, np.generic)) and (value.dtype.kind in "biuf" or _holds_numbers(value))
    return isinstance(value, (Number, Array, Selection, Lazy)) or type(value) in KINDS or is_array or is_pandas(value)


def _one_form(result: Either, trace: Trace) -> Any:
    """Of results with no common form, the one that most samples give. The other points leave the tape."""
    codes, _ = trace.tape.at_samples(result.code)
    code = max(result.options, key=lambda code: np.count_nonzero(codes == code))
    value, is_served = result.options[code], note(Op.EQUAL, result.code, code)
    for other, option in result.options.items():  # such as an array of one number, and a number
        if other != code and all(is_numeric(x) and np.size(real(x).raw) == 1 for x in (value, option)):
            is_it = note(Op.EQUAL, result.code, other)
            value = merged(is_it, *(Number(np.asarray(real(x).raw).item()) for x in (option, value)))
            is_served = note(Op.LARGER, is_served, is_it)
    note(Op.FAIL, negated(is_served), 1.0)
    return value


def _outputs(result: Any, trace: Trace) -> tuple[Form, Floats]:
    result = _one_form(result, trace) if type(result) is Either else current(result)
    if isinstance(result, (Mapping, tuple, list)):
        keys = tuple(result if isinstance(result, Mapping) else getattr(result, "_fields", range(len(result))))
        items = list(result.values()) if isinstance(result, Mapping) else list(result)
        container = dict if isinstance(result, Mapping) else type(result)
        if id(result) in trace.partial:
            raise Untraceable("returns a list or a dict whose length depends on the point")
    elif is_numeric(result):
        keys, items, container = (0,), [result], None
    else:
        raise Untraceable(f"returns {'a complex number' if isinstance(result, Symbolic) else type(result).__name__}")
    items = [
        _one_form(item, trace) if type(item) is Either and is_numeric(next(iter(item.options.values()))) else item
        for item in items
    ]
    values = [real(item) if is_numeric(current(item)) else Array(np.empty(0)) for item in items]
    if container is not None and container is not dict and not hasattr(result, "_fields"):
        values = [
            real(item) if type(item) in (list, tuple) and has_traced(item) else value
            for item, value in zip(items, values, strict=True)
        ]
    raws = [np.ravel(value.raw) for value in values]
    form = Form(container, keys, tuple(map(len, raws)), tuple(value.kind for value in values))
    return form, np.concatenate([*raws, [np.nan]])


def _unsettle(changes: list[tuple[Original, Change]], trace: Trace) -> bool:
    """Let each number that calls overwrite start from the `DRIFT`. False if there is none."""
    drift, start = Number(note(Op.LOAD, float(DRIFT))), len(trace.tape)

    def drifted(value: Any) -> Any:
        is_number = type(value) in KINDS or type(value) is Array
        kind = KINDS.get(type(value), getattr(value, "kind", None))
        return (
            type(real(value))(real(np.where(drift == 0, value, drift + 0 * np.isnan(value))).raw, kind)
            if is_number
            else value
        )

    for (target, key, _, _), change in changes:
        if key is not WHOLE:
            value = read(target, key)
            assign(
                target,
                key,
                drifted(real(value)) if type(value) is np.ndarray and value.dtype == float else drifted(value),
            )
        elif isinstance(target, np.ndarray) and target.dtype.type in KINDS:
            shadow = writable(target)
            shadow.raw[change.places] = drifted(Array(shadow.raw[change.places])).raw
        elif isinstance(target, (list, dict)):
            remember(target)
            trace.growing.add(id(target))
            for place in change.places:
                target[place] = drifted(target[place])
    return len(trace.tape) > start or bool(trace.growing)


def record(callee: Callee, samples: Floats, unsettled: list[tuple[Original, Change]] | None = None) -> Recording | None:
    """Trace a call that serves the first of the `samples`. The user's objects are left as they were.

    With `unsettled` changes it is a trace in which those start from the `DRIFT`, or None if none of them can.
    """
    with tracing(Trace(Tape(samples))) as trace, np.errstate(all="ignore"):
        try:
            if unsettled is not None and not _unsettle(unsettled, trace):
                return None
            args, keywords = _arguments(callee, trace.tape.inputs())
            result = call(callee.fun, args, keywords, is_outermost=True)
            trace.path, trace.done = trace.root, 0.0
            form, outputs = _outputs(result, trace)
            while trace.at_end:
                trace.at_end.pop()()
        except Untraceable as refusal:
            refusal.namespaces, refusal.has_choices = list(trace.namespaces.values()), trace.tape.was_sampled
            raise
        finally:
            args = keywords = result = None  # type: ignore[assignment]
            trace.at_end.clear()
            changes = undo_all()
        trace.tape.refuse_if_long()
        cost = len(trace.tape) - trace.tape.n_from_arrays + trace.tape.n_from_arrays // 10 + trace.n_steps // 8
        has_choices, program = trace.tape.was_sampled, trace.tape.program(outputs)
        if (
            not trace.slack
            and len(program.code) // 4 * _REPLAY_NANOSECONDS
            > trace.numpy_nanoseconds + _STEP_NANOSECONDS * trace.n_steps
        ):
            raise TooWide("spends its time on whole arrays, on which NumPy is as fast")
        return Recording(program, form, trace.reasons, trace.silenced, changes, trace.slack, cost, has_choices)

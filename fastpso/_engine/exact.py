"""The engine's exact state, which only the same program can use."""

import functools
import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.refine import alternation
from .._core.simd import Struct, source_digest
from .._setup.allocation import Machine
from .._setup.goals import Goals

Arrays = dict[str, Any]

_NEVER_CHANGING = tuple(f"fastpso._core.{name}" for name in ("parts.", "swarm", "engine", "stopping", "goals"))
"""The steps of a plain swarm, whose seeded runs are promised to stay the same whatever happens to their source."""
_LONG = 2**15
_REBUILT = frozenset(
    f"State.{name}" for name in ("rules", "space", "constraints", "objective", "steps", "work", "order")
)


def fingerprint(machine: Machine) -> dict[str, Any]:
    steps = machine.program.steps
    files = {step.__code__.co_filename for step in steps if not step.__module__.startswith(_NEVER_CHANGING)}
    is_plain = not files or alternation.take_turns in steps
    return {"steps": [step.__name__ for step in steps], "code": "" if is_plain else _digest(frozenset(files))}


@functools.cache
def _digest(files: frozenset[str]) -> str:
    return hashlib.sha256("".join(sorted(map(source_digest, files))).encode()).hexdigest()[:24]


def _parts(name: str, part: Any) -> Iterator[tuple[str, Any]]:
    if name not in _REBUILT:
        yield name, part
        for field, inner in part.own_parts().items() if isinstance(part, Struct) else ():
            yield from _parts(f"{name}.{field}", inner)


def _fields(machine: Machine, goals: Goals) -> tuple[dict[str, tuple[Struct, str]], Arrays]:
    """Where each number is, and each array, by the names of its memory and its field."""
    state = machine.state
    parts = dict(
        item for memory in (state, *machine.memories.values()) for item in _parts(type(memory).__name__, memory)
    )
    records = {name: part for name, part in parts.items() if isinstance(part, Struct)}
    arrays = {name: part for name, part in parts.items() if name not in records and part.size}
    if goals.width and goals.keeps_outputs:
        arrays |= {"State.outputs": state.outputs, "State.best_outputs": state.best_outputs}
    return {f"{name}.{field}": (record, field) for name, record in records.items() for field in record.numbers}, arrays


def dump(machine: Machine, goals: Goals) -> dict[str, Any]:
    places, arrays = _fields(machine, goals)
    return {
        "fingerprint": fingerprint(machine),
        "rows": machine.setup.rows,
        "numbers": {name: getattr(*place) for name, place in places.items()},
        "arrays": {name: _filled(array) for name, array in arrays.items()},
    }


def _is_table(array: Any) -> bool:
    """Whether the array is long, and mostly fills from the start. The zeros at its end are then not written."""
    return array.ndim == 1 and len(array) >= _LONG


def _filled(array: Any) -> Any:
    return array[: np.flatnonzero(array.view(np.int64) != 0).max(initial=0) + 1] if _is_table(array) else array


def restore(machine: Machine, goals: Goals, layer: dict[str, Any]) -> bool:
    """False, with nothing changed, if the `layer` does not fit. A field newer than it stays as it starts."""
    if layer["fingerprint"] != fingerprint(machine):
        return False
    (places, arrays), saved = _fields(machine, goals), layer["arrays"]
    arrays = {name: array for name, array in arrays.items() if name in saved}
    parts = {name: array[: len(saved[name])] if _is_table(array) else array for name, array in arrays.items()}
    if any(part.shape != saved[name].shape for name, part in parts.items()):
        return False
    for name, part in parts.items():
        arrays[name][len(part) :], part[...] = 0, saved[name]
    for name in places.keys() & layer["numbers"].keys():
        setattr(*places[name], layer["numbers"][name])
    return True

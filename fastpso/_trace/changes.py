"""Changes to objects. On a branch they apply to its points alone, and all are undone when the trace ends."""

import collections
import dataclasses
import functools
import types
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .context import active, at_one_sample, decided, negated, note
from .merging import is_unshared, merged, refuse_if_aliased
from .paths import Path
from .refusals import SourceLine, Untraceable
from .replay.operations import Op
from .tape import Raw, refuse_if_wide
from .values import KINDS, Array, Complex, Number, Selection, base_of, current, has_traced, kind_of, lifted, substitute

MISSING: Any = object()
WHOLE: Any = object()
CONTAINERS = (list, dict, set, collections.deque, bytearray)


class Original(NamedTuple):
    """What `target` held under the attribute or global `key`, or a copy of the `WHOLE` of it."""

    target: Any
    key: Any
    value: Any
    line: SourceLine | None

    def read(self) -> Any:
        return self.target if self.key is WHOLE else read(self.target, self.key)


def read(target: Any, key: str) -> Any:
    """An attribute, a global in a dict, or the contents of a cell."""
    if type(target) is dict:
        return target.get(key, MISSING)
    if isinstance(target, type) or isinstance(getattr(type(target), key, None), functools.cached_property):
        return vars(target).get(key, MISSING)
    try:
        return object.__getattribute__(target, key)
    except (AttributeError, ValueError):
        return MISSING


def write(target: Any, key: str, value: Any) -> None:
    home = type if isinstance(target, type) else object
    if value is not MISSING:
        target.__setitem__(key, value) if type(target) is dict else home.__setattr__(target, key, value)
    elif read(target, key) is not MISSING:
        target.__delitem__(key) if type(target) is dict else home.__delattr__(target, key)


def note_birth(value: Any) -> Any:
    """An object made on a branch exists for that branch's points alone, so changes to it there need no mask."""
    trace = active()
    if trace.path is not trace.root:
        trace.births[id(value)] = value, trace.path
    return value


def applies_to_all(target: Any, path: Path | None = None) -> bool:
    trace = active()
    path = (path or trace.path).widened()
    return path is trace.root or (id(target) in trace.births and trace.births[id(target)][1].widened() is path)


def assign(target: Any, key: str, value: Any) -> None:
    trace, old = active(), read(target, key)
    trace.n_changes += 1
    if (id(target), key) not in trace.originals:
        is_inherited = hasattr(target, "__dict__") and key not in vars(target)
        is_inherited &= not isinstance(getattr(type(target), key, None), types.MemberDescriptorType)
        trace.originals[id(target), key] = Original(target, key, MISSING if is_inherited else old, trace.line())
    write(target, key, value if applies_to_all(target) else merged(trace.mask, value, old))


def remember(target: Any) -> None:
    trace = active()
    trace.n_changes += 1
    if trace.mergers:
        refuse_if_aliased(target)
    if (id(target), WHOLE) not in trace.originals:
        copy = list(target.items()) if isinstance(target, dict) else target.copy()
        trace.originals[id(target), WHOLE] = Original(target, WHOLE, copy, trace.line())


def before_change(target: Any) -> None:
    """For a change that has no masked form. On a branch, the points of the other branches leave the tape."""
    trace = active()
    target = base_of(target) if isinstance(target, np.ndarray) else target
    settle(target)
    if not applies_to_all(target):
        values, _ = trace.tape.at_samples(trace.live)
        if trace.is_in_solver or not values[0]:
            raise Untraceable(f"changes a {type(target).__name__} on a branch, in a way that the other branch does not")
        note(Op.FAIL, negated(trace.mask), negated(trace.done))
    remember(target)


def writable(array: Any) -> Any:
    """The stand-in into which traced values go. The user's array stays as it is."""
    trace = active()
    trace.n_changes += 1
    if type(array) is np.ndarray and current(array) is array:
        if not array.flags.writeable:
            raise ValueError("assignment destination is read-only")
        refuse_if_wide((base := base_of(array)).size // 4)
        if not base.flags.forc:
            raise Untraceable("writes into an array that lies scattered in memory")
        remember(base)
        if base.dtype == complex and base is array:
            trace.shadows[id(base)] = base, Complex(Array(base.real.copy()), Array(base.imag.copy()))
        else:
            trace.shadows[id(base)] = base, Array(base.astype(float, order="K"), kind_of(base.dtype))
    elif type(array) is not np.ndarray and not isinstance(current(array), Array):
        remember(array)
        value = lifted(array)
        trace.shadows[id(array)] = array, Array(value.raw.copy(), value.kind, value.labels)
    if trace.mergers:
        refuse_if_aliased(current(array))
    return current(array)


@dataclasses.dataclass
class Partial:
    """The items of a list or a dict that are there only on some path, by their place or key."""

    container: Any
    paths: dict[Any, Path] = dataclasses.field(default_factory=dict)
    sure_on: Path | None = None
    unsure: list[Any] = dataclasses.field(default_factory=list)
    """All but these are known to be there on the path `sure_on`."""

    def mark(self, key: Any, path: Path) -> None:
        if applies_to_all(self.container, path):
            self.paths.pop(key, None)
        else:
            self.paths[key] = path
            self.unsure.append(key)
        if not self.paths:
            del active().partial[id(self.container)]

    def in_doubt(self) -> list[Any]:
        path = active().path
        if self.sure_on is None or not path.lies_within(self.sure_on):
            self.unsure = list(self.paths)
        keys = dict.fromkeys(self.unsure)
        self.sure_on, self.unsure = path, [k for k in keys if k in self.paths and not path.lies_within(self.paths[k])]
        return self.unsure


def with_conditions(items: list[Any]) -> list[tuple[Raw, Any]]:
    """Each item, after the condition that it is there."""
    trace = active()
    partial = trace.partial.get(id(items))
    masks = {} if partial is None else {place: partial.paths[place].mask(trace.tape) for place in partial.in_doubt()}
    return [(masks.get(place, 1.0), item) for place, item in enumerate(items)]


class Generated:
    """A generator. `advance` runs it until it yields for all points or, if asked, to its end; False if it is over."""

    def __init__(self, advance: Callable[["Generated"], bool]) -> None:
        self.advance, self.items, self.runs_out = advance, list[Any](), False
        self._ahead: collections.deque[tuple[Raw, Any]] = collections.deque()
        self._n_changes = 0

    def rest(self) -> Any:
        """As a list, which may still have items in doubt."""
        if self._ahead:
            return list(self)
        self.items, self.runs_out = note_birth([]), True
        self.advance(self)
        return self.items

    def turns(self) -> Iterator[tuple[Raw, Any]]:
        """As `with_conditions`. To yield on a branch it must run ahead, and so must not see what the loop changes."""
        while True:
            if self._ahead and self._n_changes != active().n_changes:
                raise Untraceable("changes data while it loops over a generator that filters by a value")
            while not self._ahead:
                self.items = note_birth([])
                if not self.advance(self) and not self.items:
                    return
                self._ahead, self._n_changes = collections.deque(with_conditions(self.items)), active().n_changes
            yield self._ahead.popleft()

    def __iter__(self) -> "Generated":
        return self

    def __next__(self) -> Any:
        return next(item for condition, item in self.turns() if decided(condition))


def _partial(container: Any) -> Partial:
    return active().partial.setdefault(id(container), Partial(container))  # type: ignore[no-any-return]


def _are_disjoint(one: Path, other: Path) -> bool:
    if one.parts:
        return all(_are_disjoint(part, other) for part in one.parts)
    if other.parts and not one.lies_within(other):
        return all(_are_disjoint(one, part) for part in other.parts)
    path: Path | None = one
    while path is not None and path is not other:
        if path.sibling is not None and not path.is_dropped and other.lies_within(path.sibling):
            return True
        path = path.parent
    return False


def append(items: list[Any], value: Any) -> None:
    """What one branch appends shares its place with what the other has appended."""
    trace = active()
    remember(items)
    if applies_to_all(items):
        return items.append(value)
    partial, place = _partial(items), len(items)
    while place - 1 in partial.paths and _are_disjoint(trace.path, partial.paths[place - 1]):
        place -= 1
    if place == len(items):
        items.append(value)
        return partial.mark(place, trace.path)
    items[place] = merged(trace.mask, value, items[place])
    partial.mark(place, trace.path.joined(partial.paths[place], trace.tape))


def put(mapping: dict[Any, Any], key: Any, value: Any) -> None:
    trace = active()
    remember(mapping)
    owner = trace.partial[id(mapping)].paths.get(key) if id(mapping) in trace.partial else None
    if applies_to_all(mapping) or key not in mapping:
        mapping[key] = value
        if owner is not None or not applies_to_all(mapping):
            _partial(mapping).mark(key, trace.path)
        return
    mapping[key] = merged(trace.mask, value, mapping[key])
    if owner is not None and not trace.path.lies_within(owner):
        _partial(mapping).mark(key, trace.path.joined(owner, trace.tape))


def settle(container: Any, only: Any = WHOLE) -> None:
    """Before a list or a dict is read, decide which items it has. Points that have others leave the tape."""
    trace = active()
    if (partial := trace.partial.get(id(container))) is None:
        return
    if not (keys := [key for key in partial.in_doubt() if only is WHOLE or key == only]):
        return
    if trace.is_in_solver:
        raise Untraceable("has a right-hand side with a list whose length depends on the time or the state")
    masks = np.array([partial.paths[key].mask(trace.tape) for key in keys])
    is_there = at_one_sample(masks) != 0.0
    note(Op.FAIL, negated(masks[is_there]), trace.live)
    note(Op.FAIL, masks[~is_there], negated(trace.done))
    note(Op.GIVE_UP)
    absent = [key for key, stays in zip(keys, is_there, strict=True) if not stays]
    for key in sorted(absent, reverse=True) if type(container) is list else absent:
        del container[key], partial.paths[key]
    if type(container) is list and absent:
        places = np.array(list(partial.paths), int)
        shifted = places - np.searchsorted(np.sort(absent), places)
        partial.paths = dict(zip(shifted.tolist(), partial.paths.values(), strict=True))
    partial.unsure = [] if only is WHOLE else [key for key in partial.unsure if key != only]


@substitute("selection")
def selection_of(items: list[Any]) -> Selection | None:
    """A list of numbers, some of which are in doubt, as a `Selection`. Any other list is settled."""
    trace = active()
    partial = trace.partial.get(id(items))
    if partial is None or not partial.in_doubt() or not all(type(x) is Number or type(x) in KINDS for x in items):
        return settle(items)  # type: ignore[func-returns-value, no-any-return]
    keep = np.ones(len(items))
    keep[partial.unsure] = [partial.paths[place].mask(trace.tape) for place in partial.unsure]
    return Selection(lifted(tuple(items)), keep, is_array=False)


def undo_all() -> list[tuple[Original, Any]]:
    """Restore every object. The result lists those that outlive the call, with what had been put into them."""
    trace, changes = active(), {}
    shadows = {key: shadow for key, (_, shadow) in trace.shadows.items()}
    for original in reversed(trace.originals.values()):
        target, key, value, _ = original
        changes[id(target), key] = _summary(original, shadows.get(id(target)))
        if key is not WHOLE:
            write(target, key, value)
        elif isinstance(target, np.ndarray):
            target[...] = value
        elif isinstance(target, CONTAINERS):
            target.clear()
            target.update(value) if isinstance(target, dict | set) else target.extend(value)  # type: ignore[arg-type]
        elif not target.equals(value):
            target._update_inplace(value)
    targets = {id(original.target): original.target for original in trace.originals.values()}
    rest = {key: original._replace(target=None) for key, original in trace.originals.items()}
    trace.iterators.clear()
    shadows.clear()
    original = target = value = None  # type: ignore[assignment]
    for table in trace.originals, trace.shadows, trace.births, trace.partial, trace.mirrors, trace.mergers:
        table.clear()
    while unused := [key for key in targets if is_unshared(targets, key)]:
        for key in unused:
            del targets[key]
        rest = {key: original for key, original in rest.items() if key[0] in targets}
    return [(original._replace(target=targets[key[0]]), changes[key]) for key, original in rest.items()]


class Change(NamedTuple):
    places: Any
    """The keys, places or mask of the numbers that were overwritten."""
    holds_result: bool
    """Whether something that depends on the point was left where other code might look for it."""


def _summary(original: Original, shadow: Any) -> Change:
    now, before = original.read(), original.value
    if original.key is not WHOLE:
        return Change(None, has_traced(now) or not isinstance(now, (int, float, str)))
    if isinstance(now, np.ndarray):
        return Change(now != before if type(shadow) is not Array else shadow.raw != before, shadow is not None)
    if isinstance(now, dict):
        return Change([key for key, value in before if now.get(key) is not value], has_traced(dict(now)))
    if isinstance(now, list):
        places = [k for k, (a, b) in enumerate(zip(now, before, strict=False)) if a is not b]
        return Change(places, bool(places))
    return Change([], shadow is not None)

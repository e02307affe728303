"""From a tape to a program: merge equal entries, drop unused ones, fuse pairs, choose an order and share out rows."""

import numpy as np

from ..._core.simd import Indices, Struct, Vector, inline, kernel
from .interpreter import CODE_BITS
from .operations import FUSIONS, NUMBER_BITS, TAG, TAG_SHIFT, Op

_LOAD, _FAIL, _LOOP, _WHILE, _REPEAT = map(int, (Op.LOAD, Op.FAIL, Op.LOOP, Op.WHILE, Op.REPEAT))
_FUSIONS = np.array(FUSIONS, np.int64)
_REFERENCE = TAG << TAG_SHIFT
_ROWS_IN_CACHE = 96


class Schedule(Struct):
    """`words` and `floats` are two views of the `length` entries of a tape, which is changed."""

    words: Indices
    floats: Vector
    length: int
    code: Indices
    n_instructions: int
    n_rows: int

    # Scratch space, with an item for each entry. That of `hashed` is a power of two, and twice as large.
    hashed: Indices
    row: Indices
    uses: Indices
    needs: Indices
    """The latest `LOAD` on which an entry depends."""
    order: Indices
    place: Indices
    stack: Indices


@inline
def _op(s: Schedule, n: int) -> int:
    return int(s.floats[4 * n])


@inline
def _source(s: Schedule, n: int, k: int) -> int:
    """The entry that gives operand k, or -1 for a constant."""
    word = s.words[4 * n + 1 + k]
    return word & NUMBER_BITS if word >> TAG_SHIFT == TAG else -1


@kernel
def _merge_equals(s: Schedule) -> None:
    words, mask = s.words, len(s.hashed) - 1
    for n in range(s.length):
        key = words[4 * n]
        for k in range(3):
            source = _source(s, n, k)
            if source >= 0:
                words[4 * n + 1 + k] = _REFERENCE + s.row[source]
            key = (key ^ (key >> 32) ^ words[4 * n + 1 + k]) * 0x2545F4914F6CDD1D
        s.row[n], slot = n, (key >> 36) & mask
        while _op(s, n) < _LOAD or _op(s, n) == _FAIL:
            other = s.hashed[slot] - 1
            if other < 0:
                s.hashed[slot] = n + 1
                break
            differences = 0
            for k in range(4):
                differences |= words[4 * other + k] ^ words[4 * n + k]
            if differences == 0:
                s.row[n] = other
                break
            slot = (slot + 1) & mask


@kernel
def _count_uses(s: Schedule) -> None:
    for n in range(s.length - 1, -1, -1):
        s.uses[n] += _op(s, n) > _LOAD and s.row[n] == n
        for k in range(3 if s.uses[n] else 0):
            source = _source(s, n, k)
            if source >= 0:
                s.uses[source] += 1


@kernel
def _fuse(s: Schedule) -> None:
    for n in range(s.length):
        for rule in range(len(_FUSIONS) if s.uses[n] else 0):
            k = _FUSIONS[rule, 1]
            inner = _source(s, n, k) if _op(s, n) == _FUSIONS[rule, 0] else -1
            if inner >= 0 and s.uses[inner] == 1 and _op(s, inner) == _FUSIONS[rule, 2]:
                s.words[4 * n + 3] = s.words[4 * n + 2 - k]
                s.words[4 * n + 1], s.words[4 * n + 2] = s.words[4 * inner + 1], s.words[4 * inner + 2]
                s.floats[4 * n], s.uses[inner] = float(_FUSIONS[rule, 3]), 0
        s.needs[n] = n if _op(s, n) >= _LOAD else -1
        for k in range(3):
            source = _source(s, n, k)
            if source >= 0:
                s.needs[n] = max(s.needs[n], s.needs[source])


@kernel
def _put(s: Schedule, entry: int) -> None:
    """Put `entry` next in the order, after all that it depends on, the oldest first."""
    s.stack[0], depth = entry, int(s.place[entry] < 0)
    while depth:
        n = oldest = s.stack[depth - 1]
        for k in range(3):
            source = _source(s, n, k)
            if 0 <= source < oldest and s.place[source] < 0:
                oldest = source
        if oldest < n:
            s.stack[depth] = oldest
            depth += 1
        else:
            s.order[s.n_instructions], s.place[n] = n, s.n_instructions
            s.n_instructions += 1
            depth -= 1


@inline
def _end_of_loop(s: Schedule, n: int) -> int:
    return int(s.floats[4 * n + 3])


@kernel
def _arrange(s: Schedule, on_demand: bool) -> None:
    """As on the tape or, `on_demand`, each entry as late as can be. What a loop does not change goes before it."""
    s.n_instructions, settled = 0, 0
    for n in range(s.length):
        s.place[n] = -1
    for n in range(s.length):
        if _op(s, n) == _LOOP:
            for entry in range(settled, _end_of_loop(s, n)):
                if s.uses[entry] and s.needs[entry] < n:
                    _put(s, entry)
            settled = n
        if s.uses[n] and (_op(s, n) >= _LOAD or not on_demand):
            _put(s, n)


@kernel
def _share_rows(s: Schedule) -> None:
    """Walk backwards: a row is taken at a value's last use, and is free before the value is made."""
    s.n_rows, n_free = 1, 0  # the first row takes the results that are of no use
    for n in range(s.length):
        s.row[n] = 0
    for place in range(s.n_instructions - 1, -1, -1):
        n = s.order[place]
        if s.row[n]:
            s.stack[n_free] = s.row[n]
            n_free += 1
        # What a loop reads from before it must last to the loop's end.
        start = s.place[_end_of_loop(s, n)] if _op(s, n) == _REPEAT else place
        for reader in range(start, place + 1):
            for k in range(3):
                source = _source(s, s.order[reader], k)
                if source >= 0 and s.row[source] == 0 and s.place[source] < start:
                    s.row[source] = s.stack[n_free - 1] if n_free else s.n_rows
                    s.n_rows, n_free = s.n_rows + (n_free == 0), max(n_free - 1, 0)


@kernel
def _write(s: Schedule, n: int, place: int) -> None:
    """With no `row`s, each entry keeps its place and has a row of its own."""
    op, is_arranged = _op(s, n), len(s.row) > 0
    code = op << 3 | (s.row[n] if is_arranged else n) << CODE_BITS
    for k in range(3):
        source = _source(s, n, k)
        s.code[4 * place + 1 + k] = s.words[4 * n + 1 + k] if source < 0 else s.row[source] if is_arranged else source
        code |= (source < 0) << k
    s.code[4 * place] = code
    if op == _WHILE or op == _REPEAT:
        other_end = _end_of_loop(s, n)
        s.code[4 * place + 3] = 1 + (s.place[other_end] if is_arranged else other_end)


@kernel
def schedule(s: Schedule) -> None:
    """With no scratch space, only write out the entries from `n_instructions` on, as they stand."""
    if len(s.row) == 0:
        for n in range(s.n_instructions, s.length):
            _write(s, n, n)
        s.n_instructions = s.length
        return
    _merge_equals(s)
    _count_uses(s)
    _fuse(s)
    # The tape's order suits a simulation. Arithmetic on long arrays needs far fewer rows element by element.
    fewest = s.length
    for attempt in range(3):
        _arrange(s, attempt == 1)
        _share_rows(s)
        if s.n_rows <= _ROWS_IN_CACHE or (attempt == 1 and s.n_rows < fewest):
            break
        fewest = s.n_rows
    for place in range(s.n_instructions):
        _write(s, s.order[place], place)

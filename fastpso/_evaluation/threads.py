"""The threads of a `Team`, which evaluate a compiled objective together."""

import ctypes
import threading
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._cleanup import cleaning_up
from .._core.batch import Batch
from .._core.simd import address_of, entry_point, holding, padded
from .._core.team import Member, Team, gather, run_helper, run_leader, share_out, stop_helpers
from .._machine import cores

_SPINS = 20_000
"""About half a millisecond: ten times what waking a thread takes, and too short to matter when idle."""


@cleaning_up
def team(batches: Sequence[Batch | Sequence[Batch]]) -> Iterator[Batch]:
    """One batch that shares its rows among as many threads as there are `batches`, the calling one included.

    Each thread has its own batch, bound to the same arrays, or a list: its constraints' batches, then the objective's.
    """
    lists = [[own] if isinstance(own, Batch) else own for own in batches]
    objective = lists[0][-1]
    whole = Team(kernel=address_of(share_out), leading=address_of(run_leader), gathering=address_of(gather))
    whole.points, whole.values = objective.points, objective.values
    whole.unclaimed, whole.unfinished = _counter(), _counter()
    whole.spins = _SPINS if len(lists) <= cores() else 0  # else it would take a core from a thread with work
    helping, stopping = entry_point(run_helper), entry_point(stop_helpers)
    members = [
        Member(team=whole.address, batches=_addresses(own), wakeup_lock=_held_lock(), is_asleep=_counter())
        for own in lists
    ]
    whole.members = _addresses(members)
    helpers = [
        threading.Thread(target=_help, args=(helping, member, (whole, members, lists)), name="fastpso", daemon=True)
        for member in members[1:]
    ]
    try:
        for helper in helpers:
            helper.start()
        yield whole
    finally:
        stopping(whole)
        for helper in helpers:
            if helper.is_alive():
                helper.join()
        for member in members:
            _python("PyThread_free_lock", None, member.wakeup_lock)


def _help(helping: Callable[[Member], None], member: Member, in_use: object) -> None:
    """Holds on to all that is `in_use` by its kernel, in case Ctrl-C keeps the leader from waiting for it."""
    while True:
        try:
            return helping(member)
        except BaseException as error:
            kept = error
            member.error = id(kept)


def _counter() -> np.ndarray:
    return padded(1, dtype=np.int64)


def _addresses(records: Sequence[Batch | Member]) -> np.ndarray:
    return holding([record.address for record in records], np.int64)


def _held_lock() -> int:
    lock = _python("PyThread_allocate_lock", ctypes.c_void_p)
    _python("PyThread_acquire_lock", ctypes.c_int, lock, 1)
    return lock


def _python(name: str, returned: type | None, *words: int) -> int:
    """Call Python's C API through a prototype of our own, since those on `ctypes.pythonapi` are everyone's."""
    prototype = ctypes.PYFUNCTYPE(returned, *[ctypes.c_void_p] * len(words))
    return prototype((name, ctypes.pythonapi))(*words)

"""Keeps two runs from writing one file."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from .._cleanup import cleaning_up

_held: set[Path] = set()
"""The system's locks do not tell one thread from another."""


class InUseError(OSError, ValueError, RuntimeError):
    pass


@cleaning_up
def locked(what: str, path: str | Path) -> Iterator[None]:
    """The system lets go of the lock when this process ends, however it does."""
    lock = Path(f"{os.path.realpath(path)}.in-use")
    in_use = InUseError(f"{what} {path} is in use by another run; wait for it, or name another file")
    if lock in _held:
        raise in_use
    _held.add(lock)
    try:
        descriptor = _lock(lock, in_use)
        try:
            yield
        finally:
            if descriptor is not None:
                # Windows removes no file that is open, here or in a run that has come meanwhile.
                close, remove = lambda: os.close(descriptor), lock.unlink
                for step in (close, remove) if sys.platform == "win32" else (remove, close):
                    with contextlib.suppress(OSError):
                        step()
    finally:
        _held.discard(lock)


def _lock(path: Path, in_use: InUseError) -> int | None:
    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError:  # the file can still be read, and a write will say what is wrong
            return None
        try:
            _take_lock(descriptor)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN, errno.EDEADLK):
                os.close(descriptor)
                raise in_use from None
            return descriptor  # a file system without locks
        with contextlib.suppress(FileNotFoundError):  # the last holder may have removed it meanwhile
            if os.path.samestat(os.fstat(descriptor), os.stat(path)):
                return descriptor
        os.close(descriptor)


def _take_lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)  # unlike flock, not handed on to a fork

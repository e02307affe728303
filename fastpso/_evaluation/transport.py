"""What travels to and from worker processes. Workers import this module, so it needs no Numba."""

import dataclasses
import io
import operator
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from typing import Any

_LIGHT_BYTES = 32768
"""A function this small costs less to send with every task than to ask for."""
_KEPT = 2
"""How many functions a worker of the caller's keeps: a pool's own, and one among its items."""


class Portable:
    """`function(item, *args)` in a form that any pickler can send, lambdas and closures included.

    It is pickled only once. By the random `tag` a worker knows it again, and never takes it for that of an
    earlier run, whose objects may have changed.
    """

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...] = ()) -> None:
        self._function, self._args = function, args
        self._payload: bytes | None = None
        self.tag = os.urandom(8)

    @classmethod
    def of(cls, function: Callable[[Any], Any]) -> "Portable":
        return function if isinstance(function, cls) else cls(function)

    @classmethod
    def unpacked(cls, payload: bytes | memoryview) -> "Portable":
        return cls(*pickle.loads(payload))

    @classmethod
    def packed(cls, payload: bytes) -> "Portable":
        """For a process that only passes it on, and so need import nothing of the user's."""
        portable = cls(lambda item: cls.unpacked(payload)(item))
        portable._payload = payload
        return portable

    def __call__(self, item: Any) -> Any:
        return self._function(item, *self._args)

    def payload(self) -> bytes:
        if self._payload is None:
            self._payload = _pickled((self._function, self._args))
        return self._payload

    def __reduce__(self) -> tuple[Any, ...]:
        return _cached, (self.tag, self.payload())


def _pickled(value: Any) -> bytes:
    """A Dask future in `value` is replaced by its result, which then no lost worker can take away."""
    import cloudpickle

    future_type, futures = getattr(sys.modules.get("distributed"), "Future", ()), list[Any]()

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, future_type):
                futures.append(part)
                return operator.getitem, ([part.result()], 0)
            return super().reducer_override(part)

    try:
        Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    except Exception as error:
        for future in futures:
            future.result()  # if that is what failed, its own error says more
        raise TypeError(
            f"workers that are processes need a function and args that can be pickled ({error}); "
            "pass workers=ThreadPoolExecutor(n) to use threads"
        ) from error
    return file.getvalue()


@dataclasses.dataclass(frozen=True)
class CachedCall:
    """Calls `portable`. If that is large it is left behind, and a process that has not seen it answers `CacheMiss`."""

    portable: Portable

    def __call__(self, item: Any) -> Any:
        return self.portable(item)

    def __reduce__(self) -> tuple[Any, ...]:
        payload = self.portable.payload()
        return _cached, (self.portable.tag, payload if len(payload) <= _LIGHT_BYTES else None)


@dataclasses.dataclass(frozen=True)
class CacheMiss:
    process: int

    def __call__(self, item: Any) -> "CacheMiss":
        return self


_cache: dict[bytes, Portable] = {}


def _cached(tag: bytes, payload: bytes | None) -> Portable | CacheMiss:
    portable = _cache.pop(tag, None)
    if portable is None:
        if payload is None:
            return CacheMiss(os.getpid())
        portable = Portable.unpacked(payload)
    _cache[tag] = portable
    for oldest in list(_cache)[:-_KEPT]:
        _cache.pop(oldest, None)
    return portable


class RemoteTraceback(Exception):
    """Shows, as an exception's cause, where in a worker it was raised."""


@dataclasses.dataclass
class Failure:
    """An exception that keeps its type across processes, even if its constructor defeats pickle."""

    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        error = self.error
        text = "\n" + "".join(traceback.format_exception(error))
        try:
            payload = cloudpickle.dumps(error)
            if str(pickle.loads(payload)) == str(error):
                return _rebuilt, (payload, text)
        except Exception:
            pass
        try:
            return _rebuilt, (cloudpickle.dumps((type(error), error.args, vars(error))), text)
        except Exception:
            return _rebuilt, (cloudpickle.dumps((type(error), (str(error),), {})), text)


def _rebuilt(payload: bytes, text: str) -> Failure:
    error = pickle.loads(payload)
    if isinstance(error, tuple):
        kind, args, attributes = error
        error = kind.__new__(kind)
        BaseException.__setattr__(error, "args", args)
        vars(error).update(attributes)
    BaseException.__setattr__(error, "__cause__", RemoteTraceback(text))
    return Failure(error)

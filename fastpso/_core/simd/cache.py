"""The disk cache of kernels: Numba's, made stale by a change to any callee, and never a cause of failure."""

import contextlib
import functools
import hashlib
import os
import pickle
import re
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding
from numba.core import caching, serialize
from numba.core.runtime import rtsys

_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@functools.cache
def _read(path: str) -> tuple[bytes, list[str]]:
    """The digest of a source file, and the files that it imports. Kernels' modules use relative imports alone."""
    with open(path, "rb") as file:
        source = file.read()
    stems = []
    for dots, module, names in _RELATIVE_IMPORT.findall(source):
        stem = os.path.normpath(os.path.join(path, *[os.pardir] * len(dots), *module.decode().split(".")))
        stems += [stem] if module else [os.path.join(stem, name) for name in re.findall(r"\w+", names.decode())]
    return hashlib.sha256(source).digest(), [found for stem in stems if (found := _source_of(stem))]


@functools.cache
def _source_of(stem: str) -> str | None:
    return next(filter(os.path.isfile, (f"{stem}.py", os.path.join(stem, "__init__.py"))), None)


@functools.cache
def source_digest(path: str) -> str:
    """Changes whenever the file does, or any that it imports, however indirectly."""
    digests, waiting = dict[str, bytes](), [path]
    while waiting:
        if (path := waiting.pop()) not in digests:
            digests[path], imported = _read(path)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()


def _without_bitcode(library: Any, descriptor: Any, *rest: Any) -> tuple[Any, ...]:
    """Numba keeps a function's LLVM code for those who link to it. A cached kernel is only ever called by address, and
    reading that code would take a third of the time of loading it. So only the names are left."""
    name, kind, (machine_code, _) = library
    names = descriptor.llvm_func_name, descriptor.llvm_cpython_wrapper_name
    stubs = binding.parse_assembly("".join(f'define void @"{each}"() {{ ret void }}\n' for each in names))
    return (name, kind, (machine_code, stubs.as_bitcode())), descriptor, *rest


class _Sealed:
    """Numba's index may point to older or damaged code, so each entry proves what it was compiled from."""

    def __init__(self, files: Any, stamp: Any) -> None:
        self.files, self.stamp, self.flush = files, stamp, files.flush

    def _seal(self, key: Any, code: bytes) -> bytes:
        return hashlib.sha256(repr((self.stamp, key)).encode() + code).digest()

    def load(self, key: Any) -> Any:
        try:
            seal, code = self.files.load(key)
            return pickle.loads(code) if seal == self._seal(key, code) else None
        except Exception:  # a damaged pickle raises any kind
            return None

    def save(self, key: Any, compiled: Any) -> None:
        code = serialize.dumps(_without_bitcode(*compiled))
        try:
            self.files.save(key, (self._seal(key, code), code))
        except Exception:  # the index may be damaged, so start a new one
            with contextlib.suppress(OSError):
                self.files.flush()
                self.files.save(key, (self._seal(key, code), code))


class KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any], from_python: bool, on_miss: Callable[[], None]) -> None:
        super().__init__(function)
        self.from_python, self.on_miss = from_python, on_miss
        stamp = source_digest(function.__code__.co_filename), numba.__version__, numba.config.BOUNDSCHECK
        self._cache_file: Any = _Sealed(self._cache_file, stamp)  # read first, so that a renamed one fails loudly

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return *super()._index_key(signature, codegen), self.from_python

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own method would first import all that it needs to compile, which takes longer than the loading.
        rtsys.initialize(context)
        if (result := self._load_overload(signature, context)) is None:
            self.on_miss()
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, result)


def cache_folder(function: Callable[..., Any]) -> str | None:
    """Where the kernel is cached, or None if no folder can be written to."""
    try:
        return str(caching.FunctionCache(function).cache_path)
    except (RuntimeError, OSError):
        return None

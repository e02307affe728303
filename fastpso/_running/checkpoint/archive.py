"""A checkpoint's file: an `.npz` that is whole at every moment."""

import contextlib
import functools
import io
import os
import time
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

Arrays = dict[str, Any]

_END_OF_ZIP, _END_BYTES = b"PK\x05\x06", 22
_TRIES_TO_REPLACE = 20


class CheckpointFile:
    """`settled` arrays never change. Once the file has some, a save appends to it and leaves them where they are."""

    def __init__(self, path: Path) -> None:
        self.path, self._target = path, Path(os.path.realpath(path))
        self._settled: list[zipfile.ZipInfo] = []
        self._stamp = self._present_stamp()

    def _present_stamp(self) -> tuple[int, int, int] | None:
        with contextlib.suppress(OSError):
            status = self._target.stat()
            return status.st_ino, status.st_mtime_ns, status.st_size
        return None

    @property
    def was_changed(self) -> bool:
        """Whether someone else has written the file since."""
        return self._present_stamp() not in (self._stamp, None)

    def write(self, arrays: Arrays, settled: Arrays) -> bool:
        """False if another program holds the file open, which on Windows keeps it from being replaced."""
        live = sum(info.file_size for info in self._settled)
        try:
            if self._stamp and self._stamp == self._present_stamp() and self._stamp[2] < 2 * live:
                self._append(self._stamp[2], arrays, settled)
            elif not self._replace(arrays, settled):
                return False
        except OSError as error:
            reason = f"cannot write the checkpoint: {error.strerror or error}"
            raise OSError(error.errno, reason, str(self.path)) from error
        self._stamp = self._present_stamp()
        return True

    def _append(self, size: int, arrays: Arrays, settled: Arrays) -> None:
        try:
            with open(self._target, "r+b") as file:
                file.seek(size)
                self._settled = _write_zip(file, self._settled, arrays, settled)
        except BaseException:
            with contextlib.suppress(OSError):
                os.truncate(self._target, size)
            raise

    def _replace(self, arrays: Arrays, settled: Arrays) -> bool:
        draft = self._target.with_name(f"{self._target.name}.tmp")
        try:
            with open(draft, "wb") as file:
                written = _write_zip(file, [], arrays, settled)
            for _ in range(_TRIES_TO_REPLACE):
                try:
                    os.replace(draft, self._target)
                except PermissionError:
                    time.sleep(0.02)
                else:
                    self._settled = written
                    return True
            return False
        finally:
            with contextlib.suppress(OSError):
                draft.unlink(missing_ok=True)


def _write_zip(
    file: IO[bytes], earlier: list[zipfile.ZipInfo], arrays: Arrays, settled: Mapping[str, Any]
) -> list[zipfile.ZipInfo]:
    """Write what `earlier` members lack, then a directory of them all. Returns the settled members."""
    with zipfile.ZipFile(file, "w") as archive:
        archive.filelist += earlier
        for name, array in (*list(settled.items())[len(earlier) :], *arrays.items()):
            array = np.ascontiguousarray(array)
            with archive.open(f"{name}.npy", "w", force_zip64=array.nbytes > 2**30) as member:
                member.write(_header(array.shape, array.dtype))
                member.write(array.reshape(-1).view(np.uint8).data)
    file.flush()
    os.fsync(file.fileno())
    return archive.filelist[: len(settled)]


@functools.lru_cache(maxsize=1024)
def _header(shape: tuple[int, ...], dtype: np.dtype[Any]) -> bytes:
    """Of a `.npy` file. A checkpoint has a hundred small arrays, whose headers take longer than their data."""
    fields = {"descr": np.lib.format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(text := io.BytesIO(), fields)
    return text.getvalue()


def read_arrays(path: Path) -> Arrays | None:
    """None if the file is damaged. One that was cut off while it was appended to gives the save before."""
    with open(path, "rb") as file:
        if (arrays := _arrays_in(file)) is not None:
            return arrays
        file.seek(0)
        data = file.read()
    end = len(data)
    for _ in range(3):  # numbers may spell the mark by chance
        if (end := data.rfind(_END_OF_ZIP, 0, end)) < 0:
            break
        if (arrays := _arrays_in(io.BytesIO(data[: end + _END_BYTES]))) is not None:
            return arrays
    return None


@functools.lru_cache(maxsize=1024)
def _fields_in(header: bytes) -> Any:
    np.lib.format.read_magic(text := io.BytesIO(header))
    return np.lib.format.read_array_header_1_0(text)


def _array_in(data: bytes) -> Any:
    """A `.npy` file of version 1 has the length of its header in bytes 8 and 9."""
    start = 10 + int.from_bytes(data[8:10], "little")
    shape, is_fortran, dtype = _fields_in(data[:start])
    return np.frombuffer(data, dtype, offset=start).reshape(shape, order="F" if is_fortran else "C").copy()


def _arrays_in(file: IO[bytes]) -> Arrays | None:
    try:
        with zipfile.ZipFile(file) as archive:  # np.load may stop reading before a member's checksum
            return {name.removesuffix(".npy"): _array_in(archive.read(name)) for name in archive.namelist()}
    except MemoryError:
        raise
    except Exception:  # zipfile and NumPy raise many kinds
        return None

"""A checkpoint as it has been read, in the present format."""

import contextlib
import dataclasses
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from . import version1, version2
from .archive import Arrays, read_arrays

FORMAT, VERSION = "fastpso checkpoint", 3


class RefusalError(ValueError):
    pass


@dataclasses.dataclass(frozen=True)
class Saved:
    path: Path
    header: dict[str, Any]
    arrays: Arrays

    @property
    def call(self) -> dict[str, Any]:
        return dict(self.header["call"])

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """An entry that is missing, or of the wrong kind, means that the file is damaged."""
        try:
            yield
        except RefusalError:
            raise
        except (KeyError, IndexError, ValueError, TypeError, AttributeError) as error:
            if isinstance(error, MemoryError):
                raise
            raise RefusalError(
                f"checkpoint {self.path} is damaged or is not a fastpso checkpoint; move it or name another file"
            ) from error

    def refusal(self, difference: str) -> RefusalError:
        return RefusalError(
            f"checkpoint {self.path} was made with {difference}; repeat that call to resume it, or name another file. "
            "A new run can start from the old one's evaluations: pass its record as known="
        )


def read(path: Path) -> Saved:
    saved = Saved(path, {}, read_arrays(path) or {})
    with saved.reading():
        header = json.loads(saved.arrays.pop("header").tobytes())
        version = int(header["version"])
        if header["format"] != FORMAT or version < 1:
            raise ValueError(header["format"])
        if version > VERSION:
            raise RefusalError(
                f"checkpoint {path} has the newer format version {version}, and this fastpso reads up to "
                f"version {VERSION}; upgrade fastpso to resume it"
            )
        if version > 1 and header["n_arrays"] != len(saved.arrays):
            raise KeyError("an array is missing")
        contents = header, saved.arrays
        for upgraded in (version1.upgraded, version2.upgraded)[version - 1 :]:
            contents = upgraded(*contents)
        return Saved(path, *contents)

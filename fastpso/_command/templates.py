"""A program's input files, and the places in them and in its command where variables go."""

import dataclasses
import functools
import numbers
import os
import re
import stat
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

from .._checks import brief
from .._presenting.sheet import marked_encoding

# Python's formats, so that {"a": 1} and {x: y} stay what they are.
_FORMAT = r"(?:[^{}\n]?[<>=^])?[-+ ]?z?#?\d*[,_]?(?:\.\d+)?[bdeEfFgGnosxX%]?"


@functools.lru_cache(maxsize=16)
def placeholder(names: tuple[str, ...]) -> re.Pattern[str]:
    """Matches `{name}` and `{name:format}`, for these names alone."""
    return re.compile(rf"\{{({'|'.join(map(re.escape, names)) or '(?!)'})(?::({_FORMAT}))?\}}")


def spelled(value: Any, form: str = "") -> str:
    """Without a format a number has all its digits. The items of an order have spaces between them."""
    if isinstance(value, (tuple, list)):
        return " ".join(spelled(item, form) for item in value)
    if not isinstance(value, numbers.Real):
        return format(value.__name__ if callable(value) and hasattr(value, "__name__") else str(value), form)
    if isinstance(value, float) and form.endswith("d") and value.is_integer():
        return format(int(value), form)
    return format(value, form)


def filled(text: str, variables: Mapping[str, Any], where: str) -> str:
    def value_for(match: re.Match[str]) -> str:
        try:
            return spelled(variables[match[1]], match[2] or "")
        except ValueError as error:
            raise ValueError(f"{match[0]} in {where} cannot show {brief(variables[match[1]])}: {error}") from None

    return placeholder(tuple(variables)).sub(value_for, text)


@dataclasses.dataclass(frozen=True)
class Template:
    source: str
    places: tuple[str, ...]
    """Where its copies go in a call's folder."""
    content: str | bytes
    """Bytes if it is no text."""
    encoding: str
    is_executable: bool

    def write(self, folder: Path, variables: Mapping[str, Any]) -> None:
        data = self.content
        if isinstance(data, str):
            try:
                data = filled(data, variables, self.places[0]).encode(self.encoding, _errors(self.encoding))
            except UnicodeEncodeError as error:
                letters = error.object[error.start : error.end]
                raise ValueError(f"{self.places[0]} is in {self.encoding}, which cannot hold {letters!r}") from None
        for place in self.places:
            if "/" in place:
                (folder / place).parent.mkdir(parents=True, exist_ok=True)
            (folder / place).write_bytes(data)
            if self.is_executable:
                (folder / place).chmod(0o755)


def _errors(encoding: str) -> str:
    """With these, every byte comes back as it was."""
    return "surrogateescape" if encoding == "cp1252" else "surrogatepass"


def decoded(data: bytes) -> tuple[str, str]:
    """The text, with its line endings and any byte order mark, and the encoding that gives `data` again."""
    encoding = (marked_encoding(data) or "utf-8").removesuffix("-sig")
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if data.startswith(b"\xff\xfe") else "-be"
    try:
        return data.decode(encoding, _errors(encoding)), encoding
    except UnicodeDecodeError:
        return data.decode("cp1252", _errors("cp1252")), "cp1252"


def _template(path: Path, places: Iterable[PurePath]) -> Template:
    data = path.read_bytes()
    text, encoding = decoded(data)
    names = tuple(dict.fromkeys(place.as_posix() for place in places))
    is_executable = bool(path.stat().st_mode & stat.S_IXUSR)
    return Template(os.path.normpath(path), names, data if "\0" in text else text, encoding, is_executable)


def _files(path: Path, place: PurePath) -> Iterator[tuple[Path, PurePath]]:
    if not path.is_dir():
        yield path, place
        return
    for item in sorted(path.iterdir()):
        yield from _files(item, place / item.name)


def read_templates(given: Iterable[str], home: Path) -> tuple[Template, ...]:
    """Each goes in under its own name, and a relative path is kept too, for a file that includes another."""
    paths = {Path(os.path.abspath(home / name)): PurePath(name) for name in given}
    repeats = Counter(path.name for path in paths)
    found: dict[Path, list[PurePath]] = {}
    for path, name in paths.items():
        if not path.exists():
            raise FileNotFoundError(f"there is no template {path}")
        places = [] if name.anchor or ".." in name.parts else [name]
        places += [PurePath(path.name)] * (repeats[path.name] == 1 and bool(name.parts))
        if not places:
            raise ValueError(f"two templates have the name {path.name}; give the folders that hold them instead")
        for place in places:
            for file, own_place in _files(path, place):
                found.setdefault(file, []).append(own_place)
    return tuple(_template(file, places) for file, places in found.items())

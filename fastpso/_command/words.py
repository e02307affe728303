"""A command's words: how they are split, and what the paths among them mean in another folder."""

import contextlib
import functools
import os
import re
import shlex
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .._checks import brief
from .templates import filled, placeholder

_IS_WINDOWS = os.name == "nt"
_FOR_A_SHELL = re.compile(r"\|.*|&&?|;|<[^>]*|[12&]?>.*")
# A script must stay beside the files that it imports.
_SCRIPTS = {*".py .pyz .sh .bash .jl .r .m .jar .js .pl .rb .tcl .lua .ps1 .vbs .bat .cmd .exe .dll".split()}
_READ_BY_CMD = re.compile(r'[&|<>^%!"()\r\n]')


def split(command: Any) -> tuple[str, ...]:
    if isinstance(command, os.PathLike):
        command = [command]
    if isinstance(command, str):
        words = _split_text(command)
    elif isinstance(command, Sequence) and all(isinstance(word, (str, os.PathLike, int, float)) for word in command):
        words = [os.fspath(word) if isinstance(word, os.PathLike) else str(word) for word in command]
    else:
        raise TypeError(f'command must be text such as "solver beam.in", or a list of words; got {brief(command)}')
    if not words or not words[0]:
        raise ValueError(f"command must name a program, got {brief(command)}")
    return tuple(words)


def _split_text(command: str) -> list[str]:
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if _IS_WINDOWS:  # where backslashes and apostrophes are parts of paths
        lexer.escape, lexer.quotes = "", '"'
    try:
        words = list(lexer)
    except ValueError as error:
        raise ValueError(f"cannot split the command {command!r} into words: {str(error).lower()}") from None
    unquoted = re.sub(r"""\\.|"[^"]*"|'[^']*'""", "_", command).split()
    for word in filter(_FOR_A_SHELL.fullmatch, unquoted):
        raise ValueError(
            f"the command has {word!r}, but no shell runs it. Put the line into a script, and name that "
            "as the command; or, if the program is to get this word as it is, put it in quotes"
        )
    return words


@functools.lru_cache(maxsize=16)
def _on_the_path(name: str, path: str | None) -> str:
    """It raises, so that only what was found is remembered."""
    if (found := shutil.which(name, path=path)) is None:
        raise LookupError(name)
    return found


class Line(NamedTuple):
    """The words of one call, and the files that must be copied into its folder for them."""

    words: list[str]
    copies: list[Path]


class Paths(NamedTuple):
    home: Path
    """Where the user stood."""
    own: Mapping[str, str]
    """The place in a call's folder of each template and output file, by the absolute paths that mean it."""

    def line(self, words: Sequence[str], variables: Mapping[str, Any], folder: Path) -> Line:
        line = Line([self.program(filled(words[0], variables, "the command"), folder)], [])
        is_batch_file = _IS_WINDOWS and line.words[0].lower().endswith((".bat", ".cmd"))
        for word in words[1:]:
            text = filled(word, variables, "the command")
            if is_batch_file and text != word and _READ_BY_CMD.search(text):
                raise ValueError(f"Windows would have its shell read {text!r} for a batch file; use a template")
            option = "".join(re.findall(r"^-[\w-]+=", word))
            is_value = placeholder(tuple(variables)).fullmatch(word, len(option))
            line.words.append(text if is_value else option + self._argument(text[len(option) :], line.copies))
        return line

    def program(self, word: str, folder: Path) -> str:
        """The path by which to start it. A bare name is sought on the PATH first, as a shell would."""
        if not os.path.dirname(word):
            with contextlib.suppress(LookupError):
                word = _on_the_path(word, os.environ.get("PATH"))
        if (place := self.own.get(self._key(word))) is not None:
            return str(folder / place)
        path = str(self.home / os.path.expanduser(word))
        endings = os.environ.get("PATHEXT", ".exe").split(";") if _IS_WINDOWS else []
        return next(filter(os.path.isfile, (path + ending for ending in endings)), path)

    def _argument(self, word: str, copies: list[Path]) -> str:
        if (place := self.own.get(self._key(word))) is not None:
            return place
        path = self.home / os.path.expanduser(word)
        if os.path.isabs(word) or not os.path.exists(path):
            return word
        if os.path.dirname(word) or word == ".." or path.suffix.lower() in _SCRIPTS:
            return str(path) + os.sep * word.endswith(("/", os.sep)) if path != self.home else word
        if path.is_file():  # it may be the output of an earlier run by hand, which calls must not share
            copies.append(path)
        return word

    def _key(self, word: str) -> str:
        return key_of(self.home / os.path.expanduser(word))

    def stamps(self, words: Iterable[str]) -> list[tuple[int, int]]:
        """The size and time of each file that the command names, other than templates."""
        line = self.line(list(words), {}, self.home)
        named = [*(word.rpartition("=")[2] for word in line.words), *map(str, line.copies)]
        files = [
            name for name in named if os.path.isabs(name) and os.path.isfile(name) and key_of(name) not in self.own
        ]
        return [(status.st_size, status.st_mtime_ns) for status in map(os.stat, files)]


def key_of(path: str | Path) -> str:
    return os.path.normcase(os.path.normpath(path))

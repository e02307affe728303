"""`Command`: an objective that runs a program. Worker processes import it, so it needs no Numba."""

import copy
import hashlib
import numbers
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import brief, unknown_name
from .._cleanup import cleaning_up
from .._setup.goals import Goals
from . import running
from .outputs import Pattern, Unreadable, matched_numbers, named_numbers, patterns_of
from .templates import Template, placeholder, read_templates, spelled
from .words import Paths, key_of, split

_File = str | os.PathLike[str]
_VARIABLES_FILE = "variables.txt"
_MOST_SHOWN = 20


class Command:
    """An objective that runs a program, and returns the numbers that it prints.

    Each call has a fresh folder with copies of the templates. In them and in the command's words, ``{name}``
    or ``{name:10.4f}`` is replaced by that variable's value; all other braces stay. No shell is involved.
    A non-zero exit code or a missing output raises `RuntimeError`, with the end of what the program printed.

    Parameters
    ----------
    command : str or list of str
        The program and its arguments. Relative paths mean what they mean where the `Command` is made.
    templates : path or list of paths
        Input files, or folders of them. They are read again at the start of each run.
    outputs : dict or callable, optional
        By default the result is a dict of the ``name = number`` and ``name: number`` lines that the program
        prints. A dict gives for each name a regular expression, or a file's name and one; the number is its
        first group at its last match. A function gets the folder as a `Path`, and returns the outputs itself.
    keep : path, optional
        A place in which to keep each call's folder. By default it is deleted.

    Examples
    --------
    >>> simulate = Command("ngspice -b filter.cir", templates="filter.cir")  # doctest: +SKIP
    >>> simulate(R=4700, C=1e-9)  # doctest: +SKIP
    """

    def __init__(
        self,
        command: _File | Sequence[_File],
        templates: _File | Iterable[_File] = (),
        outputs: Mapping[str, Any] | Callable[[Path], Any] | None = None,
        keep: _File | None = None,
    ) -> None:
        self._words, self._home = split(command), Path.cwd()
        if isinstance(templates, (str, bytes)) or not isinstance(templates, Iterable):
            templates = [templates]
        self._names = [_path("templates", item) for item in templates]
        if not (outputs is None or callable(outputs) or isinstance(outputs, Mapping)):
            raise TypeError(f"outputs must be a dict of regular expressions or a function, got {brief(outputs)}")
        self._patterns: dict[str, Pattern] = patterns_of(outputs) if isinstance(outputs, Mapping) else {}
        self._reader = outputs if callable(outputs) else None
        self._folders = running.Folders(None if keep is None else self._home / _path("keep", keep))
        self._needed: list[str] | None = None
        self._checked: tuple[str, ...] | None = None
        self._templates: tuple[Template, ...] = ()
        self._is_frozen = False
        """A run's copy, or a worker's, keeps the templates as they were: an edit must not change a run midway."""
        self._read()

    def __repr__(self) -> str:
        return f"Command({list(self._words)!r}, templates={self._names!r})"

    def __getstate__(self) -> dict[str, Any]:
        self._read()
        return {**vars(self), "_is_frozen": True}

    def __call__(self, /, *point: Any, **variables: Any) -> Any:
        """Run the program once. Variables without names, in one array, are ``{x0}``, ``{x1}`` and so on."""
        if point:
            if len(point) > 1 or np.ndim(point[0]) != 1:
                raise TypeError(f"a Command takes its variables by name or as one array, got {brief(point)}")
            variables = {f"x{k}": _plain(value) for k, value in enumerate(np.asarray(point[0]).tolist())} | variables
        self._read()
        self._check(tuple(variables))
        with self._folders.fresh() as folder:
            words, copies = self._paths.line(self._words, variables, folder)
            for file in copies:
                shutil.copy(file, folder)
            if self._folders.keep is not None:
                lines = [f"{name} = {spelled(value)}\n" for name, value in variables.items()]
                (folder / _VARIABLES_FILE).write_text("".join(lines), encoding="utf-8")
            for template in self._templates:
                template.write(folder, variables)
            try:
                if code := running.run(words, folder):
                    raise Unreadable(running.ending(code))
                return self._outputs(folder)
            except Unreadable as fault:
                place = [f"{name}={brief(value)}" for name, value in variables.items()][:_MOST_SHOWN]
                place += ["..."] * (len(variables) > _MOST_SHOWN) + [f"in {folder}"] * bool(self._folders.keep)
                message = f"{Path(words[0]).name} {fault}, at {', '.join(place)}. {running.last_words(folder)}"
                raise RuntimeError(message) from None

    def _outputs(self, folder: Path) -> Any:
        if self._reader is None:
            return matched_numbers(folder, self._patterns) if self._patterns else named_numbers(folder, self._needed)
        try:
            return self._reader(folder)
        except FileNotFoundError as error:
            raise Unreadable(f"left no file that outputs needs: {Path(error.filename or str(error)).name}") from None

    def _read(self) -> None:
        if self._is_frozen:
            return
        self._templates, self._checked = read_templates(self._names, self._home), None
        own = {key_of(self._home / file): file for file, _ in self._patterns.values() if file is not None}
        for template in self._templates:
            for place in template.places:
                folders = [str(folder) for folder in Path(place).parents][:-1]
                own |= {key_of(self._home / name): name for name in [place, *folders]}
        own |= {key_of(template.source): template.places[0] for template in self._templates}
        self._paths = Paths(self._home, own)

    def _check(self, names: tuple[str, ...]) -> None:
        if names == self._checked:
            return
        texts = [*self._words, *(t.content for t in self._templates if isinstance(t.content, str))]
        used = {match[1] for text in texts for match in placeholder(names).finditer(text)}
        for name in (name for name in names if name not in used):
            files = f" or in {', '.join(self._names)}" if self._names else ", and there is no template"
            raise ValueError(
                f"the variable {name!r} appears nowhere, so it would change nothing: "
                f"there is no {{{name}}} in the command{files}"
            )
        self._checked = names

    @cleaning_up
    def _for_run(self, variables: Iterable[str], goals: Goals, calling: Any) -> Iterator["Command"]:
        """A copy for one run. What would fail at every point is refused now."""
        for keyword in (keyword for keyword in ("args", "jit", "vectorized") if _is_given(getattr(calling, keyword))):
            raise TypeError(f"a Command runs a program for one point at a time, so it takes no {keyword}")
        own = copy.copy(self)
        own._folders = running.Folders(self._folders.keep)
        if goals.form == "dict":
            own._needed = [key for key, _ in goals.wanted]
        own._check(names := tuple(variables))
        is_local = isinstance(calling.workers, numbers.Integral)  # a cluster may have a program that is not here
        for name in (name for name in own._needed or () if own._patterns and name not in own._patterns):
            raise unknown_name("output of the Command:", name, own._patterns)
        program, keep = self._words[0], self._folders.keep
        if is_local and not placeholder(names).search(program) and key_of(self._home / program) not in own._paths.own:
            if not os.path.isfile(own._paths.program(program, self._home)):
                raise FileNotFoundError(f"there is no program {program!r} on the PATH or from {self._home}")
        if keep is not None and keep.exists() and not keep.is_dir():
            raise ValueError(f"keep must be a folder, but {keep} is a file")
        yield own
        own._folders.sweep()

    def _identity(self) -> tuple[str, dict[str, Any]]:
        """For a checkpoint: a digest of what counts as this function's code, and the data that it depends on."""
        self._read()
        patterns = {name: (file, expression.pattern) for name, (file, expression) in self._patterns.items()}
        code = self._words, patterns, [(template.places, template.content) for template in self._templates]
        data = {"outputs": self._reader, "program": self._paths.stamps(self._words)}
        return hashlib.sha256(ascii(code).encode()).hexdigest(), data


def _path(who: str, path: Any) -> str:
    if not isinstance(path, (str, os.PathLike)) or not os.fspath(path):
        raise TypeError(f"{who} must be a path{' or a list of paths' * (who == 'templates')}, got {brief(path)}")
    return os.path.expanduser(path)


def _is_given(value: Any) -> bool:
    return not (value is None or value is False or (isinstance(value, (tuple, list)) and not value))


def _plain(value: float) -> float:
    """An array holds an integer variable as a float, but a program that wants 3 may refuse 3.0."""
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else value

"""Makes the runs of an experiment's cells, and keeps each finished cell in a file to go on from."""

import dataclasses
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ... import functions
from ..._checks import warn
from ..._presenting.files import replace_file
from ..._setup.method import Method, parts_of
from ..._setup.method_table import resolve
from .._running import revision
from .._running.run import run
from ._experiment import Configuration

HEADER = json.dumps({"fastpso": "reproduce", "format": 1}) + "\n"
Stored = tuple[list[float], int]  # a cell's values, and the revision of auto if that made them


class Runner:
    """Final values by set-up. With `out`, a JSON Lines file gets the set-up and values of each finished cell."""

    def __init__(
        self, *, runs: int | None = None, seed: int = 0, workers: Any = 1, out: str | os.PathLike[str] | None = None
    ) -> None:
        self.runs, self.seed, self.workers, self.out = runs, seed, workers, out
        self.known = {} if out is None else _resume(Path(out))

    def values(self, setup: Configuration) -> list[float]:
        """The final value of each run. Runs have fixed seeds, so a longer series holds every shorter one."""
        assert setup.method is not None
        method = resolve(setup.method, setup.options)
        runs, key, now = self.runs or setup.runs, self._identity(setup, method), revision.of(method)
        values, then = self.known.get(_text(key), ([], revision.FIRST))
        if len(values) < runs:
            values = self._run(setup, method, runs)
            self.known[_text(key)] = values, now or revision.FIRST
            if self.out is not None:
                _append(self.out, {"setup": key, "values": values} | ({"auto": now} if now else {}))
        elif self.out is not None and now and then != now:
            revision.warn_of_other(self.out, runs, then, now)
        return values[:runs]

    def _identity(self, setup: Configuration, method: Method) -> dict[str, Any]:
        """All that decides a run, with the method spelt out in case its defaults change."""
        usual, parts = parts_of(resolve("pso")), parts_of(revision.as_stored(method))
        identity = dataclasses.asdict(setup)
        del identity["runs"], identity["threshold"]
        return identity | {"seed": self.seed, "options": {k: v for k, v in parts.items() if v != usual[k]}}

    def _run(self, setup: Configuration, method: Method, runs: int) -> list[float]:
        result = run(
            [method],
            [problem_of(setup)],
            runs=runs,
            maxfev=setup.maxfev,
            maxiter=setup.maxiter,
            n_particles=setup.n_particles,
            rng=self.seed,
            workers=self.workers,
        )
        cell = result.methods[0], result.problems[0]
        for failure in filter(None, result.values(*cell, "failure")):
            raise RuntimeError(f"{setup.method} failed on {setup.problem}: {failure}")
        return [float(value) for value in result.values(*cell)]


def problem_of(setup: Configuration) -> functions.Problem:
    return functions.get(setup.problem, setup.dim, bounds=setup.bounds)


def _text(identity: Any) -> str:
    return json.dumps(identity, sort_keys=True)


def _append(path: str | os.PathLike[str], cell: dict[str, Any]) -> None:
    try:
        with open(path, "a", encoding="utf-8", newline="") as file:
            file.write(json.dumps(cell) + "\n")
    except PermissionError as error:  # locked by another program, which leaves the file whole
        warn(f"cannot write {os.fspath(path)}: {error}. The runs go on; what it lacks is run again next time")


def _resume(path: Path) -> dict[str, Stored]:
    """The cells in the file, which is left ready to be added to."""
    text = path.read_bytes().decode("utf-8-sig", "replace").replace("\r\n", "\n") if path.is_file() else ""
    if text and not text.startswith(HEADER):
        raise _refusal(path, 1, "it is not a file that this version of fastpso reproduce writes")
    # What follows the last newline is nothing, or a cell that a crash cut short.
    whole_lines = text[: text.rfind("\n") + 1] or HEADER
    known = dict(_cells(path, whole_lines.split("\n")[1:]))
    if whole_lines != text:
        replace_file(path, whole_lines)
    return known


def _cells(path: Path, lines: list[str]) -> Iterable[tuple[str, Stored]]:
    for number, line in enumerate(lines, 2):
        if line.strip():
            try:
                cell = json.loads(line)
                values = [float(value) for value in cell["values"]]
                yield _text(cell["setup"]), (values, int(cell.get("auto", revision.FIRST)))
            except (ValueError, TypeError, KeyError):
                raise _refusal(path, number, "the line is damaged") from None


def _refusal(path: Path, line: int, reason: str) -> ValueError:
    return ValueError(
        f"cannot resume from {path}, line {line}: {reason}. The file is unchanged; choose another or delete it"
    )

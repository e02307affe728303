"""An experiment as data: a paper's set-up and its published figures, read from `experiments/NAME.json`.

A file holds tables, and a table holds rows (problems) and methods (columns). A setting may stand at any of
these levels: a method's overrides a row's, a row's a table's, and a table's the file's.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple

from ..._checks import unknown_name

_FOLDER = files("fastpso.study._reproduce") / "experiments"
_SETTINGS = ("method", "problem", "dim", "bounds", "runs", "n_particles", "maxiter", "maxfev", "threshold")


@dataclass(frozen=True, kw_only=True)
class Configuration:
    """How the runs of one cell are made. `method` is None for one that fastpso lacks."""

    method: str | None = None
    options: Mapping[str, Any]
    problem: str
    dim: int
    bounds: list[float] | None = None
    runs: int
    n_particles: int
    maxiter: int | None = None
    maxfev: int | None = None
    threshold: float | None = None


class Printed(NamedTuple):
    """A cell's figures as text, which keeps their precision. `success` is a percentage."""

    mean: str
    std: str | None = None
    best: str | None = None
    success: str | None = None


@dataclass(frozen=True)
class Cell:
    """One method on one problem, under the paper's names."""

    method: str
    problem: str
    setup: Configuration
    printed: Printed


@dataclass(frozen=True)
class PaperTable:
    """A cell for each of `methods` in every row.

    `ranking`, if the paper ranks its methods, names the `reference` that it tests against the others, and
    may give its `mean_rank`, `p` and `win_tie_loss` for each method.
    """

    name: str
    methods: list[str]
    rows: list[list[Cell]]
    ranking: Mapping[str, Any] | None = None

    @property
    def means(self) -> list[list[float]]:
        """The published means, problems by methods."""
        return [[float(cell.printed.mean) for cell in row] for row in self.rows]


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    citation: str
    notes: list[str]
    tables: list[PaperTable]

    @property
    def cells(self) -> list[Cell]:
        return [cell for table in self.tables for row in table.rows for cell in row]


def names() -> list[str]:
    return sorted(item.name.removesuffix(".json") for item in _FOLDER.iterdir() if item.name.endswith(".json"))


def load(name: str) -> Experiment:
    if (key := name.lower().replace("_", "-")) not in names():
        raise unknown_name("experiment", name, names())
    data = json.loads((_FOLDER / f"{key}.json").read_text(encoding="utf-8"))
    tables = [_table(data, table) for table in data["tables"]]
    return Experiment(key, data["title"], data["citation"], data["notes"], tables)


def _table(paper: dict[str, Any], table: dict[str, Any]) -> PaperTable:
    rows = [
        [
            Cell(
                label,
                row.get("label", row["problem"]),
                _setup(paper, table, row, method or {}),
                Printed(**{figure: row[figure][column] for figure in Printed._fields if figure in row}),
            )
            for column, (label, method) in enumerate(table["methods"].items())
        ]
        for row in table["rows"]
    ]
    return PaperTable(table["name"], list(table["methods"]), rows, table.get("ranking"))


def _setup(*levels: dict[str, Any]) -> Configuration:
    settings = {name: level[name] for level in levels for name in _SETTINGS if name in level}
    options = {name: value for level in levels for name, value in level.get("options", {}).items()}
    return Configuration(options=options, **settings)

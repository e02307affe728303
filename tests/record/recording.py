"""A small made-up run, which is also the one in tests/samples/record_v1.csv."""

import math
from pathlib import Path

import numpy as np

from fastpso._record import Record
from fastpso._table import EvaluationTable, RowStatus
from fastpso._terms import Choice, Integer, Outline, Real, width_of

SAMPLE = Path(__file__).parents[1] / "samples" / "record_v1.csv"
OUTLINE = Outline(
    {
        "R": Real(10, 1e6, log=True),
        "C": Choice([1e-9, 2.2e-9, 4.7e-9]),
        "n": Integer(1, 4000),
        "device": Choice(["bjt", "=fet", "007", "größer, 2"]),
    },
    {"ripple": "min", "power": (None, 0.5)},
)
COLUMNS = ("R", "C", "n", "device", "ripple", "power", "log", "steps", "feasible", "stage", "seconds", "failure")
ROWS = [
    (4712.5, 2.2e-9, 3, "=fet", None, None, None, None, False, "swarm", 60.0, 'TimeoutError: "spice",\nafter 60 s'),
    (10.0, 1e-9, 1, "bjt", 0.75, 0.25, "0012", 1200, True, "swarm", 0.5, ""),
    (1e6, 4.7e-9, 4000, "007", -0.125, 1.5, "@run; 2", 7, False, "swarm", 1.25, ""),
    (1234.5678, 2.2e-9, 2, "größer, 2", 0.0, 0.5, "-x.log", 31, True, "descent", 0.001, ""),
    (99.5, 1e-9, 2, "bjt", math.inf, 0.375, "last.log", 5, True, "descent", 2.0, ""),
]


def enter(record, ids, points, outputs, feasible=True, stage="swarm", seconds=0.5, failures=None):
    """Put finished rows in the record's table, as a run does."""
    columns = {"ids": np.array(ids), "points": points, "cv": np.where(feasible, 0.0, np.inf), "seconds": seconds}
    places = record.table.insert(columns | {"stage": stage, "failure": np.array(failures or "", object)})
    for name, values in outputs.items():
        record.table.name(name, places, values if isinstance(values, np.ndarray) else np.array(values, object))
    for key in ids:
        record.note(key, 1, 0.0)
    record.flush()
    return record


def add(record, *numbers):
    for number in numbers:
        r, c, n, device, *values, feasible, stage, seconds, failure = ROWS[number]
        point = [r, c, n, OUTLINE.variables["device"].values.index(device)]
        outputs = {} if failure else {name: [value] for name, value in zip(COLUMNS[4:8], values, strict=True)}
        enter(record, [number], [point], outputs, feasible, stage, seconds, [failure])
    return record


def dumped(record):
    """As a checkpoint keeps it, with how far the run has come."""
    return record.dump() | {"next_id": record.table.next_id}


def started(path, kept=None, outline=OUTLINE, run_id="12e45678", pending=()):
    table = EvaluationTable(0, sum(map(width_of, outline.variables.values())), 0, 0)
    table.keeps_rows, table.next_id = True, kept["next_id"] if kept else 0
    table.insert({"ids": np.array(pending, int), "status": RowStatus.PENDING})
    record = Record(table, outline, path, run_id)
    record.start(kept)
    return record


def cells(table):
    return [tuple(None if cell != cell else cell for cell in row) for row in table.rows]


def recorded(outline, points, path=None, feasible=True, failures=None, **outputs):
    """The table of a run that evaluated `points`."""
    columns = {name: np.array(values, dtype=float) for name, values in outputs.items()}
    record = started(path, outline=outline)
    return enter(record, range(len(points)), points, columns, feasible, failures=failures).evaluations()

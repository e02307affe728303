"""The rows of the table that a checkpoint holds."""

from typing import Any

import numpy as np

from ..._table import COLUMNS, RowStatus
from ..run import Run
from .archive import Arrays
from .saved import Saved
from .values import restored, stored


def dump(run: Run, arrays: Arrays) -> dict[str, Any]:
    """The open rows and the known best, and any others that a resume needs and cannot read from a record's file."""
    table, engine, record = run.table, run.engine, run.record
    ids, is_held = table.ids[: table.count], table.is_open[: table.count].copy()
    if run.reads_old_rows or (record is not None and not record.file):
        is_held[:] = True
    elif table.count:
        is_held |= np.isin(ids, [key for key in engine.wanted_ids() if key < 0])
        is_held[[] if record is None else record.unwritten_places()] = True
    columns, named = table.columns(np.flatnonzero(is_held))
    if not table.keeps_outputs:  # a fit's residuals are not stored
        columns["status"][columns["ids"] >= engine.nfev] = RowStatus.PENDING
    texts = {}
    for name in "stage", "failure":
        cells = [cell or "" for cell in columns[name].tolist()]
        texts[name] = {text: place for place, text in enumerate(dict.fromkeys(cells))}
        columns[name] = np.fromiter(map(texts[name].__getitem__, cells), np.int32, len(cells))
    arrays |= {f"table.{name}": column for name, column in columns.items() if len(column)}
    return {
        "next_id": max(table.next_id, engine.nfev),
        **{name: list(places) for name, places in texts.items()},
        "named": {name: _stored_column(column, arrays) for name, column in named.items()},
        "returned": [[key, stored(item, arrays)] for key, item in table.returned.items() if table.keeps_outputs],
    }


def _stored_column(column: Any, arrays: Arrays) -> dict[str, Any]:
    """Cells that are arrays of one shape are stored as one array."""
    if column.dtype != object:
        return {"floats": stored(column, arrays)}
    places = [place for place, cell in enumerate(column) if cell is not None]
    cells = column[places].tolist()
    kinds = {
        (cell.shape, cell.dtype) if type(cell) is np.ndarray and cell.dtype.kind in "biufc" else None for cell in cells
    }
    is_stack = len(kinds) == 1 and None not in kinds
    return {
        "places": stored(np.array(places, int), arrays),
        "cells": stored(np.stack(cells) if is_stack else cells, arrays),
    }


def restore(run: Run, saved: Saved, keeps_arrived: bool) -> None:
    """Unless it `keeps_arrived`, the rows that have come back but do not count yet are pending again."""
    table, data, arrays = run.table, saved.header["table"], saved.arrays
    if "table.ids" in arrays:
        columns = {name: arrays[f"table.{name}"] for name in COLUMNS if f"table.{name}" in arrays}
        for name in columns.keys() & {"stage", "failure"}:
            columns[name] = np.array(data[name], object)[columns[name]]
        if run.settings.asynchronous:  # one that Ctrl-C has caught between its arrival and its count
            columns["status"][columns["is_open"]] = RowStatus.PENDING
        elif not keeps_arrived:
            columns["status"][columns["ids"] >= run.engine.nfev] = RowStatus.PENDING
        places = table.insert(columns)
        for name, column in data["named"].items():
            if "floats" in column:
                table.name(name, places, restored(column["floats"], arrays))
            else:
                cells = np.fromiter(restored(column["cells"], arrays), object)
                table.name(name, places[restored(column["places"], arrays)], cells)
    table.next_id = data["next_id"]
    table.returned = {key: restored(item, arrays) for key, item in data["returned"]}

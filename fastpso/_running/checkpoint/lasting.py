"""The layer of a checkpoint that describes the user's run, and from which any later engine can go on."""

import dataclasses
from typing import Any

import numpy as np

from ..._table import Evaluated
from ..run import Run
from . import rows
from .archive import Arrays
from .saved import Saved


def dump(run: Run) -> tuple[dict[str, Any], Arrays]:
    engine, table, decode = run.engine, run.table, run.settings.variables.decode
    best, survivors, width = engine.best(even_without_values=True), engine.survivors(), table.outputs.shape[1]
    pending = table.pending() if table.n_open or run.proposer is not None else engine.unproposed()
    arrays = {
        "best.point": engine.points_of(best)[0],
        "best.row": best.x[0],
        "best.measures": best.measures[0],
        "best.outputs": best.outputs[0, :width],
        "survivors.points": engine.points_of(survivors),
        "survivors.rows": survivors.x,
        "survivors.f": survivors.f,
        "survivors.cv": survivors.cv,
        "survivors.measures": survivors.measures,
        "survivors.outputs": survivors.outputs[:, :width],
        "survivors.at": survivors.ids + 1,
        "pending.points": decode(pending),
        "pending.rows": pending,
    }
    header = {
        "limits": dataclasses.asdict(run.settings.limits),
        "n_is_fixed": run.settings.n_is_fixed,
        "changed_at": run.changed_at,
        "elapsed": run.elapsed,
        "awaits_values": run.awaits_values,
        "numbers": engine.counts() | {"nfail": run.nfail},
        "stage": engine.stage,
        "arrived": [] if run.settings.asynchronous else run.arrived_ids().tolist(),
        "table": rows.dump(run, arrays),
    }
    return header, arrays


def survivors_in(saved: Saved) -> Evaluated:
    parts = (saved.arrays[f"survivors.{name}"] for name in ("rows", "f", "cv", "measures", "outputs"))
    return Evaluated.of(saved.arrays["survivors.at"] - 1, *parts)


def best_in(saved: Saved) -> Evaluated:
    numbers, arrays = saved.header["numbers"], saved.arrays
    values = numbers["best_at"] - 1, arrays["best.row"], numbers["best_f"], numbers["best_cv"]
    return Evaluated.of(*(np.array([value]) for value in (*values, arrays["best.measures"], arrays["best.outputs"])))

"""What the searches of an asynchronous run share. They pass a finished row around as one flat array."""

import dataclasses
import math
from typing import Any, Protocol

import numpy as np

from ..._core import repeats
from ..._core.simd import entry_point
from ..._setup.allocation import Machine
from ..._setup.settings import Settings
from ..._table import NO_ID, Array, Evaluated
from ..engine import Engine

Ticket = list[float]
"""What a search notes of a point that it gives out, and gets back with the values."""
ID, F, CV, X = range(4)
"""The columns of a flat row. After `x` come the measures and the outputs."""


class Source(Protocol):
    """A search on an engine of its own."""

    @property
    def stage(self) -> str:
        """The stage of the latest point."""

    @property
    def is_over(self) -> bool: ...

    def next(self, longest_wait: float) -> tuple[Array, Ticket] | None:
        """None while it waits for values, which it does for at most so many of the run's evaluations."""

    def give(self, ticket: Ticket, row: Array) -> None:
        """The row's id is `NO_ID` if the point was a repeat, and cost nothing."""

    def dump(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> bool: ...


def private_engine(run: Engine, settings: Settings) -> Engine:
    """The run alone tells which points were seen."""
    return run.another(dataclasses.replace(settings, asynchronous=False, has_known=False))


def packed(rows: Evaluated) -> Array:
    return np.concatenate([np.array([rows.ids, rows.f, rows.cv]).T, rows.x, rows.measures, rows.outputs], axis=1)


def unpacked(machine: Machine, flat: Array) -> Evaluated:
    setup = machine.setup
    measures, outputs = X + setup.dim, X + setup.dim + setup.n_constraints
    parts = flat[:, X:measures], flat[:, measures:outputs], flat[:, outputs : outputs + setup.n_outputs]
    return Evaluated.of(flat[:, ID], parts[0], flat[:, F], flat[:, CV], *parts[1:])


def without_values(machine: Machine, x: Array) -> Array:
    """Flat rows that rank last, as failures do."""
    setup = machine.setup
    flat = np.full((len(x), X + setup.dim + setup.n_constraints + setup.n_outputs), math.nan)
    flat[:, ID], flat[:, CV], flat[:, X : X + setup.dim] = NO_ID, math.inf, x
    return flat


def recalled(run: Engine, x: Array, point: Array) -> Array | None:
    """The flat row of a point that is finished or known, in a run that avoids repeats."""
    machine = run.machine
    if (seen := machine.memories.get(repeats.Repeats)) is None:
        return None
    s = machine.state
    spare = s.n  # the run's own program never starts, so its trial row is free
    s.objective.points[spare] = point
    if not entry_point(repeats.recall)(s, seen, spare):
        return None
    outputs = s.outputs[spare] if machine.setup.n_outputs else ()
    return np.concatenate([(NO_ID, s.f[spare], s.cv[spare]), x, s.measures[spare], outputs])


def unseen_count(run: Engine) -> float:
    """How many points of the space are neither finished nor known."""
    n_points, seen = run.settings.variables.n_points, run.machine.memories.get(repeats.Repeats)
    return n_points - seen.n_points if seen is not None and 0 < n_points <= repeats.MOST_POINTS else math.inf

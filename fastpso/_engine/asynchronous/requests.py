"""How much of a request each stage must have before it goes on, and what it does with rows that come late.

A stage that is not listed waits for all. The shares were tuned on BBOB, under log-normal times.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from ..._core import swarm
from ..._core.memory import Step
from ..._core.refine import covariance, descent, differential, model, sqp, sweep
from ..._core.refine.differences import Descent
from ..._setup.allocation import Machine
from ..._table import Array
from .source import F, X

Mask = NDArray[np.bool_]

_MOST = 0.6
"""Under log-normal times with σ = 1, this share of a request is in after less than one mean evaluation."""
_LONGER_MODEL = 2.5
"""The model's budget against that in rounds. It loses little by late values, and the descent after it much."""
_OLDEST = 2
"""A sample of a population is dropped when it is more generations old than this."""


class Request:
    """The rows for which a machine's program has just asked. Only the first `n_needed` are given out."""

    share = 1.0
    draws_more = False
    """Whether the stage can give any number of rows while it waits."""

    def __init__(self, machine: Machine, n_needed: int) -> None:
        self.machine, self.state, self.n_needed = machine, machine.state, n_needed

    @property
    def begins_anew(self) -> bool:
        """Whether the rows of earlier requests are of no more use."""
        return True

    def begin(self) -> None:
        """The stage has begun anew."""

    def note(self, place: int) -> list[float]:
        """What must be kept with a row that is given out."""
        return []

    def is_loose(self, place: int) -> bool:
        """Whether the stage can use the row in any place, and so in a later request."""
        return False

    def essential(self) -> range:
        """The places of the rows that it never goes without."""
        return range(0)

    def usable(self, loose: list[Array]) -> list[Array]:
        return loose

    def is_ready(self, arrived: dict[int, Array], loose: list[Array]) -> bool:
        return len(arrived) >= self.share * self.n_needed and all(place in arrived for place in self.essential())

    def completed(self, rows: Array, has_arrived: Mask, loose: list[Array]) -> Array:
        """The flat rows that the stage is to see. Any that it takes from `loose` are removed there."""
        return rows


class _Swarm(Request):
    """A particle whose value is late keeps its personal best."""

    share = _MOST


def _taken_once(loose: list[Array], dim: int, most: int) -> list[Array]:
    """A stage that has not yet heard of a point may ask for it again."""
    rows = {row[X : X + dim].tobytes(): row for row in loose}
    loose.clear()
    return list(rows.values())[:most]


class _Model(Request):
    """The fit takes any point. Only the first step must be in, since it decides the radius."""

    def __init__(self, machine: Machine, n_needed: int) -> None:
        super().__init__(machine, n_needed)
        self.region = machine.memory(model.TrustRegion)
        self.n_steps = self.region.n_trials
        self.share = 0.0 if self.n_steps else _MOST

    @property
    def begins_anew(self) -> bool:
        return self.region.n_seen == 0

    def begin(self) -> None:
        self.state.stage_evaluations = int(_LONGER_MODEL * self.state.stage_evaluations)

    def is_loose(self, place: int) -> bool:
        return place >= self.n_steps

    def essential(self) -> range:
        return range(min(self.n_steps, 1))

    def completed(self, rows: Array, has_arrived: Mask, loose: list[Array]) -> Array:
        steps = rows[: self.n_steps]
        rows = np.vstack([steps, *_taken_once(loose, self.state.dim, len(self.state.x) - len(steps))])
        self.region.n_asked = len(rows)
        return rows


class _Line(Request):
    """The sweep takes any point of its present line. That of a discrete variable may have only one request."""

    def __init__(self, machine: Machine, n_needed: int) -> None:
        super().__init__(machine, n_needed)
        self.sweep = machine.memory(sweep.Sweep)
        self.share = 1.0 if self.state.space.levels[self.sweep.variable] else _MOST

    @property
    def begins_anew(self) -> bool:
        return self.sweep.n_known == 1

    def is_loose(self, place: int) -> bool:
        return True

    def completed(self, rows: Array, has_arrived: Mask, loose: list[Array]) -> Array:
        rows = np.vstack([rows[:0], *_taken_once(loose, self.state.dim, sweep.LONGEST_LINE)])
        self.sweep.n_asked = len(rows)
        return rows


class _Lengths(Request):
    """A line search would take a missing value for a wall, so it gets one between those of its neighbours.

    Such a value is never the least of the first trials, but might be of those that narrow them down. Nor does it
    serve a front, whose `f` is worked out from the outputs.
    """

    def __init__(self, machine: Machine, n_needed: int) -> None:
        super().__init__(machine, n_needed)
        self.descent = machine.memory(Descent)
        self.share = 1.0 if self.descent.n_trials or len(machine.setup.aims) > 1 else _MOST

    def completed(self, rows: Array, has_arrived: Mask, loose: list[Array]) -> Array:
        if self.share < 1.0:
            known, missing = np.flatnonzero(has_arrived), np.flatnonzero(~has_arrived)
            places, values = np.append(-1, known), np.append(self.descent.base_f, rows[known, F])
            rows[missing, F] = np.nextafter(np.interp(missing, places, values, right=math.nan), math.inf)
        return rows


class _Backtracking(Request):
    """The first length that is good enough is taken, and that is mostly one of the longest."""

    share = _MOST

    def essential(self) -> range:
        return range(min(self.n_needed, 3))


class _Samples(Request):
    """A generation is made of the next samples to arrive. Old ones are *injected* (Hansen 2011).

    The note of a sample is its generation, and its place before it was folded into the box.
    """

    draws_more = True

    def __init__(self, machine: Machine, n_needed: int) -> None:
        super().__init__(machine, n_needed)
        c = self.search = machine.memory(covariance.Covariance)
        self.unfolded = c.mean + c.sigma * c.stretch * c.y[:n_needed]

    @property
    def begins_anew(self) -> bool:
        return self.search.generation == 0

    def note(self, place: int) -> list[float]:
        return [self.search.generation, *self.unfolded[place].tolist()]

    def is_loose(self, place: int) -> bool:
        return True

    def usable(self, loose: list[Array]) -> list[Array]:
        oldest, column = self.search.generation - _OLDEST, -1 - self.state.dim
        return [row for row in loose if row[column] >= oldest]

    def is_ready(self, arrived: dict[int, Array], loose: list[Array]) -> bool:
        return len(loose) >= self.search.size

    def completed(self, rows: Array, has_arrived: Mask, loose: list[Array]) -> Array:
        c, dim = self.search, self.state.dim
        rows, loose[: c.size] = np.array(loose[: c.size]), []
        with np.errstate(all="ignore"):
            y = (rows[:, -dim:] - c.mean) / (c.sigma * c.stretch)
            z = solve_triangular(c.factor, y.T, "T", check_finite=False).T if len(c.factor) else y / c.variances**0.5
            kept = np.minimum((dim**0.5 + 2.0 * dim / (dim + 2.0)) / np.linalg.norm(z, axis=1, keepdims=True), 1.0)
            c.y[: c.size], c.z[: c.size] = np.nan_to_num(kept * y), np.nan_to_num(kept * z)
        return rows


_BY_STEP: dict[Step, type[Request]] = {
    **dict.fromkeys((swarm.ask_scattered, swarm.ask_moved), _Swarm),
    **dict.fromkeys((differential.scatter_swarm, differential.ask_leaps), _Swarm),
    **dict.fromkeys((model.begin_model, model.ask_points), _Model),
    sweep.ask_line: _Line,
    descent.ask_trials: _Lengths,
    sqp.ask_trials: _Backtracking,
    covariance.ask_samples: _Samples,
}


def request_of(machine: Machine, n_needed: int) -> Request:
    return _BY_STEP.get(machine.program.steps[machine.state.pc - 1], Request)(machine, n_needed)

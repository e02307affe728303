"""What a run looks for. This is `minimize`'s kind; `least_squares` and `pareto` subclass it."""

from collections.abc import Callable, Collection
from typing import Any, ClassVar

import numpy as np

from .._results import Result
from .._setup.allocation import Machine, add_search
from .._setup.settings import Settings
from .._table import NO_ID, Array, Evaluated

Evaluate = Callable[[Array], Evaluated]
"""Evaluates rows of `x`."""
ReturnedAt = Callable[[int, Array], Any]
"""What the objective returned at a `wanted` id, given that row's `outputs`."""
_LATEST = 32
"""So many outputs are kept under noise, as the last evaluations of the best point may fail."""


class RunKind:
    """One instance serves one run."""

    name: ClassVar[str] = "minimize"
    lay_out = staticmethod(add_search)
    """Lines up the program. It is a key of a cache, so it depends on its `Setup` alone."""
    extras: tuple[tuple[str, Any], ...] = ()
    """Options for the `Setup`, as plain data. A checkpoint resumes only with the same."""
    spans_decades: ClassVar[bool] = False
    """Whether it searches each decade of a wide range alike, even on a linear scale."""

    def begin(self, machine: Machine) -> None:
        """The machine has been built, and the state's `outputs` have their width."""

    def wanted(self, machine: Machine) -> Collection[int]:
        """The ids whose outputs the result may come to need."""
        state = machine.state
        if machine.setup.noisy:  # a step names the best point once a whole request is in
            return {state.best_at - 1, *range(state.nfev - 1 - max(state.n, _LATEST), state.nfev)}
        return (state.best_at - 1,)

    def survivors(self, machine: Machine) -> Evaluated:
        """The rows to go on from if the engine's exact state is of no use: the best, and the personal bests."""
        s, n = machine.state, machine.state.n
        measures = np.full((n + 1, len(s.best_measures)), np.nan)
        measures[0] = s.best_measures
        f, cv = np.append(s.best_f, s.pf[:n]), np.append(s.best_cv, s.pcv[:n])
        ids = np.append(s.best_at - 1, np.full(n, NO_ID))
        return Evaluated.of(ids, np.vstack([s.best_x, s.p[:n]]), f, cv, measures, np.empty((n + 1, 0)))

    def seeds(self, machine: Machine, rows: Evaluated) -> Evaluated:
        """The rows that the program should start from, in order of preference."""
        return rows.best_first()

    def arrays_by_row(self, machine: Machine) -> list[Array]:
        """What its memories hold for each row of the state's `x`."""
        return []

    def catch_up(self, machine: Machine) -> None:
        """Take in the rows of a request that is not yet complete."""

    def admit(self, machine: Machine, row: int, at: int) -> None:
        """Take in a row that the program did not ask for."""

    def start(self, machine: Machine, n_seeds: int) -> None:
        """The program is about to start, from so many evaluated rows."""

    def end_round(self, machine: Machine) -> None:
        """An iteration of rows from another proposer is about to be counted."""

    def resumed(self, machine: Machine, evaluate: Evaluate) -> None:
        """The state has come back from a checkpoint. What is evaluated here is in no count."""

    def finish(self, machine: Machine, settings: Settings, evaluate: Evaluate, evaluate_uncounted: Evaluate) -> None:
        """The run has stopped and been saved."""

    def progress_text(self, machine: Machine, settings: Settings) -> str:
        return f"best={settings.goals.sign * machine.state.best_f:.6g}"

    def summary(self, result: Result) -> dict[str, Any] | None:
        """What a record keeps of the final `report` beside its rows."""
        return None

    def report(self, result: Result, engine: Any, returned_at: ReturnedAt, is_final: bool) -> Result:
        """What the caller gets from the `Engine` in place of the plain `result`. The callback's is not final."""
        return result

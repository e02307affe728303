"""A run for a study, which notes its best value at given counts of evaluations."""

from collections.abc import Sequence

import numpy as np

from .._core.simd import holding
from .._results import Result
from .._setup.allocation import Machine
from .engine import Engine
from .kind import ReturnedAt, RunKind


class Traced(RunKind):
    def __init__(self, threshold: float | None, marks: Sequence[int], sign: float) -> None:
        self.milestone, self.marks = np.nan if threshold is None else sign * threshold, marks

    def begin(self, machine: Machine) -> None:
        state = machine.state
        state.rules.milestone, state.rules.marks = self.milestone, holding(self.marks, np.int64)
        state.curve = holding(np.zeros(len(self.marks)))

    def report(self, result: Result, engine: Engine, returned_at: ReturnedAt, is_final: bool) -> Result:
        state, settings = engine.machine.state, engine.settings
        state.curve[state.n_marked :] = state.best_f if state.best_cv == 0.0 else np.inf
        result.update(nfev_to_threshold=state.milestone_nfev or None, curve=settings.goals.sign * state.curve)
        return result

"""A fit as a run sees it: what a resume must evaluate again, its last stage, and its result."""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .. import _checks
from .._core.fit.loss import LossKind
from .._core.fit.stops import GAIN, FitProgress
from .._core.stopping import Status
from .._engine import Engine, RunKind
from .._engine.kind import Evaluate, ReturnedAt
from .._results import Result, abridged
from .._setup.allocation import Machine
from .._setup.settings import Settings
from .._setup.variables import Array
from .ending import SIDES, Conclusion, LastStage
from .intervals import Refitter, Reopen
from .local import Point
from .losses import LossFunction
from .program import add_fit
from .result import Fit

_LOSSES = {kind.name.lower(): kind for kind in LossKind}
_F_SCALES = 1e-150, 1e150
"""Beyond these its square is no float."""
_MOST_RESIDUALS_NAMED = 6


class Fitting(RunKind):
    name = "least_squares"
    lay_out = staticmethod(add_fit)
    spans_decades = True

    def __init__(self, loss: Any, f_scale: Any, shows_progress: bool = False, reopen: Reopen | None = None) -> None:
        if not isinstance(loss, str) or loss not in _LOSSES:
            raise ValueError(f"loss must be one of {', '.join(map(repr, _LOSSES))}; got {_checks.brief(loss)}")
        self.loss = LossFunction(_LOSSES[loss], _checks.real("f_scale", f_scale))
        if not _F_SCALES[0] <= self.loss.f_scale <= _F_SCALES[1]:
            raise ValueError(f"f_scale must be a positive, finite size of a residual, got {f_scale!r}")
        self.extras, self.shows_progress = (("loss", loss), ("f_scale", self.loss.f_scale)), shows_progress
        self.conclusion: Conclusion | None = None
        self.reopen = reopen

    def begin(self, machine: Machine) -> None:
        """Keep back the evaluations for the Jacobian, unless they would be over a third of all."""
        s, needed = machine.state, _needed(machine)
        s.rules.maxfev = max(s.rules.maxfev - needed, min(s.rules.maxfev, max(2 * needed, s.n_seeded, 1)))

    def resumed(self, machine: Machine, evaluate: Evaluate) -> None:
        s = machine.state
        rows = np.flatnonzero(s.f[: s.done] < math.inf)
        if s.nfev:
            outputs = evaluate(np.vstack([s.x[rows], s.best_x])).outputs
            s.outputs[rows], s.best_outputs[:] = outputs[:-1], outputs[-1]

    def progress_text(self, machine: Machine, settings: Settings) -> str:
        cost, since = machine.state.best_f, machine.memory(FitProgress).at
        return f"cost={cost:.6g}" + (f", within {GAIN:.1%} since evaluation {since}" if since else "")

    def finish(self, machine: Machine, settings: Settings, evaluate: Evaluate, evaluate_uncounted: Evaluate) -> None:
        s, variables = machine.state, settings.variables
        if s.best_f < math.inf and np.isnan(s.best_outputs[0]):  # resumed from a file of another release
            s.best_outputs[:] = evaluate_uncounted(s.best_x[None].copy()).outputs[0]
        s.rules.maxfev = settings.limits.evaluations(s.dim)

        def evaluate_points(points: Array) -> tuple[Array, Array]:
            rows = evaluate(variables.rows_of(points))
            return rows.outputs, rows.measures

        def best() -> Point:
            return Point(variables.decode(s.best_x), s.best_outputs.copy(), s.best_measures.copy(), s.best_f)

        limits = (s.constraints.low.copy(), s.constraints.high.copy()) if len(s.best_measures) else (np.empty(0),) * 2
        stage = LastStage(variables, limits, self.loss, machine.memory, best)
        self.conclusion = stage.conclude(evaluate_points, s.status, s.nfev, s.rules.maxfev - s.nfev)

    def summary(self, result: Any) -> dict[str, Any] | None:
        return None if self.conclusion is None else result._summary()

    def report(self, result: Result, engine: Engine, returned_at: ReturnedAt, is_final: bool) -> Result:
        machine, settings = engine.machine, engine.settings
        fit = Fit({key: value for key, value in result.items() if not key.startswith("population")})
        fit._describe(result._outline, result._limits)
        fit.update(cost=result["fun"], fun=machine.state.best_outputs.copy())
        if not is_final:
            return fit
        variables, found, progress = settings.variables, self.conclusion, machine.memory(FitProgress)
        dim, names = variables.dim, variables.names
        errors = np.full(dim, np.nan) if found is None else found.stderr
        fit["jac"] = np.broadcast_to(np.nan, (len(fit["fun"]), dim)) if found is None else found.jacobian
        fit["stderr"] = errors if names is None else dict(zip(names, errors.tolist(), strict=True))
        fit["cov"] = np.full((dim, dim), np.nan) if found is None else found.cov
        rivals = [] if found is None else found.rivals
        fit["rivals"] = [OptimizeResult(x=variables.for_user(point), cost=cost) for point, cost in rivals]
        if fit["status"] == Status.NO_FINITE_VALUE:
            fit["message"] = _why_no_cost(fit["fun"], progress, fit["nfev"])
        elif found is None and fit["status"] == Status.MAXFEV:
            fit["message"] += f" With maxfev below {3 * _needed(machine)}, none is left for jac and stderr."
        settled_at, refitter = progress.at if fit["cost"] * (1.0 + GAIN) >= progress.f else 0, None
        if found is not None and self.reopen is not None and fit["status"] != Status.INFEASIBLE:
            refitter = Refitter(self.reopen, settings, found.solution)
        fit._attach(_settled_at=settled_at, _refitter=refitter, _shows_progress=self.shows_progress)
        return fit


def _needed(machine: Machine) -> int:
    """The evaluations for the Jacobian."""
    return SIDES * (machine.setup.dim - machine.setup.n_discrete)


def _why_no_cost(residuals: Array, progress: FitProgress, nfev: int) -> str:
    failed = np.flatnonzero(~np.isfinite(residuals)).tolist()
    opening = f"No finite value was found in {nfev} evaluations: "
    if not progress.n_suspected or progress.n_suspected < 0.9 * progress.n_partial:
        return opening + "each had NaN or infinity among its residuals. Check the data, or give a working point as x0."
    others = [str(index) for index in failed if index != progress.suspect] if len(failed) < len(residuals) else []
    return (
        f"{opening}residual {progress.suspect} was NaN or infinite at every point"
        + (f" (at the first also {', '.join(abridged(others, _MOST_RESIDUALS_NAMED))})" if others else "")
        + ". Look for a missing measurement there, and leave it out or mask it, as np.ma.masked_invalid(y) does."
    )

"""Those who watch a run: the caller's callback and the progress bar."""

import inspect
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from .._engine import Engine
from .._setup.settings import UNLIMITED

Observer = Callable[[OptimizeResult], Any]


def as_observer(callback: Any) -> Observer | None:
    """`callback` as a function of the intermediate result, in either of `differential_evolution`'s styles."""
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")
    try:
        parameters = inspect.signature(callback).parameters
    except (TypeError, ValueError):
        return callback
    if set(parameters) == {"intermediate_result"}:
        if parameters["intermediate_result"].kind is inspect.Parameter.KEYWORD_ONLY:
            return lambda result: callback(intermediate_result=result)
        return callback
    required = [p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD]
    if len(required) == 2 or "convergence" in parameters:
        return lambda result: callback(result.x, result.convergence)
    if len(required) > 2 or not parameters:
        raise TypeError(f"callback must take (intermediate_result) or (x, convergence), got {callback!r}")
    return callback


class ProgressBar:
    """Counts iterations if only they are limited, else evaluations."""

    def __init__(self, engine: Engine) -> None:
        from tqdm.auto import tqdm

        limits = engine.settings.limits
        self.engine, self.by_iteration = engine, limits.maxfev is None and limits.maxiter is not None
        total = limits.maxiter if self.by_iteration else limits.maxfev
        self.bar = tqdm(
            total=None if total == UNLIMITED else total,
            initial=self._count(),
            unit="it" if self.by_iteration else "eval",
            desc="fastpso",
        )

    def _count(self) -> int:
        return max(self.engine.nit, 0) if self.by_iteration else self.engine.nfev

    def update(self, close: bool) -> None:
        self.bar.set_postfix_str(self.engine.progress_text(), refresh=False)
        self.bar.update(self._count() - self.bar.n)
        if close:
            self.bar.close()

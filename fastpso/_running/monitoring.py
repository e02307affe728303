"""The arguments that say who watches a run and what is kept of it. None of them changes the run."""

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import brief
from .._core.stopping import LOG_COLUMNS
from .._machine import TooLargeError, refuse_if_too_large
from .._setup.settings import UNLIMITED, Settings

_WORDS_PER_RECORDED_ROW, _PADDING, _SURELY_FITS = 7, 7, 10**6


@dataclasses.dataclass(frozen=True)
class Monitoring:
    callback: Callable[..., Any] | None = None
    progress: bool = False
    history: Any = False
    record: Any = False
    checkpoint: Any = None

    def __post_init__(self) -> None:
        if isinstance(self.history, (bool, np.bool_)):
            object.__setattr__(self, "history", bool(self.history))
        elif not isinstance(self.history, str) or self.history != "full":
            raise ValueError(f'history must be False, True or "full", got {brief(self.history)}')
        if isinstance(self.record, (bool, np.bool_)) or self.record is None:
            object.__setattr__(self, "record", bool(self.record))
        elif not isinstance(self.record, (str, os.PathLike)) or not os.fspath(self.record):
            raise TypeError(f"record must be True, False or the path of a file, got {brief(self.record)}")
        else:
            object.__setattr__(self, "record", os.path.expanduser(self.record))
        if self.checkpoint is not None:
            object.__setattr__(self, "checkpoint", writable_path("checkpoint", self.checkpoint))
            if isinstance(self.record, str) and os.path.realpath(self.record) == os.path.realpath(self.checkpoint):
                raise ValueError(f"record and checkpoint must be two files, got {self.record!r} for both")

    def refuse_if_too_large(self, settings: Settings) -> None:
        """Refuse what is sure to outgrow the memory: a budget that nothing would cut short."""
        limits, n, dim = settings.limits, settings.n, settings.variables.dim
        if not (self.history or self.record) or not limits.has_budget:
            return
        rules = self.callback, limits.maxtime, limits.target, limits.patience, limits.tol, limits.atol
        if any(rule is not None for rule in rules):
            return
        count = min(limits.maxfev or UNLIMITED, UNLIMITED if limits.maxiter is None else n * (limits.maxiter + 1))
        if self.history:
            words = len(LOG_COLUMNS) + (n * (dim + 1) if self.history == "full" else 0)
            refuse_if_too_large(f"history={self.history!r} over {count:,} evaluations", 8 * words * count / n)
        if self.record:
            refuse_if_too_large(f"a record of {count:,} evaluations", 8 * (2 * dim + _WORDS_PER_RECORDED_ROW) * count)

    def refuse_without_room(self, settings: Settings) -> None:
        """Once the engine has its memory, a large swarm still needs copies: for the objective, and for the result."""
        n, variables = settings.n, settings.variables
        words = 2 * variables.dim + 4 + 2 * (variables.dim + _PADDING) * variables.needs_decoding
        if self.record or settings.goals.width:
            words += 2 * (2 * variables.dim + _WORDS_PER_RECORDED_ROW)
        if n * words > _SURELY_FITS:
            try:
                np.empty(n * words)
            except MemoryError:
                raise TooLargeError(
                    f"a run with n_particles={n} in {variables.dim:,} dimensions does not fit in memory: beside its "
                    f"swarm it needs {n * words / 2**27:,.1f} GiB to work in"
                ) from None


NOTHING = Monitoring()


def as_path(name: str, path: Any) -> Path:
    if not isinstance(path, (str, os.PathLike)) or not os.fspath(path):
        raise TypeError(f"{name} must be the path of a file, got {brief(path)}")
    return Path(path).expanduser().absolute()


def writable_path(name: str, path: Any) -> Path:
    place = as_path(name, path)
    if not place.is_file() and (place.exists() or not place.parent.is_dir()):
        raise ValueError(f"{name} must name a file in a folder that exists, got {str(path)!r}")
    return place

"""The result of a fit, which prints each parameter with its standard error, and what else qualifies it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks
from .._core.fit.stops import GAIN
from .._results import Line, Result, abridged, assignments, brief, limit_lines
from .intervals import Refitter

STRONG_CORRELATION = 0.9
_MOST_PARAMETERS = 30
_MOST_PAIRS = 6


class Fit(Result):
    """``x``, ``cost``, ``fun`` and ``jac`` as in SciPy's ``least_squares``, with ``stderr``, ``cov`` and ``rivals``."""

    _refitter: Refitter | None = None
    _shows_progress = False
    _settled_at = 0
    """The evaluation since which the cost has hardly fallen, if that is known."""

    def intervals(self, level: float = 0.95, *, progress: bool | None = None) -> Any:
        """Confidence intervals by profile likelihood, which need not be symmetric as ``x ± 2 * stderr`` is.

        They call the fit's function again, with its workers or compiled form. Those calls are not in ``nfev``.

        Parameters
        ----------
        level : float
            The chance that an interval holds the true value.
        progress : bool, optional
            Whether to show a progress bar. By default, as in the fit.

        Returns
        -------
        ndarray of shape (D, 2), or a dict of pairs if the parameters have names
            An end is infinite if the data do not close it within the bounds and constraints. A fixed parameter has
            its value at both ends, and a discrete one NaN.
        """
        if not 0.0 < _checks.real("level", level) < 1.0:
            raise ValueError(f"level must lie between 0 and 1, as 0.95 does; got {level!r}")
        is_shown = self._shows_progress if progress is None else _checks.flag("progress", progress)
        if self._refitter is not None:
            return self._refitter.intervals(float(level), is_shown)
        if not self.get("success") or np.isnan(self.get("jac", math.nan)).all():
            raise ValueError(f"intervals need a feasible fit with standard errors. {self.get('message', '')}".strip())
        raise ValueError(
            "intervals need the fit's function, which a pickled fit does not keep. Call intervals() before pickling, "
            "or fit again with x0=fit.x"
        )

    def _attach(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            object.__setattr__(self, name, value)  # in the usual way it would become a key

    def __dir__(self) -> list[str]:
        return [*self, "intervals"]

    def _by_name(self, values: Any) -> Mapping[str, Any]:
        return values if isinstance(values, Mapping) else dict(zip(self._outline.variables, values, strict=False))

    def _correlations(self) -> Any:
        """NaN for a parameter without a finite, positive error."""
        cov = self.get("cov", np.full((len(self._outline.variables),) * 2, np.nan))
        errors = np.sqrt(np.diag(cov))
        errors = np.where((errors > 0.0) & (errors < np.inf), errors, np.nan)
        return (cov / errors / errors[:, None]).clip(-1.0, 1.0)

    def _strong_correlations(self) -> list[tuple[str, str, float]]:
        """The strongest first."""
        names, matrix = list(self._outline.variables), self._correlations()
        pairs = np.argwhere(np.triu(np.abs(matrix) > STRONG_CORRELATION, 1)).tolist()
        return sorted(((names[i], names[k], float(matrix[i, k])) for i, k in pairs), key=lambda pair: -abs(pair[2]))

    def _rival(self) -> list[str]:
        if not (rivals := self.get("rivals")):
            return []
        opening = "Another solution fits" if len(rivals) == 1 else f"{len(rivals)} other solutions fit"
        cost = f"{'with' if len(rivals) == 1 else 'the best with'} a cost of {brief(rivals[0]['cost'])} at"
        first, *others = assignments(self._by_name(rivals[0]["x"]))
        return [f"{opening} as well", f"{cost} {first}", *others]

    def _count(self) -> list[str]:
        count = super()._count()
        return [*count, f"within {GAIN:.1%} of this cost after {self._settled_at}"] if self._settled_at > 1 else count

    def _lines(self) -> list[Line]:
        if not {"x", "cost", "fun"} <= self.keys():
            return []
        errors, parameters = self._by_name(self.get("stderr", {})), []
        for name, value in self._by_name(self["x"]).items():
            error = errors.get(name, math.nan)
            parameters.append(f"{brief(name)} = {with_error(value, error)}")
        unknown = [brief(name) for name, error in errors.items() if error == math.inf]
        pairs = [f"{brief(a)} and {brief(b)} ({in_digits(value)})" for a, b, value in self._strong_correlations()]
        rms = math.sqrt(np.vdot(self["fun"], self["fun"]) / max(len(self["fun"]), 1))
        return [
            ("message", [self["message"]] if "message" in self else []),
            ("cost", [f"{brief(self['cost'])} (the residuals' root mean square is {rms:.3g})"]),
            ("x", abridged(parameters, _MOST_PARAMETERS)),
            ("not determined", abridged(unknown)),
            ("correlated", abridged(pairs, _MOST_PAIRS)),
            ("rivals", self._rival()),
            *limit_lines(self._limits, bool(self.get("success"))),
            ("on bound", self._on_bounds()),
            ("nfev", self._count()),
        ]

    def _summary(self) -> dict[str, Any]:
        """What a record cannot tell from its costs, as plain JSON. An error of -1 stands for infinity."""
        errors = self._by_name(self["stderr"]).values()
        return {
            "residuals": len(self["fun"]),
            "x": list(map(_plain, self._by_name(self["x"]).values())),
            "stderr": [None if math.isnan(error) else -1 if error == math.inf else float(error) for error in errors],
            "correlations": [list(pair) for pair in self._strong_correlations()],
            "rivals": [
                {"cost": rival["cost"], "x": list(map(_plain, self._by_name(rival["x"]).values()))}
                for rival in self["rivals"]
            ],
        }


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)) else brief(value)


def with_error(value: Any, error: float) -> str:
    """With more than six digits where the error is in later ones, as that of a Unix time is."""
    if not error > 0.0:
        return brief(value)
    digits = math.ceil(math.log10(abs(value)) - math.log10(error)) + 1 if value and error < math.inf else 0
    return f"{value:.{min(max(digits, 6), 13)}g} +/- {error:.2g}"


def in_digits(correlation: float) -> str:
    return f"{correlation:.2f}" if abs(correlation) < 0.99 else f"{correlation:.4f}"

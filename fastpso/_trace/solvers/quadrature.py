"""`quad` on a finite interval, for an integrand that is smooth there."""

from typing import Any

import numpy as np

from ..context import active, here, leave_if
from ..refusals import Untraceable
from ..values import SUBSTITUTES, Array, as_array, raw_of, real, substitute
from .right_side import traced_subtape

_ORDERS = 10, 15
_MOST_PANELS = 16


@substitute("scipy.integrate.quad", always=True)
def quad(
    func: Any, a: Any, b: Any, args: Any = (), *, epsabs: float = 1.49e-8, epsrel: float = 1.49e-8, limit: int = 50
) -> Any:
    """Two Gauss-Legendre rules on as many panels as the samples need. A point at which they differ is left to SciPy."""
    trace, extra = active(), args if type(args) is tuple else (args,)
    start, width = as_array(a)[()], as_array(b)[()] - a
    if not np.isfinite(here(real(width).raw)).all():
        raise Untraceable("calls scipy.integrate.quad on an infinite interval")
    middle = real(start + 0.5 * width).raw
    integrand = traced_subtape(
        lambda t, _: SUBSTITUTES["call"](func, (t, *extra), {}), middle, np.zeros(1), trace.live, float
    )

    def estimate(order: int, panels: int) -> Any:
        nodes, weights = np.polynomial.legendre.leggauss(order)
        places = raw_of(start + width * ((np.arange(panels)[:, None] + 0.5 + 0.5 * nodes).ravel() / panels))
        values = [integrand.copied(np.array([trace.live, place, 0.0]))[0][0] for place in places]
        return Array(np.array(values)) @ np.tile(weights, panels) * (0.5 * width / panels)

    panels = 1
    while panels <= _MOST_PANELS:
        rough, value = (estimate(order, panels) for order in _ORDERS)
        error = abs(value - rough)
        is_unsure = real(~(error <= np.maximum(epsabs, epsrel * abs(value)))).raw
        if not here(is_unsure).any():
            leave_if(is_unsure)
            trace.slack = max(trace.slack, 10 * max(epsabs, epsrel))
            return value.item(), error.item()
        panels *= 2
    raise Untraceable("calls scipy.integrate.quad on a function that is not smooth enough")

"""How finely a function's values can be trusted, from a few of them along a short line (after Moré and Wild 2011).

Printed digits, single precision and a solver's tolerance all show as values that no parabola passes through.
If most of the values are equal, the line was too short to tell, and a longer one is tried.
"""

import math

from ..simd import Vector, inline, kernel

N_STATIONS = 6
"""The points on a line."""
N_LINES = 3
_SHORTEST_LINE, _LONGER = 1e-5, 30.0
"""As a share of each variable's scale, and the factor from one line to the next."""
UNSEEN = -1.0


@inline
def station(line: int, i: int) -> float:
    """How far point i of a line lies from its start. Even distances could keep in step with the rounding."""
    return _SHORTEST_LINE * _LONGER**line * ((i + 1.0) / N_STATIONS) ** 1.3


@kernel
def noise_of(values: Vector) -> float:
    """The standard deviation of the error in the first `N_STATIONS` values, or UNSEEN if most are equal.

    It is zero if one of them is not finite.
    """
    n_changes, centre, variance, skew = 0, 0.0, 0.0, 0.0
    for i in range(N_STATIONS):
        n_changes += i > 0 and values[i] != values[i - 1]
        centre += station(0, i) / N_STATIONS
    for i in range(N_STATIONS):
        t = station(0, i) - centre
        variance, skew = variance + t * t / N_STATIONS, skew + t * t * t / N_STATIONS

    # The least-squares parabola, in polynomials that are orthogonal over the stations: 1, t and p.
    mean = slope = bend = norm = squares = 0.0
    for i in range(N_STATIONS):
        t, rise = station(0, i) - centre, values[i] - values[0]
        p = t * (t - skew / variance) - variance
        mean, slope, bend, norm = mean + rise, slope + t * rise / variance, bend + p * rise, norm + p * p
    for i in range(N_STATIONS):
        t, rise = station(0, i) - centre, values[i] - values[0]
        p = t * (t - skew / variance) - variance
        squares += (rise - (mean + slope * t) / N_STATIONS - bend / norm * p) ** 2
    if not math.isfinite(squares):
        return 0.0
    return math.sqrt(squares / (N_STATIONS - 3)) if 2 * n_changes >= N_STATIONS else UNSEEN

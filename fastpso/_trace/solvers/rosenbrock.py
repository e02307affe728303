"""RODAS, a linearly implicit method of order 4 for stiff problems (Hairer and Wanner 1996, section IV.7)."""

from collections.abc import Callable

import numpy as np

from ..library.elementwise import add, div, mul, sub
from ..tape import Floats, Raw
from .stepping import Equation, Scheme, TriedStep, combined

_GAMMA = 0.25
_NODES = 0.386, 0.21, 0.63, 1.0, 1.0
_TIME_WEIGHTS = 0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0
_FIFTH = 1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895
_STATE_WEIGHTS = (
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _FIFTH,
    (*_FIFTH, 1.0),
)
_STAGE_WEIGHTS = (
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616),
    (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
)


def _factorised(rows: list[dict[int, Raw]]) -> Callable[[Floats], Floats]:
    """A solver for the sparse matrix. It does not pivot: a step that this spoils is tried again, shorter."""
    eliminations, inverses = [], []
    for k, pivot_row in enumerate(rows):
        inverses.append(div(1.0, pivot_row.pop(k)))
        for i in range(k + 1, len(rows)):
            if k in (row := rows[i]):
                eliminations.append((i, k, factor := mul(row.pop(k), inverses[k])))
                row.update({j: sub(row.get(j, 0.0), mul(factor, value)) for j, value in pivot_row.items()})

    def solve(right: Floats) -> Floats:
        x = right.tolist()
        for i, k, factor in eliminations:
            x[i] = sub(x[i], mul(factor, x[k]))
        for k in reversed(range(len(x))):
            for j, value in rows[k].items():
                x[k] = sub(x[k], mul(value, x[j]))
            x[k] = mul(x[k], inverses[k])
        return np.array(x)

    return solve


def _step(p: Equation, live: Raw, t: Raw, y: Floats, _: Floats, h: Raw) -> TriedStep:
    rates, derivatives = p.rates.with_derivatives(live, t, y)
    by_time = [row.pop(-1, 0.0) for row in derivatives]
    drift = None if all(value == 0.0 for value in by_time) else mul(np.array(by_time), h)
    inverse = div(1.0, h)
    # J - I / (gamma h), so that the Jacobian needs no change of sign
    solve = _factorised([row | {k: sub(row.get(k, 0.0), div(inverse, _GAMMA))} for k, row in enumerate(derivatives)])
    stages, state, right = list[Floats](), y, rates
    for k, time_weight in enumerate(_TIME_WEIGHTS):
        if k:
            state = sub(y, combined(_STATE_WEIGHTS[k - 1], stages))
            right = p.rates(live, add(mul(h, _NODES[k - 1]), t), state)
            right = sub(right, mul(combined(_STAGE_WEIGHTS[k - 1], stages), inverse))
        stages.append(solve(right if drift is None or not time_weight else add(mul(drift, time_weight), right)))
    new = sub(state, stages[-1])
    return TriedStep(new, rates, p.error_size(stages[-1], y, new), lambda: lambda share: new)


RODAS = Scheme(_step, error_order=3, largest_factor=6.0, effort=0.2, stops_at_outputs=True)
"""Its interpolant has no error control, and is far off where the steps are long beside the fastest decay."""

"""Explicit Runge-Kutta pairs: Bogacki and Shampine (1989), Dormand and Prince (1980), and Hairer's DOP853.

The coefficients are read from SciPy's classes, so the steps are SciPy's own.
"""

import functools
from collections.abc import Callable
from typing import Any

from ..library.elementwise import add, div, equal, mul, select, sub
from ..tape import Floats, Raw
from .stepping import Equation, Scheme, TriedStep, combined, sum_of_squares

NAMES = "RK23", "RK45", "DOP853"


def _stage(
    p: Equation, live: Raw, t: Raw, y: Floats, h: Raw, weights: Any, node: float, stages: list[Floats]
) -> Floats:
    """Add a stage. The result is the state at which it was taken."""
    state = add(mul(combined(weights[: len(stages)], stages), h), y)
    stages.append(p.rates(live, add(mul(h, node), t), state))
    return state  # type: ignore[no-any-return]


def _step(pair: Any, p: Equation, live: Raw, t: Raw, y: Floats, rates: Floats, h: Raw) -> TriedStep:
    stages = [rates]
    rows = zip([*pair.A[1:], pair.B], [*pair.C[1:], 1.0], strict=True)
    *_, before, new = [_stage(p, live, t, y, h, weights, node, stages) for weights, node in rows]

    def stiffness() -> Raw:
        """The last two stages of Dormand and Prince's pair are taken at the same time."""
        return div(mul(sum_of_squares(sub(stages[-1], stages[-2])), mul(h, h)), sum_of_squares(sub(new, before)))

    def dense() -> Callable[[Raw], Floats]:
        terms = [mul(combined(weights, stages), h) for weights in pair.P.T[::-1]]
        return lambda share: functools.reduce(lambda value, term: add(mul(value, share), term), [*terms, y])

    if hasattr(pair, "E5"):
        return TriedStep(new, stages[-1], _error_of_order_eight(pair, p, y, new, h, stages),
                    lambda: _dense_of_order_seven(pair, p, live, t, y, new, h, stages))  # fmt: skip
    return TriedStep(new, stages[-1], mul(p.error_size(combined(pair.E, stages), y, new), mul(h, h)), dense, stiffness)


def _error_of_order_eight(pair: Any, p: Equation, y: Floats, new: Floats, h: Raw, stages: list[Floats]) -> Raw:
    """Hairer, Nørsett and Wanner (1993), equation II.10.17."""
    fifth, third = (p.error_size(combined(weights, stages), y, new) for weights in (pair.E5, pair.E3))
    both = add(mul(third, 0.01), fifth)
    return select(equal(both, 0.0), 0.0, div(mul(mul(fifth, fifth), mul(h, h)), both))


def _dense_of_order_seven(
    pair: Any, p: Equation, live: Raw, t: Raw, y: Floats, new: Floats, h: Raw, stages: list[Floats]
) -> Callable[[Raw], Floats]:
    first, last, change, stages = stages[0], stages[-1], sub(new, y), list(stages)
    for weights, node in zip(pair.A_EXTRA, pair.C_EXTRA, strict=True):
        _stage(p, live, t, y, h, weights, node, stages)
    terms = [y, change, sub(mul(first, h), change), sub(add(change, change), mul(add(first, last), h))]
    terms += [mul(combined(weights, stages), h) for weights in pair.D]

    def dense(share: Raw) -> Floats:
        value, factors = terms[-1], (share, sub(1.0, share))
        for k in reversed(range(len(terms) - 1)):
            value = add(mul(value, factors[k % 2]), terms[k])
        return value

    return dense


def runge_kutta(name: str) -> Scheme:
    import scipy.integrate

    pair = getattr(scipy.integrate, name)
    return Scheme(functools.partial(_step, pair), pair.error_estimator_order)

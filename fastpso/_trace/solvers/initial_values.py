"""`solve_ivp` and `odeint`."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..context import active, here, leave_if, negated, note
from ..library.elementwise import add, at_most, is_finite, less, mul, select
from ..library.reductions import total
from ..refusals import Untraceable
from ..replay.operations import SLACK, Op
from ..tape import Floats, Raw
from ..values import (
    SUBSTITUTES,
    Array,
    Lazy,
    Selection,
    Symbolic,
    as_array,
    asarray_of,
    lifted,
    plain,
    raw_of,
    real,
    substitute,
    wrapped,
)
from .right_side import RightSide, Subtape, traced_subtape
from .rosenbrock import RODAS
from .runge_kutta import NAMES, runge_kutta
from .stepping import MOST_STEPS_KEPT, Equation, Outputs, StepRecord, integrate

_STIFF_NAMES = "LSODA", "BDF", "Radau"
_ODEINT_TOLERANCE, _ODEINT_STEPS = 1.49012e-8, 500
_SLACK_IN_TOLERANCES, _MOST_SLACK = 300.0, 0.05
"""How far a check lets a state stray. SciPy's own global error is often a hundred times its tolerance."""
_JACOBIAN_OPTIONS = "jac", "jac_sparsity", "lband", "uband"


class SolverSettings(NamedTuple):
    """What a call asks for, besides the equation. Tolerances are tuples, so that it can be the key of a cache."""

    method: str
    rtol: tuple[float, ...]
    atol: tuple[float, ...]
    max_step: Any = math.inf
    first_step: Any = None
    patience: float | None = None


def slack_of(settings: SolverSettings) -> float:
    return min(_SLACK_IN_TOLERANCES * max(settings.rtol), _MOST_SLACK)


class Call(NamedTuple):
    rates: Callable[[Any, Any], Any]
    span: tuple[Any, Any]
    y: Any
    times: Any
    settings: SolverSettings
    time_kind: type = np.float64


def _call(function: Any, *args: Any) -> Any:
    return SUBSTITUTES["call"](function, args, {})


def _tolerances(rtol: Any, atol: Any) -> tuple[tuple[float, ...], tuple[float, ...]]:
    rtol, atol = (np.ravel(plain(tolerance)).astype(float) for tolerance in (rtol, atol))
    if np.any(rtol < 100 * np.finfo(float).eps) or np.any(atol < 0):
        raise TypeError("its tolerances are too small")
    return tuple(rtol.tolist()), tuple(atol.tolist())


def ivp_call(
    fun: Any, t_span: Any, y0: Any, method: Any = "RK45", t_eval: Any = None, dense_output: bool = False,
    events: Any = None, vectorized: bool = False, args: Any = None, *, rtol: Any = 1e-3, atol: Any = 1e-6,
    max_step: Any = math.inf, first_step: Any = None, **options: Any,
) -> Call:  # fmt: skip
    method = getattr(method, "__name__", method) if getattr(method, "__module__", "").startswith("scipy") else method
    unknown = [name for name, value in options.items() if value is not None and name not in _JACOBIAN_OPTIONS]
    if events is not None or unknown or method not in NAMES + _STIFF_NAMES:
        what = "events" if events is not None else unknown[0] if unknown else "a method of its own"
        raise Untraceable(f"calls solve_ivp with {what}")
    extra, (start, end) = () if args is None else tuple(args), t_span
    settings = SolverSettings(method, *_tolerances(rtol, atol), max_step, first_step)
    kind = np.float64 if method in NAMES else float
    return Call(
        lambda t, y: _call(fun, t, y[:, None] if vectorized else y, *extra), (start, end), y0, t_eval, settings, kind
    )


def odeint_call(
    func: Any, y0: Any, t: Any, args: Any = (), Dfun: Any = None, *, rtol: Any = None, atol: Any = None,
    hmax: Any = 0.0, mxstep: int = 0, tfirst: bool = False, **options: Any,
) -> Call:  # fmt: skip
    for name in options.keys() - {"col_deriv", "ml", "mu", "printmessg"}:
        if options[name] is not None and (np.ndim(options[name]) or options[name]):
            raise Untraceable(f"calls odeint with {name}")
    if type(args) is not tuple:
        raise TypeError("args must be a tuple")
    tolerances = _tolerances(*(_ODEINT_TOLERANCE if value is None else value for value in (rtol, atol)))
    settings, times = (
        SolverSettings("LSODA", *tolerances, hmax or math.inf, None, float(mxstep or _ODEINT_STEPS)),
        real(t),
    )
    rates = (lambda t, y: _call(func, t, y, *args)) if tfirst else (lambda t, y: _call(func, y, t, *args))
    return Call(rates, (times[0], times[-1]), np.atleast_1d(real(y0)), times, settings, float)


class Integration:
    """One call's problem. Each way of asking for its solution writes the solver's loop onto the tape."""

    def __init__(self, subtape: Subtape, start: Raw, end: Raw, y: Floats, settings: SolverSettings) -> None:
        live, self.settings, self.is_run = active().live, settings, False
        self.direction = (
            -1.0 if np.all(here(less(end, start)) if end != end or start != start else end < start) else 1.0
        )
        start, end = self._turned(start), self._turned(end)
        leave_if(negated(mul(less(start, end), is_finite(add(total(y), end)))))
        rtol, atol = np.broadcast_to(settings.rtol, y.shape), np.broadcast_to(settings.atol, y.shape)
        # In place of SciPy's implicit methods, which beat a loose tolerance by far.
        share = 1.0 if settings.method in NAMES else np.clip(1e-7 / rtol, 0.03, 1.0)
        max_step = real(settings.max_step).raw
        first = None if settings.first_step is None else real(settings.first_step).raw
        leave_if(at_most(max_step, 0.0)) if max_step != math.inf else None
        leave_if(less(end, add(start, first))) if first is not None else None
        rates = RightSide(subtape, self.direction)
        self.problem = Equation(rates, live, start, end, y, rtol * share, atol * share, max_step, first)
        self.problem.patience = settings.patience or self.problem.patience
        active().slack = max(active().slack, slack_of(settings))

    def _turned(self, raw: Raw) -> Raw:
        return raw if self.direction > 0 else mul(raw, -1.0) if np.isnan(raw).any() else -raw

    def _run(self, keeper: Outputs | StepRecord | None) -> Floats:
        self.is_run, name = True, self.settings.method
        return integrate(self.problem, [runge_kutta(name)] if name in NAMES else [runge_kutta("RK45"), RODAS], keeper)

    def _with_slack(self, states: Floats) -> Floats:
        """The same, unless a check sets the `SLACK`. Each state, and each half of the time, then moves its own way."""
        rtol, atol = (np.broadcast_to(tolerance, len(states)) for tolerance in self.settings[1:3])
        sizes, (n, count) = np.minimum(_SLACK_IN_TOLERANCES, _MOST_SLACK / rtol)[:, None], states.shape
        shares = note(Op.SIN, mul(note(Op.LOAD, float(SLACK)), np.sqrt(np.arange(1.0, 3 * n + 1)).reshape(n, 3)))
        gains = add(mul(shares[:, 1:], sizes * rtol[:, None]), 1.0)[:, 2 * np.arange(count) // count]
        return add(mul(states, gains), mul(shares[:, :1], sizes * atol[:, None]))  # type: ignore[no-any-return]

    @functools.cached_property
    def final(self) -> Floats:
        return self._with_slack(self._run(None)[:, None])[:, 0]

    def at(self, times: Floats, may_repeat: bool = True) -> Floats:
        p, times = self.problem, self._turned(times)
        if times.ndim != 1 or not len(times):
            raise ValueError("the times must be a vector")
        note(Op.FAIL, less(times[1:], times[:-1]) if may_repeat else at_most(times[1:], times[:-1]), p.live)
        note(Op.FAIL, negated(mul(at_most(p.start, float(times[0])), at_most(float(times[-1]), p.end))), p.live)
        self._run(outputs := Outputs(times, len(p.y)))
        return self._with_slack(outputs.states())

    def steps(self) -> tuple[Floats, Floats]:
        """The time and the states at each step, with the last one repeated; and which of them are steps."""
        if self.settings.method not in NAMES:
            raise Untraceable(f"uses the steps that {self.settings.method} has chosen; give solve_ivp t_eval")
        p, steps = self.problem, StepRecord(self.problem.start, self.problem.y)
        last = np.append(p.end, self._run(steps))[:, None]
        count = steps.count.load()
        places = np.arange(min(2 * here(count).max(initial=0) + 8, MOST_STEPS_KEPT))
        note(Op.FAIL, less(float(len(places)), count), p.live)
        rows = select(keep := less(places, count), note(Op.LOAD, steps.starts[:, None] + places), last)
        return np.vstack((self._turned(rows[0]), self._with_slack(rows[1:]))), keep


def _integration(call: Call) -> Integration:
    start, end, y = real(call.span[0]).raw, real(call.span[1]).raw, raw_of(call.y).copy()
    if y.ndim != 1 or not len(y):
        raise ValueError("the first state must be a vector")
    return Integration(
        traced_subtape(call.rates, start, y, active().live, call.time_kind), start, end, y, call.settings
    )


class StatesAtSteps(Lazy):
    """`y` without `t_eval`. Its last column needs no record of the steps, and a single row no fixed number of them."""

    def __init__(self, rows: list[Lazy]) -> None:
        super().__init__(lambda: lifted(rows), self._part)
        self.rows, self.ndim = rows, 2

    def _part(self, key: Any) -> Any:
        which, column = key if type(key) is tuple else (key, slice(None))
        is_whole = type(column) is slice and column == slice(None)
        if type(which) is int:
            return self.rows[which] if is_whole else self.rows[which].item(column)
        if type(which) is slice and (is_whole or type(column) is int):
            rows = self.rows[which]
            return StatesAtSteps(rows) if is_whole else lifted([row.item(column) for row in rows])
        return None

    @property
    def T(self) -> Lazy:
        def stacked() -> Selection:
            rows = [row.value() for row in self.rows]
            return Selection(np.column_stack([row.values for row in rows]), rows[0].keep)  # type: ignore[arg-type]

        return Lazy(stacked, lambda key: self.item((slice(None), key)) if type(key) is int else None)

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Any:
        return iter(self.rows)


class IvpResult(Symbolic):
    """A point whose integration fails leaves the tape, so for those that stay it has succeeded."""

    success, status, t_events, y_events = True, 0, None, None
    message = "The solver successfully reached the end of the integration interval."

    def __init__(self, call: Call, has_interpolant: bool) -> None:
        self.integration = integration = _integration(call)
        active().at_end.append(lambda: integration.is_run or integration.final)
        self.sol = DenseOutput(integration) if has_interpolant else None
        self.t: Any
        self.y: Any
        if call.times is not None:
            self.t = asarray_of(as_array(call.times).copy())
            self.y = Array(integration.at(raw_of(call.times), may_repeat=False))
            return
        steps, problem = functools.cache(integration.steps), integration.problem

        def row(k: int) -> Lazy:
            first = real(call.span[0]).raw if k == 0 else problem.y[k - 1]

            def end(key: Any) -> Any:
                if type(key) is not int or key not in (0, -1):
                    return None
                return wrapped(first if key == 0 else real(call.span[1]).raw if k == 0 else integration.final[k - 1])

            return Lazy(lambda: Selection(Array(steps()[0][k]), steps()[1], repeats_last=True), end)

        self.t, self.y = row(0), StatesAtSteps([row(k + 1) for k in range(len(problem.y))])

    def item(self, name: str) -> Any:
        return getattr(self, name)


class DenseOutput(Symbolic):
    """`sol`. The solver takes the same steps whatever times are wanted, so it is simply run for these."""

    def __init__(self, integration: Integration) -> None:
        self.integration = integration

    def __call__(self, t: Any) -> Array:
        states = self.integration.at(np.atleast_1d(times := raw_of(t)))
        return Array(states if times.ndim else states[:, 0])


@substitute("scipy.integrate.solve_ivp", always=True)
def solve_ivp(*args: Any, **keywords: Any) -> IvpResult:
    return IvpResult(ivp_call(*args, **keywords), keywords.get("dense_output") or (len(args) > 5 and args[5]))


@substitute("scipy.integrate.odeint", always=True)
def odeint(*args: Any, **keywords: Any) -> Array:
    integration = _integration(call := odeint_call(*args, **keywords))
    later = integration.final[None] if len(call.times) == 2 else integration.at(call.times.raw[1:]).T
    return Array(np.vstack((integration.problem.y, later)))

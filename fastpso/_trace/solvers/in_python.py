"""For a function that cannot be traced as a whole: its calls of `solve_ivp` and `odeint` alone run on a tape.

Each call traces the right-hand side anew, so no value in it can be stale. Its constants become inputs, and the
solver's program is made once for each form that is left.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._core.batch import evaluate
from ..._core.simd import entry_point, holding, padded
from ..context import Trace, tracing
from ..refusals import Untraceable
from ..replay.interpreter import TapeProgram
from ..replay.operations import N_OPERANDS, Op
from ..running import new_batch
from ..tape import Floats, Tape, is_reference
from ..values import raw_of
from .initial_values import Call, Integration, IvpResult, SolverSettings, ivp_call, odeint_call, slack_of
from .right_side import Subtape, traced_subtape

_LEAST_RATES = 120
"""With fewer calls of the right-hand side in a solver's call, SciPy is done before that has been traced."""
_MOST_FORMS = 32
_swapping = threading.RLock()


class Compiled(NamedTuple):
    program: TapeProgram
    batch: Any
    left: list[int]


def _is_input(subtape: Subtape) -> Any:
    """The operands that are constants, but for those that say which table or function is meant."""
    counts = np.array(N_OPERANDS)[subtape.entries[:, 0].astype(int)]
    return (subtape.slots < 0) & (np.arange(3) < counts[:, None])


def _compiled(subtape: Subtape, inputs: Floats, n: int, n_times: int, settings: SolverSettings) -> Compiled:
    """The inputs are the span, the first state, the times, the constant rates and the other constants."""
    with tracing(Trace(Tape(inputs[None]))) as trace:
        span, y, times, subtape.outputs, constants = np.split(trace.tape.inputs(), np.cumsum([2, n, n_times, n]))
        subtape.entries[:, 1:][_is_input(subtape)] = constants
        program = trace.tape.program(Integration(subtape, *span.tolist(), y, settings).at(times).ravel())  # type: ignore[call-arg]
    batch, left = new_batch([program], np.arange(n * n_times)), list[int]()
    batch.points, batch.measures = padded(1, len(inputs)), padded(1, n * n_times)
    batch.drifts, batch.slacks = padded(1), padded(1)
    vars(batch)["leave"] = left.append
    batch.in_python = id(vars(batch)["leave"])
    return Compiled(program, batch, left)


class FastSolvers:
    """Stands in for SciPy's two functions, in the thread that is `in_place` and in these namespaces."""

    def __init__(self, namespaces: Sequence[dict[str, Any]]) -> None:
        import scipy.integrate

        self._own = {"solve_ivp": scipy.integrate.solve_ivp, "odeint": scipy.integrate.odeint}
        self._places = [
            (scope, key, name)
            for scope in [vars(scipy.integrate), *namespaces]
            for key, value in list(scope.items())
            for name, own in self._own.items()
            if value is own
        ]
        self._forms: dict[Any, Compiled] = {}
        self._thread = self.n_rates = self.n_calls = self.n_served = 0
        self.slack, self.most_slack, self.is_counting = 0.0, 0.0, False

    @property
    def pays(self) -> bool:
        """After a call that `is_counting`."""
        return self.n_served > 0 and 2 * self.n_served >= self.n_calls and self.n_rates >= _LEAST_RATES * self.n_calls

    @contextlib.contextmanager
    def in_place(self) -> Iterator[None]:
        with _swapping:
            swapped = [place for place in self._places if place[0].get(place[1]) is self._own[place[2]]]
            try:
                self._thread = threading.get_ident()
                for scope, key, name in swapped:
                    scope[key] = functools.partial(self._call, name)
                yield
            finally:
                self._thread = 0
                for scope, key, name in swapped:
                    scope[key] = self._own[name]

    def _call(self, name: str, *args: Any, **keywords: Any) -> Any:
        if self._thread != threading.get_ident():
            return self._own[name](*args, **keywords)
        self.n_calls += 1
        try:
            result = self._solved(name, args, keywords)
        except (Untraceable, Exception):  # SciPy then does it, or explains what is wrong
            result = None
        self.n_served += result is not None
        if self.is_counting and args:
            args = (self._counted(args[0]), *args[1:])
        return self._own[name](*args, **keywords) if result is None or self.is_counting else result

    def _counted(self, rates: Callable[..., Any]) -> Callable[..., Any]:
        def counted(*args: Any) -> Any:
            self.n_rates += 1
            return rates(*args)

        return counted

    def _solved(self, name: str, args: Any, keywords: dict[str, Any]) -> Any:
        if name == "solve_ivp" and (len(args) > 5 or keywords.get("dense_output")):
            return None
        with tracing(Trace(Tape(np.zeros((1, 0))))) as trace, np.errstate(all="ignore"):
            call: Call = (ivp_call if name == "solve_ivp" else odeint_call)(*args, **keywords)
            if call.times is None:
                return None
            span, y, times = np.array(call.span, float), raw_of(call.y), raw_of(call.times)
            subtape = traced_subtape(call.rates, span[0], y, 1.0, call.time_kind)
        is_input = _is_input(subtape)
        rates = np.where(subtape.output_slots < 0, subtape.outputs, 0.0)
        inputs = np.concatenate((span, y, times, rates, subtape.entries[:, 1:][is_input]))
        if trace.silenced or is_reference(inputs).any() or (name == "solve_ivp" and not np.all(np.diff(times))):
            return None
        fixed = subtape.entries[:, 1:][~is_input & (subtape.slots < 0)], subtape.entries[:, 0]
        key = (
            call.settings,
            span[1] > span[0],
            len(times),
            *(part.tobytes() for part in (*fixed, subtape.slots, subtape.output_slots)),
        )
        if key not in self._forms:
            if len(self._forms) >= _MOST_FORMS or np.isin(subtape.entries[:, 0], (Op.LOAD, Op.STORE)).any():
                return None
            self._forms[key] = _compiled(subtape, inputs, len(y), len(times), call.settings)
        program, batch, left = self._forms[key]
        self.most_slack = max(self.most_slack, slack_of(call.settings))
        program.table, batch.points[0], batch.slacks[0] = holding(trace.tape.table), inputs, self.slack
        batch.first, batch.last = 0, 1
        left.clear()
        entry_point(evaluate)(batch)
        states = np.array(batch.measures[0]).reshape(len(y), -1)
        return None if left else states.T.copy() if name == "odeint" else _result(times.copy(), states)


def _result(times: Floats, states: Floats) -> Any:
    from scipy.optimize import OptimizeResult

    fields = {name: getattr(IvpResult, name) for name in ("success", "status", "message", "t_events", "y_events")}
    return OptimizeResult(t=times, y=states, sol=None, **fields)

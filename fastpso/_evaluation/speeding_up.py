"""`jit=True` on a plain function: the choice of the fastest way that gives the function's own values."""

import contextlib
import dataclasses
import linecache
import sys
import warnings
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from .._checks import warn
from .._setup.variables import Variables
from .._trace.exploring import explore
from .._trace.recording import Callee
from .._trace.refusals import MeetsException, OverBudget, TooWide, Unrepeatable, Unrewarding, Untraceable
from .._trace.solvers.in_python import FastSolvers
from . import frozen_values
from .checked_functions import CheckedFunction
from .compiled_functions import CompiledFunction, numbered
from .python_functions import Array, UserFunction
from .ways import ByNumba, SolverOnly, Tapes, called, numbers_in

_N_SAMPLES = 1024
_FIRST_CHECKS, _FIRST_CHECKS_OF_NUMBA = 3, 12
_MANY_LINES = 5000
_NAMED = FunctionType, ModuleType


def samples_of(variables: Variables) -> Array:
    """The same in every run. One in eight lies on some bounds, as many of a swarm's points do."""
    count = _N_SAMPLES if variables.dim < 1000 else _N_SAMPLES // 16
    shares = np.random.default_rng(0).random((count, len(variables.free)))
    shares[23::8] = np.clip(1.3 * shares[23::8] - 0.15, 0.0, 1.0)
    rows = np.clip(variables.low + shares * (variables.high - variables.low), variables.low, variables.high)
    return np.array(variables.decode(rows))


class _Attempts:
    def __init__(self, function: UserFunction, variables: Variables, jit: Any, samples: Array | None = None) -> None:
        self.function, self.plain, self.variables, self.jit = (
            function,
            function.by_name(variables.naming),
            variables,
            jit,
        )
        self.samples = samples_of(variables) if samples is None else samples
        self.refusal: Untraceable | None = None
        self.difference = ""

    def _passed(self, checked: CheckedFunction) -> CheckedFunction | None:
        self.difference = self.difference or checked.difference
        return None if checked.difference else checked

    def on_tapes(self) -> CheckedFunction | None:
        function, naming = self.function, self.variables.naming
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                programs = explore(
                    Callee(function.fun, function.args, function.layout, naming and naming.kinds), self.samples
                )
        except Untraceable as refusal:
            self.refusal = refusal.with_traceback(None)
            return None
        checked = CheckedFunction(self.plain, way := Tapes(self.plain, programs), self.variables)
        values = way.values(programs.samples[:16], np.zeros(len(programs.samples[:16])))
        sizes = np.nan_to_num(np.sort(abs(values), axis=0)[min(1, len(values) - 1)], nan=0.0, posinf=0.0)
        checked.check_at_first(programs.samples[: len(programs.programs) + _FIRST_CHECKS - 1], sizes)
        if not checked.difference and function.layout != "point" and not self._takes_points_singly(programs.samples):
            self.refusal = Untraceable("gives a point a value that depends on the others in its batch")
            return None
        checked.leaves_results, checked.effects = programs.leaves_results, programs.effects
        return self._passed(checked)

    def _takes_points_singly(self, samples: Array) -> bool:
        try:
            together = numbers_in(self.plain.call_on_batch(samples[:3]))
            singly = np.concatenate([numbers_in(called(self.plain, point)) for point in samples[:3]])
            return np.allclose(np.sort(together), np.sort(singly), rtol=1e-7, atol=1e-12, equal_nan=True)
        except Exception:
            return False

    def by_numba(self) -> CheckedFunction | None:
        if isinstance(names := numbered(self.variables.naming), str):
            return None
        try:
            compiled = CompiledFunction(self.function, jit=self.jit, names=names)
        except Warning:
            raise
        except Exception:  # Numba raises many kinds, and the tracer's reason is the clearer one
            return None
        jitted = dataclasses.replace(self.function, fun=compiled.fun).by_name(self.variables.naming)
        checked = CheckedFunction(self.plain, way := ByNumba(jitted, compiled), self.variables)
        if not isinstance(self.refusal, Unrepeatable):
            checked.check_at_first(self.samples[:_FIRST_CHECKS_OF_NUMBA])
        if isinstance(self.refusal, Unrepeatable) or (checked.difference and not self._repeats_itself()):
            checked = CheckedFunction(jitted, way, self.variables)
            checked.is_comparable = False
        return self._passed(checked)

    def _repeats_itself(self) -> bool:
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            first, second = (numbers_in(called(self.plain, self.samples[0])) for _ in range(2))
            return np.array_equal(first, second, equal_nan=True)
        return True

    @property
    def may_have_solver(self) -> bool:
        scopes = self.refusal.namespaces if self.refusal is not None else ()
        names = {
            getattr(value, "__name__", None) for scope in scopes for value in scope.values() if type(value) in _NAMED
        }
        return bool(names & {"solve_ivp", "odeint", "scipy.integrate", "scipy"}) and "scipy.integrate" in sys.modules

    def with_fast_solver(self) -> CheckedFunction | None:
        refusal = self.refusal
        if refusal is None or not self.may_have_solver:
            return None
        way = SolverOnly(self.plain, solvers := FastSolvers(refusal.namespaces), str(refusal))
        solvers.is_counting = True
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            called(way.in_python, self.samples[0])
        solvers.is_counting, way.slack = False, solvers.most_slack
        if not solvers.pays:
            self.refusal = Unrewarding(refusal.args[0]) if solvers.n_served else refusal
            self.refusal.line = refusal.line
            return None
        checked = CheckedFunction(self.plain, way, self.variables)
        checked.is_comparable = not isinstance(refusal, Unrepeatable) or self._repeats_itself()
        checked.check_at_first(self.samples[:_FIRST_CHECKS])
        return self._passed(checked)

    def has_long_loops(self) -> bool:
        """Whether a call runs many lines of Python. They are counted, as a clock would make runs differ."""
        count, before = 0, sys.gettrace()

        def counting(frame: Any, event: str, argument: Any) -> Callable[..., Any] | None:
            nonlocal count
            if (count := count + 1) > _MANY_LINES:
                raise OverBudget("")
            return counting

        with contextlib.suppress(Exception, OverBudget), np.errstate(all="ignore"):
            sys.settrace(counting)
            try:
                called(self.plain, self.samples[0])
            finally:
                sys.settrace(before)
        return count > _MANY_LINES

    def always_raises(self) -> bool:
        """Then the run had better show the user that exception."""
        for point in self.samples[:_FIRST_CHECKS] if isinstance(self.refusal, MeetsException) else ():
            with contextlib.suppress(Exception), np.errstate(all="ignore"):
                called(self.plain, point)
                return False
        return isinstance(self.refusal, MeetsException)


def warn_of_effects(checked: CheckedFunction) -> None:
    if lines := checked.effects:
        others = f", and {len(lines) - 1} more line(s)" if len(lines) > 1 else ""
        warn(
            f"with jit=True, {checked.plain.who} no longer prints, counts or stores for each point "
            f"({lines[0]}{others}). It does so only in the few calls that check the trace. "
            "record=True keeps every evaluation"
        )


def _refused(who: str, refusal: Untraceable) -> TypeError:
    source = linecache.getline(refusal.line.file, refusal.line.number).strip() if refusal.line else ""
    return TypeError(
        f"jit=True cannot run {who} faster: {refusal}.\n"
        + (f"    {source[:200]}\n" if source else "")
        + "Numba cannot compile it either. Leave out jit=True to run it as Python."
    )


def traced(function: UserFunction, variables: Variables) -> CheckedFunction | None:
    """For a constraint, which stays in Python without a word if it cannot be traced."""
    return _Attempts(function, variables, True).on_tapes()


def sped_up(
    function: UserFunction,
    variables: Variables,
    jit: Any,
    n_workers: int | None = 1,
    timeout: float | None = None,
    samples: Array | None = None,
) -> tuple[CheckedFunction | str, UserFunction]:
    """The fast form, or why the plain function is as good; and the function for Python and for workers to call."""
    attempts, is_sent_away = _Attempts(function, variables, jit, samples), n_workers is None or timeout is not None
    numba_leads = is_sent_away or jit == "fast"  # a tape cannot travel
    checked = attempts.by_numba() if numba_leads else None
    if checked is None and is_sent_away and not attempts.difference:
        return "a trace cannot be sent to other processes, and Numba cannot compile it", function
    if checked is None and not is_sent_away and (checked := attempts.on_tapes()) is not None:
        warn_of_effects(checked)
        frozen_values.warn_of_changes(function.fun, function.args)
    refusal = attempts.refusal
    if checked is None and n_workers == 1 and not is_sent_away:
        checked = attempts.with_fast_solver()
    if checked is None and not numba_leads and (not isinstance(refusal, TooWide) or attempts.has_long_loops()):
        checked = attempts.by_numba()
    if checked is not None:
        compiled = checked.way.compiled
        return checked, function if compiled is None else dataclasses.replace(function, fun=compiled.fun)
    if attempts.difference:
        warn(f"{attempts.difference}. The run uses the plain function")
        return "its fast way gave other values", function
    refusal = attempts.refusal
    assert refusal is not None
    if isinstance(refusal, Unrewarding) or isinstance(numbered(variables.naming), str) or attempts.always_raises():
        return str(refusal), function
    raise _refused(function.who, refusal)

"""What the four stock optimisers share."""

import contextlib
import functools
import logging
import numbers
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._evaluation.python_functions import UserFunction
from . import _by_hand, _costs
from ._course import Course
from ._flight import Flight
from ._parts import Parts
from ._pools import pool_of
from ._strategies import Handler, option
from .backend.handlers import BoundaryHandler, OptionsHandler, VelocityHandler
from .backend.topology import Topology
from .utils.reporter import Reporter


class StockOptimizer(Parts):
    """Runs on the compiled engine, unless a part is the user's own."""

    _last_call: Any = None

    def _assemble(
        self, options: Any, topology: Topology, bh_strategy: str, vh_strategy: str, oh_strategy: Any = None
    ) -> None:
        if not isinstance(topology, Topology):
            raise TypeError(f"topology must be a Topology object, such as Star(), got {topology!r}")
        if not isinstance(options, Mapping):
            raise TypeError(f"options must be a dict, got {options!r}")
        self.top, self.name = topology, type(self).__module__
        self.bh, self.vh = BoundaryHandler(bh_strategy), VelocityHandler(vh_strategy)
        self.oh = OptionsHandler(oh_strategy or {})
        self.rep = Reporter(logger=logging.getLogger(self.name))

    def reset(self) -> None:
        """Draw a new swarm and empty the histories."""
        super().reset()
        if isinstance(getattr(self, "top", None), Topology):  # a subclass may build its own, later
            self.top._forget_neighbours()
        self._last_call = None

    def optimize(
        self,
        objective_func: Callable[..., Any],
        iters: int,
        n_processes: int | None = None,
        verbose: bool = True,
        **kwargs: Any,
    ) -> tuple[np.float64, NDArray[Any]]:
        """Evaluate and move the swarm `iters` times, going on from where it stands.

        Parameters
        ----------
        objective_func : callable
            Takes positions of shape (n, dimensions) and returns n costs. It may be an ``@njit`` function.
        iters : int
            The number of evaluations of the swarm, unless `ftol` ends the run sooner.
        n_processes : int
            Share the rows among this many processes.
        verbose : bool
            Show a progress bar and the outcome on standard error.
        **kwargs
            Passed to `objective_func`. But ``jit=True`` runs it at compiled speed, as in `fastpso.minimize`, unless
            it can take a keyword of that name itself.

        Returns
        -------
        cost : float
        position : ndarray of shape (dimensions,)
        """
        if not callable(objective_func):
            raise TypeError(f"objective_func must be callable, got {objective_func!r}")
        jit = kwargs.pop("jit") if "jit" in kwargs and not _costs.takes_jit(objective_func) else False
        # An array or other object among the keywords may have been changed in place since the last call.
        is_plain = all(value is None or isinstance(value, (numbers.Number, str)) for value in kwargs.values())
        call = (objective_func, kwargs) if is_plain else None
        course = Course(self, iters, same_objective=is_plain and call == self._last_call)
        flight = Flight(course) if self._fits_engine() else None
        with (
            pool_of(n_processes) as pool,
            self.rep.pbar(course.iters, self.name) if verbose else contextlib.nullcontext() as course.progress_bar,
        ):
            function = _costs.of_rows(objective_func, kwargs, pool, on_bits=self._is_binary)
            fast = _costs.fast_costs(objective_func, kwargs, self) if jit and pool.is_local else None
            function = function if fast is None else UserFunction(fast, layout="rows")
            try:
                best = None if flight is None else flight.fly(function, pool)
                cost, position = best or _by_hand.finish(course, functools.partial(_costs.evaluated, function, pool))
            finally:
                if course.n_evaluated:
                    self._last_call = call
        if fast is not None and not fast.confirms(position):
            cost, position = fast.corrected(self.swarm, position)
        if verbose:
            self._announce(f"Optimization finished | best cost: {cost}, best pos: {position}")
        return cost, position

    def _announce(self, outcome: str) -> None:
        if self.rep.logger.isEnabledFor(logging.INFO) and self.rep.logger.hasHandlers():
            self.rep.log(outcome)
        else:
            print(outcome, file=sys.stderr)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last_call": None}  # the objective may not pickle

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(self.bh, Handler):
            self._assemble(self.options, self.top, self.bh.strategy, self.vh.strategy, self.oh.strategy)
            self.top._keep(self.top.neighbor_idx)


class RingOptimizer(StockOptimizer):
    """Takes `k` and `p` out of the options when it is built, as attributes."""

    def _read_ring(self, options: Any) -> None:
        self.k, self.p = option(options, "k"), option(options, "p")

    def _topology_options(self) -> Mapping[str, Any]:
        return {"k": self.k, "p": self.p}

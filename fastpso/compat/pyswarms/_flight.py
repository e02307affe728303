"""One call of `optimize`: the optimiser's swarm goes into the engine, which pauses after each evaluation."""

import functools
import math
import operator
from typing import Any

import numpy as np

from ..._core import engine
from ..._core.parts.acceleration import Pulls
from ..._core.parts.inertia import Weights
from ..._core.parts.topology import Links
from ..._core.simd import entry_point
from ..._core.state import State
from ..._core.stopping import Status
from ..._evaluation.objective import Calling, Objective
from ..._evaluation.python_functions import UserFunction
from ..._evaluation.workers import Pool
from ..._running.driver import drive
from ..._running.run import Run
from ..._setup.allocation import Machine
from ..._setup.method import Method
from ..._setup.settings import UNLIMITED, Limits, Settings
from ..._setup.variables import LARGEST_BOUND, Variables
from . import _start, _strategies
from ._course import Course
from ._parts import is_stock
from .backend.swarms import CHANGING, Swarm
from .backend.topology import Star
from .backend.topology.base import best_neighbours

_method = functools.lru_cache(maxsize=64)(Method)


@functools.lru_cache(maxsize=8)
def _everywhere(dim: int) -> Variables:
    """The engine is set up with no bounds and given them later, so that fixed variables keep their columns."""
    return Variables([(-LARGEST_BOUND, LARGEST_BOUND)] * dim)


class Flight(Run):
    """A `Course` on the compiled engine."""

    def __init__(self, course: Course) -> None:
        optimizer, iters = course.optimizer, course.iters
        self.course, self.optimizer, self.swarm, self.top = course, optimizer, optimizer.swarm, optimizer.top
        n, dim = self.shape = optimizer.swarm_size
        self.swarm_before = dict(vars(optimizer.swarm))
        self.has_hook, self.arrangement = not is_stock(optimizer._populate_history), optimizer._arrangement()
        self.has_costs = self.has_guides = self.is_lending = False
        self.left_by_hook: dict[str, Any] | None = None
        self.top_options = optimizer._topology_options()
        topology = self.top._parts(self.top_options, n, dim)
        self.picks_guides = topology is None
        self.adjusts = optimizer.vh.strategy == "adjust" and optimizer.bounds is not None
        low, high = _start.limits("bounds", (0, 1) if optimizer._is_binary else optimizer.bounds, dim)
        position = np.minimum(np.maximum(_start.rows("swarm.position", optimizer.swarm.position, (n, dim)), low), high)
        method = _method(**(topology or {}), **self._movement())
        seed = int(np.random.randint(UNLIMITED, dtype=np.int64))
        super().__init__(Settings(_everywhere(dim), method, n, position, Limits(maxiter=iters), seed, False), [])

        state = self.state
        state.rules.pause_each_iteration = True
        state.low[:], state.high[:] = low, high
        state.v_low[:], state.v_high[:] = np.where(
            low < high, _start.limits("velocity_clamp", optimizer.velocity_clamp, dim), 0.0
        )
        self._set_weights()
        self.advance = entry_point(engine.advance)
        self.advance(state, 0, 0)
        self.x, self.v, self.pf = state.x[:n], state.v, state.pf
        self.v[:] = np.where(low < high, _start.rows("swarm.velocity", optimizer.swarm.velocity, (n, dim)), 0.0)
        self._recall_bests()
        self.dtype = int if optimizer._is_binary else float
        course.previous_best = float(np.fmin(self.pf[n], np.inf))
        self.links: tuple[Any, Any] | None = None

    @functools.cached_property
    def machine(self) -> Machine:
        return self.engine.machine

    @functools.cached_property
    def state(self) -> State:
        return self.engine.machine.state

    def fly(self, function: UserFunction, pool: Pool) -> tuple[np.float64, Any] | None:
        """The best cost and position, or None if a hook has changed the run, which the engine cannot follow."""
        with self.swarm._following(self.read):
            drive(self, Objective(Calling(function.fun, function.args, "rows")), pool)
        n = self.shape[0]
        return (self.pf[n], self.state.p[n].astype(self.dtype)) if self.left_by_hook is None else None

    def _movement(self) -> dict[str, Any]:
        optimizer = self.optimizer
        rebound = _strategies.choose("vh_strategy", optimizer.vh.strategy, _strategies.REBOUNDS)
        if optimizer._is_binary:
            return {"velocity": "binary"}
        if optimizer.bounds is None:
            return {"rebound": 0.0}
        boundary = _strategies.choose("bh_strategy", optimizer.bh.strategy, _strategies.BOUNDARIES)
        return {"boundary": boundary, "rebound": rebound}

    def _set_weights(self) -> None:
        options, pulls = self.optimizer.options, self.machine.memory(Pulls)
        weights = self.course.scheduled(_strategies.weights_of(options))
        self.machine.memory(Weights).w, pulls.c1, pulls.c2 = weights["w"], weights["c1"], weights["c2"]
        self.options = dict(options)
        self.swarm.options = {**options, **weights} if self.optimizer.oh.strategy else options

    def _recall_bests(self) -> None:
        state, n = self.state, self.shape[0]
        kept = self.course.earlier_bests(state.low, state.high)
        if not len(kept):
            return
        points, costs, best = np.asarray(self.swarm.pbest_pos), np.asarray(self.swarm.pbest_cost), kept[0]
        if self.course.same_objective:
            rows, sources = np.append(kept, n), np.append(kept, best)
            state.p[rows], state.pf[rows], state.pcv[rows] = points[sources], costs[sources], 0.0
        else:
            self.x[best] = points[best]

    def attend(self) -> None:
        """Record the evaluation just made, then move or stop. This runs in every iteration, so it is lean."""
        optimizer, course, n = self.optimizer, self.course, self.shape[0]
        *costs, best = self.pf.tolist()
        mean = sum(costs) / n
        if mean != mean:  # NaN marks a best not yet found
            mean, best = math.inf, best if best == best else math.inf
        position, velocity = self.x.astype(self.dtype), self.v.copy()
        self.has_costs, self.has_guides = True, False
        if not self.has_hook:
            course.record(best, mean, position, velocity)
        elif self._record_through_hook(best, mean, position, velocity):
            self.state.status = Status.CALLBACK
            return

        if optimizer.oh.strategy or optimizer.options != self.options:
            self._set_weights()
        if self.picks_guides and not self.has_guides:
            self._pick_guides()
        self.advance(self.state, 0, 0)
        self.has_guides = True
        if self.adjusts:
            np.subtract(self.x, position, out=self.v)
            np.clip(self.v, self.state.v_low, self.state.v_high, out=self.v)
        if course.has_settled:  # the move has served only to find each particle's guide
            self.x[:], self.v[:] = position, velocity
        if course.has_settled or course.n_evaluated == course.iters:
            self.state.status = Status.CONVERGED if course.has_settled else Status.MAXITER
            self._publish_neighbours()

    def _record_through_hook(self, best: float, mean: float, position: Any, velocity: Any) -> bool:
        """Lend the user's `_populate_history` copies of what it asks for; say whether it changed the run."""
        fields = vars(self.swarm)
        fields.update(position=position, velocity=velocity)
        self.is_lending = True
        try:
            self.course.record(best, mean, position, velocity)
        finally:
            self.is_lending = False
            lent = {name: fields.pop(name) for name in CHANGING if name in fields}
        is_same = all(np.asarray(value).tobytes() == self.read(name).tobytes() for name, value in lent.items())
        if is_same and all(map(operator.is_, self.arrangement, self.optimizer._arrangement())):
            return False
        self.left_by_hook = lent
        return True

    def _pick_guides(self) -> None:
        """Point each particle at its best neighbour, where the engine has not done so."""
        if self.links is None or not self.top.static:
            self.links = self.top._flat_links(Swarm(self.x.copy(), self.v), self.top_options)
        self.state.guide[:] = best_neighbours(self.links, self.pf[: self.shape[0]])
        self.has_guides = True

    def _publish_neighbours(self) -> None:
        if isinstance(self.top, Star):
            self.top._keep(self.top._neighbours(Swarm(self.x, self.v), self.top_options))
        elif not self.picks_guides:
            self.top._keep(np.column_stack([np.arange(self.shape[0]), self.machine.memory(Links).links]))

    def read(self, name: str) -> Any:
        """The attribute `name` of the `Swarm`, as it stands."""
        if not self.has_costs:  # so a call that fails at once loses nothing
            return self.swarm_before[name]
        if self.left_by_hook is not None and name in self.left_by_hook:
            return self.left_by_hook[name]
        value = self._copy_of(name)
        if self.is_lending:
            vars(self.swarm)[name] = value
        return value

    def _copy_of(self, name: str) -> Any:
        state, n = self.state, self.shape[0]
        match name:
            case "position":
                return self.x.astype(self.dtype)
            case "velocity":
                return self.v.copy()
            case "pbest_pos":
                return state.p[:n].astype(self.dtype)
            case "pbest_cost":
                return np.fmin(self.pf[:n], np.inf)
            case "best_cost":
                return np.fmin(self.pf[n], np.inf)
            case "current_cost":
                return state.f[:n].copy()
        if isinstance(self.top, Star):
            return state.p[n].astype(self.dtype)
        if not self.has_guides:
            self._pick_guides()
        return state.p[state.guide].astype(self.dtype)

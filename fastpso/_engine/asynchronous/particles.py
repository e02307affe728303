"""A plain swarm in which each particle moves when its own value has arrived (after Koh et al. 2006).

It runs the steps of the method's usual program, but in the order of arrivals. What happens once per iteration, such
as a change of inertia, happens after every `n` values. With one point under way at a time, the run is exactly that
of `updating="immediate"`.
"""

import collections
from typing import Any

import numpy as np

from ..._core import engine as core
from ..._core import stopping, swarm
from ..._core.simd import entry_point
from ..._setup.settings import Settings
from ..._table import Array
from ..engine import Engine
from .source import CV, F, Ticket, X, packed, private_engine, without_values

_ASKING = (swarm.ask_scattered, swarm.ask_moved, swarm.ask_chosen)
_OF_ROUNDS = (
    *(*_ASKING, swarm.collect_chosen, swarm.remember, swarm.first_particle, swarm.next_particle),
    *(*stopping.ENDING, core.go_to),
)
"""The steps whose work is done here."""
_LONGEST_OUTSIDE = 100
"""Moves in a row that `boundary="skip"` may leave unevaluated."""


def is_plain(run: Engine) -> bool:
    """Under an equality a plain swarm is not, since a descent follows it."""
    return not (run.machine.setup.method.refine or run.name == "pareto")


class Particles:
    """A ticket holds the number of the particle."""

    stage, is_over = "swarm", False

    def __init__(self, run: Engine, settings: Settings) -> None:
        self._run, self._engine = run, private_engine(run, settings)
        machine = self._engine.machine
        self._state, steps, labels = machine.state, machine.program.steps, machine.program.labels
        scattered, moved = (place for place, step in enumerate(steps) if step in _ASKING)
        bounds = 0, scattered, labels["iteration"], labels["move"], moved, steps.index(core.go_to)
        self._scatter, self._start, self._prepare, self._move, self._learn = (
            [place for place in range(first, last) if steps[place] not in _OF_ROUNDS]
            for first, last in zip(bounds, bounds[1:], strict=False)
        )
        self._remember, self._call = [steps.index(swarm.remember)], entry_point(core.call)
        self._chosen = machine.memories.get(swarm.Chosen)
        self._unsent: collections.deque[int] = collections.deque()
        """The particles whose first points have not been given out."""
        self._idle: collections.deque[int] = collections.deque()
        self._moves = [0] * settings.n
        """Of each particle, in this iteration."""
        self._n_arrived = self._n_early = 0
        self._is_scattered = self._is_moving = False

    def _do(self, places: list[int]) -> None:
        for place in places:
            self._call(self._state, place)

    def _place_particles(self) -> None:
        """After `x0` come the best points that are known."""
        s, first = self._state, self._state.n_seeded
        seeds = self._run.survivors().best_first().taken(slice(s.n - first))
        s.n_seeded = last = first + len(seeds.f)
        s.x[first:last] = seeds.x
        self._do(self._scatter)
        self._unsent += [*range(first), *range(last, s.n)]
        self._is_scattered = True
        for particle, row in enumerate(packed(seeds), first):
            self.give([particle], row)

    def _begin_iteration(self, ending: list[int]) -> None:
        s, run = self._state, self._run
        s.nfev, s.nit, s.rules.clock_share = run.nfev, max(run.nit, 0), run.clock_share
        self._do(ending + self._prepare)
        self._moves, self._n_arrived, self._is_moving = [0] * s.n, 0, True

    def next(self, longest_wait: float) -> tuple[Array, Ticket] | None:
        s = self._state
        if not self._is_scattered:
            self._place_particles()
        if self._unsent:
            particle = self._unsent.popleft()
            return s.x[particle].copy(), [particle]
        if not self._is_moving:
            if not self._idle:
                return None
            self._begin_iteration(self._start)
        for _ in range(_LONGEST_OUTSIDE):
            self._move_one(particle := self._next_particle())
            if self._chosen is None or self._chosen.n_chosen:
                return s.x[particle].copy(), [particle]
            self.give([particle], without_values(self._engine.machine, s.x[particle : particle + 1])[0])
        s.x[particle] = np.clip(s.x[particle], s.low, s.high)
        return s.x[particle].copy(), [particle]

    def _next_particle(self) -> int:
        """With more workers than particles, each in turn moves on before its value has come."""
        if self._idle:
            return self._idle.popleft()
        self._n_early += 1
        return self._n_early % self._state.n

    def _move_one(self, particle: int) -> None:
        """Random numbers go by iteration and particle, so a further move in one iteration needs another seed."""
        s, seed = self._state, self._state.seed
        s.first, s.last, s.seed = particle, particle + 1, seed + self._moves[particle]
        self._do(self._move)
        s.seed, self._moves[particle] = seed, self._moves[particle] + 1

    def give(self, ticket: Ticket, row: Array) -> None:
        s, particle = self._state, int(ticket[0])
        position = s.x[particle].copy()  # it may have moved on
        s.x[particle], s.f[particle], s.cv[particle] = row[X : X + s.dim], row[F], row[CV]
        s.first, s.last, s.n_improved = particle, particle + 1, min(s.n_improved, s.n - 1)
        self._do(self._remember)
        s.x[particle] = position
        if particle not in self._idle:
            self._idle.append(particle)
        self._n_arrived += 1
        if self._is_moving and self._n_arrived >= s.n:
            self._begin_iteration(self._learn)

    def dump(self) -> dict[str, Any]:
        counts = [self._n_arrived, self._n_early, self._is_scattered, self._is_moving]
        queues = {"unsent": list(self._unsent), "idle": list(self._idle), "moves": list(self._moves)}
        return {"engine": self._engine.dump(), "counts": counts, **queues}

    def restore(self, state: dict[str, Any]) -> bool:
        if not self._engine.restore(state["engine"]):
            return False
        self._n_arrived, self._n_early, self._is_scattered, self._is_moving = state["counts"]
        self._unsent, self._idle = collections.deque(state["unsent"]), collections.deque(state["idle"])
        self._moves = list(state["moves"])
        return True

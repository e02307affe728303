"""A program that asks in rounds, made to go on before its slowest values have come."""

import math
from typing import Any

import numpy as np

from ..._core.refine.covariance import Covariance
from ..._core.refine.stage import Search, remaining
from ..._core.simd import entry_point
from ..._setup.settings import UNLIMITED, Settings
from ..._table import NO_ID, Array
from .. import outside
from ..engine import Engine
from .requests import Request, request_of
from .source import CV, ID, F, Ticket, X, private_engine, unpacked, without_values


class OverlappingSearch:
    """It plans for a `share` of what is left of the run's budget, and hears of the run's best points.

    A ticket holds the numbers of the request and of the *series* of requests that can use the row, the row's place,
    and the request's note.
    """

    def __init__(self, run: Engine, settings: Settings, share: float) -> None:
        self._run, self._share, self._engine = run, share, private_engine(run, settings)
        self._machine, self._state = self._engine.machine, self._engine.machine.state
        self._state.skip_repeats = self._state.restore_repeats = 0
        self._is_front = len(self._machine.setup.aims) > 1
        self._request, self._x = Request(self._machine, 0), self._state.x[:0]
        self._number = self._series = self._n_sent = self._sent_at = 0
        self._arrived: dict[int, Array] = {}
        """The rows of the present request, by their places."""
        self._loose: list[Array] = []
        """The rows of the series that the stage can use in any place, each followed by its note."""
        self._heard: list[int] = []
        """The ids of the members of the run's front that it has been told of."""

    @property
    def stage(self) -> str:
        return self._engine.stage

    @property
    def is_over(self) -> bool:
        return self._engine.is_over

    def next(self, longest_wait: float) -> tuple[Array, Ticket] | None:
        if not self._engine.is_started:
            self._start()
        while not self._engine.is_over:
            request, has_more = self._request, self._n_sent < self._request.n_needed
            if (request.draws_more or not has_more) and self._is_ready(longest_wait):
                self._go_on()
            elif has_more:
                place, self._n_sent, self._sent_at = self._n_sent, self._n_sent + 1, self._run.nfev
                if place not in self._arrived:
                    return self._x[place], [self._number, self._series, place, *request.note(place)]
            elif request.draws_more:
                self._state.done, self._state.pc = self._state.stop, self._machine.memory(Covariance).sample
                self._advance(0, is_new=False)
            else:
                break
        return None

    def give(self, ticket: Ticket, row: Array) -> None:
        number, series, place, *note = ticket
        is_present = number == self._number
        if is_present:
            self._arrived[int(place)] = row
        elif series == self._series and not note:  # the stage may have asked for it again
            is_same = (self._x == row[X : X + self._x.shape[1]]).all(axis=1)
            self._arrived |= dict.fromkeys(np.flatnonzero(is_same).tolist(), row)
        if series == self._series and (not is_present or self._request.is_loose(int(place))):
            self._loose.append(np.concatenate([row, note]) if note else row)

    def _is_ready(self, longest_wait: float) -> bool:
        """The first request waits for `x0`, which is likely to be its best."""
        if not self._request.draws_more and self._run.nfev - self._sent_at > longest_wait:
            return True
        if self._number == 1 and not all(place in self._arrived for place in self._places_of_x0()):
            return False
        return self._request.is_ready(self._arrived, self._loose)

    def _places_of_x0(self) -> range:
        return range(min(len(self._engine.settings.starting_rows), self._request.n_needed))

    def _start(self) -> None:
        known = self._run.survivors()
        self._engine.take(known, are_counted=False)
        self._heard = known.ids.tolist()
        self._prepare(0)
        self._engine.start()
        self._open(is_new=True)

    def _go_on(self) -> None:
        s, machine, places = self._state, self._machine, list(self._arrived)
        rows, has_arrived = without_values(machine, self._x), np.zeros(len(self._x), bool)
        if places:
            rows[places], has_arrived[places] = list(self._arrived.values()), True
        flat = self._request.completed(rows, has_arrived, self._loose)
        s.stop = s.done + len(flat)
        if self._is_front:
            self._hear_of_front(flat)
        outside.put(machine, slice(s.done, s.stop), unpacked(machine, flat))
        if not self._is_front:  # the run has assessed the rows, and knows the best
            self._hear_of_best(flat)
            s.nfev, s.done = s.nfev + int(np.count_nonzero(flat[:, ID] != NO_ID)), s.stop
        self._advance(s.stop - s.done, is_new=True)

    def _hear_of_best(self, flat: Array) -> None:
        if self._run.has_values:
            self._engine.set_best(self._run.best())
        elif len(flat) and flat[:, CV].min() < self._state.best_cv:  # `keep_feasible` has excluded all so far
            self._engine.set_best(unpacked(self._machine, flat[np.lexsort((flat[:, F], flat[:, CV]))[:1]]))

    def _hear_of_front(self, flat: Array) -> None:
        """Its own rows follow, so that their moves get the credit."""
        members = self._run.survivors()
        is_news = ~np.isin(members.ids, [*self._heard, *flat[:, ID]])
        self._engine.take(members.taken(is_news), are_counted=False)
        self._heard = members.ids.tolist()

    def _prepare(self, evaluated: int) -> None:
        """Its budget is never used up: the run ends it."""
        s, left = self._state, self._share * entry_point(remaining)(self._run.machine.state)
        s.rules.maxfev = min(s.nfev + evaluated + max(math.ceil(left), len(s.best_x) + s.n), UNLIMITED)
        if (search := self._machine.memories.get(Search)) is not None:
            search.n_needed = 0

    def _advance(self, evaluated: int, is_new: bool) -> None:
        self._prepare(evaluated)
        self._engine.advance(self._state, evaluated, 0)
        self._open(is_new)

    def _open(self, is_new: bool) -> None:
        """Unless the request `is_new`, it only adds samples to the last."""
        last = self._request
        self._read_request()
        self._number, self._n_sent, self._arrived = self._number + 1, 0, {}
        if is_new and (type(last) is not type(self._request) or self._request.begins_anew):
            self._series, self._loose = self._series + 1, []
            self._request.begin()
        self._loose = self._request.usable(self._loose)

    def _read_request(self) -> None:
        s, search = self._state, self._machine.memories.get(Search)
        self._x = s.x[s.done : s.stop].copy()
        n_needed = min((search is not None and search.n_needed) or len(self._x), len(self._x))
        self._request = request_of(self._machine, n_needed)

    def dump(self) -> dict[str, Any]:
        return {
            "engine": self._engine.dump(),
            "counts": [self._number, self._series, self._n_sent, self._sent_at],
            "places": list(self._arrived),
            "arrived": np.array(list(self._arrived.values())),
            "loose": np.array(self._loose),
            "heard": self._heard,
        }

    def restore(self, state: dict[str, Any]) -> bool:
        if not self._engine.restore(state["engine"]):
            return False
        self._number, self._series, self._n_sent, self._sent_at = state["counts"]
        self._arrived = dict(zip(state["places"], np.array(state["arrived"]), strict=True))
        self._loose, self._heard = list(np.array(state["loose"])), state["heard"]
        if self._engine.is_started:
            self._read_request()
        return True

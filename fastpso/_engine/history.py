"""The per-iteration record of a run."""

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .. import _machine
from .._core.simd import address_of, padded
from .._core.state import State
from .._core.stopping import LOG_COLUMNS, log_iteration
from .._setup.settings import Settings
from .._setup.variables import Array

_ROWS_PER_PAUSE = 256
_CHUNK_BYTES = 2**20
_SHARE_OF_MEMORY = 0.3
"""The result needs a second copy, and the run some room to end in."""
_SIGNED = [LOG_COLUMNS.index(name) for name in ("best", "mean")]

Chunk = dict[str, Array]


class History:
    """Collects the core's log. Entry 0 describes the first evaluation, entry t the state after move t.

    Entries gather in `chunks` that never change, so a checkpoint writes each once.
    """

    def __init__(self, state: State, settings: Settings, level: Any) -> None:
        self.state, self.variables, self.sign, self.level = state, settings.variables, settings.goals.sign, level
        self.chunks: list[Chunk] = []
        self._shapes: dict[str, tuple[int, ...]] = {"log": (len(LOG_COLUMNS),)} if level else {}
        self._room: Chunk = {}
        self._count = 0
        if level == "full":
            self._shapes |= {"positions": (state.n, self.variables.dim), "values": (state.n,)}
        if level:
            state.log = padded(1 if level == "full" else _ROWS_PER_PAUSE, len(LOG_COLUMNS))
            state.rules.logger = address_of(log_iteration)
            self.entry_bytes = 8 * sum(int(np.prod(shape)) for shape in self._shapes.values())
            self._make_room()

    def _make_room(self) -> None:
        entries = _CHUNK_BYTES // self.entry_bytes + len(self.state.log)
        self._room, self._count = {name: np.empty((entries, *shape)) for name, shape in self._shapes.items()}, 0

    def collect(self) -> None:
        state, room = self.state, self._room
        if not state.n_logged:
            return
        first, self._count = self._count, self._count + state.n_logged
        room["log"][first : self._count], state.n_logged = state.log[: state.n_logged], 0
        if self.sign < 0:
            room["log"][first : self._count, _SIGNED] *= -1
        if self.level == "full":
            room["positions"][first] = self.variables.decode(state.x[: state.n])
            room["values"][first] = self.sign * state.f[: state.n]
        if self._count + len(state.log) > len(room["log"]):
            self.chunks.append(self.tail())
            self._make_room()

    def collect_if_due(self) -> None:
        """At a pause of the engine."""
        if self.level == "full" or (self.state.n_logged and self.state.n_logged == len(self.state.log)):
            self.collect()
            self._refuse_to_fill_memory()

    def _refuse_to_fill_memory(self) -> None:
        size = len(self.chunks) * max(_CHUNK_BYTES, self.entry_bytes)
        if len(self.chunks) % 16 == 15 and not self._count and size > _SHARE_OF_MEMORY * (_machine.memory() or np.inf):
            raise _machine.TooLargeError(
                f"history={self.level!r} has grown to {size / 2**30:,.1f} GiB, and would soon fill the memory "
                "that this process may use; ask for less history, or for a shorter run"
            )

    def tail(self) -> Chunk:
        """The entries since the last chunk."""
        return {name: array[: self._count] for name, array in self._room.items()}

    def restore(self, chunks: list[Chunk]) -> None:
        """The last of `chunks` is a tail."""
        if not self.level:
            return
        self.chunks = [
            {name: chunk[name].reshape(-1, *self._shapes[name]) for name in self._shapes} for chunk in chunks
        ]
        if (count := len(self.chunks[-1]["log"])) + len(self.state.log) <= len(self._room["log"]):
            for name, array in self.chunks.pop().items():
                self._room[name][:count] = array
            self._count = count

    def result(self) -> OptimizeResult:
        self.collect()
        arrays = {name: np.concatenate([chunk[name] for chunk in (*self.chunks, self.tail())]) for name in self._shapes}
        columns = dict(zip(LOG_COLUMNS, arrays.pop("log").T.copy(), strict=True))
        return OptimizeResult({**columns, "nfev": columns["nfev"].astype(np.int64), **arrays})

"""Writes a run's checkpoint, as often as a small share of the run's time allows."""

import json
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from ... import _checks
from ..run import Run
from . import lasting
from .archive import Arrays, CheckpointFile
from .functions import Digests
from .saved import FORMAT, VERSION
from .values import stored

_SLOW_BATCH_SECONDS = 0.02
_FAST_INTERVAL_SECONDS = 1.0
_SHARE_OF_RUN = 0.06
"""What saves may take of the run's time. The first and the last come on top, and the sum must stay under a tenth."""
_MOST_CREDIT_SECONDS = 5.0
_CHUNKS_WORTH_A_THREAD = 8
"""So much new history is written while the run goes on."""


class Writer:
    """`call` and `function` describe the run to a later one."""

    def __init__(self, run: Run, call: dict[str, Any], function: Digests | None) -> None:
        self.run, self.call, self.function, self.has_warned = run, call, function, False

    def save(self, file: CheckpointFile) -> None:
        self.note(file, file.write(*self.contents()))

    def contents(self) -> tuple[Arrays, Arrays]:
        """Views of the arrays that may change, and those that are settled."""
        run = self.run
        record = None if run.record is None else run.record.dump()
        header, arrays = lasting.dump(run)
        layer, history = run.engine.dump(), run.engine.history
        state = {f"engine.{name}": array for name, array in layer.pop("arrays").items()}
        header = {"format": FORMAT, "version": VERSION, "call": self.call, "function": self.function, **header}
        header |= {"history": history.level, "record": record, "engine": layer}
        header["proposer"] = None if run.proposer is None else stored(run.proposer.dump(), arrays)
        history.collect()
        arrays |= {f"history.{name}": array for name, array in history.tail().items()}
        chunks = enumerate(history.chunks)
        settled = {f"history.{name}.{index}": array for index, chunk in chunks for name, array in chunk.items()}
        header["n_arrays"] = len(arrays) + len(state) + len(settled)  # a zip's directory has no checksum
        text = np.frombuffer(json.dumps(header).encode(), np.uint8)
        return {"header": text, **arrays, **state}, settled

    def note(self, file: CheckpointFile, was_written: bool) -> None:
        if was_written and self.run.record is not None and self.run.record.is_held:
            self.run.record.is_held = False
            self.run.record.flush()
        if not was_written and not self.has_warned:
            self.has_warned = True
            _checks.warn(
                f"checkpoint {file.path} cannot be replaced while another program has it open; the run goes on"
            )


class Autosave:
    """Decides when to save. `digest` describes the user's functions as they are at the moment."""

    def __init__(self, writer: Writer, file: CheckpointFile, digest: Callable[[], Digests]) -> None:
        self.run, self.writer, self.file, self.digest = writer.run, writer, file, digest
        self.is_slow, self.credit, self.cost = True, 0.0, 0.0
        self.saved_at = self.credited_at = time.perf_counter()
        self.saved_count, self.saved_chunks = self.run.n_finished, len(self.run.engine.history.chunks)
        self.writing: Future[bool] | None = None

    def save(self, in_background: bool = False) -> None:
        began = time.perf_counter()
        if (earlier := self.writing) is not None:
            if earlier.exception() is None:
                self.writer.note(self.file, earlier.result())
            else:  # try again here, where an error can end the run
                in_background = False
            self.writing = None
        if in_background:
            (arrays, settled), thread = self.writer.contents(), ThreadPoolExecutor(1, "fastpso-checkpoint")
            self.writing = thread.submit(self.file.write, {name: np.array(a) for name, a in arrays.items()}, settled)
            thread.shutdown(wait=False)
        else:
            self.writer.save(self.file)
        self.saved_at, self.saved_count = time.perf_counter(), self.run.n_finished
        self.cost, self.saved_chunks = self.saved_at - began, len(self.run.engine.history.chunks)

    def limit(self, allowance: int) -> int:
        """Shorten a slice of a slow objective so that it ends with the batch."""
        left = self.run.table.n_pending or (self.run.engine.n_requested if self.run.proposer is None else 0)
        return min(allowance, max(left, 1)) if self.is_slow else allowance

    def save_if_due(self) -> None:
        """After each evaluation of a slow objective, and else once a second, while there is credit."""
        now, new = time.perf_counter(), self.run.n_finished - self.saved_count
        most = max(_MOST_CREDIT_SECONDS, 2 * self.cost)
        self.credit, self.credited_at = min(self.credit + _SHARE_OF_RUN * (now - self.credited_at), most), now
        if new <= 0 or (self.writing is not None and not self.writing.done()):
            return
        waited = now - self.saved_at
        self.is_slow = max(waited / new, self.run.last_seconds) * self.run.settings.n >= _SLOW_BATCH_SECONDS
        is_large = len(self.run.engine.history.chunks) - self.saved_chunks >= _CHUNKS_WORTH_A_THREAD
        if self.credit >= 0.0 and (self.is_slow or is_large or waited >= _FAST_INTERVAL_SECONDS):
            self.save(in_background=is_large)
            self.credit -= self.cost

    def save_first(self) -> None:
        """An unwritable path fails now, not after the first evaluations."""
        if not self.file.path.exists():
            self.save()

    def save_last(self) -> None:
        if self.writer.function is not None:
            self.writer.function["last"] = self.digest()
        self.save()

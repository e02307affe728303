"""`progress.watch` for Python to call. A kernel has an entry point or an address, never both."""

from .._core.front.archive import Archive
from .._core.front.frame import Frame
from .._core.front.progress import FrontProgress, watch
from .._core.simd import kernel
from .._core.state import State


@kernel
def watch_from_python(s: State, a: Archive, frame: Frame, progress: FrontProgress) -> None:
    watch(s, a, frame, progress)

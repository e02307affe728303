"""One run of a program, in a folder of its own."""

import contextlib
import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .._cleanup import cleaning_up
from .outputs import PRINTED, text_of

_LAST_LINES, _LAST_LETTERS = 12, 1000


class Folders:
    """Makes a folder for each call: a numbered one under `keep`, or else one that lasts as long as the call."""

    def __init__(self, keep: Path | None) -> None:
        self.keep, self._prefix, self._last = keep, f"fastpso-{os.urandom(4).hex()}-", 0

    @cleaning_up
    def fresh(self) -> Iterator[Path]:
        if self.keep is not None:
            yield self._numbered(self.keep)
            return
        folder = Path(tempfile.mkdtemp(prefix=self._prefix))
        yield folder
        shutil.rmtree(folder, ignore_errors=True)

    def _numbered(self, keep: Path) -> Path:
        keep.mkdir(parents=True, exist_ok=True)
        last = self._last or max((int(name) for name in os.listdir(keep) if name.isdecimal()), default=0)
        while True:
            self._last = last = last + 1
            with contextlib.suppress(FileExistsError):  # another worker came first
                (folder := keep / f"{last:06}").mkdir()
                return folder

    def sweep(self) -> None:
        """Remove the folders of calls whose worker was killed, as by a timeout."""
        for folder in Path(tempfile.gettempdir()).glob(f"{self._prefix}*"):
            shutil.rmtree(folder, ignore_errors=True)


def run(words: list[str], folder: Path) -> int:
    """The exit code. The output goes to files, since a pipe would stay open while any child of the program lives."""
    with open(folder / PRINTED[0], "wb") as errors, open(folder / PRINTED[1], "wb") as output:
        try:
            process = subprocess.Popen(
                words,
                cwd=folder,
                env={**os.environ, "PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
            )
        except OSError as error:
            advice = "; for a script, name its interpreter first, as in `python model.py`" * os.path.isfile(words[0])
            raise type(error)(f"cannot start {words[0]}: {error.strerror}{advice}") from None
    try:
        return process.wait()
    except BaseException:
        _end(process)
        raise


def _end(process: "subprocess.Popen[bytes]") -> None:
    import psutil

    children = []
    with contextlib.suppress(psutil.Error):
        children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for child in children:
        with contextlib.suppress(psutil.Error):
            child.kill()
    process.wait()


def ending(code: int) -> str:
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with code {code:#x}" if code >> 30 else f"exited with code {code}"  # as Windows names a crash


def last_words(folder: Path) -> str:
    """The end of what the program printed, stdout and then stderr."""
    texts = [text_of(folder / name) for name in reversed(PRINTED) if (folder / name).is_file()]
    lines = [[line.rstrip() for line in text[-_LAST_LETTERS:].splitlines() if line.strip()] for text in texts]
    shown = "".join(f"\n    {line}" for own in lines for line in own[-_LAST_LINES:])
    return f"Its output ends with:{shown.encode(errors='replace').decode()}" if shown else "It printed nothing"

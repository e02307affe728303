"""The user's own function, named as FILE.py:FUNCTION."""

import importlib.machinery
import importlib.util
import re
import sys
import traceback
from pathlib import Path
from typing import Any

from .. import _checks

_FRAME = re.compile(r'File "(.*)", line (\d+), in ')


def is_file_name(problem: str) -> bool:
    return ":" in problem or problem.lower().endswith(".py")


def is_program(problem: str) -> bool:
    """Whether this looks like a path or a command line, and so like no built-in problem."""
    is_python = re.search(r"\.py$|.:\w+$", problem, re.IGNORECASE)
    return not is_python and re.search(r"[/\\]|\w\.[a-z]+\b| -", problem) is not None


def load(target: str) -> Any:
    file, _, name = target.rpartition(":")
    path = Path(file)
    if not path.is_file():
        raise ValueError(f"there is no file {file!r}; name your function as FILE.py:FUNCTION")
    if b"\0" in path.read_bytes():
        raise ValueError(f"{file} is not Python source; if it is saved as UTF-16, save it as UTF-8")
    loader = importlib.machinery.SourceFileLoader(path.stem, str(path.absolute()))  # whatever the suffix
    spec = importlib.util.spec_from_loader(path.stem, loader)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    # As when the file is run: its neighbours can be imported, and workers can find it.
    sys.path.insert(0, str(path.resolve().parent))
    is_importable = path.suffix == ".py" and "." not in path.stem and not path.with_suffix("").is_dir()
    if sys.modules.setdefault(path.stem, module) is module and not is_importable:
        import cloudpickle

        cloudpickle.register_pickle_by_value(module)
    loader.exec_module(module)
    if not hasattr(module, name):
        defined = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
        if not defined:
            raise ValueError(f"{file} defines no function")
        raise _checks.unknown_name(f"function in {file}:", name, defined)
    return getattr(module, name)


def place_of(error: BaseException, target: str) -> str | None:
    """The last line of the user's file that `error` passed. A worker's traceback arrives only as text."""
    file = Path(target.rpartition(":")[0])
    frames = _FRAME.findall("".join(traceback.format_exception(error)))
    lines = [line for name, line in frames if Path(name).resolve() == file.resolve()]
    return f"{file}, line {lines[-1]}" if lines else None

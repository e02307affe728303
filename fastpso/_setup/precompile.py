"""Fills the cache with all the package's kernels. They are found in its source, so that no list has to be kept."""

import os
import re
import typing
from pathlib import Path

from tqdm import tqdm

from .._core.simd import Struct, cache_folder
from .compilers import CompileJob, compiling_ahead

_PACKAGE = Path(__file__).parent.parent
_KERNEL = re.compile(r"^@(kernel|inline)\ndef (\w+)", re.MULTILINE)
_ENTRY_POINT = re.compile(r"\bentry_point\((?:\w+\.)*(\w+)\)")


def _has_an_address(job: CompileJob) -> bool:
    hints = typing.get_type_hints(job.function)
    returns_nothing = hints.pop("return") is type(None)
    return returns_nothing and all(isinstance(hint, type) and issubclass(hint, Struct) for hint in hints.values())


def all_jobs() -> list[CompileJob]:
    sources = {path: path.read_text(encoding="utf-8") for path in sorted(_PACKAGE.rglob("*.py"))}
    entry_points = {name for source in sources.values() for name in _ENTRY_POINT.findall(source)}
    jobs = []
    for path, source in sources.items():
        module = ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
        for decorator, name in _KERNEL.findall(source):
            if name in entry_points:
                jobs.append(CompileJob(module, name, is_entry_point=True))
            if decorator == "kernel" and not name.startswith("_") and _has_an_address(CompileJob(module, name)):
                jobs.append(CompileJob(module, name))
    return jobs


def compile_all(progress: bool = False) -> tuple[int, str]:
    """Compile what the cache lacks, on several cores. The result is the number of kernels, and the cache's folder."""
    jobs = all_jobs()
    folders = {cache_folder(job.function) or "" for job in jobs}
    if "" in folders:
        raise OSError("no folder for the cache can be written to; name one in the environment variable NUMBA_CACHE_DIR")
    with compiling_ahead(lambda: jobs):
        for job in tqdm(jobs, "compiling", unit="kernel", leave=False, disable=not progress):
            job.load()
    return len(jobs), os.path.commonpath(list(folders))

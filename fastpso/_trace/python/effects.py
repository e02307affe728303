"""What a library's function does besides giving a result, as far as its name tells."""

import functools
import logging
import sys
from types import ModuleType
from typing import Any

import numpy as np

from ..changes import CONTAINERS, applies_to_all
from ..context import active

GENERIC = frozenset(
    "builtins collections itertools functools operator copy dataclasses enum typing types heapq".split()
)
"""Modules whose functions pass any object through, or use only its operators."""
NUMERIC = frozenset("math cmath statistics fractions decimal bisect re string numpy scipy pandas control".split())
"""Modules whose functions give the same result for the same arguments, but for those that `is_unrepeatable` names."""
_OUTSIDE = frozenset("random secrets uuid time datetime os posix nt io pathlib subprocess shutil socket".split())
_OUTSIDE_NAMES = frozenset(
    """open input load loadtxt genfromtxt fromfile memmap save savez savetxt tofile loadmat savemat
    rvs sample now today to_csv to_excel to_pickle to_parquet to_json to_hdf to_sql""".split()
)
UNSEEN = frozenset(f"builtins.{name}" for name in "eval exec globals locals vars id dir __import__ delattr".split())
_CHANGING_METHODS = frozenset(
    """append appendleft extend extendleft insert pop popleft popitem remove discard clear sort
    reverse rotate add update setdefault move_to_end fill put resize partition __setitem__ __delitem__""".split()
)
_CHANGE_FIRST_ARGUMENT = frozenset(
    """heappush heappop heapify heapreplace heappushpop insort_left insort_right put
    place putmask copyto fill_diagonal put_along_axis at""".split()
)
MODES = "numpy.errstate", "numpy.seterr", "warnings.catch_warnings", "warnings.filterwarnings", "warnings.simplefilter"


@functools.lru_cache(maxsize=4096)
def _public(module: Any) -> str:
    """`scipy.integrate._ivp.ivp` as `scipy.integrate`."""
    root, *parts = str(module).replace("_py_warnings", "warnings").split(".")
    shown = parts[: next((k for k, part in enumerate(parts) if part.startswith("_")), len(parts))]
    return ".".join([root.lstrip("_"), *([] if root in ("control", "pandas") else shown)])


def named(function: Any) -> tuple[str, Any]:
    """The dotted name, and the object if it is a method."""
    if not hasattr(function, "__name__"):
        return f"{_of_class(type(function))}.__call__", function
    if isinstance(function, type):
        return _of_class(function), None
    owner = getattr(function, "__self__", None)
    if owner is not None and not isinstance(owner, ModuleType):
        return f"{_of_class(owner if isinstance(owner, type) else type(owner))}.{function.__name__}", owner
    if home := getattr(function, "__objclass__", None):
        return f"{_of_class(home)}.{function.__name__}", None
    return f"{_public(getattr(function, '__module__', None) or 'unknown')}.{function.__name__}", None


def _of_class(kind: type) -> str:
    return f"{_public(kind.__module__)}.{kind.__name__}"


def is_silenced(name: str, owner: Any, keywords: dict[str, Any]) -> bool:
    """Whether this call only shows something. It is left out, and noted for a warning if it would have shown."""
    last, streams = name.rpartition(".")[2], (sys.stdout, sys.stderr)
    if name.startswith("logging.") and (last in ("log", "exception") or type(vars(logging).get(last.upper())) is int):
        if not (owner or logging.root).isEnabledFor(vars(logging).get(last.upper(), logging.CRITICAL)):
            return True
    elif not (
        (name == "builtins.print" and keywords.get("file") in (None, *streams))
        or (name.startswith("tqdm.") and owner is not None and not name.endswith("__"))
        or name in ("warnings.warn", "pprint.pprint")
        or any(owner is stream for stream in streams)
    ):
        return False
    active().silenced.append(active().line())
    return True


def is_random(name: str) -> bool:
    return name.startswith(("numpy.random.", "random."))


def is_unrepeatable(name: str, owner: Any, args: list[Any]) -> bool:
    """A generator that the function seeds anew in each call gives the same draws, unless it draws on a branch."""
    root, last = name.partition(".")[0], name.rpartition(".")[2]
    if is_random(name):
        is_seeding = last in ("default_rng", "RandomState", "Random") and args and type(args[0]) is int
        return not (is_seeding or (id(owner) in active().generators and applies_to_all(owner) and last != "shuffle"))
    is_reading = root == "pandas" and last.startswith("read_")
    return root in _OUTSIDE or last in _OUTSIDE_NAMES or is_reading or name == "builtins.print"


def changed_by(name: str, owner: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
    """The object that the call changes in place, or None."""
    last = name.rpartition(".")[2]
    if (last in _CHANGING_METHODS and isinstance(owner, (*CONTAINERS, np.ndarray))) or keywords.get("inplace"):
        return owner
    is_unbound = owner is None and last in _CHANGING_METHODS and name.startswith(("builtins.", "collections."))
    return args[0] if args and (last in _CHANGE_FIRST_ARGUMENT or is_unbound) else keywords.get("out")

"""The methods and problems of a study, checked and brought into one form."""

import functools
import hashlib
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._checks import brief, real, unknown_name
from ..._presenting.table import tidy
from ..._setup.goals import ONE_TO_MINIMISE, Goals, goals_of
from ..._terms import Choice, Order, Variable
from . import revision

SEEDS = 2**31 - 1  # a prime, and small enough for any optimiser's seed argument


@dataclass(frozen=True)
class Contender:
    """A method of the study: a `Method`, or an outside optimiser."""

    label: str
    method: Any
    outside: bool
    fingerprint: str
    revision: int | None = None  # of auto


@dataclass(frozen=True)
class StudyTask:
    """A problem of the study."""

    label: str
    fun: Callable[..., Any]
    bounds: list[tuple[float, float]]
    name: str
    fingerprint: str
    compiled: bool
    built_in: bool = False
    f_opt: float | None = None
    threshold: float | None = None
    restrictions: dict[str, Any] = field(default_factory=dict)  # constraints and the like, as keywords
    terms: Any = None  # the bounds as given, if they say more than their pairs do
    goals: Any = None  # as given

    @property
    def stated_bounds(self) -> Any:
        return self.bounds if self.terms is None else self.terms

    @functools.cached_property
    def checked_goals(self) -> Goals:
        return goals_of(self.goals)

    def seed(self, entropy: int, run: int) -> int:
        """The seed of one run: the same for every method, never 0, and distinct among this problem's runs."""
        digest = int(_digest(entropy, self.name, len(self.bounds), length=32), 16)
        start, stride = digest % SEEDS, 1 + (digest >> 64) % (SEEDS - 1)
        return 1 + (start + run * stride) % SEEDS


def _digest(*parts: Any, length: int = 8) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:length]


def _identity(thing: Any) -> Any:
    """What tells two callables apart and stays the same from one process to the next."""
    thing = getattr(thing, "py_func", thing)
    if thing is None or isinstance(thing, str | bytes | int | float):
        return thing
    if isinstance(thing, np.ndarray | np.generic):
        return _identity(thing.tolist())
    if isinstance(thing, tuple | list):
        return [_identity(item) for item in thing]
    if isinstance(thing, dict):
        return sorted((repr(key), _identity(value)) for key, value in thing.items())
    if isinstance(thing, functools.partial):
        return _identity([thing.func, thing.args, thing.keywords])
    if inspect.iscode(thing):
        return _identity([thing.co_code, thing.co_consts, thing.co_names])
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        function: Any = thing
        return _identity([function.__code__, function.__defaults__, function.__kwdefaults__])
    return getattr(thing, "__qualname__", type(thing).__qualname__)


def _labelled(argument: str, given: Any) -> list[tuple[str | None, Any]]:
    """(label or None, entry) pairs from a mapping, a list or a single entry."""
    entries: list[tuple[str | None, Any]]
    if isinstance(given, Mapping):
        for label in given:
            if not isinstance(label, str):
                raise TypeError(f"the labels of {argument} must be strings, got {label!r}")
            if not tidy(label):
                raise ValueError(f"the labels of {argument} must not be blank, got {label!r}")
        entries = [(tidy(label), entry) for label, entry in given.items()]
    elif isinstance(given, Iterable) and not isinstance(given, str):
        entries = [(None, entry) for entry in given]
    else:
        entries = [(None, given)]
    if not entries:
        raise ValueError(f"{argument} must not be empty")
    return entries


def _refuse_repeats(argument: str, labels: Iterable[str]) -> None:
    seen = set()
    for label in labels:
        if label.casefold() in seen:
            raise ValueError(
                f"{argument} has two entries called {label!r}; pass a mapping from distinct labels to entries"
            )
        seen.add(label.casefold())


def _contender(label: str | None, entry: Any) -> Contender:
    from ..._setup.method import Method
    from ..._setup.method_table import resolve

    if isinstance(entry, str | Method):
        method = resolve(entry)
        fingerprint = _digest(revision.as_stored(method))
        return Contender(label or tidy(method.name) or "custom", method, False, fingerprint, revision.of(method))
    if not callable(entry):
        raise TypeError(f"methods must hold names, Method objects or callables, got {entry!r}")
    name = getattr(getattr(entry, "func", entry), "__name__", type(entry).__name__)
    return Contender(label or name, entry, True, _digest(_identity(entry)))


def contenders(methods: Any) -> list[Contender]:
    """The `methods` argument of `run`."""
    found = [_contender(label, entry) for label, entry in _labelled("methods", methods)]
    _refuse_repeats("methods", (contender.label for contender in found))
    return found


def _own_task(label: str | None, fun: Callable[..., Any], bounds: Any, goals: Any) -> StudyTask:
    from ..._setup.variables import Variables

    name = label or getattr(fun, "__name__", type(fun).__name__)
    try:
        variables, checked = Variables(bounds), goals_of(goals)
        if variables.naming is not None:
            variables.naming.check(fun, 0, "the objective")
    except (TypeError, ValueError) as error:
        raise type(error)(f"in the problem {name!r}, {error}") from None
    _refuse_several_goals(name, len(checked.aims))
    pairs, terms = _pairs(variables.bounds), variables.stated.terms
    has_terms = bool(terms or variables.names)
    kinds = {i: _kind(term) for i, term in terms.items()}
    said = [variables.names, kinds, checked.wanted]
    # A plain problem keeps the hash that its stored runs have.
    more = [_identity(said)] if has_terms or checked != ONE_TO_MINIMISE else []
    fingerprint, compiled = _digest(_identity(fun), pairs, *more), hasattr(fun, "py_func")
    return StudyTask(name, fun, pairs, name, fingerprint, compiled, terms=bounds if has_terms else None, goals=goals)


def _kind(term: Variable) -> Any:
    """What a problem's hash takes from a variable, besides its bounds."""
    if isinstance(term, Choice):
        return term.values
    if isinstance(term, Order):
        return Order, term.items
    return type(term), term.log, *([term.step] if term.step else [])


def _pairs(bounds: Any) -> list[tuple[float, float]]:
    return [(low, high) for low, high in np.asarray(bounds, dtype=float).tolist()]


def _refuse_several_goals(name: str, count: int) -> None:
    if count > 1:
        raise ValueError(f"a study compares one value, but the problem {name!r} has {count} to minimise or maximise")


def _has_fixed_dim(name: str) -> bool:
    from ...functions._classic import CLASSICS
    from ...functions._engineering import DESIGNS

    return name in DESIGNS or (name in CLASSICS and CLASSICS[name].least_dim is None)


def _task(label: str | None, entry: Any, dim: int | None, goals: Any) -> StudyTask:
    from ... import functions

    if isinstance(entry, tuple | list) and len(entry) in (2, 3) and callable(entry[0]):
        return _own_task(label, *(*entry, goals)[:3])
    problem = entry
    if isinstance(entry, str):
        problem = functions.get(entry, dim=None if _has_fixed_dim(entry.lower()) else dim)
    if not isinstance(problem, functions.Problem):
        raise TypeError(
            f"problems must hold names, Problems, (fun, bounds) or (fun, bounds, goals); got {brief(entry)}"
        )
    if goals not in (None, "min"):
        raise ValueError(f"goals is not for the built-in problem {problem.name!r}; give yours as (fun, bounds, goals)")
    _refuse_several_goals(problem.name, problem.n_goals)
    pairs = _pairs(problem.bounds)
    # A value away from the optimum tells shifted and rotated forms of one function apart.
    low, high = np.array(pairs).T
    probe = replace(problem, _noisy=False)(low + (high - low) * (np.arange(1, len(pairs) + 1) * 0.618 % 1))
    restrictions = {name: getattr(problem, name) for name in ("constraints", "integrality", "choices")}
    return StudyTask(
        label or tidy(problem.name),
        problem,
        pairs,
        problem.name,
        _digest(problem.name, pairs, f"{probe:.9g}"),
        compiled=True,
        built_in=True,
        f_opt=float(problem.f_opt),
        threshold=float(problem.threshold),
        restrictions={name: rule for name, rule in restrictions.items() if rule is not None and len(rule)},
    )


def tasks(problems: Any, dim: int | None, goals: Any, threshold: Any) -> list[StudyTask]:
    """The `problems`, `dim`, `goals` and `threshold` arguments of `run`."""
    found = [_task(label, entry, dim, goals) for label, entry in _labelled("problems", problems)]
    labels = [task.label for task in found]
    found = [
        replace(task, label=f"{task.label} (D={len(task.bounds)})") if labels.count(task.label) > 1 else task
        for task in found
    ]
    labels = [task.label for task in found]
    _refuse_repeats("problems", labels)
    if threshold is None:
        return found
    levels = threshold if isinstance(threshold, Mapping) else dict.fromkeys(labels, threshold)
    for label in levels:
        if label not in labels:
            raise unknown_name("problem in threshold", label, labels)
    return [
        replace(task, threshold=real("threshold", levels[task.label])) if task.label in levels else task
        for task in found
    ]

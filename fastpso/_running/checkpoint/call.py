"""The call that made a checkpoint: what another must repeat to resume it."""

import dataclasses
import json
from typing import Any

import numpy as np

from ..._checks import brief
from ..._evaluation.constraints import Constraint
from ..._setup.goals import Goals, goals_of
from ..._setup.method import Method, parts_of
from ..._setup.method_table import METHODS, resolve
from ..._setup.settings import Settings, configure
from ..._setup.steps import as_float
from ..._setup.variables import Variables
from ..._terms import Choice, Integer, Order, Real
from ..run import Run
from .saved import RefusalError, Saved
from .values import is_whole, restored, stored

_HISTORY_RANK = {False: 0, True: 1, "full": 2}
_PLAIN_WORDS = {"entry": "entry point", "names": "names in bounds", "log": "log scales in bounds", "objects": "choices"}
_PLAIN_WORDS |= {"known": "known points", "steps": "steps in bounds", "orders": "items in an Order"}
_IF_ABSENT: dict[str, Any] = {"steps": {}, "orders": {}}
"""What older files mean by lacking these."""


def described(run: Run, problem_name: str) -> dict[str, Any]:
    """Under the names of the call's arguments."""
    settings, variables = run.settings, run.settings.variables
    terms: dict[int, Any] = variables.stated.terms
    choices = {index: term for index, term in terms.items() if isinstance(term, Choice)}
    call = {
        "entry": run.engine.name,
        "names": variables.names,
        "bounds": variables.bounds.tolist(),
        "log": np.flatnonzero(variables.log).tolist(),
        "integrality": variables.integer.tolist(),
        "objects": {index: stored(list(term.values)) for index, term in choices.items() if variables.names},
        "choices": {index: np.sort(values).tolist() for index, values in variables.choices.items()},
        "steps": {index: as_float(terms[index].step) for index in variables.steps},
        "orders": {index: stored(list(terms[index].items)) for index in variables.orders},
        "goals": _goals(settings.goals),
        "method": _options(settings.method),
        "method_name": settings.method.name,
        "n_particles": settings.n,
        "x0": variables.decode(settings.starting_rows).tolist(),
        "objective": problem_name,
        "constraints": [
            {
                "low": constraint.low.tolist(),
                "high": constraint.high.tolist(),
                "matrix": None if constraint.matrix is None else constraint.matrix.tolist(),
                "told": constraint.make_batch is None and constraint.function is None,
            }
            for constraint in run.constraints
        ],
        "batch": settings.batch,
        "noisy": settings.noisy,
        "asynchronous": settings.asynchronous,
        "known": run.known_digest,
        "extras": {name: stored(value) for name, value in run.engine.kind.extras},
    }
    return dict(json.loads(json.dumps(call)))


def _goals(goals: Goals) -> dict[str, Any]:
    if not goals.keeps_outputs:
        return {"form": "list", "width": goals.width}
    wanted = [[stored(key), goal] for key, goal in goals.wanted if goal is not None or goals.form == "list"]
    return {"form": goals.form, "wanted": wanted}


def _options(method: Method) -> dict[str, Any]:
    """`auto` may change from release to release, so of it only the caller's own options count."""
    options = parts_of(method)
    usual = parts_of(METHODS["auto"]) if method.name == "auto" else {}
    return {name: value for name, value in options.items() if name not in usual or usual[name] != value}


def adopted(saved: Saved, settings: Settings) -> Settings:
    """`settings`, with what the call left to chance, to a default or to the first evaluation taken from the file."""
    call, seed = saved.call, int(saved.header["numbers"]["seed"])
    if settings.seed_is_fixed and seed != settings.seed:
        raise saved.refusal("another rng")
    if not settings.n_is_fixed and call["n_particles"] >= len(settings.starting_rows):
        settings = dataclasses.replace(settings, n=int(call["n_particles"]))
    if settings.asynchronous and call["asynchronous"]:  # whatever the workers are today
        settings = dataclasses.replace(settings, batch=call["batch"])
    settings = dataclasses.replace(settings, has_known=call["known"] is not None)
    if settings.goals.form == "open":
        goals = call["goals"]
        keys = [restored(key, {}) for key, _ in goals.get("wanted", [])]
        shape = keys if goals["form"] == "dict" else int(goals.get("width", len(keys)))
        settings = dataclasses.replace(settings, goals=settings.goals.settled(shape))
    return settings.seeded(seed)


def refuse_other_call(saved: Saved, ours: dict[str, Any], run: Run) -> None:
    header, theirs = saved.header, _IF_ABSENT | saved.call
    for key, value in ours.items():
        if key == "method":
            if changed := _changed_options(ours, theirs):
                raise saved.refusal(f"another method or other options ({theirs['method_name']}, with {changed})")
        elif key == "extras":
            for name in (name for name in value if theirs[key].get(name) != value[name]):
                raise saved.refusal(f"other {name} ({brief(theirs[key].get(name))})")
        elif key != "method_name" and theirs[key] != value:
            raise saved.refusal(f"other {_PLAIN_WORDS.get(key, key)} ({str(theirs[key])[:200]})")
    if _HISTORY_RANK[header["history"]] < _HISTORY_RANK[run.engine.history.level]:
        raise saved.refusal(f"history={header['history']!r}")
    if header["numbers"]["nfev"] + len(saved.arrays["pending.rows"]) > run.engine.maxfev:
        raise saved.refusal(f"a larger maxfev, and has spent {header['numbers']['nfev']} evaluations")


def _changed_options(ours: dict[str, Any], theirs: dict[str, Any]) -> str:
    new, old = (json.loads(json.dumps(parts_of(_method(call)))) for call in (ours, theirs))
    return ", ".join(f"{name}={value!r}" for name, value in old.items() if new[name] != value)


def _method(call: dict[str, Any]) -> Method:
    if call["method_name"] == "auto":
        return resolve("auto", call["method"])
    return Method(name=call["method_name"], **call["method"])


def settings_in(saved: Saved, variables: Variables | None) -> Settings:
    """A file holds no code, so a choice among objects needs the caller's `variables`."""
    call = saved.call
    variables = variables or _variables(saved)
    wanted = [(restored(key, {}), goal) for key, goal in call["goals"]["wanted"]]
    form, goals = call["goals"]["form"], [goal for _, goal in wanted]
    x0 = np.array(call["x0"], float).reshape(-1, len(call["bounds"]))
    settings = configure(
        variables,
        goals=goals_of(dict(wanted) if form == "dict" else goals if form == "list" else goals[0]),
        method=_method(call),
        n_particles=call["n_particles"],
        batch=call["batch"],
        noisy=call["noisy"],
        asynchronous=call["asynchronous"],
        **saved.header["limits"],
    )
    return dataclasses.replace(settings, x0=x0) if x0.shape[1] == variables.dim else settings


def _variables(saved: Saved) -> Variables:
    call = _IF_ABSENT | saved.call
    columns = dict(enumerate(call["bounds"]))
    for index in {*call["log"], *map(int, call["steps"])}:
        kind, step = Integer if call["integrality"][index] else Real, call["steps"].get(str(index))
        low, high = call["bounds"][index]
        columns[index] = kind(low, high, index in call["log"], step)
    for key, term, words in ("objects", Choice, "a Choice"), ("orders", Order, "an Order"):
        for index, values in call[key].items():
            if not is_whole(values):
                raise RefusalError(f"the run in {saved.path} has {words} of objects: pass the variables as bounds=")
            columns[int(index)] = term(restored(values, {}))
    for index, items in call["orders"].items():
        for place in range(1, len(items)):
            del columns[int(index) + place]
    bounds = list(columns.values())
    choices = {int(index): values for index, values in call["choices"].items()}
    return Variables(
        dict(zip(call["names"], bounds, strict=True)) if call["names"] else bounds, call["integrality"], choices
    )


def told_in(saved: Saved) -> Constraint | None:
    """The limits of the constraint values that come through `Optimizer.tell`."""
    told = [item for item in saved.call["constraints"] if item["told"]]
    return Constraint(np.array(told[0]["low"], float), np.array(told[0]["high"], float)) if told else None

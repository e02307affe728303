"""Starts a run from its checkpoint: exactly if the engine and the function are the same, else from what lasts."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import _checks
from ..._engine import Engine, Proposal, RunKind
from ..._evaluation.constraints import Constraint
from ..._setup.settings import Settings
from ..._table import Array, Evaluated
from ..monitoring import Monitoring
from ..run import Run
from . import call, lasting, rows
from .functions import Digests, change_between
from .saved import Saved
from .values import restored

Aside = Callable[[Array], tuple[Evaluated, list[Any]]]
"""Evaluates rows outside the run, and also gives what the objective returned for each."""
_STALE_SHARE = 0.25
"""Of a swarm on a changed function. The old bests may have gathered far from its optimum, so the rest are new."""
_REPEATS = 10
"""Their range, widened by itself either way, misses a further normal value about once in 500 times."""


def run_for(
    saved: Saved, settings: Settings, constraints: list[Constraint], monitoring: Monitoring, kind: RunKind
) -> Run:
    """A new run that the file's state will fit. `settings` must have been `adopted`."""
    with saved.reading():
        n_rows = int((saved.header["engine"] or {}).get("rows", 0))
    return Run(settings, constraints, monitoring, kind, n_rows)


def restore(
    run: Run, saved: Saved, problem_name: str, known: Any = None, function: tuple[Digests, Aside] | None = None
) -> None:
    """Nothing is evaluated or written unless the call is the file's. `known` may be left out, as it has been used."""
    header, engine = saved.header, run.engine
    if known is not None:
        from ..known import digest_of, read

        run.known_digest = digest_of(read(known, run.settings, run.constraints))
    with saved.reading():
        run.known_digest = run.known_digest or saved.call["known"]
        call.refuse_other_call(saved, call.described(run, problem_name), run)
        change, name = change_between(header["function"], function[0]) if function and header["function"] else ("", "")
        if change == "args":
            raise saved.refusal(f"other args: {_named(name, function[0] if function else {})} has changed")
        survivors, nfev = lasting.survivors_in(saved), header["numbers"]["nfev"]
    if function and change == "data" and run.settings.noisy and _is_within_noise(survivors, function[1]):
        change = ""
    survivors, returned, is_stale = (
        _checked(survivors, change, function[1]) if function and change else (survivors, [], False)
    )
    if change == "code" or is_stale:
        _warn_of_change(saved, name, is_stale)
    with saved.reading():
        is_exact = _restore_engine(run, saved, survivors, is_stale)
        rows.restore(run, saved, keeps_arrived=not change)
        if engine.is_asking and not run.table.n_open:  # it was saved just before they reached the table
            engine.forget_request()
        if returned:
            _take_outputs(run, survivors, returned, is_stale)
        _restore_proposer(run, saved, is_stale)
        if not (is_exact or run.table.n_open):
            run.add(Proposal(saved.arrays["pending.rows"], header["stage"]))
        run.earlier_seconds, run.awaits_values = float(header["elapsed"]), bool(header["awaits_values"])
        run.reported, run.nfail, run.may_have_failures = max(engine.nit, 0), int(header["numbers"]["nfail"]), True
        engine.history.restore(_history_in(saved) if engine.history.level else [])
    if is_exact and function:
        engine.resumed(lambda x: function[1](x)[0])
    _open(run, saved)
    if nfev:
        run.notes.append(
            f"The run was resumed from its checkpoint after {nfev:,} evaluations{_manner(is_exact, is_stale)}."
        )
    run.changed_at = nfev if is_stale else header.get("changed_at")


def _restore_engine(run: Run, saved: Saved, survivors: Evaluated, is_stale: bool) -> bool:
    """Whether that is exact."""
    engine, layer, numbers = run.engine, saved.header["engine"], saved.header["numbers"]
    if is_stale:
        engine.most_seeds = int(_STALE_SHARE * run.settings.n) + 1
        run.go_on_with_new_values(numbers, survivors)
        return False
    best, excess = lasting.best_in(saved), functools.partial(_excess, engine)
    if best.cv[0] == 0.0 < excess(best)[0] and not run.settings.noisy:  # an equality's tolerance was wider then
        rows = survivors.taken(~np.isnan(survivors.measures).any(axis=1))
        run.go_on_with_new_values(
            numbers, Evaluated.joined(best, rows)._replace(cv=np.append(excess(best), excess(rows)))
        )
        return False
    arrays = {name.removeprefix("engine."): array for name, array in saved.arrays.items() if name.startswith("engine.")}
    if layer is not None and engine.restore({"asked": []} | layer | {"arrays": arrays}):
        return True
    if len(survivors.f) or numbers["nfev"] or len(saved.arrays["pending.rows"]):
        engine.go_on_from(numbers, best, survivors)
    return False


def _excess(engine: Engine, rows: Evaluated) -> Array:
    with np.errstate(invalid="ignore"):
        beyond = np.fmax(engine.low - rows.measures, rows.measures - engine.high) - engine.allowances
    return np.fmax(beyond, 0.0).sum(axis=1)


def _restore_proposer(run: Run, saved: Saved, is_stale: bool) -> None:
    """In rounds the engine goes on alone, unless the file's own proposer can."""
    state, proposer = saved.header["proposer"], run.proposer
    if proposer is None or (state is not None and not is_stale and proposer.restore(restored(state, saved.arrays))):
        return
    if not run.settings.asynchronous and (state is None or is_stale):
        run.set_proposer(None)
    else:
        proposer.observe(run.table.finished() if proposer.keeps_rows and not is_stale else run.engine.survivors())


def _open(run: Run, saved: Saved) -> None:
    """The record goes on without the evaluations that will be made again. Rows that had come back then count."""
    kept, nfev, table = saved.header["record"], run.engine.nfev, run.table
    if kept is None and run.monitoring.record and nfev:
        _checks.warn(
            f"checkpoint {saved.path} was made without record, so its {nfev:,} evaluations are not in this one"
        )
    if not run.settings.asynchronous:
        arrived = table.places(is_pending=False)
        run.engine.assess(table, arrived[table.ids[arrived] >= nfev])
    run.open(kept and kept | {"text": saved.arrays.get("record.text")})
    if table.n_open and not run.settings.asynchronous:
        run.observe_in_order()


def _named(name: str, digests: Digests) -> str:
    parameter = digests.get("parameters", {}).get(name)
    return f"{name}, which is {parameter!r}," if parameter else name


def _manner(is_exact: bool, is_stale: bool) -> str:
    if is_stale:
        return "; the function had changed, so its best points were evaluated again and the search went on from them"
    return "" if is_exact else ", from its best points: the search has changed since the file was written"


def _checked(survivors: Evaluated, change: str, aside: Aside) -> tuple[Evaluated, list[Any], bool]:
    """The survivors under the present function, its outputs there, and whether any value differs.

    Data that a function reads often changes without effect, so then the best point alone is tried first.
    """
    survivors = survivors.best_first()
    if not len(survivors.f):
        return survivors, [], False
    first = 1 if change == "data" else len(survivors.f)
    fresh, returned = aside(survivors.x[:first])
    if _agree(fresh, survivors.taken(slice(first))):
        return (
            Evaluated.joined(fresh._replace(ids=survivors.ids[:first]), survivors.taken(slice(first, None))),
            returned,
            False,
        )
    if first < len(survivors.f):
        rest, more = aside(survivors.x[first:])
        fresh, returned = Evaluated.joined(fresh, rest), returned + more
    order = np.lexsort((fresh.f, fresh.cv))
    return fresh.taken(order)._replace(ids=np.arange(len(order))), [returned[k] for k in order], True


def _is_within_noise(survivors: Evaluated, aside: Aside) -> bool:
    """Whether the best point's old values could be among its new ones."""
    if not len(survivors.f):
        return True
    fresh = aside(np.repeat(survivors.x[:1], _REPEATS, axis=0))[0]
    old, new = np.append(survivors.f[0], survivors.measures[0]), np.column_stack([fresh.f, fresh.measures])
    low, high = np.fmin.reduce(new), np.fmax.reduce(new)
    with np.errstate(invalid="ignore"):
        return bool(((2.0 * low - high <= old) & (old <= 2.0 * high - low)).all())


def _agree(fresh: Evaluated, old: Evaluated) -> bool:
    known = ~np.isnan(old.outputs)
    same_outputs = old.outputs.shape != fresh.outputs.shape or np.array_equal(old.outputs[known], fresh.outputs[known])
    return np.array_equal(fresh.f, old.f) and np.array_equal(fresh.cv, old.cv) and same_outputs


def _take_outputs(run: Run, checked: Evaluated, returned: list[Any], is_stale: bool) -> None:
    """The present function may return more or other things, even where its values are the same."""
    if not is_stale and np.array_equal(checked.x[:1], run.engine.best().x):
        run.engine.set_best(checked._replace(ids=run.engine.best().ids))
    fresh = {key: outputs for key, outputs in zip(checked.ids.tolist(), returned, strict=False) if outputs is not None}
    run.table.returned = fresh if is_stale else run.table.returned | fresh


def _warn_of_change(saved: Saved, name: str, is_stale: bool) -> None:
    what = f"{name}, which the function reads," if name else "the code of the objective or of a constraint"
    outcome = (
        "Its best points have other values now, so the search goes on from those; to start anew, delete the file"
        if is_stale
        else "Its best points were evaluated again and keep their values, so the run goes on"
    )
    _checks.warn(f"{what} has changed since checkpoint {saved.path} was written. {outcome}")


def _history_in(saved: Saved) -> list[dict[str, Any]]:
    parts = [name.split(".")[1:] for name in saved.arrays if name.startswith("history.")]
    names, count = [part[0] for part in parts if len(part) == 1], sum(part[0] == "log" for part in parts) - 1
    ends = [*(f".{index}" for index in range(count)), ""]
    return [{name: saved.arrays[f"history.{name}{end}"] for name in names} for end in ends]

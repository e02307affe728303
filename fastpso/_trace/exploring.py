"""The programs for a function: traces at sample points until nearly all samples are served.

All are made before the run, from the box alone, and limited by counts, not by a clock. So which way a point takes,
and thereby its last digits, depends on nothing but the point.
"""

import dataclasses

import numpy as np

from .recording import Callee, Form, Recording, record
from .refusals import OverBudget, SourceLine, Unrepeatable, Unrewarding, Untraceable
from .replay.interpreter import TapeProgram
from .running import replayed
from .tape import N_SAMPLES, Floats

_MOST_PROGRAMS = 160
_MOST_COST = 2_500_000
"""About three seconds."""
_FEW = 3
"""Of a thousand samples. A program for fewer takes longer to trace than it saves in a usual run."""
_MOST_LONERS = 6
"""After so many programs in a row that serve few samples, the paths are taken to be countless."""
_SAMPLES_FOR_ONE_PROGRAM = 64
_LEAST_SHARE = 0.25
_DRIFTS = 1.0, -1.0, 2.0, 100.0, 1001.0, 1e5, -1e6, 1e9, 0.37, 1e-9


@dataclasses.dataclass
class Programs:
    programs: list[TapeProgram]
    form: Form
    samples: Floats
    """One point for each program, then others that are served."""
    reason: Untraceable | None
    """Why some points are not, if that is known."""
    effects: list[SourceLine]
    leaves_results: bool
    slack: float

    @property
    def size(self) -> int:
        return sum(self.form.sizes)


def _refuse_if_stateful(callee: Callee, first: Recording, samples: Floats) -> None:
    """What a call leaves behind is frozen. So the value must be the same whatever an earlier call has left."""
    line = first.changes[0][0].line
    try:
        if (again := record(callee, samples[:N_SAMPLES], first.changes)) is None:
            return
        size, points = sum(again.form.sizes), samples[: 4 * len(_DRIFTS)]
        values, is_served = replayed([again.program], size, points)
        others, is_still_served = replayed([again.program], size, points, np.resize(_DRIFTS, len(points)))
        both = is_served & is_still_served
        if np.array_equal(values[both], others[both], equal_nan=True) and 2 * both.sum() > is_served.sum():
            return
    except Untraceable as refusal:
        line = refusal.line or line
    stateful = Unrepeatable("depends on what earlier calls have left behind")
    stateful.line = line
    raise stateful


def _cause(reasons: list[Untraceable]) -> Untraceable | None:
    return next((reason for reason in reasons if isinstance(reason, Unrepeatable)), reasons[0] if reasons else None)


def explore(callee: Callee, samples: Floats) -> Programs:
    if "raise" in np.geterr().values():
        raise Untraceable("runs while np.seterr turns NumPy's warnings into errors")
    recordings, reasons, leads = list[Recording](), list[Untraceable](), list[int]()
    is_served, is_tried, cost, n_loners = np.zeros(len(samples), bool), np.zeros(len(samples), bool), 0, 0
    while (left := np.flatnonzero(~is_served & ~is_tried)).size > 2 * _FEW and len(recordings) < _MOST_PROGRAMS:
        is_tried[left[0]] = True
        try:
            new = record(callee, samples[left[:N_SAMPLES]])
            assert new is not None
        except Untraceable as refusal:
            if not recordings and (
                isinstance(refusal, (OverBudget, Unrepeatable)) or reasons or not refusal.has_choices
            ):
                raise
            reasons.append(refusal.with_traceback(None))
            if (n_loners := n_loners + 2) >= _MOST_LONERS:
                break
            continue
        reasons += new.reasons
        if not (new.has_choices or recordings):
            samples, is_served = samples[:_SAMPLES_FOR_ONE_PROGRAM], is_served[:_SAMPLES_FOR_ONE_PROGRAM]
        waiting = np.flatnonzero(~is_served)
        served = waiting[replayed([new.program], 0, samples[waiting])[1]]
        if served.size and (not recordings or new.form[:3] == recordings[0].form[:3]):
            recordings.append(new)
            leads.append(served[0])
            is_served[served] = True
        n_loners, cost = (n_loners + 1) * (served.size < _FEW) + 2 * (not served.size), cost + new.cost
        if n_loners >= _MOST_LONERS or cost + new.cost > _MOST_COST or not new.has_choices:
            break
    if is_served.mean() < _LEAST_SHARE:
        raise _cause(reasons) or Unrewarding("takes another way, or meets an error, at most points")
    changes = [change for recording in recordings for change in recording.changes]
    if changes:
        _refuse_if_stateful(
            callee, next(recording for recording in recordings if recording.changes), samples[is_served]
        )
    lines = [line for recording in recordings for line in recording.silenced] + [old.line for old, _ in changes]
    return Programs(
        programs=[recording.program for recording in recordings],
        form=recordings[0].form,
        samples=samples[[*leads, *np.setdiff1d(np.flatnonzero(is_served), leads)[:_SAMPLES_FOR_ONE_PROGRAM]]],
        reason=_cause(reasons),
        effects=list(dict.fromkeys(filter(None, lines))),
        leaves_results=any(change.holds_result for _, change in changes),
        slack=max(recording.slack for recording in recordings),
    )

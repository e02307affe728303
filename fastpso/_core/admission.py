"""Takes in an evaluated row that the program did not ask for: a known point, or another proposer's."""

from .engine import update_best
from .ranking import better, keep, worst_of
from .rows import squared_distance
from .simd import inline, kernel
from .state import State
from .stopping import close_iteration, judge


@inline
def _keep_among_bests(s: State, i: int) -> None:
    for place in range(s.n):
        if s.pf[place] == s.f[i] and squared_distance(s.p[place], s.x[i]) == 0.0:
            return
    worst = worst_of(s.pf, s.pcv, s.n, 0.0)
    if better(s.f[i], s.cv[i], s.pf[worst], s.pcv[worst], 0.0):
        keep(s, i, worst)


@kernel
def admit_row(s: State, i: int, at: int, n_counted: int) -> None:
    """Row i has its `f` and `cv`. Until the program starts, the personal bests are the best rows so far."""
    is_first = s.nfev == 0 and s.best_at == 0
    s.nfev += n_counted
    if is_first or better(s.f[i], s.cv[i], s.best_f, s.best_cv, 0.0):
        update_best(s, i, s.nfev)
        s.best_at = s.best_at if s.best_is_estimate else at
    if s.pc == 0:
        _keep_among_bests(s, i)


@kernel
def close_outside_iteration(s: State) -> None:
    """Until the program starts, its ticks count these iterations."""
    s.paused, nit = 0, s.nit
    close_iteration(s)
    s.tick += s.pc == 0 and s.nit > nit


@kernel
def judge_outside(s: State) -> None:
    """The stop rules, wherever the program stands."""
    pc = s.pc
    judge(s)
    s.pc = pc

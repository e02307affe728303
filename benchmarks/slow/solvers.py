"""fastpso and its peers behind one signature, each imported when used. A solver only calls `evaluate`."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .formulas import Point, Values
from .problems import EQUALITY_TOL, Problem

Evaluate = Callable[[Point], Values]
Solver = Callable[[Problem, Evaluate, int, int], None]


def _n_values(problem: Problem) -> int:
    return len(problem(problem.from_shares([0.5] * len(problem.bounds))))


def random_search(problem: Problem, evaluate: Evaluate, budget: int, seed: int) -> None:
    for shares in np.random.default_rng(seed).random((budget, len(problem.bounds))):
        evaluate(problem.from_shares(shares))


def auto(problem: Problem, evaluate: Evaluate, budget: int, seed: int, digits: int = 17, **keywords: Any) -> Any:
    """The outputs are rounded to `digits`. The score is of their true values."""
    import fastpso

    bounds: dict[str, Any] = {}
    for k, (low, high) in enumerate(problem.bounds):
        if k in problem.categories:
            bounds[f"x{k}"] = fastpso.Choice([str(level) for level in range(int(high) + 1)])
        else:
            kind = fastpso.Integer if k in problem.integers else fastpso.Real
            bounds[f"x{k}"] = kind(low, high, log=k in problem.logs)
    n_limits = _n_values(problem) - problem.n_goals - problem.n_equalities
    wanted = ["min"] * problem.n_goals + [(None, 0)] * n_limits + [(0, 0)] * problem.n_equalities
    goals = {f"y{k}": goal for k, goal in enumerate(wanted)}

    def simulate(**point: Any) -> dict[str, float]:
        values = evaluate([float(value) for value in point.values()])
        return {name: float(f"{value:.{digits}g}") for name, value in zip(goals, values, strict=True)}

    solve = fastpso.minimize if problem.n_goals == 1 else fastpso.pareto
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return solve(
            simulate, bounds, goals=goals, maxfev=budget, rng=seed, options={"equality_tol": EQUALITY_TOL}, **keywords
        )


def after_known(problem: Problem, evaluate: Evaluate, budget: int, seed: int) -> None:
    """With 80 random points known, it gets 25 evaluations for every 60 of the budget."""
    import pandas

    points = [problem.from_shares(shares) for shares in np.random.default_rng(seed).random((80, len(problem.bounds)))]
    variables = pandas.DataFrame(points).add_prefix("x").astype({f"x{k}": int for k in problem.categories})
    known = variables.astype({f"x{k}": str for k in problem.categories})
    known = known.join(pandas.DataFrame(map(problem, points)).add_prefix("y"))
    result = auto(problem, evaluate, budget * 25 // 60, seed, known=known)
    evaluate([float(value) for value in result.x.values()])  # the answer may be a known point


def _optuna(sampler: str, problem: Problem, evaluate: Evaluate, budget: int, seed: int) -> None:
    """With its defaults, but the Gaussian process is told that there is no noise."""
    import optuna

    def suggest(trial: Any, k: int) -> float:
        low, high = problem.bounds[k]
        if k in problem.categories:
            return float(trial.suggest_categorical(f"x{k}", range(int(high) + 1)))
        if k in problem.integers:
            return float(trial.suggest_int(f"x{k}", int(low), int(high)))
        return float(trial.suggest_float(f"x{k}", low, high, log=k in problem.logs))

    def objective(trial: Any) -> Values:
        values = evaluate([suggest(trial, k) for k in range(len(problem.bounds))])
        trial.set_user_attr("excesses", problem.excesses(values))
        return values[: problem.n_goals]

    keywords: dict[str, Any] = {"deterministic_objective": True} if sampler == "GPSampler" else {}
    if _n_values(problem) > problem.n_goals:
        keywords["constraints_func"] = lambda trial: trial.user_attrs["excesses"]
    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        chosen = getattr(optuna.samplers, sampler)(seed=seed, **keywords)
        optuna.create_study(directions=["minimize"] * problem.n_goals, sampler=chosen).optimize(objective, budget)


def cobyqa(problem: Problem, evaluate: Evaluate, budget: int, seed: int) -> None:
    """SciPy's, on the unit box, restarted from random points. Discrete variables are rounded for it."""
    from scipy.optimize import NonlinearConstraint, minimize

    at = functools.cache(lambda shares: evaluate(problem.from_shares(shares)))
    rng, dim, n_limits = np.random.default_rng(seed), len(problem.bounds), _n_values(problem) - 1
    lows = [-np.inf] * (n_limits - problem.n_equalities) + [0.0] * problem.n_equalities
    limits = [NonlinearConstraint(lambda x: at(tuple(x))[1:], lows, 0.0)] if n_limits else []
    while (left := budget - at.cache_info().currsize) > 0:
        options = {"maxfev": left, "initial_tr_radius": 0.25}
        start, box = rng.uniform(0.1, 0.9, dim), [(0, 1)] * dim
        minimize(lambda x: at(tuple(x))[0], start, method="COBYQA", bounds=box, constraints=limits, options=options)


def nomad(problem: Problem, evaluate: Evaluate, budget: int, seed: int) -> None:
    """NOMAD 4 with its defaults and the progressive barrier, from a random point. Categories are its integers."""
    import PyNomad

    dim = len(problem.bounds)
    is_whole = [k in problem.integers or k in problem.categories for k in range(dim)]
    lows, highs = np.where(np.c_[is_whole], problem.bounds, (0.0, 1.0)).T.tolist()
    shares = np.random.default_rng(seed).uniform(0.1, 0.9, dim)

    def blackbox(x: Any) -> int:
        given = [x.get_coord(k) for k in range(dim)]
        values = evaluate(np.where(is_whole, given, problem.from_shares(given)).tolist())
        x.setBBO(" ".join(map(repr, [values[0], *problem.excesses(values)])).encode())
        return int(values[0] == values[0])

    parameters = [
        f"BB_OUTPUT_TYPE OBJ{' PB' * (_n_values(problem) - 1)}",
        f"BB_INPUT_TYPE ({' '.join('I' if whole else 'R' for whole in is_whole)})",
        f"MAX_BB_EVAL {budget}",
        f"SEED {seed}",
        "DISPLAY_DEGREE 0",
    ]
    PyNomad.optimize(
        blackbox, np.where(is_whole, problem.from_shares(shares), shares).tolist(), lows, highs, parameters
    )


OWN: dict[str, Solver] = {
    "auto": auto,
    "rounds-of-8": functools.partial(auto, batch=8),
    "five-digits": functools.partial(auto, digits=5),
    "after-known": after_known,
}
"""These plan by their budget, so each budget needs a run. A peer's longest run serves for all."""
PEERS: dict[str, Solver] = {
    "gp": functools.partial(_optuna, "GPSampler"),
    "tpe": functools.partial(_optuna, "TPESampler"),
    "cobyqa": cobyqa,
    "nomad": nomad,
}

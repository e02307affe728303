"""A script's first call of `minimize`, with `jit=True` and without. Each runs in a process that has made none yet."""

import importlib
import json
import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from statistics import geometric_mean, median
from typing import Any

import numpy as np

from benchmarks.speed._figures import Figure, in_microseconds, in_seconds
from benchmarks.speed._timing import run_python

EVALUATIONS = 20_000
METHODS = "pso", "auto"
DETAILS = "Plain call, µs", "Way", "`pso`: plain, s", "`jit=True`, s", "A later call, s", "`auto`: speed-up"
NOTE = (
    f"The first call of {EVALUATIONS:,} evaluations in a process, with Numba's cache warm. A plain run that would take "
    "over a second is scaled up from a first call of 100 evaluations and from 100 of the fast run's own points."
)
_SAMPLE, _LONGEST_PLAIN_SECONDS = 100, 1.0


def _forked(task: Callable[[], Any]) -> Any:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=lambda: sender.send(task()))
    process.start()
    sender.close()
    try:
        return receiver.recv()
    finally:
        process.join()


def _one_case(method: str, fun: Any, bounds: Any, args: Any, goals: Any = None) -> dict[str, Any]:
    from fastpso import minimize

    def timed(maxfev: int = EVALUATIONS, **keywords: Any) -> tuple[float, Any]:
        start = time.perf_counter()
        result = minimize(fun, bounds, args, goals=goals, method=method, maxfev=maxfev, rng=1, **keywords)
        return time.perf_counter() - start, result

    def survey() -> dict[str, Any] | None:
        """This run also fills the cache."""
        try:
            evaluator, table = (result := timed(jit=True, record=True)[1]).evaluator, result.evaluations
        except TypeError:
            return None
        timed(jit=True)
        names = list(bounds) if isinstance(bounds, dict) else [f"x{k}" for k in range(len(bounds))]
        points = np.column_stack([table[name] for name in names])[:: EVALUATIONS // _SAMPLE]
        start = time.perf_counter()
        for point in points:
            fun(*point.tolist()) if isinstance(bounds, dict) else fun(point.copy(), *args)
        return {"call": (time.perf_counter() - start) / len(points), "way": evaluator}

    if (found := _forked(survey)) is None:
        return {"way": "refused"}
    maxfev = EVALUATIONS if found["call"] * EVALUATIONS < _LONGEST_PLAIN_SECONDS else _SAMPLE
    rounds = [
        [
            _forked(lambda: timed(maxfev)[0]) + (EVALUATIONS - maxfev) * found["call"],
            *_forked(lambda: [timed(jit=True)[0] for _ in range(2)]),
        ]
        for _ in range(3)
    ]
    return found | dict(zip(("plain", "first", "later"), map(median, zip(*rounds, strict=True)), strict=True))


def _way(evaluator: str) -> str:
    if "left the trace" in evaluator:
        return "traced, some points in Python"
    return "solver traced" if "solver traced" in evaluator else evaluator.partition(",")[0]


def figures(module: str, table: str, targets: tuple[float, float] | None, headline: str = "") -> Iterator[Figure]:
    """For each case, then their means. A refusal counts as 1."""
    cases = json.loads(run_python("-m", __name__, module, table))
    ratios, later = {method: list[float]() for method in METHODS}, []
    for name, runs in cases.items():
        for method, run in runs.items():
            ratios[method].append(run["plain"] / run["first"] if "plain" in run else 1.0)
        run, details = runs["pso"], ["", "refused", "", "", "", ""]
        if "plain" in run:
            seconds = in_seconds(run["plain"], run["first"], run["later"])
            details = [*in_microseconds(run["call"]), _way(run["way"]), *seconds, f"{ratios['auto'][-1]:.1f}×"]
            later.append(run["plain"] / run["later"])
        yield Figure(name, ratios["pso"][-1], details)
    for method, target in zip(METHODS, targets or (None, None), strict=True):
        label = headline if headline and method == "pso" else None
        yield Figure(f"Geometric mean, `{method}`", geometric_mean(ratios[method]), at_least=target, headline=label)
    yield Figure("Those that it takes, `pso`", geometric_mean(ratio for ratio in ratios["pso"] if ratio != 1.0))
    yield Figure("The same, a later call", geometric_mean(later))
    yield Figure("The least", min(min(each) for each in ratios.values()), at_least=0.7)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    chosen = getattr(importlib.import_module(f"benchmarks.scripts.{sys.argv[1]}"), sys.argv[2])
    results = {name: {method: _one_case(method, *case) for method in METHODS} for name, case in chosen.items()}
    print(json.dumps(results))

"""How busy real workers are kept when calls differ in length, and how many results a second a run can take in.

The objective sleeps for a log-normal time with σ = 1. Each figure is the median of three runs.
"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import Any

import numpy as np

import fastpso
from benchmarks._arguments import count
from benchmarks._markdown import table, verdict

BOUNDS = [(-5, 5)] * 10
MEAN_SECONDS, RUN_SECONDS = 0.1, 4.0
LEAST_BUSY, LEAST_RATE = 0.9, 500
MANY_WORKERS, RESULTS = 64, 3000


def sleeper(mean_seconds: float) -> Callable[[np.ndarray], dict[str, float]]:
    """A closure, so that workers import nothing of ours for it. It says when it began and ended."""

    def rosenbrock(x: np.ndarray) -> dict[str, float]:
        began = time.time()
        if mean_seconds:
            time.sleep(mean_seconds * np.random.default_rng(x.view(np.uint64)).lognormal(-0.5, 1.0))
        value = float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))
        return {"value": value, "began": began, "ended": time.time()}

    return rosenbrock


def busy_share(workers: int, seed: int, **keywords: Any) -> float:
    """From the start of the first call to that of the last, after which there is nothing more to give out."""
    keywords |= {"goals": {"value": "min"}, "workers": workers, "batch": workers, "record": True, "rng": seed}
    rows = fastpso.minimize(sleeper(MEAN_SECONDS), BOUNDS, maxtime=RUN_SECONDS, **keywords).evaluations
    began, ended = np.array(rows["began"]), np.array(rows["ended"])
    return float((np.minimum(ended, began.max()) - began).sum() / (workers * np.ptp(began)))


def results_a_second(seed: int, **keywords: Any) -> float:
    """The objective takes no time, so this is the limit that the run itself sets."""
    began = time.perf_counter()
    keywords |= {"goals": {"value": "min"}, "asynchronous": True, "maxfev": RESULTS, "rng": seed}
    return float(fastpso.minimize(sleeper(0.0), BOUNDS, **keywords).nfev / (time.perf_counter() - began))


def main() -> None:
    """Measure and print the tables."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.asynchronous.busy", description=__doc__)
    parser.add_argument("--workers", type=count, default=16)
    workers = parser.parse_args().workers
    for method in ("auto", "pso"):  # start the workers, and load the kernels
        results_a_second(0, workers=workers, method=method)

    rows = []
    for method, asynchronous in ("auto", False), ("auto", True), ("pso", True):
        busy = median(busy_share(workers, seed, method=method, asynchronous=asynchronous) for seed in range(3))
        target = f"{LEAST_BUSY:.0%}: {verdict(busy >= LEAST_BUSY)}" if asynchronous else ""
        rows.append([method, str(asynchronous), f"{busy:.0%}", target])
    print(f"{workers} processes, and calls of {MEAN_SECONDS:g} s on average.\n")
    print(table(["Method", "asynchronous", "Busy", "Target"], rows))

    rows = []
    with ThreadPoolExecutor(MANY_WORKERS) as threads:
        for name, pool in (f"{workers} processes", workers), (f"{MANY_WORKERS} threads", threads):
            rate = median(results_a_second(seed, workers=pool) for seed in range(3))
            rows.append([name, f"{rate:,.0f}", f"{LEAST_RATE}: {verdict(rate >= LEAST_RATE)}"])
    print()
    print(table(["Workers", "Results a second", "Target"], rows))


if __name__ == "__main__":
    main()

"""The BBOB share at D = 10 that workers reach in a time T, on a simulated clock.

An evaluation takes a log-normal time with σ = 1, whose mean is the unit of T. Choosing points takes no time.
"""

import argparse
import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import fastpso
from benchmarks._arguments import count
from benchmarks._jobs import run_all
from benchmarks._markdown import table, verdict
from benchmarks.bbob import TARGETS

DIM = 10
BOX = [(-5.0, 5.0)] * DIM
Objective = Callable[[list[float]], float]


class Job(NamedTuple):
    solver: str
    workers: int
    time: int
    function: int
    instance: int

    @property
    def seed(self) -> int:
        return 1000 * self.instance + self.function

    def durations(self) -> Iterator[float]:
        rng = np.random.default_rng(self.seed)
        while True:
            yield from rng.lognormal(-0.5, 1.0, 1000).tolist()


def arrivals(job: Job, ask: Callable[[], Any]) -> Iterator[Any]:
    """What `ask` gives a free worker, in the order in which the workers finish. None leaves a worker idle for good."""
    durations, numbers, now = job.durations(), itertools.count(), 0.0
    under_way: list[tuple[float, int, Any]] = []
    while True:
        while len(under_way) < job.workers and (item := ask()) is not None:
            heapq.heappush(under_way, (now + next(durations), next(numbers), item))
        if not under_way or under_way[0][0] > job.time:
            return
        now, _, item = heapq.heappop(under_way)
        yield item


def in_rounds(job: Job, fun: Objective, method: str = "auto") -> Iterator[float]:
    """It is told how many rounds fit into the time."""
    durations, now, rounds = job.durations(), 0.0, 0
    while (now := now + max(itertools.islice(durations, job.workers))) <= job.time:
        rounds += 1
    if rounds:
        optimizer = fastpso.Optimizer(BOX, method=method, batch=job.workers, maxfev=job.workers * rounds, rng=job.seed)
        while not optimizer.done:
            optimizer.tell(values := [fun(x) for x in optimizer.ask().tolist()])
            yield min(values)


def asynchronously(job: Job, fun: Objective, method: str = "auto") -> Iterator[float]:
    """The run as `minimize` drives it, with the clock in place of a pool. Its budget is what fits into the time."""
    from fastpso._arguments import variables_of
    from fastpso._evaluation.task import Outcomes
    from fastpso._running.run import Run
    from fastpso._setup.settings import configure

    settings = configure(
        variables_of(None, BOX), method=method, maxfev=job.workers * job.time, rng=job.seed, asynchronous=True
    )
    run = Run(settings.with_batch(job.workers), [])

    def ask() -> tuple[int, list[float]] | None:
        ids = run.propose(1)
        return (ids[0], run.table.points[run.table.span(ids[0], 1)][0].tolist()) if ids else None

    for row_id, x in arrivals(job, ask):
        run.receive(row_id, Outcomes(np.array([value := fun(x)]), np.empty((1, 0)), np.zeros(1), {}))
        yield value


def by_optuna(job: Job, fun: Objective, sampler: str) -> Iterator[float]:
    """TPE takes pending points for poor ones. CMA-ES has a population of one point for each worker."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    if sampler == "tpe":
        chosen = optuna.samplers.TPESampler(seed=job.seed, multivariate=True, constant_liar=True)
    else:
        chosen = optuna.samplers.CmaEsSampler(seed=job.seed, popsize=job.workers)
    study = optuna.create_study(sampler=chosen)
    space = {f"x{k}": optuna.distributions.FloatDistribution(*pair) for k, pair in enumerate(BOX)}
    for trial in arrivals(job, lambda: study.ask(space)):
        study.tell(trial, value := fun([trial.params[name] for name in space]))
        yield value


SOLVERS: dict[str, Callable[[Job, Objective], Iterator[float]]] = {
    "rounds": in_rounds,
    "rounds-2T": lambda job, fun: in_rounds(job._replace(time=2 * job.time), fun),
    "asynchronous": asynchronously,
    "pso-rounds-2T": lambda job, fun: in_rounds(job._replace(time=2 * job.time), fun, "pso"),
    "pso-asynchronous": lambda job, fun: asynchronously(job, fun, "pso"),
    "optuna-tpe": lambda job, fun: by_optuna(job, fun, "tpe"),
    "optuna-cma": lambda job, fun: by_optuna(job, fun, "cma"),
}


def perform(job: Job) -> float:
    """The share of the targets that is reached."""
    import ioh

    problem, least = ioh.get_problem(job.function, job.instance, DIM, ioh.ProblemClass.BBOB), np.inf
    optimum = problem.optimum.y
    for value in SOLVERS[job.solver](job, problem):
        if (least := min(least, value - optimum)) <= TARGETS[-1]:
            break
    return float((least <= TARGETS).mean())


def row(workers: int, time: int, args: argparse.Namespace) -> list[str]:
    shares = {}
    for solver in args.solvers:
        jobs = [Job(solver, workers, time, *problem) for problem in itertools.product(range(1, 25), args.instances)]
        shares[solver] = np.mean([share for _, share in run_all(perform, jobs, args.jobs)])
    is_compared = {"asynchronous", "rounds-2T"} <= shares.keys()
    target = verdict(shares["asynchronous"] >= shares["rounds-2T"]) if is_compared else ""
    return [f"{workers:,}", str(time), *(f"{share:.3f}" for share in shares.values()), target]


def main() -> None:
    """Measure and print the table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.asynchronous.quality", description=__doc__)
    parser.add_argument("--solvers", nargs="+", choices=list(SOLVERS), default=list(SOLVERS)[:3])
    parser.add_argument("--workers", nargs="+", type=count, default=[16])
    parser.add_argument("--times", nargs="+", type=count, default=[120, 400], metavar="T")
    parser.add_argument("--instances", nargs="+", type=count, default=list(range(1, 16)), metavar="I")
    parser.add_argument("--jobs", type=count, default=1, help="number of processes")
    args = parser.parse_args()
    rows = [row(workers, time, args) for workers, time in itertools.product(args.workers, args.times)]
    print(table(["Workers", "T", *args.solvers, "Twice as fast"], rows))


if __name__ == "__main__":
    main()

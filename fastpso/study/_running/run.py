"""`run`: every method on every problem, many times."""

import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import brief, whole
from ..._evaluation.transport import Portable
from ..._evaluation.workers import Lost, ending_on_sigterm, open_pool
from ..._machine import refuse_if_too_large
from .._format import COLUMNS, COUNTS, REALS, TEXTS, Row, count_column
from .._study import Study
from . import entries, journal
from .job import Job, failed, perform

BYTES_PER_RUN = 3000  # its row with a curve, and the text of that when the file is written
BYTES_PER_VARIABLE = 400  # a problem's bounds, as arrays and as Python's pairs


def run(
    methods: Any,
    problems: Any,
    *,
    runs: int = 30,
    maxfev: int | None = None,
    maxiter: int | None = None,
    n_particles: int | None = None,
    dim: int | None = None,
    goals: Any = None,
    threshold: float | Mapping[str, float] | None = None,
    rng: int | np.random.SeedSequence | np.random.Generator | None = 0,
    workers: Any = 1,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Study:
    """Run every method on every problem `runs` times.

    Parameters
    ----------
    methods : sequence or mapping
        Names from `fastpso.METHODS`, `fastpso.Method` objects or outside optimisers, or a mapping from
        labels to those. An outside optimiser is called as ``optimiser(fun, bounds, maxfev=…, rng=…)``
        with an integer seed. ``fun`` takes a point or rows, counts them, keeps the best value and
        stops the optimiser when the budget is spent.
    problems : sequence or mapping
        Names for `fastpso.functions.get`, ``Problem`` objects, ``(fun, bounds)`` or ``(fun, bounds, goals)``
        as `fastpso.minimize` takes them, or a mapping from labels to those.
    runs : int
        Runs of each method on each problem.
    maxfev, maxiter, n_particles : int, optional
        As in `fastpso.minimize`. Outside optimisers need `maxfev` and get neither of the others.
    dim : int, optional
        The number of variables of the problems that are given by name and leave it open.
    goals : str, list or dict, optional
        As in `fastpso.minimize`, for each ``(fun, bounds)``. Values and thresholds have your sign.
    threshold : float or mapping, optional
        The value that a run must reach to succeed, for all problems or by label. By default, each
        problem's own. A run goes on after reaching it.
    rng : int, SeedSequence, Generator or None
        A run's seed depends only on this, the problem and the run's number.
    workers : int, map-like callable, Executor or Dask client
        Where the runs are made; -1 means all cores. A number gives threads if everything is
        compiled, and processes otherwise. The results are the same on any of them.
    out : str or path, optional
        A CSV file that gets a row as each run ends. The same call made again goes on from it and tries
        failed runs again. A file made with other settings is refused and left as it is.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    Study
        A run that raised an exception, found no feasible point or killed its worker process is in it as
        failed, with the reason.
    """
    runs = whole("runs", runs)
    limits = {"maxfev": (maxfev, 1), "maxiter": (maxiter, 0), "n_particles": (n_particles, 1)}
    settings = {name: whole(name, value, low) for name, (value, low) in limits.items() if value is not None}
    contenders = entries.contenders(methods)
    if dim is not None:
        refuse_if_too_large(f"dim={brief(dim)}", whole("dim", dim) * BYTES_PER_VARIABLE)
    tasks = entries.tasks(problems, dim, goals, threshold)
    total = runs * len(contenders) * len(tasks)
    refuse_if_too_large(f"runs={runs:.12g} makes {total:,.12g} runs in all; keeping them", total * BYTES_PER_RUN)
    entropy = _entropy(rng)
    jobs = {(c.label, task.label): Job(c, task, entropy, settings) for task in tasks for c in contenders}
    for job in jobs.values():
        job.check()

    setups = {cell: job.setup for cell, job in jobs.items()}
    kept = [] if out is None else journal.finished_rows(out, setups, runs)
    rows = {(row.method, row.problem, row.run): row for row in kept}
    keys = [(*cell, number) for cell in jobs for number in range(1, runs + 1)]
    pending = [key for key in keys if key not in rows]
    function = Portable(_perform, (jobs,))

    threads = all(task.compiled for task in tasks) and not any(c.outside for c in contenders)
    with ending_on_sigterm(), open_pool(workers, threads=threads) as pool:
        pool.check(function)
        written = journal.Journal(out, kept)
        finished = pool.completed(function, pending)
        if progress:
            from tqdm import tqdm

            finished = tqdm(finished, total=len(keys), initial=len(kept), unit="run")
        for index, outcome in finished:
            method, problem, number = key = pending[index]
            is_lost = isinstance(outcome, Lost)
            rows[key] = row = failed(jobs[method, problem], number, outcome.error) if is_lost else outcome
            written.append(row)

    ordered = [rows[key] for key in keys]
    written.finish(ordered)
    return _study_of([c.label for c in contenders], [task.label for task in tasks], ordered)


def _study_of(methods: Sequence[str], problems: Sequence[str], rows: Sequence[Row]) -> Study:
    cells = dict(zip(COLUMNS, zip(*rows, strict=True), strict=True))
    columns: dict[str, NDArray[Any]] = {"run": np.array(cells["run"])}
    for kind, names in (("method", methods), ("problem", problems)):
        index = {name: i for i, name in enumerate(names)}
        columns[kind] = np.array([index[name] for name in cells[kind]])
    columns |= {name: np.array(cells[name], dtype=float) for name in ("value", *REALS)}
    columns |= {name: count_column(name, cells[name]) for name in COUNTS}
    columns |= {name: np.array(cells[name], dtype=object) for name in TEXTS}
    return Study(methods, problems, columns)


def _entropy(rng: Any) -> int:
    """One integer that stands for `rng`, and that the results file can name."""
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**63))
    if rng is None or isinstance(rng, np.random.SeedSequence):
        return int((rng or np.random.SeedSequence()).generate_state(1, np.uint64)[0])
    if isinstance(rng, bool) or not isinstance(rng, numbers.Integral):
        raise TypeError(f"rng must be an int, a SeedSequence, a Generator or None, got {rng!r}")
    if rng < 0:
        raise ValueError(f"rng must be at least 0, got {rng!r}")
    return int(rng)


def _perform(key: tuple[str, str, int], jobs: Mapping[tuple[str, str], Job]) -> Row:
    return perform(jobs[key[:2]], key[2])

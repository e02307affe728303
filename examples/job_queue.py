"""Feed a job queue or a test rig from a script that is started many times, by hand or by cron.

Each start collects the results that have come in, in whatever order, hands out new jobs until four are under way, and
ends. All that the search knows is in queue/search.npz. The task is the oven setting that cures a resin soonest, with a
strength of at least 60 MPa.

Run `python examples/job_queue.py` until it prints a result. Delete the folder queue to start afresh.
"""

import json
import math
import random
import uuid
from pathlib import Path

import fastpso

QUEUE = Path("queue")
SLOTS = 4


def pretend_that_time_passes() -> None:
    """Stands in for the rig: it finishes about half of the jobs, and reports with six digits."""
    for job in sorted(QUEUE.glob("*.job")):
        if random.random() < 0.5:
            point = {name: float(f"{value:.6g}") for name, value in json.loads(job.read_text()).items()}
            cure = 1 - math.exp(-point["minutes"] / 30 * 2 ** ((point["celsius"] - 120) / 20))
            strength = 80 * cure - (point["celsius"] - 100) ** 2 / 200
            outputs = {"hours": (point["minutes"] + point["celsius"] / 4) / 60, "strength": round(strength, 4)}
            job.with_suffix(".done").write_text(json.dumps({"point": point, "outputs": outputs}))
            job.unlink()


QUEUE.mkdir(exist_ok=True)
pretend_that_time_passes()

optimizer = fastpso.Optimizer(
    {"celsius": (80, 180), "minutes": (5, 120)},
    goals={"hours": "min", "strength": (60, None)},
    maxfev=30,
    asynchronous=True,
    batch=SLOTS,
    checkpoint=QUEUE / "search.npz",
    record=QUEUE / "results.csv",
    rng=0,
)

for path in sorted(QUEUE.glob("*.done")):
    finished = json.loads(path.read_text())
    try:
        optimizer.tell([finished["outputs"]], x=[finished["point"]])
    except RuntimeError as error:  # told already, by a start that was killed before the next line
        print(error)
    path.unlink()

if optimizer.done:
    print(optimizer.result())
else:
    for point in optimizer.ask(SLOTS - len(optimizer.pending)):
        (QUEUE / f"{uuid.uuid4()}.job").write_text(json.dumps(point))
    print(f"{optimizer.result().nfev} results are in, and {len(optimizer.pending)} jobs are under way")

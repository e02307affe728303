"""Workers on a simulated clock, for an `Optimizer`."""

import heapq
import itertools

import numpy as np

from fastpso import Optimizer

BOX = [(-5, 5)] * 4


def rosenbrock(x):
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def two_goals(x):
    return [float(np.sum((x - 1) ** 2)), float(np.sum((x + 1) ** 2))]


def serve(optimizer, fun, workers=8, lost=0.0, between=lambda optimizer, count: optimizer):
    """Run to the end. Gives the optimizer, the points in the order asked, and the time. A share may be `lost`."""
    rng, numbers, now, under_way, asked = np.random.default_rng(0), itertools.count(), 0.0, [], []
    for count in itertools.count():
        for point in optimizer.ask(workers - len(under_way)):
            heapq.heappush(under_way, (now + rng.lognormal(-0.5, 1.0), next(numbers), point))
            asked.append(point)
        if not under_way:
            return optimizer, asked, now
        now, _, point = heapq.heappop(under_way)
        if rng.random() >= lost:
            optimizer.tell([fun(point)], x=[point])
        optimizer = between(optimizer, count)


def served(fun, bounds=BOX, workers=8, lost=0.0, **keywords):
    """The result, and the points in the order asked."""
    optimizer = Optimizer(bounds, asynchronous=True, **{"rng": 0, "batch": workers} | keywords)
    optimizer, asked, _ = serve(optimizer, fun, workers, lost)
    return optimizer.result(), asked

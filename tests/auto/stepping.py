"""Drives the engine one request at a time."""

import numpy as np

from fastpso import Optimizer


class Stepper:
    """`fun` takes rows of points. `requests` lists the stage and the points of each request so far."""

    def __init__(self, fun, bounds, **keywords):
        self.fun, self.optimizer, self.requests = fun, Optimizer(bounds, **keywords), []
        self.machine = self.optimizer._run.engine.machine
        self.points = np.array(self.optimizer.ask())

    @property
    def stage(self):
        return self.machine.program.stages[self.machine.state.pc - 1]

    def step(self):
        self.requests.append((self.stage, self.points))
        self.optimizer.tell(self.fun(self.points))
        self.points = None if self.optimizer.done else np.array(self.optimizer.ask())

    def until(self, is_there=lambda: False):
        while self.points is not None and not is_there():
            self.step()
        return self

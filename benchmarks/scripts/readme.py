"""The example in the README."""

from typing import Any

import numpy as np
from scipy import signal

from fastpso import Real


def step_response(kp: float, ki: float, kd: float) -> dict[str, float]:
    pid = [kd, kp, ki]
    t, y = signal.step((pid, np.polyadd([1, 4, 6, 4, 1, 0], pid)), T=np.linspace(0, 30, 301))
    return {"error": np.mean(t * abs(1 - y)), "overshoot": y.max() - 1}


GAINS = dict.fromkeys(("kp", "ki", "kd"), Real(0.01, 10, log=True))
CASES: dict[str, Any] = {"signal.step": (step_response, GAINS, (), {"error": "min", "overshoot": (None, 0.01)})}

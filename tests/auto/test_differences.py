"""The descents on functions whose values have errors, and on budgets that cut them short."""

import zlib

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen

from fastpso import minimize

ONLY_DESCENTS = {"sweep": False, "covariance": False}
ERRORS = {
    "six digits": lambda value, x: float(f"{value:.6g}"),
    "four decimals": lambda value, x: round(value, 4),
    "single precision": lambda value, x: float(np.float32(value)),
    "a solver's tolerance": lambda value, x: value * (1 + 1e-6 * (zlib.crc32(x.tobytes()) / 2**31 - 1)),
}


def stages_of(result):
    return list(result.evaluations["stage"])


@pytest.mark.parametrize("name", ERRORS)
def test_a_descent_gets_as_far_as_the_errors_allow(name):
    def fun(x):
        return ERRORS[name](1 + (x - 1) ** 2 @ np.arange(1, 31), x)

    result = minimize(fun, [(-5, 5)] * 30, maxfev=2500, rng=0, options=ONLY_DESCENTS, record=True)
    assert result.fun < 1.001 and 0 < stages_of(result).count("resolution") < 100


@pytest.mark.parametrize("name", ERRORS)
@pytest.mark.parametrize("is_value_exact", [False, True])
def test_so_does_one_under_a_constraint(name, is_value_exact):
    def fun(x):
        value = 1 + ((x - 1) ** 2).sum()
        return value if is_value_exact else ERRORS[name](value, x)

    limit = NonlinearConstraint(lambda x: ERRORS[name](x @ x, x), -np.inf, 7.5)
    result = minimize(fun, [(-5, 5)] * 30, constraints=limit, maxfev=2500, rng=0, options=ONLY_DESCENTS)
    assert result.success and result.fun == pytest.approx(1 + 30 / 4, abs=2e-3)


@pytest.mark.parametrize("fun", [rosen, lambda x: 1000 + rosen(x), lambda x: np.abs(x - 1).sum()])
def test_an_exact_function_pays_little_and_keeps_its_precision(fun):
    result = minimize(fun, [(-2, 2)] * 4, maxfev=6000, rng=0, record=True)
    assert stages_of(result).count("resolution") < 60 and result.fun - fun(np.ones(4)) < 1e-10


@pytest.mark.parametrize("maxfev", [100, 140, 200])
def test_a_descent_that_is_cut_short_outside_a_limit_steps_back_inside(maxfev):
    ball, weights = NonlinearConstraint(lambda x: x @ x, -np.inf, 1), np.linspace(1, 2, 30)
    start = np.eye(30)[0]
    result = minimize(lambda x: weights @ x, [(-2, 2)] * 30, constraints=ball, x0=start, maxfev=maxfev, rng=0)
    assert result.success and result.fun < -0.7 * np.linalg.norm(weights)

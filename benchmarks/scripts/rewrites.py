"""Some held-out objectives, rewritten by hand for JAX and for Numba.

`JAX` and `NUMBA` map the original's name to a factory. It takes nothing, imports the libraries that it needs (JAX,
diffrax, CyRK), and returns a function of one point with the data built in. The solvers use the originals' method
and tolerances. CyRK follows SciPy's steps. Diffrax has its own, so it agrees only as well as those tolerances allow.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.scripts import held_out, held_out_solvers

Objective = Callable[[Any], Any]
RTOL, ATOL = 1e-3, 1e-6  # The defaults of solve_ivp.
CRANE_TIME = np.linspace(0, 12, 121)


def _jax() -> Any:
    import jax

    jax.config.update("jax_enable_x64", True)
    return jax


def jax_ring_down() -> Objective:
    jnp = _jax().numpy
    t = held_out.ring_time

    def objective(x: Any) -> Any:
        total = 0
        for amplitude, hertz, damping, phase in x.reshape(2, 4):
            w = 2 * np.pi * hertz
            total += amplitude * jnp.exp(-damping * w * t) * jnp.sin(w * jnp.sqrt(1 - damping**2) * t + phase)
        return jnp.sqrt(jnp.mean((total - held_out.ring_data) ** 2))

    return objective


def jax_catchment() -> Objective:
    jax = _jax()
    jnp = jax.numpy
    observed = held_out.gauged[60:]

    def objective(x: Any) -> Any:
        capacity, shape, split, fast_rate, slow_rate = x

        def day(stores: Any, weather: Any) -> Any:
            (soil, fast, slow), (rain, evaporation) = stores, weather
            excess = jax.lax.cond(rain > 0, lambda: rain * (soil / capacity) ** shape, lambda: 0.0)
            soil += rain - excess
            excess += jnp.maximum(soil - capacity, 0)
            soil = jnp.minimum(soil, capacity)
            soil -= evaporation * jnp.minimum(1, soil / (0.7 * capacity))
            fast, slow = fast + split * excess, slow + (1 - split) * excess
            return (soil, fast * (1 - fast_rate), slow * (1 - slow_rate)), fast_rate * fast + slow_rate * slow

        _, flow = jax.lax.scan(day, (capacity / 2, 0.0, 10.0), (held_out.rain, held_out.evaporation))
        return jnp.sum((flow[60:] - observed) ** 2) / (observed.var() * observed.size)

    return objective


def jax_wind_farm() -> Objective:
    jnp = _jax().numpy
    radius, decay = held_out.WindFarm.radius, held_out.WindFarm.decay
    angles = np.deg2rad(list(held_out.WIND_ROSE))[:, None]
    shares = np.array(list(held_out.WIND_ROSE.values()))

    def objective(x: Any) -> Any:
        along = x[0::2] * np.cos(angles) + x[1::2] * np.sin(angles)
        across = x[1::2] * np.cos(angles) - x[0::2] * np.sin(angles)
        behind, aside = along[:, :, None] - along[:, None], jnp.abs(across[:, :, None] - across[:, None])
        # Fused arithmetic may leave a turbine a rounding error behind itself.
        shaded = (behind > 0) & (aside < radius + decay * behind) & ~np.eye(along.shape[1], dtype=bool)
        deficit = jnp.where(shaded, 0.6 / (1 + decay * behind / radius) ** 2, 0)
        return -jnp.sum((1 - jnp.sqrt(jnp.sum(deficit**2, axis=2))) ** 3, axis=1) @ shares

    return objective


def _diffrax_solve(rates: Callable[..., Any], start: Any, times: Any, x: Any) -> Any:
    import diffrax

    return diffrax.diffeqsolve(
        diffrax.ODETerm(rates),
        diffrax.Dopri5(),
        t0=times[0],
        t1=times[-1],
        dt0=None,
        y0=start,
        args=x,
        saveat=diffrax.SaveAt(ts=times),
        stepsize_controller=diffrax.PIDController(rtol=RTOL, atol=ATOL),
        adjoint=diffrax.ForwardMode(),  # A plain loop, with no checkpoints for gradients.
        throw=False,
    ).ys


def jax_neuron() -> Objective:
    jnp = _jax().numpy

    def rates(t: Any, y: Any, x: Any) -> Any:
        return jnp.array(held_out_solvers.membrane(t, y, *x))

    def objective(x: Any) -> Any:
        y = _diffrax_solve(rates, jnp.array([-1.0, 0.0]), held_out_solvers.clamp_time, x)
        return jnp.sum((y[:, 0] - held_out_solvers.voltage) ** 2)

    return objective


def jax_crane() -> Objective:
    jnp = _jax().numpy

    def rates(t: Any, y: Any, x: Any) -> Any:
        push = jnp.clip(x[0] * (3 - y[0]) - x[1] * y[1] + x[2] * y[2], -1.0, 1.0)
        return jnp.array([y[1], push, y[3], -(9.81 * jnp.sin(y[2]) + push * jnp.cos(y[2])) / 6])

    def objective(x: Any) -> Any:
        y = _diffrax_solve(rates, jnp.zeros(4), CRANE_TIME, x)
        return jnp.trapezoid(CRANE_TIME * jnp.abs(y[:, 0] - 3) + 100 * y[:, 2] ** 2, CRANE_TIME)

    return objective


def _cyrk_objective(rates: Callable[..., None], start: Any, times: Any, score: Objective) -> Objective:
    """CyRK's C++ RK45, called from compiled code. `score` gets the states at `times`, one state in each row."""
    from CyRK import cyjit, nbsolve2_ivp
    from numba import njit

    callback, compiled_score = cyjit(rates), njit(score)
    address = callback.address

    @njit
    def objective(x: Any) -> float:
        span = (times[0], times[-1])
        solution = nbsolve2_ivp(address, span, start.copy(), t_eval=times.copy(), args=x.copy(), rtol=RTOL, atol=ATOL)
        value = compiled_score(solution.y) if solution.success else np.inf
        solution.free()
        return value

    objective.callback = callback  # The address is valid only while the callback lives.
    return objective


def numba_neuron() -> Objective:
    voltage = held_out_solvers.voltage

    def rates(dy: Any, t: float, y: Any, x: Any) -> None:
        dy[0] = y[0] - y[0] ** 3 / 3 - y[1] + x[3]
        dy[1] = (y[0] + x[0] - x[1] * y[1]) / x[2]

    def score(y: Any) -> Any:
        return np.sum((y[0] - voltage) ** 2)

    return _cyrk_objective(rates, np.array([-1.0, 0.0]), held_out_solvers.clamp_time, score)


def numba_crane() -> Objective:
    def rates(dy: Any, t: float, y: Any, x: Any) -> None:
        push = min(max(x[0] * (3 - y[0]) - x[1] * y[1] + x[2] * y[2], -1.0), 1.0)
        dy[0], dy[1], dy[2] = y[1], push, y[3]
        dy[3] = -(9.81 * math.sin(y[2]) + push * math.cos(y[2])) / 6

    def score(y: Any) -> Any:
        loss = CRANE_TIME * np.abs(y[0] - 3) + 100 * y[2] ** 2
        return (loss.sum() - (loss[0] + loss[-1]) / 2) * CRANE_TIME[1]

    return _cyrk_objective(rates, np.zeros(4), CRANE_TIME, score)


JAX: dict[str, Callable[[], Objective]] = {
    "ring_down": jax_ring_down,
    "catchment": jax_catchment,
    "wind_farm": jax_wind_farm,
    "neuron": jax_neuron,
    "crane": jax_crane,
}
NUMBA: dict[str, Callable[[], Objective]] = {"neuron": numba_neuron, "crane": numba_crane}

"""The quadratic subproblem of SQP, by a primal-dual interior-point method (Nocedal and Wright 2006, 16.6).

Minimise g'x + x'Bx / 2 + sum of price * max(a'x - b, 0) over rows (a, b, price). Paying for a violation,
not forbidding it, leaves a solution even where the linearised constraints contradict one another.
"""

from ..memory import Memory, Setup
from ..rows import add_scaled, copy, dot, fill
from ..simd import Matrix, Shapes, Vector, kernel
from .algebra import factorise, solve

LIMIT, PRICE, MULTIPLIER, ROOM, EXCESS, STIFFNESS, RESIDUAL, CHANGE = range(8)
N_COLUMNS = 8


class QuadraticProgram(Memory):
    hessian: Matrix
    factor: Matrix
    normals: Matrix
    rows: Matrix

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        """Each constraint and each variable has a row for either limit."""
        dim, n_rows = setup.dim, 2 * (setup.n_constraints + setup.dim)
        return {
            **dict.fromkeys(("hessian", "factor"), (dim, dim)),
            "normals": (n_rows, dim),
            "rows": (n_rows, N_COLUMNS),
        }


@kernel
def _newton_step(q: QuadraticProgram, gradient: Vector, x: Vector, barrier: float, step: Vector) -> bool:
    n, n_rows = len(x), len(q.rows)
    for k in range(n):
        copy(q.hessian[k], q.factor[k])
        step[k] = -gradient[k] - dot(q.hessian[k], x)
    for i in range(n_rows):
        row, a = q.rows[i], q.normals[i]
        multiplier, spare = row[MULTIPLIER], row[PRICE] - row[MULTIPLIER]
        # The small constant keeps the matrix definite in floating point, and does not shift the solution.
        row[STIFFNESS] = 1.0 / (row[ROOM] / multiplier + row[EXCESS] / spare + 1e-11)
        row[RESIDUAL] = dot(a, x) - row[LIMIT] + barrier / multiplier - barrier / spare
        add_scaled(step, -multiplier - row[STIFFNESS] * row[RESIDUAL], a)
        for k in range(n):
            if a[k] != 0.0:
                add_scaled(q.factor[k], row[STIFFNESS] * a[k], a)
    if not factorise(q.factor, q.factor):
        return False
    solve(q.factor, step)
    return True


@kernel
def solve_quadratic(q: QuadraticProgram, gradient: Vector, x: Vector, step: Vector) -> None:
    """Leave the solution in `x` and the multipliers in `rows`. `step` is scratch space."""
    n_rows = len(q.rows)
    fill(x, 0.0)
    for i in range(n_rows):
        row = q.rows[i]
        row[MULTIPLIER], row[ROOM], row[EXCESS] = 0.5 * row[PRICE], 1.0 + abs(row[LIMIT]), 1.0 + abs(row[LIMIT])
    for _ in range(80):
        gap = 0.0
        for i in range(n_rows):
            row = q.rows[i]
            gap += (row[MULTIPLIER] * row[ROOM] + (row[PRICE] - row[MULTIPLIER]) * row[EXCESS]) / (2 * n_rows)
        barrier = 0.1 * gap
        if not gap > 1e-19 or not _newton_step(q, gradient, x, barrier, step):
            return
        # Each of the four positive quantities of a row may fall by at most 99% of itself.
        fall = 0.99
        for i in range(n_rows):
            row = q.rows[i]
            change = row[CHANGE] = row[STIFFNESS] * (dot(q.normals[i], step) + row[RESIDUAL])
            multiplier, spare = row[MULTIPLIER], row[PRICE] - row[MULTIPLIER]
            fall = max(fall, max(-change / multiplier, change / spare))
            fall = max(fall, 1.0 + (change - barrier / row[ROOM]) / multiplier)
            fall = max(fall, 1.0 - (change + barrier / row[EXCESS]) / spare)
        length = 0.99 / fall
        add_scaled(x, length, step)
        for i in range(n_rows):
            row = q.rows[i]
            change, multiplier, spare = row[CHANGE], row[MULTIPLIER], row[PRICE] - row[MULTIPLIER]
            row[ROOM] += length * ((barrier - row[ROOM] * change) / multiplier - row[ROOM])
            row[EXCESS] += length * ((barrier + row[EXCESS] * change) / spare - row[EXCESS])
            row[MULTIPLIER] = min(multiplier + length * change, row[PRICE] * (1.0 - 1e-15))

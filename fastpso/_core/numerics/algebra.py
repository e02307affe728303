"""Linear algebra on small dense matrices, by whole rows: Cholesky's factorisation, and quadratic forms."""

import math

from ..rows import add_scaled, dot
from ..simd import LANES, Matrix, Vector, block_at, blocks, inline, kernel, where


@kernel
def factorise_corner(matrix: Matrix, upper: Matrix, n: int) -> bool:
    """`factorise` for the first `n` rows and columns, of which only the upper triangle is read."""
    for i in range(n):
        row = upper[i]
        for start in range(i - i % LANES, n, LANES):
            j = block_at(start)
            entries = matrix[i, j]
            for k in range(i):
                entries += -upper[k, i] * upper[k, j]
            row[j] = entries
        if not 0.0 < row[i] < 1e300:
            return False
        scale = 1.0 / math.sqrt(row[i])
        for j in blocks(len(row)):
            row[j] = where(j < i, 0.0, where(j < n, scale * row[j], 0.0))
    return True


@inline
def factorise(matrix: Matrix, upper: Matrix) -> bool:
    """Find `upper` with upper' upper = `matrix`, which may be the same array. False if there is none."""
    return factorise_corner(matrix, upper, len(matrix))


@kernel
def solve_corner(upper: Matrix, x: Vector, n: int) -> None:
    """`solve` after `factorise_corner`. The rest of `x` must be zero."""
    for i in range(n):
        value = x[i] / upper[i, i]
        add_scaled(x, -value, upper[i])
        x[i] = value
    for i in range(n - 1, -1, -1):
        value, x[i] = x[i], 0.0
        x[i] = (value - dot(upper[i], x)) / upper[i, i]


@inline
def solve(upper: Matrix, x: Vector) -> None:
    """Replace `x` by the solution of upper' upper y = x."""
    solve_corner(upper, x, len(x))


@kernel
def form(matrix: Matrix, v: Vector) -> float:
    """v' matrix v."""
    summed = 0.0
    for k in range(len(v)):
        summed += v[k] * dot(matrix[k], v)
    return summed


@kernel
def add_outer(matrix: Matrix, weight: float, v: Vector) -> None:
    """Add weight * v v' to the matrix."""
    for k in range(len(v)):
        add_scaled(matrix[k], weight * v[k], v)

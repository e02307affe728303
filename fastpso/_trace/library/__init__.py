"""What Python's, NumPy's, SciPy's and pandas' functions mean for traced values. Importing it fills `SUBSTITUTES`."""

from . import arrays, builtins, complex_numbers, counting, factorisations, frames, interpolation, statistics

__all__ = [
    "arrays",
    "builtins",
    "complex_numbers",
    "counting",
    "factorisations",
    "frames",
    "interpolation",
    "statistics",
]

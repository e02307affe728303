"""SciPy's and python-control's solvers, written as tapes: they need no kernel of their own.

Importing this package adds them to `SUBSTITUTES`.
"""

from . import control, initial_values, quadrature, signal

__all__ = ["control", "initial_values", "quadrature", "signal"]

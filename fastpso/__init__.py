"""Particle swarm optimisation with a Numba-compiled core."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import functions, plot, study
    from ._command import Command
    from ._least_squares import least_squares
    from ._minimize import minimize
    from ._optimizer import Optimizer
    from ._pareto import pareto
    from ._scipy_method import scipy_method
    from ._setup.method import Method
    from ._setup.method_table import METHODS
    from ._terms import Choice, Integer, Order, Real

__version__ = "0.1.0"
__all__ = [
    "METHODS",
    "Choice",
    "Command",
    "Integer",
    "Method",
    "Optimizer",
    "Order",
    "Real",
    "functions",
    "least_squares",
    "minimize",
    "pareto",
    "plot",
    "scipy_method",
    "study",
]

# Imported on first use, so that a worker process that only calls an objective never loads Numba.
_HOMES = {
    "METHODS": "_setup.method_table",
    "Choice": "_terms",
    "Command": "_command",
    "Integer": "_terms",
    "Method": "_setup.method",
    "Order": "_terms",
    "Real": "_terms",
    "Optimizer": "_optimizer",
    "least_squares": "_least_squares",
    "minimize": "_minimize",
    "pareto": "_pareto",
    "scipy_method": "_scipy_method",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        module = importlib.import_module(f".{_HOMES.get(name, name)}", __name__)
    except AttributeError as error:  # `from fastpso import` would report only that the name is missing
        raise ImportError(f"fastpso.{name} failed to load: {error}") from error
    value = globals()[name] = getattr(module, name) if name in _HOMES else module
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

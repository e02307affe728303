"""Lets an `@njit` function release the GIL on a pool of the caller's, whose workers may be threads."""

import inspect
from typing import Any

import numba


class WithoutGil:
    """Calls `fun` through a compiled wrapper. Numba reuses the code of `fun`, with the globals that it has frozen."""

    def __init__(self, fun: Any) -> None:
        self._fun, self._signature = fun, inspect.signature(fun.py_func)
        self._wrapper = numba.njit(lambda args: fun(*args), nogil=True)

    def __call__(self, *args: Any, **variables: Any) -> Any:
        if variables:  # Numba has no `**`
            bound = self._signature.bind(*args, **variables)
            bound.apply_defaults()
            args = (*bound.args, *bound.kwargs.values())
        if not self._wrapper.signatures:  # only compiling shows whether there is parallel code in it
            self._wrapper.compile((numba.typeof(args),))
        return self._wrapper(args) if _may_run_in_threads() else self._fun(*args)


def _may_run_in_threads() -> bool:
    """Numba's fallback threading layer aborts the process if two threads enter parallel code."""
    try:
        return bool(numba.threading_layer() != "workqueue")
    except ValueError:  # there is no parallel code
        return True


def releasing_gil(fun: Any) -> Any:
    """`fun`, or what does the same with the GIL released."""
    is_holding = numba.extending.is_jitted(fun) and not any(map(fun.targetoptions.get, ("nogil", "forceobj")))
    return WithoutGil(fun) if is_holding else fun

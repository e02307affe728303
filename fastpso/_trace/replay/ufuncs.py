"""The compiled loops inside NumPy's and SciPy's ufuncs, which a replay calls for what it has no instruction of."""

import ctypes
import functools
from typing import Any

import numpy as np


class _Ufunc(ctypes.Structure):
    """The start of `PyUFuncObject`, which is part of NumPy's C interface."""

    _fields_ = [
        ("head", ctypes.c_byte * object.__basicsize__),
        *((name, ctypes.c_int) for name in ("nin", "nout", "nargs", "identity")),
        ("functions", ctypes.POINTER(ctypes.c_void_p)),
        ("data", ctypes.POINTER(ctypes.c_void_p)),
        ("ntypes", ctypes.c_int),
    ]


@functools.cache
def loop_of(ufunc: np.ufunc) -> Any:
    """The address of its loop for floats, its data and its count of inputs; or None. The cache keeps it alive."""
    signature = "d" * ufunc.nin + "->d"
    if ufunc.nin > 2 or ufunc.signature is not None or signature not in ufunc.types:
        return None
    inside, place = _Ufunc.from_address(id(ufunc)), ufunc.types.index(signature)
    if (inside.nin, inside.nout, inside.ntypes) != (ufunc.nin, 1, ufunc.ntypes) or not inside.functions:
        return None
    loop, data = inside.functions[place], (inside.data[place] if inside.data else None) or 0
    return np.array([loop, data, ufunc.nin], np.int64) if loop else None

"""Runs a function at each width, with no trials in between."""

import ctypes

import numba
import numpy as np

from fastpso._core.adapters import held_size, hold
from fastpso._core.simd import padded
from fastpso._wide.program import WideProgram, source_of

_WORD = ctypes.c_int64


def _aligned(rows, width):
    memory = np.full((rows + 8) * width + 16, np.nan)
    start = -memory.ctypes.data // 8 % 16
    return memory[start : start + rows * width].reshape(rows, width)


class Wide:
    def __init__(self, fun, args=(), width=16, fast=False):
        self.fun, self.args, self.width = fun, args, width
        fun.compile((numba.float64[::1], *numba.typeof(args)))  # first, or it would inherit the engine's error model
        self.program = WideProgram(source_of(fun, numba.typeof(args)), fast)
        self.code = ctypes.CFUNCTYPE(*[_WORD] * 6)(self.program.compile(width))
        self.code_text = self.program.libraries[0].get_llvm_str()

    def __call__(self, points, size=1):
        """A row of values for each of `width` points, or None if it gave up."""
        x, out = _aligned(points.shape[1], self.width), _aligned(size, self.width)
        x[:] = points.T
        held = padded(held_size(numba.typeof(self.args)), dtype=np.int64)
        hold(held, self.args, True)
        came_through = self.code(x.ctypes.data, len(x), held.ctypes.data, out.ctypes.data, size)
        hold(held, self.args, False)
        return out.T.copy() if came_through else None

    def check(self, points, may_give_up=False):
        """Assert the scalar function's bits, or that it gives up just where a point raises. Count the full groups."""
        compared = 0
        for group in points.reshape(-1, self.width, points.shape[1]):
            try:
                expected = np.array([np.ravel(self.fun(point.copy(), *self.args)) for point in group], float)
            except (ArithmeticError, ValueError, IndexError):
                assert self(group) is None
                continue
            values = self(group, expected.shape[1])
            if values is None:
                assert may_give_up
                continue
            np.testing.assert_array_equal(bits(values), bits(expected))
            compared += 1
        return compared


def bits(values):
    return np.where(np.isnan(values), np.nan, values).view(np.int64)

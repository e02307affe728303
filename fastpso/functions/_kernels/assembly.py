"""From a recipe to batches that are ready to run."""

import functools
import importlib
from typing import Any

import numpy as np

from ..._core.batch import Batch, evaluate
from ..._core.simd import LANES, address_of, entry_point, holding, padded
from .._recipes import Blend, Floats, Formula, Mapped, Recipe
from .rows import Weighted

_CHUNK = 2 * LANES
"""The most rows that a nested kernel holds at a time. Unless it holds the whole batch, a multiple of 8."""


def assemble(recipe: Recipe, rows: int) -> Batch:
    """A fresh batch, with its own scratch space, for `points` of up to `rows` rows."""
    if isinstance(recipe, Formula):
        return _formula(recipe)
    chunk = max(1, min(rows, _CHUNK))
    return _mapped(recipe, chunk) if isinstance(recipe, Mapped) else _blend(recipe, chunk)


def _widened(array: Floats, width: int) -> Floats:
    copy = padded(*array.shape[:-1], width)
    copy[..., : array.shape[-1]] = array
    return copy


@functools.cache
def _address(kernel: str) -> int:
    module, name = kernel.split(".")
    return address_of(getattr(importlib.import_module(f".{module}", __package__), name))


def _formula(recipe: Formula) -> Batch:
    address = _address(recipe.kernel)
    if recipe.weights is None:
        return Batch(kernel=address)
    return Weighted(kernel=address, weights=holding(recipe.weights))


def _adopt(owner: Any, parts: list[tuple[Recipe, Floats]]) -> Batch:
    """Give `owner` a part for each recipe and its points."""
    batches = [assemble(recipe, len(points)) for recipe, points in parts]
    for batch, (_, points) in zip(batches, parts, strict=True):
        batch.points, batch.values = points, padded(len(points))
    owner.parts = np.array([batch.address for batch in batches], np.int64)
    owner.part_batches = batches  # an address alone would not keep its batch alive
    return owner


def _mapped(recipe: Mapped, chunk: int) -> Batch:
    from . import nested

    dim = len(recipe.origin)
    width = -(-dim // nested.TILE) * nested.TILE
    batch = nested.MappedBatch(
        kernel=address_of(nested.shifted if recipe.matrix is None else nested.rotated),
        origin=holding(recipe.origin),
        offset=_widened(np.broadcast_to(recipe.offset, dim), width),
        scratch=padded(chunk, width),
        gain=recipe.gain,
        bias=recipe.bias,
    )
    if recipe.matrix is None:
        batch.scale = float(recipe.scale)
    else:
        batch.transposed, batch.moved = _widened(recipe.matrix.T * recipe.scale, width), padded(chunk, dim)
    return _adopt(batch, [(part, batch.scratch[:, columns]) for part, columns in recipe.parts])


def _blend(recipe: Blend, chunk: int) -> Batch:
    from . import nested

    dim = recipe.centres.shape[1]
    batch = nested.BlendBatch(
        kernel=address_of(nested.blended),
        centres=holding(recipe.centres),
        decays=holding(1.0 / (2.0 * dim * recipe.widths**2)),
        scratch=padded(chunk, dim),
        distances=padded(chunk),
        sums=padded(3, chunk),
        bias=recipe.bias,
    )
    return _adopt(batch, [(part, batch.scratch) for part in recipe.parts])


class Caller:
    """Runs a recipe on any number of rows from Python. It serves one thread at a time."""

    def __init__(self, recipe: Recipe, dim: int, n_measures: int = 0) -> None:
        rows = max(1, min(1024, 16_384 // dim))
        self._batch = batch = assemble(recipe, rows)
        batch.points, batch.values, batch.measures = padded(rows, dim), padded(rows), padded(rows, n_measures)
        self._points, self._results = batch.points, batch.measures if n_measures else batch.values
        self._evaluate = entry_point(evaluate)

    def __call__(self, points: Floats, noise: int) -> Floats:
        results = np.empty((len(points), *self._results.shape[1:]))
        for start in range(0, len(points), len(self._points)):
            count = min(len(self._points), len(points) - start)
            self._points[:count] = points[start : start + count]
            self._batch.last, self._batch.noise = count, noise + start
            self._evaluate(self._batch)
            results[start : start + count] = self._results[:count]
        return results

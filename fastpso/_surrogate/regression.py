"""A fit of every output. Each takes the basis and the warp that best predict a point from all the others."""

from typing import NamedTuple

import numpy as np

from .._setup.variables import Array
from .basis import Axes, Basis
from .box import Indices
from .warps import Warps, warps_to_try

_BENDS = (0.1, 3.0)
_LEAST_RELEVANCE = 1e-3


class _Trial(NamedTuple):
    """A basis fitted to every warp of every output, which are the first and the last axis of each array."""

    basis: Basis
    weights: Array
    amplitudes: Array
    losses: Array


class _Part(NamedTuple):
    """The outputs that chose one basis."""

    basis: Basis
    outputs: Indices
    weights: Array
    amplitudes: Array


def _smoothed(trial: _Trial, features: Array) -> Basis:
    """The trial's basis with as much noise as it typically misses a point by: for ripples, and for rounded values."""
    basis = trial.basis
    return Basis(basis.axes, features, basis.bend, float(np.median(1.0 / basis.precisions)))


class Regression:
    """Predictions are of the values after `warps`."""

    def __init__(self, features: Array, values: Array, importance: Array, pivots: Array, to_zero: Array) -> None:
        """The first point is the centre, near which rounding is least. `importance` weighs the points' errors."""
        warps, self._importance = warps_to_try(values, pivots), importance / importance.sum()
        warped = warps(values)
        self._rises, self._log_stretch = warped - warped[:, :1], self._importance @ np.log(warps.stretch(values))
        shifts = (np.zeros_like(to_zero), to_zero) if to_zero.any() else (to_zero,)
        trials = [self._try(Basis(Axes(features[0], shift), features, bend)) for shift in shifts for bend in _BENDS]
        for vary in self._rescaled, _smoothed:
            trials.append(self._try(vary(min(trials, key=lambda trial: trial.losses[:, 0].min()), features)))

        every = np.arange(values.shape[1])
        chosen, warp = np.divmod(np.vstack([trial.losses for trial in trials]).argmin(axis=0), len(warped))
        self.warps, self._parts = Warps(warps.origin[warp, 0, every], warps.unit[warp, 0, every]), []
        for number in np.unique(chosen):
            trial, outputs = trials[number], every[chosen == number]
            weights = trial.weights[warp[outputs], :, outputs].T.copy()
            weights[len(values)] += warped[warp[outputs], 0, outputs]
            self._parts.append(_Part(trial.basis, outputs, weights, trial.amplitudes[warp[outputs], outputs]))

    def _try(self, basis: Basis) -> _Trial:
        """The loss is minus the log likelihood of each value when it is left out (Rippa 1999), in its own units."""
        n = len(self._importance)
        weights, precisions = basis.inverse[:, :n] @ self._rises, basis.precisions
        amplitudes = np.sqrt((self._importance / precisions) @ weights[:, :n] ** 2)
        losses = np.log(amplitudes + 1e-300) + self._log_stretch - 0.5 * self._importance @ np.log(precisions)
        return _Trial(basis, weights, amplitudes, np.where(losses < np.inf, losses, np.inf))

    def _rescaled(self, trial: _Trial, features: Array) -> Basis:
        """The trial's basis with each axis stretched by the root of how sharply the first output bends along it."""
        basis, mean = trial.basis, self._importance
        gradients = basis.gradients_at_points(trial.weights[trial.losses[:, 0].argmin(), :, 0])
        bends = np.sqrt(mean @ (gradients - mean @ gradients) ** 2 / (mean @ (basis.z - mean @ basis.z) ** 2 + 1e-30))
        scales = np.sqrt(np.fmax(bends / bends.max(), _LEAST_RELEVANCE))
        axes = Axes(features[0], basis.axes.to_zero, scales / np.sqrt(np.mean(scales * scales)))
        return Basis(axes, features, basis.bend)

    def predict(self, features: Array) -> Array:
        means = np.empty((len(features), len(self.warps.unit)))
        for part in self._parts:
            means[:, part.outputs] = part.basis.predict(features, part.weights)
        return means

    def deviations(self, features: Array) -> Array:
        deviations = np.empty((len(features), len(self.warps.unit)))
        for part in self._parts:
            deviations[:, part.outputs] = np.outer(part.basis.deviations(features), part.amplitudes)
        return deviations

    def tangent(self, feature: Array) -> tuple[Array, Array]:
        """At one point, the prediction of each output and its gradient."""
        means, gradients = np.empty(len(self.warps.unit)), np.empty((len(self.warps.unit), len(feature)))
        for part in self._parts:
            means[part.outputs], gradients[part.outputs] = part.basis.tangent(feature, part.weights)
        return means, gradients

"""A fit of every output. Each takes the basis and the warp that best predict a point from all the others."""

from typing import NamedTuple

import numpy as np

from .._setup.variables import Array
from .basis import Axes, Basis, Nodes, Tangents
from .box import Indices
from .warps import Warps, median, warps_to_try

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


def _best(trials: list[_Trial]) -> _Trial:
    """For the first output."""
    return min(trials, key=lambda trial: trial.losses[:, 0].min())


def _smoothed(trial: _Trial) -> Basis:
    """The trial's basis with as much noise as it typically misses a point by: for ripples, and for rounded values."""
    basis = trial.basis
    return Basis(basis.nodes, basis.bend, float(median(1.0 / basis.precisions)))


class Regression:
    """Predictions are of the values after `warps`."""

    def __init__(self, features: Array, values: Array, importance: Array, pivots: Array, to_zero: Array) -> None:
        """The first point is the centre, near which rounding is least. `importance` weighs the points' errors."""
        warps, self._importance = warps_to_try(values, pivots), importance / importance.sum()
        warped = warps(values)
        self._rises, self._log_stretch = warped - warped[:, :1], self._importance @ np.log(warps.stretch(values))
        shifts = (np.zeros_like(to_zero), to_zero) if to_zero.any() else (to_zero,)
        all_nodes = [Nodes(Axes(features[0], shift), features) for shift in shifts]
        trials = [self._try(Basis(nodes, bend)) for nodes in all_nodes for bend in _BENDS]
        trials.append(self._try(self._rescaled(_best(trials), features)))
        trials.append(self._try(_smoothed(_best(trials))))

        every = np.arange(values.shape[1])
        chosen, warp = np.divmod(np.vstack([trial.losses for trial in trials]).argmin(axis=0), len(warped))
        self.warps, self._parts = Warps(warps.origin[warp, 0, every], warps.unit[warp, 0, every]), []
        for number in sorted(set(chosen.tolist())):
            trial, outputs = trials[number], every[chosen == number]
            weights = trial.weights[warp[outputs], :, outputs].T.copy()
            weights[len(values)] += warped[warp[outputs], 0, outputs]
            self._parts.append(_Part(trial.basis, outputs, weights, trial.amplitudes[warp[outputs], outputs]))
        self._tangents = list(map(self._tangents_on, dict.fromkeys(part.basis.nodes for part in self._parts)))

    def _tangents_on(self, nodes: Nodes) -> tuple[Indices, Tangents]:
        parts = [part for part in self._parts if part.basis.nodes is nodes]
        bends = np.array([part.basis.bend for part in parts for _ in part.outputs])
        weights = np.concatenate([part.weights for part in parts], axis=1)
        return np.concatenate([part.outputs for part in parts]), Tangents(nodes, bends, weights)

    def _try(self, basis: Basis) -> _Trial:
        """The loss is minus the log likelihood of each value when it is left out (Rippa 1999), in its own units."""
        n = len(self._importance)
        weights, precisions = basis.inverse[:, :n] @ self._rises, basis.precisions
        amplitudes = np.sqrt((self._importance / precisions) @ weights[:, :n] ** 2)
        losses = np.log(amplitudes + 1e-300) + self._log_stretch - 0.5 * self._importance @ np.log(precisions)
        return _Trial(basis, weights, amplitudes, np.where(losses < np.inf, losses, np.inf))

    def _rescaled(self, trial: _Trial, features: Array) -> Basis:
        """The trial's basis with each axis stretched by the root of how sharply the first output bends along it."""
        basis, z, mean = trial.basis, trial.basis.nodes.z, self._importance
        gradients = basis.gradients_at_nodes(trial.weights[trial.losses[:, 0].argmin(), :, 0])
        bends = np.sqrt(mean @ (gradients - mean @ gradients) ** 2 / (mean @ (z - mean @ z) ** 2 + 1e-30))
        scales = np.sqrt(np.fmax(bends / bends.max(), _LEAST_RELEVANCE))
        axes = Axes(features[0], basis.nodes.axes.to_zero, scales / np.sqrt(np.mean(scales * scales)))
        return Basis(Nodes(axes, features), basis.bend)

    def predict(self, features: Array) -> Array:
        means = np.empty((len(features), len(self.warps.unit)))
        for part in self._parts:
            means[:, part.outputs] = part.basis.columns(features) @ part.weights
        return means

    def predict_with_deviations(self, features: Array) -> tuple[Array, Array]:
        means, deviations = np.empty((2, len(features), len(self.warps.unit)))
        for part in self._parts:
            columns = part.basis.columns(features)
            means[:, part.outputs] = columns @ part.weights
            deviations[:, part.outputs] = part.basis.deviations(columns)[:, None] * part.amplitudes
        return means, deviations

    def tangent(self, feature: Array) -> tuple[Array, Array]:
        """At one point, the prediction of each output and its gradient."""
        means, gradients = np.empty(len(self.warps.unit)), np.empty((len(self.warps.unit), len(feature)))
        for outputs, tangents in self._tangents:
            means[outputs], gradients[outputs] = tangents.at(feature)
        return means, gradients

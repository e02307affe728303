"""Cubic radial basis functions with a quadratic trend, on one set of points and one choice of axes.

Read as a Gaussian process, the kernel is r³ + bend (z'z)², with a free constant, a nearly free slope and separate
squares. Since each term has a finite variance, any number of points will do.
"""

import numpy as np
from scipy.spatial.distance import cdist

from .._setup.variables import Array

_SLOPE = 1e6
_SQUARES = 1000.0
"""Variances: of the slope, and of the squares in units of `bend`. Variables often act nearly on their own."""


class Axes:
    """Turns features into coordinates z about a centre. Where `to_zero` is not zero, it takes a logarithm."""

    def __init__(self, centre: Array, to_zero: Array, scales: Array | float = 1.0) -> None:
        self.to_zero, self._scales, self._logs = to_zero, scales, np.flatnonzero(to_zero)
        self._shift = to_zero[self._logs]
        self._span = np.log1p(1.0 / self._shift)
        self._centre = self._bent(centre)

    def _bent(self, features: Array) -> Array:
        if len(self._logs):
            features = features.copy()
            ratios = np.maximum(features[..., self._logs] / self._shift + 1.0, 1e-3)  # a known point may lie outside
            features[..., self._logs] = np.log(ratios) / self._span
        return features

    def __call__(self, features: Array) -> Array:
        return (self._bent(features) - self._centre) * self._scales

    def slopes(self, feature: Array) -> Array:
        """Of each coordinate by its feature, at one point."""
        slopes = np.ones(len(feature))
        slopes[self._logs] = 1.0 / ((feature[self._logs] + self._shift) * self._span)
        return slopes * self._scales


class Basis:
    """The weights for some values are `inverse[:, :n] @ values`: one for each point, then those of the trend."""

    def __init__(self, axes: Axes, features: Array, bend: float, noise: float = 0.0) -> None:
        self.axes, self.bend, self.z = axes, bend, axes(features)
        n, width = self.z.shape
        columns = self._columns(self.z)
        matrix = np.zeros((columns.shape[1],) * 2)
        matrix[:n], matrix[n:, :n] = columns, columns[:, n:].T
        rounding = 1e-13 * (1e-3 + (self.z * self.z).sum(axis=1))
        trend = np.repeat([0.0, -1.0 / _SLOPE, -1.0 / (_SQUARES * bend)], [1, width, width])
        matrix[np.diag_indices_from(matrix)] += np.concatenate([noise + rounding, trend])
        self.inverse = np.linalg.inv(matrix)
        self.precisions = abs(self.inverse.diagonal()[:n]) + 1e-300
        """One over the variance with which the other points predict each."""

    def _columns(self, z: Array) -> Array:
        r, products = cdist(z, self.z), z @ self.z.T
        return np.hstack([r * r * r + self.bend * products * products, np.ones((len(z), 1)), z, z * z])

    def predict(self, features: Array, weights: Array) -> Array:
        return self._columns(self.axes(features)) @ weights

    def deviations(self, features: Array) -> Array:
        """The standard deviation of a prediction at each point, for a process of amplitude one."""
        z = self.axes(features)
        columns = self._columns(z)
        variances = self.bend * (z * z).sum(axis=1) ** 2 - ((columns @ self.inverse) * columns).sum(axis=1)
        return np.sqrt(np.maximum(variances, 0.0))

    def tangent(self, feature: Array, weights: Array) -> tuple[Array, Array]:
        """At one point, the predictions and their gradients by the features."""
        z, (n, width) = self.axes(feature), self.z.shape
        offsets, products = z - self.z, self.z @ z
        r = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        columns = np.concatenate([r * r * r + self.bend * products * products, [1.0], z, z * z])
        slopes = (3.0 * r)[:, None] * offsets + (2.0 * self.bend * products)[:, None] * self.z
        gradients = weights[:n].T @ slopes + weights[n + 1 : -width].T + 2.0 * z * weights[-width:].T
        return columns @ weights, gradients * self.axes.slopes(feature)

    def gradients_at_points(self, weights: Array) -> Array:
        """By z, for the weights of one output."""
        z, (n, width) = self.z, self.z.shape
        radial, bent = 3.0 * cdist(z, z) * weights[:n], 2.0 * self.bend * (z @ z.T) * weights[:n]
        trend = weights[n + 1 : -width] + 2.0 * z * weights[-width:]
        gradients: Array = radial.sum(axis=1)[:, None] * z + (bent - radial) @ z + trend
        return gradients

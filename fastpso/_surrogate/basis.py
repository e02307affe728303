"""Cubic radial basis functions with a quadratic trend, on one set of points and one choice of axes.

Read as a Gaussian process, the kernel is r³ + bend (z'z)², with a free constant, a nearly free slope and separate
squares. Since each term has a finite variance, any number of points will do.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from .._setup.variables import Array

_SLOPE = 1e6
_SQUARES = 1000.0
"""Variances: of the slope, and of the squares in units of `bend`. Variables often act nearly on their own."""


class Axes:
    """Turns features into coordinates z about a centre. Where `to_zero` is not zero, it takes a logarithm."""

    def __init__(self, centre: Array, to_zero: Array, scales: Array | None = None) -> None:
        self.to_zero, self._logs = to_zero, to_zero.nonzero()[0]
        self._scales = np.ones(len(centre)) if scales is None else scales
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
        if not len(self._logs):
            return self._scales
        slopes = self._scales.copy()
        slopes[self._logs] /= (feature[self._logs] + self._shift) * self._span
        return slopes


class Nodes:
    """The evaluated points on some axes. Several bases may share them."""

    def __init__(self, axes: Axes, features: Array) -> None:
        self.axes, self.z = axes, axes(features)
        self.own_terms = self.terms(self.z)

    def terms(self, z: Array) -> tuple[Array, Array, Array]:
        """For each row of z: the cubes of its distances to the nodes, the squares of its products, and the trend."""
        cubes, products = cdist(z, self.z, "sqeuclidean"), z @ self.z.T
        cubes *= np.sqrt(cubes)
        products *= products
        return cubes, products, np.concatenate([np.ones((len(z), 1)), z, z * z], axis=1)


class Basis:
    """The weights for some values are `inverse[:, :n] @ values`: one for each node, then those of the trend."""

    def __init__(self, nodes: Nodes, bend: float, noise: float = 0.0) -> None:
        self.nodes, self.bend, (n, width) = nodes, bend, nodes.z.shape
        columns = self._columns(*nodes.own_terms)
        matrix = np.zeros((columns.shape[1],) * 2)
        matrix[:n], matrix[n:, :n] = columns, columns[:, n:].T
        diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
        diagonal[:n] += noise + 1e-13 * (1e-3 + np.einsum("ij,ij->i", nodes.z, nodes.z))  # for rounding
        diagonal[n + 1 : -width], diagonal[-width:] = -1.0 / _SLOPE, -1.0 / (_SQUARES * bend)
        self.inverse = _inverse(matrix)
        self.precisions = abs(self.inverse.diagonal()[:n]) + 1e-300
        """One over the variance with which the other nodes predict each."""

    def _columns(self, cubes: Array, products: Array, trend: Array) -> Array:
        columns = np.concatenate([products, trend], axis=1)
        radial = columns[:, : cubes.shape[1]]  # in place, as large temporaries cost more than the arithmetic
        radial *= self.bend
        radial += cubes
        return columns

    def columns(self, features: Array) -> Array:
        """Times some weights, they give the predictions at these points."""
        return self._columns(*self.nodes.terms(self.nodes.axes(features)))

    def deviations(self, columns: Array) -> Array:
        """The standard deviation of the prediction for each row of `columns`, for a process of amplitude one."""
        squares = columns[:, -self.nodes.z.shape[1] :].sum(axis=1)
        variances = self.bend * squares**2 - np.einsum("ij,ij->i", columns @ self.inverse, columns)
        return np.sqrt(np.maximum(variances, 0.0))

    def gradients_at_nodes(self, weights: Array) -> Array:
        """By z, for the weights of one output."""
        z, (n, width) = self.nodes.z, self.nodes.z.shape
        radial, bent = cdist(z, z) * (3.0 * weights[:n]), (z @ z.T) * (2.0 * self.bend * weights[:n])
        trend = weights[n + 1 : -width] + 2.0 * z * weights[-width:]
        gradients: Array = radial.sum(axis=1)[:, None] * z + (bent - radial) @ z + trend
        return gradients


class Tangents:
    """Outputs on the same nodes, written for one point at a time: radial weights, and a polynomial for the rest."""

    def __init__(self, nodes: Nodes, bends: Array, weights: Array) -> None:
        """`bends` has an entry for each output, and `weights` a column."""
        self._axes, self._z, (n, width) = nodes.axes, nodes.z, nodes.z.shape
        self._radial, self._constant, self._slope = weights[:n].T.copy(), weights[n], weights[n + 1 : -width].T
        self._form = (nodes.z.T * (bends[:, None] * self._radial)[:, None]) @ nodes.z
        self._form.reshape(len(bends), -1)[:, :: width + 1] += weights[-width:].T

    def at(self, feature: Array) -> tuple[Array, Array]:
        """The predictions, and their gradients by the features."""
        z = self._axes(feature)
        offsets, bent = z - self._z, self._form @ z
        squares = np.einsum("ij,ij->i", offsets, offsets)
        radial, mean_slope = self._radial * np.sqrt(squares), self._slope + bent
        gradients = 3.0 * (radial @ offsets) + mean_slope + bent
        return radial @ squares + mean_slope @ z + self._constant, gradients * self._axes.slopes(feature)


def _inverse(symmetric: Array) -> Array:
    """NaN if there is none. It overwrites its argument."""
    factors, pivots, _ = lapack.dgetrf(symmetric.T, overwrite_a=True)
    inverse, is_singular = lapack.dgetri(factors, pivots, lwork=64 * len(factors), overwrite_lu=True)
    return np.full_like(inverse, np.nan) if is_singular else inverse.T

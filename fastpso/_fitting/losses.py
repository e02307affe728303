"""SciPy's loss functions in NumPy, and the variance of the data as a fit under each estimates it."""

from typing import NamedTuple

import numpy as np

from .._core.fit.loss import LossKind
from .._setup.variables import Array

_NORMAL_MAD = 0.6745
_BANDWIDTH = 1.5
"""In standard deviations over the cube root of the count: the usual rate for estimating a density."""


class Scatter(NamedTuple):
    variance: float
    """The covariance of the parameters is this times the inverse of J'J."""
    unit: float
    """Twice the rise in cost at one standard error. For plain squares it equals the variance."""


class LossFunction(NamedTuple):
    """The cost is f_scale^2 / 2 times the sum of rho(z), where z = (residual / f_scale)^2."""

    kind: LossKind = LossKind.LINEAR
    f_scale: float = 1.0

    def cost(self, residuals: Array) -> float:
        if self.kind is LossKind.LINEAR:
            return 0.5 * float(residuals @ residuals)
        z = (residuals / self.f_scale) ** 2
        if self.kind is LossKind.SOFT_L1:
            rho = 2.0 * z / (np.sqrt(1.0 + z) + 1.0)
        elif self.kind is LossKind.HUBER:
            rho = np.where(z <= 1.0, z, 2.0 * np.sqrt(z) - 1.0)
        else:
            rho = np.log1p(z) if self.kind is LossKind.CAUCHY else np.arctan(z)
        return 0.5 * self.f_scale * (self.f_scale * float(rho.sum()))

    def weights(self, residuals: Array) -> Array:
        """rho'(z), so that the cost's gradient is J'(weights * residuals)."""
        if self.kind is LossKind.LINEAR:
            return np.ones_like(residuals)
        z = (residuals / self.f_scale) ** 2
        if self.kind is LossKind.SOFT_L1:
            return 1.0 / np.sqrt(1.0 + z)
        if self.kind is LossKind.HUBER:
            return 1.0 / np.sqrt(np.fmax(z, 1.0))
        return 1.0 / (1.0 + (z if self.kind is LossKind.CAUCHY else z * z))

    def curvatures(self, residuals: Array) -> Array:
        """rho' + 2 z rho'', the cost's second derivative in each residual."""
        if self.kind is LossKind.LINEAR:
            return np.ones_like(residuals)
        z = (residuals / self.f_scale) ** 2
        if self.kind is LossKind.SOFT_L1:
            return (1.0 + z) ** -1.5
        if self.kind is LossKind.HUBER:
            return np.where(z <= 1.0, 1.0, 0.0)
        return (1.0 - z) / (1.0 + z) ** 2 if self.kind is LossKind.CAUCHY else (1.0 - 3.0 * z * z) / (1.0 + z * z) ** 2

    def scatter(self, residuals: Array, n_parameters: int) -> Scatter:
        """Huber's (1981, 7.6) covariance of a robust fit, and the scale of its cost (Schrader and Hettmansperger 1980).

        With psi = weights * residuals, the variance is mean(psi^2) / mean(psi')^2. An outlier adds little to either.
        """
        count, spare = len(residuals), len(residuals) - n_parameters
        if spare <= 0:
            return Scatter(np.inf, np.inf)
        if self.kind is LossKind.LINEAR:
            return Scatter(*[float(residuals @ residuals) / spare] * 2)
        # psi' is averaged over a band, or a small f_scale would see only the few residuals that the fit made zero.
        spread = np.median(np.abs(residuals)) / _NORMAL_MAD
        band = max(_BANDWIDTH * spread * count ** (-1 / 3), 1e-4 * self.f_scale)
        below, psi, above = (self.weights(shifted) * shifted for shifted in (residuals + d for d in (-band, 0.0, band)))
        slopes = (above - below) / (2.0 * band)
        if not (mean := float(slopes.mean())) > 0.0:
            return Scatter(np.inf, np.inf)
        correction = 1.0 + n_parameters / count * float(slopes.var()) / mean**2
        unit = correction**2 * float(psi @ psi) / spare / mean
        return Scatter(unit / mean, unit)

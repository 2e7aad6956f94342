"""Robust losses: the cost is f_scale^2 / 2 times the sum of rho((r / f_scale)^2).

A row enters the model with its curvature rho' + 2 z rho'' (Triggs and others, 2000). That is zero or
negative for an outlier, so it is kept above a share of rho'. A share of one is iterative reweighting,
which is safe far from the solution; the solver lowers the share as its steps succeed.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ..._core.types import Array

Rho: TypeAlias = Callable[[Array], Any]
"""Takes z; returns rho, rho' and rho'' at z."""

_EPS = float(np.finfo(float).eps)
_TINY = float(np.finfo(float).tiny)


def _soft_l1(z: Array) -> tuple[Array, Array, Array]:
    root = np.sqrt(1 + z)
    return 2 * z / (1 + root), 1 / root, -0.5 / root / (1 + z)


def _huber(z: Array) -> tuple[Array, Array, Array]:
    root = np.sqrt(np.maximum(z, 1))
    return np.where(z <= 1, z, 2 * root - 1), 1 / root, np.where(z <= 1, 0, -0.5 / root**3)


def _cauchy(z: Array) -> tuple[Array, Array, Array]:
    slope = 1 / (1 + z)
    return np.log1p(z), slope, -slope * slope


def _arctan(z: Array) -> tuple[Array, Array, Array]:
    slope = 1 / (1 + z * z)
    return np.arctan(z), slope, -2 * z * slope * slope


LOSSES: dict[str, Rho] = {"soft_l1": _soft_l1, "huber": _huber, "cauchy": _cauchy, "arctan": _arctan}


class Loss:
    def __init__(self, rho: Rho, f_scale: float) -> None:
        self._rho, self._f_scale = rho, f_scale

    def level(self, residuals: Array) -> float:
        """The square root of twice the cost."""
        total = float(np.sum(self._terms(residuals)[0]))
        if total < 0:
            raise ValueError(f"loss must not be negative, got values that sum to {total}")
        return self._f_scale * math.sqrt(total)

    def influence(self, residuals: Array) -> Array:
        """The derivative of the cost with respect to each residual."""
        return self._terms(residuals)[1] * residuals

    def rows(self, residuals: Array, floor: float) -> tuple[Array, Array]:
        """Weights w and residuals e for which |e + w J p|^2 / 2 models the cost, up to a constant."""
        _, slope, curvature = self._terms(residuals)
        weights = np.sqrt(np.fmax(np.fmax(curvature, floor * np.abs(slope)), _TINY))
        return weights, slope * residuals / weights

    def reported_weights(self, residuals: Array) -> Array:
        """The weights of the rows in SciPy's field `jac`."""
        return np.sqrt(np.fmax(self._terms(residuals)[2], _EPS))

    def _terms(self, residuals: Array) -> tuple[Array, Array, Array]:
        """rho, rho' and the curvature."""
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            z = (residuals / self._f_scale) ** 2
            terms = self._rho(z if self._rho in LOSSES.values() else z.copy())
            try:
                rho, slope, bend = (np.asarray(row, dtype=np.float64).reshape(z.shape) for row in terms)
            except (TypeError, ValueError):
                raise ValueError(f"loss must return an array of shape (3, {z.size}), got {terms!r}") from None
            return rho, slope, slope + 2 * bend * z

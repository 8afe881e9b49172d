"""What all the hypotheses about a series share, one covariance of it, and a fit under that."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.elements import OrbitPrior
from kobesim_sched.inference.learnt.spots import SpotGrid, Spots
from kobesim_sched.inference.model import Model, Regressor
from kobesim_sched.inference.series import Series

# An instrument's jitter leans on the others' as if they had lent it this many epochs.
_BORROWED_EPOCHS = 4.0


@dataclass(frozen=True)
class StarNoise:
    """A star's variances in (m/s)^2, once its signals are fitted. The defaults are what is assumed
    of a star until they can be learnt."""

    error: float = 2.0**2  # of its next velocity
    jitter: float = 2.0**2
    spots: float = 2.0**2


@dataclass(frozen=True, eq=False)
class Noise:
    """`white` is each epoch's white variance, its error included, in (m/s)^2."""

    time: Floats
    white: Floats
    spots: Spots | None = None

    @lazy
    def _whitener(self) -> Floats:
        """The inverse of the covariance's Cholesky factor, transposed."""
        from scipy.linalg import lapack

        assert self.spots is not None
        covariance = self.spots.lower_covariance(self.time)
        covariance.flat[:: len(self.time) + 1] += self.white
        factor, failed = lapack.dpotrf(covariance, lower=True, overwrite_a=True)
        inverse, singular = lapack.dtrtri(factor, lower=True, overwrite_c=True)
        if failed or singular:
            raise np.linalg.LinAlgError("the covariance of the noise is not positive definite")
        return np.asarray(inverse.T)

    @lazy
    def typical_white(self) -> float:
        return float(np.sort(self.white)[len(self.white) // 2])

    def scaled(self, factor: float) -> Self:
        """The covariance times `factor`, without factoring it again."""
        if self.spots is None:
            return replace(self, white=self.white * factor)
        spots = replace(self.spots, variance=self.spots.variance * factor)
        scaled = replace(self, white=self.white * factor, spots=spots)
        scaled.__dict__["_whitener"] = self._whitener / factor**0.5
        return scaled

    def whiten(self, rows: Floats) -> Floats:
        """Rows whose dot products are those of `rows` under the inverse covariance."""
        return rows / np.sqrt(self.white) if self.spots is None else rows @ self._whitener

    def weigh(self, whitened: Floats) -> Floats:
        """From whitened rows to the original rows times the inverse covariance."""
        if self.spots is None:
            return whitened / np.sqrt(self.white)
        return whitened @ self._whitener.T

    @lazy
    def inverse(self) -> Floats:
        if self.spots is None:
            return np.diag(1 / self.white)
        return self._whitener @ self._whitener.T

    @property
    def inverse_diagonal(self) -> Floats:
        if self.spots is None:
            return 1 / self.white
        return np.einsum("ij,ij->i", self._whitener, self._whitener)


@dataclass(frozen=True, eq=False)
class Projection:
    """A hypothesis's linear algebra under one covariance."""

    noise: Noise
    basis: Floats  # whitened, and orthonormal but for the priors (terms, epochs)
    unmix: Floats  # basis = unmix @ whitened columns, so the covariance is unmix^T unmix
    step: Floats  # from the hypothesis's terms to their best values under this covariance
    residuals: Floats  # whitened, after that step
    chi2: float

    def products(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """The normal equations of further terms, as `left`, `right` and `data`.

        `left @ right.T` is the Gram matrix of `rows` under this noise, once the fit's own terms are
        projected out. `data` has each row's product with the residuals.
        """
        whitened = self.noise.whiten(rows)
        left = whitened - (whitened @ self.basis.T) @ self.basis
        return left, whitened, whitened @ self.residuals

    @lazy
    def weighted_basis(self) -> Floats:
        return self.noise.weigh(self.basis)

    @lazy
    def weighted_residuals(self) -> Floats:
        return self.noise.weigh(self.residuals)

    @property
    def precision(self) -> Floats:
        """The inverse covariance with the hypothesis's terms projected out."""
        return self.noise.inverse - self.weighted_basis.T @ self.weighted_basis


def excess_variance(series: Series, residuals: Floats, terms: int) -> Floats:
    """Each instrument's variance beyond its errors, spots included, after fitting `terms` terms.

    An instrument with few velocities gets about the others' value, so that its first points are
    neither ignored nor trusted too far.
    """
    owner, errors2 = series.instrument, series.rv_err**2
    counts = np.bincount(owner).astype(float)
    spare = counts - 1
    lost = spare.sum() / max(len(series) - terms, 1)
    excess = residuals**2 * (lost * counts / np.maximum(spare, 1))[owner] - errors2
    found = np.full(len(counts), max(float(excess.mean()), 0.0))
    for _ in range(2):
        weights = (errors2 + found[owner]) ** -2
        own = np.maximum(np.bincount(owner, weights * excess) / np.bincount(owner, weights), 0)
        pooled = spare @ own / max(spare.sum(), 1)
        found = (spare * own + _BORROWED_EPOCHS * pooled) / (spare + _BORROWED_EPOCHS)
    return found


@dataclass(frozen=True, eq=False)
class Observations:
    null: Model  # its offsets, sinusoids at the periods that are to be ignored, and regressors
    grid: SpotGrid
    is_velocity: bool = True  # an indicator has no unit, so no prior in m/s applies to it

    @property
    def series(self) -> Series:
        return self.null.series

    def keeping(self, kept: np.ndarray) -> Self:
        if kept.all():
            return self
        return replace(self, null=replace(self.null, series=self.series.subset(kept)))

    def using(self, regressors: tuple[Regressor, ...]) -> Self:
        """The same series with these regressors in place of its own."""
        other = replace(self, null=replace(self.null, regressors=regressors))
        other.__dict__["waves"] = self.waves
        return other

    @lazy
    def waves(self) -> np.ndarray:
        return self.grid.waves(self.series.time)

    @lazy
    def orbit_prior(self) -> OrbitPrior:
        return OrbitPrior(self.null.priors, self.series.epoch, self.series.baseline_d)

    @lazy
    def designs(self) -> list[Floats]:
        """The linear terms for each degree of trend, with the trend's last."""
        fixed, x = self.null.design, 2 * self.series.time / self.series.baseline_d
        return [fixed, np.vstack([fixed, x]), np.vstack([fixed, x, x * x])]

    @lazy
    def error2(self) -> float:
        """The variance of a typical error bar."""
        return float(np.sort(self.series.rv_err)[len(self.series) // 2] ** 2)

    def least_scale(self, noise: Noise) -> float:
        """The factor on this covariance that takes its white part down to the errors."""
        return self.error2 / noise.typical_white

    @lazy
    def trend_width(self) -> float:
        """The width of the prior on each of the trend's terms (m/s)."""
        return 2 * math.sqrt(float(np.mean(self.series.centred_rv**2)) + self.error2)

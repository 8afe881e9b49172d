"""One series, with what every hypothesis about it shares."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.elements import OrbitPrior
from kobesim_sched.inference.learnt.noise import Noise
from kobesim_sched.inference.learnt.spots import SpotGrid
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.regressors import Regressor
from kobesim_sched.inference.series import Series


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

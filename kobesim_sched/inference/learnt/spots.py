"""Spots of unknown rotation period: a grid of quasi-periodic covariances, weighed all at once.

The kernel is that of `priors.Activity`. Here it is written as a sum of damped oscillations: its
periodic factor as a Fourier series, and its Gaussian decay as a damped cosine. In that form a
Cholesky factor costs a fixed amount for each epoch (Foreman-Mackey et al. 2017), and the whole
grid is factored in one pass over the data.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.factoring import factor_all
from kobesim_sched.inference.priors import Activity

HARMONICS = 3
_ORDERS = np.arange(-HARMONICS, HARMONICS + 1)
_SIZES = np.where(_ORDERS == 0, 1, math.sqrt(0.5))
DECAY_ROTATIONS = 2.5
# exp(-x^2 / 2) is within 0.04 of exp(-c x) (cos d x + c / d sin d x) for these c and d.
_DAMPING, _SWING = 1.016, 0.807
# The spots' amplitude over that of the white noise.
RATIOS = np.array([0.35, 0.6, 1.0, 1.8, 3.5])
_RATIO_SHARES = np.array([0.25, 0.25, 0.25, 0.15, 0.10])
# The prior chances of white noise, of changes with no period, and of rotating spots.
WHITE, _APERIODIC, ROTATING = 0.22, 0.13, 0.65
# Changes within a night, a run, a season and from year to year, from the star or the instrument.
_APERIODIC_DECAYS_D = np.array([0.5, 2.0, 8.0, 30.0, 120.0, 500.0])
_NO_PERIOD = 1e3  # a smoothness at which the kernel's periodic factor is flat
# Densest where most quiet dwarfs rotate. In all the grid has 256 members, which suits SIMD.
_ROTATIONS_D = np.concatenate(
    [
        np.geomspace(2, 12, 9, endpoint=False),
        np.geomspace(12, 70, 30, endpoint=False),
        np.geomspace(70, 150, 6),
    ]
)
# By the star's mass in Suns, the rotation period that few old dwarfs exceed.
_SLOWEST_D = ([0.3, 0.5, 0.6, 0.9, 1.2], [150.0, 70.0, 52.0, 45.0, 35.0])
_FIRST_ROTATING = 1 + len(_APERIODIC_DECAYS_D) * len(RATIOS)
# Spots move a line by a part of the star's spin, so slow rotators are quiet: amplitudes much past
# this many m/s over the period in days are rare, and so are slow changes much past a few m/s.
_SPIN_M_S_D, _QUIET_M_S = 100.0, 2.0
_LOUD_TAIL = 2  # the prior falls as the variance to this power
_ACTIVE_SHARE, _ACTIVE_FACTOR = 0.05, 4.0  # this share of the stars is so many times louder
# Spots at different latitudes turn at different rates, so even a known period has this spread.
_KNOWN_SPREAD = 0.06
# Around a known period the grid is fine enough for spots that last this many rotations, as those of
# active M dwarfs do. They are two in every three of its members, and have these odds in all.
_LASTING_ROTATIONS, _LASTING_ODDS = 15.0, 0.33
_KERNELS = len(_APERIODIC_DECAYS_D) + len(_ROTATIONS_D)
_SPOT_SHARE = np.append(0.0, np.tile(RATIOS**2 / (1 + RATIOS**2), _KERNELS))
_COPIES = len(RATIOS) + (np.arange(_KERNELS) == 0)  # white noise borrows the first kernel


def usual_spots_m_s(rotation_d: Floats | float) -> Floats:
    """The scatter that is usual for the spots of a star that turns in this many days."""
    return np.asarray(np.maximum(_SPIN_M_S_D / rotation_d, _QUIET_M_S))


@lru_cache
def _harmonic_weights(smoothness: float) -> Floats:
    angle = np.pi * np.arange(64) / 64
    terms = np.fft.rfft(np.exp(-0.5 * (np.sin(angle) / smoothness) ** 2)).real[: HARMONICS + 1]
    terms[1:] *= 2
    return terms / terms.sum()


@lru_cache
def _member_weights(smoothness: float) -> np.ndarray:
    """The variance in each harmonic, for each member (harmonics, members)."""
    rotating = np.arange(len(_SPOT_SHARE)) >= _FIRST_ROTATING
    weights = [_harmonic_weights(each)[:, None] for each in (smoothness, _NO_PERIOD)]
    return (np.where(rotating, *weights) * _SPOT_SHARE).astype(np.float32)


class _FactorableActivity(Activity):
    """With the correlation in the form that the grid weighs, so that both predict alike."""

    def correlation(self, lag_d: Floats) -> Floats:
        assert self.rotation_d is not None and self.decay_d is not None
        turning, decays = np.cos(2 * np.pi * lag_d / self.rotation_d), np.abs(lag_d) / self.decay_d
        periodic = np.polynomial.chebyshev.chebval(turning, _harmonic_weights(self.smoothness))
        swinging = np.cos(_SWING * decays) + _DAMPING / _SWING * np.sin(_SWING * decays)
        return np.asarray(periodic * swinging * np.exp(-_DAMPING * decays))


@dataclass(frozen=True)
class Spots:
    """One member of the grid, with its variance in (m/s)^2."""

    rotation_d: float
    decay_d: float
    smoothness: float
    variance: float

    @property
    def rotates(self) -> bool:
        """False for changes that have a timescale but no period."""
        return self.smoothness != _NO_PERIOD

    @property
    def activity(self) -> Activity:
        return _FactorableActivity(
            amplitude=math.sqrt(self.variance),
            rotation_d=self.rotation_d,
            decay_d=self.decay_d,
            smoothness=self.smoothness,
        )

    def covariance(self, first: Floats, second: Floats) -> Floats:
        """Between two sets of times (d)."""
        lag = first[:, None] - second
        onward = self.later(first) @ self.earlier(second).T
        backward = self.earlier(first) @ self.later(second).T
        return np.where(lag >= 0, onward, backward) * self.fading(np.abs(lag))

    def lower_covariance(self, time: Floats) -> Floats:
        """The lower triangle of the covariance of times that are in order, in Fortran's layout."""
        waves = self._waves(time)
        products = (waves * _SIZES).view(float) @ (waves * self._later_sizes).view(float).T
        products *= self.fading(np.abs(time[:, None] - time))
        return products.T

    def fading(self, lag_d: Floats) -> Floats:
        return np.exp(np.maximum(lag_d * (-_DAMPING / self.decay_d), -50))

    def earlier(self, time: Floats) -> Floats:
        """The covariance of t >= s is later(t) . earlier(s) x fading(t - s)."""
        return (self._waves(time) * _SIZES).view(float)

    def later(self, time: Floats) -> Floats:
        return (self._waves(time) * self._later_sizes).view(float)

    @lazy
    def _later_sizes(self) -> np.ndarray:
        weights = self.variance * _harmonic_weights(self.smoothness)[np.abs(_ORDERS)]
        return (1 - 1j * _DAMPING / _SWING) * weights * _SIZES

    def _waves(self, time: Floats) -> np.ndarray:
        """exp(i t (order x the rotation's rate + the decay's swing)), for each order in turn."""
        rate = 2 * np.pi / self.rotation_d
        waves = np.empty((len(time), len(_ORDERS)), dtype=complex)
        waves[:, 0] = np.exp(1j * (_SWING / self.decay_d - HARMONICS * rate) * time)
        waves[:, 1:] = np.exp(1j * rate * time)[:, None]
        return np.multiply.accumulate(waves, axis=1, out=waves)


@dataclass(frozen=True, eq=False)
class SpotGrid:
    """The members are white noise, every ratio at each aperiodic timescale, and then every ratio at
    each rotation period."""

    rotations_d: Floats
    decays_d: Floats
    smoothness: float
    rotation_prior: Floats

    @classmethod
    def around(cls, activity: Activity, mass_sun: float | None = None) -> Self:
        """Every rotation period that a dwarf of this mass could have, or only those near the one
        that `activity` gives."""
        rotations, lifetimes = _ROTATIONS_D, np.full(len(_ROTATIONS_D), DECAY_ROTATIONS)
        if mass_sun is None:
            prior = np.minimum(55 / rotations, 1) ** 2
        else:
            prior = np.minimum(np.interp(mass_sun, *_SLOWEST_D) / rotations, 1) ** 6
        if activity.rotation_d is not None:
            sigmas = np.linspace(-2.5, 2.5, len(rotations))
            rotations = activity.rotation_d * np.exp(_KNOWN_SPREAD * sigmas)
            prior = np.exp(-0.5 * sigmas**2)
            lasting = np.arange(len(rotations)) % 3 != 1
            lifetimes[lasting] = _LASTING_ROTATIONS
            prior[lasting] *= _LASTING_ODDS / 2
        decays = np.full(len(rotations), activity.decay_d or lifetimes * rotations)
        return cls(rotations, decays, activity.smoothness, prior / prior.sum())

    @property
    def spot_share(self) -> Floats:
        """The share of each member's variance that is the spots'."""
        return _SPOT_SHARE

    @lazy
    def _shapes(self) -> Floats:
        """Each kernel's period, decay and smoothness (3, kernels)."""
        slow = _APERIODIC_DECAYS_D
        # With no period of their own, they vary about as fast as one of five timescales.
        aperiodic = [5 * slow, slow, np.full(len(slow), _NO_PERIOD)]
        rotating = [self.rotations_d, self.decays_d, np.full(len(self.decays_d), self.smoothness)]
        return np.hstack([aperiodic, rotating])

    @lazy
    def _priors(self) -> tuple[Floats, Floats]:
        """Each member's ln prior, and its share of the variance over what is usual for it."""
        slow = np.full(len(_APERIODIC_DECAYS_D), _APERIODIC / len(_APERIODIC_DECAYS_D))
        shares = np.outer(np.append(slow, ROTATING * self.rotation_prior), _RATIO_SHARES)
        usual = usual_spots_m_s(self._shapes[0])
        return np.log(np.append(WHITE, shares)), _SPOT_SHARE / np.repeat(usual, _COPIES) ** 2

    def ln_prior(self, variance: Floats) -> Floats:
        """The ln prior of each member, if spots and white noise together have this `variance`."""
        ln_share, unusual = self._priors
        loudness = variance * unusual
        quiet, active = (1 / (1 + loudness / each**2) ** _LOUD_TAIL for each in (1, _ACTIVE_FACTOR))
        return ln_share + np.log((1 - _ACTIVE_SHARE) * quiet + _ACTIVE_SHARE * active + 1e-300)

    def member(self, index: int, variance: float) -> Spots | None:
        """One member's spots, if they and the white noise together have this `variance`."""
        if index == 0:
            return None
        period, decay, smoothness = self._shapes[:, (index - 1) // len(RATIOS)].tolist()
        return Spots(period, decay, smoothness, float(variance * _SPOT_SHARE[index]))

    def periods_of(self, members: np.ndarray) -> Floats:
        """Each of these members' period in days; NaN for one that does not rotate."""
        periods = self._shapes[0, (members - 1) // len(RATIOS)]
        return np.where(members >= _FIRST_ROTATING, periods, np.nan)

    def within_cells(self, periods_d: Floats, rng: np.random.Generator) -> Floats:
        """Periods of the grid, each moved at random by up to half a step."""
        steps = np.interp(periods_d, self.rotations_d, np.gradient(np.log(self.rotations_d)))
        return np.asarray(periods_d * np.exp(steps * (rng.random(len(periods_d)) - 0.5)))

    def rotation_likelihood(self, weights: Floats) -> tuple[float, Floats]:
        """From the members' posterior weights: the chance that no rotation shows, and the chance
        that it does at each period, over that period's prior."""
        rotating = weights[_FIRST_ROTATING:].reshape(-1, len(RATIOS)).sum(axis=1)
        return float(weights[:_FIRST_ROTATING].sum()), rotating / self.rotation_prior

    def waves(self, time: Floats) -> np.ndarray:
        """What `grams` needs of these times, which must be in order: (5, times, members)."""
        periods, decays, _ = self._shapes
        turns = time[:, None] * np.stack([1 / periods, _SWING / (2 * np.pi * decays)])[:, None]
        angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        steps = np.diff(time, prepend=time[0])[:, None] * (-_DAMPING / decays)
        fading = np.exp(np.maximum(steps, -12).astype(np.float32))
        distinct = np.concatenate([np.cos(angles), np.sin(angles), fading[None]])
        return np.repeat(distinct, _COPIES, axis=2)

    def grams(
        self, waves: np.ndarray, variance: Floats, common: float, columns: Floats
    ) -> tuple[Floats, Floats]:
        """Each member's `columns` C^-1 `columns`^T (terms, terms, members), and its ln det C.

        `variance` is each epoch's whole variance; a member gives its share of the `common` part
        to the spots. The columns should be of moderate size, as the pass is in single precision.
        """
        single, share = np.float32, self.spot_share
        white = variance[:, None] - np.minimum(variance, common)[:, None] * share
        pivots = (white / common + share).astype(single)
        gram = factor_all(
            waves, _member_weights(self.smoothness), _DAMPING / _SWING, columns, pivots
        )
        ln_det = np.log(pivots).sum(axis=0, dtype=float) + len(variance) * math.log(common)
        gram /= common
        return gram, ln_det

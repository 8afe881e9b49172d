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

from kobesim_sched.inference.arrays import Floats, compiled
from kobesim_sched.inference.lazy import lazy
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
_WHITE, _APERIODIC, ROTATING = 0.22, 0.13, 0.65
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
_LOUD_TAIL = 2.0  # the prior falls as the variance to this power
# Spots at different latitudes turn at different rates, so even a known period has this spread.
_KNOWN_SPREAD = 0.06
_CACHE_LINE = 64  # bytes
_KERNELS = len(_APERIODIC_DECAYS_D) + len(_ROTATIONS_D)
_SPOT_SHARE = np.append(0.0, np.tile(RATIOS**2 / (1 + RATIOS**2), _KERNELS))
_COPIES = len(RATIOS) + (np.arange(_KERNELS) == 0)  # white noise borrows the first kernel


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
        rotations = _ROTATIONS_D
        if mass_sun is None:
            prior = np.minimum(55 / rotations, 1) ** 2
        else:
            prior = np.minimum(np.interp(mass_sun, *_SLOWEST_D) / rotations, 1) ** 6
        if activity.rotation_d is not None:
            sigmas = np.linspace(-2.5, 2.5, len(rotations))
            rotations = activity.rotation_d * np.exp(_KNOWN_SPREAD * sigmas)
            prior = np.exp(-0.5 * sigmas**2)
        decays = np.full(len(rotations), activity.decay_d or DECAY_ROTATIONS * rotations)
        return cls(rotations, decays, activity.smoothness, prior / prior.sum())

    @property
    def spot_share(self) -> Floats:
        """Of each member's variance."""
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
        usual = np.maximum(_SPIN_M_S_D / self._shapes[0], _QUIET_M_S)
        return np.log(np.append(_WHITE, shares)), _SPOT_SHARE / np.repeat(usual, _COPIES) ** 2

    def ln_prior(self, variance: Floats) -> Floats:
        """Of each member, where it shares out this `variance` of spots and white noise."""
        ln_share, unusual = self._priors
        return ln_share - _LOUD_TAIL * np.log1p(variance * unusual)

    def member(self, index: int, variance: float) -> Spots | None:
        """`variance` is that of spots and white noise together."""
        if index == 0:
            return None
        period, decay, smoothness = self._shapes[:, (index - 1) // len(RATIOS)].tolist()
        return Spots(period, decay, smoothness, float(variance * _SPOT_SHARE[index]))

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
        terms, states, members = len(columns), 4 * HARMONICS + 2, len(share)
        gram = _aligned_zeros((terms, terms, members), np.float64)
        _factor_all(
            waves,
            _member_weights(self.smoothness),
            np.ascontiguousarray(columns.T, dtype=single),
            pivots,
            _aligned_zeros((5, states, members), single),
            _aligned_zeros((states, states, members), single),
            _aligned_zeros((terms, states, members), single),
            _aligned_zeros((3, terms, members), single),
            gram,
        )
        ln_det = np.log(pivots).sum(axis=0, dtype=float) + len(variance) * math.log(common)
        gram /= common
        return gram, ln_det


def _aligned_zeros(shape: tuple[int, ...], kind: type) -> np.ndarray:
    """Starting on a cache line: a SIMD load that straddles two takes twice as long."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    raw = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(kind).reshape(shape)


@compiled(allocates=False)
def _factor_all(
    waves: np.ndarray,
    weights: np.ndarray,
    columns: np.ndarray,
    pivots: np.ndarray,
    vectors: np.ndarray,
    state: np.ndarray,
    carried: np.ndarray,
    whitened: np.ndarray,
    gram: Floats,
) -> None:
    """The celerite recursion, with the members innermost so that every loop is a SIMD loop.

    `pivots` comes in as the covariance's diagonal and leaves as that of its LDL^T factor. The
    lower triangle of `gram` is filled, and then mirrored. The other arrays are zeroed scratch.
    """
    members, states, terms = pivots.shape[1], state.shape[0], columns.shape[1]
    turning, later, earlier = vectors[0], vectors[1], vectors[2]
    gain, unscaled = vectors[3], vectors[4]
    now, before, scaled = whitened[0], whitened[1], whitened[2]
    lead, one = np.float32(_DAMPING / _SWING), np.float32(1)
    for m in range(members):
        turning[0, m] = one
    for i in range(len(columns)):
        cos, swing_cos, sin, swing_sin = waves[0, i], waves[1, i], waves[2, i], waves[3, i]
        fading, pivot = waves[4, i], pivots[i]
        for m in range(members):
            turning[1, m], turning[2, m] = cos[m], sin[m]
        for j in range(3, states // 2, 2):
            c, s, next_c, next_s = turning[j - 2], turning[j - 1], turning[j], turning[j + 1]
            for m in range(members):
                next_c[m], next_s[m] = c[m] * cos[m] - s[m] * sin[m], s[m] * cos[m] + c[m] * sin[m]
        for j in range(states):
            wave, weight, u, v = turning[j // 2], weights[(j // 2 + 1) // 2], later[j], earlier[j]
            own, other = (swing_sin, swing_cos) if j % 2 else (swing_cos, swing_sin)
            signed = -lead if j % 2 else lead
            for m in range(members):
                v[m] = wave[m] * own[m]
                u[m] = weight[m] * wave[m] * (own[m] + signed * other[m])
        for t in range(terms):
            z, last, value = now[t], before[t], columns[i, t]
            for m in range(members):
                last[m] = z[m]
                z[m] = value
            for j in range(states):
                f, w, u = carried[t, j], gain[j], later[j]
                for m in range(members):
                    kept = fading[m] * (f[m] + w[m] * last[m])
                    f[m] = kept
                    z[m] -= u[m] * kept
        for j in range(states):
            v, w, u = earlier[j], gain[j], later[j]
            for k in range(j):
                entry, x, v_k, u_k = state[j, k], unscaled[k], earlier[k], later[k]
                for m in range(members):
                    kept = fading[m] * fading[m] * (entry[m] + w[m] * x[m])
                    entry[m] = kept
                    v[m] -= kept * u_k[m]
                    v_k[m] -= kept * u[m]
            entry, x = state[j, j], unscaled[j]
            for m in range(members):
                kept = fading[m] * fading[m] * (entry[m] + w[m] * x[m])
                entry[m] = kept
                v[m] -= kept * u[m]
        # `earlier` has lost state . later, and later . earlier was the spots' variance before that.
        for j in range(len(weights)):
            for m in range(members):
                pivot[m] -= weights[j, m]
        for j in range(states):
            v, u = earlier[j], later[j]
            for m in range(members):
                pivot[m] += u[m] * v[m]
        for j in range(states):
            v, w, x = earlier[j], gain[j], unscaled[j]
            for m in range(members):
                x[m], w[m] = v[m], v[m] / pivot[m]
        for t in range(terms):
            z, y = now[t], scaled[t]
            for m in range(members):
                y[m] = z[m] / math.sqrt(pivot[m])
            for k in range(t + 1):
                total, y_k = gram[t, k], scaled[k]
                for m in range(members):
                    total[m] += np.float64(y[m]) * y_k[m]
    for t in range(terms):
        for k in range(t):
            for m in range(members):
                gram[k, t, m] = gram[t, k, m]


@compiled(allocates=False)
def eliminate(gram: Floats, count: int) -> None:
    """Project the first `count` columns out of the others in the lower triangle of each member's
    Gram matrix. Their pivots, whose product is their determinant, stay on the diagonal."""
    for p in range(count):
        pivot = gram[p, p]
        for m in range(len(pivot)):
            pivot[m] = max(pivot[m], 1e-300)
        for i in range(p + 1, len(gram)):
            for j in range(p + 1, i + 1):
                entry, left, right = gram[i, j], gram[i, p], gram[j, p]
                for m in range(len(pivot)):
                    entry[m] -= left[m] * right[m] / pivot[m]

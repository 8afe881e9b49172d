"""What a hypothesis predicts, spots included, and that boiled down for later nights."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices, normalised, resample
from kobesim_sched.inference.learnt.elements import (
    AMPLITUDE,
    ELEMENTS,
    FREQUENCY,
    LONGITUDE,
    linearised,
)
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Projection
from kobesim_sched.inference.learnt.spots import Spots

# With fewer cycles than this, an orbit's phase is uncertain but its curve is not.
_MANY_CYCLES = 3.0
# So many members of the noise grid stand for all of them. More would add little but time.
_BLENDED = 5


def columns_at(fit: Hypothesis, time: Floats, instrument: Indices) -> tuple[Floats, Floats]:
    """The fitted velocities without the spots, and the hypothesis's columns, at other times."""
    star, x = fit.star, 2 * time / fit.star.series.baseline_d
    design = np.vstack([star.null.columns(time, instrument), *[x, x * x][: fit.trend]])
    curve, slopes = linearised(time, fit.orbits)
    mean = star.series.instrument_means[instrument] + fit.linear @ design + curve
    return mean, np.vstack([design, slopes])


def predict_epochs(
    fit: Hypothesis, bjd: Floats, errors: Floats, instrument: Indices
) -> tuple[Floats, Floats]:
    """Mean (m/s) and variance of velocities taken at any times, with these errors."""
    series, best = fit.star.series, fit.best
    time = bjd - series.epoch
    mean, columns = columns_at(fit, time, instrument)
    mean, loose = mean + best.step @ columns, best.unmix @ columns
    variance = fit.scale * fit.white_variance(errors**2 + fit.excess[instrument], fit.member)
    if spots := best.noise.spots:
        cross = best.noise.whiten(spots.covariance(time, series.time))
        mean += cross @ best.residuals
        variance += spots.variance - (cross**2).sum(axis=1)
        loose -= best.basis @ cross.T
    return mean, variance + (loose**2).sum(axis=0) + unexplained_variance(fit, bjd)


def unexplained_variance(fit: Hypothesis, bjd: Floats) -> Floats:
    """The variance (m/s)^2 of what the indicators would explain, at the times without them."""
    if not fit.regressors:
        return np.zeros(len(bjd))
    unknown = np.array([~each.is_known(bjd) for each in fit.regressors])
    sizes = fit.coefficients[:, None] * unknown
    covariance = np.atleast_2d(np.cov(fit.columns[fit.regressor_terms]))
    return np.asarray(np.einsum("it,ij,jt->t", sizes, covariance, sizes))


@dataclass(frozen=True, eq=False)
class Predictor:
    """Predicts velocities from the instrument in use, at times after the last one.

    The prediction is linear in a few features of time: a constant, the trend, the ignored
    sinusoids, the regressors, each orbit's derivatives, and the fading waves through which past
    spots live on. No future indicator is known, so only a regressor that lasts moves the mean.
    """

    epoch: float
    last_bjd: float
    baseline_d: float
    trend: int
    sinusoids_d: tuple[float, ...]
    orbits: Floats
    spots: Spots | None
    mean: Floats  # of each feature's coefficient
    covariance: Floats  # of those; for the spots, less what it was before any data
    variance: float  # of the white noise and of spots of which nothing is known
    levels: Floats  # each regressor's expected value after the last velocity
    unexplained: float  # the variance of what the indicators will explain, once they are measured

    @classmethod
    def of(cls, fit: Hypothesis, under: Projection, white_variance: float) -> Self:
        series, spots = fit.star.series, under.noise.spots
        own, count = series.current_instrument, len(series.instruments)
        used = np.array([own, *range(count, len(fit.columns))])
        mean = under.step.copy()
        mean[: len(fit.linear)] += fit.linear
        mean[own] += series.instrument_means[own]
        mean, loose = mean[used], under.unmix[:, used]
        if spots is None:
            covariance = loose.T @ loose
        else:
            waves = spots.earlier(series.time).T * spots.fading(series.time[-1] - series.time)
            memory = under.noise.whiten(waves)
            mean = np.append(mean, memory @ under.residuals)
            loose = np.hstack([loose, -under.basis @ memory.T])
            covariance = loose.T @ loose
            covariance[len(used) :, len(used) :] -= memory @ memory.T
        later, name = series.bjd[-1:] + 1, np.array([series.instruments[own]])
        return cls(
            series.epoch,
            float(series.bjd[-1]),
            series.baseline_d,
            fit.trend,
            fit.star.null.sinusoids_d,
            fit.orbits,
            spots,
            mean,
            covariance,
            white_variance + (spots.variance if spots else 0.0),
            np.array([each.at(later, name)[0] * each.lasts for each in fit.regressors]),
            float(unexplained_variance(fit, np.array([np.inf]))[0]),
        )

    @classmethod
    def for_member(cls, fit: Hypothesis, member: int) -> Self:
        """What a fit predicts under one member of the noise grid."""
        scale = float(fit.scales[member])
        under = fit.best if member == fit.member else fit.under(fit.noise_of(member, scale))
        return cls.of(fit, under, fit.next_white_variance(member, scale))

    @classmethod
    def in_place_of(cls, fit: Hypothesis, place: int, spots: Spots) -> Self:
        """What a fit predicts if spots of this shape have made one of its orbits."""
        variance, noise = float(fit.orbits[place, AMPLITUDE]) ** 2, fit.noise_of(0, fit.scales[0])
        noise, bare = replace(noise, spots=replace(spots, variance=variance)), fit.without(place)
        return cls.of(bare, bare.under(noise), fit.next_white_variance(0, fit.scales[0]))

    @property
    def white_variance(self) -> float:
        """The variance of a velocity's own error and jitter, in (m/s)^2."""
        return self.variance - (self.spots.variance if self.spots else 0.0)

    def _first_term(self, orbit: int) -> int:
        return 1 + 2 * len(self.sinusoids_d) + len(self.levels) + self.trend + ELEMENTS * orbit

    def _features(self, bjd: Floats) -> tuple[Floats, Floats, Floats]:
        """The features (features, times), and the orbits' own mean and further variance."""
        time = bjd - self.epoch
        features = np.ones((len(self.mean), len(time)))
        for index, period in enumerate(self.sinusoids_d):
            angle = 2 * np.pi * time / period
            features[1 + 2 * index : 3 + 2 * index] = np.cos(angle), np.sin(angle)
        first, last = self._first_term(0), self._first_term(len(self.orbits))
        features[first - self.trend - len(self.levels) : first - self.trend] = self.levels[:, None]
        for degree in range(self.trend):
            features[first - self.trend + degree] = (2 * time / self.baseline_d) ** (degree + 1)
        features[first:last] = linearised(time, self.orbits)[1]
        curve, blur = np.zeros(len(time)), np.zeros(len(time))
        for index, (frequency, amplitude, *_) in enumerate(self.orbits.tolist()):
            at = self._first_term(index)
            if frequency * self.baseline_d > _MANY_CYCLES:
                # Far ahead the phase is lost: the curve fades, and becomes scatter.
                f, phase, known = at + FREQUENCY, at + LONGITUDE, self.covariance
                lost = (known[f, f] * time + 2 * known[f, phase]) * time + known[phase, phase]
                lost *= 4 * np.pi**2
                features[at : at + ELEMENTS] *= (coherence := np.exp(-0.5 * lost))
                blur += 0.5 * amplitude**2 * (1 - coherence**2 * (1 + lost))
            curve += amplitude * features[at + AMPLITUDE]
        if self.spots is not None:
            since = np.maximum(bjd - self.last_bjd, 0)
            features[last:] = self.spots.later(time).T * self.spots.fading(since)
        return features, curve, blur

    def predict(self, bjd: Floats) -> tuple[Floats, Floats]:
        """The mean (m/s) and variance of a velocity at each time, its noise included."""
        features, curve, blur = self._features(bjd)
        spread = np.einsum("it,it->t", self.covariance @ features, features)
        return curve + self.mean @ features, self.variance + self.unexplained + blur + spread

    def amplitude_variance(self, orbit: int) -> float:
        at = self._first_term(orbit) + AMPLITUDE
        return float(self.covariance[at, at])

    def amplitude_information(self, orbit: int, bjd: Floats) -> Floats:
        """How much one velocity at each time would add to 1 / variance of this orbit's K."""
        features, _, blur = self._features(bjd)
        weighted = self.covariance @ features
        variance = self.variance + blur + np.einsum("it,it->t", weighted, features)
        now = self.amplitude_variance(orbit)
        fall = weighted[self._first_term(orbit) + AMPLITUDE] ** 2 / variance
        return 1 / np.maximum(now - fall, 1e-6 * now) - 1 / now

    def paired_information(self, orbit: int, bjd: Floats) -> Floats:
        """The same for two velocities, at each pair of these times. Those of one night share their
        spots, which therefore cancel in their difference."""
        features, _, blur = self._features(bjd)
        weighted = self.covariance @ features
        shared = features.T @ weighted
        if self.spots is not None:
            shared += self.spots.covariance(bjd - self.epoch, bjd - self.epoch)
        own = self.white_variance + blur + shared.diagonal()
        pull, now = weighted[self._first_term(orbit) + AMPLITUDE], self.amplitude_variance(orbit)
        alone = np.outer(pull**2, own)
        fall = (alone + alone.T - 2 * np.outer(pull, pull) * shared) / (
            np.outer(own, own) - shared**2
        )
        return 1 / np.maximum(now - fall, 1e-6 * now) - 1 / now

    def phase_error(self, orbit: int, bjd: float) -> float:
        """How well an orbit's phase is known at this time, in cycles."""
        terms = self._first_term(orbit) + np.array([FREQUENCY, LONGITUDE])
        slopes = np.array([bjd - self.epoch, 1])
        return float(np.sqrt(max(slopes @ self.covariance[np.ix_(terms, terms)] @ slopes, 0)))


@dataclass(frozen=True, eq=False)
class Blend:
    """What a hypothesis predicts when its noise is not known.

    Without a planet, the likeliest single noise is often spots that mimic it, although that one
    holds little of the posterior. ln B is summed over all of them, so its gain must be too.
    """

    predictors: tuple[Predictor, ...]
    shares: Floats

    @classmethod
    def of(cls, fit: Hypothesis) -> Self:
        """The members lie at even steps through the posterior, so no random number is drawn."""
        drawn = resample(normalised(fit.ln_z_by_member), _BLENDED, rng=None)
        members, counts = np.unique(drawn, return_counts=True)
        predictors = tuple(Predictor.for_member(fit, member) for member in members.tolist())
        return cls(predictors, counts / _BLENDED)

    def beside(self, other: Predictor, share: float) -> Self:
        """With one more prediction, which has this share of the whole."""
        return type(self)((*self.predictors, other), np.append((1 - share) * self.shares, share))

    def predict(self, bjd: Floats) -> tuple[Floats, Floats]:
        """The mean (m/s) and variance of a velocity at each time, its noise included."""
        mean, variance = np.transpose([each.predict(bjd) for each in self.predictors], (1, 0, 2))
        return blended(self.shares, mean, variance)


def blended(shares: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a mixture of predictions (predictions, times)."""
    overall = shares @ mean
    return overall, shares @ (variance + (mean - overall) ** 2)


def divergence(one: tuple[Floats, Floats], other: tuple[Floats, Floats]) -> Floats:
    """The expected gain in ln B of a velocity for `one` prediction over `other`, if `one` is
    right: the Kullback-Leibler divergence of two normals, each a mean and a variance."""
    ratio = one[1] / other[1]
    return 0.5 * ((one[0] - other[0]) ** 2 / other[1] + ratio - 1 - np.log(ratio))

"""How far each velocity lies from what its star's other nights predict, and one instrument's zero
points from those residuals."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import SIGMA_PER_DEVIATION, Floats, Indices
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Observations
from kobesim_sched.inference.learnt.spots import SpotGrid
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.priors import Activity
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.search import Searcher
from kobesim_sched.signals.zero_points import NightlyMeans, medians, numbered
from kobesim_sched.signals.zero_points.prior import Sizes, Smoothed, learn_sizes, posterior

# Residuals follow Student's t with so many degrees of freedom, so that a wild one weighs little.
FREEDOM = 6.0
# A star's jitter leans on that of the survey's median star as if that had lent it so many nights.
_LENT_NIGHTS = 3.0
_UNKNOWN_VARIANCE = 1e12  # (m/s)^2, of a residual that says nothing
# Orbits and spots are fitted to stars with this many nights. With more, memory would run short.
FEWEST_NIGHTS, MOST_NIGHTS = 15, 2000
_SHORTEST_D = 1.5  # shorter signals hardly add to a star's scatter, and are slow to find
_GROSS_SIGMAS, _WILD_SIGMAS = 6.0, 3.7

_PRIOR_FREEDOM = 3.0  # of Student's t, the prior on the part that is new each night
# Until its own nights show otherwise, an instrument is expected to scatter as CARMENES does. That
# counts for so many nights.
_EXPECTED_M_S, _BORROWED_NIGHTS = 2.5, 3.0
# One night in two hundred is bad, by about this many m/s or five times the usual size.
_BAD_SHARE, _BAD_M_S, _BAD_SIZES = 0.005, 12.0, 5.0
_DISCORDANT_SHARE = 0.002  # of nights, those on which every star is off by its own amount
# Fewer stars than this cannot tell a bad night or a step from wild points.
_FEWEST_AGREEING, _FEWEST_DISAGREEING = 3, 4
_FAR_SIGMAS = 3.0
_REWEIGHTINGS = 4
# A step must be this sure, and so many times an ordinary night's offset. It needs a few nights on
# each side, since fewer may just be bad.
_STEP_SIGMAS, _STEP_SIZES, _NIGHTS_OF_A_STEP, _MOST_STEPS = 5.0, 3.0, 3, 4
# A step would inflate the sizes that are learnt, so it is sought with these, which are CARMENES's.
_SIZES_FOR_SEEKING = Sizes(nightly=1.8, lasting=1.8, slow=0.0)
_FREE_LEVEL = 100.0**2  # (m/s)^2, the prior variance of a change of level


def robust_weights(residuals: Floats, variance: Floats) -> Floats:
    """The weights with which a mean is the likeliest value under Student's t."""
    return (FREEDOM + 1) / (FREEDOM * variance + residuals**2)


def white_residuals(
    means: NightlyMeans, offset: Floats, offset_var: Floats
) -> tuple[Floats, Floats]:
    """Each residual (m/s) and its variance, if every star is constant but for white noise.

    `offset` is the zero point that is taken off the star's other nights, and `offset_var` its
    variance. A velocity's own zero point stays in its residual.
    """
    group = numbered(means.star, means.era)
    counts, star = np.bincount(group)[group], numbered(means.star)
    left = means.rv - offset - medians(group, means.rv - offset)[group]
    variance = means.rv_err**2 + _jitter_variance(star, counts, left, means.rv_err)[star]
    weights = robust_weights(left, variance + offset_var)
    others = np.bincount(group, weights)[group] - weights
    others = np.where(counts > 1, np.maximum(others, 1 / _UNKNOWN_VARIANCE), 1 / _UNKNOWN_VARIANCE)
    predicted = (np.bincount(group, weights * left)[group] - weights * left) / others
    return left - predicted * (counts > 1) + offset, variance + 1 / others


def _jitter_variance(star: Indices, counts: Indices, left: Floats, errors: Floats) -> Floats:
    """Each star's variance beyond its errors, from its deviations `left` from its medians."""
    # A median passes through one of a few points, which understates their scatter.
    widened = np.abs(left) * np.sqrt(counts / np.maximum(counts - 1.5, 0.5))
    telling = (counts > 1) & ((left != 0) | (counts % 2 == 0))
    own, nights = np.zeros(star.max() + 1), np.bincount(star, telling)
    if not telling.any():
        return own
    present, place = np.unique(star[telling], return_inverse=True)
    scatter = SIGMA_PER_DEVIATION * medians(place, widened[telling])
    own[present] = np.maximum(scatter**2 - medians(place, errors[telling]) ** 2, 0)
    usual = float(np.median(own[present]))
    return np.asarray((nights * own + _LENT_NIGHTS * usual) / (nights + _LENT_NIGHTS))


@dataclass(frozen=True, eq=False)
class FittedStar:
    """A star's strongest orbits and its spots, which predict its velocities far better."""

    rows: Indices  # its entries among the nightly means, less any that are wild
    precision: Floats  # the inverse covariance of those, with the fitted terms projected out
    weighted: Floats  # that times the residuals, with no zero point taken off
    variance: Floats  # of each residual

    @classmethod
    def of(cls, means: NightlyMeans, rows: Indices, offset: Floats, offset_var: Floats) -> Self:
        """Fit the star whose entries are `rows`, with these zero points taken off."""
        rows = rows[np.argsort(means.bjd[rows], kind="stable")]
        era, rv = numbered(means.era[rows]), (means.rv - offset)[rows]
        deviations = np.abs(rv - medians(era, rv)[era])
        scatter = np.hypot(SIGMA_PER_DEVIATION * np.median(deviations), means.rv_err[rows])
        rows = rows[deviations < _GROSS_SIGMAS * scatter]
        era, errors = numbered(means.era[rows]), np.sqrt(means.rv_err**2 + offset_var)[rows]
        names = tuple(map(str, range(era.max() + 1)))
        series = Series(means.bjd[rows], (means.rv - offset)[rows], errors, era, names)
        bare = Hypothesis(Observations(Model(series), SpotGrid.around(Activity())))
        best = Searcher(_SHORTEST_D).quick_fit(bare).best
        precision, weighted = best.precision, best.weighted_residuals
        kept = np.ones(len(rows), dtype=bool)
        while True:
            diagonal = np.maximum(precision.diagonal(), 1 / _UNKNOWN_VARIANCE)
            sigmas = np.abs(weighted) / np.sqrt(diagonal) * kept
            if sigmas[worst := int(sigmas.argmax())] < _WILD_SIGMAS:
                break
            column, kept[worst] = precision[worst] / diagonal[worst], False
            weighted = weighted - column * weighted[worst]
            precision = precision - np.outer(column, precision[worst])
        rows, precision = rows[kept], precision[np.ix_(kept, kept)]
        variance = np.maximum(1 / diagonal[kept] - offset_var[rows], means.rv_err[rows] ** 2)
        return cls(rows, precision, weighted[kept] + precision @ offset[rows], variance)

    def residuals(self, offset: Floats) -> Floats:
        """As `white_residuals` gives them, for the entries in `rows`."""
        diagonal = np.maximum(self.precision.diagonal(), 1 / _UNKNOWN_VARIANCE)
        own = offset[self.rows]
        return np.asarray((self.weighted - self.precision @ own) / diagonal + own)


@dataclass(frozen=True, eq=False)
class Nights:
    """The residuals (m/s) of one instrument's stars. The first four arrays have one value for each
    night, and the others one for each residual."""

    days: Floats  # in order
    era: Indices  # counts the breaks before it
    floating: np.ndarray  # no velocity of its era came corrected, so nothing fixes their level
    steps: Floats  # the change of level just before it, which is zero but at a step
    place: Indices  # of its night
    star: Indices  # counted from zero
    residuals: Floats
    variance: Floats

    def _sum(self, values: Floats | np.ndarray) -> Floats:
        return np.asarray(np.bincount(self.place, values, len(self.days)), dtype=float)

    @lazy
    def _level(self) -> Floats:
        """What the steps since the last break add up to, on each night."""
        level = np.cumsum(self.steps)
        return np.asarray(level - level[np.searchsorted(self.era, self.era)])

    @lazy
    def _left(self) -> Floats:
        """The residuals less that level. A shift of every night is the same as one of every star,
        so the mean of a floating era is held at zero, with wild residuals clipped."""
        left, era = self.residuals - self._level[self.place], self.era[self.place]
        middle = medians(era, left)
        near = np.clip(left - middle[era], -_BAD_M_S, _BAD_M_S)
        middle += np.bincount(era, near / self.variance) / np.bincount(era, 1 / self.variance)
        return np.asarray(left - middle[era] * self.floating[self.place])

    @lazy
    def _usual_m_s(self) -> float:
        """How far an ordinary night's stars are off together, their own noise included."""
        offsets = medians(self.place, self._left)[np.bincount(self.place) >= _FEWEST_AGREEING]
        # About their median, since one bad night among a few moves the mean of all the others.
        deviations = np.abs(offsets - np.median(offsets)) if len(offsets) else np.zeros(1)
        scatter = SIGMA_PER_DEVIATION * float(np.median(deviations))
        squares = len(offsets) * scatter**2 + _BORROWED_NIGHTS * _EXPECTED_M_S**2
        return math.sqrt(squares / (len(offsets) + _BORROWED_NIGHTS))

    @property
    def bad_m_s(self) -> float:
        """How far a bad night is expected to be off."""
        return max(_BAD_M_S, _BAD_SIZES * self._usual_m_s)

    def _ln_likelihood(self, left: Floats, variance: Floats) -> Floats:
        terms = (FREEDOM + 1) * np.log1p(left**2 / (FREEDOM * variance)) + np.log(variance)
        return -0.5 * self._sum(terms)

    def _centred(self, width: float, centre: Floats) -> tuple[Floats, Floats]:
        """From a start, each night's likeliest zero point under a prior of this width; and the
        night's ln evidence."""
        for _ in range(_REWEIGHTINGS):
            weights = robust_weights(self._left - centre[self.place], self.variance)
            precision = self._sum(weights) + width**-2
            centre = self._sum(weights * self._left) / precision
        ln_fit = self._ln_likelihood(self._left - centre[self.place], self.variance)
        return centre, ln_fit - 0.5 * ((centre / width) ** 2 + np.log(precision * width**2))

    @lazy
    def _judged(self) -> tuple[Floats, Floats, np.ndarray]:
        """Each night's centre, the chance that it is bad, and whether it is discordant."""
        width, middle = self._usual_m_s, medians(self.place, self._left)
        usual, ln_usual = self._centred(width, np.clip(middle, -width, width))
        far, ln_bad = self._centred(self.bad_m_s, middle)
        ln_bad += math.log(_BAD_SHARE)
        ln_scattered = self._ln_likelihood(self._left, self.variance + self.bad_m_s**2)
        ln_scattered += math.log(_DISCORDANT_SHARE)
        agrees = (self._left - far[self.place]) ** 2 < _FAR_SIGMAS**2 * self.variance
        # A star that scatters by more than the night is off would agree with anything.
        telling = self.variance < self.bad_m_s**2
        agreeing, disagreeing = self._sum(agrees & telling), self._sum(~agrees & telling)
        discordant = ln_scattered > np.maximum(ln_usual, ln_bad)
        discordant &= disagreeing >= np.maximum(agreeing / 2, _FEWEST_DISAGREEING)
        chance = np.exp(ln_bad - np.logaddexp(ln_bad, ln_usual))
        chance *= (agreeing >= _FEWEST_AGREEING) & ~discordant
        return usual + chance * (far - usual), chance, discordant

    @lazy
    def bad(self) -> np.ndarray:
        return self._judged[1] > 0.5

    @property
    def discordant(self) -> np.ndarray:
        return self._judged[2]

    @lazy
    def _weights(self) -> Floats:
        weights = robust_weights(self._left - self._judged[0][self.place], self.variance)
        return np.asarray(weights * ~self.discordant[self.place])

    @lazy
    def _totals(self) -> tuple[Floats, Floats]:
        """Each night's summed weights, and its summed weighted residuals."""
        return self._sum(self._weights), self._sum(self._weights * self._left)

    @lazy
    def sizes(self) -> Sizes:
        day = (self.days - self.days[0]).astype(np.int64)[self.place]
        return learn_sizes(day, self.star, self._left, self._weights * ~self.bad[self.place])

    @lazy
    def _jumps(self) -> Floats:
        """The level is free to change at each step, and at each break."""
        return np.asarray(_FREE_LEVEL * ((self.steps != 0) | (np.diff(self.era, prepend=0) > 0)))

    @lazy
    def _nightly_variance(self) -> Floats:
        """The prior variance of each night's own part. It is widened as Student's t would have it,
        so that a night which jumps is not held back by its neighbours."""
        usual, widening = self.sizes.nightly**2, np.ones(len(self.days))
        # This grows by degrees, so that no correction jumps when its night is first called bad.
        least = (self._judged[1] * self.bad_m_s) ** 2
        for _ in range(_REWEIGHTINGS):
            variance = np.maximum(usual * widening, least)
            found = posterior(self.days, self.sizes, variance, self._jumps, *self._totals)
            jump = found.nightly_square / usual
            widening = np.maximum((_PRIOR_FREEDOM + jump) / (_PRIOR_FREEDOM + 1), 1)
        return np.maximum(usual * widening, least)

    def offsets(self, left_out: Indices | None = None) -> tuple[Floats, Floats]:
        """Every night's zero point and its variance, from all residuals but those `left_out`."""
        weight, total = (each.copy() for each in self._totals)
        if left_out is not None:
            weight[self.place[left_out]] -= self._weights[left_out]
            total[self.place[left_out]] -= self._weights[left_out] * self._left[left_out]
        weight = np.maximum(weight, 0)
        found = posterior(self.days, self.sizes, self._nightly_variance, self._jumps, weight, total)
        return found.mean + self._level, found.variance

    def with_steps(self) -> Self:
        """The same nights, with each step that is sure."""
        nights = self
        for _ in range(_MOST_STEPS):
            if (stepped := nights._with_one_more_step()) is None:
                break
            nights = stepped
        return nights

    def _with_one_more_step(self) -> Self | None:
        # The first nights after a step look bad, so the search takes every night as it is.
        found = self._further_steps(_SIZES_FOR_SEEKING, np.zeros(len(self.days), dtype=bool))
        sigmas = np.abs(found.step) / np.sqrt(found.step_variance)
        allowed = sigmas * self._may_step(~self.discordant)
        # If a later night fits better, the step is too recent to be sure of, and is not back-dated.
        if allowed[at := int(allowed.argmax())] < max(1, *sigmas[at : at + _NIGHTS_OF_A_STEP]):
            return None
        steps = self.steps.copy()
        steps[at] = found.step[at]
        stepped = replace(self, steps=steps)
        size, error = stepped.step_at(at)
        least = max(_STEP_SIGMAS * error, _STEP_SIZES * stepped._usual_m_s)
        is_sure = abs(size) > least and self._may_step(~stepped.bad)[at]
        return stepped if is_sure and stepped._stars_across(at) >= _FEWEST_AGREEING else None

    def _may_step(self, sound: np.ndarray) -> np.ndarray:
        """Which nights have enough sound ones on each side, up to the next step or break."""
        stretch, earlier = np.cumsum(self._jumps > 0), np.cumsum(sound) - sound
        before = earlier - earlier[np.searchsorted(stretch, stretch)]
        after = np.bincount(stretch, sound)[stretch] - before
        return np.asarray(np.minimum(before, after) >= _NIGHTS_OF_A_STEP)

    def _stars_across(self, at: int) -> int:
        return len(np.intersect1d(self.star[self.place < at], self.star[self.place >= at]))

    def step_at(self, at: int) -> tuple[float, float]:
        """The size and the error (m/s) of the step before the night in this place."""
        # A few nights cannot show how little an instrument moves, so it borrows some size.
        borrowed = _EXPECTED_M_S * math.sqrt(_BORROWED_NIGHTS / (len(self.days) + _BORROWED_NIGHTS))
        sizes = replace(self.sizes, lasting=math.hypot(self.sizes.lasting, borrowed))
        found = self._further_steps(sizes, self.bad, held=at)
        return float(self.steps[at] + found.step[at]), math.sqrt(found.step_variance[at])

    def _further_steps(self, sizes: Sizes, bad: np.ndarray, held: int | None = None) -> Smoothed:
        """A posterior for judging steps: the first level is free, and the one in the place `held`
        is not."""
        jumps = self._jumps.copy()
        jumps[0] = _FREE_LEVEL
        if held is not None:
            jumps[held] = 0
        variance = np.where(bad, self.bad_m_s**2, sizes.nightly**2)
        return posterior(self.days, sizes, variance, jumps, *self._totals)

"""How far each velocity lies from what its star's other nights predict."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import SIGMA_PER_DEVIATION, Floats, Indices
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.observations import Observations
from kobesim_sched.inference.learnt.spots import SpotGrid
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.priors import Activity
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.search import Searcher
from kobesim_sched.signals.zero_points.epochs import NightlyMeans, medians, numbered

# Residuals follow Student's t with so many degrees of freedom, so that a wild one weighs little.
FREEDOM = 6.0
# A star's jitter leans on that of the survey's median star as if that had lent it so many nights.
_BORROWED_NIGHTS = 3.0
_UNKNOWN_VARIANCE = 1e12  # (m/s)^2, of a residual that says nothing
# Orbits and spots are fitted to stars with this many nights. With more, memory would run short.
FEWEST_NIGHTS, MOST_NIGHTS = 15, 2000
_SHORTEST_D = 1.5  # shorter signals hardly add to a star's scatter, and are slow to find
_GROSS_SIGMAS, _WILD_SIGMAS = 6.0, 3.7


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
    return np.asarray((nights * own + _BORROWED_NIGHTS * usual) / (nights + _BORROWED_NIGHTS))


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

"""The prior on an instrument's zero points: how its sizes are learnt, and its posterior.

A zero point is the sum of a part that is new each night, one that lasts about ten days, one that
wanders over months, and a level that changes only at a step.
"""

import math
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.kernels import compiled

# CARMENES's zero points are correlated by 0.56 at one day and by 0.25 at ten, and have a season.
LASTING_D, SLOW_D = 10.0, 100.0
# The days between two nights from which each part's size is learnt, the slowest first.
_SLOW_LAGS, _LASTING_LAGS, _SAME_NIGHT = slice(12, 60), slice(1, 12), slice(0, 1)
_GROUPS = 16  # stars are pooled into so many, which keeps the number of pairs small
_LEAST_NIGHTLY_M_S = 0.1


@dataclass(frozen=True)
class Sizes:
    """The standard deviations (m/s) of the three parts of an ordinary night's zero point."""

    nightly: float
    lasting: float
    slow: float


def learn_sizes(day: Indices, star: Indices, residuals: Floats, weights: Floats) -> Sizes:
    """The sizes, from how well different stars agree when they are so many days apart.

    A star is never compared with itself, since its own planets and spots last too. `day` and `star`
    count from zero.
    """
    weight, total = np.zeros((2, _GROUPS, day.max() + _SLOW_LAGS.stop + 1))
    np.add.at(weight, (star % _GROUPS, day), weights)
    np.add.at(total, (star % _GROUPS, day), weights * residuals)
    lags = np.arange(_SLOW_LAGS.stop)
    pairs, products = (
        np.array([each[:, lag:] @ each[:, : -lag or None].T for lag in lags])
        for each in (weight, total)
    )

    def variance_of(correlation: Floats, band: slice, explained: Floats) -> float:
        left = products[band] - explained[band, None, None] * pairs[band]
        shape = correlation[band]
        return _shared_variance(
            np.tensordot(shape, left, 1), np.tensordot(shape**2, pairs[band], 1)
        )

    slowly, quickly, nothing = (
        np.exp(-lags / SLOW_D),
        np.exp(-lags / LASTING_D),
        np.zeros(len(lags)),
    )
    # What lasts for months must show within days too.
    slow = min(variance_of(slowly, band, nothing) for band in (_SLOW_LAGS, _LASTING_LAGS))
    lasting = variance_of(quickly, _LASTING_LAGS, slow * slowly)
    nightly = variance_of(quickly, _SAME_NIGHT, slow * slowly + lasting * quickly)
    return Sizes(max(math.sqrt(nightly), _LEAST_NIGHTLY_M_S), math.sqrt(lasting), math.sqrt(slow))


def _shared_variance(agreement: Floats, information: Floats) -> float:
    """The variance that the pairs of stars share, less what their agreeing by chance could give.

    This is the shrinkage of James and Stein, which grows smoothly with the evidence. No pair counts
    for more than the next best, since two stars may merely have like planets.
    """
    pairs = np.triu_indices(_GROUPS, 1)
    each = (agreement + agreement.T)[pairs]
    each = np.minimum(each, np.sort(each)[-2])
    if each.sum() <= 0:
        return 0.0
    sure_share = max(1 - (each**2).sum() / each.sum() ** 2, 0)
    return float(sure_share * each.sum() / (information + information.T)[pairs].sum())


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Each array has one value for each night, in m/s or its square."""

    mean: Floats
    variance: Floats
    nightly_square: Floats  # the expected square of the part that is new that night
    step: Floats  # the likeliest size of a further step just before that night
    step_variance: Floats


def posterior(
    days: Floats, sizes: Sizes, nightly: Floats, jumps: Floats, weight: Floats, total: Floats
) -> Smoothed:
    """The zero points, from each night's summed weights and summed weighted residuals.

    `nightly` is the prior variance of each night's own part, and `jumps` that of the change of
    level just before it.
    """
    unseen = 1 / (1 + nightly * weight)  # the share of the nightly part that stays unknown
    found = np.empty((4, len(days)))
    scratch = np.empty((len(days), 8))
    _smooth(
        days,
        sizes.lasting**2,
        sizes.slow**2,
        jumps,
        weight * unseen,
        total * unseen,
        scratch,
        found,
    )
    lasting, lasting_var, pull, precision = found
    mean = unseen * (lasting + nightly * total)
    square = (mean - lasting) ** 2 + unseen * nightly + (1 - unseen) ** 2 * lasting_var
    step_variance = 1 / np.maximum(precision, 1e-12)
    variance = unseen * (unseen * np.maximum(lasting_var, 0) + nightly)
    return Smoothed(mean, variance, square, pull * step_variance, step_variance)


@compiled(exact=True)
def _smooth(
    days: Floats,
    lasting_var: float,
    slow_var: float,
    jumps: Floats,
    weight: Floats,
    total: Floats,
    scratch: Floats,
    found: Floats,
) -> None:
    """A Kalman filter and smoother (Durbin and Koopman 2012, chapter 4) on the lasting part, the
    slow part and the level. The rows of `found` get their sum, its variance, and the pull and the
    precision of a step in the level (de Jong and Penzer 1998)."""
    state, covariance, kept = np.zeros(3), np.zeros((3, 3)), np.ones(3)
    for night in range(len(days)):
        gap = days[night] - days[night - 1] if night else math.inf
        kept[0], kept[1] = math.exp(-gap / LASTING_D), math.exp(-gap / SLOW_D)
        for i in range(3):
            state[i] *= kept[i]
            for j in range(3):
                covariance[i, j] *= kept[i] * kept[j]
        covariance[0, 0] += lasting_var * (1 - kept[0] ** 2)
        covariance[1, 1] += slow_var * (1 - kept[1] ** 2)
        covariance[2, 2] += jumps[night]
        # With the sum of the parts, each part's covariance; then the decay since the last night.
        row = scratch[night]
        for i in range(3):
            row[i], row[3 + i] = covariance[i, 0] + covariance[i, 1] + covariance[i, 2], kept[i]
        predicted, spread = state[0] + state[1] + state[2], row[0] + row[1] + row[2]
        precision = weight[night] / (1 + weight[night] * spread)
        surprise = (total[night] - weight[night] * predicted) / (1 + weight[night] * spread)
        row[6], row[7], found[0, night], found[1, night] = precision, surprise, predicted, spread
        for i in range(3):
            state[i] += row[i] * surprise
            for j in range(3):
                covariance[i, j] -= row[i] * row[j] * precision
    pull, curvature, along = np.zeros(3), np.zeros((3, 3)), np.zeros(3)
    for night in range(len(days) - 1, -1, -1):
        row = scratch[night]
        precision, surprise, explained, both = row[6], row[7], 0.0, 0.0
        for i in range(3):
            along[i] = (
                curvature[i, 0] * row[0] + curvature[i, 1] * row[1] + curvature[i, 2] * row[2]
            )
            explained += row[i] * pull[i]
            both += row[i] * along[i]
        for i in range(3):
            pull[i] += surprise - precision * explained
            for j in range(3):
                curvature[i, j] += precision * (1 - along[i] - along[j] + precision * both)
        found[2, night], found[3, night] = pull[2], curvature[2, 2]
        for i in range(3):
            found[0, night] += row[i] * pull[i]
            pull[i] *= row[3 + i]
            for j in range(3):
                found[1, night] -= row[i] * curvature[i, j] * row[j]
                curvature[i, j] *= row[3 + i] * row[3 + j]

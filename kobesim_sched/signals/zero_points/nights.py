"""One instrument's zero points, from the residuals of the stars on each of its nights."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.signals.zero_points.epochs import medians
from kobesim_sched.signals.zero_points.residuals import FREEDOM, robust_weights

# CARMENES's zero points are correlated by 0.56 at one day and by 0.25 at ten.
_MEMORY_D = 10.0
# The sizes in m/s that are tried for the changes from night to night.
_SIZES = np.geomspace(0.1, 25.6, 17)
_SIZE_STEPS = (1.4, 1.2, 1.1, 1.0)  # the factors by which the search for the prior's sizes narrows
_PRIOR_FREEDOM = 3.0  # of Student's t, the prior on the part that is new each night
# One night in two hundred is bad, by about this many m/s or five times the usual size.
_BAD_SHARE, _BAD_M_S, _BAD_SIZES = 0.005, 12.0, 5.0
_DISCORDANT_SHARE = 0.002  # of nights, those on which every star is off by its own amount
# Fewer stars than this cannot tell a bad night from wild points.
_FEWEST_AGREEING, _FEWEST_DISAGREEING = 3, 4
_FAR_SIGMAS = 3.0
_REWEIGHTINGS = 4


@dataclass(frozen=True)
class Sizes:
    """The standard deviations (m/s) of the two parts of an ordinary night's zero point."""

    nightly: float
    lasting: float

    @property
    def whole(self) -> float:
        return math.hypot(self.nightly, self.lasting)

    @property
    def bad(self) -> float:
        return max(_BAD_M_S, _BAD_SIZES * self.whole)


@dataclass(frozen=True, eq=False)
class _Posterior:
    mean: Floats  # of each night's zero point
    variance: Floats
    nightly_square: Floats  # the expected square of the part that is new that night
    ln_evidence: float


@dataclass(frozen=True, eq=False)
class Nights:
    """The residuals (m/s) of one instrument's stars, with the place of each one's night."""

    days: Floats  # of the nights, in order
    place: Indices
    residuals: Floats
    variance: Floats
    expected: Sizes  # from the last round, to judge which nights are bad

    def _sum(self, values: Floats | np.ndarray) -> Floats:
        return np.asarray(np.bincount(self.place, values, len(self.days)), dtype=float)

    def _ln_likelihood(self, left: Floats, variance: Floats) -> Floats:
        terms = (FREEDOM + 1) * np.log1p(left**2 / (FREEDOM * variance)) + np.log(variance)
        return -0.5 * self._sum(terms)

    def _centred(self, width: float, centre: Floats) -> tuple[Floats, Floats]:
        """From a start, each night's likeliest zero point under a prior of this width; and the
        night's ln evidence."""
        for _ in range(_REWEIGHTINGS):
            weights = robust_weights(self.residuals - centre[self.place], self.variance)
            precision = self._sum(weights) + width**-2
            centre = self._sum(weights * self.residuals) / precision
        ln_fit = self._ln_likelihood(self.residuals - centre[self.place], self.variance)
        return centre, ln_fit - 0.5 * ((centre / width) ** 2 + np.log(precision * width**2))

    @lazy
    def _judged(self) -> tuple[Floats, np.ndarray, np.ndarray]:
        """Each night's centre, and which nights are bad and which discordant."""
        sizes, middle = self.expected, medians(self.place, self.residuals)
        usual, ln_usual = self._centred(sizes.whole, np.clip(middle, -sizes.whole, sizes.whole))
        far, ln_bad = self._centred(sizes.bad, middle)
        ln_bad += math.log(_BAD_SHARE)
        ln_scattered = self._ln_likelihood(self.residuals, self.variance + sizes.bad**2)
        ln_scattered += math.log(_DISCORDANT_SHARE)
        agrees = (self.residuals - far[self.place]) ** 2 < _FAR_SIGMAS**2 * self.variance
        # A star that scatters by more than the night is off would agree with anything.
        telling = self.variance < sizes.bad**2
        agreeing, disagreeing = self._sum(agrees & telling), self._sum(~agrees & telling)
        discordant = ln_scattered > np.maximum(ln_usual, ln_bad)
        discordant &= disagreeing >= np.maximum(agreeing / 2, _FEWEST_DISAGREEING)
        bad = (ln_bad > ln_usual) & (agreeing >= _FEWEST_AGREEING) & ~discordant
        return np.where(bad, far, usual), bad, discordant

    @property
    def bad(self) -> np.ndarray:
        return self._judged[1]

    @property
    def discordant(self) -> np.ndarray:
        return self._judged[2]

    @lazy
    def _weights(self) -> Floats:
        weights = robust_weights(self.residuals - self._judged[0][self.place], self.variance)
        return np.asarray(weights * ~self.discordant[self.place])

    @lazy
    def _totals(self) -> tuple[Floats, Floats]:
        """Each night's summed weights, and its summed weighted residuals."""
        return self._sum(self._weights), self._sum(self._weights * self.residuals)

    @lazy
    def sizes(self) -> Sizes:
        """The likeliest sizes, each sought on a coarse grid and then on finer ones."""
        best, factors = Sizes(2.0, 2.0), 2.0 ** np.arange(-4, 5)
        for step in _SIZE_STEPS:
            tried = [
                Sizes(best.nightly * a, best.lasting * b) for a, b in product(factors, factors)
            ]
            best = max(tried, key=lambda each: self._solve(each, 1.0, *self._totals).ln_evidence)
            factors = step ** np.arange(-1.0, 2)
        return best

    @lazy
    def _widening(self) -> Floats:
        """The factor on each night's prior variance that makes the prior Student's t, so that a
        night which jumps is not held back by its neighbours."""
        widening = np.ones(len(self.days))
        for _ in range(_REWEIGHTINGS):
            found = self._solve(self.sizes, widening, *self._totals)
            jump = found.nightly_square / self.sizes.nightly**2
            widening = np.maximum((_PRIOR_FREEDOM + jump) / (_PRIOR_FREEDOM + 1), 1)
        return np.where(self.bad, 1, widening)

    def night_to_night(self) -> tuple[float, float]:
        """The size (m/s) of the changes from one ordinary night to the next, and the gain in ln L
        over there being none. A single step or a slow drift adds nothing to it."""
        weight, total = (each[~self.bad & (self._totals[0] > 0)] for each in self._totals)
        changes, variance = np.diff(total / weight), 1 / weight[1:] + 1 / weight[:-1]
        variance = variance + 2 * np.append(0, _SIZES)[:, None] ** 2
        terms = (FREEDOM + 1) * np.log1p(changes**2 / (FREEDOM * variance)) + np.log(variance)
        ln_likelihood = -0.5 * terms.sum(axis=1)
        best = int(ln_likelihood[1:].argmax())
        return float(_SIZES[best]), float(ln_likelihood[1 + best] - ln_likelihood[0])

    def offsets(self, left_out: Indices | None = None) -> tuple[Floats, Floats]:
        """Every night's zero point and its variance, from all residuals but those `left_out`."""
        weight, total = (each.copy() for each in self._totals)
        if left_out is not None:
            weight[self.place[left_out]] -= self._weights[left_out]
            total[self.place[left_out]] -= (self._weights * self.residuals)[left_out]
        found = self._solve(self.sizes, self._widening, np.maximum(weight, 0), total)
        return found.mean, found.variance

    @lazy
    def _memory(self) -> tuple[Floats, Floats]:
        """The two diagonals of the inverse correlation of the lasting part (an AR(1) process)."""
        kept = np.exp(-np.diff(self.days) / _MEMORY_D)
        extra = kept**2 / (1 - kept**2)
        # LAPACK wants two nights or more, so one that has no data and no neighbour is added.
        diagonal = 1 + np.append(extra, [0, 0]) + np.concatenate([[0], extra, [0]])
        return diagonal, np.append(-kept / (1 - kept**2), 0)

    def _solve(
        self, sizes: Sizes, widening: Floats | float, weight: Floats, total: Floats
    ) -> _Posterior:
        """The zero points under a prior of these sizes, from each night's weight and total."""
        from scipy.linalg.lapack import dpttrf, dpttrs

        nightly = np.where(self.bad, sizes.bad, sizes.nightly) ** 2 * widening
        unseen = 1 / (1 + nightly * weight)  # the share of the nightly part that stays unknown
        diagonal, beside = (each / sizes.lasting**2 for each in self._memory)
        diagonal, pull = diagonal + np.append(weight * unseen, 0), np.append(total * unseen, 0)
        forwards, factor, _ = dpttrf(diagonal, beside)
        backwards = dpttrf(diagonal[::-1], beside[::-1])[0][::-1]
        lasting = dpttrs(forwards, factor, pull)[0]
        ln_evidence = 0.5 * (lasting @ pull + total**2 @ (nightly * unseen) + np.log(unseen).sum())
        ln_evidence -= 0.5 * np.log(forwards * sizes.lasting**2).sum()
        lasting_var = 1 / (forwards + backwards - diagonal)[:-1]
        mean = unseen * (lasting[:-1] + nightly * total)
        square = (mean - lasting[:-1]) ** 2 + unseen * nightly + (1 - unseen) ** 2 * lasting_var
        variance = unseen * (unseen * lasting_var + nightly)
        return _Posterior(mean, variance, square, float(ln_evidence))

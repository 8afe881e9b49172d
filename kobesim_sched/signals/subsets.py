"""Whether a signal has the same K and phase in each season and on each instrument.

This is evidence for a person. No verdict depends on it.
"""

import math
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import wrapped
from kobesim_sched.inference.learnt.elements import AMPLITUDE, LONGITUDE, linearised
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Projection
from kobesim_sched.inference.series import Series
from kobesim_sched.records import FULL_JD_RANGE
from kobesim_sched.results import Result
from kobesim_sched.signals.doubts import YEAR_D

_FEWEST_EPOCHS = 5  # for a K and a phase of their own
_FALSE_ALARM = 0.04  # of all a signal's tests together
_ANY_PHASE = 12**-0.5  # the error, in cycles, of a phase that is not known at all
_J2000 = 2_451_545.0
_Groups = dict[str, np.ndarray]  # which epochs each has, by its label


class Subset(Result):
    """A signal in one season or on one instrument, at the period and shape of the fit to all.

    The four measured values are None if it has under five epochs.

    Attributes:
        label: The season, such as "season 2014", or the instrument.
        n: The number of epochs.
        k: The semi-amplitude in m/s. Noise alone gives about one error.
        k_err: Its error in m/s.
        phase_shift: By how many cycles the signal comes later than in the fit to all.
        phase_shift_err: Its error in cycles.
    """

    label: str
    n: int
    k: float | None
    k_err: float | None
    phase_shift: float | None
    phase_shift_err: float | None


@dataclass(frozen=True)
class Agreement:
    subsets: list[Subset]  # the seasons, and then the instruments
    consistent: bool | None
    statement: str


def agreement_of(fit: Hypothesis, place: int, under: Projection | None = None) -> Agreement:
    """Of the orbit at `place`, under the fit's likeliest noise unless another is given."""
    split = _Split(fit, place, under or fit.best)
    series = fit.star.series
    instruments = {name: series.instrument == n for n, name in enumerate(series.instruments)}
    subsets, chances, telling = [], {}, []
    for kind, groups in (("seasons", seasons_of(series)), ("instruments", instruments)):
        subsets += (own := split.subsets(groups))
        measured = [groups[each.label] for each in own if each.k_err is not None]
        if len(measured) > 1:
            chances[f"K differs between {kind}"] = split.chance_of_as_much(measured, 0)
            chances[f"phase differs between {kind}"] = split.chance_of_as_much(measured, 1)
        # A part tells something only if it could notice that the signal is missing.
        if sum(2 * (each.k_err or math.inf) < abs(split.k) for each in own) > 1:
            telling.append(kind)
    worst = min(chances, key=chances.__getitem__, default=None)
    if worst and (chance := chances[worst] * len(chances)) < _FALSE_ALARM:
        odds = f"{100 * chance:.1f}%" if chance > 0.001 else "under 0.1%"
        text = f"Its {worst}. A steady signal would differ as much {odds} of the time."
        return Agreement(subsets, False, text)
    if telling:
        return Agreement(subsets, True, f"Its K and phase agree between {' and '.join(telling)}.")
    return Agreement(
        subsets, None, "No two seasons or instruments measure it well enough to compare."
    )


def seasons_of(series: Series) -> _Groups:
    """Years are cut where the star is observed least. A sparse season joins the next."""
    in_year = np.sort(series.bjd % YEAR_D)
    gaps = np.diff(in_year, append=in_year[0] + YEAR_D)
    cut = in_year[gaps.argmax()] + gaps.max() / 2
    year = np.floor((series.bjd - cut) / YEAR_D).astype(int)
    is_dated = FULL_JD_RANGE[0] < series.bjd[0] < FULL_JD_RANGE[1]
    # A season is named for the year of its middle.
    year += math.floor(2000.5 + (cut - _J2000) / YEAR_D) if is_dated else 1 - year[0]
    spans: list[list[int]] = []
    for each in np.unique(year).tolist():
        if spans and min(np.isin(year, spans[-1]).sum(), (year >= each).sum()) < _FEWEST_EPOCHS:
            spans[-1].append(each)
        else:
            spans.append([each])
    return {
        f"seasons {own[0]} to {own[-1]}" if own[1:] else f"season {own[0]}": np.isin(year, own)
        for own in spans
    }


class _Split:
    """One orbit of a fit, with its K and phase set free in groups of epochs."""

    def __init__(self, fit: Hypothesis, place: int, under: Projection) -> None:
        self.fit, self.under, unit = fit, under, fit.orbits[place : place + 1].copy()
        self.k, unit[0, AMPLITUDE] = float(unit[0, AMPLITUDE]), 1
        slopes = linearised(fit.star.series.time, unit)[1]
        # The curve for K = 1, and the same a quarter of a cycle later.
        self.waves = np.array([slopes[AMPLITUDE], -slopes[LONGITUDE] / (2 * np.pi)])
        self.others = np.delete(np.arange(len(fit.columns)), fit.terms_of(place))

    def _fitted(self, masks: list[np.ndarray]) -> tuple[Floats, Floats]:
        """Each group's two coefficients of `waves` (groups, 2), and their covariances."""
        fit, noise, count = self.fit, self.under.noise, 2 * len(masks)
        columns = noise.whiten(
            np.vstack([*(self.waves * m for m in masks), fit.columns[self.others]])
        )
        gram = columns @ columns.T
        gram[count:, count:] += fit.prior.precision[np.ix_(self.others, self.others)]
        # A group that covers little of the orbit could otherwise take any value.
        gram[:count, :count] += np.eye(count) / (100 * (self.k**2 + fit.typical_variance))
        size = np.sqrt(np.outer(gram.diagonal(), gram.diagonal()))
        covariance = np.linalg.inv(gram / size + 1e-12 * np.eye(len(gram))) / size
        values = covariance @ columns @ noise.whiten(fit.residuals + self.k * self.waves[0])
        blocks = [covariance[n : n + 2, n : n + 2] for n in range(0, count, 2)]
        return values[:count].reshape(-1, 2), np.array(blocks)

    def subsets(self, groups: _Groups) -> list[Subset]:
        (overall,), _ = self._fitted([np.ones(len(self.waves[0]), dtype=bool)])
        found = []
        for (label, mask), values, covariance in zip(
            groups.items(), *self._fitted(list(groups.values())), strict=True
        ):
            k, angle = math.hypot(*values), math.atan2(values[1], values[0])
            along = np.array([math.cos(angle), math.sin(angle)])
            across = along[::-1] * [-1, 1]
            turns = np.array((angle - math.atan2(overall[1], overall[0])) / math.tau)
            spread = math.sqrt(across @ covariance @ across) / (math.tau * k + 1e-300)
            measured = {
                "k": k,
                "k_err": math.sqrt(along @ covariance @ along),
                "phase_shift": float(wrapped(turns)),
                "phase_shift_err": min(spread, _ANY_PHASE),
            }
            count = int(mask.sum())
            shown = measured if count >= _FEWEST_EPOCHS else dict.fromkeys(measured)
            found.append(Subset(label=label, n=count, **shown))
        return found

    def chance_of_as_much(self, masks: list[np.ndarray], wave: int) -> float:
        """The F-test of giving each group its own share of one of `waves`."""
        from scipy.special import fdtrc

        left, right, data = self.under.products(self.waves[wave] * np.array(masks[1:]))
        gram, more = left @ right.T, len(data)
        fall = float(data @ np.linalg.solve(gram + 1e-9 * np.trace(gram) * np.eye(more), data))
        if (freedom := self.fit.freedom - more) < 1:
            return 1.0
        least = self.fit.star.least_scale(self.under.noise)
        return float(
            fdtrc(more, freedom, fall / more / max((self.under.chi2 - fall) / freedom, least))
        )

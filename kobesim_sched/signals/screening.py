"""Which velocities are fitted: exposures are averaged into epochs, and wild points and those in
transit are set aside, without losing the periastron of an eccentric orbit."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.learnt.elements import AMPLITUDE
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Projection
from kobesim_sched.inference.learnt.predictor import predict_epochs
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.assessment import InTransit
from kobesim_sched.signals.search import Found, Searcher
from kobesim_sched.transits import (
    LOST_PHASE,
    Transit,
    days_from_transit,
    duration_d,
    timing_error_d,
)

# An exposure stands alone if it is this many sigmas from the others of its visit. A star's own
# oscillations and granulation move it by a few m/s within hours, hence the floor on the error.
_APART_SIGMAS, _LEAST_ERROR_M_S = 4.0, 2.5
# Averaging over this share of an orbit shrinks its K by about this share at most.
_SHARE_OF_AN_ORBIT, _SHRINKING_ALLOWED = 0.05, 0.01

SUSPECT_SIGMAS = 3.7
# A point this far off can steer the search itself, which is therefore made again without it.
_GROSS_SIGMAS = 5.0
_MOST_ASIDE = 0.15  # of the epochs; past that they are the star's noise and not exceptions
_WILD_RATE, _WILD_SCALE_M_S = 0.02, 15.0
_MOST_PASSES, _MOST_RESTARTS = 4, 6


def bin_hours_for(bin_hours: float, periods_d: Iterable[float]) -> float:
    """The longest time, up to `bin_hours`, over which no orbit of these periods is blurred."""
    return min([bin_hours, *(24 * _SHARE_OF_AN_ORBIT * period for period in periods_d)])


def is_blurred(exposures: Series, bin_hours: float, period_d: float) -> bool:
    """Whether averaging these exposures over this time shrinks the K of such an orbit."""
    group, angle = exposures.groups(bin_hours), 2 * np.pi * exposures.time / period_d
    summed = np.hypot(np.bincount(group, np.cos(angle)), np.bincount(group, np.sin(angle)))
    return bool(np.mean(summed / np.bincount(group)) < 1 - _SHRINKING_ALLOWED)


def epochs_of(exposures: Series, bin_hours: float) -> tuple[Series, Indices]:
    """The epochs, and the epoch that each exposure belongs to."""
    group = exposures.groups(bin_hours)
    counts = np.bincount(group)
    if len(counts) == len(exposures):
        return exposures, np.arange(len(exposures))
    means = np.bincount(group, exposures.rv) / counts
    errors = np.sqrt(2) * np.hypot(exposures.rv_err, _LEAST_ERROR_M_S)
    doubtful = np.abs(exposures.rv - means[group]) > 0.5 * _APART_SIGMAS * errors
    for number in np.unique(group[doubtful]).tolist():
        own = np.flatnonzero(group == number)
        while len(own) > 1:
            worst = int(np.argmax(np.abs(exposures.rv[own] - np.median(exposures.rv[own]))))
            alone, own = own[worst], np.delete(own, worst)
            miss = abs(exposures.rv[alone] - np.median(exposures.rv[own]))
            if miss < _APART_SIGMAS * errors[alone]:
                break
            group[alone] = group.max() + 1
    return exposures.averaged(group)


def screened_search(bare: Hypothesis, searcher: Searcher, trusted: np.ndarray) -> Found:
    """Search a fit of every epoch that has no orbit yet, and set the wild epochs aside, unless the
    user has `trusted` them.

    Until its orbit is fitted, a periastron looks like a few wild points. So where gross ones
    were set aside, a search that keeps them is tried too, and the evidence decides.
    """
    first, sound = _screen(bare, searcher, trusted, trusted)
    assert first is not None
    gross = np.flatnonzero(~first.kept)[np.abs(first.sigmas) > _GROSS_SIGMAS]
    fit = first.hypothesis
    at_an_end = bool(np.isin(gross, [0, len(first.kept) - 1]).any())
    if len(gross) < (1 if at_an_end or fit.trend or _could_be_spiky(fit) else 2):
        return first
    spared = trusted.copy()
    spared[gross] = True
    # Without the points on which the first search started again, the second would only repeat it.
    restarted = gross[~sound[gross]]
    second = _screen(bare, searcher, trusted, spared, restarted if len(restarted) else gross)[0]
    better = second is not None and second.kept[gross].any() and _ln_z(second) > _ln_z(first)
    return second if second is not None and better else first


def _ln_z(found: Found) -> float:
    """The evidence of all the epochs, if a small share of all epochs are wild."""
    scale = _WILD_SCALE_M_S + 3 * math.sqrt(found.hypothesis.typical_variance)
    density = _WILD_RATE * scale / (math.pi * (scale**2 + found.miss**2))
    return found.hypothesis.ln_z + float(np.log(density).sum())


def _screen(
    bare: Hypothesis,
    searcher: Searcher,
    trusted: np.ndarray,
    spared: np.ndarray,
    hopeless: np.ndarray | None = None,
) -> tuple[Found | None, np.ndarray]:
    """The search, and the points that it last started from. `spared` points are judged only by a
    finished search. There is none once all the points of `hopeless` have proved gross after all.

    Each time that a gross point is found, everything starts again without it. The result is
    then the same as if the point had never been measured.
    """
    sound, restarts = np.ones(len(spared), dtype=bool), 0
    while True:
        outcome = _attempt(
            bare, searcher, trusted, sound, spared, may_restart=restarts < _MOST_RESTARTS
        )
        if isinstance(outcome, Found):
            return outcome, sound
        sound[outcome], restarts = False, restarts + 1
        if hopeless is not None and not sound[hopeless].any():
            return None, sound


def _attempt(
    bare: Hypothesis,
    searcher: Searcher,
    trusted: np.ndarray,
    sound: np.ndarray,
    spared: np.ndarray,
    *,
    may_restart: bool,
) -> Found | np.ndarray:
    """A search of the `sound` points, or else the gross ones that it met among them."""
    kept, spared, returned = sound.copy(), spared.copy(), trusted.copy()
    most = max(int(_MOST_ASIDE * sound.sum()), 1)
    gross: list[np.ndarray] = []

    def wild(fit: Hypothesis, under: Projection, safe: np.ndarray, limit: float) -> np.ndarray:
        room = most - int((sound & ~kept).sum())
        return np.flatnonzero(kept)[_wild(fit, under, ~safe[kept], room, limit)]

    def meets_gross(fit: Hypothesis, under: Projection, safe: np.ndarray) -> bool:
        gross[:] = [wild(fit, under, safe, _GROSS_SIGMAS)]
        return may_restart and len(gross[0]) > 0

    def interrupt(fit: Hypothesis) -> bool:
        return bool(len(fit.orbits) or fit.trend) and meets_gross(fit, fit.best, spared)

    start = searcher.started(replace(bare, star=bare.star.keeping(kept)))
    if len(first_look := wild(start, start.white, spared, SUSPECT_SIGMAS)):
        if meets_gross(start, start.white, spared):
            return gross[0]
        kept[first_look] = False
        start = searcher.started(replace(bare, star=bare.star.keeping(kept)))
    passes = 0
    while (found := searcher.search(start, interrupt)) is not None:
        fit, aside, passes = found.hypothesis, np.flatnonzero(~kept), passes + 1
        miss, sigmas = misses(fit, bare.star.series, aside)
        back = aside[np.abs(sigmas) < SUSPECT_SIGMAS]
        further = wild(fit, fit.best, returned, SUSPECT_SIGMAS)
        if len(further) and meets_gross(fit, fit.best, returned):
            break
        further = further if passes < _MOST_PASSES else further[:0]
        if not (len(back) or len(further)):
            return replace(found, kept=kept, miss=miss, sigmas=sigmas)
        # A point that the others predict comes back for good, so this loop ends.
        kept[back], returned[back], spared[back], kept[further] = True, True, True, False
        moved = fit.moved_to(bare.star.keeping(kept))
        start = searcher.refitted(moved, moved.noise_of(fit.member))
    return gross[0]


def misses(fit: Hypothesis, series: Series, epochs: np.ndarray) -> tuple[Floats, Floats]:
    """How far these epochs of `series` lie from a fit without them, in m/s and in sigmas."""
    if not len(epochs):
        return np.empty(0), np.empty(0)
    own = fit.star.series
    owner = np.array(
        [own.instruments.index(series.instruments[i]) for i in series.instrument[epochs]]
    )
    mean, variance = predict_epochs(fit, series.bjd[epochs], series.rv_err[epochs], owner)
    miss = series.rv[epochs] - mean
    return miss, as_normal(miss / np.sqrt(variance), fit.freedom)


def _wild(
    fit: Hypothesis, under: Projection, judged: np.ndarray, room: int, limit: float
) -> list[int]:
    """Up to `room` of the `judged` epochs that lie over `limit` sigmas from what the rest predict.

    Wild points inflate the scatter and so hide each other. The worst few are therefore taken
    out in turn, and the last of them that is wild without the rest decides (Rosner 1983).
    """
    series, room = fit.star.series, min(room, fit.freedom - 4)
    # An instrument's last two points cannot say which of them is wrong.
    counts = np.bincount(series.instrument)
    basis, weighted, chi2 = under.weighted_basis, under.weighted_residuals, under.chi2
    diagonal = under.noise.inverse_diagonal - (basis**2).sum(axis=0)
    least = fit.star.least_scale(under.noise)
    count = 0
    taken: list[int] = []
    while len(taken) < room:
        judged &= (counts[series.instrument] > 2) & (diagonal * under.noise.white > 1e-4)
        falls = np.where(judged, weighted**2 / np.maximum(diagonal, 1e-300), 0)
        worst = int(falls.argmax())
        freedom, chi2 = fit.freedom - len(taken) - 1, chi2 - falls[worst]
        sigmas = as_normal(math.sqrt(falls[worst] / max(chi2 / freedom, least)), freedom)
        if sigmas < limit - 1.5:
            break
        taken.append(worst)
        count = len(taken) if sigmas > limit else count
        unit = np.zeros(len(series))
        unit[worst] = 1
        column = under.noise.weigh(under.noise.whiten(unit)) - basis[:, worst] @ basis
        column /= math.sqrt(diagonal[worst])
        weighted = weighted - column * weighted[worst] / column[worst]
        basis, diagonal = np.vstack([basis, column]), diagonal - column**2
        counts[series.instrument[worst]] -= 1
        judged[worst] = False
    return taken[:count]


def _could_be_spiky(fit: Hypothesis) -> bool:
    """Whether an orbit is strong enough that a gross point could be its periastron."""
    return bool((fit.orbits[:, AMPLITUDE] > 1.5 * math.sqrt(fit.typical_variance)).any())


def as_normal(t: Floats | float, freedom: int) -> Floats:
    """The normal deviate that is as unlikely as Student's t (Wallace 1959)."""
    size = np.sqrt(freedom * np.log1p(np.square(t) / freedom))
    return np.sign(t) * size * (8 * freedom + 1) / (8 * freedom + 3)


def taken_in_transit(
    exposures: Series, transits: tuple[Transit, ...], accepted: np.ndarray
) -> tuple[np.ndarray, tuple[InTransit, ...]]:
    """Which exposures are left out, and the same with the reasons. A transit is widened by the
    error of its time, to at most twice its length. Those that the user has `accepted` stay, and so
    do those of a date for which the ephemeris does not give the phase."""
    left_out, reasons = np.zeros(len(exposures), dtype=bool), []
    for transit in transits:
        half_d, error_d = duration_d(transit) / 2, timing_error_d(transit, exposures.bjd)
        own = days_from_transit(transit, exposures.bjd) < half_d + np.minimum(error_d, half_d)
        own &= (error_d <= LOST_PHASE * transit.period_d) & ~accepted & ~left_out
        why = (
            f"It was taken in a transit of the {transit.period_d:.6g} d planet, so it is left out."
        )
        for bjd, owner in zip(exposures.bjd[own].tolist(), exposures.instrument[own], strict=True):
            reasons.append(InTransit(bjd, (bjd,), exposures.instruments[owner], why))
        left_out |= own
    return left_out, tuple(reasons)

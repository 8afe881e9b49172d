"""Spots and activity cycles that could pass for a planet, tried at a signal's own period.

The grid of noise has spots that last a few rotations. Spots that last for years make a peak too
sharp for any grid, and so does an activity cycle that an indicator traces only roughly. Each is a
random curve of a few terms. It is put in the orbit's place under the same noise, and integrated
out. The verdicts and the limits both take their mimics from here.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.inference.arrays import Floats, log_sum_exp
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.elements import FREQUENCY
from kobesim_sched.inference.learnt.hypothesis import Anchors, Hypothesis
from kobesim_sched.inference.learnt.noise import Noise, Projection
from kobesim_sched.inference.learnt.peaks import sinusoids
from kobesim_sched.inference.learnt.spots import Spots, usual_spots_m_s
from kobesim_sched.inference.model import Regressor
from kobesim_sched.signals.activity import Rotation, StarActivity
from kobesim_sched.signals.doubts import SIDEREAL_FREQUENCY, Kind, near, up_to

# The variance that spots put into a slow change, the rotation, its half and its third.
_HARMONICS = (0.5, 1.0, 0.35, 0.05)
_LIKE_AN_ORBIT = np.array([1.0, 0.01])  # the same for an orbit and its first harmonic
_HARMONIC_NAMES = ("", "", "half ", "a third of ")
_LIFETIMES_D, _FEWEST_ROTATIONS = (1000.0, 400.0, 150.0), 5
# The share of stars whose spots last so long. It falls steeply past this rotation period, to that
# of the quiet stars: no such spots showed on some 350 real ones.
_ACTIVE_SHARE, _ACTIVE_UNTIL_D, _QUIET_SHARE = 0.02, 14.0, 0.0005
# A star of over this many Suns spins down so soon that it is this much less often active.
_LIGHT_SUN, _HEAVIER_STARS = 0.5, 0.4
# Lasting spots are what makes a rotation easy to measure, so they are far likelier if its period is
# given, or an indicator keeps its phase.
_SHARE_IF_KNOWN = 0.3
# The spots of such a star may even be as steady as an orbit. They are then this close to the known
# period, in ln P, and never much over so many times their usual size.
_STEADY_SPREAD, _LOUDEST_STEADY = 0.015, 4.0
# The spots' ln amplitude spreads this much about what is usual, up to about so many times that.
_SIZE_SPREAD, _LOUDEST = 1.0, 7.0
_SIZES = np.geomspace(0.25, 16, 10)  # the amplitudes that are summed over, in units of K
_SLOWEST_ROTATION_D = 150.0
_BESIDE = 0.03  # an orbit this close to a harmonic of the spots may be a part of them
_FAR_WORSE = 3.0  # in ln Z; shorter lives will then be worse still
_MOST_LIVES, _MOST_LIVES_IF_STEADY = 20, 5  # in the baseline; past that they make no sharp peak
# The share of its variance that a regressor has at a period if it varies there, and if it is a
# regular cycle; which must also have come round so often.
_LIKE_A_WAVE, _LIKE_A_CYCLE, _FEWEST_CYCLES = 0.2, 0.7, 1.5
_NO_ORBIT = np.zeros((1, 2))

# ln Z, for each circular orbit that is added to the velocities as a cosine and a sine (m/s).
Evidence = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Mimic:
    kind: Kind
    reason: str  # a clause
    evidence: Evidence
    spots: Spots | None = None  # with a variance of 1, if they are not as steady as an orbit
    is_a_regressor: bool = False
    ln_prior: float = 0.0

    def ln_z(self, added: Floats) -> Floats:
        return self.evidence(added) + self.ln_prior

    @lazy
    def ln_z_as_observed(self) -> float:
        return float(self.ln_z(_NO_ORBIT)[0])


@dataclass(frozen=True, eq=False)
class Gap:
    """A fit that lacks an orbit at this frequency (1/d), under the noise of the fit that has it."""

    fit: Hypothesis
    noise: Noise
    frequency: float

    @lazy
    def _under(self) -> Projection:
        return self.fit.under(self.noise)

    @lazy
    def _waves(self) -> tuple[Floats, Floats, Floats]:
        return self._under.products(sinusoids(self.fit.star.series.time, np.r_[self.frequency]))

    @lazy
    def _gram(self) -> Floats:
        return np.asarray(self._waves[0] @ self._waves[1].T + 1e-9 * np.eye(2))

    @lazy
    def _there(self) -> Floats:
        """The sinusoid that the residuals hold already."""
        return np.asarray(np.linalg.solve(self._gram, self._waves[2]), dtype=float)

    def _rise(self, added: Floats) -> Floats:
        """How much each added orbit raises chi^2."""
        return np.asarray(((added @ self._gram + 2 * self._waves[2]) * added).sum(axis=1))

    def _ln_z(self, added: Floats, fall: Floats) -> Floats:
        return self.fit.ln_z_under(self._under, fall - self._rise(added)[:, None])

    def _modes(self, curves: Floats, first: Floats | None = None) -> tuple[Floats, Floats]:
        """For these curves, turned to be independent: their weights; and their products with the
        cosine, the sine, the residuals and perhaps the whitened curve `first`."""
        left, right, data = self._under.products(curves)
        weights, turn = np.linalg.eigh(left @ right.T)
        others = [*(self._waves[1] @ left.T), data, *([] if first is None else [left @ first])]
        return np.maximum(weights, 0), np.array(others) @ turn

    @property
    def ln_z_of_sinusoid(self) -> float:
        """With a sinusoid that has flat priors. That takes any added orbit out again."""
        ln_z = self.fit.ln_z_under(self._under, self._there @ self._waves[2], more_terms=2)
        return float(ln_z - 0.5 * np.linalg.slogdet(self._gram)[1])

    def with_spots(self, order: int, life_d: float) -> Evidence:
        """With spots whose harmonic of this `order` is at the frequency, for a prior of 1 in each
        unit of ln period. If they last for ever, they have the shape of a nearly circular orbit."""
        series, rotation_d = self.fit.star.series, order / self.frequency
        usual, is_steady = usual_spots_m_s(rotation_d), life_d == math.inf
        orders, shares = np.arange(len(_HARMONICS)), np.divide(_HARMONICS, _HARMONICS[order])
        usual_here = usual / math.sqrt(shares[1])
        if is_steady:
            orders, shares, usual_here = np.array([order, 2 * order]), _LIKE_AN_ORBIT, usual
        waves = sinusoids(series.time, orders / rotation_d) * np.repeat(shares, 2)[:, None] ** 0.5
        curves = waves[waves.any(axis=1), None] * _envelopes(series.time, life_d)
        weights, products = self._modes(curves.reshape(-1, len(series)))
        # Spots that change fix their period less well than an orbit does, which counts for them.
        blur = 1 / (2 * np.pi * life_d * math.sqrt(1 + series.baseline_d / (np.pi * life_d)))

        def ln_z(added: Floats) -> Floats:
            fitted = added + self._there
            k, sigmas = np.hypot(*fitted.T) + 1e-9, np.sqrt(((fitted @ self._gram) * fitted).sum(1))
            width = np.hypot(blur, 1 / (2 * np.pi * series.time.std() * np.maximum(sigmas, 1)))
            sizes = k[:, None] * _SIZES
            ln_prior = -0.5 * (np.log(sizes / usual_here) / _SIZE_SPREAD) ** 2
            ln_prior += np.log(width / self.frequency / _SIZE_SPREAD)[:, None]
            ln_prior += math.log(math.log(_SIZES[1] / _SIZES[0]))
            loudest = usual * (_LOUDEST_STEADY if is_steady else _LOUDEST)
            ln_prior -= np.minimum(k / loudest, 10)[:, None] ** 4
            pulls, variance = (added @ products[:2] + products[2])[:, None], sizes[..., None] ** 2
            fall = (pulls**2 * variance / (1 + variance * weights)).sum(axis=2)
            ln_volume = -0.5 * np.log1p(variance * weights).sum(axis=2)
            return log_sum_exp(ln_prior + ln_volume + self._ln_z(added, fall), axis=1)

        return ln_z

    def with_regressor(self, own: Regressor) -> Evidence:
        """With this regressor in the fit, and free to be off by its error."""
        series = self.fit.star.series
        left, right, data = self._under.products(own.at(series.bjd, np.array(""))[None])
        weight, along = float(left[0] @ right[0]) + 1e-9, self._waves[1] @ left[0]
        weights, products = self._modes(own.errors_at(series.bjd), right[0])

        def ln_z(added: Floats) -> Floats:
            pull, pulls = added @ along + data, added @ products[:2] + products[2]
            variance = (pull / weight)[:, None] ** 2
            taken = variance / (1 + variance * weights)
            kept = np.maximum(weight - (taken * products[3] ** 2).sum(axis=1), 1e-9)
            size = (pull - (taken * products[3] * pulls).sum(axis=1)) / kept
            fall = (taken * pulls**2).sum(axis=1) + kept * size**2
            ln_volume = np.log(2 * np.pi / (kept + 1 / (own.width**2 + size**2)))
            ln_volume -= np.log1p(variance * weights).sum(axis=1)
            ln_prior = np.array([own.ln_prior(each) for each in size.tolist()])
            return np.asarray(ln_prior + 0.5 * ln_volume + self._ln_z(added, fall[:, None])[:, 0])

        return ln_z


def _envelopes(time: Floats, life_d: float) -> Floats:
    """A few smooth curves whose products add up to exp(-lag^2 / 2 life^2)."""
    if life_d == math.inf:
        return np.ones((1, len(time)))
    centres = np.arange(time[0] - 2 * life_d, time[-1] + 2.5 * life_d, life_d / 2)
    bumps = np.exp(-(((time - centres[:, None]) / life_d) ** 2)) / (2 * np.pi) ** 0.25
    sizes, turn = np.linalg.eigh(bumps @ bumps.T)
    return np.asarray(turn[:, sizes > 1e-4 * sizes[-1]].T @ bumps)


def lasting_spots(gap: Gap, rotation: Rotation, *, may_change: bool) -> Iterator[Mimic]:
    """Spots that turn at the period, or at two or three times it. Unless the signal `may_change`,
    only those that last longest could pass for it."""
    activity, series = rotation.activity, gap.fit.star.series
    for order in (1, 2, 3):
        rotation_d, given_d = order / gap.frequency, activity.given_rotation_d
        reason = f"long-lived spots would make it, if the star turns in {rotation_d:.3g} d"
        share = _QUIET_SHARE + _ACTIVE_SHARE * up_to(rotation_d, _ACTIVE_UNTIL_D)
        share *= _HEAVIER_STARS if (activity.mass_sun or 0) > _LIGHT_SUN else 1
        density = (_SHARE_IF_KNOWN if given_d else share) * rotation.density_at(rotation_d)
        known_d = given_d
        if given_d:
            reason = (
                f"it is {_HARMONIC_NAMES[order]}the rotation period that was given, {given_d:.4g} d"
            )
        elif rotation_d > _SLOWEST_ROTATION_D:
            return
        elif steady := activity.steady_at(1 / rotation_d):
            times = ("", "", "twice ", "three times ")[order]
            known_d, reason = rotation_d, f"the {steady.name} varies steadily at {times}this period"
        if known_d and abs(miss := math.log(rotation_d / known_d)) < 6 * _STEADY_SPREAD:
            close = _SHARE_IF_KNOWN * near(miss, _STEADY_SPREAD) / (math.tau**0.5 * _STEADY_SPREAD)
            density = max(density, close)
            forever, ln_prior = gap.with_spots(order, math.inf), math.log(close * _HARMONICS[order])
            yield Mimic(Kind.ROTATION, reason, forever, ln_prior=ln_prior)
        # No velocities can tell an orbit from spots that outlast them all, so those are allowed for
        # only at a period that is known to be the rotation's.
        least, longest = _FEWEST_ROTATIONS * rotation_d, math.inf if known_d else series.baseline_d
        lives = sorted({max(min(each, longest), least) for each in _LIFETIMES_D}, reverse=True)
        most, before = _MOST_LIVES if may_change else _MOST_LIVES_IF_STEADY, -math.inf
        for life_d in lives if may_change else lives[:1]:
            if not density or series.baseline_d > most * life_d:
                break
            spots = Spots(rotation_d, life_d, gap.fit.star.grid.smoothness, 1.0)
            evidence, ln_prior = (
                gap.with_spots(order, life_d),
                math.log(density / len(_LIFETIMES_D)),
            )
            yield (mimic := Mimic(Kind.ROTATION, reason, evidence, spots, ln_prior=ln_prior))
            if may_change and before - _FAR_WORSE > (before := mimic.ln_z_as_observed):
                break


def _alike(regressors: Sequence[Regressor], frequency: float) -> Iterator[Regressor]:
    """Those that vary at this frequency. A slow part that mostly does so may be a regular cycle,
    which its indicator then traces far better, so it is tried as that too."""
    if not regressors:
        return
    time = regressors[0].bjd - regressors[0].bjd.mean()
    waves = sinusoids(time, np.r_[frequency])
    basis = np.linalg.qr(np.vstack([np.ones(len(time)), waves, waves * time]).T)[0][:, 1:]
    for own in regressors:
        shares = (own.values @ basis) ** 2 / len(time)
        if shares[:2].sum() > _LIKE_A_WAVE:
            yield own
        is_regular = shares[:2].sum() > _LIKE_A_CYCLE and frequency * np.ptp(time) > _FEWEST_CYCLES
        if is_regular and own.part == "slow" and own.errors is not None:
            values, errors = (each @ basis @ basis.T for each in (own.values, own.errors))
            yield replace(own, values=values, errors=errors)


def indicators_alike(gap: Gap, within: Hypothesis, activity: StarActivity) -> Iterator[Mimic]:
    """Each part of an indicator that varies at the period. `within` is the fit with the orbit."""
    for own in _alike(activity.regressors, gap.frequency):
        others = tuple(each for each in within.regressors if each.label != own.label)
        ln_z = replace(gap, fit=gap.fit.using(others)).with_regressor(own)
        # What the fit with the orbit would gain from it too is no evidence against the orbit.
        both = replace(gap, fit=within.using(others)).with_regressor(own)(_NO_ORBIT)[0]
        gain = max(float(both - within.ln_z_under(within.under(gap.noise))), 0)
        kind, reason = Kind.ROTATION, f"the {own.name} varies with it"
        if own.part == "slow":
            kind, reason = Kind.CYCLE, f"the slow change of the {own.name} follows it"
        yield Mimic(kind, reason, ln_z, is_a_regressor=True, ln_prior=-gain)


def mimics_of(
    fit: Hypothesis, noise: Noise, place: int, rotation: Rotation, *, may_change: bool
) -> list[tuple[float, Mimic]]:
    """The mimics of the orbit at `place`, each with its ln Z less the fit's; the likeliest first.

    `noise` is the fit's likeliest. A name that the user gave the orbit counts for nothing here,
    since it was given to a peak that spots would have made too.
    """
    fit, frequency = replace(fit, anchors=_unnamed(fit, place)), float(fit.orbits[place, FREQUENCY])
    gap = Gap(fit.without(place), noise, frequency)
    found = [*indicators_alike(gap, fit, rotation.activity)]
    found += lasting_spots(gap, rotation, may_change=may_change)
    if len((alone := _without_harmonics(fit, place)).orbits) < len(gap.fit.orbits):
        found += lasting_spots(replace(gap, fit=alone), rotation, may_change=may_change)
    for days in (1, SIDEREAL_FREQUENCY) if rotation.activity.given_rotation_d else ():
        for alias in (frequency + days, abs(frequency - days)):
            for each in lasting_spots(
                replace(gap, frequency=alias), rotation, may_change=may_change
            ):
                found.append(
                    replace(each, reason=each.reason.replace("is", "is a daily alias of", 1))
                )
    own = float(fit.ln_z_under(fit.under(noise))) if found else 0.0
    return sorted(((each.ln_z_as_observed - own, each) for each in found), key=lambda e: -e[0])


def ln_null(ln_z: Floats | float, mimics: Sequence[tuple[Floats | float, Mimic]]) -> Floats:
    """The whole null's evidence, from that of the grid of noise and of each mimic. The former may
    have taken a regressor already, and that counts once."""
    for own in (own for own, mimic in mimics if mimic.is_a_regressor):
        ln_z = np.maximum(ln_z, own)
    for own in (own for own, mimic in mimics if not mimic.is_a_regressor):
        ln_z = np.logaddexp(ln_z, own)
    return np.asarray(ln_z)


def _unnamed(fit: Hypothesis, place: int) -> Anchors:
    return tuple(None if at == place else anchor for at, anchor in enumerate(fit.anchors))


def _without_harmonics(fit: Hypothesis, place: int) -> Hypothesis:
    """The fit without that orbit, nor any that the same spots could make."""
    ratios = fit.orbits[:, FREQUENCY, None] / fit.orbits[place, FREQUENCY]
    related = (np.abs(ratios / [1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3] - 1) < _BESIDE).any(axis=1)
    for at in np.flatnonzero(related)[::-1].tolist():
        fit = fit.without(at) if fit.anchors[at] is None else fit
    return fit

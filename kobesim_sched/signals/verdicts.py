"""From a finished search to a verdict on each signal, and the forecasts of those still open."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.elements import AMPLITUDE, ELEMENTS, FREQUENCY
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.occurrence import odds_of_another
from kobesim_sched.inference.learnt.peaks import Peak, false_alarm
from kobesim_sched.inference.learnt.predictor import Blend, Predictor
from kobesim_sched.inference.learnt.spots import Spots
from kobesim_sched.signals.activity import Rotation
from kobesim_sched.signals.anchors import share_of_peak
from kobesim_sched.signals.assessment import Alias, OpenSignal, Rival, Verdict
from kobesim_sched.signals.doubts import Doubt, Kind
from kobesim_sched.signals.explanations import explained_peak
from kobesim_sched.signals.kinds import with_kind
from kobesim_sched.signals.mimics import Mimic, ln_null, mimics_of
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.signals.rules import doubts_about, honest_frequency_error
from kobesim_sched.signals.search import Found, PeakSearch, is_at
from kobesim_sched.signals.transiting import transit_verdict

_ACTIVE_CHANCE = 0.25
_LEAST_CHANCE = 0.004  # of a period that is worth a forecast
_MOST_ALIASES = 3
# The scan that sums the lesser peaks has noise that was fitted without the signal, and so flatters
# them. They count for at most the ln B that noise gives them all, and this many of the best rival.
_CROWD_IN_NOISE, _CROWD_OVER_A_RIVAL = 1.0, 3.0
_QUIET_ROTATION_D = 15.0  # the stars of a planet search seldom turn faster
_SAME_PERIOD = 0.1  # spots of a few rotations cannot tell periods that are closer
_LISTED_ODDS = 0.01
_CLEAR_IN_WHITE_NOISE = 3.0  # ln B
# Real stars do things that no model holds, and few epochs cannot tell those from an orbit. So
# `p_real` counts only half of ln B at this many spare epochs. benchmarks/chances.py sets that on
# CARMENES's stars, which are not among those that `p_real` is checked on.
_UNTRUSTED_EPOCHS = 12.0
_EPOCHS_FOR_GIANTS = 35  # by then, the orbits of giant planets have been sorted out
_WORTH_BLENDING = 0.1  # the share of the null from which a mimic enters its forecast


@dataclass(frozen=True, eq=False)
class _Period:
    """One period at which a signal may be a planet. Each evidence is a ln, over that of the fit
    which lacks the signal."""

    verdict: Verdict
    ln_z_planet: float
    ln_z_null: float = 0.0  # with the mimics at this period
    spots: Spots | None = None  # of the likeliest mimic
    peak: Peak | None = None  # if the orbit is not in the fit


@dataclass(frozen=True, eq=False)
class _Signal:
    """The periods that could explain one signal. For an orbit of the fit, its own is the first."""

    base: Hypothesis  # the fit that lacks it
    periods: list[_Period]
    elsewhere: float = -math.inf  # the ln evidence of a planet at any lesser peak

    def chances(self, planets: int) -> tuple[list[Verdict], float]:
        """Each period's verdict with its `p_real`, on a star with so many other planets; and the
        chance of a planet elsewhere."""
        ln_b = max(0.0, *(each.verdict.ln_b for each in self.periods))
        distrust = ln_b * _UNTRUSTED_EPOCHS / (_UNTRUSTED_EPOCHS + self.base.freedom)
        none = max(each.ln_z_null for each in self.periods) - math.log(odds_of_another(planets))
        rivals = [none + distrust, self.elsewhere, *(each.ln_z_planet for each in self.periods)]
        total, verdicts = float(np.logaddexp.reduce(rivals)), []
        for each in self.periods:
            against = sum(doubt.odds for doubt in each.verdict.doubts)
            chance = math.exp(each.ln_z_planet - total) / (1 + against)
            verdicts.append(replace(each.verdict, p_real=chance))
        return verdicts, math.exp(self.elsewhere - total)


def judge(
    found: Found, rotation: Rotation, settings: AnalysisSettings
) -> tuple[list[Verdict], Verdict | None, list[OpenSignal]]:
    """The signals, strongest first; the best peak that is left; and the signals still open."""
    fit = found.hypothesis
    fitted = [_weigh_orbit(found, place, rotation, settings) for place in range(len(fit.orbits))]
    firsts = [each.periods[0].verdict for each in fitted]
    hosts = [each.kind == Kind.PLANET or bool(each.transit) for each in firsts]
    judged = [
        _verdict_and_forecast(fit, each, sum(hosts) - is_host, settings)
        for each, is_host in zip(fitted, hosts, strict=True)
    ]
    hint = None
    if found.remainder.peaks:
        judged.append(
            _verdict_and_forecast(fit, _remainder(found, rotation, settings), sum(hosts), settings)
        )
        hint = judged[-1][0]
    planets = sum(each.kind == Kind.PLANET for each in firsts)
    # Giant planets take some visits to sort out. After that, so much unexplained scatter is not
    # worth the survey's time.
    is_wild = math.sqrt(fit.typical_variance) > settings.companion_scatter_m_s
    is_given_up = is_wild and len(found.kept) >= _EPOCHS_FOR_GIANTS
    has_room, signals, open_signals = planets < settings.max_planets and not is_given_up, [], []
    for verdict, own in judged:
        wanted = own is not None and (verdict.pinned or has_room)
        open_signals += [own] if own and wanted else []
        if verdict.pinned:
            verdict = replace(verdict, chased=wanted)
        elif verdict.kind == Kind.CANDIDATE and not verdict.transit:
            why_not = _why_not_chased(verdict, planets, settings)
            if is_wild and not why_not:
                why_not = f"the star's scatter is over {settings.companion_scatter_m_s:g} m/s"
            verdict = replace(verdict, chased=wanted and not why_not, why_not_chased=why_not)
        if verdict.place is not None or verdict.chased:
            signals.append(verdict)
    signals += _explained(found, signals, rotation, settings)
    return sorted(signals, key=lambda signal: -signal.ln_b), hint, open_signals


def _weigh_orbit(
    found: Found, place: int, rotation: Rotation, settings: AnalysisSettings
) -> _Signal:
    """One of the fit's orbits, and its rival periods."""
    fit, tried = found.hypothesis, found.searches[place]
    orbit, anchor, base = fit.mean_orbit(place), fit.anchors[place], tried.base
    ln_b = blind_ln_b = fit.ln_z - base.ln_z
    mass_sun = rotation.activity.mass_sun
    doubts = doubts_about(fit, orbit, mass_sun, found.miss, place) if orbit[AMPLITUDE] > 0 else []
    if anchor is not None and anchor.transit:
        # It is known to exist, so the only doubt that counts is that it is too heavy.
        heavy = [doubt for doubt in doubts if doubt.kind == Kind.COMPANION]
        ln_b += _ln_chance_of_positive_k(fit, place)
        verdict = transit_verdict(fit, place, ln_b, settings.detection_ln_b, heavy)
        return _Signal(base, [_Period(verdict, ln_b)])
    covariance = fit.covariance_of(place).copy()
    if anchor is not None:
        # Naming a period makes no planet likelier or less likely.
        prior, alone = fit.star.orbit_prior, fit.orbits[place : place + 1]
        blind_ln_b += prior.terms(alone, (None,)).ln_density
        blind_ln_b -= prior.terms(alone, (anchor,)).ln_density
        ln_b -= math.log(share_of_peak(base, anchor, orbit[FREQUENCY]))
        ln_b += _ln_chance_of_positive_k(fit, place) if anchor.t0 is not None else 0
    else:
        least = honest_frequency_error(fit, place) ** 2
        covariance[FREQUENCY, FREQUENCY] = max(covariance[FREQUENCY, FREQUENCY], least)
        if fit.anchors.count(None) > 1:
            # Signals that only prop each other up are no better than their joint evidence.
            ln_b = blind_ln_b = min(ln_b, fit.ln_z - fit.named_only.ln_z)
    planet = ln_b if anchor and (anchor.known or anchor.t0) else blind_ln_b
    rivals = _rivals(tried, fit, place, planet, blind_ln_b if anchor else fit.ln_z - base.ln_z)
    strength = orbit[AMPLITUDE] / math.sqrt(covariance[AMPLITUDE, AMPLITUDE])
    unchecked = ln_b <= settings.detection_ln_b and not rotation.activity.indicators
    verdict = Verdict(
        orbit,
        covariance,
        place,
        ln_b,
        false_alarm=false_alarm(base, strength, settings.shortest_d),
        doubts=tuple(doubts),
        rivals=_listed(rivals, planet),
        anchor=anchor,
        mimic=_passing_spots(base, orbit) if unchecked else None,
    )
    mimics = mimics_of(fit, fit.best.noise, place, rotation, may_change=True)
    own = _weigh_against_mimics(mimics, verdict, planet, settings, fit.star.series.baseline_d)
    sidelobes = rivals[0].ln_b + math.log(_CROWD_OVER_A_RIVAL) if rivals else -math.inf
    crowd = min(planet + math.log(tried.crowd + 1e-300), np.logaddexp(_CROWD_IN_NOISE, sidelobes))
    close = [each for each in rivals if each.ln_b - planet > math.log(_LEAST_CHANCE)]
    return _Signal(base, [own, *(_on_peak(found, e, rotation, settings) for e in close)], crowd)


def _remainder(found: Found, rotation: Rotation, settings: AnalysisSettings) -> _Signal:
    """The peaks that are left in the residuals."""
    tried, (best, *others) = found.remainder, found.remainder.peaks
    least = float(np.logaddexp(best.ln_b, -math.log(odds_of_another(0)))) + math.log(_LEAST_CHANCE)
    periods = [_on_peak(found, best, rotation, settings)]
    lesser = [best.ln_b + math.log(tried.crowd + 1e-300)]
    for peak in others:
        # If the best is in doubt, even a weak peak may be the likeliest planet.
        if peak.ln_b > least or all(each.verdict.doubts for each in periods):
            periods.append(_on_peak(found, peak, rotation, settings))
        else:
            lesser.append(peak.ln_b)
    return _Signal(tried.base, periods, float(np.logaddexp.reduce(lesser)))


def _on_peak(found: Found, peak: Peak, rotation: Rotation, settings: AnalysisSettings) -> _Period:
    """A circular orbit that is not in the fit."""
    unmix, activity = peak.projection.unmix[:, -ELEMENTS:], rotation.activity
    others = [each for each in found.remainder.peaks if each is not peak]
    verdict = Verdict(
        peak.orbit,
        unmix.T @ unmix,
        None,
        peak.ln_b,
        false_alarm=false_alarm(peak.base, peak.signal_to_noise, settings.shortest_d),
        doubts=tuple(doubts_about(peak.base, peak.orbit, activity.mass_sun, found.miss)),
        rivals=_listed(others, peak.ln_b),
    )
    # Spots at a period that nothing points to are too rare to matter beside so weak a peak.
    mimics, place = [], len(peak.base.orbits)
    if peak.ln_b > 0 or peak.white_ln_b > _CLEAR_IN_WHITE_NOISE or activity.given_rotation_d:
        mimics = mimics_of(peak.fit, peak.projection.noise, place, rotation, may_change=False)
    own = _weigh_against_mimics(
        mimics, verdict, peak.ln_b, settings, peak.base.star.series.baseline_d
    )
    return replace(own, peak=peak)


def _weigh_against_mimics(
    mimics: list[tuple[float, Mimic]],
    verdict: Verdict,
    planet: float,
    settings: AnalysisSettings,
    baseline_d: float,
) -> _Period:
    """Put the mimics into the null of a verdict that has been weighed against the noise alone."""
    null = float(ln_null(0.0, [(planet + ln_odds, each) for ln_odds, each in mimics]))
    mimicked = null + math.log(-math.expm1(-null) + 1e-300)  # what they add to it
    verdict = replace(verdict, ln_b=-float(np.logaddexp(-verdict.ln_b, mimicked - planet)))
    if mimicked > 0:
        best = mimics[0][1]
        odds = math.exp(min(null - planet, 50))
        verdict = replace(verdict, mimic=Doubt(best.kind, odds, best.reason))
    spots = mimics[0][1].spots if mimics else None
    return _Period(with_kind(verdict, settings, baseline_d), planet, null, spots)


def _verdict_and_forecast(
    fit: Hypothesis, signal: _Signal, planets: int, settings: AnalysisSettings
) -> tuple[Verdict, OpenSignal | None]:
    """The verdict on a signal, and its forecast if it is still open. Peaks that are not in the fit
    go by the one that is likeliest to be a planet which the queue could follow."""
    first = signal.periods[0]
    if first.verdict.transit:
        return first.verdict, None
    verdicts, elsewhere = signal.chances(planets)
    own, place = verdicts[0], first.verdict.place
    is_open = own.kind == Kind.CANDIDATE or (own.pinned and own.kind != Kind.PLANET)
    if place is not None and not is_open:
        return own, None
    aliases, followed = [], []
    for verdict, period in zip(verdicts, signal.periods, strict=True):
        is_likely = verdict.p_real > _LEAST_CHANCE or verdict.place is not None
        if verdict.pinned or (is_likely and settings.follows(verdict.period_d) and not own.pinned):
            peak, chance = period.peak, 1.0 if verdict.pinned else verdict.p_real
            predictor = peak.predictor if peak else Predictor.for_member(fit, fit.member)
            aliases.append(Alias(verdict.period_d, verdict.ln_b, verdict.k, chance, predictor))
            followed.append(verdict)
        if len(aliases) == _MOST_ALIASES + (place is not None):
            break
    if place is None:
        own = max(followed or verdicts, key=lambda each: each.p_real)
    if not aliases:
        return own, None
    null = Blend.of(signal.base)
    if place is not None and (share := -math.expm1(-first.ln_z_null)) > _WORTH_BLENDING:
        # A mimic that is as steady as the orbit predicts what the orbit does.
        steady = Predictor.for_member(fit, fit.member)
        other = Predictor.in_place_of(fit, place, first.spots) if first.spots else steady
        null = null.beside(other, share)
    return own, OpenSignal(null, tuple(aliases), own.pinned, elsewhere if place is None else 0.0)


def _why_not_chased(candidate: Verdict, planets: int, settings: AnalysisSettings) -> str | None:
    limit = settings.further_false_alarm_limit if planets else settings.false_alarm_limit
    if planets >= settings.max_planets:
        return f"the star has reached max_planets, which is {settings.max_planets}"
    if not settings.follows(candidate.period_d):
        return f"its period is outside {settings.period_min_d:g} to {settings.period_max_d:g} d"
    if candidate.p_real < _ACTIVE_CHANCE:
        return f"its p real is under {_ACTIVE_CHANCE:g}"
    if candidate.false_alarm >= limit:
        return f"its false-alarm probability is over {100 * limit:g}%"
    return None


def _explained(
    found: Found, listed: list[Verdict], rotation: Rotation, settings: AnalysisSettings
) -> list[Verdict]:
    """A peak that an ordinary periodogram shows clearly deserves a word on where it went: into the
    spots, or into a regressor."""
    fit, verdicts = found.hypothesis, list(listed)

    def tell_of(peak: Peak) -> Verdict | None:
        misses = (abs(1 / each.period_d - peak.frequency) for each in verdicts)
        if any(miss * fit.star.series.baseline_d < 1 for miss in misses):
            return None
        (verdict,) = _Signal(peak.base, [_on_peak(found, peak, rotation, settings)]).chances(0)[0]
        return replace(verdict, rivals=())

    peak = max(found.remainder.peaks, key=lambda each: each.white_ln_b, default=None)
    stood_out = peak is not None and peak.white_ln_b > _CLEAR_IN_WHITE_NOISE and peak.ln_b < 0
    if peak and stood_out and peak.frequency * fit.star.series.baseline_d > 1:
        verdict = tell_of(peak)
        if verdict and verdict.kind != Kind.CANDIDATE:
            verdicts.append(verdict)
        elif verdict and verdict.period_d < fit.star.grid.rotations_d[-1] and peak.ln_b < -1:
            why = (
                f"Spots explain it as well: ln B is {peak.white_ln_b:.1f} in white noise, but "
                f"{peak.ln_b:.1f} once they are allowed for."
            )
            verdicts.append(replace(verdict, kind=Kind.ROTATION, why=why))
    if (taken := explained_peak(fit, settings.shortest_d)) and (verdict := tell_of(taken[0])):
        verdicts.append(replace(verdict, kind=taken[1], why=taken[2], ln_b=taken[0].ln_b))
    return verdicts[len(listed) :]


def _ln_chance_of_positive_k(fit: Hypothesis, place: int) -> float:
    """With the phase given, the data may ask for a negative K, which no planet has."""
    from scipy.special import log_ndtr

    free = fit.orbits[place, AMPLITUDE] + fit.moments[0][fit.terms_of(place)][AMPLITUDE]
    return float(log_ndtr(free / math.sqrt(fit.covariance_of(place)[AMPLITUDE, AMPLITUDE])))


def _passing_spots(base: Hypothesis, orbit: Floats) -> Doubt | None:
    """If the fit that lacks this orbit has put spots in its place."""
    spots = base.best.noise.spots
    if spots is None or not spots.rotates or spots.rotation_d < _QUIET_ROTATION_D:
        return None
    turns = spots.rotation_d * orbit[FREQUENCY]
    if not any(abs(turns / order - 1) < _SAME_PERIOD for order in (1, 2)):
        return None
    reason = (
        f"spots that turn in about {spots.rotation_d:.3g} d explain it nearly as well, and no "
        "activity indicator can tell"
    )
    return Doubt(Kind.ROTATION, 0.0, reason)


def _rivals(
    tried: PeakSearch, fit: Hypothesis, place: int, own_ln_b: float, gain: float
) -> list[Peak]:
    """The other periods that would explain one of the fit's orbits, likeliest first.

    A period that is still in the residuals after the orbit is fitted is a separate signal, and no
    alias of it; such a period is among the fit's other orbits. `gain` is the orbit's ln B under the
    priors of a blind search, which the rivals have.
    """
    rivals = []
    # A rival that was only tried as a circle is compared with the orbit's own circle, if better.
    circle = max([gain, *(each.ln_b for each in tried.peaks if is_at(each.frequency, fit, place))])
    for index, peak in enumerate(tried.peaks):
        whole = tried.fits.get(index)
        frequency: Floats = (peak.orbit if whole is None else whole.orbits[-1])[FREQUENCY]
        if not any(is_at(float(frequency), fit, other) for other in range(len(fit.orbits))):
            ln_odds = peak.ln_b - circle if whole is None else whole.ln_z - fit.ln_z
            rivals.append(replace(peak, ln_b=own_ln_b + ln_odds))
    return sorted(rivals, key=lambda rival: -rival.ln_b)


def _listed(rivals: list[Peak], ln_b: float) -> tuple[Rival, ...]:
    odds = (Rival(1 / r.frequency, math.exp(min(r.ln_b - ln_b, 50))) for r in rivals)
    return tuple(rival for rival in odds if rival.odds >= _LISTED_ODDS)

"""From a finished search to a verdict on each signal, and the forecasts of those still open."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.elements import AMPLITUDE, ELEMENTS, FREQUENCY, NO_ORBITS
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.peaks import Peak, false_alarm
from kobesim_sched.inference.learnt.predictor import Blend, Predictor
from kobesim_sched.signals.anchors import share_of_peak
from kobesim_sched.signals.assessment import DOUBT_ALLOWED, Alias, OpenSignal, Rival, Verdict
from kobesim_sched.signals.doubts import Doubt, Kind
from kobesim_sched.signals.doubts.vetter import Vetter
from kobesim_sched.signals.explained import explained_peak
from kobesim_sched.signals.kinds import named
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.signals.runs import honest_frequency_error
from kobesim_sched.signals.search import Found, PeakSearch, is_at
from kobesim_sched.signals.transit_verdicts import transit_verdict

# Before any data, the odds that a star has one more planet of a size that velocities can find.
PLANET_ODDS, _FOR_A_HOST = 0.5, 2.0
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
# Real stars do odd things that no model holds, and few epochs cannot tell those from an orbit. The
# odds of that are even with this many spare epochs, and fall by e with each so many of ln B. These
# numbers make `p_real` come true for real stars that were judged part of the way through a survey.
_ODDITY_EPOCHS, _ODDITY_LN_B, _MOST_ODDITY = 12.0, 8.0, 3.0


@dataclass(frozen=True, eq=False)
class Judge:
    found: Found
    vetter: Vetter
    settings: AnalysisSettings
    shortest_d: float

    @lazy
    def predictor(self) -> Predictor:
        return Predictor.for_member(self.found.hypothesis, self.found.hypothesis.member)

    def judge(self) -> tuple[list[Verdict], Verdict | None, list[OpenSignal]]:
        """The signals, strongest first; the best peak that is left; and those still open."""
        judged = [self._fitted(place) for place in range(len(self.found.hypothesis.orbits))]
        hint, unsettled = self._remainder()
        planets = sum(verdict.kind == Kind.PLANET for verdict, _ in judged)
        signals, open_signals = [], []
        for verdict, own in [*judged, *([(hint, unsettled)] if hint else [])]:
            wanted = own is not None and (verdict.pinned or planets < self.settings.max_planets)
            open_signals += [own] if own and wanted else []
            if verdict.pinned:
                verdict = replace(verdict, chased=wanted)
            elif verdict.kind == Kind.CANDIDATE and not verdict.transit:
                why_not = self._why_not_chased(verdict, planets)
                verdict = replace(verdict, chased=wanted and not why_not, why_not_chased=why_not)
            if verdict.place is not None or verdict.chased:
                signals.append(verdict)
        signals += self._explained_by_spots(signals)
        signals += self._explained_by_regressors(signals)
        return sorted(signals, key=lambda signal: -signal.ln_b), hint, open_signals

    def _ln_no_planet(self, place: int | None = None) -> float:
        """The ln prior odds against this star having one more planet that velocities could find.
        They are lower if another of its signals is a planet, since planets come in systems."""
        fit, threshold = self.found.hypothesis, self.settings.detection_ln_b
        host = any(
            fit.ln_z - tried.base.ln_z > threshold and _is_undoubted(self._doubts[other])
            for other, tried in self.found.searches.items()
            if other != place
        )
        known = any(anchor and (anchor.known or anchor.transit) for anchor in fit.anchors)
        return -math.log(PLANET_ODDS * (_FOR_A_HOST if host or known else 1))

    @lazy
    def _doubts(self) -> list[list[Doubt]]:
        """The doubts about each of the fit's orbits."""
        fit = self.found.hypothesis
        return [
            self.vetter.doubts(orbit, np.delete(fit.orbits, place, axis=0), place)
            if (orbit := fit.mean_orbit(place))[AMPLITUDE] > 0
            else []
            for place in range(len(fit.orbits))
        ]

    def _in_range(self, period_d: float) -> bool:
        return self.settings.period_min_d <= period_d <= self.settings.period_max_d

    def _why_not_chased(self, candidate: Verdict, planets: int) -> str | None:
        settings = self.settings
        limit = settings.further_false_alarm_limit if planets else settings.false_alarm_limit
        if planets >= settings.max_planets:
            return f"the star has reached max_planets, which is {settings.max_planets}"
        if not self._in_range(candidate.period_d):
            return f"its period is outside {settings.period_min_d:g} to {settings.period_max_d:g} d"
        if candidate.p_real < _ACTIVE_CHANCE:
            return f"its p real is under {_ACTIVE_CHANCE:g}"
        if candidate.false_alarm >= limit:
            return f"its false-alarm probability is over {100 * limit:g}%"
        return None

    @lazy
    def _ln_z_without_any(self) -> float:
        fit = self.found.hypothesis
        named = [place for place, anchor in enumerate(fit.anchors) if anchor is not None]
        anchors = tuple(fit.anchors[place] for place in named)
        return replace(fit, orbits=fit.orbits[named] if named else NO_ORBITS, anchors=anchors).ln_z

    def _fitted(self, place: int) -> tuple[Verdict, OpenSignal | None]:
        fit, tried = self.found.hypothesis, self.found.searches[place]
        orbit, anchor, base = fit.mean_orbit(place), fit.anchors[place], tried.base
        ln_b = blind_ln_b = fit.ln_z - base.ln_z
        threshold = self.settings.detection_ln_b
        if anchor is not None and anchor.transit:
            # It is known to exist, so the only doubt that counts is that it is too heavy.
            heavy = [doubt for doubt in self._doubts[place] if doubt.kind == Kind.COMPANION]
            ln_b += _ln_chance_of_positive_k(fit, place)
            return transit_verdict(fit, place, ln_b, threshold, heavy), None
        if anchor is not None:
            # Naming a period makes no planet likelier or less likely.
            prior, alone = fit.star.orbit_prior, fit.orbits[place : place + 1]
            blind_ln_b += prior.terms(alone, (None,)).ln_density
            blind_ln_b -= prior.terms(alone, (anchor,)).ln_density
            ln_b -= math.log(share_of_peak(base, anchor, orbit[FREQUENCY]))
            ln_b += _ln_chance_of_positive_k(fit, place) if anchor.t0 is not None else 0
        elif len(fit.orbits) > 1:
            # Signals that only prop each other up are no better than their joint evidence.
            ln_b = blind_ln_b = min(ln_b, fit.ln_z - self._ln_z_without_any)
        rivals = _rivals(tried, fit, place, ln_b)
        doubts = self._doubts[place]
        odds_ln_b = ln_b if anchor and (anchor.known or anchor.t0) else blind_ln_b
        crowd = ln_b + math.log(tried.crowd + 1e-300)
        sidelobes = rivals[0].ln_b + math.log(_CROWD_OVER_A_RIVAL) if rivals else -math.inf
        crowd = min(crowd, float(np.logaddexp(_CROWD_IN_NOISE, sidelobes)))
        others = [self._ln_no_planet(place), crowd, *(rival.ln_b for rival in rivals)]
        total = np.logaddexp.reduce([odds_ln_b, *others])
        unchecked = ln_b <= threshold and not self.vetter.indicators
        covariance = fit.covariance_of(place).copy()
        if anchor is None:
            least = honest_frequency_error(fit, place) ** 2
            covariance[FREQUENCY, FREQUENCY] = max(covariance[FREQUENCY, FREQUENCY], least)
        strength = orbit[AMPLITUDE] / math.sqrt(covariance[AMPLITUDE, AMPLITUDE])
        verdict = self._named(
            Verdict(
                orbit,
                covariance,
                place,
                ln_b,
                math.exp(odds_ln_b - total) * _plausibility(doubts, base, ln_b),
                false_alarm(base, strength, self.shortest_d),
                Kind.CANDIDATE,
                "",
                tuple(sorted(doubts, key=lambda doubt: -doubt.odds)),
                _listed(rivals, ln_b),
                anchor,
                rival_spots_d=_rival_spots_d(base, orbit) if unchecked else None,
            )
        )
        if verdict.kind == Kind.PLANET:
            return verdict, None
        if verdict.pinned:
            own = Alias(verdict.period_d, ln_b, 1.0, self.predictor)
            return verdict, OpenSignal(Blend.of(base), (own,), pinned=True)
        aliases = self._aliases(rivals, total) if verdict.kind == Kind.CANDIDATE else []
        if verdict.kind == Kind.CANDIDATE and self._in_range(verdict.period_d):
            aliases.insert(0, Alias(verdict.period_d, ln_b, verdict.p_real, self.predictor))
        return verdict, OpenSignal(Blend.of(base), tuple(aliases)) if aliases else None

    def _aliases(self, peaks: list[Peak], ln_total: float) -> list[Alias]:
        aliases: list[Alias] = []
        for peak in peaks:
            period, chance = 1 / peak.frequency, math.exp(peak.ln_b - ln_total)
            if chance > _LEAST_CHANCE and self._in_range(period) and len(aliases) < _MOST_ALIASES:
                chance *= self._plausibility_of(peak)
                if chance > _LEAST_CHANCE:
                    aliases.append(Alias(period, peak.ln_b, chance, peak.predictor))
        return aliases

    def _remainder(self) -> tuple[Verdict | None, OpenSignal | None]:
        tried = self.found.remainder
        peaks = tried.peaks
        if not peaks:
            return None, None
        crowd = peaks[0].ln_b + math.log(tried.crowd + 1e-300)
        total = float(np.logaddexp.reduce([self._ln_no_planet(), crowd, *(e.ln_b for e in peaks)]))
        aliases = self._aliases(peaks, total)
        # The period to follow is the one that the odds favour once the doubts are counted.
        likeliest = max(aliases, key=lambda alias: alias.chance, default=None)
        best = next(
            (e for e in peaks if likeliest and 1 / e.frequency == likeliest.period_d),
            None,
        ) or self._likeliest(peaks)
        others = [peak for peak in peaks if peak is not best]
        hint = self._unfitted(best, math.exp(best.ln_b - total), _listed(others, best.ln_b))
        if not aliases:
            return hint, None
        return hint, OpenSignal(
            Blend.of(tried.base), tuple(aliases), scattered=math.exp(crowd - total)
        )

    def _plausibility_of(self, peak: Peak) -> float:
        return _plausibility(self.vetter.doubts(peak.orbit, peak.base.orbits), peak.base, peak.ln_b)

    def _likeliest(self, peaks: list[Peak]) -> Peak:
        """The best of these peaks once the doubts are counted, which can only lower its odds."""
        best, ln_odds = peaks[0], -math.inf
        for peak in (each for each in peaks if each.ln_b > ln_odds):
            if (doubted := peak.ln_b + math.log(self._plausibility_of(peak))) > ln_odds:
                best, ln_odds = peak, doubted
        return best

    def _unfitted(self, peak: Peak, chance: float, rivals: tuple[Rival, ...]) -> Verdict:
        unmix = peak.projection.unmix[:, -ELEMENTS:]
        doubts = self.vetter.doubts(peak.orbit, peak.base.orbits)
        verdict = Verdict(
            peak.orbit,
            unmix.T @ unmix,
            None,
            peak.ln_b,
            chance * _plausibility(doubts, peak.base, peak.ln_b),
            false_alarm(peak.base, peak.signal_to_noise, self.shortest_d),
            Kind.CANDIDATE,
            "",
            tuple(doubts),
            rivals,
        )
        return self._named(verdict)

    def _explained_by_spots(self, listed: list[Verdict]) -> list[Verdict]:
        """A peak that an ordinary periodogram shows clearly deserves a word on where it went."""
        tried = self.found.remainder
        peak = max(tried.peaks, key=lambda each: each.white_ln_b, default=None)
        if peak is None or peak.white_ln_b < _CLEAR_IN_WHITE_NOISE or peak.ln_b > 0:
            return []
        unclosed = peak.frequency * tried.base.star.series.baseline_d < 1
        if unclosed or any(signal.orbit is peak.orbit for signal in listed):
            return []
        chance = PLANET_ODDS * math.exp(peak.ln_b)
        verdict = self._unfitted(peak, chance / (1 + chance), ())
        if verdict.kind != Kind.CANDIDATE:
            return [verdict]
        if verdict.period_d > self.vetter.rotation.periods_d[-1] or peak.ln_b > -1:
            return []
        why = (
            f"Spots explain it as well: ln B is {peak.white_ln_b:.1f} in white noise, but "
            f"{peak.ln_b:.1f} once they are allowed for."
        )
        return [replace(verdict, kind=Kind.ROTATION, why=why)]

    def _explained_by_regressors(self, listed: list[Verdict]) -> list[Verdict]:
        """So does a signal that would stand out, but for an indicator or a step in the fit."""
        fit = self.found.hypothesis
        if (found := explained_peak(fit, self.shortest_d)) is None:
            return []
        peak, kind, why = found
        if any(
            abs(1 / each.period_d - peak.frequency) * fit.star.series.baseline_d < 1
            for each in listed
        ):
            return []
        chance = PLANET_ODDS * math.exp(min(peak.ln_b, 0))
        verdict = self._unfitted(peak, chance / (1 + chance), ())
        return [replace(verdict, kind=kind, why=why)]

    def _named(self, verdict: Verdict) -> Verdict:
        return named(verdict, self.settings, self.found.hypothesis.star.series.baseline_d)


def _ln_chance_of_positive_k(fit: Hypothesis, place: int) -> float:
    """With the phase given, the data may ask for a negative K, which no planet has."""
    from scipy.special import log_ndtr

    free = fit.orbits[place, AMPLITUDE] + fit.moments[0][fit.terms_of(place)][AMPLITUDE]
    return float(log_ndtr(free / math.sqrt(fit.covariance_of(place)[AMPLITUDE, AMPLITUDE])))


def _rival_spots_d(base: Hypothesis, orbit: Floats) -> float | None:
    """The rotation period, if the fit that lacks this orbit has put spots in its place."""
    spots = base.best.noise.spots
    if spots is None or not spots.rotates or spots.rotation_d < _QUIET_ROTATION_D:
        return None
    turns = spots.rotation_d * orbit[FREQUENCY]
    is_in_its_place = any(abs(turns / order - 1) < _SAME_PERIOD for order in (1, 2))
    return spots.rotation_d if is_in_its_place else None


def _is_undoubted(doubts: list[Doubt]) -> bool:
    return sum(doubt.odds for doubt in doubts) <= DOUBT_ALLOWED


def _plausibility(doubts: list[Doubt], base: Hypothesis, ln_b: float) -> float:
    """The chance that neither a doubt nor an oddity of the star has made a signal."""
    oddity = (_ODDITY_EPOCHS / max(base.freedom - ELEMENTS, 1)) ** 3
    oddity = min(oddity, _MOST_ODDITY) * math.exp(-max(ln_b, 0) / _ODDITY_LN_B)
    return 1 / (1 + oddity + sum(doubt.odds for doubt in doubts))


def _rivals(tried: PeakSearch, fit: Hypothesis, place: int, own_ln_b: float) -> list[Peak]:
    """The other periods that would explain one of the fit's orbits, likeliest first.

    A period that is still in the residuals after the orbit is fitted is a separate signal, and no
    alias of it; such a period is among the fit's other orbits.
    """
    rivals, gain = [], fit.ln_z - tried.base.ln_z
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

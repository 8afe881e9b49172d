"""How small a planet a star's velocities would show after more visits, and what that would find.

A planet is found when ln B, which is about N/2 ln(1 + K^2 / 2 sigma^2) less the price of its orbit,
passes the threshold. Visits bring sigma^2 / N down to a floor that the spots set. The three
constants of this were fitted to the limits of 100 simulated stars, and match them to about 10%.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.occurrence import planets_above
from kobesim_sched.planning.options import Instrument
from kobesim_sched.planning.season.noise import NoiseBudget, PastVisits, noise_budgets
from kobesim_sched.planning.season.options import aimed_zone_d, worth_of_period
from kobesim_sched.planning.season.span import StarNights, days_sampled
from kobesim_sched.planning.stars import Star
from kobesim_sched.signals.assessment import Alias, Verdict
from kobesim_sched.signals.options import AnalysisSettings

_ORBIT_PRICE = 14.0  # in ln B
_SPOTS_AS_WHITE = 0.45  # the share of the spots' variance that acts as white noise does
_SPOTS_LAST_D = 4.5  # their floor is their variance times this, over the days that are sampled
# About this share of the planets that a few more visits would find show as candidates already.
_SHOWN_ALREADY = 0.7
# A candidate was picked for being high, so its true K is lower; and its gain in ln B is uncertain.
_TRUE_K_SHARE, _GAIN_SCATTER = 0.85, 0.4
# In ln B, the least that a candidate still needs, and what one needs that a doubt holds back.
_LEAST_SHORT, _HELD_BACK = 2.0, 10.0
_ASSUMED_MASS_SUN = 0.6  # in a survey that knows no star's mass
_TINY = 1e-12
_erfc = np.vectorize(math.erfc, otypes=[float])  # scipy's would cost `tonight` a slow import

# The setting `planets_per_star` counts the planets within these ranges.
PERIOD_RANGE_D, MASS_RANGE_EARTH = (5.0, 200.0), (2.0, 100.0)
_CELLS = 8


@dataclass(frozen=True, eq=False)
class Reach:
    """Visits and exposures may be arrays that broadcast. A result by period has one axis more."""

    star: Star
    past: PastVisits
    nights: StarNights
    noise: NoiseBudget
    mass_sun: float
    zone_d: tuple[float, float] | None  # that the aim favours
    settings: AnalysisSettings
    planets_per_star: float | None  # None for as many as the prior on planets has
    measured_k: Floats | None = None  # today's 50% limits at `periods_d`, in m/s

    @lazy
    def _cells(self) -> tuple[Floats, float]:
        return period_cells(self.zone_d or PERIOD_RANGE_D)

    @property
    def periods_d(self) -> Floats:
        """They sample the range of periods that is aimed at."""
        return self._cells[0]

    @lazy
    def _richness(self) -> float:
        given = self.planets_per_star
        return given / planets_in_the_ranges(self.mass_sun) if given else 1.0

    def _information(self, white: Floats, days: float) -> Floats:
        """N / sigma^2 in (m/s)^-2, from what it would be if all the noise were white."""
        return white / (1 + white * self.noise.spots * _SPOTS_LAST_D / days)

    @property
    def _steady_variance(self) -> float:
        return self.noise.jitter + _SPOTS_AS_WHITE * self.noise.spots

    @lazy
    def _information_now(self) -> Floats:
        white = np.sum(1 / (self.past.errors**2 + self._steady_variance))
        return self._information(np.asarray(white), days_sampled(self.past.jd))

    def _information_added(self, visits: Floats, exposure_s: Floats) -> Floats:
        white = visits / (self.noise.photons / exposure_s + self._steady_variance)
        return self._information(white, days_sampled(self.nights.nights.astype(float)))

    def share_in_hand(self, visits: Floats, exposure_s: Floats) -> Floats:
        """The share of the information at the end that today's velocities hold."""
        added = self._information_added(visits, exposure_s)
        return (self._information_now + _TINY) / (self._information_now + added + _TINY)

    def _formula_k(self, epochs: Floats, information: Floats, times_d: Floats) -> Floats:
        needed = _ORBIT_PRICE + max(self.settings.detection_ln_b, 0)
        growth = np.expm1(np.minimum(2 * needed / np.maximum(epochs, 1), 50))
        k = np.sqrt(2 * growth * epochs / (information + _TINY))
        k = np.where(epochs >= self.settings.min_epochs, k, np.inf)
        closed = self.periods_d <= (np.ptp(times_d) if len(times_d) else 0)
        return np.where(closed, k[..., None], np.inf)

    @lazy
    def _formula_k_now(self) -> Floats:
        return self._formula_k(np.array(len(self.past.jd)), self._information_now, self.past.jd)

    @property
    def k_now(self) -> Floats:
        """The K in m/s that is found half of the time, by period; infinite where none is."""
        return self._formula_k_now if self.measured_k is None else self.measured_k

    def k_after(self, visits: Floats, exposure_s: Floats) -> Floats:
        """The same after these visits. The measured limits count as far as their velocities do."""
        information = self._information_now + self._information_added(visits, exposure_s)
        times_d = np.append(self.past.jd, self.nights.nights.astype(float))
        k = self._formula_k(len(self.past.jd) + visits, information, times_d)
        is_known = np.isfinite(self._formula_k_now)
        ratio = np.divide(
            self.k_now, self._formula_k_now, out=np.ones(len(is_known)), where=is_known
        )
        share = self.share_in_hand(visits, exposure_s)[..., None]
        # Where nothing could be found, that holds until the new velocities outweigh the old.
        ratio = np.where(np.isfinite(ratio) | (share > 0.5), ratio, 1)
        k = np.minimum(k * ratio**share, self.k_now)
        return np.where((visits > 0)[..., None], k, self.k_now)

    def in_earth_masses(self, k: Floats) -> Floats:
        """Semi-amplitudes by period, as minimum masses."""
        return k / np.array([semi_amplitude(1, each, self.mass_sun) for each in self.periods_d])

    def planets(self, visits: Floats, exposure_s: Floats) -> tuple[Floats, Floats]:
        """How many more of the planets that are aimed at these visits are expected to find; and
        that number with the lesser worth of the candidates outside the aim."""
        unseen = 1 - _SHOWN_ALREADY * self.share_in_hand(visits, exposure_s)
        unknown = self.unknown_planets(visits, exposure_s) * unseen
        # A mere hint comes and goes within a season, and counts among the unknown planets.
        candidates = [(each, each.p_real) for each in self.star.analysis.signals if each.chased]
        aimed_at, worth = self.confirmed_planets(candidates, visits, exposure_s)
        return unknown + aimed_at, unknown + worth

    def unknown_planets(self, visits: Floats, exposure_s: Floats) -> Floats:
        """Those that the lower limits are expected to bring into reach."""
        after, now = self.k_after(visits, exposure_s), self.k_now
        rise = planets_above(after, self.periods_d) - planets_above(now, self.periods_d)
        return np.asarray(self._richness * self._cells[1] * rise.sum(axis=-1))

    def confirmed_planets(
        self, signals: Sequence[tuple[Verdict | Alias, float]], visits: Floats, exposure_s: Floats
    ) -> tuple[Floats, Floats]:
        """How many of these signals are expected to be confirmed, counted in the two ways of
        `planets`. Each comes with its chance of being a planet."""
        aimed_at = worth = np.zeros(np.broadcast_shapes(visits.shape, exposure_s.shape))
        for signal, chance in signals:
            found = chance * self._confirmed(signal.k, signal.ln_b, visits, exposure_s)
            share = worth_of_period(signal.period_d, self.zone_d)
            aimed_at, worth = aimed_at + (share == 1) * found, worth + share * found
        return aimed_at, worth

    def _confirmed(self, k: float, ln_b: float, visits: Floats, exposure_s: Floats) -> Floats:
        """The chance that these visits take a true planet from this ln B past the threshold."""
        weight = self._information_added(visits, exposure_s) / np.maximum(visits, _TINY)
        gain = visits / 2 * np.log1p((_TRUE_K_SHARE * k) ** 2 / 2 * weight)
        short = self.settings.detection_ln_b - ln_b
        short = _HELD_BACK if short < 0 else max(short, _LEAST_SHORT)
        scatter = np.sqrt(2 * gain + (_GAIN_SCATTER * gain) ** 2 + _TINY)
        return np.asarray(_erfc((short - gain) / scatter / math.sqrt(2)) / 2)


def reaches_of(
    stars: Sequence[Star],
    past: Sequence[PastVisits],
    nights: Sequence[StarNights],
    instrument: Instrument,
    settings: AnalysisSettings,
    planets_per_star: float | None = None,
) -> list[Reach]:
    """A star of unknown mass or habitable zone is taken to be like the survey's others."""
    masses = [star.target.mass_sun for star in stars]
    usual_mass = float(np.median([each for each in masses if each] or [_ASSUMED_MASS_SUN]))
    zones = [aimed_zone_d(star.target, star.aim) for star in stars]
    known = [zone for zone in zones if zone]
    usual_zone = tuple(np.median(known, axis=0).tolist()) if known else None
    own = zip(stars, past, nights, noise_budgets(stars, past, instrument), strict=True)
    return [
        Reach(*facts, mass or usual_mass, zone or usual_zone, settings, planets_per_star)
        for facts, mass, zone in zip(own, masses, zones, strict=True)
    ]


def period_cells(range_d: tuple[float, float]) -> tuple[Floats, float]:
    """The middles of equal cells in ln period, and their width."""
    edges = np.geomspace(*range_d, _CELLS + 1)
    return np.sqrt(edges[1:] * edges[:-1]), math.log(edges[1] / edges[0])


def planets_in_the_ranges(mass_sun: float) -> float:
    """What the prior on planets gives for the setting `planets_per_star`, on such a star."""
    periods_d, width = period_cells(PERIOD_RANGE_D)
    one_earth = np.array([semi_amplitude(1, each, mass_sun) for each in periods_d])
    least, most = (planets_above(mass * one_earth, periods_d) for mass in MASS_RANGE_EARTH)
    return float(width * (least - most).sum())

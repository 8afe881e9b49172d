"""One night's sky on a grid of instants: who can be observed when, and if not, why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from kobesim_sched.records import AssignedNight, Target
from kobesim_sched.sections import Section
from kobesim_sched.sky.site import SECONDS_PER_DAY, Site
from kobesim_sched.transits import Transit, days_from_transit, duration_d, timing_error_d

Mask = NDArray[np.bool_]
_HALF_SECOND = 0.5 / SECONDS_PER_DAY
# The Moon counts as up from here: its radius and refraction lift it by nearly a degree.
MOONRISE_DEG = -1.0
# A star moves 0.125 deg in half a minute, so with this margin it cannot cross into the wind between
# two instants a minute apart, even near the zenith. The rest covers the almanac's error.
_WIND_MARGIN_DEG = 0.16
# An ephemeris is in BJD, which is within ten minutes of the UTC at the telescope.
_LIGHT_TIME_D = 10 / 1440
# A transit is avoided by so many errors of its time, but by no more than this share of the orbit.
_TIMING_ERRORS, _WIDEST_MARGIN = 2.0, 0.08


class Limits(Section):
    """Where and when the telescope may point.

    Attributes:
        sun_altitude_deg: It is dark while the Sun is below this altitude, in degrees.
        min_altitude_deg: The lowest altitude of a star, in degrees.
        max_altitude_deg: The highest, in degrees.
        max_airmass: The largest airmass, if there is such a limit too.
        moon_separation_deg: The least distance from the Moon while it is up, in degrees.
        max_hour_angle_h: The farthest from the meridian, in hours.
    """

    sun_altitude_deg: Annotated[float, Field(ge=-30, le=0)] = -18.0
    min_altitude_deg: Annotated[float, Field(ge=0, lt=90)] = 30.0
    max_altitude_deg: Annotated[float, Field(gt=0, le=90)] = 90.0
    max_airmass: Annotated[float, Field(gt=1)] | None = None
    moon_separation_deg: Annotated[float, Field(ge=0, le=180)] = 20.0
    max_hour_angle_h: Annotated[float, Field(gt=0, le=12)] = 12.0


@dataclass(frozen=True, eq=False)
class NightSky:
    night: date
    jd: NDArray[np.float64]  # (instants,), UTC
    step_s: int
    altitude_deg: NDArray[np.float64]  # (stars, instants)
    sun_altitude_deg: NDArray[np.float64]
    moon_altitude_deg: NDArray[np.float64]
    moon_illumination: float
    dark: Mask  # (instants,)
    ours: Mask  # (instants,): the part of the night that the programme has
    # What each rule lets through (stars, instants), by the words for a star that it stops.
    rules: dict[str, Mask]

    @cached_property
    def allowed(self) -> Mask:
        allowed = np.broadcast_to(self.dark & self.ours, self.altitude_deg.shape).copy()
        for passed in self.rules.values():
            allowed &= passed
        return allowed

    @cached_property
    def airmass(self) -> NDArray[np.float64]:
        return 1 / np.sin(np.radians(np.maximum(self.altitude_deg, 1.0)))

    def _steps(self, exposure_s: NDArray[np.float64]) -> NDArray[np.int64]:
        return np.ceil(exposure_s / self.step_s).astype(np.int64)

    def best_times(self, exposure_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each star, the middle of the highest exposure that fits; NaN if none does."""
        if len(self.jd) == 0:
            return np.full(len(exposure_s), np.nan)
        steps = self._steps(exposure_s)
        fits = _starts_that_fit(self.allowed, steps)
        middle = np.minimum(np.arange(len(self.jd)) + steps[:, None] // 2, len(self.jd) - 1)
        height = np.where(fits, np.take_along_axis(self.altitude_deg, middle, axis=1), -np.inf)
        best = self.jd[height.argmax(axis=1)] + exposure_s / 2 / SECONDS_PER_DAY
        return np.where(fits.any(axis=1), best, np.nan)

    def starts(self, star: int, exposure_s: float) -> NDArray[np.int64]:
        """The instants, by their places, at which a whole exposure of this star can start."""
        steps = self._steps(np.array([exposure_s]))
        return np.flatnonzero(_starts_that_fit(self.allowed[star : star + 1], steps)[0])

    def of_stars(self, stars: Sequence[int]) -> Self:
        """The sky of the stars at these places, which may repeat."""
        rows = list(stars)
        rules = {words: passed[rows] for words, passed in self.rules.items()}
        return replace(self, altitude_deg=self.altitude_deg[rows], rules=rules)

    def windows(self, star: int, exposure_s: float) -> list[tuple[float, float]]:
        """The spans (JD) within which a whole exposure of this star fits."""
        edges = np.flatnonzero(np.diff(self.allowed[star], prepend=False, append=False))
        return [
            (float(self.jd[first]), float(self.jd[after - 1]))
            for first, after in edges.reshape(-1, 2)
            if (after - 1 - first) * self.step_s >= exposure_s
        ]

    def obstacles(self, exposure_s: NDArray[np.float64]) -> dict[int, str]:
        """For each star that cannot be observed, the first rule that leaves it no room."""
        if not self.dark.any():
            return dict.fromkeys(range(len(exposure_s)), "it does not get dark tonight")
        steps, found = self._steps(exposure_s), dict[int, str]()
        dark, ours = (np.broadcast_to(e, self.altitude_deg.shape) for e in (self.dark, self.ours))
        # A star's own rules are tried on the whole night, or a handover would be blamed on them.
        rules = {**self.rules, "can be observed only outside our part of the night": ours}
        tests, left = {"too little of our dark time is left": dark & ours}, dark
        for words, passed in rules.items():
            tests[words] = left = left & passed
        for words, left in tests.items():
            for star in np.flatnonzero(~_starts_that_fit(left, steps).any(axis=1)).tolist():
                found.setdefault(star, words)
        return found


def _starts_that_fit(allowed: Mask, steps: NDArray[np.int64]) -> Mask:
    """Where a star is allowed at this instant and for its next `steps`."""
    instants = allowed.shape[1]
    refused = np.zeros((len(allowed), instants + 1), dtype=np.int64)
    np.cumsum(~allowed, axis=1, out=refused[:, 1:])
    last = np.arange(instants) + steps[:, None]
    within = np.take_along_axis(refused, np.minimum(last + 1, instants), axis=1) - refused[:, :-1]
    return (last < instants) & (within == 0)


def out_of_wind(
    azimuth_deg: NDArray[np.float64], altitude_deg: NDArray[np.float64], avoid: tuple[float, float]
) -> Mask:
    """Where a star is clear of the azimuths from `avoid[0]` eastwards to `avoid[1]`."""
    width = (avoid[1] - avoid[0]) % 360 or 360
    past_start = (azimuth_deg - avoid[0]) % 360
    outside = np.radians(np.clip(np.minimum(past_start - width, 360 - past_start), 0, 90))
    return np.sin(outside) * np.cos(np.radians(altitude_deg)) > np.radians(_WIND_MARGIN_DEG)


def our_part(
    site: Site, assigned: AssignedNight, jd: NDArray[np.float64], handover_s: float = 0
) -> Mask:
    """The instants that the programme has, less `handover_s` after each start that is stated."""
    ours = np.zeros(len(jd), dtype=bool)
    for start, end in assigned.parts:
        part = np.ones(len(jd), dtype=bool)
        if start is not None:
            ready = site.clock_jd(assigned.night, start) + handover_s / SECONDS_PER_DAY
            part &= jd >= ready - _HALF_SECOND
        if end is not None:
            part &= jd <= site.clock_jd(assigned.night, end) + _HALF_SECOND
        # A gap shorter than the grid's step must still keep an exposure from crossing it.
        part[1:] &= ~ours[:-1]
        ours |= part
    return ours


def own_time_rules(
    targets: Sequence[Target], jd: NDArray[np.float64], step_s: int
) -> dict[str, Mask]:
    """The rules that each star's own windows, spans to avoid and transits make."""
    inside, clear, uneclipsed = np.ones((3, len(targets), len(jd)), dtype=bool)
    # Widened by a step, so that a span shorter than one cannot slip between two instants.
    step = step_s / SECONDS_PER_DAY - _HALF_SECOND
    for star, target in enumerate(targets):
        if target.windows:
            spans = _merged(target.windows)
            within = [
                (jd >= start - _HALF_SECOND) & (jd <= end + _HALF_SECOND) for start, end in spans
            ]
            inside[star] = np.any(within, axis=0)
            # Two windows may hold neighbouring instants and still have a gap between them.
            for earlier in within[:-1]:
                inside[star, 1:] &= ~(earlier[:-1] & ~earlier[1:])
        for start, end in target.avoid:
            clear[star] &= (jd <= start - step) | (jd >= end + step)
        for transit in target.ephemerides:
            uneclipsed[star] &= _clear_of(transit, jd, step)
    return {
        "outside its own time windows": inside,
        "in a span that it must avoid": clear,
        "in or near a transit of its planet": uneclipsed,
    }


def _clear_of(transit: Transit, jd: NDArray[np.float64], step_d: float) -> Mask:
    margin = _TIMING_ERRORS * timing_error_d(transit, jd)
    margin = np.minimum(margin, _WIDEST_MARGIN * transit.period_d) + _LIGHT_TIME_D
    return days_from_transit(transit, jd) >= duration_d(transit) / 2 + margin + step_d


def _merged(spans: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged

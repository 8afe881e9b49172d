"""Tonight's sky through astroplan's constraints, minute by minute."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import astropy.units as u
import numpy as np
from astroplan import AirmassConstraint, AltitudeConstraint, AtNightConstraint, Constraint, Observer
from astropy.coordinates import TETE, EarthLocation, SkyCoord
from astropy.coordinates.erfa_astrom import ErfaAstromInterpolator, erfa_astrom
from astropy.time import Time

from kobesim_sched.errors import KobesimError
from kobesim_sched.records import AssignedNight, Target
from kobesim_sched.sky.almanac import moon_seen_from, positions_deg, rough_sky
from kobesim_sched.sky.night import (
    MOONRISE_DEG,
    Limits,
    Mask,
    NightSky,
    out_of_wind,
    own_time_rules,
)
from kobesim_sched.sky.offline import ANGLE_MARGIN_DEG, offline
from kobesim_sched.sky.site import Site

STEP_S = 60
# Aberration, and the Earth taken as a sphere.
_MOON_ERROR_DEG = 0.015
_STARS_AT_ONCE = 250
_SIDEREAL_DEG_A_DAY = 360.985647366


class MoonAvoidanceConstraint(Constraint):
    """At least `separation` from the Moon while it is up; astroplan's own also holds while it is
    down, and is some fifty times slower."""

    def __init__(self, separation: u.Quantity) -> None:
        self.separation = separation

    def compute_constraint(self, times: Time, observer: Observer, targets: SkyCoord) -> Mask:
        place = observer.location.geodetic
        site = Site(latitude_deg=place.lat.deg, longitude_deg=place.lon.deg)
        moon, altitude = moon_seen_from(site, times.utc.jd)
        stars = targets.icrs.represent_as("unitspherical").to_cartesian().get_xyz(xyz_axis=-1)
        least = np.radians(self.separation.to_value(u.deg) + _MOON_ERROR_DEG)
        return ((moon * stars.value).sum(axis=-1) <= np.cos(least)) | (altitude < MOONRISE_DEG)


class HourAngleConstraint(Constraint):
    """Within `limit` of the meridian, as an equatorial mount needs."""

    def __init__(self, limit: u.Quantity) -> None:
        self.limit = limit

    def compute_constraint(self, times: Time, observer: Observer, targets: SkyCoord) -> Mask:
        middle = times.ravel()[times.size // 2]
        of_date = targets.transform_to(TETE(obstime=middle))
        # Nutation is slow to work out, and moves the sidereal time by about a second in years.
        turned = (times.utc.jd - middle.utc.jd) * _SIDEREAL_DEG_A_DAY * u.deg
        hour_angle = observer.local_sidereal_time(middle) + turned - of_date.ra
        return np.abs(hour_angle.wrap_at(180 * u.deg)) <= self.limit


class WindConstraint(Constraint):
    """Clear of the azimuths from `first` eastwards to `last`, which may wrap through north."""

    def __init__(self, first: u.Quantity, last: u.Quantity) -> None:
        self.first, self.last = first, last

    def compute_constraint(self, times: Time, observer: Observer, targets: SkyCoord) -> Mask:
        local = observer.altaz(times, targets)
        avoid = self.first.to_value(u.deg), self.last.to_value(u.deg)
        return out_of_wind(local.az.deg, local.alt.deg, avoid)


def make_observer(site: Site) -> Observer:
    """Always a fresh one: an Observer's alt/az cache ignores declination."""
    location = EarthLocation.from_geodetic(site.longitude_deg, site.latitude_deg, site.height_m)
    return Observer(location, name=site.name, timezone=site.timezone or "UTC")


def coordinates(targets: Sequence[Target], jd: float) -> SkyCoord:
    return SkyCoord(*positions_deg(targets, jd), unit="deg")


def darkness(limits: Limits) -> Constraint:
    return AtNightConstraint((limits.sun_altitude_deg - ANGLE_MARGIN_DEG) * u.deg)


def star_constraints(limits: Limits) -> dict[str, Constraint]:
    """The limits as astroplan constraints, by the words for a star that each one stops."""
    low, high, margin = limits.min_altitude_deg, limits.max_altitude_deg, ANGLE_MARGIN_DEG
    found = {f"not above {low:g} deg for long enough": AltitudeConstraint((low + margin) * u.deg)}
    if high < 90:
        found[f"above {high:g} deg"] = AltitudeConstraint(max=(high - margin) * u.deg)
    if airmass := limits.max_airmass:
        tighter = 1 / np.sin(np.arcsin(1 / airmass) + np.radians(margin))
        found[f"airmass over {airmass:g}"] = AirmassConstraint(max=tighter, min=1)
    if (hours := limits.max_hour_angle_h) < 12:
        found[f"hour angle past {hours:g} h"] = HourAngleConstraint(
            (15 * hours - 2 * margin) * u.deg
        )
    if apart := limits.moon_separation_deg:
        found[f"within {apart:g} deg of the Moon"] = MoonAvoidanceConstraint(
            (apart + margin) * u.deg
        )
    return found


@offline()
def exact_sky(
    site: Site,
    limits: Limits,
    assigned: AssignedNight,
    targets: Sequence[Target],
    extra: Mapping[str, Constraint] | None = None,
    avoid_azimuth_deg: tuple[float, float] | None = None,
) -> NightSky:
    """`extra` are further constraints, by name; one that fails raises a KobesimError."""
    sky = rough_sky(site, limits, assigned, targets, STEP_S)
    if len(sky.jd) == 0:
        return sky
    times, constraints = Time(sky.jd, format="jd"), star_constraints(limits)
    if avoid_azimuth_deg:
        constraints["in the direction of the wind"] = WindConstraint(*(avoid_azimuth_deg * u.deg))
    constraints |= {f"ruled out by {name}": each for name, each in (extra or {}).items()}
    rules = {words: np.empty(sky.altitude_deg.shape, dtype=bool) for words in constraints}
    with erfa_astrom.set(ErfaAstromInterpolator(30 * u.min)):
        dark = np.asarray(darkness(limits)(make_observer(site), None, times))
        for first in range(0, len(targets), _STARS_AT_ONCE):
            part = slice(first, first + _STARS_AT_ONCE)
            observer, stars = make_observer(site), coordinates(targets[part], sky.jd[0])
            for words, constraint in constraints.items():
                try:
                    score = constraint(observer, stars, times, grid_times_targets=True)
                    rules[words][part] = score > 0
                except Exception as error:
                    raise KobesimError(
                        f'The constraint for "{words}" failed ({error!r}); mend it or take it '
                        "out of survey.toml."
                    ) from error
    return replace(sky, dark=dark, rules=rules | own_time_rules(targets, sky.jd, STEP_S))

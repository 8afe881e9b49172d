"""Tonight's sky through astroplan's constraints, minute by minute."""

from collections.abc import Mapping, Sequence

import astropy.units as u
import numpy as np
from astroplan import (
    AirmassConstraint,
    AltitudeConstraint,
    AtNightConstraint,
    Constraint,
    Observer,
)
from astropy.coordinates import TETE, EarthLocation, SkyCoord, get_body, get_sun
from astropy.coordinates.erfa_astrom import ErfaAstromInterpolator, erfa_astrom
from astropy.time import Time

from kobesim_sched.errors import KobesimError
from kobesim_sched.records import AssignedNight, Target
from kobesim_sched.sky.almanac import moon_illumination, positions_deg, rough_sky, sun_down
from kobesim_sched.sky.night import MOONRISE_DEG, Limits, Mask, NightSky, our_part, own_time_rules
from kobesim_sched.sky.offline import ANGLE_MARGIN_DEG, offline
from kobesim_sched.sky.site import Site

STEP_S = 60
_ABERRATION_DEG = 0.006
_STARS_AT_ONCE = 250


class MoonAvoidanceConstraint(Constraint):
    """At least `separation` from the Moon while it is up; astroplan's own also holds while it is
    down."""

    def __init__(self, separation: u.Quantity) -> None:
        self.separation = separation

    def compute_constraint(self, times: Time, observer: Observer, targets: SkyCoord) -> Mask:
        moon = get_body("moon", times, observer.location)
        down = observer.altaz(times, moon).alt < MOONRISE_DEG * u.deg
        # The Moon's direction as seen from the site, against the star's; no shift of origin.
        direction = SkyCoord(moon.ra, moon.dec)
        apart = direction.separation(targets.icrs) >= self.separation + _ABERRATION_DEG * u.deg
        return apart | down


class HourAngleConstraint(Constraint):
    """Within `limit` of the meridian, as an equatorial mount needs."""

    def __init__(self, limit: u.Quantity) -> None:
        self.limit = limit

    def compute_constraint(self, times: Time, observer: Observer, targets: SkyCoord) -> Mask:
        of_date = targets.transform_to(TETE(obstime=times.ravel()[times.size // 2]))
        hour_angle = observer.local_sidereal_time(times) - of_date.ra
        return np.abs(hour_angle.wrap_at(180 * u.deg)) <= self.limit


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
) -> NightSky:
    """`extra` are further constraints, by name; one that fails raises a KobesimError."""
    noon, jd = site.noon_jd(assigned.night), sun_down(site, assigned.night, STEP_S)
    if len(jd) == 0:
        return rough_sky(site, limits, assigned, targets, STEP_S)
    times = Time(jd, format="jd")
    constraints = star_constraints(limits)
    constraints |= {f"ruled out by {name}": each for name, each in (extra or {}).items()}
    altitude = np.empty((len(targets), len(jd)))
    rules = {words: np.empty(altitude.shape, dtype=bool) for words in constraints}
    with erfa_astrom.set(ErfaAstromInterpolator(30 * u.min)):
        observer = make_observer(site)
        sun = observer.altaz(times, get_sun(times)).alt.deg
        moon = observer.altaz(times, get_body("moon", times, observer.location)).alt.deg
        dark = np.asarray(darkness(limits)(observer, None, times))
        for first in range(0, len(targets), _STARS_AT_ONCE):
            part = slice(first, first + _STARS_AT_ONCE)
            observer, stars = make_observer(site), coordinates(targets[part], noon + 0.5)
            altitude[part] = observer.altaz(times, stars, grid_times_targets=True).alt.deg
            for words, constraint in constraints.items():
                try:
                    rules[words][part] = (
                        constraint(observer, stars, times, grid_times_targets=True) > 0
                    )
                except Exception as error:
                    raise KobesimError(
                        f'The constraint for "{words}" failed ({error!r}); mend it or take it '
                        "out of survey.toml."
                    ) from error
    return NightSky(
        assigned.night,
        jd,
        STEP_S,
        altitude,
        sun,
        moon,
        moon_illumination(noon),
        dark=dark,
        ours=our_part(site, assigned, jd),
        rules=rules | own_time_rules(targets, jd, STEP_S),
    )

"""The sky in plain vectors, good to 0.02 degrees and a hundred times quicker than full frames.

It serves the nights ahead and the simulator. Tonight's queue comes from `constraints`.
"""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

import erfa
import numpy as np
from numpy.typing import NDArray

from kobesim_sched.records import AssignedNight, Target
from kobesim_sched.sky.night import MOONRISE_DEG, Limits, NightSky, our_part, own_time_rules
from kobesim_sched.sky.site import SECONDS_PER_DAY, Site, to_jd

Vectors = NDArray[np.float64]
J2000 = 2_451_545.0
_MAS = np.radians(1 / 3_600_000)
_EARTH_RADIUS_AU = 4.2587e-5
_TT_AHEAD_D = 69 / SECONDS_PER_DAY
_SUNRISE_DEG = -0.833


def directions(targets: Sequence[Target], jd: float) -> Vectors:
    """ICRS unit vectors (stars, 3), carried by their proper motions to this date."""
    rows = [(t.ra_deg, t.dec_deg, t.pmra_mas_yr or 0, t.pmdec_mas_yr or 0) for t in targets]
    ra, dec, pmra, pmdec = np.reshape(np.array(rows, dtype=float), (-1, 4)).T
    ra, dec, years = np.radians(ra), np.radians(dec), (jd - J2000) / 365.25
    east, north = erfa.s2c(ra + np.pi / 2, 0.0), erfa.s2c(ra, dec + np.pi / 2)
    moved = erfa.s2c(ra, dec) + years * _MAS * (pmra[:, None] * east + pmdec[:, None] * north)
    return moved / np.linalg.norm(moved, axis=1, keepdims=True)


def positions_deg(targets: Sequence[Target], jd: float) -> tuple[Vectors, Vectors]:
    """Right ascension and declination, equinox J2000, at the epoch of this date."""
    ra, dec = erfa.c2s(directions(targets, jd))
    return np.degrees(ra) % 360, np.degrees(dec)


def position_in_2000(target: Target, epoch: float) -> tuple[float, float]:
    """Right ascension and declination (deg) of a star whose position is as of the year `epoch`."""
    ra, dec = positions_deg([target], J2000 - 365.25 * (epoch - 2000))
    return float(ra[0]), float(dec[0])


def separations_deg(vectors: Vectors) -> Vectors:
    return np.degrees(np.arccos(np.clip(vectors @ vectors.T, -1, 1)))


def _zenith(site: Site, jd: Vectors) -> Vectors:
    """On the equator and equinox of date."""
    sidereal = erfa.gmst82(jd, 0.0) + np.radians(site.longitude_deg)
    return erfa.s2c(sidereal, np.radians(site.latitude_deg))


def azimuths_and_altitudes_deg(site: Site, stars: Vectors, jd: Vectors) -> tuple[Vectors, Vectors]:
    """Where ICRS unit vectors stand at each instant of one night, both as (stars, instants)."""
    ra, dec = erfa.c2s(stars @ erfa.pmat06(jd[0], 0.0).T)
    hour_angle = erfa.gmst82(jd, 0.0) + np.radians(site.longitude_deg) - ra[:, None]
    azimuth, altitude = erfa.hd2ae(hour_angle, dec[:, None], np.radians(site.latitude_deg))
    return np.degrees(azimuth), np.degrees(altitude)


def _sun_and_moon(noon: float, jd: Vectors) -> tuple[Vectors, Vectors]:
    """Geocentric vectors (au) of date, by a parabola through three points of the day."""
    nodes = noon + np.array([0, 0.5, 1]) + _TT_AHEAD_D
    x = (jd - noon)[:, None]
    weights = np.hstack([(2 * x - 1) * (x - 1), 4 * x * (1 - x), x * (2 * x - 1)])
    precession = erfa.pmat06(noon, 0.5).T
    sun, moon = -erfa.plan94(nodes, 0.0, 3)["p"], erfa.moon98(nodes, 0.0)["p"]
    return weights @ sun @ precession, weights @ moon @ precession


def _unit(vectors: Vectors) -> Vectors:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _altitude_deg(vectors: Vectors, zenith: Vectors) -> Vectors:
    return np.degrees(np.arcsin((_unit(vectors) * zenith).sum(axis=-1)))


def moon_seen_from(site: Site, jd: Vectors) -> tuple[Vectors, Vectors]:
    """The Moon's ICRS direction and its altitude (deg), at times of any shape."""
    zenith = erfa.trxp(erfa.pmat06(jd, 0.0), _zenith(site, jd))
    moon = _unit(erfa.moon98(jd, _TT_AHEAD_D)["p"] - _EARTH_RADIUS_AU * zenith)
    return moon, _altitude_deg(moon, zenith)


def sun_down(site: Site, night: date, step_s: int) -> Vectors:
    """The instants (JD) of a night from just before sunset to just after sunrise."""
    noon = site.noon_jd(night)
    jd = noon + np.arange(0, SECONDS_PER_DAY, step_s) / SECONDS_PER_DAY
    down = np.flatnonzero(_altitude_deg(_sun_and_moon(noon, jd)[0], _zenith(site, jd)) < 0.1)
    return jd[max(down[0] - 1, 0) : down[-1] + 2] if len(down) else jd[:0]


def night_at(site: Site, moment: datetime) -> date:
    """The night that "tonight" means: until sunrise, it is still the one that began yesterday."""
    jd = np.array([to_jd(moment)])
    night = site.night_of(jd[0])
    noon = site.noon_jd(night)
    sun = _altitude_deg(_sun_and_moon(noon, jd)[0], _zenith(site, jd))[0]
    return night + timedelta(days=1) if jd[0] > noon + 0.5 and sun > _SUNRISE_DEG else night


def rough_sky(
    site: Site,
    limits: Limits,
    assigned: AssignedNight,
    targets: Sequence[Target],
    step_s: int = 300,
) -> NightSky:
    noon, jd = site.noon_jd(assigned.night), sun_down(site, assigned.night, step_s)
    zenith = _zenith(site, jd)
    sun, moon = _sun_and_moon(noon, jd)
    moon = _unit(moon - _EARTH_RADIUS_AU * zenith)
    stars = directions(targets, noon) @ erfa.pmat06(noon, 0.5).T
    altitude = np.degrees(np.arcsin(np.clip(stars @ zenith.T, -1, 1)))
    sun_altitude, moon_altitude = _altitude_deg(sun, zenith), _altitude_deg(moon, zenith)
    lowest = limits.min_altitude_deg
    if limits.max_airmass is not None:
        lowest = max(lowest, np.degrees(np.arcsin(1 / limits.max_airmass)))
    near_moon = stars @ moon.T > np.cos(np.radians(limits.moon_separation_deg))
    cos_hour_angle = _unit(stars[:, :2] + 1e-15) @ _unit(zenith[:, :2] + 1e-15).T
    rules = {
        "too low or too high": (altitude >= lowest) & (altitude <= limits.max_altitude_deg),
        "too far from the meridian": cos_hour_angle
        >= np.cos(limits.max_hour_angle_h * np.pi / 12) - 1e-12,
        "too near the Moon": ~(near_moon & (moon_altitude > MOONRISE_DEG)),
        **own_time_rules(targets, jd, step_s),
    }
    return NightSky(
        assigned.night,
        jd,
        step_s,
        altitude,
        sun_altitude,
        moon_altitude,
        moon_illumination(noon),
        dark=sun_altitude <= limits.sun_altitude_deg,
        ours=our_part(site, assigned, jd),
        rules=rules,
    )


def moon_illumination(noon: float) -> float:
    """The lit fraction at the midnight after this noon."""
    sun, moon = _sun_and_moon(noon, np.array([noon + 0.5]))
    return float(0.5 - 0.5 * _unit(sun[0]) @ _unit(moon[0]))


def assigned_hours(site: Site, limits: Limits, assigned: AssignedNight) -> float:
    """The dark hours that the programme has on this night."""
    sky = rough_sky(site, limits, assigned, [], step_s=120)
    hours = float((sky.dark & sky.ours).sum()) * sky.step_s / 3600
    return min(hours, assigned.hours or hours)

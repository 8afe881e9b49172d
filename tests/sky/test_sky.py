import subprocess
import sys
from datetime import UTC, date, datetime, time

import astropy.units as u
import numpy as np
import pytest
from astroplan import Observer
from astropy.coordinates import SkyCoord, get_body, get_sun
from astropy.time import Time
from helpers import CALAR_ALTO
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched import AssignedNight, Site, Target
from kobesim_sched.records import night_from_number, night_number
from kobesim_sched.sky.almanac import moon_seen_from, night_at, positions_deg, rough_sky
from kobesim_sched.sky.constraints import exact_sky
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.offline import offline
from kobesim_sched.sky.site import to_iso

SITE = Site(latitude_deg=37.2236, longitude_deg=-2.5462, height_m=2168, timezone="Europe/Madrid")
WINTER = AssignedNight(date(2020, 12, 20))
EXPOSURE = np.array([700.0])


def test_a_whole_julian_date_names_the_night_after_its_noon():
    assert night_from_number(2459311) == date(2021, 4, 6)
    assert to_iso(SITE.clock_jd(date(2021, 4, 6), time(1, 30))) == "2021-04-07T01:30:00Z"
    assert to_iso(SITE.clock_jd(date(2021, 4, 6), time(22))) == "2021-04-06T22:00:00Z"


@pytest.mark.parametrize(
    ("clock", "night"), [("02:00", 20), ("07:10", 20), ("07:40", 21), ("15:00", 21), ("23:59", 21)]
)
def test_until_sunrise_tonight_is_still_last_evening(clock, night):
    moment = datetime.fromisoformat(f"2020-12-21T{clock}").replace(tzinfo=UTC)
    assert night_at(SITE, moment) == date(2020, 12, night)


@pytest.mark.parametrize("night", [date(1998, 3, 9), date(2020, 12, 29), date(2041, 7, 1)])
@offline()
def test_the_almanac_agrees_with_astropy(night):
    stars = [Target(str(n), 47 * n % 360, 17 * n - 60) for n in range(9)]
    sky, observer = (
        rough_sky(SITE, Limits(), AssignedNight(night), stars, 1800),
        Observer(CALAR_ALTO),
    )
    times = Time(sky.jd, format="jd")
    coordinates = SkyCoord(
        [star.ra_deg for star in stars], [star.dec_deg for star in stars], unit="deg"
    )
    moon = get_body("moon", times, CALAR_ALTO)
    np.testing.assert_allclose(
        sky.altitude_deg,
        observer.altaz(times, coordinates, grid_times_targets=True).alt.deg,
        atol=0.02,
    )
    np.testing.assert_allclose(
        sky.sun_altitude_deg, observer.altaz(times, get_sun(times)).alt.deg, atol=0.02
    )
    np.testing.assert_allclose(
        sky.moon_altitude_deg, observer.altaz(times, moon).alt.deg, atol=0.02
    )
    ours = SkyCoord(*moon_seen_from(SITE, sky.jd)[0].T, representation_type="cartesian")
    assert SkyCoord(moon.ra, moon.dec).separation(ours).deg.max() < 0.01


@pytest.mark.filterwarnings("ignore:.*distance overridden")
@offline()
def test_proper_motion_agrees_with_astropy():
    barnard = Target("Barnard", 269.452083, 4.693364, pmra_mas_yr=-801.6, pmdec_mas_yr=10362.4)
    start = SkyCoord(
        barnard.ra_deg * u.deg,
        barnard.dec_deg * u.deg,
        pm_ra_cosdec=-801.6 * u.mas / u.yr,
        pm_dec=10362.4 * u.mas / u.yr,
        obstime=Time("J2000"),
    )
    moved = start.apply_space_motion(Time(2461395.0, format="jd"))
    ours = SkyCoord(*positions_deg([barnard], 2461395.0), unit="deg")
    assert ours.separation(SkyCoord(moved.ra, moved.dec)).arcsec[0] < 0.05
    assert ours.separation(SkyCoord(start.ra, start.dec)).arcsec[0] > 270


def test_stars_at_one_right_ascension_are_not_confused():
    for dec, seen in ((30, True), (-70, False), (30, True)):
        assert exact_sky(SITE, Limits(), WINTER, [Target("a", 60, dec)]).allowed.any() == seen


def test_the_moon_matters_only_while_it_is_up():
    """The Moon sets at about 22:45 UT; a star 15 degrees east of it is still up."""
    sky = exact_sky(SITE, Limits(min_altitude_deg=0), WINTER, [Target("a", 2, 0)])
    assert not sky.allowed[0, sky.moon_altitude_deg > 0].any()
    assert sky.allowed[0, sky.moon_altitude_deg < -2].any()


@pytest.mark.parametrize(
    ("limits", "dec", "words"),
    [
        (Limits(max_airmass=1.1), -10, "airmass over 1.1"),
        (Limits(max_altitude_deg=31), 89, "above 31 deg"),
        (Limits(max_hour_angle_h=0.05), 40, "hour angle past 0.05 h"),
        (Limits(), -70, "not above 30 deg for long enough"),
    ],
)
def test_a_star_that_cannot_be_observed_gets_the_rule_that_stops_it(limits, dec, words):
    assert exact_sky(SITE, limits, WINTER, [Target("a", 90, dec)]).obstacles(EXPOSURE) == {0: words}


@given(st.floats(0.3, 0.7), st.floats(1e-4, 0.05))
def test_no_window_reaches_into_a_span_to_avoid(start, length):
    span = (night_number(WINTER.night) + start, night_number(WINTER.night) + start + length)
    sky = rough_sky(SITE, Limits(), WINTER, [Target("a", 90, 80, avoid=(span,))])
    windows = sky.windows(0, 700)
    assert windows
    assert all(last <= span[0] + 1e-5 or first >= span[1] - 1e-5 for first, last in windows)


def test_planning_works_offline_with_the_clock_two_years_on(small):
    """In a new process, since astropy looks at the date of its tables only once."""
    script = (
        "import datetime, socket, sys, warnings, time_machine\n"
        "socket.getaddrinfo = lambda *a, **k: sys.exit('tried the network')\n"
        # In the afternoon, whenever the test is run: at dawn the night has no time left.
        "afternoon = datetime.datetime.now(datetime.UTC).replace(hour=14)\n"
        "with time_machine.travel(afternoon + datetime.timedelta(days=731)):\n"
        "    from kobesim_sched import Survey\n"
        "    queue = Survey(sys.argv[1]).tonight(dry_run=True)\n"
        "print((queue.night - datetime.date.today()).days, len(queue.queue))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, small.folder], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    days, visits = map(int, done.stdout.split())
    assert days >= 729
    assert visits > 0

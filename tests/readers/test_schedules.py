"""Telescope schedules: parts of nights, time zones, and the site's noon."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import astropy.units as u
import pytest
from astroplan import Observer
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.nights import read_nights
from kobesim_sched.records import AssignedNight
from kobesim_sched.sky.offline import offline
from kobesim_sched.sky.site import Site

KECK = Site(latitude_deg=19.83, longitude_deg=-155.47, timezone="Pacific/Honolulu")
CALAR_ALTO = Site(latitude_deg=37.22, longitude_deg=-2.55, timezone="Europe/Madrid")
SIDING_SPRING = Site(latitude_deg=-31.27, longitude_deg=149.06, timezone="Australia/Sydney")
NIGHT = date(2021, 8, 15)


def nights(write, text, site=KECK):
    return read_nights(write(text), site=site).nights


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,Dark\n2021-08-15,12:50 - 15:13 ( 25%),2\n",
        "Date\tHours\n2021-08-15\t12:50\u201315:13\n",
        "Night;Our block\n15 Aug 2021;12:50 to 15:13 UT\n",
        "Date,UT\n2021-08-15,1250-1513\n",
        "Date,UT range\n2021-08-15,12:50/15:13\n",
        "Date,Local start,Local end\n2021-08-15,02:50,05:13\n",
        "Date,Start,End,Time zone\n2021-08-15,02:50,05:13,HST\n",
        "Date,Time,TZ\n2021-08-15,02:50-05:13,UTC-10\n",
        "Date,Time,TZ\n2021-08-15,0250-0513,HST\n",
        "Date,Time,TZ\n2021-08-15,02:50-05:13 HST,HST\n",
        "Date,StartTime,EndTime,FractionOfNight\n2021-08-15,12:50,15:13,0.25\n",
        "Date,Block Start,Block End,Sunset,Moon\n2021-08-15,12:50,15:13,05:00,first quarter\n",
        "Date,Time (HST)\n2021-08-15,02:50-05:13\n",
        "date,start (local),end (local)\n2021-08-15,2:50 am,5:13 am\n",
        "date,start_hst,end_hst,start_ut,end_ut\n2021-08-15,02:50,05:13,12:50,15:13\n",
        "# All times are HST\ndate,start,end\n2021-08-15,02:50,05:13\n",
        "# Dates are local, and times are UTC\ndate,start,end\n2021-08-15,12:50,15:13\n",
        "# Local times\n2021-08-15 02:50-05:13\n",
        "# Printed on this date at 09:00 HST\n2021-08-15 12:50 - 15:13 ( 25%)\n",
        "UT Date,start,end\n2021-08-16,12:50,15:13\n",
        "Date (UT),Date (HST),start,end\n2021-08-16,2021-08-15,12:50,15:13\n",
        "# Dates and times are UTC\ndate,start,end\n2021-08-16,12:50,15:13\n",
        "start,stop\n2021-08-16T12:50:00Z,2021-08-16T15:13:00Z\n",
        "begin_utc,end_utc\n2021-08-16 12:50,2021-08-16 15:13\n",
        "from,to\n08/16/2021 12:50,08/16/2021 15:13\n",
        "start,end\n2021-08-16T02:50-10:00,2021-08-16T05:13-10:00\n",
        "Start (HST),End (HST)\n2021-08-16 02:50,2021-08-16 05:13\n",
        "night,start,end\n1,2021-08-16T12:50,2021-08-16T15:13\n",
        "Start Date,Start Time,End Date,End Time\n2021-08-16,12:50,2021-08-16,15:13\n",
        "start_jd,end_jd\n2459443.034722,2459443.134028\n",
        "2021-08-16T12:50 2021-08-16T15:13\n",
        "2021-08-16T12:50/2021-08-16T15:13\n",
        "date,start,end\n2021-08-15,14:00,15:13\n2021-08-15,12:50,14:00\n",
    ],
)
def test_a_block_after_midnight_in_hawaii(write, text):
    assert nights(write, text) == [AssignedNight(NIGHT, time(12, 50), time(15, 13))]


@pytest.mark.parametrize("site", [KECK, CALAR_ALTO, SIDING_SPRING])
@given(hours=st.integers(17, 31))
def test_an_instant_belongs_to_its_local_evening(write, site, hours):
    local = datetime.combine(NIGHT, time(0, 10), ZoneInfo(site.timezone)) + timedelta(hours=hours)
    utc = local.astimezone(ZoneInfo("UTC"))
    assert nights(write, f"start\n{utc:%Y-%m-%dT%H:%M}\n", site) == [
        AssignedNight(NIGHT, utc.time())
    ]
    assert nights(write, f"{Time(utc).jd:.5f}\n", site) == [AssignedNight(NIGHT)]


def test_whole_nights_by_their_utc_dates(write):
    assert nights(write, "Date (UTC)\n2021-08-16\n") == [AssignedNight(NIGHT)]
    assert nights(write, "Date (UTC)\n2021-08-15\n", CALAR_ALTO) == [AssignedNight(NIGHT)]


def test_local_times_follow_summer_time(write):
    found = nights(write, "date,start (local)\n2021-03-26..2021-03-28,22:00\n", CALAR_ALTO)
    assert [each.start for each in found] == [time(21), time(21), time(20)]


@pytest.fixture(scope="module")
def dark_time():
    """Keck's dusk and dawn, from astroplan."""
    keck = Observer(longitude=KECK.longitude_deg * u.deg, latitude=KECK.latitude_deg * u.deg)
    noon = Time("2021-08-15T22:00")
    with offline():
        dusk = keck.twilight_evening_astronomical(noon, "next")
        return dusk.datetime, keck.twilight_morning_astronomical(noon, "next").datetime


@pytest.mark.parametrize(
    ("text", "opens", "closes"),
    [
        ("date,portion\n2021-08-15,First Half\n", 0, 1 / 2),
        ("date,half\n2021-08-15,2\n", 1 / 2, 1),
        ("date,part\n2021-08-15,H2\n", 1 / 2, 1),
        ("date,part\n2021-08-15,1H\n", 0, 1 / 2),
        ("date,time\n2021-08-15,2nd half\n", 1 / 2, 1),
        ("date,notes\n2021-08-15,second half of the night\n", 1 / 2, 1),
        ("fecha;parte\n2021-08-15;primera mitad\n", 0, 1 / 2),
        ("date,allocation\n2021-08-15,third quarter\n", 1 / 2, 3 / 4),
        ("date,quarter\n2021-08-15,Q2\n", 1 / 4, 1 / 2),
        ("date,portion\n2021-08-15,last 3/4\n", 1 / 4, 1),
        ("date,portion\n2021-08-15,first three quarters\n", 0, 3 / 4),
        ("2021-08-15 (1st half)\n", 0, 1 / 2),
        ("date,portion\n2021-08-15,second half\n2021-08-15,first half\n", 0, 1),
        ("# KOBE\n2021-08-15 first half\n", 0, 1 / 2),
        ("date,segment\n2021-08-15,late\n", 1 / 2, 1),
        ("date,part\n2021-08-15,first half (50%)\n", 0, 1 / 2),
        ("date,fraction\n2021-08-15,1.0\n", 0, 1),
        ("date,fraction,part\n2021-08-15,0.25,last\n", 3 / 4, 1),
        ("date,fraction,slot\n2021-08-15,0.5,second half\n", 1 / 2, 1),
        ("date,half,nights\n2021-08-15,1,0.5\n", 0, 1 / 2),
    ],
)
def test_halves_and_quarters_of_the_dark_time(write, dark_time, text, opens, closes):
    (night,), (dusk, dawn) = nights(write, text), dark_time
    assert (night.night, night.hours) == (NIGHT, None)
    for clock, fraction in ((night.start, opens), (night.end, closes)):
        if fraction in (0, 1):
            assert clock is None
        else:
            right = dusk + fraction * (dawn - dusk)
            assert abs(datetime.combine(right.date(), clock) - right) < timedelta(minutes=2)


@pytest.mark.parametrize(
    "text",
    [
        *(f"date,portion\n2021-08-15,{cell}\n" for cell in ("0.5", "50%", "1/2", "half night")),
        *(
            "date,nights\n2021-08-15,0.5\n",
            "date,type\n2021-08-15,half\n",
            "date,allocation\n2021-08-15,0.5 n\n",
            "date,share (%)\n2021-08-15,50\n",
            "2021-08-15 0.5\n",
            "date,percent\n2021-08-15,50\n",
            "date,part,fraction\n2021-08-15,,0.5\n",
        ),
    ],
)
def test_a_share_that_names_no_part_is_a_budget(write, dark_time, text):
    hours = (dark_time[1] - dark_time[0]) / timedelta(hours=2)
    (night,) = nights(write, text)
    assert (night.start, night.end, night.hours) == (None, None, pytest.approx(hours, abs=0.03))


def test_parts_that_do_not_meet_are_kept_apart(write):
    text = "date,start,end\n2021-08-15,02:00,04:00\n2021-08-15,20:00,22:00\n"
    assert nights(write, text, CALAR_ALTO) == [
        AssignedNight(NIGHT, time(20), time(22)),
        AssignedNight(NIGHT, time(2), time(4)),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "date,notes\n2021-08-15,Ana has the second half\n",
        "date,first half,second half\n2021-08-15,KOBE,Ana\n",
        "2021-08-15 # first half for Ana\n",
        "date,slot\n2021-08-15,B\n",
    ],
)
def test_a_remark_about_a_part_is_not_dropped_in_silence(write, text):
    found = read_nights(write(text), site=KECK)
    assert found.nights == [AssignedNight(NIGHT)]
    assert "a part of" in found.warnings[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,Portion\n2021-08-15,B\n", "line 2: Portion is 'B'"),
        ("date,Time\n2021-08-15,22:00\n", "line 2: Time is '22:00'"),
        ("date,start,end\n2021-08-15,06:00,11:00\n2021-08-15,10:00,15:00\n", "line 3.*overlap"),
        ("date,start,end,half\n2021-08-15,06:00,10:00,second\n", "'second'.*06:00 to 10:00"),
        ("# Times are UTC\ndate,start (HST)\n2021-08-15,20:00\n", r"\(HST\)'.*'Times are UTC'"),
        ("date,start\n2021-08-16,2021-08-16T12:50\n", "in that of 2021-08-15"),
        ("date,start (LST)\n2021-08-15,20:00\n", "not in UTC"),
    ],
)
def test_doubt_is_refused(write, text, message):
    with pytest.raises(KobesimError, match=message):
        nights(write, text)


def test_a_half_needs_a_site(write):
    with pytest.raises(KobesimError, match="needs a site"):
        nights(write, "date,portion\n2021-08-15,first half\n", None)


def test_a_time_zone_that_is_not_understood_is_refused(write):
    with pytest.raises(KobesimError, match=r"line 2: the time zone 'Hawaii'"):
        nights(write, "date,start,end,timezone\n2021-08-15,02:50,05:13,Hawaii\n")

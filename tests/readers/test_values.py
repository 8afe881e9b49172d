import subprocess
import sys
from datetime import date, time

import pytest
from astropy.coordinates import Angle
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.values import (
    parse_clock,
    parse_dec,
    parse_instant,
    parse_night,
    parse_ra,
)


@pytest.mark.parametrize(
    "text",
    ["16:30:00", "16 30 00.0", "16h30m00s", "16h 30m", "16.5h", "247.5", "247,5", "247d30m00s"],
)
def test_right_ascensions(text):
    assert parse_ra(text) == pytest.approx(247.5)


@pytest.mark.parametrize(
    "text",
    ["-00:30", "\u221200 30 00", "-0°30'00\"", "-0d30m00s", "- 0.5", "0:30:00 S", "-0º 30\u2032"],
)
def test_the_sign_of_a_declination_covers_its_minutes(text):
    assert parse_dec(text) == -0.5


@given(st.floats(0, 359.99), st.floats(-90, 90), st.sampled_from([":", " ", "fromunit"]))
def test_angles_agree_with_astropy(ra, dec, sep):
    assert parse_ra(Angle(ra, "deg").to_string("hour", sep=sep, precision=4)) == pytest.approx(
        ra, abs=1e-5
    )
    assert parse_dec(Angle(dec, "deg").to_string(sep=sep, precision=3)) == pytest.approx(
        dec, abs=1e-5
    )


@pytest.mark.parametrize(
    "text",
    [
        *("2021-04-16", "2459321", "2459321.0", "16/04/2021", "16.4.2021", "20210416", "16-abr-21"),
        *("viernes, 16 de abril de 2021", "April 16th, 2021", "2021-04-16 00:00:00"),
    ],
)
def test_nights(text):
    assert parse_night(text) == date(2021, 4, 16)


def test_clocks_and_instants():
    assert {parse_clock(text) for text in ("01:30", "1:30:00", "0130", "1:30 am")} == {time(1, 30)}
    assert parse_clock("24:00") == time(0)
    same = ("2021-04-06T18:00", "2021-04-06 20:00+02:00", "2021-04-06T18:00Z", "2459311.25")
    assert {parse_instant(text) for text in same} == {2459311.25}


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        *((parse_ra, t) for t in ("25:00:00", "10:61:00", "361", "-1", "nan", "", "161642.7")),
        *((parse_dec, t) for t in ("91", "+-3", "10h", "+000030", "10.5:30", "90:00:01")),
        *((parse_night, t) for t in ("06/04/2021", "2021-02-30", "59311", "2459311.5", "1/2/21")),
        *((parse_clock, t) for t in ("25:00", "1:60", "13:00 pm", "1.5")),
        *((parse_instant, t) for t in ("59311.5", "soon", "0001-01-01", "9999999")),
    ],
)
def test_doubtful_values_are_refused(parse, text):
    with pytest.raises(KobesimError, match=";"):
        parse(text)


def test_importing_is_light():
    code = "import sys, kobesim_sched.readers.values, kobesim_sched.names; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "astropy"} & set(loaded)

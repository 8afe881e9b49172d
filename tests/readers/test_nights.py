from datetime import date, datetime, time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.nights import read_nights
from kobesim_sched.records import AssignedNight, night_number

SIXTH = date(2021, 4, 6)


@pytest.mark.parametrize(
    "text",
    [
        "# KOBE, 2021A\n2459311\n2459330 # shared, with Ana\n",
        "JD\n2459311.0\n2459330#x\n",
        "2.459311000000000000e+06\n2.459330000000000000e+06\n",
        "Noches de KOBE\n\n06/04/2021\n25/04/2021\n",
        "04/06/2021\n04/25/2021\n",
        "Fecha\nmar 6 de abril de 2021\ndom 25 abr 2021\n",
        "April 6, 2021\nApril 25, 2021\n",
        "night,date,observer\n1,2021-04-06,Ana\n2,2021-04-25,Luis\n3,2021-04-06,Ana\n",
    ],
)
def test_whole_nights(write, text):
    assert read_nights(write(text)).nights == [
        AssignedNight(SIXTH),
        AssignedNight(date(2021, 4, 25)),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "first,last\n2021-04-06,2021-04-08\n",
        "desde;hasta\n2021-04-06;2021-04-08\n",
        "start,end\n2459311,2459313\n",
        "2021-04-06 to 2021-04-08\n",
        "2459311..2459313\n",
        "fecha (dd/mm/aaaa)\n06/04/2021 - 08/04/2021\n",
    ],
)
def test_ranges(write, text):
    assert [each.night for each in read_nights(write(text)).nights] == [
        date(2021, 4, day) for day in (6, 7, 8)
    ]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Fecha;Inicio (UT);Fin;Horas\n2021-04-06;01:30;4:00;2,5\n", 2.5),
        ("date start end hours\n2021-04-06 01:30 04:00 2:30\n", 2.5),
        ("2021-04-06 01:30-04:00\n", None),
        ("start,end\n2021-04-07T01:30,2021-04-07T04:00\n", None),
    ],
)
def test_part_of_a_night(write, text, hours):
    assert read_nights(write(text)).nights == [AssignedNight(SIXTH, time(1, 30), time(4), hours)]


def test_workbook(workbook):
    path = workbook(a=[["Noches"], ["Fecha", "Inicio"], [datetime(2021, 4, 6), time(22)]])
    assert read_nights(path).nights == [AssignedNight(SIXTH, time(22))]


def test_a_fractional_jd_is_the_night_it_falls_in(write):
    found = read_nights(write("2459311.5\n"))
    assert found.nights == [AssignedNight(SIXTH)]
    assert "night of 2021-04-06" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("06/04/2021\n07/04/2021\n", "line 1.*2021-04-06 or 2021-06-04"),
        ("25/04/2021\n04/26/2021\n", "line 2.*other way round"),
        ("2021-13-45\n2021-04-06\n", "line 1.*calendar"),
        ("2O21-04-06\n2021-04-07\n", "line 1"),
        ("59311\n", "line 1.*full JD"),
        ("2021-04-08 to 2021-04-06\n", "backwards"),
        ("date,hours\n2021-04-06,30\n", "line 2.*hours"),
        ("date,hours\n2021-04-06,#REF!\n", "line 2.*hours"),
        ("date,hours\n2021-04-06,3\n2459311,4\n", "line 3.*line 2"),
        ("date,start (local)\n2021-04-06,22:00\n", "UTC"),
        ("date hours start\n2021-04-06 22:00\n", "line 2.*missing"),
        ("date,start\n2021-04-06,2021-04-09T22:00\n", "not in the night"),
    ],
)
def test_doubt_is_refused(write, text, message):
    with pytest.raises(KobesimError, match=message):
        read_nights(write(text))


@given(
    st.lists(st.dates(date(1990, 1, 1), date(2060, 1, 1)), unique=True, max_size=5),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d-%b-%y", "jd"]),
)
def test_any_spelling_gives_the_same_nights(write, dates, form):
    dates = [*dates, date(1989, 1, 31)]
    lines = [str(night_number(day)) if form == "jd" else day.strftime(form) for day in dates]
    assert [each.night for each in read_nights(write("\n".join(lines))).nights] == dates

"""Rejections, accepted points and breaks reach exactly the points that were meant."""

import shlex
import shutil
from dataclasses import replace
from datetime import date, timedelta

import pytest
from helpers import Cli, simulated

from kobesim_sched.inference.series import Series
from kobesim_sched.records import night_from_number
from kobesim_sched.workflow.snapshot import Snapshot

SERIES = simulated(points=12)
OTHER = simulated(points=5, seed=3)


def reasons(cli):
    return [row["rejected"] for row in cli.json("rv", "list", "S1", "--all")]


def record(survey, night=date(2020, 12, 20), name="S1"):
    snapshot = Snapshot(survey._folder, night)
    return snapshot.record(snapshot.targets.id_of(name))


def test_a_points_own_rejection_outlasts_that_of_its_file(small):
    small.measure("S1", SERIES)
    small("rv", "reject", "S1", SERIES.bjd[0], "--reason", "moonlight")
    small("rv", "reject", "S1", "--source", "rv.csv", "--reason", "wrong star")
    small("rv", "reject", "S1", SERIES.bjd[1], "--reason", "cloud")
    assert reasons(small) == ["moonlight", "cloud", *["wrong star"] * 10]
    assert ": 10." in small("rv", "reject", "S1", "--source", "rv.csv", "--undo").stdout
    assert reasons(small) == ["moonlight", "cloud", *[None] * 10]


@pytest.mark.parametrize("undone_by", ["rv.csv", "new.csv"])
def test_a_rejected_file_can_be_brought_back_after_a_new_reduction(small, undone_by):
    small.measure("S1", SERIES)
    small("rv", "reject", "S1", "--source", "rv.csv")
    small.measure("S1", replace(SERIES, rv=SERIES.rv + 1), file="new.csv")
    assert reasons(small) == ["rejected"] * 12
    small("rv", "reject", "S1", "--source", undone_by, "--undo")
    assert reasons(small) == [None] * 12


def test_files_of_one_name_are_told_apart_even_after_the_survey_has_moved(small, tmp_path):
    small.measure("S1", SERIES, "--instrument", "HARPS", file="harps/rv.csv")
    small.measure("S1", OTHER, "--instrument", "HIRES", file="hires/rv.csv")
    small.measure("S1", OTHER.with_point(2459200.5, 0, 2), file="hires/rv.csv")
    cli = Cli(shutil.move(small.folder, tmp_path / "elsewhere"))
    reject = ("rv", "reject", "S1", "--source")
    assert "harps/rv.csv (HARPS) and hires/rv.csv (HIRES)" in cli.refusal(*reject, "rv.csv")
    assert "no velocity from uves/rv.csv" in cli.refusal(*reject, "uves/rv.csv")
    for words in (
        ["hires/rv.csv"],
        [tmp_path / "elsewhere/hires/rv.csv"],
        ["rv.csv", "--instrument", "hires"],
    ):
        cli(*reject, *words)
        assert [row["instrument"] for row in cli.json("rv", "list", "S1")] == ["HARPS"] * 12
        assert ": 6." in cli(*reject, *words, "--undo").stdout


@pytest.mark.parametrize("command", ["reject", "accept"])
def test_a_time_that_two_arms_share_needs_an_instrument(small, command):
    small.measure("S1", SERIES, "--instrument", "VIS")
    small.measure("S1", replace(SERIES, rv=-SERIES.rv), "--instrument", "NIR")

    def marked():
        rows = small.json("rv", "list", "S1", "--all")
        return [row["instrument"] for row in rows if row["rejected"] or row["accepted"]]

    words = ("rv", command, "S1", f"{SERIES.bjd[2]:.3f}")
    assert "NIR and VIS" in small.refusal(*words)
    assert marked() == []
    small(*words, "--instrument", "vis")
    assert marked() == ["VIS"]
    small(*words, "--undo")
    assert marked() == []


def test_an_accepted_point_reaches_the_analysis_unless_it_is_rejected(small, survey):
    small.measure("S1", SERIES)
    assert survey.accept_velocities("S1", [SERIES.bjd[4]]) == 1
    small.measure("S1", replace(SERIES, rv=SERIES.rv + 1))
    assert len(record(survey).accepted_bjd) == 1
    assert survey.velocities("S1")[4].accepted
    survey.reject_velocities("S1", [SERIES.bjd[4]])
    assert record(survey).accepted_bjd == ()
    assert "rv reject --undo" in small.refusal("rv", "accept", "S1", SERIES.bjd[4])


def test_a_break_gives_every_star_a_new_instrument_from_that_nights_noon(small, survey):
    noon = survey.settings.site.noon_jd(date(2020, 6, 1))
    series = Series.from_points([noon - 9, noon - 0.01, noon + 0.01, noon + 40], range(4), [2] * 4)
    small.measure("S1", series, "--instrument", "HIRES")
    small.measure("S2", replace(series, rv=-series.rv), "--instrument", "hires")
    small.measure("S3", replace(series, rv=2 * series.rv), "--instrument", "HARPS")
    for night in ("2020-07-01", "2020-06-01", "2020-06-01"):
        small("rv", "break", "Hires", night)
    assert small.json("rv", "break") == [
        {"instrument": "HIRES", "night": night} for night in ("2020-06-01", "2020-07-01")
    ]
    for star, name in (("S1", "HIRES"), ("S2", "hires")):
        found = record(survey, name=star).series
        labels = [name, name, f"{name} since 2020-06-01", f"{name} since 2020-07-01"]
        assert [found.instruments[n] for n in found.instrument] == labels
        assert {row.instrument for row in survey.velocities(star)} == {name}
    assert record(survey, name="S3").series.instruments == ("HARPS",)
    small("rv", "break", "hires", "2020-06-01", "--undo")
    assert record(survey).series.instruments == ("HIRES", "HIRES since 2020-07-01")
    assert "2020-07-01" in small("rv", "break").stdout
    assert "no break" in small.refusal("rv", "break", "HIRES", "2020-06-01", "--undo")
    assert "choose from HIRES" in small.refusal("rv", "break", "HIRSE", "2020-06-01")


def test_the_first_velocity_after_a_break_is_known_to_set_only_a_zero_point(small, survey):
    small.measure("S1", SERIES, "--instrument", "A")
    small.measure("S2", OTHER, "--instrument", "B")
    last = night_from_number(int(SERIES.bjd[-1]))
    survey.add_break("A", last)
    survey.add_break("B", last + timedelta(days=1))
    assert not record(survey).new_zero_point
    survey.add_break("A", date(2020, 12, 20))
    assert record(survey).new_zero_point
    assert not record(survey, date(2020, 12, 19)).new_zero_point


def test_a_night_is_rejected_for_every_star_and_for_its_late_velocities(small):
    night = night_from_number(int(SERIES.bjd[2]))

    def unused():
        rows = ((n, row) for n in "123" for row in small.json("rv", "list", f"S{n}", "--all"))
        return [(n, row["instrument"], row["rejected"]) for n, row in rows if row["rejected"]]

    small.measure("S1", SERIES, "--instrument", "VIS", file="a.csv")
    small.measure("S2", SERIES, "--instrument", "NIR", file="b.csv")
    small("rv", "reject", "S1", SERIES.bjd[2], "--reason", "moon")
    assert ": 2." in small("rv", "reject", "--night", night, "--reason", "lamp").stdout
    small("rv", "reject", "--night", night, "--instrument", "nir", "--undo")
    small.measure("S3", SERIES, "--instrument", "VIS", file="c.csv")
    assert unused() == [("1", "VIS", "moon"), ("3", "VIS", "lamp")]
    small("rv", "reject", "--night", night, "--undo")
    assert unused() == [("1", "VIS", "moon")]
    assert "No velocity" in small.refusal("rv", "reject", "--night", "2001-01-01")


def test_the_command_that_an_import_suggests_names_the_arm(small):
    series, other = simulated(points=30), simulated(points=30)
    other.rv[:] = simulated(points=30, seed=1).rv
    series.rv[7] += 80
    small.measure("S1", other, "--instrument", "NIR", file="nir.csv")
    (warning,) = [
        text
        for text in small.measure("S1", series, "--instrument", "VIS")["files"][0]["warnings"]
        if "rv accept" in text
    ]
    small(*shlex.split(warning.split("`")[1]))
    assert [row["instrument"] for row in small.json("rv", "list", "S1") if row["accepted"]] == [
        "VIS"
    ]

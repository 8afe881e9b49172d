"""Silence must mean that all is well, and every remedy must work as it is printed."""

import re
import shlex
import shutil
from datetime import timedelta
from threading import Event

import numpy as np
import pytest
from helpers import DECEMBER_20, NIGHT, simulated, write_series

from kobesim_sched import AssignedNight, Survey
from kobesim_sched.signals.assessor import Assessor


def night(day):
    return NIGHT + timedelta(days=day)


def assign(cli, days):
    Survey(cli.folder).add_nights([AssignedNight(night(day), hours=2) for day in days])


def standing(cli, day=0):
    return cli.json("status", "--date", night(day))["attention"]


def run_remedy(cli, problem, which=0):
    command = re.findall(r"`kobesim-sched ([^`]*)`", problem["text"])[which]
    cli(*shlex.split(command))


def observe_the_queue(cli, pipeline, day, but=()):
    stars = [visit.target for visit in Survey(cli.folder).queue(night(day)).queue]
    for star in set(stars) - set(but):
        pipeline.observe(star, night(day))
        pipeline.reduce(star)
    return stars


@pytest.fixture
def mail(cli, pipeline, no_pages):
    return lambda day: cli("daily", pipeline.folder, "--date", night(day)).output


def test_a_healthy_programme_gets_no_mail_through_clear_and_cloudy_nights(cli, pipeline, mail):
    assign(cli, [0, 1, 2, 3, 4, 60])
    assert "8 added" in mail(0)
    for day in range(1, 5):
        if day not in (2, 3):
            assert observe_the_queue(cli, pipeline, day - 1)
        assert (mail(day), standing(cli, day)) == ("", [])
    assert [each["weather"] for each in cli.json("nights", "list")[:4]] == [
        *("clear", "lost", "lost", "clear")
    ]


def test_a_problem_is_told_when_it_begins_each_week_and_when_it_ends(cli, mail):
    assign(cli, [20])
    mails = {day: mail(day) for day in (0, 6, 7, 8, 13, 14)}
    assert [day for day, text in mails.items() if "run out on 2021-01-09" in text] == [7, 14]
    assert mails[7].startswith("Needs attention") and mails[14].startswith("Still needs")
    assert "ran out" in mail(21)
    (problem,) = standing(cli, 21)
    assert (problem["subject"], problem["since"]) == ("calendar", str(night(7)))
    run_remedy(cli, problem)
    assert mail(21).startswith("No longer the case")
    assert (mail(21), standing(cli, 21)) == ("", [])


def test_an_unmounted_disk_is_told_on_the_first_day(cli, pipeline, daily, unplanned):
    daily()
    away = (pipeline.folder / "CARM_VIS").rename(pipeline.folder.with_name("away"))
    report = daily(1)
    assert "is empty or gone, and it had 2 series" in report.reminders[0]
    assert (report.retired, len(daily(1).attention), daily(2).reminders) == (0, 1, [])
    away.rename(pipeline.folder / "CARM_VIS")
    assert daily(3).attention == []


def test_one_stars_folder_is_missed_until_it_is_dismissed(cli, pipeline, daily, unplanned):
    daily()
    shutil.rmtree(pipeline.result("S1").parent)
    (problem,) = daily(1).attention
    assert "S1" in problem.subject
    run_remedy(cli, problem)
    assert (daily(1).attention, len(cli.json("rv", "list", "S1"))) == ([], 4)


def test_a_folder_that_is_only_moved_is_not_missed(pipeline, daily, unplanned):
    daily()
    (pipeline.folder / "2020").mkdir()
    (pipeline.folder / "CARM_VIS").rename(pipeline.folder / "2020" / "CARM_VIS")
    report = daily(1)
    assert (report.attention, report.added, report.retired) == ([], 0, 0)


def test_five_assigned_nights_with_no_velocity_need_a_look(cli, daily, no_pages):
    assign(cli, [0, 2, 4, 6, 8, 60])
    assert daily(7).attention == []
    (problem,) = daily(9).attention
    assert "5 assigned nights" in problem.text
    run_remedy(cli, problem)
    assert daily(9).attention == []


def test_a_star_that_the_pipeline_drops_is_named_and_costs_no_clear_hours(
    cli, pipeline, daily, no_pages
):
    assign(cli, [0, 7, 14, 60])
    for day in (0, 7, 14):
        assert daily(day).attention == []
        assert "S2" in observe_the_queue(cli, pipeline, day, but=["S2"])
    (problem,) = daily(15).attention
    assert (problem.subject, "on 3 nights" in problem.text) == ("S2", True)
    assert cli.json("status", "--date", night(15))["hours"]["lost"] == 0
    run_remedy(cli, problem)
    assert daily(15).attention == []


def test_a_step_in_the_instrument_is_told_and_makes_no_wild_point(cli, tmp_path, unplanned):
    rng, rows = np.random.default_rng(0), ["star,bjd,rv,rv_err\n"]
    (folder := tmp_path / "stepping").mkdir()
    for day in range(-40, 0):
        for star in range(4):
            rv = rng.normal(14 * (day >= -10), 1.5)
            rows.append(f"S{star},{DECEMBER_20 + day + 0.3 + star / 10},{rv:.2f},1.5\n")
    reports = []
    for day in (-10, -8, -5, 0):
        (folder / "rv.csv").write_text("".join(rows[: 1 + 4 * (40 + day)]))
        reports.append(Survey(cli.folder).daily(folder, night(day), instrument="VIS"))
    assert [len(each.attention) for each in reports] == [0, 0, 1, 1]
    assert not any(re.search("wild|candidate", text) for each in reports for text in each.news)
    (problem,) = standing(cli)
    run_remedy(cli, problem)
    assert cli.json("rv", "break") == [{"instrument": "VIS", "night": str(night(-10))}]
    assert standing(cli) == []


def test_a_file_that_is_set_aside_is_told_once_and_can_be_dismissed(cli, pipeline, mail, unplanned):
    odd = write_series(pipeline.folder / "-HD 9's.csv", simulated(points=3))
    assert mail(0).count("HD 9's.csv:") == 1
    (problem,) = standing(cli)
    run_remedy(cli, problem)
    assert (standing(cli), "Set aside" in mail(1)) == ([], False)
    write_series(odd, simulated(points=4))
    assert "Set aside" in mail(2)
    run_remedy(cli, standing(cli)[0])
    cli.add("-HD 9's", 10, 70)
    assert cli.json("daily", pipeline.folder, "--date", night(2))["added"] == 4


def test_a_programme_whose_stars_are_all_paused_needs_no_nights(cli):
    assign(cli, [-3])
    for star in range(4):
        assert standing(cli)
        cli("targets", "set", f"S{star}", "--pause")
    assert standing(cli) == []


@pytest.mark.parametrize(("which", "stars"), [(0, 4), (1, 5)])
def test_either_remedy_settles_two_stars_at_one_position(cli, which, stars):
    cli.add("-Gl 1's twin", 90, 63)
    (problem,) = standing(cli)
    run_remedy(cli, problem, which)
    assert (standing(cli), len(cli.json("targets", "list"))) == ([], stars)


def test_a_star_that_takes_too_long_keeps_its_cadence(cli, daily, no_pages, monkeypatch):
    assess, never = Assessor.assess, Event()

    def stuck(self, series, *given):
        return never.wait(60) if len(series) == 7 else assess(self, series, *given)

    monkeypatch.setattr(Assessor, "assess", stuck)
    cli.configure("time_limit_s = 600", "time_limit_s = 1")
    cli.measure("S3", simulated(points=7))
    report = daily()
    never.set()
    (problem,) = report.attention
    assert (report.revision, problem.subject, "over 1 s" in problem.text) == (1, "S3", True)
    run_remedy(cli, problem)
    assert standing(cli) == []


def test_a_night_that_is_given_back_is_not_lost(cli, pipeline, daily, no_pages):
    assign(cli, [0, 1, 60])
    daily()
    cli("nights", "remove", NIGHT)
    pipeline.observe("S0", night(1))
    pipeline.reduce("S0")
    assert [each.night for each in daily(2).closed] == [str(night(1))]
    status = cli.json("status", "--date", night(2))
    assert status["open_nights"] == []


def test_the_advice_on_an_open_night_works_as_printed(cli):
    cli("tonight", "--date", NIGHT)
    (warning,) = cli.json("tonight", "--date", night(1), "--dry-run")["warnings"]
    cli(*shlex.split(re.findall(r"`(nights [^`]*)`", warning)[0]))
    assert cli.json("status", "--date", night(1))["open_nights"] == []

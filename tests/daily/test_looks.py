"""A run for another date changes nothing that today's run relies on."""

import os
from datetime import UTC, datetime, timedelta

import pytest
import time_machine
from helpers import NIGHT, simulated, write_series

from kobesim_sched import Survey

AFTERNOON = datetime(2020, 12, 20, 14, tzinfo=UTC)


def on_day(day):
    return time_machine.travel(AFTERNOON + timedelta(days=day))


def todays_files(cli):
    files = [*cli.folder.glob("pages/*.html"), *cli.folder.glob("backups/*")]
    return {path: path.read_bytes() for path in files}


@pytest.mark.parametrize("keeps_to_the_clock", [True, False])
def test_a_look_ahead_keeps_the_plan_and_silences_no_news(
    cli, pipeline, daily, no_pages, keeps_to_the_clock
):
    cli("nights", "add", NIGHT, NIGHT + timedelta(days=20), "--hours", 1)
    with on_day(0 if keeps_to_the_clock else 900):
        survey = Survey(cli.folder)
        survey.outlook(NIGHT, until=NIGHT + timedelta(days=20), apply=True)
        daily()
        files, queue = todays_files(cli), survey.tonight(NIGHT, dry_run=True)
        daily(365), daily(7)
        assert survey.tonight(NIGHT, dry_run=True) == queue
        assert survey.outlook(NIGHT).applied_on == str(NIGHT)
        assert not keeps_to_the_clock or todays_files(cli) == files
        write_series(pipeline.folder / "S2.csv", simulated((23, 9)))
        assert "S2: a new planet at 2" in daily().news[0]


def test_what_a_look_imports_is_told_by_the_next_ordinary_run(cli, pipeline, daily, unplanned):
    with on_day(0):
        daily()
        write_series(pipeline.folder / "S2.csv", simulated((23, 9)))
        look = daily(400)
        assert (look.news, look.pages) == ([], "pages/2022-01-24")
        assert [each.subject for each in look.attention] == ["calendar"]
        report = daily()
    assert (report.added, len(report.news), report.reminders) == (40, 1, [])


@pytest.mark.parametrize(("today", "ahead"), [(1, 7), (900, 365)])
def test_a_look_is_known_although_the_last_run_was_for_a_past_night(daily, unplanned, today, ahead):
    with on_day(today):
        daily()
        assert daily(ahead).pages != "pages"


def test_a_look_back_keeps_that_nights_backup_and_queue(cli, pipeline, daily, no_pages):
    with on_day(0):
        daily()
    with on_day(2):
        daily(2)
        files = todays_files(cli)
        cli("targets", "set", "S1", "--pause")
        assert (daily(0).revision, daily(0).issued, daily(1).issued) == (1, None, None)
    assert todays_files(cli) == files
    assert len(list(cli.folder.glob("queues/*"))) == 2


def test_a_backup_with_a_time_in_the_future_stops_no_other(cli, daily, no_pages):
    daily()
    (first,) = cli.folder.glob("backups/*")
    os.utime(first, (4e9, 4e9))
    daily(1)
    assert len(list(cli.folder.glob("backups/*"))) == 2


def test_a_first_run_after_dark_plans_from_then(cli, daily, no_pages):
    late = datetime(2020, 12, 21, 1, 30, tzinfo=UTC)
    with time_machine.travel(late):
        daily()
        first = Survey(cli.folder).queue(NIGHT)
        again = cli.json("tonight", "--from", "01:31")
    assert min(visit.start for visit in first.queue) > late
    assert (first.done, again["done"]) == ((), [])

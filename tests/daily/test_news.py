"""The mail, `status`, the survey's page and `log` all read one journal."""

import html
import os
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest
from helpers import COMMAND, DECEMBER_20, NIGHT, simulated, write_series

from kobesim_sched import KobesimError, Survey
from kobesim_sched.ledger import connection
from kobesim_sched.workflow.daily import afternoon as daily_module


def test_every_reader_tells_the_same_news_on_the_same_date(cli, pipeline, daily):
    cli("nights", "add", "2021-06-01")
    cli("targets", "set", "S3", "--transit", "7.3+-0.0001", f"{DECEMBER_20}+-0.001", "--mass", 1)
    write_series(pipeline.folder / "S2.csv", simulated((23, 9)))
    write_series(pipeline.folder / "S3.csv", simulated((7.3, -9), seed=1))
    first = daily().news
    assert ["new planet at 2" in first[0], "a first mass" in first[1]] == [True, True]
    cli("targets", "set", "S2", "--rotation", 23)
    (second,) = daily(2).news
    assert second.startswith("S2: the planet at 2")
    news = cli.json("status", "--date", NIGHT + timedelta(days=3))["news"]
    assert [(each["night"], f"{each['subject']}: {each['text']}") for each in news] == [
        ("2020-12-22", second),
        *(("2020-12-20", text) for text in first),
    ]
    events = [each for each in cli.json("log") if each["who"] is None]
    assert {each["text"] for each in news} == {each["text"] for each in events}
    page = html.unescape((cli.folder / "pages" / "report.html").read_text())
    places = [page.index(each["text"][1:]) for each in news]
    assert places == sorted(places)


def test_news_that_tonight_found_is_still_mailed(cli, daily, no_pages):
    daily()
    cli.measure("S2", simulated((23, 9)))
    cli("tonight", "--date", NIGHT)
    (news,) = daily().news
    assert "a new planet" in news


@pytest.mark.parametrize("where", ["the backup", "the mail"])
def test_news_counts_as_told_only_once_it_is_printed(cli, pipeline, daily, unplanned, where):
    daily()
    write_series(pipeline.folder / "S2.csv", simulated((23, 9)))
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit):
        if where == "the backup":
            patch.setattr(daily_module, "rotate_backups", lambda *_: sys.exit())
        Survey(cli.folder).daily(pipeline.folder, NIGHT, tell=lambda _: sys.exit())
    report = daily(1)
    assert (report.added, "a new planet" in report.news[0], daily(1).news) == (40, True, [])


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no device that is full")
def test_a_full_disk_under_the_mail_is_a_clear_error(cli, pipeline, daily):
    cli("nights", "add", "2021-06-01")
    words = ["--survey", cli.folder, "daily", pipeline.folder, "--date", str(NIGHT)]
    with Path("/dev/full").open("w") as full:
        ended = subprocess.run([*COMMAND, *words], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert "Cannot write the output" in ended.stderr
    assert daily().added == 8


def test_a_run_that_fails_after_its_import_says_that_this_stands(daily, unplanned, monkeypatch):
    def fail(*_):
        raise KobesimError(f"disk I/O error. {connection.NOTHING_CHANGED}")

    with monkeypatch.context() as patch, pytest.raises(KobesimError, match="steps before this"):
        patch.setattr(daily_module, "record_news", fail)
        daily()
    assert daily().added == 8


def test_a_rerun_is_one_entry(cli, pipeline, daily, unplanned):
    daily()
    before = len(cli.json("log"))
    pipeline.reduce("S0")
    daily()
    (entry,) = cli.json("log")[before:]
    assert (entry["subject"], entry["new"]["updated"]) == ("S0", 4)


@pytest.mark.skipif(os.name != "posix", reason="only POSIX drops locks when a file is closed")
def test_a_run_leaves_another_threads_lock_in_place(cli, daily, unplanned):
    daily()
    ledger = cli.folder / "ledger.db"
    intruder = f"import sqlite3; sqlite3.connect({str(ledger)!r}, 0).execute('BEGIN IMMEDIATE')"
    with connection.transaction(ledger, write=True):
        daily()
        ended = subprocess.run([sys.executable, "-c", intruder], capture_output=True, text=True)
    assert "locked" in ended.stderr


@pytest.mark.skipif(os.name != "posix", reason="a umask is POSIX's")
def test_a_team_can_share_a_survey(tmp_path, pipeline, no_pages):
    before = os.umask(0o002)
    try:
        survey = Survey.create(tmp_path / "shared")
        survey.add_target("S0", ra_deg=0, dec_deg=70)
        survey.daily(pipeline.folder, NIGHT)
        survey.backup()
    finally:
        os.umask(before)
    paths = list(survey.folder.rglob("*"))
    assert {"ledger.db", ".daily.lock", "backups", "cache"} <= {path.name for path in paths}
    assert [path for path in paths if not path.stat().st_mode & 0o020] == []

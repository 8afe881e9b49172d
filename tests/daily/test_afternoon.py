"""An afternoon with nobody there."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
import time_machine
from helpers import NIGHT, simulated, write_series
from simulated_pipeline import Pipeline, differences_from_one_import, live_through

from kobesim_sched import AssignedNight, Survey
from kobesim_sched.reports.decisions import Topic
from kobesim_sched.workflow.daily import afternoon
from kobesim_sched.workflow.velocities.merging import Merger


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "cache" not in path.parts)
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def aside_in_status(cli):
    decisions = cli.json("status", "--date", NIGHT)["decisions"]
    return [each["text"] for each in decisions if each["topic"] == Topic.SET_ASIDE]


def test_a_second_run_changes_nothing_and_says_nothing(cli, pipeline):
    cli.configure("folders = []", 'folders = ["../pipeline"]')
    (pipeline.folder / "S2.csv").touch()
    first = cli.json("daily", "--date", NIGHT)
    assert (first["night"], first["revision"], first["added"]) == ("2020-12-20", 1, 8)
    for page in ("tonight", "report"):
        assert "S1" in (cli.folder / "pages" / f"{page}.html").read_text()
    assert "S2.csv" in (cli.folder / "pages" / "report.html").read_text()
    before = contents(cli.folder)
    program = (
        "import sys; from kobesim_sched.cli import main; main(standalone_mode=False); "
        "assert not {'pandas', 'astroplan', 'matplotlib', 'scipy', 'numba'} & set(sys.modules)"
    )
    words = ["--survey", cli.folder, "daily", "--date", str(NIGHT)]
    again = subprocess.run([sys.executable, "-c", program, *words], capture_output=True)
    assert (again.stdout, again.stderr) == (b"", b"")
    shutil.rmtree(cli.folder / "cache")
    pipeline.result("S0").touch()
    assert cli("daily", "--date", NIGHT).output == ""
    assert cli.json("daily", "--date", NIGHT)["revision"] == 1
    assert contents(cli.folder) == before


def test_bad_files_stay_in_status_until_mended_or_ignored(cli, pipeline, daily, no_pages):
    (pipeline.folder / "S2.csv").touch()
    (pipeline.folder / "notes[1].txt").write_text("Remember to refill the dewar.\n")
    write_series(pipeline.folder / "HD 999.csv", simulated(points=3))
    (pipeline.folder / "S3.dat").write_text("2459100.4 1 2\n2459101.4 3 2\n2459102.4 -1.0 1")
    report = daily()
    assert (report.added, report.revision, len(report.set_aside)) == (10, 1, 3)
    assert (daily(1).set_aside, len(aside_in_status(cli))) == ([], 3)
    assert '"notes[[]1].txt"' in report.set_aside[2].reason
    foreign, empty = (each.reason for each in report.set_aside[:2])
    assert "is given to `rv import`" in foreign and "`rv import`" not in empty
    cli.configure("ignore = []", 'ignore = ["notes[[]1].txt"]')
    assert len(aside_in_status(cli)) == 2
    cli.add("HD999", 10, 70)
    write_series(pipeline.folder / "S2.csv", simulated(points=2))
    assert (daily(1).added, aside_in_status(cli)) == (5, [])


def test_a_missing_folder_is_reported_and_costs_no_velocity(cli, pipeline, daily, unplanned):
    daily()
    away = pipeline.folder.rename(pipeline.folder.with_name("away"))
    report = daily(1)
    assert (report.retired, len(report.set_aside)) == (0, 1)
    away.rename(pipeline.folder)
    assert (daily(1).added, aside_in_status(cli)) == (0, [])


@pytest.mark.parametrize(("kept", "words"), [(0.3, "lost 3 of its 4"), (0.9, "half written")])
def test_a_rerun_that_is_cut_short_changes_nothing(pipeline, daily, unplanned, kept, words):
    daily()
    pipeline.reduce("S0")
    text = pipeline.result("S0").read_text()
    pipeline.result("S0").write_text(text[: int(kept * len(text))])
    report = daily()
    assert (report.updated, report.retired) == (0, 0)
    assert words in report.set_aside[0].reason
    pipeline.result("S0").write_text(text)
    assert daily().updated == 4


def test_a_files_old_faults_are_not_told_again(pipeline, daily, unplanned):
    own = pipeline.exposures["S0"]
    own[2].has_drift = False
    pipeline.reduce("S0")
    assert ["drift" in line for line in daily().warnings] == [True]
    del own[0]
    pipeline.reduce("S0")
    report = daily()
    assert (report.warnings, report.retired, "retired" in report.news[0]) == ([], 1, True)


def test_nights_files_that_are_reduced_again_go_in_together(cli, pipeline, daily, unplanned):
    def reduce(name, day, rv):
        rows = "".join(f"S3,{2459100.4 + day + n},{rv + n},1\n" for n in range(2))
        (pipeline.folder / name).write_text(f"star,bjd,rv,rv_err\n{rows}")

    reduce("monday.csv", 0, 0), reduce("friday.csv", 4, 0), daily()
    reduce("monday.csv", 0, 50), pipeline.reduce("S0")
    report = daily()
    assert (report.updated, "step" in report.set_aside[0].reason) == (4, True)
    reduce("friday.csv", 4, 50)
    assert (daily().updated, aside_in_status(cli)) == (4, [])


def test_news_is_told_once_and_outlives_a_run_that_dies(cli, pipeline, daily, monkeypatch):
    series = simulated((23, 9), points=40)
    series.rv[-1] += 60
    write_series(pipeline.folder / "S2.csv", series)
    cli("targets", "set", "S2", "--precision", 0.2)
    monkeypatch.setattr(afternoon, "survey_report", lambda *_: sys.exit())
    with pytest.raises(SystemExit):
        daily()
    (queue_file,) = cli.folder.glob("queues/*")
    queue_file.unlink()
    monkeypatch.setattr(afternoon, "survey_report", lambda *_: "")
    report = daily()
    assert (report.revision, queue_file.exists()) == (1, True)
    for text, words in zip(report.news, ("new planet at 2", "wild point", "goal"), strict=True):
        assert words in text
    assert daily(1).news == daily(-250).news == []
    write_series(pipeline.folder / "S2.csv", simulated(points=40))
    (faded,) = daily(2).news
    assert "faded" in faded


def test_only_an_untouched_queue_is_displaced(cli, pipeline, daily, no_pages):
    def late_velocity():
        pipeline.observe("S0", NIGHT - timedelta(days=len(pipeline.exposures["S0"]) - 3))
        pipeline.reduce("S0")
        return daily()

    daily()
    assert late_velocity().revision == 2
    with time_machine.travel(datetime(2020, 12, 20, 23, tzinfo=UTC)):
        cli("targets", "set", "S1", "--pause")
        assert "has begun" in late_velocity().news[0]
    for flags in (["--slowdown", "2"], ["--from", "23:00"]):
        revision = cli.json("tonight", "--date", NIGHT, *flags)["revision"]
        report = late_velocity()
        assert (report.revision, "stays in force" in report.news[0]) == (revision, True)


def test_backups_rotate_and_spare_all_others(cli, daily, no_pages):
    cli.configure("ledger_copies = 5", "ledger_copies = 2")
    cli("backup")
    (cli.folder / "backups" / "ledger-20200101T000000.000000Z-format-2.db").touch()
    others = set(cli.folder.glob("backups/*"))
    for day in range(3):
        daily(day)
    own = sorted(set(cli.folder.glob("backups/*")) - others)
    assert [path.name[7:17] for path in own] == ["2020-12-21", "2020-12-22"]
    assert all(path.exists() for path in others)


def test_a_restored_ledger_catches_up(cli, pipeline, daily, unplanned):
    before = Survey(cli.folder).backup()
    daily()
    shutil.copy(before, cli.folder / "ledger.db")
    assert daily().added == 8


def test_a_night_that_is_not_assigned_has_no_revision(cli, daily):
    cli("nights", "add", NIGHT + timedelta(days=3))
    report = daily()
    assert (report.revision, report.added) == (None, 8)
    assert "not assigned" in (cli.folder / "pages" / "tonight.html").read_text()


def test_two_runs_at_once_do_the_work_once(daily, no_pages):
    with ThreadPoolExecutor(2) as pool:
        reports = list(pool.map(daily, [0, 0]))
    assert sorted((each.added, each.revision) for each in reports) == [(0, 1), (8, 1)]


def test_days_of_mishaps_end_as_one_import_does(cli, tmp_path, no_pages):
    survey, pipeline = Survey(cli.folder), Pipeline(tmp_path / "mishaps")
    nights = [NIGHT + timedelta(days=day) for day in range(11)]
    survey.add_nights([AssignedNight(night, hours=0.8) for night in nights])

    def interrupt(night):
        with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit):
            patch.setattr(Merger, "finish", lambda self: sys.exit())
            survey.daily(pipeline.folder, night)

    live_through(survey, pipeline, nights, interrupt=interrupt, interrupted_on=nights[7])
    assert differences_from_one_import(survey, pipeline, tmp_path / "fresh") == []
    assert any(row.rejected for n in range(4) for row in survey.velocities(f"S{n}", rejected=True))
    weather = [night.weather for night in survey.nights()]
    assert (weather[4], weather[9], None in weather) == ("lost", "lost", False)


def test_an_alias_that_is_moved_takes_its_series_along(cli, pipeline, daily, unplanned):
    cli("targets", "set", "S2", "--alias", "KOBE-7")
    pipeline.exposures["KOBE-7"] = pipeline.exposures["S0"][:3]
    pipeline.reduce("KOBE-7")
    daily()
    cli("targets", "set", "S2", "--unset", "alias")
    cli("targets", "set", "S3", "--alias", "KOBE-7")
    report = daily()
    assert (report.added, report.retired) == (3, 3)
    assert [len(cli.json("rv", "list", star)) for star in ("S2", "S3")] == [0, 3]


def test_a_folder_that_is_a_link_to_itself_is_set_aside(cli, pipeline, unplanned):
    (loop := pipeline.folder.with_name("loop")).symlink_to(loop)
    report = Survey(cli.folder).daily([loop, pipeline.folder], NIGHT)
    assert (report.added, len(report.set_aside)) == (8, 1)


def test_rows_that_are_left_out_for_one_reason_get_one_warning(cli, pipeline):
    for ago in range(40, 50):
        pipeline.observe("S0", NIGHT - timedelta(days=ago))
        pipeline.exposures["S0"][-1].has_drift = False
    pipeline.reduce("S0")
    result = cli("rv", "import", pipeline.result("S0").parent)
    assert (result.stderr.count("drift"), "10 left out" in result.stdout) == (1, True)


def test_a_merged_twins_folder_can_take_over(cli, pipeline, daily, unplanned):
    cli.add("GJ2", 0, 62)
    pipeline.exposures["GJ2"] = list(pipeline.exposures["S0"])
    pipeline.reduce("GJ2"), daily()
    cli("targets", "merge", "S0", "GJ2")
    shutil.rmtree(pipeline.result("S0").parent)
    pipeline.observe("GJ2", NIGHT - timedelta(days=2)), pipeline.reduce("GJ2")
    report = daily()
    assert (report.added, report.updated, report.attention) == (1, 4, [])


def test_twins_on_two_zero_points_wait_to_be_reduced_together(cli, pipeline, daily, unplanned):
    cli.add("GJ2", 0, 62)
    for ago in (28, 23, 18):
        pipeline.observe("GJ2", NIGHT - timedelta(days=ago), rv=300)
    pipeline.reduce("GJ2"), daily()
    assert "3 are retired" in cli("targets", "merge", "S0", "GJ2").stdout
    shutil.rmtree(pipeline.result("GJ2").parent)
    pipeline.exposures["S0"] += pipeline.exposures["GJ2"]
    pipeline.reduce("S0")
    assert (daily().attention, len(cli.json("rv", "list", "S0", "--all"))) == ([], 7)
    assert len(cli.json("rv", "list", "S0")) == 7


def test_a_pipelines_routine_flags_are_told_once(cli, pipeline, daily, unplanned):
    told = []
    for star in ("S0", "S1", "S0"):
        pipeline.observe(star, NIGHT - timedelta(days=5 - len(told)))
        pipeline.exposures[star][-1].has_drift = False
        pipeline.reduce(star)
        told.append(len(daily().warnings))
    assert told == [1, 0, 0]

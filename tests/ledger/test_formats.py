"""A survey stored by any release opens whole. The stored files never change."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from helpers import Cli

from kobesim_sched.ledger import connection

HERE = Path(__file__).parent


def restored(name, folder):
    shutil.copy(HERE / name / "survey.toml", folder)
    with closing(sqlite3.connect(folder / "ledger.db")) as db:
        db.executescript((HERE / name / "ledger.sql").read_text())
    return Cli(folder)


def query(path, sql):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(sql).fetchall()


def only_keys_of(then, now):
    """Today's output without the keys that have been added since."""
    if isinstance(then, dict):
        return {key: only_keys_of(value, now[key]) for key, value in then.items()}
    if isinstance(then, list):
        return [only_keys_of(*pair) for pair in zip(then, now, strict=True)]
    return now


def relied_on(line, text):
    """Of the observatory's list, each star's name, position, magnitude, exposure and start."""
    if line.endswith("csv"):
        return list(csv.DictReader(text.splitlines()))
    rows = [row.split("|") for row in text.splitlines() if not row.startswith("#")]
    return [[*row[:-1], row[-1][:8]] for row in rows]


@pytest.mark.parametrize("name", [path.parent.name for path in sorted(HERE.glob("*/outputs.json"))])
def test_lists_and_exports_are_what_the_release_gave(name, tmp_path):
    cli = restored(name, tmp_path)
    for line, then in json.loads((HERE / name / "outputs.json").read_text()).items():
        text = cli(*line.split()).stdout
        if line.endswith("json"):
            now = json.loads(text)
        else:
            then, now = relied_on(line, then), relied_on(line, text)
        assert only_keys_of(then, now) == then, line
    assert query(tmp_path / "ledger.db", "PRAGMA foreign_key_check") == []


def test_the_present_format_has_a_stored_survey_with_todays_schema(cli, tmp_path):
    stored = restored(f"format_{len(connection.migrations())}", tmp_path)
    schema = "SELECT name, sql FROM sqlite_master WHERE name NOT LIKE '%migrations%' ORDER BY name"
    assert query(stored.folder / "ledger.db", schema) == query(cli.folder / "ledger.db", schema)


def test_the_first_command_migrates_every_row_after_a_backup(tmp_path):
    cli = restored("format_1_lived_in", tmp_path)
    cli("targets", "list")
    cli("nights", "list")
    (backup,) = tmp_path.glob("backups/*")
    assert query(backup, "PRAGMA user_version") == [(1,)]
    for (table,) in query(backup, "SELECT name FROM sqlite_master WHERE type = 'table'"):
        names = f"SELECT name FROM pragma_table_info('{table}')"
        kept = {n for (n,) in query(backup, names)} - {"instrument", "rejected"}
        rows = f"SELECT {', '.join(kept)} FROM {table}"
        assert query(tmp_path / "ledger.db", rows) == query(backup, rows) != [], table


def test_work_goes_on_where_format_1_left_it(tmp_path):
    cli = restored("format_1_lived_in", tmp_path)

    def unused(star):
        return [r["rejected"] for r in cli.json("rv", "list", star, "--all") if r["rejected"]]

    cli("targets", "set", "SIM-renamed", "--unset", "alias")
    cli("nights", "close", "2020-12-20", "--weather", "clear")
    assert cli.json("nights", "list")[2]["observed"] == ["SIM-renamed", "SIM-1", "SIM-2"]
    assert unused("SIM-renamed") == ["tellurics"] * 5
    cli("rv", "reject", "SIM-renamed", "--source", "nir.csv", "--undo")
    assert unused("SIM-renamed") == []
    assert "--instrument" in cli.refusal("rv", "reject", "SIM-1", "--source", "rv.csv")
    cli("rv", "reject", "SIM-1", "--source", "rv.csv", "--instrument", "HARPS", "--undo")
    assert unused("SIM-1") == ["moonlight"]
    assert ": 4." in cli("rv", "reject", "SIM-2", "--source", "data/grown.csv").stdout


def test_format_3_keeps_every_row_and_the_news_that_was_not_yet_told(tmp_path):
    cli = restored("format_3", tmp_path)
    with closing(sqlite3.connect(tmp_path / "ledger.db")) as db, db:
        db.execute("INSERT INTO untold (kind, subject, text) VALUES ('news', '', 'A goal is met.')")
    cli("targets", "list")
    (backup,) = tmp_path.glob("backups/*")
    tables = query(backup, "SELECT name FROM sqlite_master WHERE type = 'table'")
    for table in {name for (name,) in tables} - {"untold"}:
        names = [
            name for (name,) in query(backup, f"SELECT name FROM pragma_table_info('{table}')")
        ]
        rows = f"SELECT {', '.join(f'[{name}]' for name in names)} FROM {table}"
        assert set(query(tmp_path / "ledger.db", rows)) >= set(query(backup, rows)), table
    news = cli.json("daily", "--date", "2020-12-21")["news"]
    assert "A goal is met." in news and not any("a new" in text for text in news)


def test_a_list_warns_where_it_may_undo_an_edit_from_before_the_journal(tmp_path):
    (tmp_path / "list.csv").write_text("name,vmag\nSIM-1,9\n")
    result = restored("format_3", tmp_path)("targets", "import", tmp_path / "list.csv")
    assert "10.5, which may have been set by hand" in result.stderr


def test_an_archived_survey_that_cannot_be_written_is_still_read(tmp_path, monkeypatch):
    cli = restored("format_1_lived_in", tmp_path)
    before = (tmp_path / "ledger.db").read_bytes()
    monkeypatch.setattr(connection.os, "access", lambda path, mode: mode != connection.os.W_OK)
    assert len(cli.json("rv", "list", "SIM-1")) == 6
    assert (tmp_path / "ledger.db").read_bytes() == before


def test_the_first_survey_stored_in_format_1_opens_whole(tmp_path):
    cli = restored("format_1", tmp_path)
    (star,) = cli.json("targets", "list")
    assert (star["aliases"], star["ignored_periods"], len(star["avoid"])) == (["Other"], [5], 1)
    assert [len(row["earlier"]) for row in cli.json("rv", "list", "other", "--all")] == [1, 1, 1]
    assert cli.json("nights", "list")[0]["observed"] == ["SIM-1"]
    assert "SIM-1|06:00:00.0|+40:00:00.0|" in cli("export", "--date", "2020-12-20").stdout
    assert cli.json("tonight", "--date", "2020-12-20")["revision"] == 2

"""Every change leaves an entry, and no list undoes what a person has edited."""

import getpass
import shlex
import sqlite3
from contextlib import closing

import pytest
from helpers import simulated

LIST = "name,ra,dec,rotation,aliases\nA,10,20,{rotation},Other\nB,30,40,,\n"
CHANGES = [
    "targets add C --ra 1 --dec 2",
    "targets set C --rotation 31",
    "targets add D --ra 1 --dec 2",
    "targets merge C D",
    "targets remove C",
    "targets import {folder}/list.csv",
    "nights add 2020-12-20 2020-12-22",
    "nights import {folder}/nights.csv",
    "nights remove 2020-12-22",
    "tonight --date 2020-12-20",
    "nights close 2020-12-20 --weather lost",
    "nights reopen 2020-12-20",
    "rv import {folder}/S1.csv --instrument VIS",
    "rv reject S1 2459100.5",
    "rv reject S1 2459100.5 --undo",
    "rv reject S1 --source S1.csv",
    "rv reject S1 --source S1.csv --undo",
    "rv accept S1 2459100.5",
    "rv accept S1 2459100.5 --undo",
    "rv reject --night 2020-09-07",
    "rv reject --night 2020-09-07 --undo",
    "rv break VIS 2020-09-08",
    "rv break VIS 2020-09-08 --undo",
    "rv zero-points --import {folder}/table.csv",
    "rv zero-points --undo",
    "outlook --date 2020-12-20 --apply",
    "outlook --clear",
]


@pytest.fixture
def listed(cli):
    def load(*flags, rotation=20):
        (cli.folder / "list.csv").write_text(LIST.format(rotation=rotation))
        return cli("targets", "import", cli.folder / "list.csv", *flags)

    load()
    return load


def first_star(cli):
    return cli.json("targets", "list")[0]


def test_every_command_that_changes_a_fact_records_who_and_why(small):
    files = {
        "list.csv": LIST.format(rotation=20),
        "nights.csv": "night\n2021-01-05\n",
        "S1.csv": "bjd,rv,rv_err\n2459100.5,1,2\n2459101.5,3,2\n",
        "table.csv": "night,offset,offset_err\n2020-09-07,1,1\n",
    }
    for name, text in files.items():
        (small.folder / name).write_text(text)
    journal = small.json("log")
    for number, line in enumerate(CHANGES):
        words = [word.format(folder=small.folder) for word in shlex.split(line)]
        small(*words, "--reason", f"why {number}")
        before, journal = journal, small.json("log")
        assert [each["text"] for each in journal[: len(before)]] == [e["text"] for e in before]
        changes = {(each["who"], each["reason"]) for each in journal[len(before) :] if each["who"]}
        assert changes == {(getpass.getuser(), f"why {number}")}, line


def test_an_edit_shows_its_old_value_and_follows_its_star(cli, listed):
    assert "31.5, and was 20" in cli("targets", "set", "A", "--rotation", 31.5).stdout
    cli("targets", "set", "A", "--rename", "Z", "--reason", "it's =the new name")
    added, edit, renamed, _ = cli.json("log", "other")
    assert (added["field"], renamed["new"], renamed["star"]) == ("added", "Z", "Z")
    assert [edit[key] for key in ("subject", "field", "old", "new")] == ["A", "rotation", 20, 31.5]
    assert "Reason: it's =the new name" in cli("log", "Z").stdout
    assert cli.json("log", "--since", "2099-01-01") == []
    assert "nothing on 'Y'" in cli.refusal("log", "Y")


def test_a_change_that_is_refused_or_only_tried_leaves_no_entry(cli, listed):
    before = cli.json("log")
    cli.refusal("targets", "set", "A", "--rotation", 5, "--rename", "B")
    assert "rotation is 25, and was 20" in listed("--dry-run", rotation=25).stdout
    listed()
    assert cli.json("log") == before


@pytest.mark.parametrize("sql", ["DELETE FROM journal", "UPDATE journal SET who = 'x'"])
def test_the_journal_only_grows(cli, listed, sql):
    ledger = closing(sqlite3.connect(cli.folder / "ledger.db"))
    with ledger as db, pytest.raises(sqlite3.IntegrityError, match="append-only"):
        db.execute(sql)


@pytest.mark.parametrize(
    "edit", ["--rotation 31.5", "--unset rotation", "--unset alias", "--ra 10.001 --dec 20"]
)
def test_a_list_that_is_imported_again_undoes_no_edit(cli, listed, edit):
    original = first_star(cli)
    cli("targets", "set", "A", *edit.split(), "--reason", "from TESS")
    edited, result = first_star(cli), listed()
    assert first_star(cli) == edited != original
    assert "(from TESS)" in result.stderr and "0 updated" in result.stdout
    listed("--replace")
    assert first_star(cli) == original


def test_a_lists_new_value_replaces_an_edit_and_says_so(cli, listed):
    cli("targets", "set", "A", "--rotation", 31.5)
    assert "replaces the 31.5" in listed(rotation=44).stderr
    assert first_star(cli)["rotation"] == 44


def test_a_star_that_was_removed_stays_out_and_its_id_is_not_reused(cli, listed):
    cli("targets", "remove", "B")
    assert "B stays out" in listed().stderr
    cli.add("C", 50, 60)
    assert [each["field"] for each in cli.json("log", "C")] == ["added"]
    assert [each["field"] for each in cli.json("log", "B")] == ["added", "removed"]


def test_a_rejected_night_shows_in_status(small):
    night = "2020-12-09"
    small.measure("S1", simulated(points=3, span=3))
    small("rv", "reject", "--night", night, "--reason", "lamp failed")
    assert f"{night} (lamp failed)" in small("status", "--date", "2020-12-20").stdout

"""The ledger and the command line on machines unlike this one."""

import io
import os
import sqlite3
import sys
import time
from pathlib import Path, PureWindowsPath

import pytest
from click.testing import CliRunner
from helpers import simulated

from kobesim_sched.cli import common, main
from kobesim_sched.files import STAGING_PREFIX, safe_file_name
from kobesim_sched.ledger.connection import sqlite_uri

NIGHT = ("--date", "2020-12-20")


def test_an_old_sqlite_is_named_and_the_ledger_is_not_called_damaged(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    for words in (["targets", "list"], ["init", tmp_path / "new"]):
        message = cli.refusal(*words)
        assert "SQLite 3.34.1, and the ledger needs 3.37" in message
        assert "damaged" not in message


def test_a_windows_share_is_a_path_to_sqlite_and_not_a_host(cli):
    assert sqlite_uri(PureWindowsPath(r"C:\kobe 1\ledger.db")) == "file:///C:/kobe%201/ledger.db"
    share = sqlite_uri(PureWindowsPath(r"\\server\share\kobe\ledger.db"))
    assert share == "file:////server/share/kobe/ledger.db"


@pytest.mark.skipif(os.name == "nt", reason="Windows would look for a server of that name")
def test_sqlite_opens_the_form_that_a_share_is_given(cli):
    uri = sqlite_uri(PureWindowsPath(f"/{cli.folder}/ledger.db"))
    db = sqlite3.connect(f"{uri}?mode=ro", uri=True)
    assert db.execute("SELECT count(*) FROM targets").fetchone() == (0,)
    db.close()


def test_greek_is_escaped_for_reading_and_whole_in_an_export(cli):
    cli.add("\N{GREEK SMALL LETTER TAU} Ceti", 90, 40)

    def printed(*words):
        runner = CliRunner(charset="cp1252")
        result = runner.invoke(main, ["--survey", str(cli.folder), *words], catch_exceptions=False)
        assert result.exit_code == 0
        return result.stdout_bytes

    for words in (["tonight", *NIGHT], ["status", *NIGHT], ["targets", "list"]):
        assert rb"\u03c4 Ceti" in printed(*words)
    assert (
        "\N{GREEK SMALL LETTER TAU} Ceti" in printed("export", *NIGHT, "--format", "csv").decode()
    )


@pytest.mark.parametrize("words", [["backup"], ["status", *NIGHT], ["tonight", *NIGHT]])
def test_abandoned_staging_files_are_cleared_from_every_folder(small, words):
    folders = [small.folder / name for name in ("", "backups", "cache", "queues")]
    for folder in folders:
        folder.mkdir(exist_ok=True)
        for name, age_s in (("old", 7200), ("in-use", 5)):
            (path := folder / f"{STAGING_PREFIX}{name}").touch()
            os.utime(path, (time.time() - age_s,) * 2)
    small(*words)
    left = set(small.folder.rglob(f"{STAGING_PREFIX}*"))
    assert left == {folder / f"{STAGING_PREFIX}in-use" for folder in folders}


def test_a_file_that_another_program_holds_open_is_refused_and_kept(small, monkeypatch):
    small("tonight", *NIGHT)
    (path := small.folder / "night.csv").write_text("open in a spreadsheet")

    def as_on_windows(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert "no other program has it open" in small.refusal("export", *NIGHT, "-o", path)
    assert path.read_text() == "open in a spreadsheet"


def test_no_star_gives_a_file_the_name_of_a_windows_device():
    assert [safe_file_name(name) for name in ("Aux", "COM1", "Com 1")] == ["Aux_", "COM1_", "Com_1"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_folder_whose_name_is_not_unicode_can_be_imported_from(small):
    file = os.fsdecode(b"a\xf1o/rv.csv")
    assert small.measure("S1", simulated(points=3), file=file)["added"] == 3
    assert ": 3." in small("rv", "reject", "S1", "--source", file).stdout


def test_progress_is_a_bar_on_a_terminal_and_leaves_standard_output_alone(monkeypatch, capsys):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(common, "_QUIET_FOR_S", 0)
    monkeypatch.setenv("TERM", "xterm")
    progress = common.ProgressLine()
    for done in (1, 2, 3):
        progress(done, 3)
        print(done)
    assert "2/3" in terminal.getvalue()
    assert terminal.getvalue().endswith("\x1b[?25h")  # the cursor is shown again
    assert capsys.readouterr().out == "1\n2\n3\n"

"""Nothing is lost: real processes are killed, starved of disk and run side by side."""

import json
import resource
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from helpers import COMMAND, simulated, write_series

from kobesim_sched.inference.series import Series
from kobesim_sched.ledger import connection

TONIGHT = ["tonight", "--date", "2020-12-20", "--json"]
# Runs a command in a fork for each of its writes, and kills the fork at that write.
KILLER = """
import os, pathlib, shutil, signal, sqlite3, sys
from kobesim_sched.cli import main
import kobesim_sched.survey, kobesim_sched.sky.constraints
template, words = pathlib.Path(sys.argv[1]), sys.argv[2:]
def step(*_):
    global left
    left -= 1
    if left == 0:
        os.kill(os.getpid(), signal.SIGKILL)
def run(name):
    folder = template.with_name(name)
    shutil.copytree(template, folder)
    main(["--survey", str(folder), *words], standalone_mode=False)
left = -1
run("warm-up")
connect, fsync, replace = sqlite3.connect, os.fsync, os.replace
def traced(*args, **options):
    db = connect(*args, **options)
    db.execute("PRAGMA cache_size = 1")
    seen = set()
    def trace(sql):
        if sql == "COMMIT" or (sql.startswith(("INSERT", "UPDATE")) and sql[:24] not in seen):
            seen.add(sql[:24])
            step()
    db.set_trace_callback(trace)
    return db
sqlite3.connect = traced
os.fsync = lambda fd: (step(), fsync(fd))
os.replace = lambda *paths: (step(), replace(*paths), step())
for left in range(1, 50):
    if (child := os.fork()) == 0:
        run(f"killed-{left}")
        os._exit(0)
    if os.waitpid(child, 0)[1] == 0:
        break
"""


def query(folder, sql):
    with closing(sqlite3.connect(folder / "ledger.db")) as db, db:
        return db.execute(sql).fetchall()


def killed_at_every_write(cli, *words):
    subprocess.run(
        [sys.executable, "-c", KILLER, cli.folder, *words], check=True, capture_output=True
    )
    folders = list(cli.folder.parent.glob("killed-*"))
    assert len(folders) >= 4
    for folder in folders:
        assert query(folder, "PRAGMA integrity_check") == [("ok",)]
    return folders


def big_file(cli, points):
    series = Series.from_points(
        2450000.5 + np.arange(points), np.sin(np.arange(points)), np.ones(points)
    )
    return write_series(cli.folder / "S1.csv", series)


def test_an_import_that_is_killed_is_all_or_nothing(small):
    folders = killed_at_every_write(small, "rv", "import", big_file(small, 3000))
    assert {query(folder, "SELECT count(*) FROM velocities")[0][0] for folder in folders} == {
        0,
        3000,
    }


def test_a_plan_that_is_killed_leaves_no_half_written_or_unrecorded_queue(small):
    small(*TONIGHT, "--dry-run")
    outcomes = set()
    for folder in killed_at_every_write(small, *TONIGHT):
        files, recorded = (
            list((folder / "queues").iterdir()),
            len(query(folder, "SELECT * FROM queues")),
        )
        outcomes.add((len(files), recorded))
        assert all(
            file.read_text() == type(small)(folder)("export", *TONIGHT[1:3]).stdout
            for file in files
        )
        assert type(small)(folder).json(*TONIGHT[:3])["revision"] == recorded + 1
    assert outcomes == {(0, 0), (0, 1), (1, 1)}


@pytest.mark.parametrize("command", ["import", "tonight", "backup"])
def test_a_full_disk_changes_nothing(small, command):
    words = {
        "import": ["rv", "import", big_file(small, 3000)],
        "tonight": TONIGHT,
        "backup": ["backup"],
    }[command]
    small(*TONIGHT, "--dry-run")
    before = (small.folder / "ledger.db").read_bytes()
    room = len(before) + 8192 if command == "import" else 300

    def fill_the_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    done = subprocess.run(
        [*COMMAND, "--survey", small.folder, *words],
        preexec_fn=fill_the_disk,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "Traceback" in done.stderr, "space" in done.stderr) == (1, False, True)
    assert small.json("rv", "list", "S1") == []
    assert (small.folder / "ledger.db").read_bytes() == before
    assert not [
        *small.folder.glob("queues/*"),
        *small.folder.glob("backups/*"),
        *small.folder.glob(".kobesim*"),
    ]


def test_commands_run_at_once_take_turns(small):
    commands = [TONIGHT, ["rv", "import", big_file(small, 9), "--json"]] * 2
    running = [
        subprocess.Popen([*COMMAND, "--survey", small.folder, *words], stdout=subprocess.PIPE)
        for words in commands
    ]
    results = [json.loads(process.communicate()[0]) for process in running]
    assert sorted(result["revision"] for result in results[::2]) == [1, 2]
    assert sorted(result["added"] for result in results[1::2]) == [0, 9]
    assert len(list(small.folder.glob("queues/*"))) == 2


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: b"", "damaged"),
        (lambda data: b"my notes\n" * 100, "damaged"),
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:4096] + b"\xff" * 4096 + data[8192:], "damaged"),
        (lambda data: data[:63] + b"\x63" + data[64:], "newer release"),
    ],
)
def test_a_damaged_or_newer_ledger_is_refused_untouched(small, damage, words):
    ledger = small.folder / "ledger.db"
    ledger.write_bytes(damaged := damage(ledger.read_bytes()))
    for command in (["nights", "add", "2021-01-01"], ["status"], ["backup"]):
        assert words in small.refusal(*command)
    assert ledger.read_bytes() == damaged


def test_a_backup_restores_the_survey(small):
    small.measure("S1", simulated(points=5))
    small("backup")
    (backup,) = small.folder.glob("backups/*")
    assert "exists" in small.refusal("backup", backup)
    (small.folder / "ledger.db").unlink()
    assert "backups/" in small.refusal("status")
    backup.rename(small.folder / "ledger.db")
    assert len(small.json("rv", "list", "S1")) == 5


@pytest.mark.parametrize(
    ("script", "works"),
    [("CREATE TABLE later (x);", True), ("CREATE TABLE later (x); nonsense;", False)],
)
def test_a_migration_is_preceded_by_a_backup_and_is_all_or_nothing(
    small, monkeypatch, script, works
):
    scripts = connection.migrations()
    monkeypatch.setattr(connection, "migrations", lambda: [*scripts, script])
    assert small.run("targets", "list").exit_code == (not works)
    (backup,) = small.folder.glob("backups/*")
    with closing(sqlite3.connect(backup)) as db:
        assert db.execute("SELECT count(*) FROM targets").fetchone() == (8,)
    assert query(small.folder, "PRAGMA user_version") == [(len(scripts) + works,)]
    assert len(query(small.folder, "SELECT * FROM sqlite_master WHERE name = 'later'")) == works


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE targets SET dec_deg = 91",
        "UPDATE velocities SET rv_err = 0",
        "UPDATE velocities SET target_id = 999",
        "INSERT INTO nights (night) VALUES ('20/12/2020')",
        "INSERT INTO outcomes VALUES ('2020-12-20', 'foggy', 1, 0, NULL, 0)",
    ],
)
def test_the_schema_refuses_nonsense(small, sql):
    small.measure("S1", simulated(points=5))
    with (
        pytest.raises(Exception, match="refused the change"),
        connection.transaction(small.folder / "ledger.db", write=True) as db,
    ):
        db.execute(sql)

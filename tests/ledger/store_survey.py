"""Lives through a small simulated survey, and stores it for later releases to be tested on.

Run it once for each ledger format, with the Python of the release that writes that format:

    python tests/ledger/store_survey.py tests/ledger/format_N

What it has stored is never edited or made again.
"""

import json
import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from kobesim_sched.cli import main


def run(line, *words):
    result = CliRunner().invoke(main, [*line.split(), *map(str, words)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def measure(star, file, table, flags=""):
    Path(file).parent.mkdir(exist_ok=True)
    header = ",".join(["bjd", "rv", "rv_err", "s_index"][: table.shape[1]])
    np.savetxt(file, table, fmt="%.5f", delimiter=",", header=header, comments="")
    run(f"rv import {file} --target {star} {flags}")


def live():
    rng = np.random.default_rng(1)

    def points(count):
        bjd = 2459100.4 + np.sort(rng.uniform(0, 90, count))
        return np.column_stack(
            [bjd, rng.normal(0, 3, count), [2] * count, rng.normal(1, 0.1, count)]
        )

    run("init")
    for number in range(4):
        run(f"targets add SIM-{number} --ra {30 + 40 * number} --dec {30 + 5 * number} --vmag 10.5")
    run(
        "targets set SIM-0 --alias Other --ignore-period 5 --avoid 2021-01-01 2021-01-03 --weight 2"
    )
    first = points(5)
    measure("SIM-0", "first.csv", first, "--instrument VIS")
    measure("SIM-0", "second.csv", first + np.array([0, 1, 0, 0]), "--instrument VIS")
    measure("SIM-0", "nir.csv", first[:, :3] * [1, -2, 3], "--instrument NIR")
    run("rv reject SIM-0 --source nir.csv --reason tellurics")
    harps = points(4)
    measure("SIM-1", "harps/rv.csv", harps, "--instrument HARPS")
    measure("SIM-1", "hires/rv.csv", points(3), "--instrument HIRES")
    run(f"rv reject SIM-1 {harps[1, 0]} --reason moonlight")
    grown = points(4)
    measure("SIM-2", "grown.csv", grown[:2], "--instrument harps")
    measure("SIM-2", "grown.csv", grown)
    measure("SIM-3", "plain.csv", points(2)[:, :3])
    run("nights add 2020-12-18 2020-12-22")
    run("nights add 2020-12-19 --hours 0.5")
    run("nights add 2020-12-22 --start 22:00 --end 02:00")
    run("tonight --date 2020-12-18")
    run("nights close 2020-12-18 --weather lost --cause snow")
    run("tonight --date 2020-12-19")
    run("nights close 2020-12-19 --weather partial --observed SIM-3 --cause cloud")
    run("tonight --date 2020-12-20")
    run("tonight --date 2020-12-20 --from 21:00")
    run("targets set SIM-0 --rename SIM-renamed")
    if "break" not in main.commands["rv"].commands:
        return
    run("rv break HARPS 2020-10-20")
    run(f"rv accept SIM-1 {harps[0, 0]}")
    run("targets set SIM-2 --planet 86.5 --precision 0.15 --mass 0.6 --mass-err 0.03")
    run("nights add 2020-12-23 --start 19:00 --gap 21:00 02:00 --end 05:00")
    if "daily" in main.commands:
        live_unattended(rng)
    if "log" in main.commands:
        live_with_a_journal()


def live_unattended(rng):
    Path("pipeline").mkdir()
    Path("pipeline/empty.csv").touch()
    rows = [
        f"SIM-{star},{2459190.4 + day + star / 20},{rng.normal(zero_point, 1):.2f},1,{star},700\n"
        for day, zero_point in enumerate(rng.normal(0, 5, 6))
        for star in range(4)
    ]
    for kept in (rows, rows[1:]):
        Path("pipeline/rv.csv").write_text("star,bjd,rv,rv_err,crx,exptime\n" + "".join(kept))
        run("daily pipeline --date 2020-12-21 --instrument CARMENES")
    run("rv reject --night 2020-12-08 --reason lamp")
    run("targets set SIM-3 --note", "the north-east one of the pair")


def live_with_a_journal():
    run("targets add SIM-twin --ra 110 --dec 40 --rotation 31")
    measure("SIM-twin", "twin.csv", np.array([[2459150.5, 1, 2]]), "--instrument harps")
    run("targets merge SIM-2 SIM-twin --reason", "one star in two catalogues")
    row = "1,9001.01,10:00:00,+70:00:00,3.2171,2459001.25"
    Path("toi.csv").write_text(f"TIC ID,TOI,RA,Dec,Period (days),Epoch (BJD)\n{row}\n")
    run("targets import toi.csv")
    run("outlook --date 2020-12-21 --apply")
    run("daily pipeline --date 2020-12-22")


def outputs():
    lines = ["targets list --json", "nights list --json"]
    lines += [f"rv list SIM-{number} --all --json" for number in range(4)]
    lines += [
        f"export --date 2020-12-{day} --revision {revision} --format {format}"
        for day, revision in ((19, 1), (20, 1), (20, 2))
        for format in ("caha", "csv", "json")
    ]
    if "break" in main.commands["rv"].commands:
        lines.append("rv break --json")
    if "log" in main.commands:
        lines.append("log --json")
    return {line: facts(run(line)) if line.endswith("json") else run(line) for line in lines}


def facts(document):
    """Without the zero points, which a later release may estimate better."""
    return json.loads(
        document, object_hook=lambda row: {k: row[k] for k in row if k != "zero_point"}
    )


def store(folder):
    folder.mkdir()
    (folder / "survey.toml").write_text(Path("survey.toml").read_text())
    rows = (f"{json.dumps(line)}: {json.dumps(output)}" for line, output in outputs().items())
    (folder / "outputs.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
    with closing(sqlite3.connect("ledger.db")) as db:
        pragmas = [
            f"PRAGMA {name} = {db.execute(f'PRAGMA {name}').fetchone()[0]};"
            for name in ("application_id", "user_version")
        ]
        dump = ["-- A simulated ledger, stored by store_survey.py.", *db.iterdump(), *pragmas, ""]
    (folder / "ledger.sql").write_text("\n".join(dump))


if __name__ == "__main__":
    destination = Path(sys.argv[1]).resolve()
    os.environ["LOGNAME"] = "simulated"  # for the journal
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "simulated").mkdir()
        os.chdir(Path(scratch) / "simulated")
        live()
        store(destination)
        os.chdir(destination)

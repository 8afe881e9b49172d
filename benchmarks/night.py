"""The nightly run on the real survey, as whole commands: time, memory and scaling."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, Targets, real_survey, run

from kobesim_sched import Survey

TONIGHT = ("tonight", "--date", "2014-12-20")


def tenfold(survey: Survey, folder: Path) -> Survey:
    """Each star ten times over, with its own position and noise, so that no work is shared."""
    rng, stars, points = np.random.default_rng(0), [], []
    table = pd.read_csv(DATA / "survey" / "targets.csv")
    measured = pd.concat(pd.DataFrame(survey.velocities(n)).assign(star=n) for n in table["name"])
    for copy in range(10):
        stars.append(
            table.assign(name=table["name"] + f" copy {copy}", ra=(table["ra"] + copy) % 360)
        )
        rv = measured["rv"] + rng.normal(0, 0.05, len(measured))
        points.append(measured.assign(star=measured["star"] + f" copy {copy}", rv=rv))
    larger = Survey.create(folder)
    pd.concat(stars).to_csv(folder / "stars.csv", index=False)
    columns = ["star", "bjd", "rv", "rv_err", "s_index", "h_alpha"]
    pd.concat(points)[columns].to_csv(folder / "rv.csv", index=False)
    larger.import_targets(folder / "stars.csv")
    larger.import_velocities(folder / "rv.csv")
    larger.import_nights(DATA / "survey" / "nights.txt")
    return larger


def many_velocities(survey: Survey, path: Path, count: int) -> Path:
    rng = np.random.default_rng(0)
    columns = {
        "star": rng.choice([target.name for target in survey.targets()], count),
        "bjd": 2_457_100 + np.arange(count) / 50,
        "rv": rng.normal(0, 3, count),
        "rv_err": 2.0,
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def main(scratch: Path) -> bool:
    targets, survey = Targets(), real_survey(scratch / "real")
    where = ("--survey", survey.folder)
    targets.show("--help (s)", min(run("--help")[0] for _ in range(5)), most=0.3)
    run(*where, *TONIGHT)  # compiles
    shutil.rmtree(survey.folder / "cache")
    cold, megabytes = run(*where, *TONIGHT)
    warm = float(np.median([run(*where, *TONIGHT)[0] for _ in range(3)]))
    targets.show("113 stars, empty cache (s)", cold, most=20)
    targets.show("113 stars, full cache (s)", warm, most=5)
    targets.show("peak memory (MB)", megabytes, most=1000)
    larger = ("--survey", tenfold(survey, scratch / "larger").folder)
    targets.show(
        "ten times the stars, empty cache (ratio)", run(*larger, *TONIGHT)[0] / cold, most=11
    )
    targets.show(
        "ten times the stars, full cache (ratio)", run(*larger, *TONIGHT)[0] / warm, most=11
    )
    targets.show("report on 113 stars (s)", run(*where, "report", *TONIGHT[1:])[0])
    file = many_velocities(survey, scratch / "many.csv", 100_000)
    targets.show("import of 100,000 velocities (s)", run(*where, "rv", "import", file)[0], most=10)
    targets.show("the same again (s)", run(*where, "rv", "import", file)[0], most=10)
    return targets.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder)))

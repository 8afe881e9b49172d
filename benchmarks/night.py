"""The nightly run on the real survey, as whole commands: time, memory and scaling."""

import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, Targets, real_survey, run, run_program

from kobesim_sched import Survey

TONIGHT = ("tonight", "--date", "2014-12-20")
FLOOR = """
import astropy.units as u
from astroplan import Observer
from astropy.coordinates import SkyCoord
from astropy.time import Time
from astropy.utils import iers

iers.conf.auto_download, iers.conf.auto_max_age = False, None
observer = Observer(longitude=-2.5462 * u.deg, latitude=37.2236 * u.deg, elevation=2168 * u.m)
observer.altaz(Time("2014-12-20 23:00"), SkyCoord(90, 50, unit="deg"))
"""


def floor_s() -> float:
    return run_program(sys.executable, "-c", FLOOR)[0]


def in_floors(*words: object, repeats: int, prepare: Callable[[], object] = lambda: None) -> float:
    """The median time of a command over that of the floor. `prepare` is not timed."""
    seconds, floors = [], [floor_s()]
    for _ in range(repeats):
        prepare()
        seconds.append(run(*words)[0])
        floors.append(floor_s())
    return float(np.median(seconds) / np.median(floors))


def add_a_night(survey: Survey, path: Path, rng: np.random.Generator) -> None:
    """One simulated velocity for each of 15 well-observed stars, shortly before the night."""
    series = {target.name: survey.velocities(target.name) for target in survey.targets()}
    observed = [name for name, points in series.items() if len(points) >= 20]
    rows = []
    for name in rng.choice(observed, 15, replace=False):
        last = series[name][-1]
        rv = last["rv"] + rng.normal(0, last["rv_err"])
        rows.append(
            (name, rng.uniform(2_457_005, 2_457_010), rv, last["rv_err"], last["instrument"])
        )
    columns = ["star", "bjd", "rv", "rv_err", "instrument"]
    pd.DataFrame(rows, columns=columns).to_csv(path, index=False)
    # An import may analyse the stars. Undo that, so that `tonight` has the work to do.
    cache, before = survey.folder / "cache", path.with_suffix(".cache")
    shutil.copytree(cache, before)
    survey.import_velocities(path)
    shutil.rmtree(cache)
    before.rename(cache)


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


def commands(targets: Targets, folder: Path) -> None:
    """The nightly commands.

    Whole commands are timed on 113 real stars with 6,871 Keck velocities (Butler et al. 2017), for
    the night of 2014-12-20. Python keeps its bytecode, as it does in any installation.
    """
    survey = real_survey(folder / "real")
    # An empty folder for the compiled kernels makes the first run that of a new installation.
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
    tonight, rng = ("--survey", survey.folder, *TONIGHT), np.random.default_rng(0)
    files = (folder / f"night_{number}.csv" for number in range(5))

    def empty_cache() -> None:
        shutil.rmtree(survey.folder / "cache", ignore_errors=True)

    targets.show("the floor (s)", min(floor_s() for _ in range(3)))
    first = in_floors(*tonight, repeats=1, prepare=empty_cache)
    empty = in_floors(*tonight, repeats=3, prepare=empty_cache)
    targets.show("first run after installing (floors)", first)
    # Half of the 11 floors that compiling took in release 0.1.0.
    targets.show("  compiling, in that first run (floors)", first - empty, most=5.5)
    targets.show("tonight, empty cache (floors)", empty, most=6)
    targets.show("tonight, full cache (floors)", in_floors(*tonight, repeats=9), most=1.3)
    after = in_floors(*tonight, repeats=5, prepare=lambda: add_a_night(survey, next(files), rng))
    targets.show("tonight, after 15 new velocities (floors)", after, most=2)
    report = ("--survey", survey.folder, "report", *TONIGHT[1:])
    run(*report)  # compiles and caches whatever only the report needs
    targets.show("report, full cache (floors)", in_floors(*report, repeats=1), most=7)


def scaling(targets: Targets, folder: Path) -> None:
    """Memory and scaling.

    The same survey is used. Its tenfold copy gives each star its own position and noise, so that no
    work is shared.
    """
    survey = real_survey(folder / "real")
    run("--survey", survey.folder, *TONIGHT)  # compiles
    where = ("--survey", survey.folder)
    targets.show("--help (s)", min(run("--help")[0] for _ in range(5)), most=0.3)
    shutil.rmtree(survey.folder / "cache")
    cold, megabytes = run(*where, *TONIGHT)
    warm = float(np.median([run(*where, *TONIGHT)[0] for _ in range(3)]))
    targets.show("peak memory (MB)", megabytes, most=1000)
    larger = ("--survey", tenfold(survey, folder / "larger").folder)
    targets.show(
        "ten times the stars, empty cache (ratio)", run(*larger, *TONIGHT)[0] / cold, most=11
    )
    targets.show(
        "ten times the stars, full cache (ratio)", run(*larger, *TONIGHT)[0] / warm, most=11
    )
    file = many_velocities(survey, folder / "many.csv", 100_000)
    targets.show("import of 100,000 velocities (s)", run(*where, "rv", "import", file)[0], most=10)
    targets.show("the same again (s)", run(*where, "rv", "import", file)[0], most=10)

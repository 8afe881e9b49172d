"""What the benchmarks share: the real data, timed commands and a table of targets."""

import importlib.util
import os
import subprocess
import sys
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from kobesim_sched import ReadOptions, Survey

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
COMMAND = (sys.executable, "-m", "kobesim_sched")
_Result = TypeVar("_Result")


class Targets:
    """Prints each figure beside its target, and remembers whether one was missed."""

    def __init__(self) -> None:
        if not DATA.is_dir():
            sys.exit(f"The reference data is not in {DATA}.")
        self.missed = False

    def show(
        self, label: str, value: float, *, most: float | None = None, least: float | None = None
    ) -> None:
        bounds = {"at least": least, "at most": most}
        target = ", ".join(
            f"{side} {limit:g}" for side, limit in bounds.items() if limit is not None
        )
        # Written so that a NaN misses.
        missed = not ((most is None or value <= most) and (least is None or value >= least))
        self.missed |= missed
        print(f"{label:<62}{value:10.4g}  {target}{'  MISSED' * missed}", flush=True)


def scorer(name: str) -> ModuleType:
    """One of the scoring scripts that lie beside the reference data."""
    spec = importlib.util.spec_from_file_location(name, DATA.parent / f"score_{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def timed(work: Callable[..., _Result], *args: object, **options: object) -> tuple[float, _Result]:
    began = time.perf_counter()
    result = work(*args, **options)
    return time.perf_counter() - began, result


def run(*words: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole kobesim-sched command."""
    return run_program(*COMMAND, *words)


def run_program(*words: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of any program. This needs Linux or macOS."""
    began = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*map(str, words)], **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{words} failed.")
    units_per_megabyte = 1024**2 if sys.platform == "darwin" else 1024
    return time.perf_counter() - began, usage.ru_maxrss / units_per_megabyte


def real_survey(folder: Path) -> Survey:
    survey = Survey.create(folder)
    survey.import_targets(DATA / "survey" / "targets.csv")
    survey.import_velocities(sorted((DATA / "survey" / "rv").iterdir()))
    survey.import_nights(DATA / "survey" / "nights.txt")
    return survey


def legacy_survey(folder: Path, site: str = "Calar Alto") -> Survey:
    survey = Survey.create(folder, site)
    survey.import_targets(DATA / "legacy" / "targets.csv")
    files = sorted((DATA / "legacy" / "rv").iterdir())
    survey.import_velocities(files, ReadOptions(instrument="HIRES"))
    survey.add_break("HIRES", date(2004, 8, 19))
    return survey


def spectrograph_survey(folder: Path, *names: str) -> Survey:
    """With names, only those stars have their velocities."""
    data, survey = DATA / "spectrographs", Survey.create(folder)
    survey.import_targets(data / "targets.csv")
    files = [data / "rv" / f"{name}.csv" for name in names] or sorted((data / "rv").iterdir())
    survey.import_velocities(files, ReadOptions(rv_unit="m/s"))
    return survey

"""What the benchmarks share: the real data, timed commands and a table of targets."""

import importlib.util
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, TypeVar

from kobesim_sched import ReadOptions, Survey

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
COMMAND = (sys.executable, "-m", "kobesim_sched")
_Result = TypeVar("_Result")


class Row(NamedTuple):
    label: str
    value: str = ""
    target: str = ""
    missed: bool = False


class Targets:
    """Prints each figure beside its target, and keeps the rows for the page of figures."""

    def __init__(self) -> None:
        if not DATA.is_dir():
            sys.exit(f"The reference data is not in {DATA}.")
        self.rows: list[Row] = []

    def show(
        self,
        label: str,
        value: float,
        *,
        most: float | None = None,
        least: float | None = None,
        error: float | None = None,
        interval: Sequence[float] | None = None,
    ) -> None:
        """Two spaces before a label put it under the row above."""
        bounds = {"at least": least, "at most": most}
        target = ", ".join(
            f"{side} {limit:.5g}" for side, limit in bounds.items() if limit is not None
        )
        # Written so that a NaN misses.
        missed = not ((most is None or value <= most) and (least is None or value >= least))
        text = _rounded(value)
        if error is not None:
            text += f" ± {error:.2g}"
        if interval is not None:
            text += " ({} to {})".format(*map(_rounded, interval))
        self.rows.append(Row(label, text, target, missed))
        print(f"{label:<62}{text:>10}  {target}{'  MISSED' * missed}", flush=True)

    def heading(self, text: str) -> None:
        self.rows.append(Row(f"*{text}*"))
        print(text, flush=True)


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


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
    # The libraries come with their bytecode. Ours must be kept too, as it is for any user.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    with subprocess.Popen([*map(str, words)], env=variables, **quiet) as process:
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

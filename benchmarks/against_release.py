"""The speed of the analysis, beside that of an earlier release."""

import os
import subprocess
import sys
from pathlib import Path

from common import DATA, Targets

RELEASE, REPEATS = "c593129", 2
ROOT = Path(__file__).resolve().parents[1]
# It prints the seconds of CPU for the whole survey, and for 55 Cnc. The first fit compiles.
PROGRAM = """
import shutil, sys, time
from datetime import date
from pathlib import Path
from importlib import resources
from kobesim_sched import ReadOptions, Survey

folder, data, code = map(Path, sys.argv[1:])
# The schema is a package of its own, which would come from the installed release.
resources.files = lambda name, own=resources.files: (
    code / "db" if name == "kobesim_sched.db" else own(name)
)
survey = Survey.create(folder)
survey.import_targets(data / "targets.csv")
survey.import_velocities(sorted(data.glob("rv/*")), ReadOptions(instrument="HIRES"))
survey.add_break("HIRES", date(2004, 8, 19))
survey.study("GL687").fit()
for work in (lambda: survey.status(date(2015, 1, 31)), survey.study("HD75732").fit):
    shutil.rmtree(folder / "cache", ignore_errors=True)
    began = time.process_time()
    work()
    print(time.process_time() - began)
"""


def seconds(code: Path, folder: Path) -> list[float]:
    words = [sys.executable, "-c", PROGRAM, folder, DATA / "legacy", code]
    alone = {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(code)}
    printed = subprocess.check_output(words, cwd=code, env=os.environ | alone)
    return list(map(float, printed.split()))


def analysis(targets: Targets, folder: Path) -> None:
    """The analysis, beside release 0.3.0.

    The CPU time of the first analysis of the real Keck stars is measured for both in one run. The
    release is taken from the clone's history, and runs on the libraries that are installed.
    """
    (old := folder / "release").mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "x"], input=archive, cwd=old, check=True)
    runs = [
        [seconds(code, folder / f"survey-{code.name}-{run}") for code in (ROOT, old)]
        for run in range(REPEATS)
    ]
    for at, (label, most) in enumerate((("The 318 stars", 0.7), ("55 Cnc", 0.5))):
        ours, theirs = (min(run[which][at] for run in runs) for which in (0, 1))
        targets.show(f"{label}: CPU over the release's {theirs:.1f} s", ours / theirs, most=most)

"""Transiting planets: the real ones' K, the honesty of the errors, and the visits to a mass."""

import csv
import json
import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
from common import DATA, Targets
from transit_trials import estimates, second_visit_errors, visits_to_goal

from kobesim_sched import ReadOptions, Survey
from kobesim_sched.transits import Transit

_STARS, _SURVEYS, _SHORT_ORBITS = 600, 3, 40


def real(targets: Targets, folder: Path) -> None:
    """Real transiting planets.

    Each planet is given its published ephemeris, and its K is compared with the published one.
    """
    data = DATA / "transits"
    survey = Survey.create(folder)
    survey.import_targets(data / "targets.csv")
    with (data / "published.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "transit"]
    for row in rows:
        values = (float(row[key]) for key in ("period_d", "t0_bjd", "period_err_d", "t0_err_d"))
        old = survey.target(row["name"]).transits
        survey.update_target(row["name"], transits=(*old, Transit(*values)))
    survey.import_velocities(sorted((data / "rv").iterdir()), options=ReadOptions(rv_unit="m/s"))
    listing = folder / "planets.json"
    listing.write_text(json.dumps(survey.planets(date(2024, 12, 31))), encoding="utf-8")
    scorer = [sys.executable, DATA.parent / "score_transits.py", listing, data]
    summary = subprocess.run(scorer, check=True, capture_output=True, text=True).stdout
    agree, _, _, _, _, far_off, left, ratio = map(float, re.findall(r"[\d.]+", summary))
    targets.show(f"Of {len(rows)} real planets, those whose K agrees", agree, least=32)
    targets.show("  far off", far_off, most=1)
    targets.show("  periods that left the ephemeris", left, most=0)
    targets.show("  our error over the published one", ratio, least=0.8, most=1.2)


def errors(targets: Targets, folder: Path) -> None:
    """The errors of a transiting planet's K.

    600 stars have no signal, and 600 have one of 1 m/s, in 2 m/s of noise.
    """
    k, error = estimates(0.0, _STARS)
    targets.show("Share of stars with no signal that get a mass", np.mean(k > 2 * error), most=0.05)
    k, error = estimates(1.0, _STARS)
    targets.show("Mean K for 1 m/s in 2 m/s of noise", k.mean(), least=0.9, most=1.1)
    held = np.mean(np.abs(k - 1) < error)
    targets.show("  share within one error of the truth", held, least=0.63, most=0.73)


def visits(targets: Targets, folder: Path) -> None:
    """Weighing a transiting planet.

    Three surveys of transiting planets are observed at a fixed cadence, and at the phases that the
    queue chooses, until each planet has its mass.
    """
    fixed, phased = (
        np.concatenate([visits_to_goal(seed, by_phase=by_phase) for seed in range(_SURVEYS)])
        for by_phase in (False, True)
    )
    targets.show("Mean visits to a mass, at a fixed cadence", fixed.mean())
    targets.show("  by phase", phased.mean())
    targets.show("  share of the visits that is saved", 1 - phased.sum() / fixed.sum(), least=0.25)


def second_visit(targets: Targets, folder: Path) -> None:
    """A second visit in a night.

    Forty planets have periods under a day. A second visit shares the night's zero point with the
    first, which then cancels.
    """
    for zero_point in (0.0, 2.5):
        found = np.mean([second_visit_errors(n, zero_point) for n in range(_SHORT_ORBITS)], axis=0)
        targets.heading(f"Mean error of K under a day, with a zero point of {zero_point} m/s")
        for plan, error in zip(("15 nights, one visit", "15, two", "30, one"), found, strict=True):
            targets.show(f"  {plan}", error)

"""A simulated survey to try the commands on."""

import tempfile
from dataclasses import asdict, astuple
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.records import AssignedNight, night_number
from kobesim_sched.simulation.kobe import STARS, VISITS_A_NIGHT, kobe_stars
from kobesim_sched.simulation.world import CALAR_ALTO, Calendar
from kobesim_sched.sky.almanac import night_at
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.outlook import make_outlook
from kobesim_sched.survey import Survey
from kobesim_sched.workflow.analysis.stars import Progress

_PAST_D, _AHEAD_D, _CLOSED_D = 540, 180, 90
_MARKER = "SIMULATED.txt"
_SHARED_HOURS = 4.0


def build_demo(folder: Path, night: date | None = None, progress: Progress | None = None) -> Survey:
    """Fifty stars observed at a plain cadence up to `night`. An earlier demo there is reused."""
    if (folder / _MARKER).exists():
        return Survey(folder, progress=progress)
    if folder.is_dir() and any(folder.iterdir()):
        raise KobesimError(f"{folder} is not empty; give the demo a new folder.")
    night = night or night_at(CALAR_ALTO, datetime.now(UTC))
    rng, start = np.random.default_rng(2023), night - timedelta(days=_PAST_D)
    stars = kobe_stars(rng, STARS, start, _PAST_D)
    calendar = Calendar.drawn(start, _PAST_D + _AHEAD_D, rng, hours=_SHARED_HOURS)
    clear = [
        each for each in calendar.assigned if each.night in calendar.clear and each.night < night
    ]
    targets = [star.target for star in stars]
    best = make_outlook(CALAR_ALTO, Limits(), clear, targets, np.full(STARS, 700.0)).best_jd
    last, rows = np.zeros(STARS), []
    for assigned, times in zip(clear, best.T, strict=True):
        for index in [i for i in np.argsort(last, kind="stable") if np.isfinite(times[i])][
            :VISITS_A_NIGHT
        ]:
            last[index] = night_number(assigned.night)
            rows.append(
                (
                    targets[index].name,
                    times[index],
                    *astuple(stars[index].observe(assigned.night, times[index]))[:2],
                    "SIMULATED",
                )
            )

    Survey.create(folder)
    survey = Survey(folder, progress=progress)
    table = pd.DataFrame(map(asdict, targets))[["name", "ra_deg", "dec_deg", "mass_sun"]]
    teff = rng.uniform(3900, 4400, STARS).round()
    luminosity = (0.6**2 * (teff / 5772) ** 4 * rng.uniform(0.8, 1.2, STARS)).round(3)
    table = table.assign(vmag=rng.uniform(8, 11, STARS).round(2), teff=teff, luminosity=luminosity)
    with tempfile.TemporaryDirectory() as scratch:
        listed, measured = Path(scratch) / "targets.csv", Path(scratch) / "simulated_velocities.csv"
        table.to_csv(listed, index=False)
        pd.DataFrame(rows, columns=["target", "bjd", "rv", "rv_err", "instrument"]).to_csv(
            measured, index=False
        )
        survey.import_targets(listed)
        survey.import_velocities(measured)
    survey.update_target(max(targets, key=lambda target: target.dec_deg).name, standard=True)
    recent = [
        each
        for each in calendar.assigned
        if (night - each.night).days <= _CLOSED_D and each.night != night
    ]
    survey.add_nights([*recent, AssignedNight(night, hours=_SHARED_HOURS)])
    for past in (each.night for each in recent if each.night < night):
        survey.close_night(past, "clear" if past in calendar.clear else "lost")
    planets = [
        f"{s.target.name}  {p.period_d:7.2f} d  {p.amplitude:5.2f} m/s"
        for s in stars
        for p in s.planets
    ]
    (folder / _MARKER).write_text(
        "\n".join(["Everything here is simulated. The true planets:", *planets, ""])
    )
    return survey

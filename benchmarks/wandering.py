"""A small simulated survey whose instrument wanders. The tests use it too."""

from datetime import date
from pathlib import Path

import numpy as np

from kobesim_sched import ReadOptions, Survey
from kobesim_sched.records import night_number

END, STARS, NIGHTS, DAYS = date(2020, 12, 20), 8, 110, 730
WANDER_M_S, NOISE_M_S = 4.0, 1.5
# Each is a star's number, a period in days, K in m/s and a phase in radians.
ONE_PLANET = ((0, 23.3, 5.0, 0.0),)
LIKE_PLANETS = ((0, 41.0, 4.0, 0.0), (1, 41.5, 4.0, 2.0))


def wandering_survey(
    folder: Path,
    period_d: float,
    seed: int = 0,
    planets: tuple = (),
    rule: str = "auto",
    by_season: bool = False,
) -> Survey:
    """Half of the stars are observed on each night: any half, or `by_season` the season's own."""
    rng, rows = np.random.default_rng(seed), ["star,bjd,rv,rv_err"]
    phase = rng.uniform(0, 2 * np.pi)
    for day in np.sort(rng.choice(DAYS, NIGHTS, replace=False)):
        half = np.arange(STARS // 2) + STARS // 2 * (day % 365 > 182)
        for star in half if by_season else rng.choice(STARS, STARS // 2, replace=False):
            time = day + rng.uniform(0.3, 0.7)
            own = [(p, k, start) for host, p, k, start in planets if host == star]
            signals = [(period_d, WANDER_M_S, phase), *own]
            rv = sum(k * np.sin(2 * np.pi * time / p + start) for p, k, start in signals)
            bjd = night_number(END) - DAYS + time
            rows.append(f"S{star},{bjd:.5f},{rng.normal(rv, NOISE_M_S):.3f},{NOISE_M_S}")
    settings = Survey.create(folder).folder / "survey.toml"
    settings.write_text(settings.read_text().replace('apply = "auto"', f'apply = "{rule}"'))
    survey = Survey(folder)
    for star in range(STARS):
        survey.add_target(f"S{star}", ra_deg=45 * star, dec_deg=75)
    (folder / "rv.csv").write_text("\n".join([*rows, ""]))
    survey.import_velocities(folder / "rv.csv", ReadOptions(instrument="X", rv_unit="m/s"))
    return survey


def claims(survey: Survey, planets: tuple) -> tuple[int, int]:
    """How many of the planets that are claimed are true, and how many false."""
    claimed = [(s.name, p.period) for s in survey.status(END).targets for p in s.planets]
    true = sum(
        any(name == f"S{host}" and abs(found / period - 1) < 0.05 for name, found in claimed)
        for host, period, _, _ in planets
    )
    return true, len(claimed) - true

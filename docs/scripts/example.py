"""Simulates the small survey in docs/example, on which the walkthrough runs.

Its files are kept in the repository. Run this only to change them, and then run `make docs`.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from kobesim_sched.records import night_number

FOLDER = Path(__file__).parents[1] / "example"
SEED = 4  # one with which SIM-B is clearly a candidate at first, and clearly a planet later
FIRST_NIGHT, LAST_NIGHT = date(2025, 1, 15), date(2025, 3, 15)
SEASON_STARTS = (date(2023, 10, 1), date(2024, 9, 1))
SEASON_D, VISITS_A_SEASON = 135, 16
BREAK, STEP_M_S = date(2024, 7, 1), 7.0
JITTER_M_S, WILD_M_S = 1.2, 35.0
# SIM-F is a summer star, so its seasons are half a year before the others'.
SUMMER_STAR, WILD_STAR, FOLLOWED_STAR = "SIM-F", "SIM-C", "SIM-B"


@dataclass(frozen=True)
class Star:
    name: str
    listed: str  # ra, dec, vmag, teff, mass, mass_err and luminosity
    period_d: float = 1.0
    k: float = 0.0
    rotation_d: float = 1.0
    spots_m_s: float = 0.0


STARS = (
    Star("SIM-A", "62.51,48.32,9.8,4150,0.64,0.03,0.11", period_d=17.3, k=9.0),
    Star("SIM-B", "118.24,63.15,10.4,3900,0.57,0.03,0.06", period_d=8.7, k=3.6),
    Star("SIM-C", "85.77,55.90,10.1,4300,0.68,0.03,0.14"),
    Star("SIM-D", "101.36,41.47,9.5,4050,0.62,0.03,0.09", rotation_d=23.0, spots_m_s=5.0),
    Star("SIM-E", "143.08,58.61,10.7,3950,0.59,0.03,0.07"),
    Star("SIM-F", "285.45,8.24,9.9,4200,0.66,0.03,0.12"),
)


def observe(star: Star, nights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rows of time, velocity, error and S index, for nights given as whole Julian dates."""
    bjd = nights + rng.uniform(0.42, 0.58, len(nights))
    lag = bjd[:, None] - bjd
    turned = np.sin(np.pi * lag / star.rotation_d) / 0.7
    covariance = np.exp(-0.5 * (turned**2 + (lag / (4 * star.rotation_d)) ** 2))
    spots = star.spots_m_s * np.linalg.cholesky(covariance + 1e-9 * np.eye(len(bjd)))
    spots = spots @ rng.standard_normal(len(bjd))
    error = rng.uniform(1.2, 1.8, len(bjd))
    rv = star.k * np.sin(2 * np.pi * bjd / star.period_d) + spots
    rv += rng.normal(0, np.hypot(error, JITTER_M_S)) + STEP_M_S * (nights >= night_number(BREAK))
    s_index = 0.6 + 0.01 * spots + rng.normal(0, 0.01, len(bjd))
    return np.column_stack([bjd, rv, error, s_index])


def earlier_nights(star: Star, rng: np.random.Generator) -> np.ndarray:
    shift_d = -130 if star.name == SUMMER_STAR else 0
    seasons = [
        night_number(start) + shift_d + rng.choice(SEASON_D, VISITS_A_SEASON, replace=False)
        for start in SEASON_STARTS
    ]
    return np.sort(np.concatenate(seasons))


def write(name: str, lines: list[str]) -> None:
    (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
    (FOLDER / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def main() -> None:
    rng = np.random.default_rng(SEED)
    days = range(0, (LAST_NIGHT - FIRST_NIGHT).days, 3)
    assigned = [FIRST_NIGHT + timedelta(days=day) for day in days]
    numbers = np.array([night_number(night) for night in assigned])
    later = ["star,bjd,rv,rv_err,s_index"]
    for star in STARS:
        earlier = earlier_nights(star, rng)
        coming = {FOLLOWED_STAR: numbers, SUMMER_STAR: numbers[:0]}.get(star.name, numbers[::4])
        rows = observe(star, np.concatenate([earlier, coming]), rng)
        if star.name == WILD_STAR:
            rows[len(earlier) - 3, 1] += WILD_M_S
        keck = "{:.5f} {:7.2f} {:5.2f} {:7.4f} -1.00000 30000 600"
        write(f"rv/{star.name}.vels", [keck.format(*row) for row in rows[: len(earlier)]])
        table = star.name + ",{:.5f},{:.2f},{:.2f},{:.4f}"
        later += [table.format(*row) for row in rows[len(earlier) :]]
    write("later.csv", later)
    write("nights.txt", [str(night) for night in assigned])
    header = "name,ra,dec,vmag,teff,mass,mass_err,luminosity"
    write("targets.csv", [header, *(f"{star.name},{star.listed}" for star in STARS)])


if __name__ == "__main__":
    main()

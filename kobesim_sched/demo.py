"""A simulated survey to try the commands on.

Most of its stars are drawn at random. The first four are examples that look the same on any date:
one has a planet that is detected, one a planet that is still a candidate, one a wild velocity, and
one a transiting candidate that is new to the survey. Each night has a zero point.
"""

import tempfile
from dataclasses import asdict, dataclass, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.priors import Activity
from kobesim_sched.records import AssignedNight, Progress, night_number
from kobesim_sched.simulation.surveys import STARS, VISITS_A_NIGHT, kobe_stars
from kobesim_sched.simulation.world import CALAR_ALTO, Calendar, TruePlanet, TrueStar, spotted
from kobesim_sched.sky.almanac import night_at
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.outlook import make_outlook
from kobesim_sched.survey import Survey
from kobesim_sched.transits import Transit

_PAST_D, _AHEAD_D, _CLOSED_D = 540, 180, 90
_MARKER = "SIMULATED.txt"
_SHARED_HOURS = 4.0
_YEAR_D = 365.2422
_EQUINOX = date(2000, 9, 22)  # when right ascension 0 crosses the meridian at midnight

# The examples' planets, each as a period in days and a semi-amplitude in m/s.
_EXAMPLE_PLANETS: tuple[list[tuple[float, float]], ...] = ([(17.3, 9.0)], [(11.6, 4.8)], [])
_EXAMPLES = len(_EXAMPLE_PLANETS)
_EXAMPLE_SEASON_D = 110  # how long before and after its best night an example is observed
_WILD_STAR, _WILD_VISIT, _WILD_M_S = 2, -5, 35.0
# The star with a transiting planet follows the examples. Its ephemeris is like those from TESS.
_TRANSITING, _TRANSIT_PERIOD_D, _TRANSIT_K_M_S, _TRANSIT_VISITS = _EXAMPLES, 3.2171, 4.5, 10
_ZERO_POINT_M_S = 2.5


@dataclass(frozen=True)
class _DemoStar:
    truth: TrueStar
    spots: Activity


def build_demo(folder: Path, night: date | None = None, progress: Progress | None = None) -> Survey:
    """Make a survey of fifty simulated, spotted stars that were observed at a plain cadence.

    Args:
        folder: A new or empty folder. An earlier demo there is opened as it is.
        night: The night that the survey has reached; by default tonight.
        progress: Called with the number of stars analysed and their total.

    Returns:
        The survey. SIMULATED.txt in its folder says what each star truly has.

    Raises:
        KobesimError: If the folder holds anything else.
    """
    if (folder / _MARKER).exists():
        return Survey(folder, progress=progress)
    if folder.is_dir() and any(folder.iterdir()):
        raise KobesimError(f"{folder} is not empty; give the demo a new folder.")
    night = night or night_at(CALAR_ALTO, datetime.now(UTC))
    rng, start = np.random.default_rng(2023), night - timedelta(days=_PAST_D)
    plain = kobe_stars(rng, STARS, start, _PAST_D)
    plain[:_EXAMPLES] = [_example(plain[place], place, night) for place in range(_EXAMPLES)]
    plain[_TRANSITING], transit = _transiting(plain[_TRANSITING], night)
    stars = [_with_spots(star, rng) for star in plain]
    calendar = Calendar.drawn(start, _PAST_D + _AHEAD_D, rng, hours=_SHARED_HOURS)
    velocities = _observed([star.truth for star in stars], calendar, night)
    followed_up = velocities.index[velocities["target"] == plain[_TRANSITING].target.name]
    velocities = velocities.drop(followed_up[:-_TRANSIT_VISITS])
    velocities["rv"] += _zero_points(velocities["bjd"].to_numpy(), start)
    wild = velocities.index[velocities["target"] == plain[_WILD_STAR].target.name][_WILD_VISIT]
    velocities.loc[wild, "rv"] += _WILD_M_S

    Survey.create(folder)
    survey = Survey(folder, progress=progress)
    with tempfile.TemporaryDirectory() as scratch:
        listed, measured = Path(scratch) / "targets.csv", Path(scratch) / "simulated_velocities.csv"
        _target_list(plain, rng).to_csv(listed, index=False)
        velocities.to_csv(measured, index=False)
        survey.import_targets(listed)
        survey.import_velocities(measured)
    survey.update_target(plain[_TRANSITING].target.name, transits=transit, visits=2)
    without_planets = [star.target for star in plain[_EXAMPLES:] if not star.planets]
    survey.update_target(max(without_planets, key=lambda each: each.dec_deg).name, standard=True)
    _add_nights(survey, calendar, night)
    (folder / _MARKER).write_text(_truth(stars, velocities["bjd"][wild]), encoding="utf-8")
    return survey


def tour(survey: Survey) -> str:
    """What there is to see in the demo besides its queue, with the command that shows each."""
    sights = {"status": "what was found, and what is to decide"}
    if hosts := [star.name for star in survey.targets() if star.transits]:
        sights["planets"] = f"the masses, and the density of {hosts[0]}'s transiting planet"
    if offsets := [each.offset for each in survey.zero_points()]:
        sights["rv zero-points"] = (
            f"the zero points of {len(offsets)} nights, which scatter by {np.std(offsets):.1f} m/s"
        )
    lines = (f"  kobesim-sched {command:16}{sight}" for command, sight in sights.items())
    return "\n".join([f"Next, in {survey.folder}, where {_MARKER} has the truth:", *lines])


def _example(star: TrueStar, place: int, night: date) -> TrueStar:
    planets = [TruePlanet(period, k, star.first_night) for period, k in _EXAMPLE_PLANETS[place]]
    return replace(_high_tonight(star, place, night), planets=planets)


def _high_tonight(star: TrueStar, place: int, night: date) -> TrueStar:
    """The star moved to where it is high at midnight tonight, and too far north for the Moon."""
    ra_deg = (360 * (night - _EQUINOX).days / _YEAR_D + 10 * (place - 1)) % 360
    return replace(star, target=replace(star.target, ra_deg=ra_deg, dec_deg=61.0 + 2 * place))


def _transiting(star: TrueStar, night: date) -> tuple[TrueStar, Transit]:
    """The star with a planet that is at a quadrature tonight, and that planet's ephemeris."""
    t0 = round(CALAR_ALTO.noon_jd(night) + 0.5 - 100.25 * _TRANSIT_PERIOD_D, 4)
    planet = TruePlanet(_TRANSIT_PERIOD_D, _TRANSIT_K_M_S, t0)
    transit = Transit(_TRANSIT_PERIOD_D, t0, 2e-5, 0.001, 2.1, 2.2, 0.1)
    return replace(_high_tonight(star, _TRANSITING, night), planets=[planet]), transit


def _zero_points(bjd: np.ndarray, start: date) -> np.ndarray:
    """What the spectrograph adds to each velocity, which is the same all through a night."""
    by_night = np.random.default_rng(2024).normal(0, _ZERO_POINT_M_S, _PAST_D + 1)
    return np.asarray(by_night[CALAR_ALTO.night_numbers(bjd) - night_number(start)])


def _with_spots(star: TrueStar, rng: np.random.Generator) -> _DemoStar:
    rotation_d = rng.uniform(20, 50)
    spots = Activity(amplitude=3 ** rng.random(), rotation_d=rotation_d, decay_d=3 * rotation_d)
    in_velocities, in_indicator = spotted(spots, _PAST_D, rng, draws=2)
    s_index = rng.uniform(0.4, 0.9) + 0.01 * (in_indicator + rng.standard_normal(_PAST_D))
    return _DemoStar(replace(star, noise=star.noise + in_velocities, indicator=s_index), spots)


def _observed(stars: list[TrueStar], calendar: Calendar, tonight: date) -> pd.DataFrame:
    """Each clear night takes the stars that have waited longest. The examples take turns on the
    nights of their season, so that their velocities do not depend on the date."""
    clear = [
        each for each in calendar.assigned if each.night in calendar.clear and each.night < tonight
    ]
    targets = [star.target for star in stars]
    best = make_outlook(CALAR_ALTO, Limits(), clear, targets, np.full(STARS, 700.0)).best_jd
    last, rows = np.zeros(STARS), []
    for count, (assigned, times) in enumerate(zip(clear, best.T, strict=True)):
        ago = (tonight - assigned.night).days % _YEAR_D
        in_season = min(ago, _YEAR_D - ago) < _EXAMPLE_SEASON_D
        examples = [place for place in range(_TRANSITING + 1) if in_season and (count + place) % 2]
        others = [i for i in np.argsort(last, kind="stable").tolist() if i > _TRANSITING]
        for index in [i for i in examples + others if np.isfinite(times[i])][:VISITS_A_NIGHT]:
            last[index] = night_number(assigned.night)
            seen = stars[index].observe(assigned.night, times[index])
            rows.append((targets[index].name, times[index], seen.rv, seen.rv_err, seen.indicator))
    table = pd.DataFrame(rows, columns=["target", "bjd", "rv", "rv_err", "s_index"])
    return table.assign(instrument="SIMULATED")


def _target_list(stars: list[TrueStar], rng: np.random.Generator) -> pd.DataFrame:
    table = pd.DataFrame(asdict(star.target) for star in stars)
    teff = rng.uniform(3900, 4400, STARS).round()
    luminosity = (0.6**2 * (teff / 5772) ** 4 * rng.uniform(0.8, 1.2, STARS)).round(3)
    return table[["name", "ra_deg", "dec_deg", "mass_sun"]].assign(
        vmag=rng.uniform(8, 11, STARS).round(2), teff=teff, luminosity=luminosity
    )


def _add_nights(survey: Survey, calendar: Calendar, tonight: date) -> None:
    recent = [
        each
        for each in calendar.assigned
        if (tonight - each.night).days <= _CLOSED_D and each.night != tonight
    ]
    survey.add_nights([*recent, AssignedNight(tonight, hours=_SHARED_HOURS)])
    for past in (each.night for each in recent if each.night < tonight):
        survey.close_night(past, "clear" if past in calendar.clear else "lost")


def _truth(stars: list[_DemoStar], wild_bjd: float) -> str:
    strong, faint, wild = (star.truth.target.name for star in stars[:_EXAMPLES])
    rows = [
        f"{star.truth.target.name}  {star.spots.rotation_d:8.1f} d  {star.spots.amplitude:3.1f} m/s"
        + "".join(f"  {p.period_d:6.2f} d, {p.amplitude:.2f} m/s" for p in star.truth.planets)
        for star in stars
    ]
    lines = [
        "Everything here is simulated. This is the truth, which the analysis never sees.",
        "",
        f"{strong} has a strong planet, and {faint} a faint one that needs more velocities.",
        f"{wild} has no planet. Its velocity at BJD {wild_bjd:.4f} was made {_WILD_M_S:g} m/s too "
        "high.",
        f"{stars[_TRANSITING].truth.target.name} has a transiting planet, whose mass is being "
        "measured.",
        f"Each night has a zero point, of about {_ZERO_POINT_M_S:g} m/s, which moves every star "
        "alike.",
        "Every star has spots, which move its velocities and its S index as it rotates.",
        "",
        "Star      Rotation  Spots    Planet's period and K",
        *rows,
    ]
    return "\n".join(lines) + "\n"

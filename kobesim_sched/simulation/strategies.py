"""One star followed by each of the paper's strategies, and by the queue's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from typing import Self

import numpy as np

from kobesim_sched.forecast.dates import rank_dates
from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.model import Model, Planet
from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.priority import Chances, Policy
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.records import AssignedNight, Target, night_number
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.world import (
    ASSIGNED_FRACTION,
    CALAR_ALTO,
    CLEAR_FRACTION,
    TruePlanet,
    random_position,
)
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.outlook import make_outlook
from kobesim_sched.stated.engines.circular import CircularEngine
from kobesim_sched.stated.gains import gains_for_ranking

STRATEGIES = ("cadence", "paper", "paper-beta", "kobesim")
STARTING_POINTS = 10
_CADENCE_D, _CADENCE_SPREAD_D = 6.0, 2.0
_YEARS, _TROPICAL_YEAR_D = 12, 365.2422
_SETTINGS = AnalysisSettings()


@dataclass(frozen=True)
class Step:
    """Where things stand after a velocity."""

    points: int
    span_d: float
    period_d: float | None  # the one being followed
    over_threshold: bool
    detected: bool


@dataclass(frozen=True, eq=False)
class Setting:
    """The assigned nights on which the star is up, with what each would bring."""

    target: Target
    nights: Indices
    jd: Floats
    clear: np.ndarray
    noise: Floats
    errors: Floats
    by_cadence: Indices  # the places in `nights` at which the fixed cadence observes
    clear_chance: float = CLEAR_FRACTION  # what the queue expects of a later night

    @classmethod
    def drawn(cls, rng: np.random.Generator, *, noise: float, circumpolar: bool) -> Self:
        ra, dec = random_position(rng)
        target = Target(
            "SIM", ra, 85.0 if circumpolar else min(dec, 45.0), cadence_d=_CADENCE_D, trend=0
        )
        start = date(2021, 1, 1) + timedelta(days=int(rng.integers(365)))
        # The paper's rules know no Moon, so one year's visibility serves for every year.
        year = [AssignedNight(start + timedelta(days=n)) for n in range(366)]
        limits = Limits(min_altitude_deg=20, moon_separation_deg=0)
        best = make_outlook(
            CALAR_ALTO, limits, year, [target], np.array([700.0]), step_s=600
        ).best_jd[0]
        days = np.flatnonzero(rng.random(round(_YEARS * _TROPICAL_YEAR_D)) < ASSIGNED_FRACTION)
        like = (days % _TROPICAL_YEAR_D).astype(int)
        jd = best[like] + (days - like)
        nights, jd = (night_number(start) + days)[np.isfinite(jd)], jd[np.isfinite(jd)]
        clear = rng.random(len(jd)) < CLEAR_FRACTION
        usable, by_cadence, due = np.flatnonzero(clear), [], 0.0
        for place in usable:
            if nights[place] >= due:
                by_cadence.append(place)
                due = nights[place] + round(rng.uniform(-1, 1) * _CADENCE_SPREAD_D + _CADENCE_D)
        errors = rng.normal(noise, 0.1 * noise, len(jd))
        return cls(
            target, nights, jd, clear, rng.normal(0, noise, len(jd)), errors, np.array(by_cadence)
        )


# Whether to observe at this place in the nights, decided before its weather is known.
Wish = Callable[[int], bool]


def follow(
    setting: Setting, strategy: str, early: TruePlanet, later: TruePlanet, period_d: float | None
) -> Iterator[Step]:
    """`early` makes the starting points and `later` the rest. `period_d` is kept to, if given."""
    taken = list(setting.by_cadence[:STARTING_POINTS])
    rv = later.velocity(setting.jd) + setting.noise
    rv[taken] += early.velocity(setting.jd[taken]) - later.velocity(setting.jd[taken])
    while True:
        series = Series.from_points(setting.jd[taken], rv[taken], setting.errors[taken])
        judge = _as_the_queue if strategy == "kobesim" else _as_the_paper
        step, wish = judge(setting, strategy, series, period_d)
        yield step
        ahead = range(taken[-1] + 1, len(setting.jd))
        if (place := next((p for p in ahead if setting.clear[p] and wish(p)), None)) is None:
            return
        taken.append(place)


def _as_the_paper(
    setting: Setting, strategy: str, series: Series, period_d: float | None
) -> tuple[Step, Wish]:
    assert period_d is not None
    engine, rng, model = CircularEngine(), np.random.default_rng(0), Model(series)
    null = engine.fit(model, None, rng)
    planet = engine.fit(model.with_planet(Planet(model.priors.period_near(period_d))), null, rng)
    over = planet.ln_z - null.ln_z > _SETTINGS.detection_ln_b
    ranking, chosen = ForecastSettings(beta=strategy == "paper-beta"), [int(series.bjd[-1])]

    def wish(place: int) -> bool:
        if strategy == "cadence":
            return place in setting.by_cadence
        # The forecast is run again after each velocity, and after each chosen night that is lost.
        while chosen[-1] < setting.nights[place]:
            first = int(np.searchsorted(setting.nights, chosen[-1] + 1))
            ahead = slice(first, first + ranking.look_ahead_d)
            best = rank_dates(
                planet,
                partial(gains_for_ranking, null, planet),
                setting.nights[ahead],
                setting.jd[ahead],
                int(setting.nights[first]),
                ranking,
            )[0]
            chosen.append(night_number(best.night))
        return bool(chosen[-1] == setting.nights[place])

    return Step(len(series), series.baseline_d, period_d, over, over), wish


def wish_of_the_queue(setting: Setting, star: Star) -> Wish:
    """A lone star has no others to compete with. So an active one is observed when the queue's
    timing says that no later night is worth the wait, and any other when it is due."""
    policy = Policy(QueueSettings(), ForecastSettings(), _SETTINGS.detection_ln_b)
    horizon = policy.forecast.look_ahead_d

    def wish(place: int) -> bool:
        if star.state != State.ACTIVE:
            return policy.overdue(star, float(setting.jd[place])) >= 1
        jd = setting.jd[
            place : np.searchsorted(setting.nights, setting.nights[place] + horizon, "right")
        ]
        chances = Chances(jd, np.full(len(jd), setting.clear_chance), horizon)
        return policy.priority(star, chances, usual=1.0).timing == 1

    return wish


def _as_the_queue(
    setting: Setting, strategy: str, series: Series, period_d: float | None
) -> tuple[Step, Wish]:
    """With a period given, the result is judged by the paper's ln B, like the other strategies',
    so that only the choice of dates differs."""
    target = replace(setting.target, period_d=period_d)
    analysis = Assessor(_SETTINGS, Priors()).assess(series, Assumptions.of(target))
    wish = wish_of_the_queue(setting, Star(target, analysis, len(series), float(series.bjd[-1])))
    if period_d is not None:
        return _as_the_paper(setting, strategy, series, period_d)[0], wish
    signal = next(iter(analysis.planets), analysis.candidate)
    over = signal is not None and signal.ln_b > _SETTINGS.detection_ln_b
    followed = signal.period_d if signal else None
    return Step(len(series), series.baseline_d, followed, over, bool(analysis.planets)), wish

"""A season's plan in the leader's terms: hours, limits, planets and advice."""

import math
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.season.harvest import advice_for, harvest_of, with_measured_limits
from kobesim_sched.planning.season.options import aimed_zone_d
from kobesim_sched.planning.season.planner import Allocation, SeasonPlanner
from kobesim_sched.planning.season.reach import Reach
from kobesim_sched.planning.season.span import Span
from kobesim_sched.records import LAST_NIGHT, AssignedNight, Target, night_from_number
from kobesim_sched.reports.findings.limits import SearchedStar, zone_periods
from kobesim_sched.reports.season import SeasonPlan, StarPlan, YieldCurve
from kobesim_sched.settings import Settings
from kobesim_sched.sky.outlook import make_outlook
from kobesim_sched.wording import listed, rounded_beside
from kobesim_sched.workflow.analysis.findings import DAILY_PERIODS_D, PLAN_PERIODS_D, search_stars
from kobesim_sched.workflow.analysis.stars import analyse_stars
from kobesim_sched.workflow.season.history import History
from kobesim_sched.workflow.season.planning import Request, apply_plan, plan_of, season_planner
from kobesim_sched.workflow.snapshot import Snapshot

# The curve's hours as shares of the plan's, and the step over which its slope is taken.
_SHARES, _SLOPE_SHARE, _LEAST_STEP_H = np.linspace(0, 2, 17), 0.125, 10.0
_MOON_GAP_D = 14  # a star that is lost for no longer is only near the Moon
_SEASON_STEP_D, _GONE_STEPS, _YEAR_D, _STEP_S = 2, 7, 365, 600
_FULL_ENOUGH = 0.9
_NAMED = 3


def describe(
    planner: SeasonPlanner,
    history: History,
    searched: Sequence[SearchedStar],
    hours: float | None,
    applied_on: date | None,
) -> SeasonPlan:
    """`searched` has the stars' limits, in their order. `hours` replaces the usable ones."""
    span, hours = planner.span, hours or planner.span.usable_hours
    # A blind spot is narrow, so it must not stand for the periods around it.
    reaches = [
        with_measured_limits(
            reach, own.sensitivity.at(np.r_[PLAN_PERIODS_D, zone_periods(own.host)])
        )
        for reach, own in zip(planner.reaches, searched, strict=True)
    ]

    def planets(allocation: Allocation) -> float:
        return round(float(harvest_of(reaches, allocation).planets.sum()), 4)

    marks = (hours * _SHARES).tolist()
    planned = [planets(planner.planned(each)) for each in marks]
    unplanned = [planets(planner.unplanned(each)) for each in marks]
    # Visits are whole, so the curve of a short plan has steps, and no slope to go by.
    same, step_h = np.interp(1, _SHARES, planned), max(_SLOPE_SHARE * hours, _LEAST_STEP_H)
    more = planets(planner.planned(hours + step_h))
    plan = planner.planned(hours)
    spent = float(plan.visits @ (plan.exposures_s + planner.overhead_s)) / 3600
    return SeasonPlan(
        survey=history.settings.name,
        first_night=str(night_from_number(span.nights[0])),
        last_night=str(night_from_number(span.nights[-1])),
        nights=len(span.nights),
        aim="habitable" if reaches[0].zone_d else "any",
        hours=round(hours, 3),
        hours_planned=round(spent, 3),
        expected_planets=float(same),
        expected_planets_unplanned=float(np.interp(1, _SHARES, unplanned)),
        planets_per_extra_hour=round(max(more - same, 0) / step_h, 6),
        curve=YieldCurve(hours=np.round(marks, 3).tolist(), planned=planned, unplanned=unplanned),
        applied_on=None if applied_on is None else str(applied_on),
        targets=_star_plans(planner, history, reaches, hours),
        warnings=[
            *_about_nights(planner.span, hours, has_calendar=bool(history.snapshot.nights)),
            *_about_time(planner, plan, hours, spent),
            *_about_stars(planner),
        ],
    )


def _star_plans(
    planner: SeasonPlanner, history: History, reaches: Sequence[Reach], hours: float
) -> list[StarPlan]:
    plan, unplanned = planner.planned(hours), planner.unplanned(hours)
    harvest, advice = harvest_of(reaches, plan), advice_for(planner, plan, unplanned)
    targets = [star.target for star in planner.stars]
    usual_s = [planner.instrument.exposure_for(target) for target in targets]
    ends = _season_ends(history.settings, history.snapshot.night, targets, np.array(usual_s, float))
    own_hours = (plan.visits * (plan.exposures_s + planner.overhead_s) / 3600).tolist()
    allotments, rows = planner.allotments(plan), []
    for n, (number, target) in enumerate(history.snapshot.targets.by_id.items()):
        allotment, planets = allotments[n], float(harvest.planets[n])
        now, end = (
            float(f"{each[n]:.4g}") if target.mass_sun and math.isfinite(each[n]) else None
            for each in (harvest.msini_now, harvest.msini_end)
        )
        cadence_d = allotment.cadence_d if allotment else None
        if allotment and target.cadence_d:
            cadence_d = planner.stars[n].cadence_d(planner.queue)
        rows.append(
            StarPlan(
                name=target.name,
                hours_spent=round(sum(history.hours_of(number).values(), 0.0), 3),
                season_end=ends[n],
                observable=_stretches(planner.span.nights, planner.span.up[n]),
                visits=int(plan.visits[n]),
                cadence_d=cadence_d,
                exposure_s=int(plan.exposures_s[n]) if allotment else usual_s[n],
                usual_exposure_s=usual_s[n],
                hours=round(own_hours[n], 4),
                visits_unplanned=int(unplanned.visits[n]),
                msini_now=now,
                msini_end=end,
                planets=round(planets, 5),
                planets_per_hour=float(f"{planets / own_hours[n]:.4g}") if own_hours[n] else 0.0,
                advice=advice[n],
            )
        )
    return rows


def _stretches(nights: np.ndarray, up: np.ndarray) -> list[list[str]]:
    """A stretch ends where the star misses assigned nights for longer than the Moon explains."""
    places = np.flatnonzero(up)
    missed_d = nights[places[1:] - 1] - nights[places[:-1] + 1]
    breaks = np.flatnonzero((np.diff(places) > 1) & (missed_d > _MOON_GAP_D)) + 1
    runs = np.split(nights[places], breaks) if len(places) else []
    return [[str(night_from_number(run[0])), str(night_from_number(run[-1]))] for run in runs]


def _season_ends(
    settings: Settings, night: date, targets: Sequence[Target], exposures_s: Floats
) -> list[str | None]:
    """The Moon, the calendar and a star's own windows are left out. Seasons repeat, so one
    year of nights serves."""
    days = np.arange(0, _YEAR_D, _SEASON_STEP_D)
    first = night if night.year < LAST_NIGHT.year else night - timedelta(days=_YEAR_D)
    nights = [AssignedNight(first + timedelta(days=n)) for n in days.tolist()]
    bare = [Target(each.name, each.ra_deg, each.dec_deg) for each in targets]
    moonless = settings.limits.model_copy(update={"moon_separation_deg": 0.0})
    outlook = make_outlook(settings.site, moonless, nights, bare, exposures_s, _STEP_S)
    ends: list[str | None] = []
    for up in np.isfinite(outlook.best_jd):
        # At a season's edge a star fits on some nights only, so it must be gone for longer.
        back_soon = np.any([np.roll(up, -n) for n in range(1, _GONE_STEPS + 1)], axis=0)
        lasts = days[up & ~back_soon]
        ends.append(str(night + timedelta(days=int(lasts[0]))) if len(lasts) else None)
    return ends


def _about_nights(span: Span, hours: float, *, has_calendar: bool) -> list[str]:
    found = []
    if not has_calendar:
        found.append(
            "The survey has no calendar, so the plan counts on every night. Give yours with "
            "`nights add` or `nights import`."
        )
    if hours > (dark := float(span.hours.sum())):
        found.append(
            f"These nights have only {rounded_beside(dark, hours)} hours before any is lost to the "
            f"weather, so {hours:g} would need more nights."
        )
    return found


def _about_time(planner: SeasonPlanner, plan: Allocation, hours: float, spent: float) -> list[str]:
    if not any(menu.visits[-1] for menu in planner.menus):
        return ["Every star is paused or cannot be observed on these nights, so none is planned."]
    if plan.short:
        return [
            f"{hours:.3g} hours do not pay for every star's least number of visits, so all are cut "
            "alike. Pause some stars, or lower least_visits_per_year in survey.toml."
        ]
    longest_h = (max(menu.exposures_s[-1] for menu in planner.menus) + planner.overhead_s) / 3600
    if hours - spent > longest_h:
        return [
            f"The stars can use only {spent:.1f} of the {hours:.1f} hours, since each has at most "
            "one visit a night. More stars would fill the rest."
        ]
    filled = planner.shares_filled(plan, hours)
    if thin := int((filled < _FULL_ENOUGH).sum()):
        return [
            f"On {thin} of the {len(filled)} nights, one visit to every star that is up leaves "
            f"part of the time free (at worst {1 - filled.min():.0%}). More stars would fill it, "
            "and so may a lower exposure_factor in survey.toml."
        ]
    return []


def _about_stars(planner: SeasonPlanner) -> list[str]:
    targets, found = [star.target for star in planner.stars], []
    if not any(star.analysis.solution for star in planner.stars):
        found.append(
            "No star has enough velocities to show its noise, so the planets and limits rest on "
            "an assumed one."
        )
    if lacking := [each.name for each in targets if each.mass_sun is None]:
        found.append(
            f"No mass is known for {listed(lacking, _NAMED)}. The plan takes a typical one, and "
            "gives no limits in Earth masses."
        )
    aim = planner.stars[0].aim
    lacking = [each.name for each in targets if aim != "any" and not aimed_zone_d(each, aim)]
    if lacking:
        instead = "counts every period" if len(lacking) == len(targets) else "takes a typical one"
        found.append(
            f"No habitable zone is known for {listed(lacking, _NAMED)}, so the plan {instead}. "
            "A zone needs the star's mass, its luminosity and a Teff from 2600 to 7200 K."
        )
    return found


def season_outlook(
    snapshot: Snapshot, request: Request, reason: str | None, *, apply: bool
) -> SeasonPlan:
    request.nights(snapshot)  # refuses a span before any star is analysed
    stars, history = analyse_stars(snapshot), History(snapshot)
    planner = season_planner(history, stars, request)
    searched = search_stars(snapshot, stars, DAILY_PERIODS_D)
    if apply:
        plan = plan_of(snapshot, planner, request)
        with snapshot.folder.changing(reason) as journal:
            apply_plan(journal, plan)
    kept = snapshot.applied_plan
    earlier = kept.made_on if kept and (kept.until or date.max) >= snapshot.night else None
    return describe(planner, history, searched, request.hours, snapshot.night if apply else earlier)

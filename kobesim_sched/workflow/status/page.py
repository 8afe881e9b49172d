"""Gathering what the survey's page shows."""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from kobesim_sched.errors import KobesimError
from kobesim_sched.forecast.dates import beta_weights
from kobesim_sched.forecast.progress import towards_detection
from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.records import night_from_number, night_number
from kobesim_sched.reports.findings.limits import SearchedStar, detection_limits
from kobesim_sched.reports.pages.star_charts import StarCharts
from kobesim_sched.reports.pages.survey import NextDate, StarFacts, star_section, survey_page
from kobesim_sched.reports.pages.survey_charts import SeasonSection
from kobesim_sched.settings import Settings
from kobesim_sched.signals.activity import StarActivity
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.signals.separation import phases_of
from kobesim_sched.sky.outlook import Seasons, make_outlook
from kobesim_sched.workflow.analysis.findings import DAILY_PERIODS_D, planet_table, search_stars
from kobesim_sched.workflow.analysis.stars import analyse_stars
from kobesim_sched.workflow.season.describing import describe
from kobesim_sched.workflow.season.history import History
from kobesim_sched.workflow.season.planning import Request, season_planner
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.status.standing import survey_status
from kobesim_sched.workflow.zero_points.listing import list_zero_points

_DATES_SHOWN = 3
# A year, so that a star that has set still gets the night of its return.
_DAYS_AHEAD = 366


def survey_report(snapshot: Snapshot) -> str:
    history, settings, stars = History(snapshot), snapshot.settings, analyse_stars(snapshot)
    status, dates = survey_status(snapshot, stars), _next_dates(snapshot, settings, stars)
    searched = search_stars(snapshot, stars, DAILY_PERIODS_D)
    limits = detection_limits(settings.name, searched, DAILY_PERIODS_D)
    targets, analysis, sections = [star.target for star in stars], settings.analysis, []
    exposures = np.array([settings.instrument.exposure_for(each) for each in targets], dtype=float)
    seasons = Seasons.at(settings.site, settings.limits, targets, exposures).in_words()
    # The matrices are small, and more threads would only wait for each other.
    with threadpool_limits(1):
        for place, (number, star) in enumerate(zip(snapshot.targets.by_id, stars, strict=True)):
            record, charts = snapshot.record(number), None
            if star.analysis.solution is not None:
                given = record.indicators, Assumptions.of(star.target), settings.priors
                activity = StarActivity.of(
                    star.analysis.solution.series, *given, analysis.bin_hours
                )
                charts = StarCharts(star, star.analysis.solution, activity)
            visited = np.unique(settings.site.night_numbers(record.series.bjd))
            facts = StarFacts(
                star,
                settings.queue,
                seasons[place],
                [night_from_number(each) for each in visited],
                limits.targets[place],
                dates.get(star.target.name, []),
            )
            sections.append(star_section(facts, record.indicators, charts, analysis.detection_ln_b))
            if progress := snapshot.folder.progress:
                progress(len(sections), len(stars))
    planets, season = planet_table(snapshot.night, stars), _season(history, stars, searched)
    zero_points = list_zero_points(snapshot)
    return survey_page(
        status, planets, limits, zero_points, season, sections, analysis.detection_ln_b
    )


def _season(
    history: History, stars: Sequence[Star], searched: Sequence[SearchedStar]
) -> SeasonSection:
    """The plan that is in force, else the one that `outlook` would show."""
    request, plan = (
        Request.in_force(history.snapshot, history.settings),
        history.snapshot.plan_in_force,
    )
    try:
        planner = season_planner(history, stars, request)
    except KobesimError as error:
        return SeasonSection(None, str(error), history.hours_used())
    shown = describe(planner, history, searched, request.hours, plan.made_on if plan else None)
    calendar_hours = planner.span.usable_hours if request.hours else None
    return SeasonSection(shown, None, history.hours_used(), calendar_hours)


def _next_dates(
    snapshot: Snapshot, settings: Settings, stars: Sequence[Star]
) -> dict[str, list[NextDate]]:
    """For each star with a candidate, by its name."""
    active = [star for star in stars if star.state == State.ACTIVE and star.analysis.candidate]
    if not active:
        return {}
    targets = [star.target for star in active]
    exposures = np.array([settings.instrument.exposure_for(each) for each in targets], dtype=float)
    nights = snapshot.assigned_from(snapshot.night, _DAYS_AHEAD)
    outlook = make_outlook(settings.site, settings.limits, nights, targets, exposures)
    first = night_number(snapshot.night)
    return {
        star.target.name: _best_dates(star, settings, outlook.nights, jd, first)
        for star, jd in zip(active, outlook.best_jd, strict=True)
    }


def _best_dates(
    star: Star, settings: Settings, nights: Indices, jd: Floats, first: int
) -> list[NextDate]:
    """By the queue's own measure of progress, with nearer nights preferred. If the star has set,
    the first night on which it is back."""
    analysis, candidate = star.analysis, star.analysis.candidate
    assert candidate is not None and analysis.predictor is not None
    nights, jd = nights[np.isfinite(jd)], jd[np.isfinite(jd)]
    if not len(nights):
        return []
    count = max(int(np.sum(nights - first <= settings.forecast.look_ahead_d)), 1)
    nights, jd = nights[:count], jd[:count]
    gains, shares = towards_detection(analysis, jd, settings.analysis.detection_ln_b)
    scores = shares * beta_weights((nights - first + 1).astype(float), settings.forecast)
    phases = phases_of(candidate, jd - analysis.predictor.epoch)
    return [
        NextDate(night_from_number(nights[i]), float(phases[i]), float(gains[i]))
        for i in np.argsort(-scores, kind="stable")[:_DATES_SHOWN]
    ]

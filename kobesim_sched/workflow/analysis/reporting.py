"""Gathering what the survey's page shows."""

from collections.abc import Sequence

from kobesim_sched.forecast.dates import rank_dates
from kobesim_sched.forecast.history import evidence_history
from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_number
from kobesim_sched.reports.survey_page import Section, star_chart, survey_page
from kobesim_sched.settings import Settings
from kobesim_sched.simulation.workers import Progress, run_all
from kobesim_sched.sky.outlook import make_outlook
from kobesim_sched.workflow.analysis.status import survey_status
from kobesim_sched.workflow.night.ranking import make_planner
from kobesim_sched.workflow.snapshot import Snapshot

_DATES_SHOWN = 3
# Below this, starting worker processes costs more than it saves.
_STARS_WORTH_WORKERS = 30


def survey_report(
    snapshot: Snapshot, settings: Settings, stars: Sequence[Star], progress: Progress | None
) -> str:
    # A year, so that a star that has set still gets the night of its return.
    nights = snapshot.assigned_from(snapshot.night, 366)
    targets, exposures = [star.target for star in stars], make_planner(settings).exposures_s(stars)
    outlook = make_outlook(settings.site, settings.limits, nights, targets, exposures)
    first = night_number(snapshot.night)
    cases = [
        (star, settings, outlook.nights, jd, first)
        for star, jd in zip(stars, outlook.best_jd, strict=True)
    ]
    sections = run_all(_section, cases, -1 if len(stars) > _STARS_WORTH_WORKERS else 1, progress)
    return survey_page(survey_status(snapshot, settings, stars), sections)


def _section(
    star: Star, settings: Settings, nights: Indices, best_jd: Floats, first: int
) -> Section:
    history, dates = [], []
    if signal := star.signal:
        history = evidence_history(signal, settings.seed)
        dates = rank_dates(
            signal.null,
            signal.planet,
            nights,
            best_jd,
            first,
            settings.forecast,
            by_expected_gain=True,
        )
    return Section(
        star_chart(star, history, settings.analysis.detection_ln_b), dates[:_DATES_SHOWN]
    )

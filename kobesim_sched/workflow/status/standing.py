"""Where the survey stands: its time, its weather and every star's progress."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from kobesim_sched.ledger.journal import EntryKind, JournalEntry
from kobesim_sched.planning.season.span import clear_by_month
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_number
from kobesim_sched.reports.decisions import Decision
from kobesim_sched.reports.signals import ListedSignal, RivalPeriod, listed_signal, rival_periods
from kobesim_sched.results import Result
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import LN_B_ERROR, Verdict
from kobesim_sched.sky.almanac import assigned_hours
from kobesim_sched.sky.site import to_iso
from kobesim_sched.workflow.analysis.news import recent_news
from kobesim_sched.workflow.analysis.suggested_breaks import SuggestedBreak, suggest_breaks
from kobesim_sched.workflow.season.history import History
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.status.attention import Attention, listed_problems, standing_problems
from kobesim_sched.workflow.status.decisions import open_decisions
from kobesim_sched.workflow.zero_points.corrections import (
    Correction,
    list_corrections,
    unknown_instruments,
)

_KINDS_OF_TIME = ("assigned", "used", "on_sky", "lost", "open", "remaining")


class Hours(Result):
    """Dark time in hours.

    Attributes:
        assigned: All that was given to the programme.
        used: What was usable on the nights that are closed.
        on_sky: What the visits of those nights took, with their overheads.
        lost: What those nights lost.
        open: That of past nights which were never closed.
        remaining: What is still to come.
    """

    assigned: float
    used: float
    on_sky: float
    lost: float
    open: float
    remaining: float


class Month(Hours):
    """One month's dark time; the hours are as in `Hours`.

    Attributes:
        month: Such as "2026-12".
        nights: How many nights it has.
        clear_chance: The chance that one of them is usable.
    """

    month: str
    nights: int
    clear_chance: float


class DetectedPlanet(ListedSignal):
    """A signal of kind planet, with the fields of `ListedSignal` and how well its K is known.

    Attributes:
        precision: The error of K as a fraction of K; at most 1 for a transiting planet.
        visits_left: About how many more visits the star's precision goal needs; None with no goal.
    """

    precision: float
    visits_left: int | None


class StarStatus(Result):
    """One star on the afternoon of a night.

    Attributes:
        name: The star.
        state: "monitoring", "active", "detected", "standard" or "paused".
        n_rv: How many of its exposures are not rejected.
        n_epochs: How many epochs they make once close ones are averaged.
        period: In days, of the candidate that is followed, else of the strongest planet.
        ln_b: The natural log of that signal's Bayes factor.
        ln_b_err: The error of that.
        p_real: The chance that that signal, or else the best peak, is a planet.
        false_alarm: Its false-alarm probability under the learnt noise.
        rivals: Other periods that would explain that signal.
        planets: Its planets.
        signals: All its signals, planets included, the strongest first.
        rotation: Its rotation period in days, if it is known.
        precision_goal: The fraction to which its planets' K is to be known, if there is a goal.
        n_suspect: How many epochs are set aside as wild.
        trend: The degree of its drift; None with too few epochs.
        flagged: Whether it is probably a binary.
        cadence_d: The days between its visits when no forecast hurries them.
        last_visit: When it was last observed (UTC).
        last_night: The night of that visit, named by the local date of its evening.
        awaiting_velocity: Whether that visit has no velocity yet.
        warnings: What deserves a person's look.
    """

    name: str
    state: str
    n_rv: int
    n_epochs: int
    period: float | None
    ln_b: float | None
    ln_b_err: float | None
    p_real: float | None
    false_alarm: float | None
    rivals: list[RivalPeriod]
    planets: list[DetectedPlanet]
    signals: list[ListedSignal]
    rotation: float | None
    precision_goal: float | None
    n_suspect: int
    trend: int | None
    flagged: bool
    cadence_d: float
    last_visit: str | None
    last_night: str | None
    awaiting_velocity: bool
    warnings: list[str]


class Status(Result):
    """Where a survey stands on the afternoon of a night.

    Attributes:
        survey: Its name.
        night: The night, such as "2026-12-20".
        hours: Its dark time in all.
        months: The same, month by month.
        open_nights: Earlier nights that got a queue and were never closed.
        targets: Every star.
        suggested_breaks: Dates at which an instrument's zero point seems to have moved.
        decisions: What needs a person's decision, the most pressing first.
        warnings: What deserves a person's look, beyond single stars.
        attention: The problems that still stand, each with its remedy. A healthy survey has none.
        news: The last 30 days' news from the journal, the newest first.
        edits: What people have changed in that time or since, the newest first.
        zero_points: Whether each instrument is corrected, by how much, and why.
        rejected_nights: The nights that were rejected whole, each with its reason in brackets.
    """

    survey: str
    night: str
    hours: Hours
    months: list[Month]
    open_nights: list[str]
    targets: list[StarStatus]
    suggested_breaks: list[SuggestedBreak]
    decisions: list[Decision]
    warnings: list[str]
    attention: list[Attention]
    news: list[JournalEntry]
    edits: list[JournalEntry]
    zero_points: list[Correction]
    rejected_nights: list[str]


def survey_status(snapshot: Snapshot, stars: Sequence[Star]) -> Status:
    settings = snapshot.settings
    months, breaks = _months(snapshot, settings), suggest_breaks(snapshot, stars)
    news = recent_news(snapshot, stars)
    hours = {kind: round(sum(month[kind] for month in months), 2) for kind in _KINDS_OF_TIME}
    return Status(
        survey=settings.name,
        night=str(snapshot.night),
        hours=Hours(**hours),
        months=months,
        open_nights=[str(night) for night in snapshot.open_nights],
        targets=[_star_status(star, news, snapshot.night, settings) for star in stars],
        suggested_breaks=breaks,
        decisions=open_decisions(snapshot, stars, breaks, news),
        warnings=[*(each.why for each in breaks), *unknown_instruments(snapshot.zero_points())],
        attention=listed_problems(snapshot, standing_problems(snapshot, stars, breaks)),
        news=news,
        edits=[each for each in reversed(snapshot.entries) if each.kind == EntryKind.EDIT],
        zero_points=list_corrections(snapshot.zero_points()),
        rejected_nights=[
            f"{night} ({'; '.join(dict.fromkeys(reasons.values()))})"
            for night, reasons in sorted(snapshot.rejected_nights.items())
            if night < snapshot.night
        ],
    )


def _months(snapshot: Snapshot, settings: Settings) -> list[Month]:
    """Dark hours by month. "open" is past time that was never closed; "remaining" is to come."""
    months: dict[str, dict[str, float]] = defaultdict(
        lambda: dict.fromkeys(("nights", *_KINDS_OF_TIME), 0)
    )
    for night in sorted({*snapshot.nights, *snapshot.outcomes}):
        month, outcome = months[f"{night:%Y-%m}"], snapshot.outcomes.get(night)
        if outcome and night <= snapshot.night:
            hours = outcome.hours
            month["used"] += hours - outcome.hours_lost
            month["lost"] += outcome.hours_lost
        else:
            hours = (
                outcome.hours
                if outcome
                else assigned_hours(settings.site, settings.limits, snapshot.nights[night])
            )
            month["open" if night < snapshot.night else "remaining"] += hours
        month["assigned"] += hours
        month["nights"] += 1
    history = History(snapshot)
    for number in snapshot.targets.by_id if snapshot.outcomes else ():
        for night, hours in history.hours_of(number, through=snapshot.night).items():
            if night in snapshot.outcomes:
                months[f"{night:%Y-%m}"]["on_sky"] += hours
    clear = clear_by_month(snapshot.past_outcomes, settings.weather)
    return [
        Month(
            month=name,
            nights=int(month["nights"]),
            clear_chance=round(float(clear[int(name[5:]) - 1]), 3),
            **{kind: round(month[kind], 2) for kind in _KINDS_OF_TIME},
        )
        for name, month in months.items()
    ]


def _star_status(
    star: Star, news: Sequence[JournalEntry], night: date, settings: Settings
) -> StarStatus:
    analysis, signal, goal = star.analysis, star.signal, star.goal(settings.queue)
    best, weighings = signal or analysis.likeliest_open, star.weighings(settings.queue)
    faded = [each for each in news if (each.star, each.kind) == (star.target.name, EntryKind.FADED)]

    def detected(planet: Verdict) -> DetectedPlanet:
        left = star.visits_left(planet, settings.queue)
        precision = planet.k_err / (max(planet.k, planet.k_err) if planet.transit else planet.k)
        return DetectedPlanet(**listed_signal(planet), precision=precision, visits_left=left)

    return StarStatus(
        name=star.target.name,
        state=str(star.state),
        n_rv=star.n_rv,
        n_epochs=analysis.n_epochs,
        period=star.period_d,
        ln_b=star.ln_b,
        ln_b_err=LN_B_ERROR if signal else None,
        p_real=best.p_real if best else None,
        false_alarm=best.false_alarm if best else None,
        rivals=rival_periods(signal.rivals if signal else ()),
        planets=[detected(planet) for planet in analysis.planets],
        signals=[listed_signal(each) for each in analysis.signals],
        rotation=analysis.rotation_d or star.target.rotation_d,
        precision_goal=weighings[0].goal if weighings else goal,
        n_suspect=len(analysis.suspects),
        trend=analysis.solution.trend if analysis.solution else None,
        flagged=analysis.flagged,
        cadence_d=star.cadence_d(settings.queue),
        last_visit=to_iso(star.last_visit_jd) if star.last_visit_jd else None,
        last_night=str(settings.site.night_of(star.last_visit_jd)) if star.last_visit_jd else None,
        awaiting_velocity=bool(star.awaited_jd),
        warnings=[
            *analysis.warnings,
            *star.phase_warnings(night_number(night)),
            *(each.text.removesuffix(".") for each in faded),
        ],
    )

"""The season's planner for a survey, and keeping an applied plan up to date."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self, get_args

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import queues
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.watching import load_last_run
from kobesim_sched.planning.season.options import Aim, AppliedPlan
from kobesim_sched.planning.season.planner import SeasonPlanner
from kobesim_sched.planning.season.span import Span, clear_by_month
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import LAST_NIGHT, AssignedNight
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import assigned_hours
from kobesim_sched.workflow.season.history import History
from kobesim_sched.workflow.snapshot import Snapshot

_LONGEST_D = 3653  # ten years
_WITHOUT_CALENDAR_D = 364  # a year of nights


@dataclass(frozen=True)
class Request:
    """What a plan is asked to cover. None leaves it to the calendar, weather or settings."""

    until: date | None = None
    hours: float | None = None
    aim: Aim | None = None

    def __post_init__(self) -> None:
        if self.aim not in (None, *get_args(Aim)):
            raise KobesimError(f'There is no aim {self.aim!r}; choose "any" or "habitable".')
        most = 24 * _LONGEST_D
        if self.hours is not None and not (math.isfinite(self.hours) and 0 < self.hours <= most):
            raise KobesimError(f"hours is {self.hours:g}; give more than 0, up to {most}.")

    @classmethod
    def in_force(cls, snapshot: Snapshot, settings: Settings) -> Self:
        """That of the plan in force, if there is one. Hours that were given for it shrink in step
        with the usable hours, as the nights go by."""
        plan = snapshot.plan_in_force
        if plan is None:
            return cls()
        if plan.hours is None:
            return cls(plan.until, None, plan.aim)
        clear = clear_by_month(snapshot.past_outcomes, settings.weather)
        last = cls(plan.until).last_night(snapshot)
        usable = {
            n.night: assigned_hours(settings.site, settings.limits, n) * clear[n.night.month - 1]
            for n in snapshot.assigned_from(plan.made_on, (last - plan.made_on).days)
        }
        left = sum(hours for night, hours in usable.items() if night >= snapshot.night)
        hours = plan.hours * float(left / sum(usable.values())) if left else None
        return cls(plan.until, hours, plan.aim)

    def last_night(self, snapshot: Snapshot) -> date:
        a_year_on = snapshot.night + timedelta(days=_WITHOUT_CALENDAR_D)
        ends = snapshot.settings.queue.programme_ends
        ends = ends if ends and ends >= snapshot.night else date.max
        return self.until or min(max(snapshot.nights, default=a_year_on), ends)

    def nights(self, snapshot: Snapshot) -> list[AssignedNight]:
        """The assigned nights to plan.

        Raises:
            KobesimError: If there are none, they span over ten years, or there is no star.
        """
        first, last = snapshot.night, self.last_night(snapshot)
        if self.until and self.until < first:
            raise KobesimError(
                f"The plan would end ({last}) before it starts ({first}); give a later --until."
            )
        if (last - first).days > _LONGEST_D:
            raise KobesimError(
                f"From {first} to {last} is over ten years, which is more than a plan can span; "
                "give an earlier --until."
            )
        if not snapshot.targets.by_id:
            raise KobesimError(
                "The survey has no stars to plan for; add some with `targets import`."
            )
        if nights := snapshot.assigned_from(first, (last - first).days):
            return nights
        span = f"from {first} to {last}" if self.until else f"from {first} on"
        raise KobesimError(
            f"No night is assigned {span}, so there is no season to plan; add nights with "
            "`nights add`, or give an earlier --date."
        )


def season_planner(history: History, stars: Sequence[Star], request: Request) -> SeasonPlanner:
    """`stars` are in the ledger's order. The plan owes nothing to one that is in force."""
    snapshot, settings = history.snapshot, history.settings
    aim, targets = request.aim or settings.queue.aim, [star.target for star in stars]
    span = Span.of(
        settings.site,
        settings.limits,
        request.nights(snapshot),
        targets,
        np.array([settings.instrument.exposure_for(each) for each in targets], dtype=float),
        clear_by_month(snapshot.past_outcomes, settings.weather),
    )
    if not span.usable_hours:
        raise KobesimError(
            "These nights have no dark time, so there is no season to plan; add others."
        )
    return SeasonPlanner(
        [replace(star, aim=aim, allotment=None) for star in stars],
        [history.visits_of(number) for number in snapshot.targets.by_id],
        span,
        settings.instrument,
        settings.queue,
        settings.analysis,
        settings.season,
    )


def plan_of(snapshot: Snapshot, planner: SeasonPlanner, request: Request) -> AppliedPlan:
    shares = planner.allotments(planner.planned(request.hours or planner.span.usable_hours))
    allotments = {n: own for n, own in zip(snapshot.targets.by_id, shares, strict=True) if own}
    # Hours are a budget for these nights, which must not be thinned over any that come later.
    until = request.last_night(snapshot) if request.hours else request.until
    return AppliedPlan(snapshot.night, until, request.aim, request.hours, allotments)


def apply_plan(journal: Journal, plan: AppliedPlan) -> None:
    """Put a plan in force, in place of any other."""
    queues.clear_plan(journal.db)
    queues.save_edition(journal.db, plan)
    span = f"from {plan.made_on}" + (f" to {plan.until}" if plan.until else " on")
    text = f"A plan for the season is applied, {span}."
    journal.write(EntryKind.EDIT, "season", text, field="plan", new=_asked(plan))


def clear_plan(journal: Journal) -> bool:
    """Remove the plan, and return whether there was one that had not run out."""
    plan, last_run = queues.load_plan(journal.db, LAST_NIGHT), load_last_run(journal.db)
    if plan is None:
        return False
    queues.clear_plan(journal.db)
    journal.write(
        EntryKind.EDIT, "season", "The season's plan is removed.", field="plan", old=_asked(plan)
    )
    return not (last_run and plan.until and last_run.night > plan.until)


def _asked(plan: AppliedPlan) -> dict[str, object]:
    return {key: value for key, value in vars(plan).items() if key != "allotments"}


def renew_plan(snapshot: Snapshot, stars: Sequence[Star]) -> None:
    """Make an applied plan again, for the nights that are left, or tell why it cannot be.

    One that has run out is kept, since this may be a run for a night that has not come.
    """
    plan, settings, news = snapshot.applied_plan, snapshot.settings, None
    if plan is None or snapshot.night < plan.made_on:
        return
    if plan.holds_on(snapshot.night):
        request = Request.in_force(snapshot, settings)
        try:
            planner = season_planner(History(snapshot), stars, request)
            plan = plan_of(snapshot, planner, request)
        except KobesimError as error:
            # With no night ahead there is no queue to steer, and the plan waits for the next ones.
            if snapshot.assigned(snapshot.night):
                news = f"The season's plan was not brought up to date. {error}"
    else:
        news = "The season's plan has run out; `outlook --apply` makes another."
    with snapshot.folder.changing(night=snapshot.night) as journal:
        if news:
            since = plan.made_on + timedelta(days=1)
            journal.write_once(EntryKind.NEWS, "season", news, since=since)
        # The plan may have been cleared or replaced meanwhile.
        elif plan != snapshot.applied_plan == queues.load_plan(journal.db, snapshot.night):
            queues.save_edition(journal.db, plan)

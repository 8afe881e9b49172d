"""Keeping a season's plan up to date in a simulated survey, as `daily` does in a real one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

from kobesim_sched.planning.options import Instrument, QueueSettings
from kobesim_sched.planning.season.noise import PastVisits
from kobesim_sched.planning.season.options import SeasonSettings
from kobesim_sched.planning.season.planner import SeasonPlanner
from kobesim_sched.planning.season.span import Span
from kobesim_sched.planning.stars import Star
from kobesim_sched.signals.options import AnalysisSettings

REPLAN_EVERY_D = 7  # a plan changes little in a week, and the simulation is the quicker for it


@dataclass(frozen=True, eq=False)
class Replanner:
    """`hours_share` is the part of the span's usable hours that the plan has."""

    span: Span
    instrument: Instrument
    queue: QueueSettings
    analysis: AnalysisSettings
    season: SeasonSettings
    hours_share: float = 1.0

    @classmethod
    def like(cls, planner: SeasonPlanner, hours: float | None) -> Self:
        """With this planner's nights and settings. `hours` replaces its usable ones."""
        settings = planner.instrument, planner.queue, planner.analysis, planner.season
        return cls(planner.span, *settings, hours / planner.span.usable_hours if hours else 1.0)

    def planner_on(
        self, night: date, stars: Sequence[Star], past: Sequence[PastVisits]
    ) -> SeasonPlanner:
        settings = self.instrument, self.queue, self.analysis, self.season
        return SeasonPlanner(stars, past, self.span.since(night), *settings)

    def steered(self, night: date, stars: Sequence[Star], past: Sequence[PastVisits]) -> list[Star]:
        """The stars with their shares of a plan that starts on this night. Past the span's last
        night they have none."""
        planner = self.planner_on(night, stars, past)
        if not len(planner.span.nights):
            return [replace(star, allotment=None) for star in stars]
        shares = planner.allotments(planner.planned(self.hours_share * planner.span.usable_hours))
        return [replace(star, allotment=own) for star, own in zip(stars, shares, strict=True)]

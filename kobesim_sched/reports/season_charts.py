"""The season on the survey's page: what the hours will buy, and how they have been used."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from markupsafe import Markup

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.reports.pages.svg import Chart, Scale, date_ticks
from kobesim_sched.reports.season import SeasonPlan, StarPlan

_WIDTH, _HEIGHT, _DATE_LABELS = 450, 220, 6


@dataclass(frozen=True, eq=False)
class HoursUsed:
    """Running totals over the assigned nights."""

    nights: Sequence[date]
    even: Floats  # if the expected share of every night is used
    used: Floats  # for the nights that are past

    @property
    def used_so_far(self) -> float:
        return float(self.used[-1]) if len(self.used) else 0.0

    @property
    def even_so_far(self) -> float:
        return float(self.even[len(self.used) - 1]) if len(self.used) else 0.0

    def chart(self) -> Markup:
        days = np.array([night.toordinal() for night in self.nights], dtype=float)
        days = np.append(days[0] - 1, days)
        across = Scale(days[0], days[-1])
        chart = Chart("Hours used, against an even pace", across, height=_HEIGHT, width=_WIDTH)
        panel = chart.panel(Scale(0, 1.05 * max(self.even[-1], self.used_so_far, 1)))
        panel.line(days, np.append(0, self.even), "threshold", "An even pace")
        panel.line(days[: len(self.used) + 1], np.append(0, self.used), "model used", "Used")
        return chart.svg("Night", "Hours", "pace", date_ticks(days[1], days[-1], _DATE_LABELS))


@dataclass(frozen=True)
class SeasonSection:
    """What the page's template shows of the season."""

    plan: SeasonPlan | None
    why_no_plan: str | None
    hours_used: HoursUsed | None
    calendar_hours: float | None = None  # the usable ones, if the plan was given others instead

    def yield_chart(self) -> Markup:
        assert self.plan is not None
        hours, planned, unplanned = map(np.array, self.plan.curve.values())
        title = "New planets expected, against the hours"
        chart = Chart(title, Scale(0, max(hours[-1], 1e-3)), height=_HEIGHT, width=_WIDTH)
        panel = chart.panel(Scale(0, 1.08 * max(planned.max(), unplanned.max(), 0.1)))
        panel.line(hours, unplanned, "threshold", "Without the plan")
        panel.line(hours, planned, "model used", "With the plan")
        here = np.array([self.plan.hours]), np.array([self.plan.expected_planets])
        panel.dots(*here, None, "large used", "This season")
        return chart.svg("Usable hours", "Planets", "yield")

    def strip(self, star: StarPlan) -> Markup:
        """A bar across the plan's span, filled where the star can be observed."""
        assert self.plan is not None
        first, last = (_day(each) for each in (self.plan.first_night, self.plan.last_night))
        bars = "".join(
            f"M{_day(start) - first} 0h{_day(end) - _day(start) + 1}v1H{_day(start) - first}z"
            for start, end in star.observable
        )
        about = ", ".join(f"{start} to {end}" for start, end in star.observable) or "never"
        return Markup(
            '<svg class="strip used" viewBox="0 0 {} 1" preserveAspectRatio="none" role="img">'
            '<title>{}</title><path d="{}"/></svg>'
        ).format(last - first + 1, about, bars)


def _day(night: str) -> int:
    return date.fromisoformat(night).toordinal()

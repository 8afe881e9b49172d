"""The charts of the whole survey: its completeness, its hours, its zero points and its season."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from markupsafe import Markup

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.reports.findings.limits import PERIOD_STEP, Completeness, StarLimits
from kobesim_sched.reports.findings.listed_planet import ListedPlanet
from kobesim_sched.reports.pages.svg import Chart, Scale, date_ticks
from kobesim_sched.reports.season import SeasonPlan, StarPlan
from kobesim_sched.wording import counted

KINDS_OF_TIME = {"used": "used", "lost": "lost", "open": "not closed", "remaining": "to come"}
SHARES_FOUND = (0.1, 0.5, 0.9)
_DATE_LABELS = 6
_WIDE = 450

_WIDTH, _HEIGHT = 450, 220


def completeness_chart(
    grid: Completeness, stars: Sequence[StarLimits], planets: Sequence[ListedPlanet]
) -> Markup | None:
    """Shaded above the mass at which each of `SHARES_FOUND` of the planets would be found, at
    the periods that were worked out for every star."""
    periods, levels, share = np.array(grid.period), np.array(grid.levels), np.array(grid.share)
    if share.max() < min(SHARES_FOUND):
        return None
    key = "msini_earth" if grid.quantity == "msini" else "k"
    drawn = [each for each in planets if each.closed and each[key] and not each.msini_earth_upper]
    lowest = min([levels[(share >= min(SHARES_FOUND)).any(axis=0)][0], *(p[key] for p in drawn)])
    title = f"Completeness, as the mean of {counted(grid.n_stars, 'star')}"
    chart = Chart(title, Scale(1, periods[-1] * PERIOD_STEP, log=True), height=270, width=_WIDE)
    panel = chart.panel(Scale(lowest / 2, levels[-1], log=True))
    for wanted in SHARES_FOUND:
        least = np.where(share >= wanted, levels, np.inf).min(axis=1)
        about = f"Over {wanted:.0%} would have been found"
        panel.bars_above(periods, least, PERIOD_STEP, "found", about)
    if zones := [star.habitable_period for star in stars if star.habitable_period]:
        panel.box(np.median(zones, axis=0).tolist(), (0, np.inf), "zone", "Median habitable zone")
    for each in drawn:
        about = f"{each.target}: {each.kind} at {each.period:.5g} d"
        panel.dots(
            np.array([each.period]), np.array([each[key]]), None, f"large {each.kind}", about
        )
    return chart.svg("Period (d)", "K (m/s)" if key == "k" else "m sin i (Earths)", "completeness")


def months_chart(months: Sequence[Mapping[str, Any]]) -> Markup:
    chart = Chart("Dark hours by month", Scale(-0.7, len(months) - 0.3), height=215, width=420)
    panel = chart.panel(Scale(0, 1.05 * max(1, *(month["assigned"] for month in months))))
    for index, month in enumerate(months):
        below = 0.0
        for kind, name in KINDS_OF_TIME.items():
            if hours := month[kind]:
                title = f"{month['month']}: {hours:.1f} h {name}"
                panel.box((index - 0.4, index + 0.4), (below, below + hours), kind, title)
                below += hours
    labelled = range(0, len(months), -(-len(months) // _DATE_LABELS))
    return chart.svg("Month", "Hours", "months", {i: months[i]["month"] for i in labelled})


def zero_point_charts(nights: Sequence[Mapping[str, Any]]) -> list[Markup]:
    """One for each instrument that has nightly zero points taken off, with its bad nights marked.
    The rows are those of `rv zero-points`."""
    corrected = {each["instrument"] for each in nights if each["state"] != "not applied"}
    charts = []
    for instrument in sorted(corrected):
        own = [each for each in nights if each["instrument"] == instrument]
        days = np.array([date.fromisoformat(each["night"]).toordinal() for each in own], float)
        offset, error = (np.array([each[key] for each in own]) for key in ("offset", "offset_err"))
        bad = np.array([each["state"] in ("bad", "discordant") for each in own])
        title = f"{instrument}: {counted(len(own), 'night')}"
        title += f", rms {np.sqrt(np.mean(offset**2)):.1f} m/s"
        chart = Chart(title, Scale.around(days), height=240, width=_WIDE)
        panel = chart.panel(Scale.around(offset, 0.0, *(np.median(error) * np.array([-2, 2]))))
        panel.level(0, "threshold")
        panel.dots(days[~bad], offset[~bad], error[~bad], "colour0")
        for index in np.flatnonzero(bad):
            what = "corrected" if own[index]["state"] == "bad" else "set aside"
            about = f"{own[index]['night']}: {offset[index]:+.1f} m/s, {what}"
            panel.cross(float(days[index]), float(offset[index]), "aside", about)
        ticks = date_ticks(days.min(), days.max(), _DATE_LABELS)
        charts.append(chart.svg("Night", "Zero point (m/s)", "zero-points", ticks))
    return charts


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

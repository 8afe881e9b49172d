"""The survey's page: what needs a decision, what was found, the time used, and every star."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import Any

from markupsafe import Markup

from kobesim_sched.inference.series import Series
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.stars import Star
from kobesim_sched.reports.colours import PALETTE
from kobesim_sched.reports.decisions import by_topic
from kobesim_sched.reports.findings.limits import DetectionLimits, StarLimits
from kobesim_sched.reports.findings.listed_planet import ListedPlanet
from kobesim_sched.reports.findings.planets import PlanetTable
from kobesim_sched.reports.pages import survey_charts
from kobesim_sched.reports.pages.rendering import render_page
from kobesim_sched.reports.pages.star_charts import (
    SLOW_D,
    StarCharts,
    indicators_chart,
    limits_chart,
)
from kobesim_sched.reports.pages.survey_charts import SeasonSection
from kobesim_sched.signals.assessment import Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.subsets import Agreement
from kobesim_sched.transits import Transit

_STATES = ("detected", "active", "monitoring", "standard", "paused")


@dataclass(frozen=True)
class NextDate:
    """A good night on which to observe a star's candidate."""

    night: date
    phase: float  # from inferior conjunction
    expected_gain: float  # in ln B


@dataclass(frozen=True)
class _Signal:
    verdict: Verdict
    charts: Sequence[Markup]
    agreement: Agreement | None


@dataclass(frozen=True)
class StarFacts:
    """What the page says of one star, beyond its status."""

    star: Star
    queue: QueueSettings
    season: str
    visited: Sequence[date]  # the nights from which it has velocities
    limits: StarLimits
    dates: Sequence[NextDate]

    @property
    def unfollowed(self) -> dict[Verdict, str]:
        """The candidates that the queue does not pursue, the strongest first, each with why."""
        signals = self.star.analysis.signals or self.star.analysis.transiting
        reasons = {each: self.star.why_not_followed(each, self.queue) for each in signals}
        return {signal: why for signal, why in reasons.items() if why}

    @property
    def transiting(self) -> list[tuple[ListedPlanet, Transit | None]]:
        """Its transiting planets by period, each with the ephemeris that was given."""
        verdicts = sorted(self.star.analysis.transiting, key=lambda each: each.period_d)
        listed = [each for each in self.limits.planets if each.transiting]
        return [(planet, each.transit) for planet, each in zip(listed, verdicts, strict=True)]

    @property
    def signal(self) -> Verdict | None:
        """The one in the table of stars: that of its state, else its strongest candidate."""
        return self.star.signal or next(iter(self.unfollowed), None)


@dataclass(frozen=True)
class StarSection:
    facts: StarFacts
    charts: Sequence[Markup]
    signals: Sequence[_Signal] = ()
    instruments: Sequence[str] = ()


def star_section(
    facts: StarFacts,
    indicators: Mapping[str, Series],
    charts: StarCharts | None,
    detection_ln_b: float,
) -> StarSection:
    """`charts` is None for a star that has not been analysed."""
    further = list(filter(None, [indicators_chart(indicators), limits_chart(facts.limits)]))
    if charts is None:
        return StarSection(facts, further)
    found = charts.star.analysis.signals
    signals = [
        _Signal(
            each,
            charts.of_signal(each, detection_ln_b),
            Headline(charts.star.analysis, each).agreement,
        )
        for each in found
    ]
    instruments = charts.solution.hypothesis.star.series.instruments
    return StarSection(facts, charts.overview() + further, signals, instruments)


def anchor_of(name: str) -> str:
    """The id of a star's section. It depends on the name alone, so that a link lasts, and spells
    out any unsafe character by its code, so that no two names share one."""
    return "star-" + re.sub(r"[^A-Za-z0-9-]", lambda unsafe: f"_{ord(unsafe[0]):x}_", name)


def survey_page(
    status: Mapping[str, Any],
    table: PlanetTable,
    limits: DetectionLimits,
    zero_points: Sequence[Mapping[str, Any]],
    season: SeasonSection,
    sections: Sequence[StarSection],
    detection_ln_b: float,
) -> str:
    """The whole page. `sections` are in the order of the status's stars."""
    planets = table.planets
    stars = sorted(
        zip(status["targets"], sections, strict=True),
        key=lambda pair: (
            _STATES.index(pair[0]["state"]),
            -signal.ln_b if (signal := pair[1].facts.signal) else math.inf,
            not pair[1].signals,
        ),
    )
    # A pinned period is taken as real, whatever the velocities say, so its chance means nothing.
    pinned = {
        (star["name"], signal.verdict.period_d)
        for star, section in stars
        for signal in section.signals
        if signal.verdict.pinned and signal.verdict.kind != Kind.PLANET
    }
    candidates = [each for each in planets if each.kind != Kind.PLANET]
    candidates.sort(key=lambda each: ((each.target, each.period) in pinned, -each.p_real))
    return render_page(
        "survey.html",
        status=status,
        news=[(night, list(own)) for night, own in groupby(status["news"], itemgetter("night"))],
        topics=by_topic(status["decisions"]),
        found=[each for each in planets if each.kind == Kind.PLANET] + candidates,
        pinned=pinned,
        goals=[
            goal
            for star, own in stars
            for goal in mass_goals(own.facts.star, star, own.facts.queue)
        ],
        not_analysed=table.warnings,
        ruled_out=limits.ruled_out,
        completeness=survey_charts.completeness_chart(limits.completeness, limits.targets, planets),
        shares_found=survey_charts.SHARES_FOUND,
        zero_points=survey_charts.zero_point_charts(zero_points),
        season=season,
        stars=stars,
        anchors={star["name"]: anchor_of(star["name"]) for star, _ in stars},
        months_chart=survey_charts.months_chart(status["months"]) if status["months"] else None,
        kinds_of_time=survey_charts.KINDS_OF_TIME,
        palette=PALETTE,
        slow_d=SLOW_D,
        detection_ln_b=detection_ln_b,
    )


@dataclass(frozen=True)
class MassGoal:
    """One row of the table of masses. `precision` and `goal` are errors of K, as fractions of K."""

    star: str
    period_d: float
    precision: float | None  # None if K is only a limit
    goal: float
    visits_left: int
    why_done: str


def mass_goals(star: Star, status: Mapping[str, Any], settings: QueueSettings) -> list[MassGoal]:
    """The planets that `status` lists with a goal, and then the transiting candidates."""
    name, goal = star.target.name, status["precision_goal"]
    goals = [
        MassGoal(name, each["period"], each["precision"], goal, each["visits_left"], "reached")
        for each in status["planets"]
        if goal and each["visits_left"] is not None
    ]
    for weighing in star.weighings(settings):
        if (signal := weighing.planet).kind == Kind.CANDIDATE:
            precision = None if signal.k_limit else signal.k_err / signal.k
            why = star.why_not_followed(signal, settings) or ""
            goals.append(
                MassGoal(name, signal.period_d, precision, weighing.goal, weighing.visits_left, why)
            )
    return goals

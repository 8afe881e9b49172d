"""The survey's page: what needs a decision, what was found, the time used, and every star."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from markupsafe import Markup

from kobesim_sched.planning.stars import Star
from kobesim_sched.reports.colours import PALETTE
from kobesim_sched.reports.decisions import Decision, by_topic
from kobesim_sched.reports.findings.listed_planet import ListedPlanet
from kobesim_sched.reports.findings.star_limits import RuledOut
from kobesim_sched.reports.pages.rendering import render_page
from kobesim_sched.reports.pages.star_charts import SLOW_D, StarCharts
from kobesim_sched.reports.pages.svg import Chart, Scale
from kobesim_sched.signals.activity import Indicator
from kobesim_sched.signals.assessment import Verdict
from kobesim_sched.signals.doubts import Kind

_KINDS_OF_TIME = {"used": "used", "lost": "lost", "open": "not closed", "remaining": "to come"}
_STATES = ("detected", "active", "monitoring", "standard", "paused")
_MONTH_LABELS = 6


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


@dataclass(frozen=True)
class StarSection:
    """All that the page shows of one star, beyond its status."""

    charts: Sequence[Markup] = ()
    signals: Sequence[_Signal] = ()
    instruments: Sequence[str] = ()
    dates: Sequence[NextDate] = ()


def star_section(
    star: Star, indicators: Sequence[Indicator], dates: Sequence[NextDate], detection_ln_b: float
) -> StarSection:
    solution = star.analysis.solution
    if solution is None:
        return StarSection()
    charts = StarCharts(star, solution, indicators)
    signals = [
        _Signal(each, charts.of_signal(each, detection_ln_b)) for each in star.analysis.signals
    ]
    return StarSection(
        charts.overview(), signals, solution.hypothesis.star.series.instruments, dates
    )


def _months_chart(months: Sequence[Mapping[str, Any]]) -> Markup:
    chart = Chart("Dark hours by month", Scale(-0.7, len(months) - 0.3), height=215, width=420)
    panel = chart.panel(Scale(0, 1.05 * max(1, *(month["assigned"] for month in months))))
    for index, month in enumerate(months):
        below = 0.0
        for kind, name in _KINDS_OF_TIME.items():
            if hours := month[kind]:
                title = f"{month['month']}: {hours:.1f} h {name}"
                panel.box((index - 0.4, index + 0.4), (below, below + hours), kind, title)
                below += hours
    labelled = range(0, len(months), -(-len(months) // _MONTH_LABELS))
    return chart.svg("Month", "Hours", "months", {i: months[i]["month"] for i in labelled})


def survey_page(
    status: Mapping[str, Any],
    decisions: Sequence[Decision],
    planets: Sequence[ListedPlanet],
    ruled_out: Sequence[RuledOut],
    sections: Sequence[StarSection],
) -> str:
    """`decisions` are ranked, and `sections` are in the order of the status's stars."""
    stars = sorted(
        zip(status["targets"], sections, strict=True),
        key=lambda pair: (
            _STATES.index(pair[0]["state"]),
            -(pair[0]["ln_b"] or -1e9),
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
        topics=by_topic(decisions),
        found=[each for each in planets if each.kind == Kind.PLANET] + candidates,
        pinned=pinned,
        ruled_out=ruled_out,
        stars=stars,
        anchors={star["name"]: f"star-{n}" for n, (star, _) in enumerate(stars, 1)},
        months_chart=_months_chart(status["months"]) if status["months"] else None,
        kinds_of_time=_KINDS_OF_TIME,
        palette=PALETTE,
        slow_d=SLOW_D,
    )

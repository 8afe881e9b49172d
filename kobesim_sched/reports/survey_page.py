"""The survey's page: its time and weather, a table of its stars, and a section on each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kobesim_sched.forecast.dates import Candidate
from kobesim_sched.forecast.habitable import habitable_zone
from kobesim_sched.planning.stars import Star
from kobesim_sched.reports import panels
from kobesim_sched.reports.pages import image_source, raster_source, render_page
from kobesim_sched.reports.style import BLUE, GREY, RED, SKY, styled

_TIME_COLOURS = {"used": BLUE, "lost": RED, "open": "0.75", "remaining": SKY}
_MONTH_LABELS = 18


@dataclass(frozen=True)
class Section:
    chart: str | None  # the source of an image
    dates: Sequence[Candidate]


@styled()
def star_chart(star: Star, history: Sequence[tuple[int, float]], threshold: float) -> str | None:
    """`history` is ln B against the number of epochs."""
    analysis, signal = star.analysis, star.signal
    found = (
        signal.search
        if signal
        else analysis.signals[0].search
        if analysis.signals
        else analysis.remainder
    )
    if analysis.model is None or found is None:
        return None
    # Fixed margins: a layout engine would triple the time of a hundred such figures.
    figure = Figure(figsize=(11, 2.6))
    margins = {"left": 0.055, "right": 0.99, "bottom": 0.16, "top": 0.97, "wspace": 0.24}
    row = figure.subplots(
        1, 3 if signal else 2, width_ratios=(4, 3, 2.4) if signal else (4, 5.9), gridspec_kw=margins
    )
    panels.draw_periodogram(
        row[0], analysis.model, found, habitable_zone(star.target), star.period_d
    )
    if signal:
        panels.draw_phase(row[1], signal.planet)
        row[1].set_xlabel("Phase from conjunction")
        _draw_history(row[2], history, threshold)
    else:
        series = analysis.model.series
        panels.draw_points(row[1], series, series.bjd - panels.JD_ZERO, series.centred_rv)
        row[1].set(xlabel=f"BJD - {panels.JD_ZERO}", ylabel="RV (m/s)")
    return raster_source(figure)


def _draw_history(axes: Axes, history: Sequence[tuple[int, float]], threshold: float) -> None:
    axes.plot(*np.transpose(history), "o-", ms=3, color=BLUE)
    axes.axhline(threshold, color=GREY, linestyle="--", linewidth=0.8, label="detection")
    axes.set(xlabel="Epochs", ylabel="ln B at this period")
    axes.legend(loc="best")


def _months_chart(months: Sequence[Mapping[str, Any]]) -> str:
    figure = Figure(figsize=(11, 2.8), layout="constrained")
    axes, stacked = figure.subplots(), np.zeros(len(months))
    for kind, colour in _TIME_COLOURS.items():
        hours = np.array([month[kind] for month in months])
        axes.bar(
            range(len(months)),
            hours,
            bottom=stacked,
            color=colour,
            label="not closed" if kind == "open" else kind,
        )
        stacked += hours
    labelled = range(0, len(months), -(-len(months) // _MONTH_LABELS))
    axes.set_xticks(labelled, [months[index]["month"] for index in labelled])
    axes.set(ylabel="Dark hours assigned", ylim=(0, 1.05 * max(stacked.max(), 1)))
    figure.legend(loc="outside right upper")
    return image_source(figure)


@styled()
def survey_page(status: Mapping[str, Any], sections: Sequence[Section]) -> str:
    order = ["detected", "active", "monitoring", "standard", "paused"]
    stars = sorted(
        zip(status["targets"], sections, strict=True),
        key=lambda pair: (order.index(pair[0]["state"]), -(pair[0]["ln_b"] or -1e9)),
    )
    chart = _months_chart(status["months"]) if status["months"] else None
    return render_page("survey.html", status=status, stars=stars, months_chart=chart)

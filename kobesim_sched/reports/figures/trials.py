"""The simulator's results as figures."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from kobesim_sched.files import write_whole
from kobesim_sched.reports.colours import BLUE, GREEN, GREY, ORANGE, SKY
from kobesim_sched.reports.figures.style import figure_format, rendered, styled
from kobesim_sched.wording import counted

_COLOURS = {"cadence": GREY, "paper": SKY, "paper-beta": ORANGE, "kobesim": BLUE}
_WORLDS = {
    "quiet": "white noise",
    "rough": "spots, wild points and further planets",
    "mixed": "rough stars that differ widely",
}
_CANDIDATES_SHOWN = 20


@styled()
def save_trial_figure(result: Mapping[str, Any], path: Path) -> None:
    drawers = {"paper": _paper, "kobe": _kobe, "survey": _survey, "replay": _replay}
    figure = drawers[result["scenario"]](result)
    write_whole(path, rendered(figure, figure_format(path)))


def _kobe(result: Mapping[str, Any]) -> Figure:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for row in reversed(result["results"]):
        days, mean, error = (np.array(row["curve"][key]) for key in ("days", "mean", "error"))
        colour = (_COLOURS | {"planned": GREEN})[row["policy"]]
        axes.fill_between(days, mean - error, mean + error, color=colour, alpha=0.2, linewidth=0)
        label = (
            f"{row['policy']}: {row['detections']:.1f} planets, "
            f"{row['false_detections']:.2f} false claims"
        )
        axes.plot(days, mean, color=colour, label=label)
    surveys = "one survey" if result["runs"] == 1 else f"mean of {result['runs']} surveys"
    title = (
        f"Simulated, in the {result['world']} world ({_WORLDS[result['world']]})\n"
        f"The same telescope time for each policy; {surveys}"
    )
    axes.set(
        xlim=(0, days[-1]),
        ylim=0,
        xlabel="Days of survey",
        ylabel="True planets detected",
        title=title,
    )
    axes.legend(loc="upper left")
    return figure


def _replay(result: Mapping[str, Any]) -> Figure:
    figure, rows = Figure(figsize=(6.4, 2.8), layout="constrained"), result["results"][::-1]
    axes, left = figure.subplots(), np.zeros(len(rows))
    kinds = {
        "added": ("added planets", BLUE),
        "own": ("the stars' own planets", SKY),
        "false_detections": ("false claims", ORANGE),
    }
    for key, (label, colour) in kinds.items():
        counts = [row[key] for row in rows]
        bars = axes.barh(
            [row["policy"] for row in rows], counts, left=left, color=colour, label=label
        )
        left = left + counts
    gains = [
        f"{row['gain']:+.0%}" + (f" ± {row['gain_err']:.0%}" if row["gain_err"] else "")
        if row["gain"] is not None and row["policy"] != "cadence"
        else ""
        for row in rows
    ]
    axes.bar_label(bars, gains, padding=4)
    axes.set(
        xlim=(0, 1.2 * max(left.max(), 1)),
        xlabel="Claims at the end, with the gain in planets over the cadence",
        title=f"Simulated planets in the real velocities of {result['stars']} stars\n"
        f"Each policy but the last keeps {result['keep']:.0%} of the visits; "
        f"mean of {counted(result['runs'], 'run')}",
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _paper(result: Mapping[str, Any]) -> Figure:
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    masses = sorted({row["mass_earth"] for row in result["results"]})
    measures = {"median_points": "Points to a detection", "median_span_d": "Days to a detection"}
    for axes, (key, label) in zip(figure.subplots(1, 2), measures.items(), strict=True):
        for place, (policy, colour) in enumerate(_COLOURS.items()):
            rows = [row for row in result["results"] if row["policy"] == policy]
            value = np.array([row[key] for row in rows])
            bounds = np.array([row[f"{key}_interval"] or (row[key],) * 2 for row in rows]).T
            x = np.arange(len(rows)) + 0.2 * (place - 1.5)
            axes.bar(
                x,
                value,
                0.2,
                yerr=np.abs(bounds - value),
                color=colour,
                label=policy,
                error_kw={"linewidth": 0.8},
            )
        axes.set_xticks(range(len(masses)), map(str, masses))
        axes.set(xlabel="Planet mass (Earths)", ylabel=label)
    axes.legend()
    figure.suptitle(f"Simulated: medians of {result['runs']} runs, with 95% intervals")
    return figure


def _survey(result: Mapping[str, Any]) -> Figure:
    rows = [row for row in result["results"] if row["p_confirmed"] is not None]
    rows = sorted(rows, key=lambda row: (-row["p_confirmed"], -row["p_real"]))[:_CANDIDATES_SHOWN][
        ::-1
    ]
    figure = Figure(figsize=(6.4, 1.6 + 0.2 * max(len(rows), 2)), layout="constrained")
    chances = figure.subplots()
    confirmed, dropped = ([100 * row[key] for row in rows] for key in ("p_confirmed", "p_dropped"))
    chances.barh(range(len(rows)), confirmed, color=BLUE, label="confirmed (median date)")
    chances.barh(range(len(rows)), dropped, left=confirmed, color="0.8", label="dropped")
    for place, row in enumerate(rows):
        chances.text(101, place, row["confirmed_by"] or "", va="center", fontsize=7)
    chances.set_yticks(
        range(len(rows)), [f"{row['name']}, {row['period']:.4g} d" for row in rows], fontsize=7
    )
    chances.set(
        xlim=(0, 100),
        xlabel="Share of the runs (%)",
        title="Candidates" if rows else "No candidates yet",
    )
    if rows:
        figure.legend(loc="outside lower left", ncols=2)
    figure.suptitle(
        f"Simulated: {counted(result['runs'], 'future')} "
        f"of {counted(result['nights'], 'night')}, to {result['last_night']}"
    )
    return figure

"""The season's plan as a figure for a proposal."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DayLocator, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from kobesim_sched.files import write_whole
from kobesim_sched.reports.colours import BLUE, GREY
from kobesim_sched.reports.figures.style import figure_format, rendered, styled
from kobesim_sched.reports.tables import planets_text

# So many stars fit a page, in this many columns.
_MOST_STARS, _COLUMNS, _STARS_IN_ONE_COLUMN = 150, 3, 25
_WIDTH_IN, _TOP_IN, _ROW_IN, _MARGINS_IN = 7.4, 2.9, 0.115, 1.25
_FEWEST_ROWS, _LONGEST_NAME = 4, 16
StarRow = Mapping[str, Any]


@styled()
def save_season_figure(plan: Mapping[str, Any], path: Path) -> None:
    format = figure_format(path)
    observed = [star for star in plan["targets"] if star["visits"]]
    shown = sorted(observed, key=lambda star: -star["hours"])[:_MOST_STARS]
    shown.sort(key=lambda star: (star["observable"][0][1], star["observable"][0][0]))
    columns = min(math.ceil(len(shown) / _STARS_IN_ONE_COLUMN), _COLUMNS) or 1
    rows = math.ceil(len(shown) / columns)
    heights = _TOP_IN, _MARGINS_IN + _ROW_IN * max(rows, _FEWEST_ROWS)
    figure = Figure(figsize=(_WIDTH_IN, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    where = "in the habitable zone" if plan["aim"] == "habitable" else "from 5 to 200 d"
    top.suptitle(
        f"{plan['survey']}: planets {where}, {plan['first_night']} to {plan['last_night']}",
        wrap=True,
    )
    left, right = top.subplots(1, 2)
    _draw_yield(left, plan)
    _draw_limits(right, observed)
    most = max((star["hours"] for star in shown), default=1)
    colours = ScalarMappable(Normalize(0, most), colormaps["viridis_r"])
    panels = bottom.subplots(1, columns, squeeze=False, gridspec_kw={"wspace": 0.06})[0]
    for column, axes in enumerate(panels):
        _draw_seasons(axes, plan, shown[column * rows : (column + 1) * rows], rows, colours)
    which = f", for the {len(shown)} stars with the most hours" * (len(shown) < len(observed))
    bottom.suptitle(f"When each star is observed, and its visits \u00d7 exposure{which}", size=10)
    bottom.colorbar(
        colours, ax=panels, label="Hours planned", location="bottom", aspect=60, pad=0.01
    )
    write_whole(path, rendered(figure, format))


def _draw_yield(axes: Axes, plan: Mapping[str, Any]) -> None:
    curve, hours, planets = plan["curve"], plan["hours"], plan["expected_planets"]
    axes.plot(curve["hours"], curve["planned"], color=BLUE, label="With the plan")
    axes.plot(curve["hours"], curve["unplanned"], "--", color=GREY, label="Without it")
    label = f"{planets_text(planets)} planets in {hours:.{0 if hours >= 10 else 1}f} h"
    axes.plot(hours, planets, "o", color=BLUE, label=label, clip_on=False)
    axes.set(xlabel="Usable hours", ylabel="New planets expected", ylim=0)
    axes.locator_params(axis="x", nbins=6)
    axes.set_xlim(0, curve["hours"][-1])
    axes.legend(loc="lower right" if planets else "upper left")


def _draw_limits(axes: Axes, stars: Sequence[StarRow]) -> None:
    """How many stars have a limit under each mass."""
    for key, label, colour, dashes in (
        ("msini_end", "At the end", BLUE, "-"),
        ("msini_now", "Now", GREY, "--"),
    ):
        if masses := sorted(star[key] for star in stars if star[key]):
            counts = np.arange(len(masses) + 1)
            axes.step([masses[0], *masses], counts, dashes, where="post", color=colour, label=label)
    axes.set(xlabel="m sin i found half of the time (Earths)", ylabel="Stars that reach it", ylim=0)
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    if not axes.lines:
        axes.text(0.5, 0.5, "No star has a limit in mass", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower right")


def _draw_seasons(
    axes: Axes,
    plan: Mapping[str, Any],
    stars: Sequence[StarRow],
    rows: int,
    colours: ScalarMappable,
) -> None:
    for row, star in enumerate(stars):
        spans = [(_day(first), _day(last) + 1 - _day(first)) for first, last in star["observable"]]
        axes.broken_barh(spans, (row - 0.38, 0.76), color=colours.to_rgba(star["hours"]), lw=0)
    names = [star["name"] for star in stars]
    names = [n if len(n) <= _LONGEST_NAME else f"{n[: _LONGEST_NAME - 1]}\u2026" for n in names]
    axes.set_yticks(range(len(stars)), names)
    axes.set_ylim(max(rows, _FEWEST_ROWS) - 0.4, -0.6)
    first, end = axes.set_xlim(_day(plan["first_night"]), _day(plan["last_night"]) + 1)
    # Over a few nights, the automatic ticks would be hours.
    locator = AutoDateLocator(minticks=2, maxticks=5) if end - first > 3 else DayLocator()
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    shares = axes.secondary_yaxis("right")
    shares.set_yticks(
        range(len(stars)), [f"{star['visits']} \u00d7 {star['exposure_s']} s" for star in stars]
    )
    for each in (axes, shares):
        each.tick_params(axis="y", length=0, labelsize=6, pad=2)
    axes.tick_params(axis="x", labelsize=7)


def _day(night: str) -> float:
    return float(date2num(date.fromisoformat(night)))

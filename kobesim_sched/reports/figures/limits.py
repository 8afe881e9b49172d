"""Completeness against period and mass, with the habitable zone and the planets on top."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import write_whole
from kobesim_sched.reports.colours import GREEN, ORANGE, RED
from kobesim_sched.reports.figures.style import figure_format, rendered, styled
from kobesim_sched.reports.findings.listed_planet import ListedPlanet
from kobesim_sched.signals.limits import Completeness

_MOST_LABELS = 12


def save_limits_figure(
    title: str,
    planets: Sequence[ListedPlanet],
    zones: Sequence[Sequence[float]],
    grid: Completeness,
    path: Path,
    box: tuple[Sequence[float], Sequence[float]] | None = None,
) -> None:
    """`zones` are the stars' habitable zones in days. `box` has a range of each axis to outline."""
    format = figure_format(path)
    if not grid.n_stars:
        raise KobesimError("No star has enough epochs for a figure of limits; add velocities.")
    with styled():
        figure = _figure(title, planets, zones, grid)
        axes = figure.axes[0]
        if box is not None:
            (first, last), (least, most) = box
            corners = [first, last, last, first, first], [least, least, most, most, least]
            axes.plot(*corners, color=RED, linewidth=1.5, label="The box")
            (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
            axes.set(xlim=(left, max(right, 1.1 * last)), ylim=(min(bottom, least / 1.2), top))
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left")
        write_whole(path, rendered(figure, format))


def _figure(
    title: str,
    planets: Sequence[ListedPlanet],
    zones: Sequence[Sequence[float]],
    grid: Completeness,
) -> Figure:
    figure = Figure(figsize=(7.0, 4.6), layout="constrained")
    axes = figure.subplots()
    periods, levels = np.array(grid.period), np.array(grid.levels)
    percent = np.clip(100 * np.array(grid.share).T, 1e-6, 100 - 1e-6)
    axes.set(xscale="log", yscale="log", xlabel="Period (d)")
    filled = axes.contourf(periods, levels, percent, np.arange(0, 101, 10), cmap="Blues_r")
    figure.colorbar(filled, ax=axes, label="Completeness (%)", pad=0.02)
    for level, dashes in ((90, "-"), (50, "--")):
        if percent.max() > level:
            axes.contour(
                periods, levels, percent, [level], colors="k", linestyles=dashes, linewidths=0.9
            )
            axes.plot([], [], "k", linestyle=dashes, linewidth=0.9, label=f"{level}% found")
    _draw_zone(axes, zones)
    heights = _draw_planets(
        axes, planets, "msini_earth" if grid.quantity == "msini" else "k", grid.n_stars > 1
    )
    # From a little under the least that is ever found, to past the longest period that is.
    found = percent > 0.5
    lowest = min([*levels[found.any(axis=1)], *heights], default=levels[0])
    shown = [each.period for each in planets if each.closed]
    longest = max([*periods[found.any(axis=0)], *shown], default=periods[-1])
    axes.set_xlim(periods[0], min(max(1.5 * longest, 30), periods[-1]))
    axes.set_ylim(max(lowest / 2.5, levels[0]), levels[-1])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    by_mass = grid.quantity == "msini"
    axes.set_ylabel("Minimum mass (Earth masses)" if by_mass else "Semi-amplitude K (m/s)")
    axes.set_title(title)
    return figure


def _draw_zone(axes: Axes, zones: Sequence[Sequence[float]]) -> None:
    if zones:
        inner, outer = np.median(zones, axis=0)
        label = "Habitable zone" if len(zones) == 1 else "Median habitable zone"
        axes.axvspan(inner, outer, facecolor=(GREEN, 0.25), edgecolor=GREEN, label=label)


def _draw_planets(
    axes: Axes, planets: Sequence[ListedPlanet], key: str, named: bool
) -> list[float]:
    """Draw the planets whose orbits have closed at their values of `key`, and return those."""
    listed = [each for each in planets if each.closed and each[key]]
    measured = [each for each in listed if each.msini_earth_upper is None]
    for kind, face, size in (("planet", ORANGE, 7), ("candidate", "white", 4.5)):
        if own := [each for each in measured if each.kind == kind]:
            axes.errorbar(
                [each.period for each in own],
                [each[key] for each in own],
                [each[f"{key}_err"] for each in own],
                fmt="o",
                color=ORANGE,
                markerfacecolor=face,
                markeredgecolor="k",
                markeredgewidth=0.7,
                markersize=size,
                elinewidth=1,
                label=kind.capitalize(),
            )
    bounded = [(each.period, each.msini_earth_upper) for each in listed if each.msini_earth_upper]
    if bounded:
        periods, masses = np.transpose(bounded)
        axes.plot(periods, masses, "v", color=ORANGE, markeredgecolor="k", label="Upper limit")
    planets = [each for each in measured if each.kind == "planet"]
    if named and len(planets) <= _MOST_LABELS:
        for each in planets:
            axes.annotate(
                each.target,
                (each.period, each[key]),
                xytext=(0, 8),
                textcoords="offset points",
                horizontalalignment="center",
                fontsize=6.5,
                bbox={"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 1},
            )
    return [each[key] for each in measured] + [mass for _, mass in bounded]

"""The night's page: the sky with the visits on it, the queue, and why each star is in or out."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from kobesim_sched.queue import Queue
from kobesim_sched.records import AssignedNight, Target, night_number
from kobesim_sched.reports.pages.rendering import render_page
from kobesim_sched.reports.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, image_source, styled
from kobesim_sched.sky.almanac import rough_sky
from kobesim_sched.sky.site import to_jd

_STATE_COLOURS = {"active": RED, "monitoring": BLUE, "detected": GREEN, "standard": PURPLE}
_TWILIGHTS_DEG = (-6, -12, -18)
_TOP_DEG = 96  # room for the number of a visit at the zenith
# The room that a number takes, as a share of the chart's width and in degrees.
_NUMBER_WIDTH, _NUMBER_HEIGHT_DEG = 0.016, 3.0


@styled()
def night_page(queue: Queue) -> str:
    figure = _altitude_figure(queue)
    return render_page("night.html", night=queue, chart=figure and image_source(figure))


def _number_visits(axes: Axes, middles: list[tuple[float, float]], night_h: float) -> None:
    """Above each visit or else below it. A number with no room is left out."""
    taken, width = list(middles), _NUMBER_WIDTH * night_h
    for order, (hour, altitude) in enumerate(middles, 1):
        near = [y for x, y in taken if abs(x - hour) < width]
        for height in (altitude + _NUMBER_HEIGHT_DEG, altitude - _NUMBER_HEIGHT_DEG):
            if all(abs(y - height) > 0.9 * _NUMBER_HEIGHT_DEG for y in near):
                axes.text(hour, height, str(order), ha="center", va="center", fontsize=8)
                taken.append((hour, height))
                break


def _altitude_figure(queue: Queue) -> Figure | None:
    stars = [Target(visit.target, visit.ra, visit.dec) for visit in queue.queue]
    sky = rough_sky(queue.site, queue.limits, AssignedNight(queue.night), stars, step_s=120)
    if len(sky.jd) < 2:
        return None

    def hours(jd: np.ndarray | float) -> np.ndarray | float:
        return 24 * (jd - night_number(queue.night) + 0.5)

    figure, time = Figure(figsize=(11, 4.8), layout="constrained"), np.asarray(hours(sky.jd))
    axes = figure.subplots()
    for depth in _TWILIGHTS_DEG:
        label = "twilight" if depth == _TWILIGHTS_DEG[0] else None
        axes.fill_between(
            time,
            0,
            _TOP_DEG,
            where=sky.sun_altitude_deg > depth,
            color=ORANGE,
            alpha=0.16,
            linewidth=0,
            label=label,
        )
    axes.plot(
        time,
        sky.moon_altitude_deg,
        color="black",
        linestyle="--",
        label=f"Moon, {sky.moon_illumination:.0%} lit",
    )
    axes.axhline(queue.limits.min_altitude_deg, color=GREY, linestyle=":", label="lowest altitude")
    named, middles = set(), []
    for visit, altitude in zip(queue.queue, sky.altitude_deg, strict=True):
        colour = _STATE_COLOURS[visit.state]
        axes.plot(time[::3], altitude[::3], color=colour, linewidth=0.5, alpha=0.22)
        span = np.linspace(hours(to_jd(visit.start)), hours(to_jd(visit.end)), 3)
        height = np.interp(span, time, altitude)
        axes.plot(
            span,
            height,
            color=colour,
            linewidth=4,
            solid_capstyle="butt",
            marker="o",  # or an exposure of a minute could not be seen
            markersize=3.5,
            markevery=[1],
            label=None if visit.state in named else visit.state,
        )
        middles.append((span[1], height[1]))
        named.add(visit.state)
    _number_visits(axes, middles, time[-1] - time[0])
    axes.xaxis.set_major_locator(MultipleLocator(1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda hour, _: f"{round(hour) % 24:02d}:00"))
    axes.set(xlim=(time[0], time[-1]), ylim=(0, _TOP_DEG), xlabel="UT", ylabel="Altitude (deg)")
    figure.legend(loc="outside lower center", ncols=7)
    return figure

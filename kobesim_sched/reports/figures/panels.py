"""The panels that a star's figures and the survey's page are made of."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from kobesim_sched.forecast.dates import orbital_phases
from kobesim_sched.forecast.habitable import HabitableZone
from kobesim_sched.forecast.search import Search
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.orbit import orbit_samples
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.series import Series
from kobesim_sched.reports.style import GREEN, GREY, PALETTE, RED

JD_ZERO = 2_450_000
_PERIOD_BINS = 1200
_BAND_SAMPLES = 400
_HYPOTHESES = ("no planet", "one planet", "two planets", "three planets")
_FALSE_ALARMS = {0.1: ":", 0.01: "--", 0.001: "-."}


def draw_periodogram(
    axes: Axes, null: Model, found: Search, zone: HabitableZone | None, period_d: float | None
) -> None:
    powers = found.periodogram(null)
    period, power = 1 / powers.grid.frequency[::-1], powers.power[::-1]
    # Far more frequencies than pixels: keep each bin's extremes, so that no peak is lost.
    starts = np.unique(
        np.searchsorted(period, np.geomspace(period[0], period[-1], _PERIOD_BINS)[:-1])
    )
    extremes = np.column_stack(
        [np.minimum.reduceat(power, starts), np.maximum.reduceat(power, starts)]
    )
    axes.plot(np.repeat(period[starts], 2), extremes.ravel(), color="black", linewidth=0.6)
    if zone:
        axes.axvspan(
            *zone.optimistic_d, color=GREEN, alpha=0.12, linewidth=0, label="optimistic HZ"
        )
        axes.axvspan(
            *zone.conservative_d, color=GREEN, alpha=0.25, linewidth=0, label="conservative HZ"
        )
    levels = {chance: powers.level(chance) for chance in _FALSE_ALARMS}
    for chance, dashes in _FALSE_ALARMS.items():
        axes.axhline(
            levels[chance],
            color=GREY,
            linestyle=dashes,
            linewidth=0.8,
            label=f"FAP {100 * chance:g}%",
        )
    top = 1.32 * max(power.max(), *levels.values())
    if period_d:
        height = np.interp(period_d, period, power) + 0.04 * top
        axes.plot(period_d, height, "v", color=RED, label=f"{period_d:.5g} d")
    axes.set(
        xscale="log",
        xlim=(period[0], period[-1]),
        ylim=(0, top),
        xlabel="Period (d)",
        ylabel="GLS power",
    )
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="upper center", ncols=3, fontsize=7, columnspacing=1)


def draw_points(axes: Axes, series: Series, x: Floats, y: Floats, *, legend: bool = False) -> None:
    for index, name in enumerate(series.instruments):
        own, colour = series.instrument == index, PALETTE[index % len(PALETTE)]
        # The space keeps matplotlib from hiding a name that starts with an underscore.
        label = f" {name}" if legend and len(series.instruments) > 1 else None
        axes.errorbar(
            x[own],
            y[own],
            series.rv_err[own],
            fmt="o",
            ms=3,
            elinewidth=0.7,
            color=colour,
            label=label,
            zorder=3,
        )


def _draw_band(axes: Axes, x: Floats, curves: Floats, label: str) -> None:
    low2, low, middle, high, high2 = np.percentile(
        curves, [2.275, 15.865, 50, 84.135, 97.725], axis=0
    )
    axes.fill_between(
        x, low2, high2, color="0.88", linewidth=0, label="2\N{GREEK SMALL LETTER SIGMA}"
    )
    axes.fill_between(x, low, high, color="0.7", linewidth=0, label="1\N{GREEK SMALL LETTER SIGMA}")
    axes.plot(x, middle, color="black", linewidth=1, label=label)


def _names(fit: Posterior) -> tuple[str, str]:
    count = len(fit.model.planets)
    return _HYPOTHESES[count - 1], _HYPOTHESES[count]


def residuals_of(fit: Posterior) -> Floats:
    few = fit.thinned(_BAND_SAMPLES)
    return np.median(few.residuals() - few.predict_activity(fit.model.series.bjd)[0], axis=0)


def draw_time(axes: Axes, null: Posterior, planet: Posterior) -> None:
    """Velocities on the zero point of the instrument in use, less its offset."""
    series, few = planet.model.series, planet.thinned(_BAND_SAMPLES)
    offsets = np.median(few.linear[:, : len(series.instruments)], axis=0)
    zero = (series.zero_points + offsets)[series.current_instrument]
    cycles = series.baseline_d * float(np.median(few.orbits[..., 0], axis=0).max())
    margin = 0.03 * series.baseline_d
    bjd = np.linspace(
        series.bjd[0] - margin, series.bjd[-1] + margin, int(np.clip(25 * cycles, 400, 4000))
    )
    without, within = _names(planet)
    _draw_band(axes, bjd - JD_ZERO, few.predict(bjd)[0] - zero, within)
    quiet = np.median(null.thinned(_BAND_SAMPLES).predict(bjd)[0], axis=0) - zero
    axes.plot(bjd - JD_ZERO, quiet, color=RED, linestyle="-.", linewidth=1, label=without)
    draw_points(
        axes,
        series,
        series.bjd - JD_ZERO,
        series.centred_rv - offsets[series.instrument],
        legend=True,
    )
    axes.set(xlim=(bjd[0] - JD_ZERO, bjd[-1] - JD_ZERO), ylabel="RV (m/s)")


def draw_phase(axes: Axes, planet: Posterior) -> None:
    """The last planet alone: offsets, trend, activity and other planets are taken out."""
    series, few, orbit = planet.model.series, planet.thinned(_BAND_SAMPLES), orbit_samples(planet)
    phase, last = np.linspace(0, 1, 200), slice(-1, None)
    bjd = np.median(orbit["t0"]) + phase * np.median(orbit["period"])
    without, within = _names(planet)
    _draw_band(axes, phase, few.signal(bjd, last), within)
    axes.axhline(0, color=RED, linestyle="-.", linewidth=1, label=without)
    alone = residuals_of(planet) + np.median(few.signal(series.bjd, last), axis=0)
    draw_points(axes, series, orbital_phases(planet, series.bjd), alone)
    axes.set(xlim=(0, 1), ylabel="RV (m/s)")

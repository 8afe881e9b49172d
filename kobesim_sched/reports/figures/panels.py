"""The panels that the figures of a star's forecast and of its evidence are made of."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from kobesim_sched.forecast.dates import orbital_phases
from kobesim_sched.habitable import HabitableZone
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.periodogram import Periodogram
from kobesim_sched.inference.posterior import Posterior, orbit_samples
from kobesim_sched.inference.series import Series
from kobesim_sched.reports.colours import CRIMSON, GREEN, GREY, PALETTE, RED, SKY

JD_ZERO = 2_450_000
_PERIOD_BINS = 1200
_BAND_SAMPLES = 400
_WITHOUT, _WITHIN = "without the signal", "with the signal"
# Past this many cycles across a panel, a curve would only fill it with ink.
_MOST_CYCLES = 30
_FALSE_ALARMS = {0.1: ":", 0.01: "--", 0.001: "-."}


def draw_power(axes: Axes, frequency: Floats, power: Floats) -> None:
    """Against period, from rising frequencies (1/d)."""
    period, power = 1 / frequency[::-1], power[::-1]
    # Far more frequencies than pixels: keep each bin's extremes, so that no peak is lost.
    starts = np.unique(
        np.searchsorted(period, np.geomspace(period[0], period[-1], _PERIOD_BINS)[:-1])
    )
    extremes = np.column_stack(
        [np.minimum.reduceat(power, starts), np.maximum.reduceat(power, starts)]
    )
    axes.plot(np.repeat(period[starts], 2), extremes.ravel(), color="black", linewidth=0.6)
    axes.set(xscale="log", xlim=(period[0], period[-1]))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def draw_periodogram(
    axes: Axes, powers: Periodogram, zone: HabitableZone | None, period_d: float, baseline_d: float
) -> None:
    period, power = 1 / powers.grid.frequency[::-1], powers.power[::-1]
    draw_power(axes, powers.grid.frequency, powers.power)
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
        near = np.abs(1 / period - 1 / period_d) < 0.5 / baseline_d
        height = power[near].max(initial=np.interp(period_d, period, power)) + 0.04 * top
        axes.plot(period_d, height, "v", color=RED, label=f"{period_d:.5g} d")
    axes.set(ylim=(0, top), xlabel="Period (d)", ylabel="GLS power")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3), numticks=20))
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


def mark_set_aside(axes: Axes, x: Floats, y: Floats) -> None:
    """Call it last. A point so wild that it would flatten the others is an arrow at the edge."""
    if not len(x):
        return
    low, high = axes.get_ylim()
    reach = 0.6 * (high - low)
    near = (y > low - reach) & (y < high + reach)
    margin = 0.05 * (high - low)
    low, high = np.min(y[near] - margin, initial=low), np.max(y[near] + margin, initial=high)
    axes.set_ylim(low, high)
    for marker, own, label in (
        ("x", near, "set aside"),
        ("^", y > high, "set aside, above"),
        ("v", y < low, "set aside, below"),
    ):
        if own.any():
            held = np.clip(y[own], low, high)
            axes.plot(x[own], held, marker, color=CRIMSON, label=label, clip_on=False, zorder=4)


def residuals_of(fit: Posterior, epochs: Series) -> Floats:
    """Of any epochs from the fit's instruments, with the activity taken out too."""
    few, series = fit.thinned(_BAND_SAMPLES), fit.model.series
    columns = fit.model.columns(epochs.bjd - series.epoch, epochs.instrument)
    fitted = few.linear @ columns + few.signal(epochs.bjd) + few.predict_activity(epochs.bjd)[0]
    return epochs.rv - series.instrument_means[epochs.instrument] - np.median(fitted, axis=0)


def _drawable(fit: Posterior, bjd: Floats) -> tuple[Floats, tuple[float, float] | None]:
    """Sampled curves on the instrument in use, without what varies too quickly to be drawn over
    these times; and the range (m/s) of the orbits that were left out, if any were."""
    few, model, series = fit.thinned(_BAND_SAMPLES), fit.model, fit.model.series
    shortest_d = (bjd[-1] - bjd[0]) / _MOST_CYCLES
    columns = model.columns(bjd - series.epoch, np.full(len(bjd), series.current_instrument))
    end = len(columns) - len(model.regressors)
    columns[end:] = 0  # they are taken off the points
    waves = columns[end - 2 * len(model.sinusoids_d) : end]
    waves[np.repeat(model.sinusoids_d, 2) < shortest_d] = 0
    curves, ranges = few.linear @ columns, []
    for place, period in enumerate(1 / np.median(few.orbits[..., 0], axis=0)):
        own = slice(place, place + 1)
        if period >= shortest_d:
            curves += few.signal(bjd, own)
        else:
            cycle = few.signal(series.epoch + period * np.linspace(0, 1, 200), own)
            ranges.append((np.median(cycle.min(axis=1)), np.median(cycle.max(axis=1))))
    if model.activity is not None and (model.activity.rotation_d or 0) >= shortest_d:
        curves += few.predict_activity(bjd)[0]
    return curves, tuple(np.sum(ranges, axis=0)) if ranges else None


def draw_time(axes: Axes, null: Posterior | None, planet: Posterior, aside: Series) -> None:
    """Velocities less their offsets and regressors. `aside` are those that are not in the fit."""
    series = planet.model.series
    offsets = np.median(planet.linear[:, : len(series.instruments)], axis=0)
    zero, times = offsets[series.current_instrument], np.append(series.bjd, aside.bjd)
    margin = 0.03 * series.baseline_d
    bjd = np.linspace(times.min() - margin, times.max() + margin, 30 * _MOST_CYCLES)
    x, (curves, quick) = bjd - JD_ZERO, _drawable(planet, bjd)
    own = "model" if null is None else _WITHIN
    if quick is None:
        _draw_band(axes, x, curves - zero, own)
    else:
        middle = np.median(curves, axis=0) - zero
        label = "range of the orbits that are too quick to draw"
        axes.fill_between(
            x, middle + quick[0], middle + quick[1], color=SKY, alpha=0.2, lw=0, label=label
        )
        axes.plot(x, middle, color="black", linewidth=1, label=own)
    if null is not None:
        quiet = np.median(_drawable(null, bjd)[0], axis=0) - zero
        axes.plot(x, quiet, color=RED, linestyle="-.", linewidth=1, label=_WITHOUT)
    regressors = slice(planet.linear.shape[1] - len(planet.model.regressors), None)

    def drawn(epochs: Series) -> tuple[Floats, Floats]:
        columns = planet.model.columns(epochs.bjd - series.epoch, epochs.instrument)[regressors]
        explained = np.median(planet.linear[:, regressors] @ columns, axis=0)
        zeros = (series.instrument_means + offsets)[epochs.instrument]
        return epochs.bjd - JD_ZERO, epochs.rv - zeros - explained

    draw_points(axes, series, *drawn(series), legend=True)
    mark_set_aside(axes, *drawn(aside))
    axes.set(xlim=(x[0], x[-1]), ylabel="RV (m/s)")


def draw_phase(axes: Axes, planet: Posterior, aside: Series) -> None:
    """The last planet alone: offsets, trend, activity and other planets are taken out."""
    series, few, orbit = planet.model.series, planet.thinned(_BAND_SAMPLES), orbit_samples(planet)
    phase, last = np.linspace(0, 1, 200), slice(-1, None)
    bjd = np.median(orbit["t0"]) + phase * np.median(orbit["period"])
    _draw_band(axes, phase, few.signal(bjd, last), _WITHIN)
    axes.axhline(0, color=RED, linestyle="-.", linewidth=1, label=_WITHOUT)

    def alone(epochs: Series) -> tuple[Floats, Floats]:
        own = np.median(few.signal(epochs.bjd, last), axis=0)
        return orbital_phases(planet, epochs.bjd), residuals_of(planet, epochs) + own

    draw_points(axes, series, *alone(series))
    if len(aside):
        mark_set_aside(axes, *alone(aside))
    axes.set(xlim=(0, 1), ylabel="RV (m/s)")

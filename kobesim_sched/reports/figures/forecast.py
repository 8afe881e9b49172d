"""The four figures of one star's forecast."""

import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial

import corner
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kobesim_sched.forecast.dates import Candidate, orbital_phases
from kobesim_sched.habitable import habitable_zone
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.posterior import noise_samples, orbit_samples
from kobesim_sched.inference.series import Series
from kobesim_sched.records import Target
from kobesim_sched.reports.colours import BLUE, GREY, RED
from kobesim_sched.reports.figures import panels
from kobesim_sched.reports.figures.style import rendered, styled
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.signals.separation import set_aside
from kobesim_sched.stated.signal import Signal

_NARROW = 100  # a value over its spread, past which ticks would need too many digits
_LABEL_WIDTH = 18
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def periodogram_figure(
    signal: Signal | Headline, target: Target, settings: AnalysisSettings
) -> Figure:
    """Over the periods that the settings search, and further if the signal lies outside them."""
    figure, period = Figure(figsize=(7, 3.4), layout="constrained"), signal.period_d
    axes, shortest, longest = figure.subplots(), settings.period_min_d, settings.period_max_d
    if not shortest <= period <= longest:
        shortest, longest = min(shortest, 0.8 * period), max(longest, 2 * period)
    powers, baseline = signal.periodogram(shortest, longest), signal.planet.model.series.baseline_d
    panels.draw_periodogram(axes, powers, habitable_zone(target), period, baseline)
    others = len(signal.planet.model.planets) > 1
    axes.set_title(target.name + (", less its other signals" if others else ""))
    return figure


def velocities_figure(
    signal: Signal | Headline, target: Target, aside: Series | None = None
) -> Figure:
    """`aside` are the epochs that were set aside, numbered by the fit's instruments."""
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    grid = figure.subplots(2, 2, sharex="col", height_ratios=(3, 1), width_ratios=(3, 2))
    planet, series = signal.planet, signal.planet.model.series
    aside = Series.from_points([], [], []) if aside is None else aside
    panels.draw_time(grid[0, 0], signal.null, planet, aside)
    panels.draw_phase(grid[0, 1], planet, aside)
    across: dict[str, Callable[[Floats], Floats]] = {
        f"BJD - {panels.JD_ZERO}": lambda bjd: bjd - panels.JD_ZERO,
        f"Phase from conjunction (P = {planet.period_d:.5g} d)": partial(orbital_phases, planet),
    }
    residuals = panels.residuals_of(planet, series)
    for axes, (label, x) in zip(grid[1], across.items(), strict=True):
        axes.axhline(0, color="black", linewidth=0.8)
        panels.draw_points(axes, series, x(series.bjd), residuals)
        if len(aside):
            panels.mark_set_aside(axes, x(aside.bjd), panels.residuals_of(planet, aside))
        axes.set(xlabel=label, ylabel="O - C (m/s)")
    handles = {
        label: handle
        for axes in grid.flat
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=5)
    figure.suptitle(f"{target.name}: ln B = {signal.ln_b:.2f} ± {signal.ln_b_err:.2f}")
    return figure


def gains_figure(
    signal: Signal | Headline, target: Target, candidates: Sequence[Candidate]
) -> Figure:
    figure, now, best = (
        Figure(figsize=(7, 4.2), layout="constrained"),
        signal.ln_b,
        candidates[0],
    )
    axes = figure.subplots()
    phase, gain, error = np.array([(c.phase, c.delta_ln_b, c.delta_ln_b_err) for c in candidates]).T
    axes.errorbar(phase, now + gain, error, fmt="none", color=GREY, linewidth=0.8)
    ranks = np.arange(1, len(phase) + 1)
    dots = axes.scatter(
        phase,
        now + gain,
        c=ranks,
        cmap="viridis",
        vmin=0.5,
        vmax=len(phase) + 0.5,
        s=45,
        edgecolors="black",
        linewidths=0.4,
        zorder=3,
    )
    bar = figure.colorbar(
        dots, label="Priority (1 is best)", ticks=MaxNLocator(integer=True, min_n_ticks=1)
    )
    bar.ax.invert_yaxis()
    axes.axhline(now, color=GREY, linestyle="--", linewidth=0.8, label=f"now: {now:.2f}")
    axes.axhline(now + best.delta_ln_b, color=RED, linestyle=":", linewidth=0.8)
    axes.axvline(best.phase, color=RED, linestyle="--", linewidth=0.8)
    # A learnt fit's gain is worked out and not sampled, so it has no error to give.
    spread = f" ± {best.delta_ln_b_err:.2f}" if round(best.delta_ln_b_err, 2) else ""
    chosen = f"{best.night}: {best.delta_ln_b:+.2f}{spread}"
    axes.plot(best.phase, now + best.delta_ln_b, "o", ms=14, mfc="none", mec=RED, label=chosen)
    axes.margins(y=0.1)
    axes.set(
        xlim=(-0.02, 1.02),
        xlabel="Phase from conjunction",
        ylabel="ln B with one more velocity",
        title=target.name,
    )
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _readable(name: str, unit: str, samples: Floats) -> tuple[str, Floats]:
    """A label and values whose ticks need only a few digits: a narrow posterior is shown as its
    difference from a round value, in a power of ten of the unit."""
    low, middle, high = np.percentile(samples, [2.5, 50, 97.5])
    power = math.floor(math.log10(high - low))
    if abs(middle) > _NARROW * (high - low):
        offset = round(float(middle), -power)
        name, samples = f"{name} - {offset:.{max(-power, 0)}f}", samples - offset
    if power < -2:
        unit, samples = f"10{str(power).translate(_SUPERSCRIPTS)} {unit}", samples / 10.0**power
    lines = [*textwrap.wrap(name, _LABEL_WIDTH), *([f"({unit.strip()})"] if unit else [])]
    return (" " if len(" ".join(lines)) <= _LABEL_WIDTH else "\n").join(lines), samples


def corner_figure(
    signal: Signal | Headline, target: Target, *, noise: bool = True, circular: bool = False
) -> Figure:
    """Of the last planet's orbit and, with `noise`, the jitters and the activity. An orbit that
    was held `circular` has no e or omega to show."""
    fit = signal.planet
    orbit = orbit_samples(fit)
    drawn = [
        ("P", "d", orbit["period"]),
        ("K", "m/s", orbit["k"]),
        *([] if circular else [("e", "", orbit["e"]), ("ω", "deg", orbit["omega"])]),
        ("t0", "d", orbit["t0"]),
    ]
    jitters = noise_samples(fit) if noise else {}
    for name, values in jitters.items():
        drawn.append((f"jitter, {name}" if len(jitters) > 1 else "jitter", "m/s", values))
    if noise and fit.model.fits_activity:
        drawn.append(("activity", "m/s", fit.noise[:, -1]))
    return corner_of(drawn, target.name)


def corner_of(drawn: Sequence[tuple[str, str, Floats]], title: str) -> Figure:
    """Of these parameters, each with its name, its unit and its samples."""
    # A parameter that is held fixed has no posterior to draw.
    columns = dict(_readable(*each) for each in drawn if np.ptp(np.percentile(each[2], [3, 97])))
    figure = Figure(figsize=(1.45 * len(columns) + 1,) * 2)
    if not columns:
        return figure
    corner.corner(
        np.column_stack(list(columns.values())),
        fig=figure,
        labels=list(columns),
        range=[0.99] * len(columns),
        quantiles=(0.16, 0.5, 0.84),
        levels=(0.393, 0.865),
        color=BLUE,
        smooth=1.0,
        plot_datapoints=False,
        fill_contours=True,
        max_n_ticks=3,
        labelpad=0.14,
        quiet=True,  # or it logs a complaint about every sparse contour
    )
    margin = 1.1 / figure.get_figwidth()
    figure.subplots_adjust(left=margin, bottom=margin, top=1 - 0.4 * margin, right=0.98)
    figure.suptitle(title)
    return figure


def figure_files(
    signal: Signal | Headline,
    target: Target,
    settings: AnalysisSettings,
    candidates: Sequence[Candidate],
    format: str,
    assessment: Assessment | None,
) -> dict[str, str | bytes]:
    """`assessment` is the one that the signal came from; None for a stated model."""
    aside = set_aside(assessment.solution) if assessment and assessment.solution else None
    circular = isinstance(signal, Headline) and signal.verdict.is_held_circular
    with styled():
        drawn = {
            "periodogram": periodogram_figure(signal, target, settings),
            "velocities": velocities_figure(signal, target, aside),
            "gains": gains_figure(signal, target, candidates),
            # The learnt noise has a few levels, and no smooth posterior to draw.
            "corner": corner_figure(signal, target, noise=assessment is None, circular=circular),
        }
        return {f"{name}.{format}": rendered(figure, format) for name, figure in drawn.items()}

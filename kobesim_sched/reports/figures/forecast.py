"""The four figures of one star's forecast."""

from collections.abc import Sequence

import corner
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kobesim_sched.forecast.analysis import Analysis
from kobesim_sched.forecast.dates import Candidate, orbital_phases
from kobesim_sched.forecast.habitable import habitable_zone
from kobesim_sched.inference.orbit import noise_samples, orbit_samples
from kobesim_sched.records import Target
from kobesim_sched.reports.figures import panels
from kobesim_sched.reports.style import BLUE, GREY, RED


def periodogram_figure(analysis: Analysis, target: Target) -> Figure:
    figure, signal = Figure(figsize=(7, 3.4), layout="constrained"), analysis.signals[-1]
    axes = figure.subplots()
    assert analysis.model is not None
    panels.draw_periodogram(
        axes, analysis.model, signal.search, habitable_zone(target), signal.period_d
    )
    axes.set_title(target.name + (", residuals" if len(analysis.signals) > 1 else ""))
    return figure


def velocities_figure(analysis: Analysis, target: Target) -> Figure:
    figure, signal = Figure(figsize=(9, 4.2), layout="constrained"), analysis.signals[-1]
    grid = figure.subplots(2, 2, sharex="col", height_ratios=(3, 1), width_ratios=(3, 2))
    series, residuals = signal.planet.model.series, panels.residuals_of(signal.planet)
    panels.draw_time(grid[0, 0], signal.null, signal.planet)
    panels.draw_phase(grid[0, 1], signal.planet)
    across = {
        f"BJD - {panels.JD_ZERO}": series.bjd - panels.JD_ZERO,
        f"Phase from conjunction (P = {signal.planet.period_d:.5g} d)": orbital_phases(
            signal.planet, series.bjd
        ),
    }
    for axes, (label, x) in zip(grid[1], across.items(), strict=True):
        axes.axhline(0, color="black", linewidth=0.8)
        panels.draw_points(axes, series, x, residuals)
        axes.set(xlabel=label, ylabel="O - C (m/s)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=8)
    figure.suptitle(f"{target.name}: ln B = {signal.ln_b:.2f} ± {signal.ln_b_err:.2f}")
    return figure


def gains_figure(analysis: Analysis, target: Target, candidates: Sequence[Candidate]) -> Figure:
    figure, now, best = (
        Figure(figsize=(7, 4.2), layout="constrained"),
        analysis.signals[-1].ln_b,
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
    chosen = f"{best.night}: {best.delta_ln_b:+.2f} ± {best.delta_ln_b_err:.2f}"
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


def corner_figure(analysis: Analysis, target: Target) -> Figure:
    fit = analysis.signals[-1].planet
    orbit = orbit_samples(fit)
    day = int(np.median(orbit["t0"]))
    columns = {
        "P (d)": orbit["period"],
        "K (m/s)": orbit["k"],
        "e": orbit["e"],
        "ω (deg)": orbit["omega"],
        f"t0 - {day}": orbit["t0"] - day,
    }
    jitters = noise_samples(fit)
    columns |= {
        f"jitter{f', {name}' if len(jitters) > 1 else ''} (m/s)": values
        for name, values in jitters.items()
    }
    if fit.model.fits_activity:
        columns["activity (m/s)"] = fit.noise[:, -1]
    figure = Figure(figsize=(1.45 * len(columns) + 1,) * 2)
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
        labelpad=0.08,
        quiet=True,  # or it logs a complaint about every sparse contour
    )
    figure.subplots_adjust(left=0.1, bottom=0.1)
    figure.suptitle(target.name)
    return figure

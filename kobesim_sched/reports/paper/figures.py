"""A star's figures, at the width of a journal's column."""

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kobesim_sched.forecast.dates import orbital_phases
from kobesim_sched.inference.learnt.sampling import sampled
from kobesim_sched.inference.periodogram import Periodogram
from kobesim_sched.reports.colours import GREY, PALETTE, RED
from kobesim_sched.reports.figures import panels
from kobesim_sched.reports.figures.forecast import corner_of
from kobesim_sched.reports.figures.style import styled
from kobesim_sched.reports.paper.evidence import StarEvidence
from kobesim_sched.signals import separation
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.history import evidence_history

_COLUMN_IN = 88 / 25.4
_SHORTEST_D = 0.8  # so that the aliases on both sides of a day show
_FALSE_ALARM = 0.01
_PHASE_BINS, _FEWEST_TO_BIN = 10, 40
_MOST_RIVALS = 3
_SMALL = 6.5  # the size in points of what is written inside a panel


@styled()
def star_figures(star: StarEvidence, samples: Table) -> dict[str, Figure]:
    figures = {"series": _series(star), "periodograms": _periodograms(star)}
    for number, signal in enumerate(star.planets, 1):
        figures[f"fold_{number}"] = _fold(star, signal)
        labels = {"period": ("P", "d"), "k": ("K", "m/s"), "e": ("e", ""), "t0": ("t0", "d")}
        own = {f"{name}_{number}": label for name, label in labels.items()}
        figures[f"corner_{number}"] = _corner(f"{star.host.name}: {_named(signal)}", samples, own)
    noise = {f"jitter_{name}": (f"jitter, {name}", "m/s") for name in star.series.instruments}
    noise["spots_amplitude"] = "spots", "m/s"
    noise |= {"rotation": ("rotation", "d")} if star.assessment.rotation_d else {}
    figures["corner_noise"] = _corner(f"{star.host.name}: noise", samples, noise)
    # A transit has settled both the period and that the planet exists.
    if searched := [each for each in star.planets if not each.verdict.transit]:
        figures |= {"aliases": _aliases(star, searched), "growth": _growth(star, searched)}
    return figures


def _named(signal: Headline) -> str:
    return f"{signal.verdict.kind} at {signal.period_d:.5g} d"


def _stacked(heights_in: list[float]) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(_COLUMN_IN, sum(heights_in) + 0.6), layout="constrained")
    figure.get_layout_engine().set(hspace=0, h_pad=0.02)  # type: ignore[union-attr, call-arg]
    rows = figure.subplots(len(heights_in), sharex=True, height_ratios=heights_in, squeeze=False)
    return figure, list(rows[:, 0])


def _label(axes: Axes, text: str, height: float = 0.95, colour: str = "black") -> None:
    box = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 1}
    label = axes.text(0.98, height, text, ha="right", va="top", size=_SMALL, color=colour, bbox=box)
    label.set_transform(axes.transAxes)


def _legend(figure: Figure, axes: Axes) -> None:
    if (found := axes.get_legend_handles_labels())[0]:
        figure.legend(*found, loc="outside upper center", ncols=2, fontsize=_SMALL, frameon=False)


def _series(star: StarEvidence) -> Figure:
    figure, (top, bottom) = _stacked([2.0, 0.8])
    fit = sampled(star.fit, np.random.default_rng(star.seed))
    series, aside = fit.model.series, separation.set_aside(star.solution)
    panels.draw_time(top, None, fit, aside)
    bottom.axhline(0, color="black", linewidth=0.8)
    panels.draw_points(
        bottom, series, series.bjd - panels.JD_ZERO, panels.residuals_of(fit, series)
    )
    bottom.set(xlabel=f"BJD - {panels.JD_ZERO}", ylabel="O - C")
    _legend(figure, top)
    return figure


def _fold(star: StarEvidence, signal: Headline) -> Figure:
    figure, (axes,) = _stacked([2.1])
    series = signal.planet.model.series
    panels.draw_phase(axes, signal.planet, separation.set_aside(star.solution))
    if len(series) >= _FEWEST_TO_BIN:
        rv, errors = separation.signal_alone(signal.within, signal.place, series)
        phases = orbital_phases(signal.planet, series.bjd)
        own = np.unique((phases * _PHASE_BINS).astype(int), return_inverse=True)[1]
        weight = np.bincount(own, errors**-2)
        x, y = (np.bincount(own, each / errors**2) / weight for each in (phases, rv))
        axes.errorbar(x, y, weight**-0.5, fmt="s", color="black", mfc="white", ms=4, zorder=5)
    axes.set_xlabel("Phase from conjunction")
    axes.set_title(f"{star.host.name}: {_named(signal)}", size=8)
    return figure


def _shortest_d(star: StarEvidence) -> float:
    shown = [each.period_d for own in star.signals for each in own.rivals[:_MOST_RIVALS]]
    shown += [each.period_d for each in star.signals]
    return min([_SHORTEST_D, *(0.8 * each for each in shown)])


def _draw_periodogram(axes: Axes, powers: Periodogram, label: str) -> None:
    panels.draw_power(axes, powers.grid.frequency, powers.power)
    axes.axhline(level := powers.level(_FALSE_ALARM), color=GREY, linestyle="--", linewidth=0.6)
    axes.set_ylim(0, 1.35 * max(level, powers.power.max()))
    _label(axes, label)


def _periodograms(star: StarEvidence) -> Figure:
    fits = {"velocities": separation.without_signals(star.fit)}
    fits |= {"less every orbit": star.fit} if len(star.fit.orbits) else {}
    fits |= {each.name: separation.with_slow_changes(each) for each in star.activity.indicators}
    powers = {name: separation.white_periodogram(f, _shortest_d(star)) for name, f in fits.items()}
    figure, rows = _stacked([0.75] * (len(fits) + 1))
    for axes, (name, own) in zip(rows, powers.items(), strict=False):
        _draw_periodogram(axes, own, name)
    frequency, time = powers["velocities"].grid.frequency, star.fit.star.series.time
    parts = np.array_split(frequency, 1 + len(frequency) * len(time) // 10**6)
    window = [np.abs(np.exp(2j * np.pi * np.outer(part, time)).mean(axis=1)) ** 2 for part in parts]
    panels.draw_power(rows[-1], frequency, np.concatenate(window))
    rows[-1].set(ylim=(0, 1.3), xlabel="Period (d)")
    _label(rows[-1], "window")
    marks = [(each.period_d, RED) for each in star.planets]
    marks += [(star.assessment.rotation_d, PALETTE[0])] if star.assessment.rotation_d else []
    for axes in rows:
        for period_d, colour in marks:
            axes.axvline(period_d, color=colour, alpha=0.35, linewidth=1.5, zorder=0)
    figure.supylabel("Power", size=9)
    return figure


def _aliases(star: StarEvidence, signals: list[Headline]) -> Figure:
    """Each rival is marked with its ln odds against the signal's own period."""
    figure, rows = _stacked([1.2] * len(signals))
    for axes, signal in zip(rows, signals, strict=True):
        powers = separation.white_periodogram(signal.without, _shortest_d(star))
        _draw_periodogram(axes, powers, _named(signal))
        axes.axvline(signal.period_d, color=RED, alpha=0.35, linewidth=1.5, zorder=0)
        rivals = signal.rivals[:_MOST_RIVALS]
        for each in rivals:
            axes.axvline(each.period_d, color=PALETTE[0], alpha=0.35, linewidth=1.5, zorder=0)
        odds = ";  ".join(f"{each.period_d:.5g} d: {np.log(each.odds):+.1f}" for each in rivals)
        _label(axes, odds or "no close rival", 0.84, PALETTE[0])
        axes.set_ylim(top=1.15 * axes.get_ylim()[1])
    rows[-1].set_xlabel("Period (d)")
    figure.supylabel("Power, without the other signals" if signals[1:] else "Power", size=9)
    return figure


def _growth(star: StarEvidence, signals: list[Headline]) -> Figure:
    figure, (axes,) = _stacked([2.1])
    for index, signal in enumerate(signals):
        history = evidence_history(signal.without, signal.within, signal.place, star.activity)
        history[-1] = history[-1][0], signal.ln_b
        colour = PALETTE[index % len(PALETTE)]
        axes.plot(*zip(*history, strict=True), "o-", ms=3, lw=1, color=colour, label=_named(signal))
    axes.axhline(star.settings.detection_ln_b, color=GREY, linestyle="--", linewidth=0.8)
    axes.set(xlabel="Number of epochs", ylabel="ln B")
    _legend(figure, axes)
    return figure


def _corner(title: str, samples: Table, labels: dict[str, tuple[str, str]]) -> Figure:
    own = [(*label, np.asarray(samples[n])) for n, label in labels.items() if n in samples.colnames]
    return corner_of(own, title)

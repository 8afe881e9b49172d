"""The charts of one star on the survey's page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from markupsafe import Markup

from kobesim_sched.habitable import habitable_zone
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.periodogram import Periodogram
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.stars import Star
from kobesim_sched.reports.colours import PALETTE
from kobesim_sched.reports.findings.limits import PERIOD_STEP, StarLimits
from kobesim_sched.reports.pages.svg import Chart, Panel, Scale
from kobesim_sched.signals import separation
from kobesim_sched.signals.activity import StarActivity
from kobesim_sched.signals.assessment import LN_B_ERROR, SEEN_SIGMAS, Solution, Verdict
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.history import amplitude_history, evidence_history
from kobesim_sched.signals.options import SHORTEST_PERIOD_D

_JD_ZERO = 2_450_000
_TIME_LABEL = f"BJD - {_JD_ZERO}"
_MOST_CYCLES_DRAWN = 15
_FEWEST_CYCLES_FOLDED = 1.5
_USUAL_SHORTEST_D = 1.2  # clear of the aliases that crowd around one day
SLOW_D = 400.0  # a signal past this is compared with the indicators' slow changes too
_FALSE_ALARM = 0.01
_CURVE_POINTS = 160
_TALL = 215
_ROW, _MARGINS = 45, 50  # in pixels, of a chart with a row for each indicator


@dataclass(frozen=True, eq=False)
class StarCharts:
    """`solution` is the star's, and `activity` is what its analysis was given."""

    star: Star
    solution: Solution
    activity: StarActivity

    def overview(self) -> list[Markup]:
        """The velocities against time, their periodogram, and the indicators' periodograms."""
        plain = self._periodogram(separation.without_signals(self.solution.hypothesis))
        signals = self.star.analysis.signals
        charts = [
            self._against_time(),
            self._periodograms("Periodogram of the velocities", {"": plain}, signals),
        ]
        if rows := self._indicator_rows:
            # The indicators' slow changes are fitted out, so they say nothing of a slow signal.
            quick = [signal for signal in signals if signal.period_d < SLOW_D]
            charts.append(self._periodograms("Periodogram of the activity", rows, quick))
        return charts

    def of_signal(self, signal: Verdict, detection_ln_b: float) -> list[Markup]:
        """The signal alone, its periodogram over the indicators', and the growth of its ln B.
        A transiting planet is judged by its K, so it has the history of that instead."""
        weighed = Headline(self.star.analysis, signal)
        within, place = weighed.within, weighed.place
        rows = {"velocities": self._periodogram(within.without(place))}
        if signal.period_d < SLOW_D:
            rows |= self._indicator_rows
        else:
            whole = {
                each.name: separation.with_slow_changes(each) for each in self.activity.indicators
            }
            rows |= {name: self._periodogram(fit) for name, fit in whole.items()}
        charts = [
            self._alone(signal, within, place),
            self._periodograms("Periodogram without the other signals", rows, [signal], _TALL),
        ]
        if signal.transit:
            # In doubt, the fitted signal is not the planet's, so its history would mislead.
            if not signal.doubt:
                charts.append(_amplitudes(amplitude_history(within, place)))
        elif signal.may_be_planet:
            history = evidence_history(weighed.without, within, place, self.activity)
            charts.append(_growth(history, signal.ln_b, None if signal.known else detection_ln_b))
        return charts

    @cached_property
    def _shortest_d(self) -> float:
        periods = [signal.period_d for signal in self.star.analysis.signals]
        periods += [self.star.analysis.rotation_d or np.inf]
        if min(periods) > 1.1 * _USUAL_SHORTEST_D:
            return _USUAL_SHORTEST_D
        return min(SHORTEST_PERIOD_D, 0.9 * min(periods))

    def _periodogram(self, fit: Hypothesis) -> Periodogram:
        return separation.white_periodogram(fit, self._shortest_d)

    @cached_property
    def _indicator_rows(self) -> dict[str, Periodogram]:
        return {each.name: self._periodogram(each.fit) for each in self.activity.indicators}

    @cached_property
    def _set_aside(self) -> Series:
        return separation.set_aside(self.solution)

    def _draw_epochs(self, panel: Panel, x: Floats, rv: Floats, errors: Floats) -> None:
        series = self.solution.hypothesis.star.series
        for index in range(len(series.instruments)):
            own = series.instrument == index
            panel.dots(x[own], rv[own], errors[own], f"colour{index % len(PALETTE)}")

    def _mark_set_aside(self, panel: Panel, x: Floats, rv: Floats) -> None:
        for bjd, at, value in zip(self._set_aside.bjd, x.tolist(), rv.tolist(), strict=True):
            panel.cross(at, value, "aside", f"Set aside: BJD {bjd:.5f}, {value:+.1f} m/s")

    def _against_time(self) -> Markup:
        fit, aside = self.solution.hypothesis, self._set_aside
        series, span = fit.star.series, Scale.around(self.solution.series.bjd - _JD_ZERO)
        rv, wild = (separation.less_zero_points(fit, each) for each in (series, aside))
        chart = Chart("Velocities, less their zero points", span)
        panel = chart.panel(_velocity_scale(rv, series.rv_err, wild))
        bjd = np.linspace(series.bjd[0], series.bjd[-1], 2 * _CURVE_POINTS)
        if (curve := separation.slow_curve(fit, bjd, _MOST_CYCLES_DRAWN)) is not None:
            panel.line(bjd - _JD_ZERO, curve, "model")
        self._draw_epochs(panel, series.bjd - _JD_ZERO, rv, series.rv_err)
        self._mark_set_aside(panel, aside.bjd - _JD_ZERO, wild)
        return chart.svg(_TIME_LABEL, "RV (m/s)", "velocities")

    def _alone(self, signal: Verdict, fit: Hypothesis, place: int) -> Markup:
        series, aside = fit.star.series, self._set_aside
        rv, errors = separation.signal_alone(fit, place, series)
        wild = separation.signal_alone(fit, place, aside)[0] if len(aside) else np.empty(0)
        if series.baseline_d >= _FEWEST_CYCLES_FOLDED * signal.period_d:
            across, label = Scale(0, 1), "Phase from conjunction"
            along = np.linspace(0, 1, 2 * _CURVE_POINTS)
            time = separation.conjunction_d(signal) + along * signal.period_d
            x = separation.phases_of(signal, series.time)
            wild_x = separation.phases_of(signal, aside.bjd - series.epoch)
        else:
            across, label = Scale.around(self.solution.series.bjd - _JD_ZERO), _TIME_LABEL
            along = np.linspace(across.low, across.high, 2 * _CURVE_POINTS)
            time = along + _JD_ZERO - series.epoch
            x, wild_x = series.bjd - _JD_ZERO, aside.bjd - _JD_ZERO
        curve = separation.curve_of(signal, time)
        chart = Chart(f"The signal at {signal.period_d:.5g} d alone", across, height=_TALL)
        panel = chart.panel(_velocity_scale(rv, errors, wild, curve))
        self._draw_epochs(panel, x, rv, errors)
        panel.line(along, curve, "model")
        self._mark_set_aside(panel, wild_x, wild)
        return chart.svg(label, "RV (m/s)", "alone")

    def _periodograms(
        self,
        title: str,
        rows: Mapping[str, Periodogram],
        marked: Sequence[Verdict],
        height: int = 180,
    ) -> Markup:
        longest = max(2 * self.solution.series.baseline_d, 10 * self._shortest_d)
        across = Scale(self._shortest_d, longest, log=True)
        chart = Chart(title, across, rows=len(rows), height=_height(len(rows), height))
        zone = habitable_zone(self.star.target)
        rotation = self.star.analysis.rotation_d or self.star.target.rotation_d
        for name, found in rows.items():
            period, power = 1 / found.grid.frequency[::-1], found.power[::-1]
            shown = (period >= across.low) & (period <= across.high)
            period, power, level = period[shown], power[shown], found.level(_FALSE_ALARM)
            top = (1.35 if name else 1.1) * max(power.max(), level)
            panel = chart.panel(Scale(0, top))
            if zone and name not in self._indicator_rows:
                panel.box(zone.optimistic_d, (0, top), "zone", "Optimistic habitable zone")
                panel.box(zone.conservative_d, (0, top), "zone", "Conservative habitable zone")
            panel.peaks(period, power, "power")
            for signal in marked:
                what = f"{signal.period_d:.5g} d: {signal.kind}"
                panel.upright(signal.period_d, "marked", what)
            if rotation:
                panel.upright(rotation, "spin", f"Rotation, {rotation:.3g} d")
            panel.level(level, "threshold")
            if name:
                panel.label(name)
        return chart.svg("Period (d)", "Power", "periodogram")


def _height(rows: int, least: int = 180) -> int:
    return max(least, _MARGINS + _ROW * rows)


def indicators_chart(indicators: Mapping[str, Series]) -> Markup | None:
    """Each activity indicator against time, in units of its own scatter."""
    if not indicators:
        return None
    span = Scale.around(*(each.bjd - _JD_ZERO for each in indicators.values()))
    rows = len(indicators)
    chart = Chart("Activity against time", span, rows=rows, height=_height(rows))
    for name, series in indicators.items():
        panel = chart.panel(Scale.around(series.rv, margin=0.25))
        panel.dots(series.bjd - _JD_ZERO, series.rv, None, "colour0")
        panel.label(name)
    return chart.svg(_TIME_LABEL, "In units of the scatter", "indicators")


def limits_chart(limits: StarLimits) -> Markup | None:
    """The least minimum mass, or else K, that would be found 50% and 90% of the time. A limit
    can be many times higher at the next period, so those that were worked out are not joined."""
    key, label = ("msini", "m sin i (Earths)") if any(limits.msini50) else ("k", "K (m/s)")
    periods = np.array(limits.period)
    half, most = (np.array([v or np.inf for v in limits[f"{key}{n}"]]) for n in (50, 90))
    if not len(known := half[np.isfinite(half)]):
        return None
    longest = max(2 * periods[np.isfinite(half)][-1], 10 * periods[0])
    chart = Chart("Limits of a blind search, 50% and 90%", Scale(1, longest, log=True))
    panel = chart.panel(Scale(float(known.min()) / 2, 5 * float(known.max()), log=True))
    shown = periods * PERIOD_STEP < longest
    for least, share in ((half, 50), (most, 90)):
        about = f"Over {share}% would have been found"
        panel.bars_above(periods[shown], least[shown], PERIOD_STEP, "found", about)
    for period in periods[shown & np.isinf(half)].tolist():
        panel.cross(period, np.inf, "blind", f"No limit at {period:.4g} d")
    if limits.habitable_period:
        panel.box(limits.habitable_period, (0, np.inf), "zone", "Conservative habitable zone")
    return chart.svg("Period (d)", label, "limits")


def _velocity_scale(rv: Floats, errors: Floats, wild: Floats, *curves: Floats) -> Scale:
    """A wild point widens the range only if that leaves the others readable."""
    errors = np.minimum(errors, 2 * np.median(errors))
    kept = Scale.around(rv - errors, rv + errors, *curves, margin=0)
    reach = 0.6 * (kept.high - kept.low)
    near = wild[(wild > kept.low - reach) & (wild < kept.high + reach)]
    return Scale.around(kept.low, kept.high, near)


def _growth(history: Sequence[tuple[int, float]], today: float, needed: float | None) -> Markup:
    """`today` is the signal's own ln B. It can have another null or prior than the rough history,
    and the two are joined only if they agree. A known planet has no ln B that is `needed`."""
    epochs, rough = np.array(history, dtype=float).T
    ln_b = np.append(rough[:-1], today)
    joined = slice(None if abs(rough[-1] - today) <= 2 * LN_B_ERROR else -1)
    chart = Chart("Growth of the evidence", Scale(0, 1.05 * epochs[-1]), height=_TALL)
    panel = chart.panel(Scale.around(ln_b, 0.0, needed or 0.0, margin=0.1))
    if needed is not None:
        panel.level(needed, "threshold")
    if len(epochs[joined]):
        panel.line(epochs[joined], ln_b[joined], "model")
    panel.dots(epochs, ln_b, None, "colour0")
    return chart.svg("Epochs", "ln B at today's period", "growth")


def _amplitudes(history: Sequence[tuple[int, float, float]]) -> Markup:
    epochs, k, error = np.array(history, dtype=float).T
    chart = Chart("K as the velocities came in", Scale(0, 1.05 * epochs[-1]), height=_TALL)
    # The first errors can be many times the last, and would leave the rest unreadable.
    shown = error <= 3 * error[-1]
    epochs, k, error = epochs[shown], k[shown], error[shown]
    panel = chart.panel(Scale.around(k - error, k + error, 0.0, SEEN_SIGMAS * error))
    panel.level(0, "frame")
    panel.line(epochs, SEEN_SIGMAS * error, "threshold", "Three errors, which a planet needs")
    panel.dots(epochs, k, error, "colour0", f"Today, {k[-1]:z.1f} ± {error[-1]:.1f} m/s")
    return chart.svg("Epochs", "K (m/s)", "amplitudes")

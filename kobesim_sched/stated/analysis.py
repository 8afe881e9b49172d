"""The paper's procedure, for a model that the user states: one planet after another, each weighed
by an engine against those before it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.model import Model, Planet
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.priors import MAX_PLANETS, Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.anchors import is_ignored, with_ignored_fitted
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.stated.cautions import (
    beyond_the_priors,
    fit_cautions,
    has_moved,
    indicator_cautions,
    period_cautions,
    short_alias_cautions,
    unexplained_scatter,
)
from kobesim_sched.stated.engines import Engine
from kobesim_sched.stated.search import Search, notice_trend, search
from kobesim_sched.stated.signal import Signal, find_rivals
from kobesim_sched.wording import odds_text

MAX_EPOCHS = 5000
MAX_EPOCHS_WITH_ACTIVITY = 600
_SPARE_EPOCHS = 4  # beyond the linear terms, for each planet


@dataclass(frozen=True)
class Analysis:
    n_epochs: int
    model: Model | None = None  # the null hypothesis; None with too few epochs
    signals: tuple[Signal, ...] = ()
    # The last search, if nothing in it was worth a fit.
    remainder: Search | None = None
    # The priors cannot describe this star; none of its signals counts.
    flagged: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def planets(self) -> tuple[Signal, ...]:
        return tuple(signal for signal in self.signals if signal.detected)

    @property
    def candidate(self) -> Signal | None:
        """The signal that is still to be settled."""
        unsettled = self.signals and not self.signals[-1].detected and not self.flagged
        return self.signals[-1] if unsettled else None


@dataclass(frozen=True)
class Analyst:
    """Analyses stars with one set of settings, priors and one engine."""

    settings: AnalysisSettings
    priors: Priors
    engine: Engine
    seed: int = 0

    def analyse(
        self,
        series: Series,
        assumptions: Assumptions,
        *,
        planets: int | None = None,
        indicators: Mapping[str, Series] | None = None,
    ) -> Analysis:
        """Fit signals while each is detected and leaves a peak, or exactly `planets` of them."""
        series = series.binned(self.settings.bin_hours)
        needed = len(series.instruments) + (assumptions.trend or 0) + _SPARE_EPOCHS * (planets or 1)
        if planets is not None and len(series) < needed:
            raise KobesimError(
                f"Too few points: this fit needs at least {needed} epochs and has {len(series)}. "
                "Add velocities, or lower --bin-hours, --trend or --planets."
            )
        if planets is None and assumptions.period_d is None:
            needed = max(needed, self.settings.min_epochs)
        if len(series) < needed:
            return Analysis(len(series))
        model = self._null_model(series, assumptions)
        analysis = self._find_signals(model, assumptions, planets)
        notes = list(analysis.warnings)
        if assumptions.trend is None and model.trend:
            shape = "linear" if model.trend == 1 else "quadratic"
            large = np.std(series.centred_rv) > self.settings.companion_scatter_m_s
            cause = ", as from a distant companion" if large else ""
            notes.append(f"the velocities drift{cause}; a {shape} trend is fitted")
        if not analysis.flagged and (left := analysis.remainder) and left.beyond:
            notes.append(
                f"a signal near {left.beyond.period_d:.0f} d, past the periods searched, outweighs "
                f"the peak at {left.peak.period_d:.4g} d; to follow it, "
                "pin it or raise period_max_d"
            )
        if planets and self.priors.activity and model.activity is None:
            notes.append("the priors' activity is not used, as no rotation period is given")
        for signal in () if analysis.flagged else analysis.signals:
            notes += self._cautions(signal, indicators or {})
        return replace(analysis, warnings=tuple(dict.fromkeys(notes)))

    def _null_model(self, series: Series, assumptions: Assumptions) -> Model:
        activity = self.priors.activity_for(assumptions.rotation_d)
        most = MAX_EPOCHS if activity is None else MAX_EPOCHS_WITH_ACTIVITY
        if len(series) > most:
            raise KobesimError(
                f"{len(series)} epochs are past the limit of {most} for this model; "
                "raise bin_hours to average them."
            )
        model = Model(series, self.priors, activity=activity)
        trend = assumptions.trend
        if trend is None:
            longest = max(self.settings.period_max_d, 1.2 * (assumptions.period_d or 0))
            trend = notice_trend(model, self.settings.period_min_d, longest)
        return with_ignored_fitted(replace(model, trend=trend), assumptions.ignored_periods_d)

    def _find_signals(self, null: Model, assumptions: Assumptions, planets: int | None) -> Analysis:
        rng, settings = np.random.default_rng(self.seed), self.settings
        found: Search | None = search(null, None, settings, assumptions.ignored_periods_d)
        signals: list[Signal] = []
        flag = None
        while found is not None and len(signals) < (
            planets or min(settings.max_planets, MAX_PLANETS)
        ):
            planet = self._next_planet(len(signals), found, assumptions, forced=planets is not None)
            if planet is None:
                break
            known = signals[-1].planet if signals else self.engine.fit(null, None, rng)
            fit = self.engine.fit(known.model.with_planet(planet), known, rng)
            signal = Signal(_targeted_period(planet, fit), known, fit, found)
            if signal.ln_b > settings.detection_ln_b and has_moved(signal.period_d, fit):
                signal = replace(signal, period_d=signal.planet.period_d)
            flag = flag or beyond_the_priors(fit, assumptions, settings)
            strong = flag is None and self._is_strong(signal, assumptions)
            room = len(null.series) >= len(null.design) + _SPARE_EPOCHS * (len(signals) + 2)
            found = None
            if (strong or planets) and room:
                found = search(null, fit, settings, assumptions.ignored_periods_d)
            rivals = find_rivals(signal, found, settings, self.engine, rng)
            unrivalled = not rivals or rivals[0].odds < settings.rival_odds
            signals.append(replace(signal, rivals=rivals, detected=strong and unrivalled))
            if planets is None and not signals[-1].detected:
                found = None
        if flag := flag or unexplained_scatter(null.series, signals, settings):
            unconfirmed = tuple(replace(signal, detected=False) for signal in signals)
            return Analysis(len(null.series), null, unconfirmed, found, True, warnings=(flag,))
        return Analysis(len(null.series), null, tuple(signals), found)

    def _is_strong(self, signal: Signal, assumptions: Assumptions) -> bool:
        doubt = 3 * signal.ln_b_err if signal.planet.warnings else 0.0
        frequency, series = np.array(1 / signal.period_d), signal.planet.model.series
        pinned = signal.period_d == assumptions.period_d
        if not pinned and is_ignored(frequency, series, assumptions.ignored_periods_d):
            return False
        return signal.ln_b - doubt > self.settings.detection_ln_b

    def _next_planet(
        self, index: int, found: Search, assumptions: Assumptions, *, forced: bool
    ) -> Planet | None:
        t0 = assumptions.t0 if index == 0 else None
        if index == 0 and assumptions.period_d is not None:
            return Planet(self.priors.period_near(assumptions.period_d), t0)
        if index < len(self.priors.periods):
            return Planet(self.priors.periods[index], t0)
        settings = self.settings
        limit = settings.further_false_alarm_limit if index else settings.false_alarm_limit
        if forced or (found.peak.false_alarm < limit and not found.beyond):
            return Planet(self.priors.period_at_peak(found.peak.period_d), t0)
        return None

    def _cautions(self, signal: Signal, indicators: Mapping[str, Series]) -> list[str]:
        model, period = signal.planet.model, signal.period_d
        notes = [*signal.null.warnings, *signal.planet.warnings]
        notes += period_cautions(period, model)
        notes += indicator_cautions(period, indicators, self.settings)
        if signal.ln_b > 0:
            asked = _targeted_period(model.planets[-1], signal.planet)
            notes += fit_cautions(asked, signal.planet, signal.search.beyond)
        if signal.ln_b > self.settings.detection_ln_b:
            notes += short_alias_cautions(signal, self.settings)
        if signal.ln_b > self.settings.detection_ln_b and signal.rivals and not signal.detected:
            rival = signal.rivals[0]
            notes.append(
                f"ln B is over the threshold at {period:.5g} d, but {rival.period_d:.5g} d "
                f"is a rival at odds of {odds_text(rival.odds)}"
            )
        return notes


def _targeted_period(planet: Planet, fit: Posterior) -> float:
    return planet.period.mean if planet.period.kind == "normal" else fit.period_d

"""One star's analysis, which screens the velocities, searches them, and judges each signal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.arrays import Indices
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Observations
from kobesim_sched.inference.learnt.predictor import Predictor
from kobesim_sched.inference.model import Model
from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.activity import Rotation, StarActivity
from kobesim_sched.signals.anchors import (
    anchors_of,
    ignored_bands,
    with_anchor,
    with_ignored_fitted,
)
from kobesim_sched.signals.assessment import Assessment, Solution, Suspect, Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.explanations import step_text
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.signals.screening import (
    bin_hours_for,
    epochs_of,
    is_blurred,
    screened_search,
    taken_in_transit,
)
from kobesim_sched.signals.search import SPARE_EPOCHS, Found, Searcher
from kobesim_sched.signals.steps import fit_steps, without_steps
from kobesim_sched.signals.transiting import first_estimates, transit_anchors
from kobesim_sched.signals.verdicts import judge

MAX_EPOCHS = 5000
_LEAST_SMOOTHNESS = 0.4  # under this, three harmonics miss over 5% of the kernel of spots


@dataclass(frozen=True)
class Assessor:
    """Assesses stars with one set of settings and priors."""

    settings: AnalysisSettings
    priors: Priors

    def assess(
        self,
        exposures: Series,
        assumptions: Assumptions,
        indicators: Mapping[str, Series] | None = None,
    ) -> Assessment:
        """Screen the velocities, find every signal under the learnt noise, and judge each.

        Raises:
            KobesimError: if there are more than `MAX_EPOCHS` epochs.
        """
        accepted = _accepted(exposures, assumptions)
        left_out, in_transit = taken_in_transit(exposures, assumptions.transits, accepted)
        exposures = exposures.subset(~left_out) if in_transit else exposures
        named = [*assumptions.known_periods_d, assumptions.period_d or math.inf]
        named += [transit.period_d for transit in assumptions.transits]
        hours = bin_hours_for(self.settings.bin_hours, named)
        found = self._assess(exposures, assumptions, indicators, hours)
        periods = [planet.period_d for planet in found.planets if not planet.anchor]
        finer = bin_hours_for(hours, [p for p in periods if is_blurred(exposures, hours, p)])
        if finer < hours and len(epochs_of(exposures, finer)[0]) <= MAX_EPOCHS:
            found = self._assess(exposures, assumptions, indicators, finer)
        if not in_transit:
            return found
        count = "a velocity is" if len(in_transit) == 1 else f"{len(in_transit)} velocities are"
        note = f"{count} left out for having been taken in transit"
        return replace(found, in_transit=in_transit, warnings=(*found.warnings, note))

    def _assess(
        self,
        exposures: Series,
        assumptions: Assumptions,
        indicators: Mapping[str, Series] | None,
        bin_hours: float,
    ) -> Assessment:
        """From the velocities to the verdicts. docs/verdicts.md explains these steps."""
        series, epoch_of = epochs_of(exposures, bin_hours)
        if len(series) > MAX_EPOCHS:
            raise KobesimError(
                f"{len(series)} epochs are past the limit of {MAX_EPOCHS}; raise bin_hours to "
                "average them."
            )
        if (early := self._with_too_few(series, assumptions)) is not None:
            return early
        hours = self.settings.bin_hours
        activity = StarActivity.of(series, indicators or {}, assumptions, self.priors, hours)
        trusted = np.isin(np.arange(len(series)), epoch_of[_accepted(exposures, assumptions)])
        found = self.search(activity, assumptions, trusted)
        fit, rotation = found.hypothesis, Rotation(activity, found.hypothesis)
        signals, hint, unsettled = judge(found, rotation, self.settings)
        binary, suspects = self._binary(fit, signals), _suspects(exposures, epoch_of, series, found)
        notes = filter(None, [binary, *self._notes(fit, signals, suspects, assumptions)])
        return Assessment(
            len(series),
            Solution.of(fit, series, found.kept),
            tuple(signals),
            hint,
            tuple(unsettled),
            Predictor.for_member(fit, fit.member),
            suspects,
            rotation.period_d,
            tuple(fit_steps(without_steps(fit))),
            fit.star_noise,
            flagged=binary is not None,
            warnings=tuple(notes),
        )

    def search(
        self, activity: StarActivity, assumptions: Assumptions, trusted: np.ndarray
    ) -> Found:
        """Find every signal blindly, with the wild epochs set aside; then fit the named orbits."""
        series = activity.series
        null = with_ignored_fitted(Model(series, self.priors), assumptions.ignored_periods_d)
        searcher = Searcher(
            self.settings.shortest_d,
            ignored_bands(series, assumptions.ignored_periods_d),
            fixed_trend=assumptions.trend is not None,
            regressors=activity.regressors,
            transiting=transit_anchors(assumptions, series),
        )
        bare = Hypothesis(Observations(null, activity.grid), trend=assumptions.trend or 0)
        found = screened_search(bare, searcher, trusted)
        for anchor in anchors_of(assumptions, self.priors, series.baseline_d):
            fit = found.hypothesis
            start = searcher.refitted(with_anchor(fit, anchor), fit.best.noise)
            if named := searcher.search(start, lambda _: False):
                found = replace(named, kept=found.kept, miss=found.miss, sigmas=found.sigmas)
        return found

    def _with_too_few(self, series: Series, assumptions: Assumptions) -> Assessment | None:
        """What can be said of a star with too few epochs to search; None if it has enough."""
        transiting = transit_anchors(assumptions, series)
        needed = len(series.instruments) + (assumptions.trend or 0) + SPARE_EPOCHS + len(transiting)
        if not transiting and assumptions.period_d is None:
            needed = max(needed + 3, self.settings.min_epochs)
        if len(series) >= needed:
            return None
        if transiting:
            estimates, predictor = first_estimates(series, transiting)
            return Assessment(len(series), predictor=predictor, first_estimates=tuple(estimates))
        waiting = f"its known planets are not fitted until it has {needed} epochs"
        return Assessment(len(series), warnings=(waiting,) * bool(assumptions.known_periods_d))

    def _binary(self, fit: Hypothesis, signals: list[Verdict]) -> str | None:
        limit = self.settings.companion_scatter_m_s
        if companion := next((each for each in signals if each.kind == Kind.COMPANION), None):
            return f"probably a binary: it has a companion, and {companion.doubts[0].reason}"
        if (scatter := math.sqrt(fit.typical_variance)) > limit:
            return f"probably a binary: no orbit explains its scatter of {scatter:.0f} m/s"
        slow = [each for each in signals if each.period_d > fit.star.series.baseline_d]
        moved = float(np.std(fit.star.series.centred_rv))
        giant = any(each.k > limit for each in signals if each not in slow)
        if (fit.trend or slow) and moved > limit and not giant:
            return f"probably a binary: the velocities drift, with a scatter of {moved:.0f} m/s"
        return None

    def _notes(
        self,
        fit: Hypothesis,
        signals: list[Verdict],
        suspects: tuple[Suspect, ...],
        assumptions: Assumptions,
    ) -> list[str]:
        notes = []
        if assumptions.trend is None and fit.trend:
            shape = "linear" if fit.trend == 1 else "quadratic"
            notes.append(f"the velocities drift; a {shape} trend is fitted")
        for regressor, size in zip(fit.regressors, fit.coefficients.tolist(), strict=True):
            if regressor.part == "step":
                notes.append(
                    f"{step_text(regressor, size)} is fitted; if the instrument changed then, "
                    "declare it with `rv break`"
                )
        if self.priors.activity and self.priors.activity.smoothness < _LEAST_SMOOTHNESS:
            notes.append(
                f"spots with a smoothness under {_LEAST_SMOOTHNESS} are sharper than the learnt "
                "noise can follow, so only a stated model has them exactly"
            )
        for signal in signals:
            strong = signal.ln_b > self.settings.detection_ln_b and signal.kind != Kind.COMPANION
            spotted = signal.kind == Kind.ROTATION
            if signal.doubt and (signal.chased or signal.anchor or strong or spotted):
                notes.append(f"the signal at {signal.period_d:.5g} d is in doubt: {signal.doubt}")
        if suspects:
            times = ", ".join(f"{suspect.bjd:.4f}" for suspect in suspects[:5])
            count = (
                "a wild velocity is"
                if len(suspects) == 1
                else f"{len(suspects)} wild velocities are"
            )
            notes.append(f"{count} set aside (BJD {times}{', ...' * (len(suspects) > 5)})")
        return notes


def _accepted(exposures: Series, assumptions: Assumptions) -> np.ndarray:
    """Which exposures the user has told screening to keep."""
    marked = np.zeros(len(exposures), dtype=bool)
    for accepted in assumptions.accepted_bjd:
        bjd, name = accepted if isinstance(accepted, tuple) else (accepted, None)
        for at in np.flatnonzero(exposures.bjd == bjd):
            marked[at] |= name in (None, exposures.instruments[exposures.instrument[at]])
    return marked


def _suspects(
    exposures: Series, epoch_of: Indices, series: Series, found: Found
) -> tuple[Suspect, ...]:
    epochs = zip(np.flatnonzero(~found.kept), found.miss, found.sigmas, strict=True)
    return tuple(
        Suspect(
            float(series.bjd[epoch]),
            tuple(exposures.bjd[epoch_of == epoch].tolist()),
            series.instruments[series.instrument[epoch]],
            f"It lies {abs(miss):.1f} m/s {'above' if miss > 0 else 'below'} what the star's other "
            f"velocities predict, which is {abs(sigmas):.1f} sigma, so it is set aside.",
        )
        for epoch, miss, sigmas in epochs
    )

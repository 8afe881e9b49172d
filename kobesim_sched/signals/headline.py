"""The one signal of a star that `fit` and `forecast` are about, weighed against all the others."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.predictor import Blend, Predictor
from kobesim_sched.inference.learnt.sampling import sampled
from kobesim_sched.inference.periodogram import Grid, Periodogram
from kobesim_sched.inference.posterior import Posterior, orbit_samples
from kobesim_sched.signals.assessment import LN_B_ERROR, Assessment, Rival, Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.search import null_of
from kobesim_sched.signals.separation import white_periodogram
from kobesim_sched.signals.subsets import Agreement, agreement_of

_WIDER = 1.05  # than the samples' own scatter could make it seem


@dataclass(frozen=True, eq=False, repr=False)
class Headline:
    """A signal of an assessed star, with the fits and the samples without and with it."""

    assessment: Assessment
    verdict: Verdict
    seed: int = 0  # of the samples

    def __repr__(self) -> str:
        return f"<{self.verdict.kind} at {self.period_d:.6g} d, with ln B = {self.ln_b:.1f}>"

    @classmethod
    def of(cls, assessment: Assessment, seed: int) -> Self | None:
        """The first transiting planet; else the signal that the queue follows; else the
        strongest planet, or candidate, or signal of any kind; else the best peak, however weak.
        None if the star has too few epochs."""
        candidates = [each for each in assessment.signals if each.kind == Kind.CANDIDATE]
        fitted = [each for each in assessment.signals if each.place is not None]
        transiting = [each for each in assessment.transiting if assessment.solution]
        choices = [
            *transiting,
            assessment.candidate,
            *assessment.planets,
            *candidates,
            *fitted,
            assessment.hint,
        ]
        return next((cls(assessment, each, seed) for each in choices if each is not None), None)

    @lazy
    def within(self) -> Hypothesis:
        """The fit of all the star's signals, this one included."""
        assert self.assessment.solution is not None
        fit = self.assessment.solution.hypothesis
        return fit.adding(self.verdict.orbit) if self.verdict.place is None else fit

    @lazy
    def without(self) -> Hypothesis:
        """The fit of all the others."""
        assert self.assessment.solution is not None
        fit, place = self.assessment.solution.hypothesis, self.verdict.place
        return fit if place is None else null_of(fit, place)

    @property
    def place(self) -> int:
        """The signal's place among the orbits of `within`."""
        place = self.verdict.place
        return len(self.within.orbits) - 1 if place is None else place

    @property
    def agreement(self) -> Agreement | None:
        """How a planet or a candidate holds in each season and on each instrument."""
        return agreement_of(self.within, self.place) if self.verdict.may_be_planet else None

    @lazy
    def predictors(self) -> tuple[Blend, Predictor]:
        """The predictions without and with the signal. The queue's own are used if it has any."""
        for signal in self.assessment.open_signals:
            for alias in signal.aliases:
                if alias.period_d == self.verdict.period_d:
                    return signal.null, alias.predictor
        return Blend.of(self.without), Predictor.for_member(self.within, self.within.member)

    @lazy
    def _samples(self) -> tuple[Posterior, Posterior]:
        rng = np.random.default_rng(self.seed)
        return sampled(self.without, rng), sampled(self.within, rng, last=self.place)

    @property
    def null(self) -> Posterior:
        """Samples of `without`."""
        return self._samples[0]

    @property
    def planet(self) -> Posterior:
        """Samples of `within`, with this signal as the last of their planets."""
        return self._samples[1]

    def elements(
        self, star_mass_sun: float | None, joint: Posterior | None = None
    ) -> dict[str, Floats]:
        """Samples of the orbit, as `orbit_samples` names them, from `planet` or from these samples
        of the whole fit. Its period has the verdict's error, where that is the wider."""
        drawn, place = (self.planet, -1) if joint is None else (joint, self.place)
        orbits = drawn.orbits.copy()
        frequency, error = orbits[:, place, 0], self.verdict.period_err_d / self.verdict.period_d**2
        if self.verdict.place is not None and error > _WIDER * (spread := frequency.std()):
            frequency += (frequency - frequency.mean()) * (error / spread - 1)
            np.maximum(frequency, 0.1 / self.verdict.period_d, out=frequency)
        return orbit_samples(replace(drawn, orbits=orbits), place, star_mass_sun)

    def periodogram(self, shortest_d: float, longest_d: float) -> Periodogram:
        """The periodogram of what the other signals leave between these periods, in white noise."""
        whole = white_periodogram(self.without, shortest_d)
        first = min(int(np.searchsorted(whole.grid.frequency, 1 / longest_d)), whole.grid.size - 2)
        grid = Grid(float(whole.grid.frequency[first]), whole.grid.step, whole.grid.size - first)
        return replace(whole, grid=grid, power=whole.power[first:])

    @property
    def period_d(self) -> float:
        return self.verdict.followed_period_d

    @property
    def ln_b(self) -> float:
        return float(self.verdict.ln_b)

    @property
    def ln_b_err(self) -> float:
        return LN_B_ERROR

    @property
    def rivals(self) -> tuple[Rival, ...]:
        return self.verdict.rivals

    @property
    def detected(self) -> bool:
        return self.verdict.kind == Kind.PLANET

    @property
    def signals(self) -> tuple[Self]:
        """Scripts reach a fit's posteriors as `fit.analysis.signals[-1]`, whatever its model."""
        return (self,)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.assessment.warnings

"""One possible truth about a real star, drawn from what its analysis has learnt."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import normalised
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.predictor import columns_at, unexplained_variance
from kobesim_sched.signals.activity import Indicator
from kobesim_sched.signals.assessment import Assessment, Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.search import null_of
from kobesim_sched.simulation.loop import INDICATOR, Measured
from kobesim_sched.simulation.world import Measurement

_REMEMBERED = 150  # the latest epochs, on which the spots are conditioned


def chance_real(signal: Verdict) -> float:
    """That a candidate is a planet at its period. Rotation, cycles and systematics never are."""
    return signal.p_real if signal.kind == Kind.CANDIDATE else float(signal.kind == Kind.PLANET)


class Continuation:
    """A fitted series carried on in time, with one draw of its noise model and of its terms."""

    def __init__(self, fit: Hypothesis, rng: np.random.Generator, drawn_apart: float = 0.0) -> None:
        """What indicators explain counts as noise, less the variance that is `drawn_apart`."""
        chances = normalised(fit.ln_z_by_member)
        member = int(rng.choice(len(chances), p=chances))
        scale = float(fit.scales[member])
        under = fit.under(fit.noise_of(member, scale))
        self._fit, self._rng, self._spots = fit, rng, under.noise.spots
        self._step = under.step + rng.standard_normal(len(under.step)) @ under.unmix
        self._white = fit.next_white_variance(member, scale)
        self._white += float(unexplained_variance(fit, np.array([np.inf]))[0]) - drawn_apart
        residuals = fit.residuals - self._step @ fit.columns
        # The time, the residual and the white variance of each epoch so far.
        self._past = np.array([fit.star.series.time, residuals, under.noise.white])

    def draw(self, jd: float) -> float:
        """The next value, on the instrument in use. Spots follow on from all the earlier ones."""
        series = self._fit.star.series
        time = np.array([jd - series.epoch])
        fitted, columns = columns_at(self._fit, time, np.array([series.current_instrument]))
        mean, variance = 0.0, 0.0
        if spots := self._spots:
            times, residuals, white = self._past[:, -_REMEMBERED:]
            cross = spots.covariance(time, times)[0]
            weights = np.linalg.solve(spots.covariance(times, times) + np.diag(white), cross)
            mean, variance = weights @ residuals, max(spots.variance - weights @ cross, 0)
        noise = self._rng.normal(mean, math.sqrt(variance + self._white))
        self._past = np.column_stack([self._past, [time[0], noise, self._white]])
        return float((fitted + self._step @ columns)[0] + noise)


@dataclass(frozen=True)
class _Unknown:
    """A star with too few epochs to learn from: white noise (m/s) about its last velocity."""

    level: float
    scatter: float
    rng: np.random.Generator

    def draw(self, jd: float) -> float:
        return self.rng.normal(self.level, self.scatter)


@dataclass(frozen=True)
class Future:
    velocities: Continuation | _Unknown
    error: float  # m/s, as the pipeline will state it
    indicator: Continuation | None = None
    # The indicator's latest level and its unit, and the m/s by which one unit moves the velocity.
    level: float = 0.0
    unit: float = 1.0
    slope: float = 0.0

    @classmethod
    def drawn(
        cls,
        analysis: Assessment,
        measured: Measured,
        usual: tuple[float, float],
        bin_hours: float,
        rng: np.random.Generator,
    ) -> Self:
        """`usual` is the error and the whole scatter, in m/s, of the survey's other stars."""
        series = measured.series
        if analysis.solution is None:
            level, error = (series.rv[-1], series.next_error) if len(series) else (0.0, usual[0])
            return cls(_Unknown(level, max(usual[1], error), rng), error)
        fit = _with_true_signals(analysis, rng)
        own = measured.indicators.get(INDICATOR)
        index = own and Indicator.of(INDICATOR, own, analysis.solution.grid, bin_hours)
        if not index:
            return cls(Continuation(fit, rng), fit.star.series.next_error)
        slope, explained = _coupling(fit, index)
        level = index.series.rv[-1] - index.scatter * index.fit.star.series.rv[-1]
        drawn = Continuation(index.fit, rng)
        error = fit.star.series.next_error
        return cls(Continuation(fit, rng, explained), error, drawn, level, index.scatter, slope)

    def observe(self, jd: float) -> Measurement:
        if self.indicator is None:
            return Measurement(self.velocities.draw(jd), self.error)
        index = self.indicator.draw(jd)
        rv = self.velocities.draw(jd) + self.slope * index
        return Measurement(rv, self.error, self.level + self.unit * index)


def _coupling(fit: Hypothesis, indicator: Indicator) -> tuple[float, float]:
    """How the passing effects of the fit's regressors follow an indicator: the m/s for each unit of
    it, and the variance that this accounts for."""
    passing = [not each.lasts for each in fit.regressors]
    effect = (fit.coefficients * passing) @ fit.columns[fit.regressor_terms]
    own = indicator.fit.star.series
    values = np.interp(fit.star.series.bjd, own.bjd, own.rv)
    slope = float(np.cov(effect, values)[0, 1] / max(values.var(ddof=1), 1e-12))
    return slope, slope**2 * float(values.var(ddof=1))


def _with_true_signals(analysis: Assessment, rng: np.random.Generator) -> Hypothesis:
    """The star's fit, with the candidates that are real in this future. The noise takes up the
    others, and whatever is put down to rotation. Cycles and systematics go on as they were."""
    assert analysis.solution is not None
    fit = analysis.solution.hypothesis
    doubtful = [each for each in analysis.signals if each.kind in (Kind.CANDIDATE, Kind.ROTATION)]
    real = [each for each in doubtful if rng.random() < chance_real(each)]
    unreal = [each.place for each in doubtful if each not in real and each.place is not None]
    for place in sorted(unreal, reverse=True):
        fit = null_of(fit, place)
    for signal in real:
        if signal.place is None:
            fit = fit.adding(signal.orbit)
    return fit

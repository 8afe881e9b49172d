"""What may explain velocities without a planet: the activity indicators, and undeclared steps.

Spots move a velocity by a mix of an indicator and its rate of change (Aigrain et al. 2012), and a
magnetic cycle moves it with the indicator's slow part. Each such curve is a regressor. Every
hypothesis takes those that raise its own evidence, so an indicator is free to say nothing.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Projection
from kobesim_sched.inference.regressors import Part, Regressor
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.activity import Indicator
from kobesim_sched.signals.steps import fit_steps

# The odds that some indicator's part moves the velocities; the indicators share them.
_ODDS: dict[Part, float] = {"spots": 2.0, "rate": 2.0, "nightly": 1.0, "slow": 2.0}
_MOST_ODDS = 0.5  # for any one part, so that it must earn its place
_INDICATOR_M_S = 0.7  # a usual effect of one standard deviation of an indicator's part
_NOTHING = 1e-9  # a part that varies by less is only rounding
_RATE_STEP_D = 0.01
# One instrument in twenty has an undeclared step, usually of under 10 m/s.
_STEP_ODDS, _STEP_M_S = 0.05, 10.0
# Steps that are well known: HARPS got new fibres in June 2015, and HIRES a new detector in August
# 2004. Each has a pattern for the instrument's name, and its Julian date.
_KNOWN_STEPS = ((r"harps(?![ _-]?n)", 2_457_170.0), (r"hires|keck", 2_453_236.0))
_FEWEST_ON_A_SIDE = 3  # epochs; fewer are judged as wild points
_MOST_REGRESSORS, _LEAST_FREEDOM = 8, 8
# A change is weighed over the whole grid of noise if one covariance gives it at least this ln B.
_WORTH_TRYING = 0.0
_MOST_TRIES = 2  # of additions in a row that the whole grid turns down


def regressors_of(indicators: list[Indicator], series: Series) -> tuple[Regressor, ...]:
    """Every part of each indicator, at the epochs of the velocities."""
    found = []
    for indicator in indicators:
        for part, values in _parts(indicator, series.bjd):
            # An instrument's offset takes up its mean, so only the rest can explain anything.
            means = np.bincount(series.instrument, values) / np.bincount(series.instrument)
            values = values - means[series.instrument]
            if (size := float(values.std())) > _NOTHING:
                ln_odds = math.log(min(_ODDS[part] / len(indicators), _MOST_ODDS))
                scaled = values / size
                found.append(
                    Regressor(part, indicator.name, series.bjd, scaled, ln_odds, _INDICATOR_M_S)
                )
    return tuple(found)


def _parts(indicator: Indicator, bjd: Floats) -> Iterator[tuple[Part, Floats]]:
    """The indicator taken apart by its own likeliest noise model."""
    best, own = indicator.fit.best, indicator.series
    yield "slow", np.interp(bjd, own.bjd, indicator.slow)
    if spots := best.noise.spots:
        before, after = (
            spots.covariance(bjd - own.epoch + step, own.time) @ best.weighted_residuals
            for step in (-_RATE_STEP_D, _RATE_STEP_D)
        )
        yield "spots", after + before
        yield "rate", after - before
    nearest = np.abs(bjd[:, None] - own.bjd).argmin(axis=1)
    measured = np.abs(own.bjd[nearest] - bjd) < 0.1
    yield "nightly", (best.noise.white * best.weighted_residuals)[nearest] * measured


@dataclass(frozen=True, eq=False)
class Chooser:
    """Gives a hypothesis the regressors that its evidence favours, from `pool` and from steps."""

    pool: tuple[Regressor, ...] = ()
    _columns: dict[Series, Floats] = field(default_factory=dict)

    def choose(self, fit: Hypothesis) -> Hypothesis:
        """Drop the regressors that are not needed, and add the best while they help."""
        fit, refused = self._pruned(fit), list[str]()
        while len(refused) < _MOST_TRIES and self._has_room(fit):
            hints = [
                h for h in self._hints(fit) if h[0] > _WORTH_TRYING and h[1].label not in refused
            ]
            if not hints:
                break
            added = max(hints, key=lambda hint: hint[0])[1]
            tried = fit.using((*fit.regressors, added))
            if tried.ln_z > fit.ln_z:
                fit = self._pruned(tried)
            else:
                refused.append(added.label)
        return fit

    def _has_room(self, fit: Hypothesis) -> bool:
        used = len(fit.regressors)
        return used < _MOST_REGRESSORS and fit.freedom > _LEAST_FREEDOM + 2 * used

    def _pruned(self, fit: Hypothesis) -> Hypothesis:
        for weakest in list(fit.regressors):
            term = fit.regressor_terms.start + fit.regressors.index(weakest)
            size, error = (
                fit.linear[term] + fit.best.step[term],
                np.linalg.norm(fit.best.unmix[:, term]),
            )
            if _ln_b(weakest, float(size), float(error)) < 1:
                fewer = fit.using(tuple(each for each in fit.regressors if each is not weakest))
                fit = fewer if fewer.ln_z >= fit.ln_z else fit
        return fit

    def _hints(self, fit: Hypothesis) -> Iterator[tuple[float, Regressor]]:
        """About the ln B of each addition. Spots that are fitted without it may have taken up what
        it explains, so its ln B in white noise counts for a little too."""
        series = fit.star.series
        if self.pool and series not in self._columns:
            names = np.array(series.instruments)[series.instrument]
            self._columns[series] = np.array([each.at(series.bjd, names) for each in self.pool])
        for under, trust in ((fit.best, 1.0), (fit.white, 0.2))[: 1 + bool(fit.member)]:
            noise = math.sqrt(under.chi2 / fit.freedom) if trust < 1 else 1.0
            for regressor, size, error in (
                *self._indicator_fits(fit, under),
                *_step_fits(fit, under, noise),
            ):
                ln_b = _ln_b(regressor, size, error * noise)
                yield trust * ln_b - 1 + trust, regressor

    def _indicator_fits(
        self, fit: Hypothesis, under: Projection
    ) -> Iterator[tuple[Regressor, float, float]]:
        if self.pool:
            left, right, data = under.products(self._columns[fit.star.series])
            weight = np.maximum(np.einsum("ij,ij->i", left, right), 1e-12)
            for each, size, error in zip(self.pool, data / weight, weight**-0.5, strict=True):
                if each not in fit.regressors:
                    yield each, float(size), float(error)


def _ln_b(regressor: Regressor, size: float, error: float) -> float:
    """The odds for a regressor whose coefficient is measured as `size` +/- `error`."""
    if error > regressor.width + abs(size):  # the data say less than the prior
        return regressor.ln_odds
    return (
        0.5 * (size / error) ** 2
        + math.log(math.sqrt(2 * math.pi) * error)
        + regressor.ln_prior(size)
    )


def _step_fits(
    fit: Hypothesis, under: Projection, noise: float
) -> Iterator[tuple[Regressor, float, float]]:
    """Each instrument's likeliest step, with its size and error in m/s."""
    for steps in fit_steps(fit, under):
        gaps = np.diff(steps.bjd)
        odds = _STEP_ODDS * (gaps / max(gaps.sum(), 1) + 1 / len(gaps)) / 2
        odds[: _FEWEST_ON_A_SIDE - 1] = odds[1 - _FEWEST_ON_A_SIDE :] = 1e-300
        for pattern, jd in _KNOWN_STEPS:
            if re.match(pattern, steps.instrument.lower()):
                odds[(steps.bjd[:-1] < jd) & (jd < steps.bjd[1:])] = 1.0
        ln_fit = 0.5 * (steps.size / steps.error / noise) ** 2
        at = int(np.argmax(ln_fit + np.log(odds + 1e-300)))
        bjd, ln_odds = steps.bjd[at : at + 2].mean(keepdims=True), math.log(odds[at] + 1e-300)
        step = Regressor("step", steps.instrument, bjd, np.ones(1), ln_odds, _STEP_M_S)
        yield step, float(steps.size[at]), float(steps.error[at])

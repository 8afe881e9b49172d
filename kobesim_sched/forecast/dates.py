"""KOBEsim's ranking of the dates on which one star could next be observed."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.forecast.progress import Gains
from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.posterior import Posterior, orbit_samples
from kobesim_sched.records import night_from_number


@dataclass(frozen=True)
class Candidate:
    """One date on which a star could be observed.

    Attributes:
        night: The local date of its evening.
        jd: The middle of that night's highest exposure (JD).
        phase: The orbital phase then, from inferior conjunction.
        rv: The predicted velocity in m/s.
        rv_err: Its error in m/s.
        delta_ln_b: The paper's gain in ln B.
        delta_ln_b_err: Its Monte Carlo error.
        expected_gain: The gain in ln B averaged over the velocities that the planet predicts.
        score: The gain that ranks the dates, weighted by the wait.
    """

    night: date
    jd: float
    phase: float
    rv: float
    rv_err: float
    delta_ln_b: float
    delta_ln_b_err: float
    expected_gain: float
    score: float = 0.0


def beta_weights(waits_d: Floats, settings: ForecastSettings) -> Floats:
    """The Beta(a, b) density of each wait, as a fraction of the longest.

    The longest is taken half a day longer than it is, and no wait is zero. Otherwise the last
    candidate, or a lone one, would get no weight at all.
    """
    if not settings.beta:
        return np.ones(len(waits_d))
    a, b = settings.beta_a, settings.beta_b
    x = np.maximum(waits_d, 1e-3) / (waits_d.max() + 0.5)
    ln_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return np.exp((a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - ln_beta)


def scores(gains: Floats, waits_d: Floats, settings: ForecastSettings) -> Floats:
    """Beta-weighted gains.

    A weight shrinks a negative gain towards zero, so with none clearly positive the farthest
    date would win. The gains are then counted from the lowest of them.
    """
    if gains.min() < 0 and gains.max() < -gains.min():
        gains = gains - gains.min()
    return gains * beta_weights(waits_d, settings)


def choose_nights(
    nights: Indices, phases: Floats, first: int, settings: ForecastSettings
) -> Indices:
    """Of a star's observable nights, the next in each phase bin within the look-ahead; or, if the
    star has set, the first on which it is back."""
    within = np.flatnonzero(nights - first <= settings.look_ahead_d)
    if len(within) == 0:
        return np.arange(min(len(nights), 1))
    bins = np.minimum((phases[within] * settings.phases).astype(int), settings.phases - 1)
    return np.sort(np.unique(bins, return_index=True)[1])


def orbital_phases(planet: Posterior, jd: Floats) -> Floats:
    orbit = orbit_samples(planet)
    return (jd - np.median(orbit["t0"])) / np.median(orbit["period"]) % 1


def rank_dates(
    planet: Posterior,
    gains_at: Callable[[Floats], Gains],
    nights: Indices,
    best_jd: Floats,
    first: int,
    settings: ForecastSettings,
    *,
    by_expected_gain: bool = False,
) -> list[Candidate]:
    """The dates, best first. `nights` are the assigned ones from night number `first` on, and
    `best_jd` is NaN where the star cannot be observed. `planet` gives each date its phase."""
    nights, jd = nights[np.isfinite(best_jd)], best_jd[np.isfinite(best_jd)]
    phases = orbital_phases(planet, jd)
    chosen = choose_nights(nights, phases, first, settings)
    if len(chosen) == 0:
        return []
    nights, jd, phases = nights[chosen], jd[chosen], phases[chosen]
    gains = gains_at(jd)
    ranked = gains.expected_gain if by_expected_gain else gains.delta_ln_b
    score = scores(ranked, (nights - first + 1).astype(float), settings)
    columns = np.column_stack([jd, phases, *vars(gains).values(), score])
    order = np.argsort(-score, kind="stable")
    return [Candidate(night_from_number(nights[i]), *columns[i].tolist()) for i in order]

"""One more planet weighed against those before it, and the periods that rival it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.inference.model import Planet
from kobesim_sched.inference.periodogram import Grid, Periodogram, periodogram
from kobesim_sched.inference.posterior import Posterior
from kobesim_sched.inference.priors import NormalPeriod
from kobesim_sched.signals.assessment import Rival
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.stated.engines import Engine
from kobesim_sched.stated.search import Search

_LISTED_ODDS = 0.01
_MOST_IF_NOT_DETECTED = 0.98  # a chance cannot be surer than the model that it rests on
# The Keplerian's ln B over the circular one, past which odds between circles are no guide.
_ECCENTRIC_GAIN = 5.0


@dataclass(frozen=True)
class Signal:
    period_d: float  # the one targeted, unless the fit found a planet elsewhere
    null: Posterior
    planet: Posterior
    search: Search
    rivals: tuple[Rival, ...] = ()
    detected: bool = False

    @property
    def ln_b(self) -> float:
        return self.planet.ln_z - self.null.ln_z

    @property
    def ln_b_err(self) -> float:
        return math.hypot(self.planet.ln_z_err, self.null.ln_z_err)

    def periodogram(self, shortest_d: float, longest_d: float) -> Periodogram:
        """The periodogram of what the earlier planets leave, between these periods."""
        null, found = replace(self.null.model, planets=()), self.search
        grid = Grid.between(shortest_d, longest_d, null.series.baseline_d)
        return periodogram(null, grid, noise=found.noise, curves=found.curves)

    @property
    def p_real(self) -> float:
        """The chance of a planet at this period, and not at a rival or at none, from even odds.

        Where the period is one of the blind search's peaks, ln B is first moved from the stated
        priors to those of that search, which pays for having looked everywhere.
        """
        blind, ln_odds = self.search.blind, self.ln_b
        own = blind.mode_at(self.planet.period_d)
        if own is not None and self.planet.model.planets[-1].t0 is None:
            ln_odds += blind.ln_b + math.log(blind.share[own]) - blind.targeted_ln_b[own]
        against = math.exp(min(-ln_odds, 700)) + sum(rival.odds for rival in self.rivals)
        return min(1 / (1 + against), 1 if self.detected else _MOST_IF_NOT_DETECTED)


def find_rivals(
    signal: Signal,
    after: Search | None,
    settings: AnalysisSettings,
    engine: Engine,
    rng: np.random.Generator,
) -> tuple[Rival, ...]:
    """Other periods that would explain the same signal, likeliest first.

    `after` is the search of what the signal leaves.
    """
    blind = signal.search.blind
    searched = settings.period_min_d <= signal.period_d <= settings.period_max_d
    if not searched or signal.planet.model.planets[-1].t0 is not None:
        return ()
    own = blind.mode_at(signal.planet.period_d if signal.ln_b > 0 else signal.period_d)
    own_share = blind.share[-1] * 1e-3 if own is None else blind.share[own]
    circular_ln_b = blind.targeted_ln_b[0 if own is None else own]
    eccentric = signal.ln_b > max(settings.detection_ln_b, circular_ln_b + _ECCENTRIC_GAIN)
    rivals = []
    for mode, (frequency, share) in enumerate(zip(blind.frequency, blind.share, strict=True)):
        rival = Rival(float(1 / frequency), float(share / own_share))
        if mode == own or rival.odds < _LISTED_ODDS or _outlives(rival, after):
            continue
        if eccentric and rival.odds >= settings.rival_odds:
            rival = replace(rival, odds=_keplerian_odds(signal, rival.period_d, engine, rng))
        if rival.odds >= _LISTED_ODDS:
            rivals.append(rival)
    return tuple(sorted(rivals, key=lambda rival: -rival.odds))


def _outlives(rival: Rival, after: Search | None) -> bool:
    """A period that is still there once the planet is fitted is another signal."""
    if after is None or (mode := after.blind.mode_at(rival.period_d)) is None:
        return False
    return bool(after.blind.p_any_period * after.blind.share[mode] > 0.5)


def _keplerian_odds(
    signal: Signal, period_d: float, engine: Engine, rng: np.random.Generator
) -> float:
    """A rival's odds from a whole fit of its peak, with both periods under a log-uniform prior."""
    model = signal.planet.model
    width = min(period_d**2 / model.series.baseline_d / 4, period_d / 10)
    prior = NormalPeriod(mean=period_d, sigma=width, min=model.priors.period_min_d)
    fit = engine.fit(signal.null.model.with_planet(Planet(prior)), signal.null, rng)

    def per_log_period(posterior: Posterior, period: float) -> float:
        density = posterior.model.planets[-1].period.ln_density(np.array([period]))[0]
        return posterior.ln_z - density - math.log(period)

    ln_odds = per_log_period(fit, period_d) - per_log_period(signal.planet, signal.planet.period_d)
    return math.exp(min(ln_odds, 50))

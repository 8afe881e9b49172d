"""Simulated stars on which the verdicts are known to fail sometimes. Each has 2 m/s of noise."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import Targets

from kobesim_sched import Priors
from kobesim_sched.inference.priors import Activity
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.limits import reached_by, sensitivity_of
from kobesim_sched.signals.options import AnalysisSettings, Assumptions

STARS = 40
PLACES = ("at the cycle", "at the rotation", "elsewhere")
ASSESSOR = Assessor(AnalysisSettings(), Priors())
Signal = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def claims(signal: Signal, epochs: int, span_d: int, looks: int = 1, **given) -> list[set[float]]:
    """For each star, the periods that are called a planet at any of its evenly spaced looks."""
    found = []
    for number in range(STARS):
        rng = np.random.default_rng([3, number])
        days = np.sort(rng.choice(span_d, epochs, replace=False)) + rng.uniform(0.35, 0.65, epochs)
        rv = signal(days, rng) + rng.normal(0, 2, epochs)
        series = Series.from_points(2_459_000 + days, rv, np.full(epochs, 2.0))
        seen = [np.arange(epochs) < epochs * (look + 1) // looks for look in range(looks)]
        analyses = [ASSESSOR.assess(series.subset(each), Assumptions(**given)) for each in seen]
        found.append({planet.period_d for each in analyses for planet in each.planets})
    return found


def spots(m_s: float, rotation_d: float, rotations: float = 2.5) -> Signal:
    shape = Activity(rotation_d=rotation_d, decay_d=rotations * rotation_d)

    def draw(days: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        correlation = shape.correlation(days[:, None] - days) + 1e-8 * np.eye(len(days))
        return m_s * np.linalg.cholesky(correlation) @ rng.standard_normal(len(days))

    return draw


def step(days: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return 20.0 * (days > rng.uniform(500, 2000))


def found_at_limits(seed: object, *, given: bool, phases: int = 10) -> list[float]:
    """At each of `PLACES`, the share of orbits at a star's 90% limit that are found."""
    rng = np.random.default_rng(seed)
    days = np.sort(rng.choice(4000, 100, replace=False)) + rng.uniform(0.35, 0.65, 100)
    cycle_d, rotation_d = rng.uniform(900, 1500), rng.uniform(20, 45)
    cycle, turning = np.sin(2 * np.pi * days / cycle_d), spots(1, rotation_d)(days, rng)
    rv = rng.choice([0, 3]) * cycle + 1.5 * turning + rng.normal(0, 2, 100)
    index = cycle + 0.5 * turning + rng.normal(0, 0.3, 100)
    series = Series.from_points(2_455_000 + days, rv, np.full(100, 2.0))
    indicators = {"S index": replace(series, rv=index / index.std(), rv_err=np.ones(100))}
    assumptions = Assumptions(rotation_d=rotation_d if given else None, mass_sun=0.7)
    periods_d = np.array([cycle_d, rotation_d, np.exp(rng.uniform(np.log(3), np.log(300)))])
    analysis = ASSESSOR.assess(series, assumptions, indicators)
    limits = sensitivity_of(analysis, periods_d, ASSESSOR.settings, assumptions, indicators)

    def is_found(period_d: float, k: float, phase: float) -> bool:
        added = replace(series, rv=rv + k * np.sin(2 * np.pi * (days / period_d + phase)))
        planets = ASSESSOR.assess(added, assumptions, indicators).planets
        return any(abs(each.period_d / period_d - 1) < 0.1 for each in planets)

    turns = (np.arange(phases) + rng.random()) / phases
    return [
        np.mean([is_found(period_d, k, phase) for phase in turns]) if np.isfinite(k) else np.nan
        for period_d, k in zip(periods_d, reached_by(limits.least_k, 0.9), strict=True)
    ]


def lasting_spots(targets: Targets, folder: Path) -> None:
    """Lasting spots.

    Stars have 70 epochs in 1,400 d, 2 m/s of noise, no indicator and no given rotation. Each has
    its own period, so that no grid can suit them all, and there are 40 in each range of periods.
    """

    def at_some_period(low: float, high: float, signal: Callable[[float], Signal]) -> Signal:
        return lambda days, rng: signal(rng.uniform(low, high))(days, rng)

    for mass_sun in (0.3, 0.8):
        targets.heading(f"Spots of 6 m/s that last 100 rotations, on stars of {mass_sun} Suns")
        shares, found = [], []
        for low in range(4, 12, 2):
            lasting = at_some_period(low, low + 2, lambda period: spots(6, period, rotations=100))
            planet = at_some_period(low, low + 2, lambda period: orbit(4, period))
            shares.append(np.mean(list(map(bool, claims(lasting, 70, 1400, mass_sun=mass_sun)))))
            periods = claims(planet, 70, 1400, mass_sun=mass_sun)
            found += [any(low - 0.1 < p < low + 2.1 for p in each) for each in periods]
            targets.show(f"  from {low} to {low + 2} d, with a false planet", shares[-1], most=0.25)
        targets.show("  at all periods", np.mean(shares), most=0.15)
        targets.show("  planets of 4 m/s in their place, found", np.mean(found), least=0.9)


def orbit(m_s: float, period_d: float) -> Signal:
    return lambda days, rng: m_s * np.sin(2 * np.pi * (days / period_d + rng.random()))


def known_failures(targets: Targets, folder: Path) -> None:
    """The hardest cases.

    Each case has 40 stars with 2 m/s of noise. Those with spots of 40 and 100 d are judged five
    times as their data come in. They have 0.8 solar masses, for which 100 d is far too slow.
    """

    def show(label: str, found: list[set[float]], most: int) -> None:
        targets.show(label, sum(map(bool, found)), most=most)

    targets.heading(f"Of {STARS} stars with no planet and no indicator")
    show("  false claims on an undeclared step of 20 m/s", claims(step, 60, 2500, mass_sun=0.8), 1)
    show(
        "  false claims on spots of 7 m/s at 40 d",
        claims(spots(7, 40), 100, 900, 5, mass_sun=0.8),
        4,
    )
    show(
        "  false claims on spots of 5 m/s at 100 d",
        claims(spots(5, 100), 100, 900, 5, mass_sun=0.8),
        12,
    )
    lasting = spots(15, 3.1, rotations=100)
    show(
        "  false claims on lasting spots of 15 m/s at 3.1 d",
        claims(lasting, 70, 1400, mass_sun=0.3),
        12,
    )
    told = claims(lasting, 70, 1400, mass_sun=0.3, rotation_d=3.1)
    show("  false claims on those lasting spots, with the rotation given", told, 0)

    found = claims(orbit(10, 0.36), 60, 600, mass_sun=0.8)
    right = [any(abs(period / 0.36 - 1) < 0.01 for period in each) for each in found]
    targets.show("A planet of 10 m/s at 0.36 d is found", sum(right), least=30)
    show(
        "  or claimed at a false period", [f for f, r in zip(found, right, strict=True) if not r], 1
    )

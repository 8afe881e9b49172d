"""Simulated stars on which the verdicts are known to fail sometimes. Each has 2 m/s of noise.

The bounds guard what is measured, and are no goals.
"""

from collections.abc import Callable

import numpy as np
from common import Targets

from kobesim_sched import Priors
from kobesim_sched.inference.priors import Activity
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions

STARS = 40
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


def hard_cases(targets: Targets) -> None:
    def show(label: str, found: list[set[float]], most: int) -> None:
        targets.show(label, sum(map(bool, found)), most=most)

    print(f"Of {STARS} stars with no planet and no indicator, those with a claim:")
    show("  an undeclared step of 20 m/s", claims(step, 60, 2500, mass_sun=0.8), 1)
    show("  spots of 7 m/s at 40 d", claims(spots(7, 40), 100, 900, 5, mass_sun=0.8), 4)
    show("  spots of 5 m/s at 100 d", claims(spots(5, 100), 100, 900, 5, mass_sun=0.8), 20)
    lasting = spots(15, 3.1, rotations=100)
    show("  lasting spots of 15 m/s at 3.1 d", claims(lasting, 70, 1400, mass_sun=0.3), 12)
    show("    with the rotation given", claims(lasting, 70, 1400, mass_sun=0.3, rotation_d=3.1), 1)

    def quick_orbit(days: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return 10 * np.sin(2 * np.pi * (days / 0.36 + rng.random()))

    found = claims(quick_orbit, 60, 600, mass_sun=0.8)
    right = [any(abs(period / 0.36 - 1) < 0.01 for period in each) for each in found]
    targets.show("A planet of 10 m/s at 0.36 d is found", sum(right), least=30)
    show(
        "  or claimed at a false period", [f for f, r in zip(found, right, strict=True) if not r], 1
    )

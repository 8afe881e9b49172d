"""Gathering the doubts about one star's signals."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.signals.activity import Indicator, Rotation
from kobesim_sched.signals.doubts import NEGLIGIBLE, Doubt, instrument, rotation, system


@dataclass(frozen=True, eq=False)
class Vetter:
    """What there is to know of one star, against which each of its signals is checked."""

    fit: Hypothesis  # with all its signals
    rotation: Rotation
    indicators: list[Indicator]
    mass_sun: float | None
    given_rotation_d: float | None = None
    misses: Floats = field(default_factory=lambda: np.empty(0))  # of the wild points, in m/s
    allows_crowding: bool = False  # limits are also given where no orbit would be stable

    def doubts(self, orbit: Floats, others: Floats, place: int | None = None) -> list[Doubt]:
        """The doubts about an orbit beside the star's `others`, the strongest first. `place` is the
        orbit's place in the fit, if it is in it."""
        fit, mass = self.fit, self.mass_sun or system.LIGHT_STAR_SUN
        checks: list[Iterable[Doubt]] = [
            system.companion(fit, orbit, mass),
            system.broken_series(fit, orbit, self.misses),
            instrument.calendar(fit, orbit),
            instrument.harmonic_leftover(fit, orbit, others),
            instrument.slow_leftover(fit, orbit, others),
            instrument.slow_wander(fit, orbit),
            rotation.matching_cycle(fit, orbit, self.indicators),
        ]
        if not self.allows_crowding:
            checks.append(system.crowding(fit, orbit, others, mass))
        if self.given_rotation_d is None:
            checks.append(rotation.lasting_spots(fit, orbit, self.rotation, self.mass_sun, place))
            checks.append(rotation.steady_indicator(fit, orbit, self.indicators))
        else:
            checks.append(rotation.given_rotation(fit, orbit, self.given_rotation_d))
        if place is not None:
            checks += [system.one_run(fit, place), system.too_many_terms(fit)]
        found = [doubt for check in checks for doubt in check if doubt.odds > NEGLIGIBLE]
        return sorted(found, key=lambda doubt: -doubt.odds)

"""Weighing a transiting planet: when it is done, and how far a velocity would take it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kobesim_sched.forecast.progress import VISIT_EFFICIENCY, within_what_is_left
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.inference.learnt.predictor import Predictor
from kobesim_sched.signals.assessment import MEASURED_SIGMAS, Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.transits import LOST_PHASE, Transit, timing_error_d

DEFAULT_GOAL = 0.2  # a mass to five errors, which studies of a planet's atmosphere ask for
_USUAL_K_M_S = 3.0  # of a small transiting planet, if its radius is not known
# A limit is useful once it is under this share of the expected K, or under what can be reached.
_USEFUL_SHARE, _LEAST_LIMIT_M_S = 0.5, 1.0
# Mass against radius, in Earths, for rocky and for Neptune-like planets (Chen & Kipping 2017).
_ROCKY_POWER, _NEPTUNE_FACTOR, _NEPTUNE_POWER, _LARGEST_RADIUS = 3.58, 1.436, 1.70, 14.3
_FEWEST_EPOCHS = 12  # with fewer, a small error is as likely to be luck
_BLIND_EFFICIENCY = 0.25  # at a random phase, when the phase must be fitted too
_CHOOSINESS = 8  # a night with nine tenths of the best one's information counts for two fifths
_OTHER_HOURS_D = np.array([[-2], [0], [2]]) / 24  # about a star's highest, on a coming night


@dataclass(frozen=True, eq=False)
class Weighing:
    """A transiting planet, with the fraction `goal` to which its K is to be known."""

    planet: Verdict
    predictor: Predictor
    goal: float
    star_mass_sun: float | None
    epochs: int

    @property
    def transit(self) -> Transit:
        assert self.planet.transit is not None
        return self.planet.transit

    @property
    def expected_k(self) -> float:
        """What its radius suggests before any velocity, in m/s."""
        if self.transit.radius_earth is None:
            return _USUAL_K_M_S
        radius = min(self.transit.radius_earth, _LARGEST_RADIUS)
        mass = min(radius**_ROCKY_POWER, _NEPTUNE_FACTOR * radius**_NEPTUNE_POWER)
        return semi_amplitude(mass, self.transit.period_d, self.star_mass_sun or 1.0)

    @property
    def likely_k(self) -> float:
        """The measured K, drawn towards the expected one by as much as it is uncertain."""
        expected, error = self.expected_k, self.planet.k_err
        trust = expected**2 / (expected**2 + error**2)
        return expected + trust * (max(self.planet.k, 0) - expected)

    @property
    def useful_limit(self) -> float:
        """An upper limit on K, in m/s, at which there is no point in going on."""
        return max(_USEFUL_SHARE * self.expected_k, _LEAST_LIMIT_M_S)

    @property
    def has_useful_limit(self) -> bool:
        limit = self.planet.k_limit
        return limit is not None and limit <= self.useful_limit and self.epochs >= _FEWEST_EPOCHS

    @property
    def is_refuted(self) -> bool:
        return self.planet.is_out_of_phase or self.planet.kind == Kind.COMPANION

    @property
    def is_done(self) -> bool:
        is_precise = (
            self.planet.k_err <= self.goal * self.planet.k and self.epochs >= _FEWEST_EPOCHS
        )
        return is_precise or self.has_useful_limit or self.is_refuted

    @property
    def information_wanted(self) -> float:
        """What 1 / variance of K lacks for the goal or for a useful limit, in (m/s)^-2."""
        k, error = self.likely_k, self.planet.k_err
        enough = self.goal * k
        if self.planet.k < MEASURED_SIGMAS * error:
            enough = max(enough, (self.useful_limit - k) / MEASURED_SIGMAS)
        # Until it is done, it lacks at least what one more velocity gives.
        least = max(_FEWEST_EPOCHS - self.epochs, 1) / self.predictor.variance
        return max(enough**-2 - error**-2, least)

    def phase_error(self, jd: float) -> float:
        """In cycles. Velocities that show the planet keep its ephemeris fresh."""
        if not self.planet.is_seen:
            return self._ephemeris_error(jd)
        return min(self._ephemeris_error(jd), self.predictor.phase_error(self._place, jd))

    def has_phase(self, jd: float) -> bool:
        return self.phase_error(jd) <= LOST_PHASE

    def lost_phase_warning(self, jd: float) -> str | None:
        """Transits are avoided by the ephemeris alone, whatever the velocities have added to it."""
        if (error := self._ephemeris_error(jd)) <= LOST_PHASE:
            return None
        timed = "timed by the velocities instead" if self.has_phase(jd) else "not timed by it"
        return (
            f"the ephemeris at {self.transit.period_d:.6g} d no longer gives the phase, which is "
            f"uncertain by {error:.2f} cycles; its visits are {timed}, and may fall in "
            "transit. Give a newer one, with its errors, to `targets set --transit`"
        )

    def _ephemeris_error(self, jd: float) -> float:
        return timing_error_d(self.transit, jd) / self.transit.period_d

    def information(self, jd: Floats) -> Floats:
        """What one velocity at each time would add to 1 / variance of K."""
        if not self.has_phase(float(jd[0])):
            return np.full(len(jd), _BLIND_EFFICIENCY / self.predictor.variance)
        return self.predictor.amplitude_information(self._place, jd)

    def paired_information(self, jd: Floats) -> Floats:
        """The same for two velocities, at each pair of these times."""
        if not self.has_phase(float(jd[0])):
            return np.add.outer(*[self.information(jd)] * 2)
        return self.predictor.paired_information(self._place, jd)

    @property
    def visits_left(self) -> int:
        """About how many more visits it takes, if they fall near the extremes of the velocity."""
        visits = self.information_wanted * self.predictor.variance / VISIT_EFFICIENCY
        return 0 if self.is_done else math.ceil(visits)

    @property
    def _place(self) -> int:
        assert self.planet.place is not None
        return self.planet.place


def shares_of_the_way(weighings: Sequence[Weighing], jd: Floats) -> Floats:
    """At each time, the share of what the planets lack that one velocity would give, summed."""
    return np.sum([each.information(jd) / each.information_wanted for each in weighings], axis=0)


def shares_in_pairs(weighings: Sequence[Weighing], jd: Floats) -> Floats:
    """The same for two velocities, at each pair of these times."""
    shares = [each.paired_information(jd) / each.information_wanted for each in weighings]
    return np.sum(shares, axis=0)


def towards_masses(
    weighings: Sequence[Weighing],
    jd: Floats,
    tonight: float | None,
    awaited_jd: Sequence[float] = (),
) -> Floats:
    """The progress that a visit would make on each night, of which the first is tonight. A mass is
    in no hurry, so a night counts only if it is nearly as good as any of the others.

    `tonight` is the share of the way that a visit covers at tonight's best hour, if that is known.
    """
    hours = jd + _OTHER_HOURS_D
    shares = shares_of_the_way(weighings, hours.ravel()).reshape(hours.shape).max(axis=0)
    if tonight is not None:
        shares[0] = tonight
    shares *= (shares / max(shares.max(), 1e-300)) ** _CHOOSINESS
    awaited = np.array(awaited_jd)
    if awaited_jd:
        # It goes on until the last of the planets is weighed.
        awaited = min((shares_of_the_way([each], awaited) for each in weighings), key=np.sum)
    return within_what_is_left(shares, awaited)

"""Whether an orbit can be a planet's, and whether the fit that holds it deserves to be believed."""

import math
from collections.abc import Iterator

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import EARTH_MASSES_PER_JUPITER, minimum_mass_earth
from kobesim_sched.inference.learnt.elements import AMPLITUDE, ECOSW, FREQUENCY
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.signals.doubts import CERTAIN, Doubt, Kind, up_to
from kobesim_sched.signals.doubts.instrument import seen
from kobesim_sched.signals.runs import error_without_a_run

DEUTERIUM_LIMIT = 13.0  # Jupiter masses
# For a star of unknown mass. On the light side, so that no planet is taken for a star.
LIGHT_STAR_SUN = 0.3
_EARTHS_PER_SUN = 332_946
_SMALLEST_COMPANION_M_S = 20.0  # 13 Jupiters move any dwarf by more, within a century
# Orbits closer than 3.5 mutual Hill radii are unstable (Gladman 1993), unless a resonance guards
# them. The tightest known pairs of giants are at about 3, and none is under this.
_LEAST_HILL_RADII = 2.5
_UNSTABLE_ODDS = 20.0
_LIKE_SIZE = 0.5  # an orbit with this share of another's K spoils that one too
_UNSOUND_ODDS = 3.0  # against a signal in a fit that cannot be trusted; more data may mend it
# Past this eccentricity an orbit is a spike, which one odd run can make. It must then still stand
# this many errors clear of zero without its most telling run.
_SPIKY, _SIGMAS_WITHOUT_A_RUN = 0.6, 3.0
# With fewer spare nights than this for each term, several orbits can be made to fit any numbers.
_SPARE_FOR_A_TERM, _BETWEEN_NIGHTS_D = 0.6, 0.4
# When so many epochs, and such a share, are this far off, the reduction itself is broken.
_MANY_WILD, _WILD_SHARE, _BROKEN_M_S = 4, 0.08, 50.0


def _mass_earth(fit: Hypothesis, orbit: Floats, star_sun: float) -> float:
    amplitude, period = map(np.array, seen(fit, orbit))
    return float(minimum_mass_earth(amplitude, period, np.hypot(*orbit[ECOSW:]), star_sun))


def companion(fit: Hypothesis, orbit: Floats, star_sun: float) -> Iterator[Doubt]:
    if orbit[AMPLITUDE] < _SMALLEST_COMPANION_M_S:
        return
    if (mass := _mass_earth(fit, orbit, star_sun) / EARTH_MASSES_PER_JUPITER) > DEUTERIUM_LIMIT:
        reason = f"its mass is at least {mass:.0f} Jupiters, as of a brown dwarf or a star"
        yield Doubt(Kind.COMPANION, CERTAIN, reason)


def crowding(fit: Hypothesis, orbit: Floats, others: Floats, star_sun: float) -> Iterator[Doubt]:
    """Two orbits that could not coexist are one signal that changes, or a broken series."""
    for other in others:
        ratio = (orbit[FREQUENCY] / other[FREQUENCY]) ** (2 / 3)
        if other[AMPLITUDE] < _LIKE_SIZE * orbit[AMPLITUDE] or not 0.5 < ratio < 2:
            continue
        earths = sum(_mass_earth(fit, each, star_sun) for each in (orbit, other))
        hill_radius = (earths / _EARTHS_PER_SUN / (3 * star_sun)) ** (1 / 3)
        # The criterion is for two planets, and says nothing of a planet in a binary.
        planets = earths < 2 * DEUTERIUM_LIMIT * EARTH_MASSES_PER_JUPITER
        if planets and 2 * abs(ratio - 1) / (ratio + 1) < _LEAST_HILL_RADII * hill_radius:
            reason = f"no planet could keep this orbit beside one at {1 / other[FREQUENCY]:.5g} d"
            weaker = orbit[AMPLITUDE] < other[AMPLITUDE]
            yield Doubt(Kind.SYSTEMATIC if weaker else Kind.CANDIDATE, _UNSTABLE_ODDS, reason)


def one_run(fit: Hypothesis, place: int) -> Iterator[Doubt]:
    orbit = fit.orbits[place]
    if (e := math.hypot(*orbit[ECOSW:])) > _SPIKY:
        error, bjd = error_without_a_run(fit, place, AMPLITUDE)
        if orbit[AMPLITUDE] < _SIGMAS_WITHOUT_A_RUN * error:
            reason = f"at e = {e:.2f} it rests on the one run of velocities near BJD {bjd:.0f}"
            yield Doubt(Kind.CANDIDATE, _UNSOUND_ODDS, reason)


def too_many_terms(fit: Hypothesis) -> Iterator[Doubt]:
    """The epochs of one night count as one, since they see the slower orbits at one phase."""
    bjd, terms = fit.star.series.bjd, fit.free_terms
    nights = 1 + int((np.diff(bjd) > _BETWEEN_NIGHTS_D).sum())
    if fit.anchors.count(None) > 1 and nights - terms < _SPARE_FOR_A_TERM * terms:
        reason = f"its fit has {terms} terms for {nights} nights, and could match almost anything"
        yield Doubt(Kind.CANDIDATE, _UNSOUND_ODDS, reason)


def broken_series(fit: Hypothesis, orbit: Floats, misses: Floats) -> Iterator[Doubt]:
    """`misses` are how far the epochs that were set aside lie from the fit, in m/s."""
    far = np.abs(misses[np.abs(misses) > _BROKEN_M_S])
    if len(far) >= max(_MANY_WILD, _WILD_SHARE * (len(fit.star.series) + len(misses))):
        reason = (
            f"{len(far)} epochs are off by about {np.median(far):.0f} m/s, so the reduction may be "
            "broken in others too"
        )
        yield Doubt(Kind.CANDIDATE, _UNSOUND_ODDS * up_to(orbit[AMPLITUDE], far.max()), reason)

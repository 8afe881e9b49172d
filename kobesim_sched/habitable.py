"""The habitable zone of Kopparapu et al. (2014), as orbital periods."""

from dataclasses import dataclass

import numpy as np

from kobesim_sched.records import Target

# Stellar flux at each limit, as a polynomial in Teff - 5780 K; lowest power first.
_LIMITS = {
    "recent Venus": (1.776, 2.136e-4, 2.533e-8, -1.332e-11, -3.097e-15),
    "runaway greenhouse": (1.107, 1.332e-4, 1.580e-8, -8.308e-12, -1.931e-15),
    "maximum greenhouse": (0.356, 6.171e-5, 1.698e-9, -3.198e-12, -5.575e-16),
    "early Mars": (0.320, 5.547e-5, 1.526e-9, -2.874e-12, -5.011e-16),
}
_VALID_TEFF_K = (2600, 7200)


@dataclass(frozen=True)
class HabitableZone:
    conservative_d: tuple[float, float]
    optimistic_d: tuple[float, float]
    middle_d: float  # the period midway, in distance, across the conservative zone

    def place_of(self, period_d: float) -> str:
        """One of "too hot", "optimistic", "conservative" and "too cold"."""
        if self.conservative_d[0] <= period_d <= self.conservative_d[1]:
            return "conservative"
        if period_d < self.optimistic_d[0]:
            return "too hot"
        return "optimistic" if period_d <= self.optimistic_d[1] else "too cold"


def effective_fluxes(teff_k: float) -> list[float]:
    """At the four limits from the inside out, in units of the Earth's."""
    offset = teff_k - 5780
    return [sum(c * offset**n for n, c in enumerate(terms)) for terms in _LIMITS.values()]


def habitable_zone(target: Target) -> HabitableZone | None:
    """None unless Teff, mass and luminosity are known, and the fit holds for that Teff."""
    return zone_around(target.teff_k, target.mass_sun, target.luminosity_sun)


def why_no_zone(teff: float | None, mass: float | None, luminosity: float | None) -> str | None:
    """Why a star has no habitable zone, as a clause; None if it has one."""
    coolest, hottest = _VALID_TEFF_K
    if teff is not None and not coolest <= teff <= hottest:
        why = f"the fit for the habitable zone holds only from {coolest} to {hottest} K"
    elif lacking := [n for n, value in (("Teff", teff), ("luminosity", luminosity)) if not value]:
        why = f"a habitable zone needs the star's {' and '.join(lacking)}"
    else:
        return None if mass else "minimum masses and a habitable zone need the star's mass"
    return why if mass else f"minimum masses need the star's mass, and {why}"


def zone_around(
    teff: float | None, mass: float | None, luminosity: float | None
) -> HabitableZone | None:
    """A star's zone, if it has one, from Teff in K and the mass and luminosity in Suns."""
    if teff is None or mass is None or luminosity is None or why_no_zone(teff, mass, luminosity):
        return None
    au = np.sqrt(luminosity / np.array(effective_fluxes(teff)))
    au = np.append(au, au[1:3].mean())
    venus, runaway, greenhouse, mars, middle = (365.25 * np.sqrt(au**3 / mass)).tolist()
    return HabitableZone((runaway, greenhouse), (venus, mars), middle)

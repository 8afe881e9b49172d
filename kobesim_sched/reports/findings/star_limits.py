"""The parts of `DetectionLimits`: each star's limits, and what they add up to."""

from kobesim_sched.reports.findings.listed_planet import ListedPlanet
from kobesim_sched.results import Result


class StarLimits(Result):
    """What would have been found around one star. The lists run in step with `period`, and hold
    None where no planet would be found that often, or where the star's mass is not known.

    Attributes:
        name: The star.
        n_epochs: How many epochs it has.
        period: In days.
        k50: The semi-amplitude in m/s that would be called a planet at half of all phases.
        k90: The same, at 90% of them.
        msini50: `k50` as a minimum mass, in Earth masses.
        msini90: `k90` as a minimum mass, in Earth masses.
        habitable_period: The inner and outer edge of the conservative habitable zone in days; None
            unless the star's mass, Teff and luminosity are known.
        habitable_msini50: The minimum mass in Earth masses that would be found half of the time,
            over all phases and all ln periods of that zone.
        habitable_msini90: The same, for 90% of the time.
        planets: The star's planets and candidates.
        warnings: Why it has no limits, no masses or no habitable zone.
    """

    name: str
    n_epochs: int
    period: list[float]
    k50: list[float | None]
    k90: list[float | None]
    msini50: list[float | None]
    msini90: list[float | None]
    habitable_period: list[float] | None
    habitable_msini50: float | None
    habitable_msini90: float | None
    planets: list[ListedPlanet]
    warnings: list[str]


class Completeness(Result):
    """The share of planets that would have been found, averaged over the stars.

    Attributes:
        n_stars: How many stars are in the average: those with enough epochs to be analysed and,
            for masses, a known mass.
        quantity: "msini" in Earth masses; or "k" in m/s if no such star has a known mass.
        period: In days.
        levels: The values of that quantity.
        share: From 0 to 1, as `share[period][level]`.
    """

    n_stars: int
    quantity: str
    period: list[float]
    levels: list[float]
    share: list[list[float]]


class RuledOut(Result):
    """For how many stars a planet of one mass in the habitable zone is ruled out.

    Attributes:
        msini_earth: The minimum mass in Earth masses.
        stars: The number of stars around which it would have been found 90% of the time.
        out_of: The number that have a habitable zone and enough epochs to be analysed.
    """

    msini_earth: float
    stars: int
    out_of: int

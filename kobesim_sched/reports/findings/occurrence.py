"""How many planets a star has in a box of period and mass, from what was and could be found."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.arrays import Floats, normalised
from kobesim_sched.reports.findings.limits import (
    PERIODS_D,
    Completeness,
    SearchedStar,
    detection_limits,
)
from kobesim_sched.reports.findings.listed_planet import ListedPlanet, listed_planets
from kobesim_sched.reports.tables import shared_notes
from kobesim_sched.results import Result

Range = tuple[float, float]
_PERIOD_LIMITS_D, _MASS_LIMITS_EARTH = (1.0, 10_000.0), (0.1, 100_000.0)
_HEAVIEST_EARTH = 4131.0  # 13 Jupiters, past which a signal is called a companion
_CELLS = (np.arange(32) + 0.5) / 32  # across the box, in ln period and in ln mass
# Within the box, the planets in a unit of ln P and ln m go as a power of each. These are the widths
# of the normal priors on the two powers, which are centred on zero.
_SLOPE_WIDTHS, _SIGMAS = (0.5, 1.0), np.linspace(-3, 3, 41)
_BLIND, _MOSTLY_SEEN = 0.05, 0.8  # a mean completeness; and a share of the box


class Occurrence(Result):
    """The planets for each star, in a box of period and minimum mass.

    Attributes:
        planets: How many planets were detected in the box.
        effective_stars: The stars' summed chance of showing a planet that lies in the box.
        rate: `planets` over `effective_stars`; None with no planet.
        low: The lower end of its 68% interval; None with no planet.
        high: The upper end. With no planet it is a 95% upper limit.
        stars: How many stars were searched.
        period: The box's shortest and longest period in days. In the habitable zone, each star has
            its own, and these are the medians.
        mass: Its least and greatest minimum mass in Earth masses.
        habitable: Whether the box is each star's conservative habitable zone.
        counted: The planets in the box.
        others: Those stars' other planets, and their candidates.
        completeness: Their mean completeness.
        warnings: What was left out, and where the rate leans on an extrapolation.
    """

    planets: int
    effective_stars: float
    rate: float | None
    low: float | None
    high: float
    stars: int
    period: list[float]
    mass: list[float]
    habitable: bool
    counted: list[ListedPlanet]
    others: list[ListedPlanet]
    completeness: Completeness
    warnings: list[str]

    def describe(self) -> str:
        """Put the rate in words.

        Returns:
            One sentence.
        """
        where = "at {:.4g} to {:.4g} d".format(*self.period)
        box = "planets of {:g} to {:g} Earth masses ".format(*self.mass)
        box += "in its habitable zone" if self.habitable else where
        if self.rate is None:
            return f"A star has under {self.high:.2g} {box} (95%)."
        return f"A star has {self.rate:.2g} {box} (68%: {self.low:.2g} to {self.high:.2g})."

    def plot(self, path: str | Path) -> None:
        """Draw the box and the planets on the map of the stars' mean completeness.

        Args:
            path: The file to write. Its name ends in .pdf, .png or .svg.

        Raises:
            KobesimError: If it has another ending, or cannot be written.
        """
        from kobesim_sched.reports.figures.limits import save_limits_figure

        planets = [*self.counted, *self.others]
        zones = [self.period] * self.stars * self.habitable  # labelled as their median
        box = self.period, self.mass
        save_limits_figure(self.describe(), planets, zones, self.completeness, Path(path), box)


def check_box(period_d: Range | None, mass_earth: Range) -> None:
    for flag, given, (least, most) in (
        ("--period", period_d, _PERIOD_LIMITS_D),
        ("--mass", mass_earth, _MASS_LIMITS_EARTH),
    ):
        if given is not None and not least <= given[0] < given[1] <= most:
            raise KobesimError(
                f"Cannot use {flag} {given[0]:g} {given[1]:g}; give the lesser value first, and "
                f"keep both from {least:g} to {most:g}."
            )
    if mass_earth[0] >= _HEAVIEST_EARTH:
        raise KobesimError("Nothing over 13 Jupiters is called a planet; give a lower --mass.")


def occurrence_of(
    searched: Sequence[SearchedStar], period_d: Range | None, mass_earth: Range, least_ln_b: float
) -> Occurrence:
    """With no `period_d`, the box is each star's habitable zone. A planet counts if its ln B is
    over `least_ln_b`, which one that was only listed as known may not be."""
    why_not = [_why_left_out(star, period_d is None) for star in searched]
    stars = [star for star, why in zip(searched, why_not, strict=True) if not why]
    notes = shared_notes(
        (s.host.name, why) for s, why in zip(searched, why_not, strict=True) if why
    )
    warnings = [f"Left out: {note}" for note in notes]
    if not stars:
        reasons = "; ".join(dict.fromkeys(filter(None, why_not))) or "the survey has none"
        raise KobesimError(
            f"No star can be counted: {reasons}. Mend that with `targets set` or `rv import`."
        )
    if mass_earth[1] > _HEAVIEST_EARTH:
        mass_earth = mass_earth[0], _HEAVIEST_EARTH
        warnings.append("The box ends at 13 Jupiters, since nothing heavier is called a planet.")
    ranges = [period_d or (s.host.zone.conservative_d if s.host.zone else (0, 0)) for s in stars]
    seen, places, counted, others, unsure = np.zeros((len(_CELLS),) * 2), [], [], [], []
    for star, periods_d in zip(stars, ranges, strict=True):
        seen += _completeness(star, periods_d, mass_earth)
        for each in listed_planets(star.host, star.assessment):
            place = _share_of(each.period, periods_d), _share_of(each.msini_earth, mass_earth)
            is_inside = all(0 <= share < 1 for share in place)
            if is_inside and each.kind == "planet" and each.ln_b > least_ln_b:
                places.append(place)
                counted.append(each)
            else:
                others.append(each)
                unsure += [f"{each.target} at {each.period:.5g} d"] * is_inside
    if not seen.any():
        raise KobesimError(
            "No planet in that box could have been found; give greater masses or shorter periods."
        )
    if unsure:
        warnings.append(f"Candidates in the box are not counted: {', '.join(unsure)}.")
    if named := [each.target for each in counted if each.known or each.pinned]:
        warnings.append(
            f"A blind search might have missed the known or pinned planets of {', '.join(named)}."
        )
    if (share := float(np.mean(seen > _BLIND * len(stars)))) < _MOSTLY_SEEN:
        warnings.append(
            f"In {1 - share:.0%} of the box under {_BLIND:.0%} of the planets would be found, so "
            "the rate there is extrapolated. A smaller box would be surer."
        )
    box_d = np.median(ranges, axis=0)
    widths = math.log(box_d[1] / box_d[0]), math.log(mass_earth[1] / mass_earth[0])
    return Occurrence(
        planets=len(counted),
        **_rate(seen, np.reshape(places, (-1, 2)), widths),
        stars=len(stars),
        period=box_d.tolist(),
        mass=list(map(float, mass_earth)),
        habitable=period_d is None,
        counted=counted,
        others=others,
        completeness=detection_limits("", stars).completeness,
        warnings=warnings,
    )


def _why_left_out(star: SearchedStar, needs_zone: bool) -> str | None:
    if star.assessment.solution is None:
        return "too few epochs to search"
    if star.host.mass_sun is None:
        return "no mass is given"
    if star.assessment.transiting:
        return "chosen for a transit, and so no fair sample"
    return "no habitable zone is known" if needs_zone and star.host.zone is None else None


def _share_of(value: float | None, limits: Range) -> float:
    """How far across the range a value lies, in its logarithm."""
    return math.log(value / limits[0]) / math.log(limits[1] / limits[0]) if value else -1.0


def _completeness(star: SearchedStar, period_d: Range, mass_earth: Range) -> Floats:
    """In each cell of the box (periods, masses)."""
    periods, masses = (low * (high / low) ** _CELLS for low, high in (period_d, mass_earth))
    least = star.least_msini[np.isin(star.sensitivity.periods_d, PERIODS_D)]
    nearest = np.abs(np.log(periods[:, None] / PERIODS_D)).argmin(axis=1)
    return np.asarray((least[nearest, None] <= masses[:, None]).mean(axis=2))


def _rate(seen: Floats, places: Floats, widths: Range) -> dict[str, Any]:
    """`seen` is the stars' summed completeness in each cell, `places` has where in the box each
    planet lies, and `widths` are the box's in ln period and ln mass."""
    from scipy.optimize import brentq
    from scipy.special import gammainc

    if not (count := len(places)):
        stars = float(seen.mean())
        return {
            "effective_stars": stars,
            "rate": None,
            "low": None,
            "high": -math.log(0.05) / stars,
        }
    shares, ln_odds = [], []
    for own, width, prior in zip(places.T, widths, _SLOPE_WIDTHS, strict=True):
        tilts = _SIGMAS * prior * width
        density = np.exp(np.outer(tilts, _CELLS))
        shares.append(density / density.sum(axis=1, keepdims=True))
        ln_odds.append(tilts * own.sum() - count * np.log(density.sum(axis=1)) - _SIGMAS**2 / 2)
    # For each pair of powers, the count is Poisson, and the rate has Jeffreys's prior.
    effective = np.maximum(shares[0] @ seen @ shares[1].T, 1e-9).ravel()
    weights = normalised(np.add.outer(*ln_odds).ravel() - count * np.log(effective))
    stars = math.exp(weights @ np.log(effective))

    def quantile(share: float) -> float:
        def excess(ln_rate: float) -> float:
            return float(weights @ gammainc(count + 0.5, math.exp(ln_rate) * effective)) - share

        return math.exp(brentq(excess, -30, 40))

    low, high = quantile(0.15865), quantile(0.84135)
    return {"effective_stars": stars, "rate": count / stars, "low": low, "high": high}

"""Detection limits as users see them: amplitudes and masses against period, in each format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kobesim_sched.habitable import why_no_zone
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import minimum_mass_earth
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.reports import tables
from kobesim_sched.reports.findings.listed_planet import Host, ListedPlanet, listed_planets
from kobesim_sched.results import Result
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.limits import Completeness, Sensitivity, reached_by

# From 1.1 d to 24 years, in four digits: twenty to a decade, and ten past 550 d, where neighbouring
# periods are barely resolved and each costs more.
_DECADES = np.append(np.arange(54), np.arange(54, 80, 2)) / 20
PERIODS_D = np.array([float(f"{period:.4g}") for period in 1.113 * 10**_DECADES])
PERIOD_STEP = 10 ** (1 / 20)  # the ratio of the closest two
_MASSES_EARTH = np.geomspace(0.1, 10**3.6, 93)  # up to about 13 Jupiters
_AMPLITUDES = np.geomspace(0.1, 1000, 81)
RULED_OUT_EARTH = (5.0, 10.0)

_BY_PERIOD = {"period": "d", "k50": "m / s", "k90": "m / s"}
_BY_PERIOD |= {"msini50": "earthMass", "msini90": "earthMass"}
_COLUMNS: tables.Columns = {
    "name": (str, None),
    **{name: (float, unit) for name, unit in _BY_PERIOD.items()},
    "habitable_msini90": (float, "earthMass"),
}
_SPEED, _EARTHS = r"m\,s$^{-1}$", r"$M_\oplus$"
# Each column's plain heading; then its LaTeX alignment, heading and unit.
_MASS_HEADINGS = {
    ">m sin i 50% (Earths)": ("r", r"$(m \sin i)_{50}$", _EARTHS),
    ">m sin i 90% (Earths)": ("r", r"$(m \sin i)_{90}$", _EARTHS),
}
_PERIOD_HEADINGS = {
    ">Period (d)": ("r", "$P$", "d"),
    ">K 50% (m/s)": ("r", "$K_{50}$", _SPEED),
    ">K 90% (m/s)": ("r", "$K_{90}$", _SPEED),
    **_MASS_HEADINGS,
}
_STAR_HEADINGS = {
    "Star": ("l", "Star", ""),
    ">Epochs": ("r", "Epochs", ""),
    ">Zone from (d)": ("r", r"$P_\mathrm{inner}$", "d"),
    ">to (d)": ("r", r"$P_\mathrm{outer}$", "d"),
    **_MASS_HEADINGS,
}
_PERIODS_A_ROW = 4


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


class DetectionLimits(Result):
    """What could have been detected, around one star or a whole survey's.

    Attributes:
        name: The star or the survey.
        targets: Each star's limits.
        completeness: Their mean completeness against period and mass.
        ruled_out: In how many habitable zones planets of 5 and of 10 Earth masses are ruled out.
    """

    name: str
    targets: list[StarLimits]
    completeness: Completeness
    ruled_out: list[RuledOut]

    def render(self, format: str = "table") -> str:
        """Write the limits as text.

        Args:
            format: "csv" or "ecsv" for a row for each star and period. "table" or "latex" for a
                summary to be read: by period for one star, else by star.

        Returns:
            The whole text of the file.

        Raises:
            KobesimError: If the format is none of those.
        """
        return limits_text(self.targets, self.ruled_out, format)

    def plot(self, path: str | Path) -> None:
        """Draw completeness against period and mass, with the habitable zone and the planets.

        Args:
            path: The file to write. Its name ends in .pdf, .png or .svg.

        Raises:
            KobesimError: If it has another ending or cannot be written, or if no star has enough
                epochs.
        """
        from kobesim_sched.reports.figures.limits import save_limits_figure

        grid, stars = self.completeness, self.targets
        title = f"{self.name}: mean of {grid.n_stars} stars" if stars[1:] else self.name
        zones = [star.habitable_period for star in stars if star.habitable_period]
        save_limits_figure(title, [p for s in stars for p in s.planets], zones, grid, Path(path))


def zone_periods(host: Host) -> Floats:
    """Those of `PERIODS_D` that lie in the star's conservative habitable zone."""
    if (zone := host.zone) is None:
        return PERIODS_D[:0]
    inner, outer = zone.conservative_d
    return PERIODS_D[(inner <= PERIODS_D) & (outer >= PERIODS_D)]


@dataclass(frozen=True)
class SearchedStar:
    """A star with its analysis, and what that analysis would have found."""

    host: Host
    assessment: Assessment
    sensitivity: Sensitivity

    @lazy
    def least_msini(self) -> Floats:
        """The sensitivity in Earth masses (periods, phases); infinite if the star has no mass."""
        k, periods = self.sensitivity.least_k, self.sensitivity.periods_d[:, None]
        if self.host.mass_sun is None:
            return np.full(k.shape, np.inf)
        return minimum_mass_earth(k, periods, np.zeros(1), self.host.mass_sun)

    def habitable_msini(self, share: float) -> float | None:
        inside = np.isin(self.sensitivity.periods_d, zone_periods(self.host))
        if not inside.any():
            return None
        return _or_none(reached_by(self.least_msini[inside].reshape(1, -1), share))[0]

    @property
    def limits(self) -> StarLimits:
        zone, least_k = self.host.zone, self.sensitivity.least_k
        failure = self.assessment.warnings[:1] if self.assessment.failed else ()
        no_zone = why_no_zone(self.host.teff_k, self.host.mass_sun, self.host.luminosity_sun)
        return StarLimits(
            name=self.host.name,
            n_epochs=self.assessment.n_epochs,
            period=self.sensitivity.periods_d.tolist(),
            k50=_or_none(reached_by(least_k, 0.5)),
            k90=_or_none(reached_by(least_k, 0.9)),
            msini50=_or_none(reached_by(self.least_msini, 0.5)),
            msini90=_or_none(reached_by(self.least_msini, 0.9)),
            habitable_period=list(zone.conservative_d) if zone else None,
            habitable_msini50=self.habitable_msini(0.5),
            habitable_msini90=self.habitable_msini(0.9),
            planets=listed_planets(self.host, self.assessment),
            warnings=[*failure, *filter(None, [no_zone])],
        )


def _or_none(values: Floats) -> list[float | None]:
    return [float(f"{value:.4g}") if math.isfinite(value) else None for value in values.tolist()]


def _count_ruled_out(stars: Sequence[SearchedStar]) -> list[RuledOut]:
    judged = [star for star in stars if star.host.zone and star.assessment.solution]
    reach = [star.habitable_msini(0.9) or math.inf for star in judged]
    return [
        RuledOut(msini_earth=mass, stars=sum(each <= mass for each in reach), out_of=len(judged))
        for mass in RULED_OUT_EARTH
    ]


def detection_limits(
    name: str, stars: Sequence[SearchedStar], periods_d: Floats = PERIODS_D
) -> DetectionLimits:
    """Each star's sensitivity must include `periods_d`, at which the completeness is given."""
    analysed = [star for star in stars if star.assessment.solution]
    with_mass = [star for star in analysed if star.host.mass_sun is not None]
    counted, levels = with_mass or analysed, _MASSES_EARTH if with_mass else _AMPLITUDES
    share = np.zeros((len(periods_d), len(levels)))
    for star in counted:
        least = star.least_msini if with_mass else star.sensitivity.least_k
        least = least[np.isin(star.sensitivity.periods_d, periods_d)]
        share += (least[:, None] <= levels[:, None]).mean(axis=2) / len(counted)
    return DetectionLimits(
        name=name,
        targets=[star.limits for star in stars],
        completeness=Completeness(
            n_stars=len(counted),
            quantity="msini" if with_mass else "k",
            period=periods_d.tolist(),
            levels=[float(f"{level:.4g}") for level in levels],
            share=share.round(4).tolist(),
        ),
        ruled_out=_count_ruled_out(stars),
    )


def limits_text(stars: Sequence[StarLimits], ruled_out: Sequence[RuledOut], format: str) -> str:
    tables.check_format(format)
    if format in ("table", "latex"):
        return _summary(stars, ruled_out, as_latex=format == "latex")
    rows = [
        {"name": star.name, "habitable_msini90": star.habitable_msini90}
        | {name: star[name][place] for name in _BY_PERIOD}
        for star in stars
        for place in range(len(star.period))
    ]
    if format == "csv":
        return tables.csv_text(_COLUMNS, rows)
    return tables.ecsv_text(_COLUMNS, rows, {})


def _summary(stars: Sequence[StarLimits], ruled_out: Sequence[RuledOut], *, as_latex: bool) -> str:
    def cells(*values: float | None) -> list[str]:
        missing = "--" if as_latex else "-"
        return [missing if value is None else tables.significant(value, 3) for value in values]

    if len(stars) == 1:
        star, headings = stars[0], _PERIOD_HEADINGS
        reached = [place for place, k in enumerate(star.k50) if k is not None]
        places = range(0, max(reached, default=-1) + 1, _PERIODS_A_ROW)
        worst = [_least_sensitive(star, range(at, at + _PERIODS_A_ROW)) for at in places]
        rows = [cells(*(star[name][place] for name in _BY_PERIOD)) for place in worst]
        notes = _star_notes(star)
        if not rows and not as_latex:
            return "\n".join([*notes, ""])
    else:
        headings, notes = _STAR_HEADINGS, _survey_notes(stars, ruled_out)
        rows = [
            [
                star.name,
                str(star.n_epochs),
                *(cells(*star.habitable_period) if star.habitable_period else cells(None, None)),
                *cells(star.habitable_msini50, star.habitable_msini90),
            ]
            for star in stars
        ]
    if as_latex:
        return tables.latex_text(list(headings.values()), rows, notes)
    return tables.plain_text(list(headings), rows, notes)


def _least_sensitive(star: StarLimits, places: range) -> int:
    """A summary must not pass over the blind spots, such as the year and the rotation."""
    present = [place for place in places if place < len(star.period)]
    return max(present, key=lambda place: star.k90[place] or math.inf)


def _star_notes(star: StarLimits) -> list[str]:
    warnings = [f"{star.name}: {warning}." for warning in star.warnings]
    if not any(star.k50):
        none = f"With {star.n_epochs} epochs, no planet could have been found around {star.name}."
        return [none, *warnings]
    about = (
        f"Circular orbits that would have been called a planet 50% and 90% of the time, in the "
        f"{star.n_epochs} epochs of {star.name}. Each row is the least sensitive of "
        f"{_PERIODS_A_ROW} neighbouring periods."
    )
    if star.habitable_period is None:
        return [about, *warnings]
    inner, outer = (tables.significant(edge, 3) for edge in star.habitable_period)
    mass = star.habitable_msini90
    found = "no mass" if mass is None else f"{tables.significant(mass, 3)} Earth masses"
    zone = f"In the habitable zone ({inner} to {outer} d)"
    return [about, f"{zone}, {found} would have been found 90% of the time."]


def _survey_notes(stars: Sequence[StarLimits], ruled_out: Sequence[RuledOut]) -> list[str]:
    return [
        "Minimum masses that would have been found 50% and 90% of the time in each habitable zone.",
        *(
            f"A planet of {each.msini_earth:g} Earth masses there is ruled out for {each.stars} of "
            f"{each.out_of} stars."
            for each in ruled_out
        ),
        *tables.shared_notes((star.name, each) for star in stars for each in star.warnings),
    ]

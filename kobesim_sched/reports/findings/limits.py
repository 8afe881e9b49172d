"""Detection limits as users see them: amplitudes and masses against period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kobesim_sched.habitable import why_no_zone
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import minimum_mass_earth
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.reports.findings.host import Host
from kobesim_sched.reports.findings.limit_tables import limits_text
from kobesim_sched.reports.findings.listed_planet import listed_planets
from kobesim_sched.reports.findings.star_limits import Completeness, RuledOut, StarLimits
from kobesim_sched.results import Result
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.limits import Sensitivity, reached_by

# From 1.1 d to 24 years, in four digits: twenty to a decade, and ten past 550 d, where neighbouring
# periods are barely resolved and each costs more.
_DECADES = np.append(np.arange(54), np.arange(54, 80, 2)) / 20
PERIODS_D = np.array([float(f"{period:.4g}") for period in 1.113 * 10**_DECADES])
PERIOD_STEP = 10 ** (1 / 20)  # the ratio of the closest two
_MASSES_EARTH = np.geomspace(0.1, 10**3.6, 93)  # up to about 13 Jupiters
_AMPLITUDES = np.geomspace(0.1, 1000, 81)
RULED_OUT_EARTH = (5.0, 10.0)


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
        from kobesim_sched.reports.findings.limits_figure import save_limits_figure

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

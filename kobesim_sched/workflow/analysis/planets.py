"""What a survey has found."""

from collections.abc import Sequence
from datetime import date

from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_number
from kobesim_sched.reports.findings.host import Host
from kobesim_sched.reports.findings.listed_planet import listed_planets
from kobesim_sched.reports.findings.planets import PlanetTable
from kobesim_sched.reports.findings.tables import shared_notes
from kobesim_sched.signals.doubts import Kind


def planet_table(night: date, stars: Sequence[Star]) -> PlanetTable:
    listed = [
        each for star in stars for each in listed_planets(Host.of(star.target), star.analysis)
    ]
    # A star that nobody has observed, and of which nothing is claimed, is not missing from it.
    missing = [
        (star.target.name, _why_not_analysed(star))
        for star in stars
        if star.analysis.solution is None
        and not star.analysis.transiting
        and (
            star.n_rv or star.target.known_periods_d or star.target.period_d or star.target.transits
        )
    ]
    jd = night_number(night)
    stale = [f"{star.target.name}: {text}." for star in stars for text in star.phase_warnings(jd)]
    return PlanetTable(
        night=str(night),
        planets=sorted(listed, key=lambda each: each.kind != Kind.PLANET),
        warnings=[f"Not analysed: {note}" for note in shared_notes(missing)] + stale,
    )


def _why_not_analysed(star: Star) -> str:
    if star.analysis.failed or (star.target.known_periods_d and star.analysis.warnings):
        return star.analysis.warnings[0]
    return "too few epochs" + " to weigh the pinned period" * bool(star.target.period_d)

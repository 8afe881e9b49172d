"""What a survey has found."""

from collections.abc import Sequence
from datetime import date

from kobesim_sched.planning.stars import Star
from kobesim_sched.reports.findings.host import Host
from kobesim_sched.reports.findings.planets import PlanetTable, listed_planets
from kobesim_sched.signals.doubts import Kind


def planet_table(night: date, stars: Sequence[Star]) -> PlanetTable:
    listed = [
        each for star in stars for each in listed_planets(Host.of(star.target), star.analysis)
    ]
    return PlanetTable(
        night=str(night), planets=sorted(listed, key=lambda each: each.kind != Kind.PLANET)
    )

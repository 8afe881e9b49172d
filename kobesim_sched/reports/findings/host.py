"""What turns a velocity into a mass, and a period into a climate."""

from dataclasses import dataclass
from typing import Self

from kobesim_sched.habitable import HabitableZone, zone_around
from kobesim_sched.records import Target


@dataclass(frozen=True)
class Host:
    """A star's own properties. Unlike a `Target` it needs no position, which a file may lack."""

    name: str
    mass_sun: float | None = None
    mass_err_sun: float | None = None
    teff_k: float | None = None
    luminosity_sun: float | None = None

    @classmethod
    def of(cls, target: Target) -> Self:
        return cls(
            target.name, target.mass_sun, target.mass_err_sun, target.teff_k, target.luminosity_sun
        )

    @property
    def zone(self) -> HabitableZone | None:
        return zone_around(self.teff_k, self.mass_sun, self.luminosity_sun)

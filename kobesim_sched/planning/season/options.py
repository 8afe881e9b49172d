"""The settings that the season's plan reads."""

from typing import Annotated

from pydantic import Field

from kobesim_sched.sections import Section


class SeasonSettings(Section):
    least_visits_per_year: Annotated[float, Field(ge=1, le=366)] = 10.0
    exposure_factor: Annotated[float, Field(ge=1, le=10)] = 2.0
    planets_per_star: Annotated[float, Field(gt=0, le=10)] | None = None

"""How one star's dates are ranked."""

from typing import Annotated

from pydantic import Field

from kobesim_sched.sections import Section


class ForecastSettings(Section):
    phases: Annotated[int, Field(ge=1, le=1000)] = 20
    look_ahead_d: Annotated[int, Field(ge=1, le=730)] = 90
    beta: bool = True
    # Under 1, the beta density is infinite at an end.
    beta_a: Annotated[float, Field(ge=1, le=1000)] = 1.0
    beta_b: Annotated[float, Field(ge=1, le=1000)] = 5.0

"""The chance of a usable night, month by month."""

from collections.abc import Iterable

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.options import WeatherSettings
from kobesim_sched.records import Outcome


def clear_by_month(outcomes: Iterable[Outcome], settings: WeatherSettings) -> Floats:
    """Twelve chances, January first. The prior counts for `prior_nights` nights of each month."""
    usable = np.full(12, settings.clear_fraction * settings.prior_nights)
    nights = np.full(12, settings.prior_nights)
    for outcome in outcomes:
        if outcome.hours > 0:
            usable[outcome.night.month - 1] += 1 - outcome.hours_lost / outcome.hours
            nights[outcome.night.month - 1] += 1
    return usable / nights

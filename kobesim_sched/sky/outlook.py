"""The assigned nights ahead, and when each star is best seen on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.records import AssignedNight, Target, night_number
from kobesim_sched.sky.almanac import rough_sky
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.site import Site


@dataclass(frozen=True, eq=False)
class Outlook:
    nights: NDArray[np.int64]  # (nights,), as `night_number` counts them, rising
    best_jd: NDArray[np.float64]  # (stars, nights); NaN where no exposure fits

    def between(self, first: int, last: int) -> "Outlook":
        part = slice(*np.searchsorted(self.nights, [first, last + 1]))
        return Outlook(self.nights[part], self.best_jd[:, part])


def make_outlook(
    site: Site,
    limits: Limits,
    nights: Sequence[AssignedNight],
    targets: Sequence[Target],
    exposure_s: NDArray[np.float64],
    step_s: int = 300,
) -> Outlook:
    best = [
        rough_sky(site, limits, night, targets, step_s).best_times(exposure_s) for night in nights
    ]
    numbers = np.array([night_number(assigned.night) for assigned in nights], dtype=np.int64)
    return Outlook(numbers, np.reshape(best, (len(nights), len(targets))).T)

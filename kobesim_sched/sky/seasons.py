"""The months of the year in which a star can be observed."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.records import AssignedNight, Target
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.outlook import make_outlook
from kobesim_sched.sky.site import Site

# Seasons repeat, so any year serves. Three nights of each of its months are tried.
_NIGHTS = [date(2021, 1, 5) + timedelta(days=round(n * 365 / 36)) for n in range(36)]


def seasons_in_words(
    site: Site, limits: Limits, targets: Sequence[Target], exposure_s: NDArray[np.float64]
) -> list[str]:
    """For each star, a phrase such as "from August to February". The Moon, the programme's
    calendar and the star's own windows are left out."""
    bare = [Target(each.name, each.ra_deg, each.dec_deg) for each in targets]
    moonless = limits.model_copy(update={"moon_separation_deg": 0.0})
    outlook = make_outlook(site, moonless, list(map(AssignedNight, _NIGHTS)), bare, exposure_s)
    return [_in_words(up) for up in np.isfinite(outlook.best_jd)]


def _in_words(up: NDArray[np.bool_]) -> str:
    if up.all() or not up.any():
        return "all year" if up.all() else "at no time of year"
    firsts, lasts = (np.flatnonzero(up & ~np.roll(up, shift)) for shift in (1, -1))
    lasts = np.roll(lasts, -1) if lasts[0] < firsts[0] else lasts
    spans = zip(firsts, lasts, strict=True)
    return " and ".join(f"from {_NIGHTS[first]:%B} to {_NIGHTS[last]:%B}" for first, last in spans)

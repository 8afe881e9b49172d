"""The coming nights on which one star can be observed."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.records import LAST_NIGHT, AssignedNight, Target
from kobesim_sched.settings import Settings
from kobesim_sched.sky.outlook import Outlook, make_outlook

_A_YEAR_D = 366


def outlook_for(
    settings: Settings,
    target: Target,
    calendar: Mapping[date, AssignedNight] | None,
    start: date,
    exposure_s: float,
) -> Outlook:
    """The look-ahead; or, if the star has set, as much more as it takes to see it again."""
    if calendar is not None and (last := max(calendar, default=date.min)) < start:
        raise KobesimError(
            f"The schedule has run out: its last night is {last}, before {start}. Add nights, or "
            "give an earlier --from."
        )
    for days in (settings.forecast.look_ahead_d, settings.forecast.look_ahead_d + 2 * _A_YEAR_D):
        dates = [start + timedelta(days=n) for n in range(min(days, (LAST_NIGHT - start).days) + 1)]
        nights = (
            [AssignedNight(d) for d in dates]
            if calendar is None
            else [calendar[d] for d in dates if d in calendar]
        )
        outlook = make_outlook(
            settings.site, settings.limits, nights, [target], np.array([exposure_s], dtype=float)
        )
        if np.isfinite(outlook.best_jd).any():
            return outlook
    when = "on any night" if calendar is None else "before the schedule runs out"
    raise KobesimError(
        f"{target.name} cannot be observed from {settings.site.name} {when}: it is never above "
        f"{settings.limits.min_altitude_deg:g} deg in our dark time for {exposure_s:g} s. Check "
        "its position, the site and the nights."
    )

"""Joining the parts of a night that the programme was given."""

import math
from collections.abc import Iterable
from datetime import date, time
from itertools import pairwise

from kobesim_sched.errors import KobesimError
from kobesim_sched.records import AssignedNight
from kobesim_sched.sky.site import Site


def join_nights(nights: Iterable[AssignedNight], site: Site) -> dict[date, AssignedNight]:
    """Make one night of all the parts that are given for each date.

    Args:
        nights: Whole nights or parts, in any order. An exact repeat counts once.
        site: The observatory, whose noon decides which of two clock times comes first.

    Returns:
        The nights by date, in order. Parts that meet become one, others leave a gap, and their
        budgets of hours are added.

    Raises:
        KobesimError: If a part ends before it starts, two parts overlap, or only some parts of a
            night have a budget.
    """
    by_date: dict[date, list[AssignedNight]] = {}
    for assigned in dict.fromkeys(nights):
        by_date.setdefault(assigned.night, []).append(assigned)
    return {night: _joined(night, by_date[night], site) for night in sorted(by_date)}


def _joined(night: date, given: list[AssignedNight], site: Site) -> AssignedNight:
    def jd(clock: time | None, otherwise: float) -> float:
        return otherwise if clock is None else site.clock_jd(night, clock)

    for left, back in (gap for each in given for gap in each.gaps):
        if jd(left, 0) >= jd(back, 0):
            raise KobesimError(
                f"A gap in the night of {night} would end ({back:%H:%M}) before it starts "
                f"({left:%H:%M}); give its times in UTC, the earlier first."
            )
    parts = sorted((p for each in given for p in each.parts), key=lambda p: jd(p[0], -math.inf))
    for start, end in parts:
        if jd(start, -math.inf) >= jd(end, math.inf):
            raise KobesimError(
                f"The night of {night} would end ({end:%H:%M}) before it starts ({start:%H:%M}); "
                "give its times in UTC, the earlier first."
            )
    gaps = []
    for (_, end), (start, _) in pairwise(parts):
        if end is None or start is None or jd(end, 0) > jd(start, 0):
            raise KobesimError(
                f"The night of {night} is given more than once, with times that overlap; give "
                "each part its own start and end."
            )
        if end != start:
            gaps.append((end, start))
    budgets = [each.hours for each in given if each.hours is not None]
    if 0 < len(budgets) < len(given):
        raise KobesimError(
            f"Only some parts of the night of {night} have a budget of hours; give one to each "
            "part, or to none."
        )
    return AssignedNight(night, parts[0][0], parts[-1][1], sum(budgets) or None, tuple(gaps))

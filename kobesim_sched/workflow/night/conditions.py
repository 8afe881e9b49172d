"""The weather that the user states for one night."""

from collections.abc import Iterable, Sequence
from datetime import date, time

from kobesim_sched.errors import KobesimError
from kobesim_sched.queue import Conditions, Span
from kobesim_sched.sky.site import Site, to_datetime

_WORST_SLOWDOWN = 20.0  # over three magnitudes of cloud; a larger number is more likely a slip


def stated_conditions(
    site: Site,
    night: date,
    slowdown: float,
    avoid_azimuth: tuple[float, float] | None,
    lost: Sequence[tuple[time, time]],
) -> Conditions:
    """Check the arguments of `Survey.tonight`, and place its clock times within the night."""
    if not 1 <= slowdown <= _WORST_SLOWDOWN:
        raise KobesimError(
            f"The slowdown is {slowdown:g}; give the factor by which exposures are lengthened, "
            f"from 1 to {_WORST_SLOWDOWN:g}."
        )
    if avoid_azimuth is not None:
        first, last = avoid_azimuth
        if first == last or not all(0 <= a <= 360 for a in avoid_azimuth):
            raise KobesimError(
                f"Cannot avoid the azimuths from {first:g} to {last:g}; give two different ones "
                "from 0 to 360 degrees east of north, such as 315 45 for a north wind."
            )
        if (first, last) == (360, 0):
            raise KobesimError("The azimuths from 360 to 0 are none at all; give a wider range.")
    spans = []
    for start, end in lost:
        spans.append(
            (to_datetime(site.clock_jd(night, start)), to_datetime(site.clock_jd(night, end)))
        )
        if spans[-1][0] >= spans[-1][1]:
            raise KobesimError(
                f"The lost time would end ({end:%H:%M}) before it starts ({start:%H:%M}); give "
                "its times in UTC, the earlier first."
            )
    return Conditions(slowdown=slowdown, avoid_azimuth=avoid_azimuth, lost=joined(spans))


def joined(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The spans in order, with those that overlap made one."""
    found: list[Span] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1]:
            found[-1] = (found[-1][0], max(end, found[-1][1]))
        else:
            found.append((start, end))
    return tuple(found)

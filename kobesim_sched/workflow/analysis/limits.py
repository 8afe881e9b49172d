"""What a survey could have detected."""

from collections.abc import Callable, Iterator, Sequence

from threadpoolctl import threadpool_limits

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.stars import Star
from kobesim_sched.reports.findings.host import Host
from kobesim_sched.reports.findings.limits import (
    PERIODS_D,
    DetectionLimits,
    RuledOut,
    SearchedStar,
    count_ruled_out,
    detection_limits,
    zone_periods,
)
from kobesim_sched.settings import Settings
from kobesim_sched.signals.limits import sensitivity_of
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.workflow.analysis.stars import Progress
from kobesim_sched.workflow.snapshot import Snapshot


def survey_limits(
    snapshot: Snapshot, settings: Settings, stars: Sequence[Star], progress: Progress | None = None
) -> DetectionLimits:
    searched = []
    with threadpool_limits(1):
        for star in _searched(snapshot, settings, stars, lambda _: PERIODS_D):
            searched.append(star)
            if progress:
                progress(len(searched), len(stars))
    return detection_limits(settings.name, searched)


def habitable_zones_ruled_out(
    snapshot: Snapshot, settings: Settings, stars: Sequence[Star]
) -> list[RuledOut]:
    """The same as `survey_limits(...).ruled_out`, in a fraction of the time."""
    with threadpool_limits(1):
        return count_ruled_out(list(_searched(snapshot, settings, stars, zone_periods)))


def _searched(
    snapshot: Snapshot,
    settings: Settings,
    stars: Sequence[Star],
    periods_for: Callable[[Host], Floats],
) -> Iterator[SearchedStar]:
    for number, star in zip(snapshot.targets.by_id, stars, strict=True):
        host, indicators = Host.of(star.target), snapshot.record(number).indicators
        sensitivity = sensitivity_of(
            star.analysis,
            periods_for(host),
            settings.analysis,
            Assumptions.of(star.target),
            indicators,
        )
        yield SearchedStar(host, star.analysis, sensitivity)

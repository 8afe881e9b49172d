"""What a survey has found, what it could have found, and how common planets therefore are."""

import io
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import write_whole
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_number
from kobesim_sched.reports.findings.limits import (
    PERIOD_STEP,
    PERIODS_D,
    DetectionLimits,
    SearchedStar,
    detection_limits,
    zone_periods,
)
from kobesim_sched.reports.findings.listed_planet import Host, listed_planets
from kobesim_sched.reports.findings.occurrence import Occurrence, Range, check_box, occurrence_of
from kobesim_sched.reports.findings.planets import PlanetTable
from kobesim_sched.reports.tables import shared_notes
from kobesim_sched.signals.doubts import YEAR_D, Kind
from kobesim_sched.signals.limits import Sensitivity, sensitivity_of
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.workflow.analysis.stars import analyse_stars
from kobesim_sched.workflow.cache import cache_key, columns_of
from kobesim_sched.workflow.snapshot import Snapshot


def planet_table(night: date, stars: Sequence[Star]) -> PlanetTable:
    listed = [
        each for star in stars for each in listed_planets(Host.of(star.target), star.analysis)
    ]
    # A star that nobody has observed, and of which nothing is claimed, is not missing from it.
    missing = [
        (star.target.name, _why_not_analysed(star))
        for star in stars
        if star.analysis.solution is None
        and not star.analysis.transiting
        and (
            star.n_rv or star.target.known_periods_d or star.target.period_d or star.target.transits
        )
    ]
    jd = night_number(night)
    stale = [f"{star.target.name}: {text}." for star in stars for text in star.phase_warnings(jd)]
    return PlanetTable(
        night=str(night),
        planets=sorted(listed, key=lambda each: each.kind != Kind.PLANET),
        warnings=[f"Not analysed: {note}" for note in shared_notes(missing)] + stale,
    )


def _why_not_analysed(star: Star) -> str:
    if star.analysis.failed or (star.target.known_periods_d and star.analysis.warnings):
        return star.analysis.warnings[0]
    return "too few epochs" + " to weigh the pinned period" * bool(star.target.period_d)


def _nearest(periods_d: Sequence[float]) -> Floats:
    """For each of these, the closest of `PERIODS_D`."""
    apart = np.abs(np.log(np.divide.outer(periods_d, PERIODS_D)))
    return np.asarray(PERIODS_D[apart.argmin(axis=1)])


# The survey's page and the season's plan are made every day, so they have only a fifth of the
# periods of `limits`, two to one apart. The page adds the year and its half, where every star's
# limit is raised by the instrument's errors.
PLAN_PERIODS_D = PERIODS_D[np.r_[0:54:6, 54:67:3]]
DAILY_PERIODS_D = np.union1d(PLAN_PERIODS_D, _nearest([YEAR_D, YEAR_D / 2]))


def search_stars(
    snapshot: Snapshot, stars: Sequence[Star], periods_d: Floats = PERIODS_D
) -> list[SearchedStar]:
    """Each star's sensitivity at these periods, across its habitable zone and at its blind spots.

    The last call's results are kept in the cache, so only the stars that changed cost time.
    """
    path = snapshot.cache.folder / f"limits-{len(periods_d)}.npz"
    earlier, kept, searched, settings = _load(path), {}, [], snapshot.settings
    with threadpool_limits(1):
        for number, star in zip(snapshot.targets.by_id, stars, strict=True):
            host, record = Host.of(star.target), snapshot.record(number)
            periods = np.unique(np.hstack([periods_d, zone_periods(host), _blind_spots(star)]))
            assumptions = Assumptions.of(star.target, record.accepted_bjd)
            key = cache_key(
                [periods, *columns_of([record.series, *record.indicators.values()])],
                *(list(record.indicators), assumptions, star.analysis.failed),
                *(settings.analysis, settings.priors),
            )
            if key in earlier:
                found = Sensitivity(periods, earlier[key])
            else:
                found = sensitivity_of(
                    star.analysis, periods, settings.analysis, assumptions, record.indicators
                )
            kept[key] = found.least_k
            searched.append(SearchedStar(host, star.analysis, found))
            if progress := snapshot.folder.progress:
                progress(len(searched), len(stars))
    if kept.keys() - earlier.keys():
        _save(path, kept)
    return searched


def _blind_spots(star: Star) -> Floats:
    """Those of `PERIODS_D` at which this star's limit is likely to be far above its neighbours'."""
    analysis, target = star.analysis, star.target
    if analysis.suspects:
        # An orbit that would hide a wild point at one period can raise the limits at all others.
        return PERIODS_D
    periods = [*(signal.period_d for signal in analysis.signals), *target.ignored_periods_d]
    if rotation := analysis.rotation_d or target.rotation_d:
        # Spots make a broad peak, which need not be highest at the rotation period itself.
        periods += [rotation / PERIOD_STEP, rotation, rotation * PERIOD_STEP, rotation / 2]
    return _nearest(periods)


def _load(path: Path) -> dict[str, Floats]:
    """A file that is missing or damaged holds nothing. The archive has its own checksums."""
    with suppress(OSError, ValueError, EOFError, RuntimeError, TypeError, zipfile.BadZipFile):
        return dict(np.load(io.BytesIO(path.read_bytes()), allow_pickle=False))
    return {}


def _save(path: Path, arrays: dict[str, Floats]) -> None:
    """A cache that cannot be written only costs time."""
    content = io.BytesIO()
    np.savez(content, **arrays)  # type: ignore[arg-type]
    with suppress(KobesimError):
        write_whole(path, content.getvalue())


def survey_limits(snapshot: Snapshot) -> DetectionLimits:
    return detection_limits(snapshot.settings.name, search_stars(snapshot, analyse_stars(snapshot)))


def survey_occurrence(
    snapshot: Snapshot, period_d: Range | None, mass_earth: Range, *, habitable: bool
) -> Occurrence:
    if habitable and period_d:
        raise KobesimError("Give --period or --habitable, not both.")
    period_d = None if habitable else period_d or (2, 100)
    check_box(period_d, mass_earth)
    searched = search_stars(snapshot, analyse_stars(snapshot))
    return occurrence_of(searched, period_d, mass_earth, snapshot.settings.analysis.detection_ln_b)

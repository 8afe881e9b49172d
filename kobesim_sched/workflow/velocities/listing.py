"""A star's velocities and the instruments' breaks, as users see them."""

import math
from collections import defaultdict
from collections.abc import Mapping

from kobesim_sched.indicators import INDICATORS
from kobesim_sched.ledger import instruments, velocities
from kobesim_sched.ledger.rows import Database
from kobesim_sched.results import Result

_OWN_FIELDS = ("s_index", "h_alpha", "fwhm", "bisector", "exposure_s")


class EarlierVelocity(Result):
    """What a point was before a later reduction replaced it.

    Attributes:
        bjd: Its time then, as a full barycentric Julian date.
        rv: Its radial velocity in m/s.
        rv_err: The error of that in m/s.
        instrument: The instrument that it was stored under.
        source: The name of the file that these values came from.
    """

    bjd: float
    rv: float
    rv_err: float
    instrument: str
    source: str


class Velocity(Result):
    """One exposure of a star.

    Attributes:
        bjd: Its time, as a full barycentric Julian date.
        rv: The radial velocity in m/s, as it was imported.
        rv_err: Its error in m/s.
        instrument: The instrument, or "unnamed" if nothing named one.
        s_index: The S index. This and the next three keep their file's units, or are None.
        h_alpha: The H-alpha index.
        fwhm: The width of the cross-correlation function.
        bisector: Its bisector span.
        source: The name of the file that these values came from.
        rejected: Why the point was rejected, or retired by a rerun; None if it was neither.
        earlier: Its values in earlier reductions, oldest first.
        suspect: Why screening sets the point aside, in a sentence; None if it does not.
        accepted: Whether the user has told screening to keep the point.
        indicators: Every activity indicator that it has, by names such as "crx" and "h_alpha".
        zero_point: What the analysis takes off `rv` for its night, in m/s; None if nothing.
        corrected: Whether its pipeline had already taken the night's zero point off.
        exposure_s: The length of the exposure in seconds, if its file gave that.
    """

    bjd: float
    rv: float
    rv_err: float
    instrument: str
    s_index: float | None
    h_alpha: float | None
    fwhm: float | None
    bisector: float | None
    source: str
    rejected: str | None
    earlier: list[EarlierVelocity]
    suspect: str | None
    accepted: bool
    indicators: dict[str, float]
    zero_point: float | None
    corrected: bool
    exposure_s: float | None


class Break(Result):
    """A change of an instrument's zero point, for every star.

    Attributes:
        instrument: The instrument, as the ledger spells it.
        night: The first night with the new zero point, such as "2004-08-18".
    """

    instrument: str
    night: str


def list_velocities(
    db: Database, target_id: int, zero_point_of: Mapping[int, float], *, rejected: bool
) -> list[Velocity]:
    sources, earlier = velocities.load_sources(db), defaultdict(list)
    for old in velocities.load_superseded(db, target_id):
        earlier[old["id"]].append(
            EarlierVelocity(
                bjd=float(old["bjd"]),
                rv=float(old["rv"]),
                rv_err=float(old["rv_err"]),
                instrument=old["instrument"],
                source=sources[old["source_id"]].file_name,
            )
        )
    reasons = velocities.load_reasons(db, target_id)
    return [
        Velocity(
            bjd=float(point["bjd"]),
            rv=float(point["rv"]),
            rv_err=float(point["rv_err"]),
            instrument=point["instrument"],
            **{c: None if math.isnan(point[c]) else float(point[c]) for c in _OWN_FIELDS},
            source=sources[point["source_id"]].file_name,
            rejected=reasons.get(point["id"]),
            earlier=earlier[point["id"]],
            suspect=None,
            accepted=bool(point["accepted"]),
            indicators={c: float(point[c]) for c in INDICATORS if not math.isnan(point[c])},
            zero_point=zero_point_of.get(int(point["id"])),
            corrected=bool(point["corrected"]),
        )
        for point in velocities.load_velocities(db, target_id)
        if rejected or point["used"]
    ]


def list_breaks(db: Database) -> list[Break]:
    return [Break(instrument=name, night=str(night)) for name, night in instruments.load_breaks(db)]

"""A star's velocities as users see them, with those that screening sets aside."""

import math
import shlex
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from kobesim_sched.ledger import instruments, velocities
from kobesim_sched.ledger.rows import Database
from kobesim_sched.names import instrument_key
from kobesim_sched.records import INDICATORS
from kobesim_sched.results import Result
from kobesim_sched.signals.assessment import InTransit, Suspect
from kobesim_sched.workflow.analysis.stars import assess_records
from kobesim_sched.workflow.breaks import instrument_of
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.snapshot import Snapshot

_OWN_FIELDS = ("s_index", "h_alpha", "fwhm", "bisector", "exposure_s")

# Past these numbers of exposures, an import does not wait for the analysis.
_MOST_FOR_A_STAR, _MOST_IN_ALL = 1500, 10_000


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


def star_velocities(snapshot: Snapshot, name: str, *, rejected: bool) -> list[Velocity]:
    star, earlier = snapshot.targets.id_of(name), defaultdict(list)
    with snapshot.folder.reading() as db:
        sources, points = velocities.load_sources(db), velocities.load_velocities(db, star)
        superseded, reasons = (
            velocities.load_superseded(db, star),
            velocities.load_reasons(db, star),
        )
    for old in superseded:
        earlier[old["id"]].append(
            EarlierVelocity(
                bjd=float(old["bjd"]),
                rv=float(old["rv"]),
                rv_err=float(old["rv_err"]),
                instrument=old["instrument"],
                source=sources[old["source_id"]].file_name,
            )
        )
    suspect = {
        (bjd, instrument_of(each.instrument)): each.why
        for each in suspects_of(snapshot, [name])[name]
        for bjd in each.exposures_bjd
    }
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
            suspect=None
            if point["id"] in reasons
            else suspect.get((point["bjd"], point["instrument"])),
            accepted=bool(point["accepted"]),
            indicators={c: float(point[c]) for c in INDICATORS if not math.isnan(point[c])},
            zero_point=snapshot.zero_point_of.get(int(point["id"])),
            corrected=bool(point["corrected"]),
        )
        for point in points
        if rejected or point["used"]
    ]


def list_breaks(db: Database) -> list[Break]:
    return [Break(instrument=name, night=str(night)) for name, night in instruments.load_breaks(db)]


def suspects_of(snapshot: Snapshot, names: Collection[str]) -> dict[str, tuple[Suspect, ...]]:
    """Those of these stars, going by all their velocities, and any that were taken in transit."""
    numbers = {name: snapshot.targets.id_of(name) for name in names}
    records = {number: snapshot.record(number, everything=True) for number in numbers.values()}
    analyses = assess_records(snapshot, records)
    return {name: analyses[n].suspects + analyses[n].in_transit for name, n in numbers.items()}


def quick_to_screen(snapshot: Snapshot, names: Collection[str]) -> set[str]:
    counts = np.bincount(snapshot.velocities["target_id"])
    sizes = {name: int(counts[snapshot.targets.id_of(name)]) for name in names}
    quick = {name for name, size in sizes.items() if size <= _MOST_FOR_A_STAR}
    return quick if sum(sizes[name] for name in quick) <= _MOST_IN_ALL else set()


def accept_command(star: str, times: Sequence[float], instrument: str | None) -> str:
    """The arguments of `kobesim-sched` that accept these exposures."""
    words = ["rv", "accept", star, *(f"{bjd:.5f}" for bjd in times)]
    return shlex.join([*words, "--instrument", instrument] if instrument else words)


def report_suspects(
    report: ImportReport,
    imported: Collection[tuple[float, str | None]],
    suspects: Mapping[str, Sequence[Suspect]],
    snapshot: Snapshot,
) -> None:
    """Warn of those among one file's rows, which are given by their times and instruments.

    `suspects` lacks the stars that were not screened.
    """
    if any(name not in suspects for name in report.targets):
        report.understood.append(
            "This import is too large to look for wild points now; `status` will name any."
        )
    rows = {(bjd, name and instrument_key(name)) for bjd, name in imported}
    for star in report.targets:
        in_transit = 0
        for suspect in suspects.get(star, ()):
            own = snapshot.velocities["target_id"] == snapshot.targets.id_of(star)
            name = instrument_of(suspect.instrument)
            flag = name if len(set(snapshot.velocities["instrument"][own])) > 1 else None
            for bjd in suspect.exposures_bjd:
                if not {(bjd, None), (bjd, instrument_key(name))} & rows:
                    continue
                if isinstance(suspect, InTransit):
                    in_transit += 1
                else:
                    report.warnings.append(
                        f"The velocity of {star} at BJD {bjd:.5f} is suspect. {suspect.why} If it "
                        f"is sound, run `{accept_command(star, [bjd], flag)}`."
                    )
        if in_transit:
            report.warnings.append(
                f"Of the velocities of {star}, {in_transit} fell in transit and will be left out. "
                "`rv list` marks each, and `rv accept` brings one back."
            )

"""Telling the user which velocities screening sets aside."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from kobesim_sched.names import instrument_key
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import InTransit, Suspect
from kobesim_sched.workflow.analysis.stars import Progress, assess_records
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.velocities.breaks import instrument_of
from kobesim_sched.workflow.velocities.listing import Velocity

# Past these numbers of exposures, an import does not wait for the analysis.
_MOST_FOR_A_STAR, _MOST_IN_ALL = 1500, 10_000


def suspects_of(
    snapshot: Snapshot,
    names: Collection[str],
    settings: Settings,
    cache_folder: Path,
    progress: Progress | None = None,
) -> dict[str, tuple[Suspect, ...]]:
    """Those of these stars, going by all their velocities, and any that were taken in transit."""
    numbers = {name: snapshot.targets.id_of(name) for name in names}
    records = {number: snapshot.record(number, everything=True) for number in numbers.values()}
    analyses = assess_records(snapshot.targets.by_id, records, settings, cache_folder, progress)
    return {name: analyses[n].suspects + analyses[n].in_transit for name, n in numbers.items()}


def mark_suspects(rows: Sequence[Velocity], suspects: Sequence[Suspect]) -> None:
    reasons = {
        (bjd, instrument_of(suspect.instrument)): suspect.why
        for suspect in suspects
        for bjd in suspect.exposures_bjd
    }
    for row in rows:
        if row.rejected is None:
            row["suspect"] = reasons.get((row.bjd, row.instrument))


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

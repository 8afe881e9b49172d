"""Joining a file's velocities to the ledger's: new points are added, re-reduced ones updated."""

import hashlib
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import velocities
from kobesim_sched.ledger.connection import Database
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.names import names_in_file_name
from kobesim_sched.readers.velocities import VelocityFile
from kobesim_sched.sky.site import to_jd
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.velocities.matching import (
    BARYCENTRIC_D,
    UNNAMED_INSTRUMENT,
    match_exposures,
    pair_off,
)

# A shift in zero point this many times the scatter is another reduction or another instrument.
_JUMP = 20


def merge_file(
    db: Database, targets: Targets, file: VelocityFile, target: str | None
) -> ImportReport:
    report = ImportReport(str(file.path), understood=file.understood, skipped=file.skipped)
    report.warnings += file.warnings
    rows = file.rows.assign(target_id=_owners(targets, file, target))
    sha256 = hashlib.sha256(file.path.read_bytes()).hexdigest()
    added, updated, holders = [], [], velocities.holders_of(db, sha256)
    for number, own in rows.groupby("target_id", sort=False):
        stored, name = velocities.load_velocities(db, int(number)), targets.by_id[number].name
        report.targets.append(name)
        if stored.empty:
            added.append(own.fillna({"instrument": UNNAMED_INSTRUMENT}))
            continue
        match = match_exposures(own, stored, file.path.name, sha256)
        old = stored.iloc[match[match >= 0]]
        updated.append(changed := _changed(own[match >= 0], old))
        added.append(new := _with_instrument(own[match < 0], old, stored))
        doubts = _doubts(new, changed, stored.drop(old.index), file.path.name)
        doubts += _what_changed(own[match >= 0], old)
        report.warnings += [f"{name}: {doubt}" for doubt in doubts]
    if late := int((rows["bjd"] > to_jd(datetime.now(UTC)) + 1).sum()):
        report.warnings.append(f"{late} points are dated in the future; check --time-offset.")
    for other in sorted(holders - set(rows["target_id"].tolist())):
        report.warnings.append(
            f"{targets.by_id[other].name} has this same file too; if that was a mistake, set its "
            "points aside with `rv reject --source`."
        )
    report.added, report.updated = sum(map(len, added)), sum(map(len, updated))
    report.unchanged = len(rows) - report.added - report.updated
    if report.added or report.updated:
        source = velocities.add_source(db, file.path.name, sha256)
        for part in updated:
            velocities.supersede_velocities(db, part, source)
        for part in added:
            velocities.add_velocities(db, part, source)
    return report


def _owners(targets: Targets, file: VelocityFile, target: str | None) -> pd.Series | int:
    """The star is the one asked for, else that of a column, else of the file's name or header."""
    column, path = file.rows["target"], file.path
    first_lines = {
        name: int(file.rows["line"][at]) for at, name in column.dropna().drop_duplicates().items()
    }
    if target is not None:
        if (count := len({targets.find(name) or name for name in first_lines})) > 1:
            raise KobesimError(f"{path} holds {count} stars, and --target names one; leave it out.")
        return targets.id_of(target)
    if first_lines:
        if column.isna().any():
            line = file.rows["line"][column.isna()].iloc[0]
            raise KobesimError(f"{path}, line {line}: the star is blank; fill it in.")
        if len(first_lines) == 1 and targets.find(name := column.iloc[0]) is None:
            raise KobesimError(
                f"{path}, line {first_lines[name]}: no star is called {name!r}; say which it is "
                "with --target, or add it with `targets add`."
            )
        return column.map(
            {n: targets.id_of(n, f"{path}, line {at}: ") for n, at in first_lines.items()}
        )
    by_name = next(filter(None, map(targets.find, names_in_file_name(path))), None)
    by_header = targets.find(file.header_target) if file.header_target else None
    if by_name and by_header and by_name != by_header:
        raise KobesimError(
            f"{path} is named after {targets.by_id[by_name].name}, but its header says "
            f"{file.header_target}; say which with --target."
        )
    if owner := by_name or by_header:
        return owner
    raise KobesimError(
        f"{path}: neither its name nor its columns give a star of this survey; give --target, or "
        "add the star first with `targets add`."
    )


def _changed(again: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """The rows that differ from their stored selves, with the ids of those."""
    values, differs = {"id": old["id"].to_numpy()}, np.zeros(len(old), dtype=bool)
    for column in velocities.MEASURED:
        # A file that does not name the instrument, or lacks an indicator, takes nothing away.
        given, before, now = (
            again[column].notna().to_numpy(),
            old[column].to_numpy(),
            again[column].to_numpy(),
        )
        if column == "instrument":
            given = given & (np.char.lower(now.astype(str)) != np.char.lower(before.astype(str)))
        values[column] = np.where(given, now, before)
        differs |= given & (now != before)
    return pd.DataFrame(values | {"line": again["line"].to_numpy()})[differs]


def _with_instrument(
    new: pd.DataFrame, matched: pd.DataFrame, stored: pd.DataFrame
) -> pd.DataFrame:
    """New rows, with the instrument spelt as the ledger has it, or supplied where it is missing."""
    spelling = {known.lower(): known for known in stored["instrument"].unique()}
    # A file that has grown is still from the instrument of its earlier rows.
    earlier = matched["instrument"].unique()
    labels = new["instrument"].fillna(earlier[0] if len(earlier) == 1 else UNNAMED_INSTRUMENT)
    return new.assign(instrument=[spelling.get(label.lower(), label) for label in labels])


def _doubts(
    new: pd.DataFrame, changed: pd.DataFrame, left: pd.DataFrame, file_name: str
) -> list[str]:
    """Signs that the file's points and those `left` in the ledger do not share a zero point."""
    doubts, left = [], left[left["rejected"].isna()]
    if len(changed) and (absent := int((left["file_name"] == file_name).sum())):
        doubts.append(
            f"{absent} points of the earlier {file_name} are not in this one and keep their old "
            "values; if the zero point moved, set them aside with `rv reject`."
        )
    known = sorted(set(left["instrument"]))
    near = int((pair_off(new["bjd"].to_numpy(), left["bjd"].to_numpy(), BARYCENTRIC_D) >= 0).sum())
    if near:
        doubts.append(
            f"{near} new points are within minutes of earlier ones. If they are the same exposures "
            "and not a second arm's, set one file's aside with `rv reject --source`."
        )
    for instrument, points in new.groupby("instrument"):
        same = left[left["instrument"] == instrument]
        if len(same) >= 3:
            jump = points["rv"].median() - same["rv"].median()
            if abs(jump) > _JUMP * max(same["rv"].std(), points["rv_err"].median()):
                doubts.append(
                    f"the new points lie {jump:+.0f} m/s from the earlier ones; if their zero "
                    "point differs, import the file again with an --instrument of its own."
                )
        elif same.empty and known and UNNAMED_INSTRUMENT in (instrument, *known):
            doubts.append(
                f"these points ({instrument}) get an offset apart from the earlier ones "
                f"({', '.join(known)}); if they share one, import again with the same --instrument."
            )
    return doubts


def _what_changed(again: pd.DataFrame, old: pd.DataFrame) -> list[str]:
    """What a user who imports known points again might not expect."""
    notes = []
    moved = np.abs(again["bjd"].to_numpy() - old["bjd"].to_numpy()) * 86_400
    if (moved > 5).any():
        notes.append(f"the times of {(moved > 5).sum()} points move by up to {moved.max():.0f} s.")
    now, before = (set(frame["instrument"].dropna().str.lower()) for frame in (again, old))
    if now and (gone := before - now - {UNNAMED_INSTRUMENT}):
        notes.append(f"points that were under {', '.join(sorted(gone))} change instrument.")
    if rejected := int(old["rejected"].notna().sum()):
        notes.append(f"{rejected} of these points stay rejected; see `rv reject --undo`.")
    return notes

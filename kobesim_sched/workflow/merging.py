"""Joining a file's velocities to the ledger's: new points are added, re-reduced ones updated."""

import hashlib

import numpy as np
import pandas as pd
from sqlite_utils import Database

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import velocities
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.names import names_in_file_name
from kobesim_sched.readers.velocities import VelocityFile
from kobesim_sched.workflow.importing import ImportReport

UNNAMED_INSTRUMENT = "unnamed"
_SAME_EXPOSURE_D = 5 / 86_400
# A new reduction can move a time by the 69 s between UTC and TDB, or to the flux-weighted middle.
_SAME_EXPOSURE_REDUCED_AGAIN_D = 150 / 86_400


def merge_file(
    db: Database, targets: Targets, file: VelocityFile, target: str | None
) -> ImportReport:
    report = ImportReport(
        str(file.path),
        understood=[*file.understood],
        skipped=file.skipped,
        warnings=[*file.warnings],
    )
    rows = file.rows.assign(target_id=_owners(targets, file, target))
    sha256 = hashlib.sha256(file.path.read_bytes()).hexdigest() if file.path.is_file() else ""
    added, updated = [], []
    for number, own in rows.groupby("target_id", sort=False):
        stored = velocities.load_velocities(db, int(number))
        name = targets.by_id[number].name
        report.targets.append(name)
        match = _match(own, stored, file.path.name, sha256)
        old, again = stored.iloc[match[match >= 0]], own[match >= 0].copy()
        # A file that does not name the instrument, or lacks an indicator, takes nothing away.
        for column in ("instrument", *velocities.INDICATORS):
            again[column] = np.where(again[column].isna(), old[column], again[column])
        a, b = (frame[velocities.MEASURED].reset_index(drop=True) for frame in (again, old))
        differs = ~((a == b) | (a.isna() & b.isna())).all(axis=1).to_numpy()
        updated.append(again.assign(id=old["id"].to_numpy())[differs])
        added.append(_with_instrument(own[match < 0], old, stored, name, report))
        report.unchanged += int((~differs).sum())
        absent = (stored["file_name"] == file.path.name).sum() - (
            old["file_name"] == file.path.name
        ).sum()
        if differs.any() and absent:
            report.warnings.append(
                f"{name}: {absent} points of the earlier {file.path.name} are not in this one and keep "
                "their old values; if the zero point moved, set them aside with `rv reject`."
            )
    if not added:
        return report
    new, changed = pd.concat(added), pd.concat(updated)
    report.added, report.updated = len(new), len(changed)
    if len(new) or len(changed):
        source = velocities.add_source(db, file.path.name, sha256)
        velocities.supersede_velocities(db, changed.assign(source_id=source))
        velocities.add_velocities(db, new.assign(source_id=source))
    return report


def _owners(targets: Targets, file: VelocityFile, target: str | None) -> pd.Series | int:
    """The star is the one asked for, else that of a column, else of the file's name or header."""
    column, path = file.rows["target"], file.path
    named = file.rows.drop_duplicates("target").dropna(subset="target")
    if target is not None:
        owners = {targets.find(name) or name for name in named["target"]}
        if len(owners) > 1:
            raise KobesimError(
                f"{path} holds {len(owners)} stars, so --target cannot name its one star; leave it out."
            )
        return targets.id_of(target)
    guesses = [n for name in names_in_file_name(path) if (n := targets.find(name)) is not None][:1]
    if len(named) > 1 or (
        len(named) == 1 and (targets.find(named["target"].iloc[0]) or not guesses)
    ):
        if column.isna().any():
            raise KobesimError(
                f"{path}, line {file.rows['line'][column.isna()].iloc[0]}: the star is blank; fill it in."
            )
        ids = {
            row.target: targets.id_of(row.target, f"{path}, line {row.line}: ")
            for row in named.itertuples()
        }
        return column.map(ids)
    in_header = targets.find(file.header_target) if file.header_target else None
    if guesses and in_header not in (None, guesses[0]):
        raise KobesimError(
            f"{path} is named after {targets.by_id[guesses[0]].name}, but its header says "
            f"{file.header_target}; say which with --target."
        )
    if len(named) == 1:
        raise KobesimError(
            f"{path} is named after {targets.by_id[guesses[0]].name}, but its rows say "
            f"{named['target'].iloc[0]!r}; if that is the same star, give --target or add the alias."
        )
    if owner := (guesses[0] if guesses else in_header):
        return owner
    raise KobesimError(
        f"{path}: neither its name nor its columns give a star of this survey; give --target, or "
        "add the star first with `targets add`."
    )


def _match(rows: pd.DataFrame, stored: pd.DataFrame, file_name: str, sha256: str) -> np.ndarray:
    """For each row, the place in `stored` of the same exposure; -1 if it is new."""
    match = np.full(len(rows), -1)
    # The very same file, read with other flags, matches line by line wherever its times now fall.
    lines = (
        {line: at for at, line in enumerate(stored["line"]) if stored["sha256"].iat[at] == sha256}
        if (stored["sha256"] == sha256).any()
        else {}
    )
    if lines:
        match = np.array([lines.get(line, -1) for line in rows["line"]])
    instrument, known = (
        rows["instrument"].fillna("").to_numpy(str),
        stored["instrument"].to_numpy(str),
    )
    folded, known_folded = np.char.lower(instrument), np.char.lower(known)
    pairs = [(folded == name, known_folded == name) for name in np.unique(folded) if name]
    # Two named instruments at one time are two arms of a spectrograph; an unnamed one is either.
    pairs += [
        (instrument == "", np.ones(len(known), bool)),
        (instrument != "", known == UNNAMED_INSTRUMENT),
    ]
    time, stored_time = rows["bjd"].to_numpy(), stored["bjd"].to_numpy()
    same_name = (stored["file_name"] == file_name).to_numpy()
    for ours, theirs in pairs:
        free = theirs & ~np.isin(np.arange(len(stored)), match)
        a, b = np.flatnonzero(ours & (match < 0)), np.flatnonzero(free)
        if len(a) == 0 or len(b) == 0:
            continue
        nearest = _nearest(time[a], stored_time[b])
        mutual = _nearest(stored_time[b], time[a])[nearest] == np.arange(len(a))
        gap = np.abs(time[a] - stored_time[b][nearest])
        close, loosely = (
            mutual & (gap <= limit) for limit in (_SAME_EXPOSURE_D, _SAME_EXPOSURE_REDUCED_AGAIN_D)
        )
        shifted = loosely & ~close
        # One near miss is the next exposure of a bright star; a whole file of them is no chance.
        if shifted.sum() >= max(3, 0.5 * min(len(a), len(b))) or (
            same_name[b][nearest][shifted].all() and shifted.sum() > close.sum() + 1
        ):
            close = loosely
        match[a[close]] = b[nearest[close]]
    return match


def _nearest(times: np.ndarray, others: np.ndarray) -> np.ndarray:
    order = np.argsort(others, kind="stable")
    ordered = others[order]
    return order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, times)]


def _with_instrument(
    new: pd.DataFrame, matched: pd.DataFrame, stored: pd.DataFrame, name: str, report: ImportReport
) -> pd.DataFrame:
    """New rows, with the instrument spelt as the ledger has it, or supplied where it is missing."""
    spelling = {known.casefold(): known for known in stored["instrument"].unique()}
    labels = {
        label: spelling.get(label.casefold(), label)
        for label in new["instrument"].dropna().unique()
    }
    instrument = new["instrument"].map(labels).astype(object)
    if instrument.isna().any():
        # A file that has grown is still from the instrument of its earlier rows.
        own = matched["instrument"].unique()
        label = own[0] if len(own) == 1 else UNNAMED_INSTRUMENT
        instrument = instrument.where(instrument.notna(), label)
        if others := sorted(set(spelling.values()) - {label}) if len(own) != 1 else []:
            report.warnings.append(
                f"{name}: the file names no instrument, so its points get an offset of their own; "
                f"if they are from {' or '.join(others)}, import it again with --instrument."
            )
    return new.assign(instrument=instrument)

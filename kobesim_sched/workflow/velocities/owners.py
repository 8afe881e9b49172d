"""Which star each row of a velocity file belongs to."""

import numpy as np
import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.ledger.velocities import MEASURED, POINT, Points
from kobesim_sched.names import names_in_file_name
from kobesim_sched.readers.velocities import VelocityFile


def rows_by_star(targets: Targets, file: VelocityFile, target: str | None) -> dict[int, Points]:
    """In the file's order. The instrument is None where the file names none."""
    rows = np.zeros(len(file.rows), dtype=POINT)
    for column in (*MEASURED, "line", "corrected"):
        rows[column] = file.rows[column]
    rows["instrument"] = [n if isinstance(n, str) else None for n in file.rows["instrument"]]
    rows["target_id"], rows["used"] = _owners(targets, file, target), True
    places: dict[int, list[int]] = {}
    for at, number in enumerate(rows["target_id"].tolist()):
        places.setdefault(number, []).append(at)
    return {number: rows[own] for number, own in places.items()}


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
    by_name, by_header = _named_outside_columns(targets, file)
    if by_name and by_header and by_name != by_header:
        raise KobesimError(
            f"{path} is named after {targets.by_id[by_name].name}, but its header says "
            f"{file.header_target}; say which with --target."
        )
    if owner := by_name or by_header:
        return owner
    raise KobesimError(
        f"{path}: neither its name nor its columns give a star of this survey; give --target, or "
        "add the star first with `targets add`, or give one this name with `targets set --alias`."
    )


def _named_outside_columns(targets: Targets, file: VelocityFile) -> tuple[int | None, int | None]:
    by_name = next(filter(None, map(targets.find, names_in_file_name(file.path))), None)
    return by_name, targets.find(file.header_target) if file.header_target else None


def overruled(targets: Targets, file: VelocityFile, target: str) -> tuple[str, str] | None:
    """If the file names another star of the survey than `target`: where it does, and which."""
    in_column = next((targets.find(name) for name in file.rows["target"].dropna()), None)
    by_name, by_header = _named_outside_columns(targets, file)
    for where, number in (("star column", in_column), ("header", by_header), ("name", by_name)):
        if number == targets.id_of(target):
            return None
        if number is not None:
            return where, targets.by_id[number].name
    return None

"""Columns that astropy writes as two: values and their mask, or the two parts of a time."""

from kobesim_sched.readers.tables.table import Column, Table

_MASKED, _NOT_MASKED = {"true", "t", "1"}, {"false", "f", "0", ""}


def join_serialized_columns(table: Table) -> None:
    """Empty the cells that a column `NAME.mask` masks, and add `NAME.jd2` to `NAME.jd1`."""
    for column in list(table.columns):
        if column.name.lower().endswith(".mask"):
            _apply_mask(table, column.name)
    for column in list(table.columns):
        if column.name.endswith(".jd1"):
            _join_time(table, column.name.removesuffix(".jd1"))


def _position(table: Table, name: str) -> int | None:
    return next((at for at, column in enumerate(table.columns) if column.name == name), None)


def _apply_mask(table: Table, name: str) -> None:
    mask, values = _position(table, name), _position(table, name[: -len(".mask")])
    if mask is None or values is None:
        return
    for row, line in zip(table.rows, table.lines, strict=True):
        if row[mask].lower() in _MASKED:
            row[values] = ""
        elif row[mask].lower() not in _NOT_MASKED:
            raise table.refusal(f"{name} is neither True nor False; correct it.", line)
    _remove(table, mask)


def _join_time(table: Table, name: str) -> None:
    days, fractions = _position(table, f"{name}.jd1"), _position(table, f"{name}.jd2")
    if days is None or fractions is None:
        return
    for row in table.rows:
        try:
            row[days] = repr(float(row[days]) + float(row[fractions]))
        except ValueError:
            row[days] = ""
    table.columns[days] = Column(name, "d")
    _remove(table, fractions)


def _remove(table: Table, at: int) -> None:
    del table.columns[at]
    for row in table.rows:
        del row[at]

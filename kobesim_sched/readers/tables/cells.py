"""Numbers in cells: decimal commas, thousands separators and the many ways to say "none"."""

import math
import re
import statistics
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables.table import ROWS_SAMPLED, Table
from kobesim_sched.readers.values import plain, quoted

_NONE = re.compile(
    r"[-\u2013\u2014.\u2026?~*]*|[+-]?nan|n/?[ad]|n\.[ad]\.|null|none|<na>|nat|indef|\\nodata|\\n"
    r"|#n/[ad]",
    re.IGNORECASE,
)
_LOOKS_NUMERIC = re.compile(r"[+\u2212\u2013-]?[.,]?\d[\d.,']*(?:[ed][+-]?\d+)?", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][+-]?\d+)?")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([ ,.'])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL_MARK = re.compile(r"[+\u2212-]?(?:\d*|\d{1,3}(?:[ ,.']\d{3})+)([.,])\d+(?:[eE][+-]?\d+)?")
_TRUE = re.compile(r"t|true|y|yes|verdadero|1(?:[.,]0*)?", re.IGNORECASE)
_ACCOUNTING = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-")


def is_empty(cell: str) -> bool:
    return _NONE.fullmatch(cell) is not None


def looks_numeric(cell: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(cell) is not None


def sample(table: Table, index: int) -> list[str]:
    """The cells that hold something, among the column's first rows."""
    return [cell for row in table.rows[:ROWS_SAMPLED] if not is_empty(cell := row[index])]


def all_match(table: Table, index: int, pattern: re.Pattern[str]) -> bool:
    cells = sample(table, index)
    return bool(cells) and all(map(pattern.fullmatch, cells))


def typical_number(table: Table, index: int) -> float:
    """The median of the column's first numbers; NaN if it has none."""
    first = replace(table, rows=table.rows[:ROWS_SAMPLED], lines=table.lines[:ROWS_SAMPLED])
    values = list(filter(math.isfinite, Numbers(first).column(index, optional=True)))
    return statistics.median(values) if values else math.nan


def numbers_in(table: Table, index: int) -> NDArray[np.float64]:
    """The column's numbers, with NaN for every cell that is not clearly one."""
    return np.array(Numbers(table).column(index, optional=True))


def are_true(table: Table, index: int) -> NDArray[np.bool_]:
    """Which cells of a column of flags say yes."""
    return np.array([_TRUE.fullmatch(cell) is not None for cell in table.cells(index)])


class Numbers:
    """Reads a table's numbers. The rest of the table settles whether 1,234 is about one."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.doubts: dict[tuple[int, int], str] = {}

    @cached_property
    def decimal_marks(self) -> set[str]:
        return _decimal_marks([cell for row in self._table.rows[:ROWS_SAMPLED] for cell in row])

    def column(
        self, index: int, *, at_least: float = -math.inf, optional: bool = False
    ) -> list[float]:
        """NaN where a cell holds no number. `at_least` can show that 4.090 means 4090.

        A number that can be read in two ways is refused. In an `optional` column it is NaN
        instead, and `doubts` gives the reason under its column and line.
        """
        cells = self._table.cells(index)
        marks = _decimal_marks(cells[:ROWS_SAMPLED]) or self.decimal_marks
        joined = "".join(cells)
        mark = "," if marks == {","} else "."
        quick = "_" not in joined and ("." if mark == "," else ",") not in joined
        quick = quick and marks != {",", "."} and at_least < 10
        if quick and mark == ".":
            with suppress(ValueError):
                return list(map(float, cells))
        values = []
        for cell, line in zip(cells, self._table.lines, strict=True):
            try:
                if quick:
                    values.append(float(cell.replace(",", ".")))
                    continue
            except ValueError:
                pass
            try:
                values.append(_number(cell, marks, at_least))
            except KobesimError as error:
                if not optional:
                    raise self._table.refusal(f"{self._table.label(index)} {error}", line) from None
                self.doubts[index, line] = str(error)
                values.append(math.nan)
        return values


def _decimal_marks(cells: list[str]) -> set[str]:
    """The marks that these cells show, beyond doubt, to be decimal."""
    marks = set()
    for cell in cells:
        if ("," not in cell or "," in marks) and ("." not in cell or "." in marks):
            continue
        if (match := _DECIMAL_MARK.fullmatch(cell)) and not _EITHER.fullmatch(cell):
            marks.add(match[1] if cell.count(match[1]) == 1 else "")
    return marks - {""}


def _number(cell: str, marks: set[str], at_least: float) -> float:
    text = cell.lower() if cell.isascii() else plain(cell)
    text = text.partition("#")[0].strip().removeprefix("'")
    if either := _EITHER.fullmatch(text):
        mark = either[1]
        if float(text.replace(",", ".")) < at_least:
            return float(text.replace(mark, ""))
        if mark not in marks and (marks or mark == ","):
            raise KobesimError(
                f"{quoted(cell)} could be a decimal or thousands; write "
                f"{text.replace(mark, '')} or {text.replace(',', '.')}0."
            )
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", ".").replace("d", "e"))
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    # Skipping these would drop every negative value, and a bracket may mean "doubtful".
    if _ACCOUNTING.fullmatch(text):
        raise KobesimError(f"{quoted(cell)} may be negative; write it with a leading sign.")
    return math.nan

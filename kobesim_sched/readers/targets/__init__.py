"""Target lists."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables import read_table
from kobesim_sched.readers.tables.table import Table, Vocabulary
from kobesim_sched.readers.targets.archives import Archive, archive_of
from kobesim_sched.readers.targets.columns import lists_planets, target_columns
from kobesim_sched.readers.targets.headings import role_of
from kobesim_sched.readers.targets.names import Names
from kobesim_sched.readers.targets.own_list import is_own_list, own_rows
from kobesim_sched.readers.targets.planets import Planets, keep_default_rows
from kobesim_sched.readers.targets.positions import Positions
from kobesim_sched.readers.targets.quantities import Quantities
from kobesim_sched.readers.targets.rows import TargetRow, merged
from kobesim_sched.records import FIRST_NIGHT, LAST_NIGHT, MAX_TARGETS, Target, check_target_value
from kobesim_sched.sky.almanac import position_in_2000

__all__ = ["TargetList", "TargetRow", "read_targets"]

_KINDS_OF_DOUBT_SHOWN = 30
_UNMOVED = "With no proper motion, the position of a new star is taken as of epoch 2000"


@dataclass(frozen=True)
class TargetList:
    """One row for each star, how the file was read, and what was left out or is in doubt."""

    rows: list[TargetRow]
    understood: list[str]
    warnings: list[str]


def read_targets(
    path: str | Path,
    encoding: str | None = None,
    *,
    epoch: float | None = None,
    time_offset: float | None = None,
) -> TargetList:
    """Read a list of stars, in any of the layouts that docs/files.md lists.

    Args:
        path: The file.
        encoding: The encoding of a text file that is not UTF-8 or UTF-16, such as "cp1250".
        epoch: The year of the positions, whatever the list says.
        time_offset: The days to add to short times of transit, whatever the list says.

    Returns:
        The stars, with their positions in degrees in the ICRS at epoch 2000. An optional cell
        that cannot be used is left out, with a warning.

    Raises:
        KobesimError: A name or a position is faulty, or the file contradicts itself.
    """
    vocabulary = Vocabulary(
        role_of,
        lambda cells: any(char.isdigit() for cell in cells for char in cell),
        whole_lines=True,
        titles_need_header=True,
    )
    table = read_table(Path(path), encoding, vocabulary)
    if epoch is not None and not FIRST_NIGHT.year <= epoch <= LAST_NIGHT.year:
        raise table.refusal(f"--epoch {epoch:g} is not the year of a position; give one like 2016.")
    archive = archive_of(table)
    reader = None if is_own_list(table) else _RowReader(table, archive, epoch, time_offset)
    if len(table.rows) > MAX_TARGETS:
        raise table.refusal(f"it has more than {MAX_TARGETS:,} stars; import a shorter list.")
    if reader is None:
        stars = merged(table, own_rows(table), of_planets=False)
        return TargetList(stars, table.understood, table.warnings)
    rows = []
    for at, line in enumerate(table.lines):
        try:
            rows.append(reader.read(at))
        except KobesimError as error:
            raise table.refusal(str(error), line) from None
    reader.report()
    stars = merged(table, rows, of_planets=lists_planets(table, reader.roles, archive))
    return TargetList(stars, table.understood, table.warnings)


class _RowReader:
    def __init__(
        self, table: Table, archive: Archive, epoch: float | None, time_offset: float | None
    ) -> None:
        self._table, self.roles = table, target_columns(table, archive)
        keep_default_rows(table, self.roles)
        self._names = Names(table, self.roles)
        self._positions = Positions(table, self.roles, archive, epoch)
        self._quantities = Quantities(table, self.roles, archive, time_offset)
        self._planets = Planets(table, self.roles, archive)

    def read(self, at: int) -> TargetRow:
        row, line = self._table.rows[at], self._table.lines[at]
        if line in self._table.short_lines:
            raise KobesimError("a cell is missing, and nothing shows which; write - in it.")
        name, aliases, numbers = self._names.of(row)
        position, epoch = self._positions.as_given(row), 2000.0
        fields: dict[str, Any] = self._quantities.read(at, position[1] if position else None)
        conjunctions = self._planets.gathered(at, name, fields)
        if position:
            for field, value in zip(("ra_deg", "dec_deg"), position, strict=True):
                check_target_value(field, value, where=name)
            epoch = self._positions.epoch_of(at)
            if epoch != 2000 and {"pmra_mas_yr", "pmdec_mas_yr"} <= fields.keys():
                self._table.doubt("The position was moved to epoch 2000 by its proper motion", at)
                star = Target(name, *position, fields["pmra_mas_yr"], fields["pmdec_mas_yr"])
                position, epoch = position_in_2000(star, epoch), 2000.0
            elif epoch != 2000:
                self._table.doubt(_UNMOVED, at)
            fields = {"ra_deg": position[0], "dec_deg": position[1], **fields}
        return TargetRow(line, name, fields, aliases, numbers, epoch, conjunctions)

    def report(self) -> None:
        """Tell the table which columns were read, and what was in doubt."""
        table = self._table
        used = (
            f"{role} from {table.label(at)}{self._quantities.conversion(role)}"
            for role, at in self.roles.items()
        )
        table.understood.append(f"Columns: {', '.join(used)}.")
        doubts = list(table.doubts.items())
        # Doubts about positions come first, so that a column of odd cells cannot hide them.
        doubts.sort(key=lambda doubt: "position" not in doubt[0])
        for text, lines in doubts[:_KINDS_OF_DOUBT_SHOWN]:
            table.warn(f"{text}", lines)
        if rest := sorted({line for _, lines in doubts[_KINDS_OF_DOUBT_SHOWN:] for line in lines}):
            table.warn("More cells were left out", rest)
        self._planets.report()
        self._positions.warn_of_hours()

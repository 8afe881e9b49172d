"""Target lists."""

from dataclasses import dataclass
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables import read_table
from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import Table, Vocabulary, listed
from kobesim_sched.readers.targets.columns import lists_planets, target_columns
from kobesim_sched.readers.targets.headings import role_of
from kobesim_sched.readers.targets.names import Names
from kobesim_sched.readers.targets.own_list import is_own_list, own_rows
from kobesim_sched.readers.targets.positions import Positions
from kobesim_sched.readers.targets.quantities import Quantities
from kobesim_sched.readers.targets.rows import TargetRow, merged
from kobesim_sched.readers.targets.transits import Transits
from kobesim_sched.records import MAX_TARGETS, check_target_value

__all__ = ["TargetList", "TargetRow", "read_targets"]

_KINDS_OF_DOUBT_SHOWN = 30


@dataclass(frozen=True)
class TargetList:
    """One row for each star, how the file was read, and what was left out or is in doubt."""

    rows: list[TargetRow]
    understood: list[str]
    warnings: list[str]


def read_targets(path: str | Path, encoding: str | None = None) -> TargetList:
    """Read a list of stars, in any of the layouts that docs/files.md lists.

    Args:
        path: The file.
        encoding: The encoding of a text file that is not UTF-8 or UTF-16, such as "cp1250".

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
    _keep_default_solutions(table)
    if len(table.rows) > MAX_TARGETS:
        raise table.refusal(f"it has more than {MAX_TARGETS:,} stars; import a shorter list.")
    if is_own_list(table):
        stars = merged(table, own_rows(table), of_planets=False)
        return TargetList(stars, table.understood, table.warnings)
    roles = target_columns(table)
    reader = _RowReader(table, roles)
    rows = []
    for at, line in enumerate(table.lines):
        try:
            rows.append(reader.read(at))
        except KobesimError as error:
            raise table.refusal(str(error), line) from None
    reader.report()
    stars = merged(table, rows, of_planets=lists_planets(table, roles))
    return TargetList(stars, table.understood, table.warnings)


def _keep_default_solutions(table: Table) -> None:
    """The Exoplanet Archive has a row for each paper on a planet, and marks the one it prefers."""
    keys = [key_of(column.name) for column in table.columns]
    if "defaultflag" not in keys or "plname" not in keys:
        return
    flag, planet = keys.index("defaultflag"), keys.index("plname")
    settled = {row[planet] for row in table.rows if row[flag] == "1"}
    kept = [
        at for at, row in enumerate(table.rows) if row[flag] == "1" or row[planet] not in settled
    ]
    if dropped := len(table.rows) - len(kept):
        table.understood.append(f"{dropped} rows are not the archive's default, and were not read.")
        table.rows, table.lines = [table.rows[at] for at in kept], [table.lines[at] for at in kept]


class _RowReader:
    def __init__(self, table: Table, roles: dict[str, int]) -> None:
        self._table, self._roles = table, roles
        self._doubts: dict[str, list[int]] = {}
        self._names = Names(table, roles)
        self._positions = Positions(table, roles, self._doubt)
        self._quantities = Quantities(table, roles, self._doubt)
        self._transits = Transits(table, self._doubt)

    def read(self, at: int) -> TargetRow:
        row, line = self._table.rows[at], self._table.lines[at]
        if line in self._table.short_lines:
            raise KobesimError("a cell is missing, and nothing shows which; write - in it.")
        name, aliases = self._names.of(row)
        position = self._positions.as_given(row)
        fields = self._quantities.read(at, position[1] if position else None)
        fields = self._transits.gathered(at, fields)
        if position:
            for field, value in zip(("ra_deg", "dec_deg"), position, strict=True):
                check_target_value(field, value, where=name)
            east, north = fields.get("pmra_mas_yr"), fields.get("pmdec_mas_yr")
            motion = (east, north) if isinstance(east, float) and isinstance(north, float) else None
            ra_deg, dec_deg = self._positions.at_2000(position, motion, row, line)
            fields = {"ra_deg": ra_deg, "dec_deg": dec_deg, **fields}
        return TargetRow(line, name, fields, aliases)

    def report(self) -> None:
        """Tell the table which columns were read, and what was in doubt."""
        table = self._table
        used = (
            f"{role} from {table.label(at)}{self._quantities.conversion(role)}"
            for role, at in self._roles.items()
        )
        table.understood.append(f"Columns: {', '.join(used)}.")
        doubts = list(self._doubts.items())
        # Doubts about positions come first, so that a column of odd cells cannot hide them.
        doubts.sort(key=lambda doubt: "position" not in doubt[0])
        for text, lines in doubts[:_KINDS_OF_DOUBT_SHOWN]:
            table.warnings.append(f"{text}: {table.place} {listed(lines)}.")
        if rest := sorted({line for _, lines in doubts[_KINDS_OF_DOUBT_SHOWN:] for line in lines}):
            table.warnings.append(f"More cells were left out: {table.place} {listed(rest)}.")
        self._positions.warn_of_hours()

    def _doubt(self, text: str, line: int) -> None:
        self._doubts.setdefault(text, []).append(line)

"""The names of a list's stars: which column has them, and what each row's are."""

import re
from collections import Counter

from kobesim_sched.errors import KobesimError
from kobesim_sched.names import CATALOGUES, clean_name, star_key
from kobesim_sched.readers.catalogues import STAR_NAME, catalogue_columns, full_name
from kobesim_sched.readers.tables.cells import all_match, is_empty, sample
from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import quoted
from kobesim_sched.wording import listed

# These head running numbers and pipelines as often as names.
_VAGUE = ("source", "id", "ident")
_GAIA_NUMBER = re.compile(r"\d{15,19}")
_PLANET_LETTER = re.compile(r"(?:(?<=[\d\sA-D])\s*[b-i]|\.0\d)$")
_HOLDS_POSITION = re.compile(r"\d:\d\d|\d\.\d+\s+[+-]?\d+\.\d|\d\d \d\d \d\d")
# A spreadsheet keeps 15 digits of a number, and shows fewer.
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+?\d\d|\d{15}0{3,4}", re.IGNORECASE)
# Under source_id may stand a running number, and under GL a galactic longitude.
_NO_NAME = re.compile(r"-.*|\d{1,14}|GJ (?:\d+\.\d\d+|\d{5,})")


def name_column(table: Table, candidates: dict[str, list[int]]) -> dict[str, int]:
    """A column that is headed as names, else catalogue numbers, else the planets' names."""
    headed = candidates.get("name", [])
    clear = [at for at in headed if sample(table, at) and not _is_vague(table, at)]
    by_ucd = [at for at, each in enumerate(table.columns) if each.ucd == "meta.id;meta.main"]
    # In a list of planets, "name" is the planet's and another column is its star's.
    for host in clear[1:]:
        pairs = [(row[clear[0]], row[host]) for row in table.rows if not is_empty(row[host])]
        if 2 * sum(_PLANET_LETTER.sub("", n) == star != n for n, star in pairs) > len(pairs):
            candidates.setdefault("planet_name", []).append(clear[0])
            return {"name": host}
    planets = candidates.get("planet_name", [])
    ranked = [*clear, *catalogue_columns(table), *by_ucd, *planets, *headed]
    ranked.sort(key=lambda at: not sample(table, at) or all_match(table, at, _ROUNDED))
    return {"name": ranked[0]} if ranked else {}


def _is_vague(table: Table, at: int) -> bool:
    if key_of(table.columns[at].name) not in _VAGUE:
        return False
    if all_match(table, at, STAR_NAME) or all_match(table, at, _GAIA_NUMBER):
        return False
    cells = sample(table, at)
    is_words = all(re.search(r"[^\W\d]", cell) for cell in cells)
    is_source = key_of(table.columns[at].name) == "source"
    return is_source or not is_words or len(set(cells)) < len(cells)


class Names:
    """Reads each row's name and aliases."""

    def __init__(self, table: Table, roles: dict[str, int]) -> None:
        self._table, self._roles = table, roles
        self._numbers = [at for at in catalogue_columns(table) if at != roles["name"]]
        # The two stars of a pair may share one catalogue's number, which is then no alias.
        pairs = {
            (star_key(other), star_key(self._main(row)))
            for row in table.rows
            for other in (self._main(row), *self._catalogue_names(row))
        }
        self._bearers = Counter(other for other, _ in pairs)
        rounded = [
            (row[roles["name"]], line)
            for row, line in zip(table.rows, table.lines, strict=True)
            if _ROUNDED.fullmatch(row[roles["name"]])
        ]
        if rounded:
            table.warn(
                f"Names such as {quoted(rounded[0][0])} look like numbers that a spreadsheet has "
                f"rounded ({table.place} {listed(line for _, line in rounded)}); fetch the list "
                "again, and keep that column as text."
            )

    def of(self, row: list[str]) -> tuple[str, tuple[str, ...], tuple[str, ...]]:
        """The name, the aliases, and those of the aliases that are from columns of numbers."""
        name = self._main(row)
        if not name:
            raise KobesimError("this row has no name; give it one, or remove the row.")
        if re.fullmatch(CATALOGUES, name, re.IGNORECASE):
            raise KobesimError(f"{quoted(name)} is half a name; put quotes around the whole name.")
        if len(self._table.columns) == 1 and _HOLDS_POSITION.search(name):
            raise KobesimError(
                f"{quoted(name)} is more than a name; put a line such as name,ra,dec above "
                "the table, and separate its columns with commas."
            )
        aliases = self._listed(row, "aliases")
        numbers = [n for n in self._catalogue_names(row) if self._bearers[star_key(n)] == 1]
        name, numbers = clean_name(name), list(map(clean_name, numbers))
        return name, other_names(name, [*map(clean_name, aliases), *numbers]), tuple(numbers)

    def _main(self, row: list[str]) -> str:
        at = self._roles["name"]
        if is_empty(row[at]) and not self._catalogue_names(row):
            at = self._roles.get("planet_name", at)  # a planet may have no star
        if is_empty(row[at]):
            return next(iter(self._catalogue_names(row)), "")
        if at == self._roles.get("planet_name"):
            return _PLANET_LETTER.sub("", row[at]).strip()
        return full_name(self._table.columns[at].name, row[at])

    def _catalogue_names(self, row: list[str]) -> list[str]:
        names = [
            full_name(self._table.columns[at].name, row[at])
            for at in self._numbers
            if re.search("[1-9]", row[at]) and not _ROUNDED.fullmatch(row[at])
        ]
        names += self._listed(row, "host_aliases")
        return [name for name in names if not _NO_NAME.fullmatch(name)]

    def _listed(self, row: list[str], role: str) -> list[str]:
        cell = row[self._roles[role]] if role in self._roles else ""
        return [each for each in re.split(r"[;,|]", cell) if not is_empty(each.strip())]


def other_names(name: str, aliases: list[str]) -> tuple[str, ...]:
    by_key: dict[str, str] = {}
    for each in (name, *aliases):
        by_key.setdefault(star_key(each), each)
    return tuple(by_key.values())[1:]

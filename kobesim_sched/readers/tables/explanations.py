"""Lines above a table that explain its columns, as VizieR and the Exoplanet Archive write them."""

import re
from collections.abc import Iterable
from dataclasses import replace

from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import MAX_COLUMNS, Column, Table, Vocabulary

_FORMAT = r"\d*[AIFED]\d+(?:\.\d+)?"
_GAP = r"[\s,;|\"]+"
_DECLARATIONS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        # VizieR, separated:  Column  RV  (F8.2)  Radial velocity  [ucd=phys.veloc]
        rf"column{_GAP}(?P<name>[^\s,;|]+){_GAP}\({_FORMAT}\)(?P<text>.*)",
        # VizieR, aligned:  RV (m/s)  (F8.2)  Radial velocity  [ucd=phys.veloc]
        rf"(?P<name>\S+)(?:\s+\((?P<unit>\S+)\))?\s+\({_FORMAT}\)(?P<text>.*)",
        # CDS:  12- 18  F7.4  km/s  RV  Radial velocity
        rf"\d+(?:\s*-\s*\d+)?\s+{_FORMAT}\s+(?P<unit>\S+)\s+(?P<name>\S+)(?P<text>.*)",
        # CDS, by label:  RV  F7.4  km/s  Radial velocity
        rf"(?P<name>\S+)\s+{_FORMAT}\s+(?P<unit>\S+)\s(?P<text>.*)",
        # The Exoplanet Archive:  COLUMN st_teff:  Effective Temperature [K]
        r"column[ _](?P<name>[^\s:=]+)\s*[:=](?P<text>.*?)(?:\[(?P<plain>[^\[\]]*)\])?[\s,;\"]*",
    )
)
_ANY_REMARK = re.compile(r"(?P<name>[^\s:=]+)\s*(?:[:=]|\s-\s|\s(?=[(\[]))(?P<text>.+)")
_BY_NUMBER = re.compile(r"col(?:umn|umna|\.)?\s*(\d{1,3})\s*[:=.)-]?\s+(.+)", re.IGNORECASE)
_UCD = re.compile(r"\[ucd=([^\]]*)\]", re.IGNORECASE)
_SERVICE_LINE = re.compile(r"INFO\s|RESOURCE=", re.IGNORECASE)
_OPENING = 300_000
_LONGEST_LINE = 2_000


def cds_unit(unit: str) -> str:
    """At the CDS, dashes stand for no unit and square brackets for a logarithm."""
    if unit.startswith("[") and unit.endswith("]"):
        return f"log {unit[1:-1]}"
    return unit if unit.strip("-") else ""


def declared_column(line: str) -> Column | None:
    """The column that this line declares in a catalogue's own form, if it does."""
    line = line[:_LONGEST_LINE].lstrip('#"\\ \t')
    match = next(filter(None, (form.fullmatch(line) for form in _DECLARATIONS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    ucd = _UCD.search(parts["text"])
    return Column(
        parts["name"],
        cds_unit(parts.get("unit") or "") or parts.get("plain") or "",
        _UCD.sub("", parts["text"]).strip(' \t,;|"'),
        ucd[1].lower() if ucd else "",
    )


def declared_columns(lines: Iterable[str]) -> list[Column]:
    return list(filter(None, map(declared_column, lines)))


def with_explained_headings(vocabulary: Vocabulary, text: str) -> Vocabulary:
    """The vocabulary, knowing as well the headings that the text's comments declare."""
    comments = re.findall(r"^#.*", text[:_OPENING], re.MULTILINE)[: 2 * MAX_COLUMNS]
    names = {column.name.lower() for column in declared_columns(comments)}
    names = {name for name in names if not name.isdigit()}
    if not names:
        return vocabulary

    def role_of(heading: str) -> str | None:
        return vocabulary.role_of(heading) or (heading if heading.lower() in names else None)

    return replace(vocabulary, role_of=role_of)


def attach_explanations(table: Table) -> None:
    """Give each column what the remarks say of it. Declarations are then remarks no more."""
    if not table.has_header:
        _name_by_number(table)
    places = {column.name.lower(): at for at, column in enumerate(table.columns)}
    places |= {column.name: at for at, column in enumerate(table.columns)}
    keys = {key_of(column.name): at for at, column in enumerate(table.columns)}
    general, last = [], None
    for remark in table.remarks[: 3 * MAX_COLUMNS]:
        declared = declared_column(remark)
        loose = _ANY_REMARK.fullmatch(remark.strip()[:_LONGEST_LINE])
        if declared and not declared.name.isdigit():
            last = places.get(declared.name, places.get(declared.name.lower()))
            if last is not None:
                table.columns[last] = _merged(table.columns[last], declared)
        elif last is not None and remark.startswith("___"):  # IPAC goes on to a second line
            table.columns[last] = _noted(table.columns[last], remark.strip("_ "))
        elif not _SERVICE_LINE.match(remark):
            if loose and _is_about_column(loose, keys):
                last = keys[key_of(loose["name"])]
                table.columns[last] = _noted(table.columns[last], remark.strip())
            general.append(remark.strip(' \t,;"')[:_LONGEST_LINE])
    table.remarks = list(filter(None, general))


def _is_about_column(remark: re.Match[str], keys: dict[str, int]) -> bool:
    """Whether it opens with a heading, and is not a commented row of several headings."""
    key = key_of(remark["name"])
    rest = re.findall(r"\w+(?= ?[(\[])", remark["text"])
    return bool(key) and key in keys and not any(key_of(word) in keys for word in rest)


def _merged(column: Column, declared: Column) -> Column:
    # VizieR's row of units holds its logarithms in square brackets, too.
    unit = cds_unit(column.unit) if declared.ucd or not declared.unit else column.unit
    merged = replace(column, unit=unit or declared.unit, ucd=column.ucd or declared.ucd)
    if unit and declared.unit and unit != declared.unit:
        merged = _noted(merged, f"({declared.unit})")
    if column.description:
        return _noted(merged, declared.description)
    return replace(merged, description=declared.description)


def _noted(column: Column, note: str) -> Column:
    if note in column.explanations:
        return column
    return replace(column, notes=(*column.notes, note))


def _name_by_number(table: Table) -> None:
    """Comments such as "Column 2: RV (km/s)" explain the columns of a file with no header."""
    general = []
    for remark in table.remarks:
        match = _BY_NUMBER.fullmatch(remark.strip())
        if match and 1 <= int(match[1]) <= len(table.columns):
            at = int(match[1]) - 1
            table.columns[at] = replace(table.columns[at], description=match[2])
        else:
            general.append(remark)
    table.remarks = general

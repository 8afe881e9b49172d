"""What a file says of its columns: the lines that explain them, as VizieR and the Exoplanet Archive
write them, the marks that mean no value, and the columns that astropy writes as two.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import replace

from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import MAX_COLUMNS, Column, Table, Vocabulary
from kobesim_sched.readers.values import plain
from kobesim_sched.wording import listed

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

_DECLARED = re.compile(r"\?=(\S+)")
# In running text only the customary marks count: nines, zero and minus one.
_MARK = r"(?<![\w.+-])(-?9[9.]*9(?:\.?0*)|-9(?:\.0*)?|0(?:\.0*)?|-1(?:\.0*)?)(?!\w|\.\d)"
_NONE = (
    r"(?:no (?:value|data|measurement|information|estimate)|missing|unknown|undefined|null|absent"
    r"|not (?:available|measured|known|determined)|unavailable|unmeasured|no_?data|fill[ _]?value"
    r"|bad value|sin datos?|desconocid[oa])"
)
_IN_WORDS = (
    re.compile(
        rf"{_MARK}['\")]?\s*(?:=|:|(?:mean|mark|denote|indicate|represent|flag)s?|signif\w+"
        rf"|stands? for|is|are|if|when|where|for)\s*(?:\w+ ){{0,5}}?{_NONE}"
    ),
    re.compile(
        rf"{_NONE}s?(?:[ _](?:values?|data|entries|cells|measurements|mark|marker|flag))?"
        r"(?: \w+(?= (?:is|are) ))?(?: ?[=:]| is| are)(?: \w+){0,3}? ?['\"]?" + _MARK
    ),
)

_MASKED, _NOT_MASKED = {"true", "t", "1"}, {"false", "f", "0", ""}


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


def blank_marked_cells(table: Table) -> None:
    """Empty every cell that holds its column's mark for no value."""
    keys = [key_of(column.name) for column in table.columns]
    in_comments: dict[int, set[str]] = {}
    for remark in table.remarks[:500]:
        if marks := _marks_in_words(remark):
            for at in _named_in(remark, keys) or range(len(keys)):
                in_comments.setdefault(at, set()).update(marks)
    blanked: list[int] = []
    for at, column in enumerate(table.columns):
        own = {mark for text in column.explanations for mark in _marks_in_words(text)}
        own |= set(_DECLARED.findall(" ".join(column.explanations)))
        _blank(table, at, own, set(map(_number, own)))
        marks = in_comments.get(at, set())
        # A comment may be about any column, and a measured -1.00 is not its mark -1.
        blanked += _blank(table, at, marks, {n for n in map(_number, marks) if abs(n) > 1})
    if blanked:
        marks_used = listed(sorted(set().union(*in_comments.values())))
        table.warn(
            f"A comment says that {marks_used} means no value, so it was left out",
            sorted(set(blanked)),
        )


def _marks_in_words(text: str) -> set[str]:
    cleaned = plain(text)
    return {mark for form in _IN_WORDS for mark in form.findall(cleaned)}


def _named_in(remark: str, keys: list[str]) -> list[int]:
    """The columns that a remark names, in the singular or the plural."""
    words = set(re.findall(r"[^\W_]+", plain(remark).replace("_", "")))
    words -= {"a", "value", "values", "data"}
    return [at for at, key in enumerate(keys) if key and words & {key, key + "s", key + "es"}]


def _blank(table: Table, at: int, marks: set[str], numbers: set[float]) -> list[int]:
    """Empty the cells that are one of the marks or equal one of the numbers; give their lines."""
    if not marks:
        return []
    numbers = set(filter(math.isfinite, numbers))
    lines = []
    for row, line in zip(table.rows, table.lines, strict=True):
        if row[at] in marks or (numbers and _number(row[at]) in numbers):
            row[at] = ""
            lines.append(line)
    return lines


def _number(text: str) -> float:
    try:
        return float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return math.nan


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

"""Lists of stars in layouts of their own: SIMBAD's, and the starlists of Keck and Lick."""

import csv
import re
from pathlib import Path

from kobesim_sched.readers.tables.grid import even_out, header_score, keywords_in
from kobesim_sched.readers.tables.statements import units_in
from kobesim_sched.readers.tables.table import Column, Table, Vocabulary, check_size

# The heading of the running number is "#", which would pass for a comment.
_HEADER = re.compile(
    r'^ *"?#"? *([|\t;,]).*\bidentifier\b.*\bcoord\d', re.MULTILINE | re.IGNORECASE
)
_NO_POSITION = "no coord."

_FIELDS = r"\d\d?(?::|\s+)\d\d?(?::|\s+)\d\d?(?:[.,]\d*)?"
_STAR = re.compile(
    rf"\s*(?P<name>\S.{{0,99}}?)(?:\s+|(?<=^.{{16}}))(?P<ra>{_FIELDS})"
    rf"\s+(?P<dec>[+\u2212-]? ?{_FIELDS})"
    r"\s+(?P<equinox>[JB]?(?:19|20)\d\d(?:[.,]\d*)?|APP)(?P<rest>(?:[\s#].*)?)",
    re.IGNORECASE,
)
_KEYWORD = re.compile(r"([^\s=]+)=(\S+)")
# Keck's units are seconds of time and of arc a year, and no star moves faster than this in them.
_FASTEST = {"pmra": 1.5, "pmdec": 11.0}
_LICK_KEYWORDS = {"pmepoch", "texp", "i2", "expcount", "decker"}


def simbad_table(path: Path, text: str, vocabulary: Vocabulary) -> Table | None:
    header = _HEADER.search(text[:200_000])
    if header is None:
        return None
    first, separator = text.count("\n", 0, header.start()) + 1, header[1]
    table = Table(path, "SIMBAD list", [], [], [])
    for line, content in enumerate(text[header.start() :].split("\n"), start=first):
        if content.startswith(("====", "::")):
            if "::error" in text:
                table.warn("SIMBAD reports errors in this file; stars may be missing.")
            break
        if separator == ",":  # the heading "coord1 (ICRS,J2000/2000)" holds a comma
            content = re.sub(r"(?<=[A-Za-z\d]),(?=[JB]\d{4}[\d./]*\))", " ", content)
        cells = [cell.strip() for cell in next(csv.reader([content], delimiter=separator), [])]
        if not table.columns:
            table.columns = [Column(cell) for cell in cells]
        elif any(cell.strip("-") for cell in cells):
            table.rows.append(["" if cell.lower() == _NO_POSITION else cell for cell in cells])
            table.lines.append(line)
    even_out(table)
    return table


def starlist_table(path: Path, text: str, vocabulary: Vocabulary) -> Table | None:
    """Each line is like `HD 147379  16 16 42.75 +67 14 19.8 2000.0 vmag=8.9 pmra=-0.0858`."""
    if not vocabulary.role_of("ra"):
        return None
    numbered = [(line, each) for line, each in enumerate(text.split("\n"), 1) if each.strip()]
    comments = [each.lstrip("# \t") for _, each in numbered if each.lstrip().startswith("#")]
    rows = [(line, each) for line, each in numbered if not each.lstrip().startswith("#")]
    first = next((at for at, (_, each) in enumerate(rows[:5]) if _STAR.fullmatch(each)), None)
    if first is None:
        return None
    titles, rows = [each for _, each in rows[:first]], rows[first:]
    has_header = any(header_score(each.split(), vocabulary) >= 3 for each in comments + titles)
    if has_header and not any("=" in each for _, each in rows):
        return None
    table = Table(path, "starlist", [], [], [], remarks=titles + comments)
    table.keywords = keywords_in(table.remarks)
    # A star whose line is faulty must not pass as a title.
    faulty = [line for line, each in numbered if each in titles and re.search(r"\d\d \d\d ", each)]
    stars = []
    for line, content in rows:
        if star := _STAR.fullmatch(content):
            rest = _KEYWORD.findall(star["rest"].partition("#")[0])
            fields = {key: " ".join(star[key].split()) for key in ("name", "ra", "dec", "equinox")}
            stars.append({key.lower(): value for key, value in rest} | fields)
            table.lines.append(line)
        else:
            faulty.append(line)
    if faulty:
        raise table.refusal(
            "a starlist's line is a name, then HH MM SS.S +DD MM SS.S and the equinox; mend it.",
            faulty[0],
        )
    keys = list(dict.fromkeys(key for star in stars for key in star))
    check_size(path, len(stars), len(keys))
    table.rows = [[star.get(key, "") for key in keys] for star in stars]
    units = _motion_units(table, stars)
    table.columns = [Column(key, units.get(key, "")) for key in keys]
    return table


def _motion_units(table: Table, stars: list[dict[str, str]]) -> dict[str, str]:
    """Keck and Lick use the same keywords for proper motions, in different units."""
    if any(unit == "mas/yr" for remark in table.remarks for _, unit in units_in(remark)):
        return {}
    too_fast = any(
        float(number[0].replace(",", ".")) > limit
        for star in stars
        for key, limit in _FASTEST.items()
        if (number := re.search(r"\d*[.,]?\d+", star.get(key, "")))
    )
    if not too_fast and not any(_LICK_KEYWORDS & star.keys() for star in stars):
        return {"pmra": "s/yr", "pmdec": "arcsec/yr"}
    if any(_FASTEST.keys() & star.keys() for star in stars):
        table.warn("The proper motions were read in mas/yr, as at Lick, and not in Keck's units.")
    return dict.fromkeys(_FASTEST, "mas/yr")

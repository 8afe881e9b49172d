"""Columns of catalogue numbers, such as the 9826 under a heading HD, as names of stars."""

import re
import unicodedata

from kobesim_sched.names import CATALOGUES
from kobesim_sched.readers.tables.cells import is_empty
from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import Table

# What goes before a bare number, by heading. The catalogues that observers use most come first.
_PREFIXES = {
    "hd": "HD ",
    "gj": "GJ ",
    "gl": "GJ ",
    "gliese": "GJ ",
    "hip": "HIP ",
    "toi": "TOI-",
    "fulltoi": "TOI-",
    "toipfx": "TOI-",
    "koi": "KOI-",
    "kepoi": "KOI-",
    "hr": "HR ",
    "lhs": "LHS ",
    "tic": "TIC ",
    "tid": "TIC ",
    "kic": "KIC ",
    "kep": "KIC ",
    "epic": "EPIC ",
    "tyc": "TYC ",
    "dr3": "Gaia DR3 ",
    "gaiadr3": "Gaia DR3 ",
    "edr3": "Gaia EDR3 ",
    "gaiaedr3": "Gaia EDR3 ",
    "dr2": "Gaia DR2 ",
    "gaiadr2": "Gaia DR2 ",
    "gaia": "",
    "source": "",
    "2mass": "2MASS J",
}
_HEADING = re.compile(r"(.+?)(?:source)?(?:id|name|number|num|no)?")
_CANDIDATE_OF_STAR = re.compile(r"(?:toi|koi|k)?[ -]?0*(\d+)(?:[.,]\d\d?)?", re.IGNORECASE)
_GROUPED = re.compile(r"(\d{1,3}([ ,.])\d{3}(?:\2\d{3})*)([.,]\d\d?)?")
STAR_NAME = re.compile(
    rf"(?:{CATALOGUES}|TYC|BD|CD|K2|Gaia E?DR\d|2MASS)[ _-]?[+J]?\d[\d .+-]*\w{{0,3}}"
    r"|J\d{5}[+-]\d{3}\w?",
    re.IGNORECASE,
)


def catalogue_of(heading: str) -> str | None:
    """The catalogue whose numbers stand under a heading such as `HD`, `TIC ID` or `source_id`."""
    key = key_of(heading)
    if key == "source":  # it heads pipelines and telescopes as often as Gaia's numbers
        return None
    match = _HEADING.fullmatch(key)
    return next((each for each in (key, match and match[1]) if each in _PREFIXES), None)


def catalogue_columns(table: Table) -> list[int]:
    """The columns of catalogue numbers that are not empty, the most familiar first."""
    order = list(_PREFIXES)
    found = [
        (order.index(catalogue), at)
        for at, column in enumerate(table.columns)
        if (catalogue := catalogue_of(column.name)) and not all(map(is_empty, table.cells(at)))
    ]
    return [at for _, at in sorted(found)]


def full_name(heading: str, cell: str) -> str:
    """The star's name, with its catalogue in front where the heading gives that."""
    prefix = _PREFIXES.get(catalogue_of(heading) or "")
    if prefix is None:
        return cell
    number = unicodedata.normalize("NFKC", cell)
    if grouped := _GROUPED.fullmatch(number):
        number = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if prefix.endswith("-") and (candidate := _CANDIDATE_OF_STAR.fullmatch(number)):
        return prefix + candidate[1]  # TOI 700.01 and 700.02 are candidates of one star
    # A column with gaps comes back from pandas as 9826.0.
    return prefix + number.removesuffix(".0") if number[:1].isdigit() else cell

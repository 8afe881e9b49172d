"""Column headings, reduced to a key and a unit however they are spelt."""

import re
from collections.abc import Mapping
from functools import lru_cache

from kobesim_sched.readers.tables.table import Column, Table
from kobesim_sched.readers.values import plain

_SPELLINGS = {
    "m/s": "ms mps m/sec meters/second metres/second meterspersecond metrespersecond",
    "km/s": "kms kmps km/sec kilometers/second kilometres/second",
    "cm/s": "cms",
    "deg": "degs degree degrees grados grad °",
    "rad": "radian radians",
    "h": "hr hrs hour hours hora horas hourangle",
    "hms": "sexagesimal h:m:s hh:mm:ss hh:mm:ss.s hh:mm:ss.ss hhmmss hh:mm h:m",
    "dms": "d:m:s dd:mm:ss dd:mm:ss.s dd:mm:ss.ss sdd:mm:ss sdd:mm:ss.s ddmmss",
    "min": "mins minute minutes minutos",
    "s": "sec secs second seconds seg segundos",
    "d": "day days dia dias nights noches",
    "yr": "year years anos",
    "mas/yr": "masyr mas/y mas/a mas/year mas/ano milliarcsec/yr milliarcsec/year masperyear",
    "arcsec/yr": "arcsecyr arcsec/y arcsec/a arcsec/year arcsec/ano as/yr /yr /year ''/yr",
    "s/yr": "s/a s/year sec/yr",
    "k": "kelvin",
    "mag": "mags magnitudes",
    "solar": "sun sol suns",
    "msun": "solmass solarmass solarmasses msol m☉ m⊙ mo",
    "lsun": "sollum solarlum solarluminosity solarluminosities lsol l☉ l⊙ lo",
    "rearth": "earthrad earthradius earthradii rgeo r⊕",
    "rjup": "jupiterrad jupiterradius jupiterradii rjupiter",
    "utc": "ut tu",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_LOGARITHM_OF = re.compile(r"\[log(?:10)? ?\(([^()]*)\)\]")
_FRAME = re.compile(
    r"\b(?:j?(?:199|20\d)\d(?:\.\d+)?(?:/2000)?|(?:ep|epoch|eq|equinox)"
    r"|icrs|fk5|tdb|decimal|in|en|at)(?![a-z\d])"
)
_OFFSET = re.compile(r"(?<![\d.])2(?:[ ,.]?4\d\d[ ,.]?\d{3}(?:[.,]\d+)?|\.4\d*e\+?0?6)(?!\d)")
_MINUS_OFFSET = re.compile(
    r"(?:(?:jd|julian da(?:te|y)s?|times?)[a-z_ (){}$]{0,12}(?:-|minus)|offset(?: of| by| is)?)"
    rf"[\s(\[=:]*(?P<number>{_OFFSET.pattern})"
    rf"|(?:add|subtract\w*) (?P<added>{_OFFSET.pattern})"
    rf"|(?P<before>{_OFFSET.pattern})(?: d| days)? (?:\w+ ){{0,2}}subtracted"
)
_NAMED_OFFSETS = (
    (re.compile(r"(?<![a-z])(?:[bh]?mjd|m[bh]jd|modified (?:\w+ )?julian)"), 2_400_000.5),
    (re.compile(r"(?<![a-z])(?:b?tjd|tbjd)"), 2_457_000.0),
    (re.compile(r"(?<![a-z])b?kjd"), 2_454_833.0),
    (re.compile(r"(?<![a-z])(?:rb?jd|reduced julian|obj_date_bjd)"), 2_400_000.0),
)


def unit_named(text: str) -> str | None:
    """The usual spelling of a unit: "km s^-1" and "[KM/S]" are both "km/s"."""
    compact = re.sub(r"decimal|[\s$\\_^*{}()\[\]\"]", "", plain(text))
    return _UNITS.get(re.sub(r"[./]?(s|yr|a)-1$", r"/\1", compact))


@lru_cache(maxsize=4096)
def readings(heading: str) -> tuple[tuple[str, str], ...]:
    """The (key, unit) pairs that a heading could be: `rv_kms` is ("rvkms", "") or ("rv", "km/s").

    A bracket that is no known unit is kept as it stands, for the reader to judge.
    """
    text = _LOGARITHM_OF.sub(r"[log \1]", plain(heading[:200]))
    if "jd" in text or "time" in text:
        text = _OFFSET.sub(" ", text)
    notes = [_FRAME.sub("", note).strip(" ,;=+-") for note in _BRACKETS.findall(text)]
    unit = next(filter(None, map(unit_named, notes)), " ".join(filter(None, notes)))
    bare = re.sub(r"s\W*-1\W*$", "s", _BRACKETS.sub(" ", text))
    words = re.findall(r"[^\W_]+", bare)
    found = [("".join(words), unit)]
    for count in (3, 2, 1):
        ending = [word for word in words[-count:] if word not in ("per", "in", "en")]
        if len(words) > count and (suffix := unit_named("".join(ending))):
            found.append(("".join(words[:-count]), unit or suffix))
    return tuple(found)


def key_of(heading: str) -> str:
    """A heading's letters and digits, in lower case and without what it has in brackets."""
    return readings(heading)[0][0]


def words_of(heading: str) -> list[str]:
    """The words of a heading, also where only a capital letter parts them, as in StartTime."""
    return re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])))


def is_phrase(heading: str) -> bool:
    """Whether it has several words, so that it may be a title or a whole row of headings."""
    return len(_BRACKETS.sub("", heading[:200]).split()) > 1


def spellings(roles: Mapping[str, str]) -> dict[str, str]:
    """Each key's role, from each role's keys. Earlier keys are preferred."""
    return {key: role for role, keys in roles.items() for key in keys.split()}


def known_key(heading: str, keys: Mapping[str, str]) -> str | None:
    return next((key for key, _ in readings(heading) if key in keys), None)


def unit_of(column: Column) -> str:
    """The unit that a column declares, or carries in its heading; empty if none."""
    if column.unit.strip(" -"):
        return unit_named(column.unit) or column.unit
    return unit_in_heading(column.name)


def unit_in_heading(heading: str) -> str:
    return next((unit for _, unit in readings(heading) if unit), "")


def columns_by_role(table: Table, keys: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that could fill each role: those with values first, then by preference."""
    rank = {key: position for position, key in enumerate(keys)}
    found = [
        (not any(row[index] for row in table.rows), rank[key], index, keys[key])
        for index, column in enumerate(table.columns)
        if (key := known_key(column.name, keys))
    ]
    roles: dict[str, list[int]] = {}
    for *_, index, role in sorted(found):
        roles.setdefault(role, []).append(index)
    return roles


def refuse_twin(table: Table, index: int, remedy: str) -> None:
    """Refuse a column whose heading is used twice over different values."""
    for other, column in enumerate(table.columns):
        twin = other != index and column.name and _is_twin(column, table.columns[index])
        if twin and any(table.cells(other)) and table.cells(other) != table.cells(index):
            raise table.refusal(f"two columns are headed {table.label(index)}; {remedy}.")


def _is_twin(one: Column, other: Column) -> bool:
    return one.name == other.name and (one.unit == other.unit or not (one.unit and other.unit))


def written_offset(text: str, *, prose: bool = False) -> float | None:
    """The number in "BJD-2457000". In `prose`, it counts only where it is subtracted."""
    cleaned = plain(text[:1000])
    if prose:
        match = _MINUS_OFFSET.search(cleaned)
        number = match and (match["number"] or match["added"] or match["before"])
    else:
        match = _OFFSET.search(cleaned)
        number = match and match[0]
    if not number:
        return None
    if "e" in number:
        return float(number)
    digits = re.sub(r"\D", "", number)
    return float(f"{digits[:7]}.{digits[7:]}")


def time_offset_in(text: str, *, prose: bool = False) -> float | None:
    """What to add to times labelled MJD, BTJD, BJD-2457000 and the like to get full JDs."""
    cleaned = plain(text[:1000])
    named = (offset for name, offset in _NAMED_OFFSETS if name.search(cleaned))
    return written_offset(text, prose=prose) or next(named, None)

"""The epoch and the frame of a list's positions, wherever the list gives them."""

import re

from kobesim_sched.readers.tables.cells import sample
from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.statements import Statement, agreed
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.targets.archives import Archive
from kobesim_sched.readers.targets.headings import axis_in
from kobesim_sched.readers.values import plain

REMEDY = "remove the one that is wrong"
_YEAR = r"((?:19[5-9]|20\d)\d(?:\.\d+)?)(?![\d-])"
_EPOCH = re.compile(
    rf"(?<![a-z])(?:ep|epoch|epoca|refepoch)\b(?: of| is| at| for| the| positions?| coordinates)*"
    rf"[ =:(\"']*j? ?{_YEAR}"
    rf"|j?{_YEAR}\)? epoch"
    rf"|coosys\W+\w+ {_YEAR}"
    rf"|j{_YEAR}/2000"
)
# J2000 by itself is an equinox, which says nothing of the epoch. No catalogue has another.
_JULIAN_YEAR = re.compile(rf"(?:(?<![a-z])|(?<=\bra)|(?<=\bde)|(?<=\bdec))j ?{_YEAR}(?![+.]\d)")
# "Gaia DR3 (2016.0)". The year of a paper has no decimals.
_CATALOGUE_YEAR = re.compile(r"\((?!2000\.0)((?:199|20\d)\d\.\d\d?)\)")
_FROM_CATALOGUE = re.compile(r"(?=.*(?:posi|coord|astrometr)).*(?:gaia|hipparcos)")
_ABOUT_POSITIONS = re.compile(r"posi|coord|coosys|equinox|\bra\b|icrs|astrometr|gaia|hipparcos")
_ABOUT_TIMES = re.compile(r"transit|conjunction|\bt0\b|jd\b")
_OTHER_FRAME = re.compile(r"\bfk4|b ?19[05]0|(?:equinox|eq)\W+1950|\b(?:ra|dec?) ?1950|\(gal\b")
_COMPUTED = re.compile(r"computed by vizier|added by cds|proper motions taken into account")
_GAIA_RELEASES = {"dr1": 2015.0, "dr2": 2015.5, "dr3": 2016.0}
_HIPPARCOS_EPOCH = 1991.25


def other_frame(table: Table, index: int) -> str | None:
    """The words that put a column in another frame than the ICRS or J2000, if any do."""
    column = table.columns[index]
    for text in (column.name, *column.explanations):
        if _is_other_frame(text) or re.search(r"coosys (?:galactic|ecl)", plain(text)):
            return text
    return None


def _is_other_frame(text: str) -> bool:
    cleaned = _cleaned(text)
    return bool(_OTHER_FRAME.search(cleaned)) and not re.search(r"from|j2000(?!/)|icrs", cleaned)


def commented_frame(table: Table) -> str | None:
    """A comment that puts the positions in another frame, such as "Coordinates are B1950"."""
    remarks = [each for each in table.remarks[:500] if _is_other_frame(each)]
    about = re.compile(r"posi|coord|equinox|\bra\b")
    return next((each for each in remarks if about.search(_cleaned(each))), None)


def own_epochs(table: Table, index: int) -> list[Statement[float]]:
    """The epochs that a column's heading and explanations give."""
    column, label = table.columns[index], table.label(index)
    years = _epochs_in(column.name) or {
        float(year) for year in re.findall(_YEAR, _cleaned(column.name)) if float(year) > 1950
    } - {2000}
    found = [Statement(year, "the heading", column.name) for year in sorted(years)]
    for text in column.explanations:
        if len(years := _epochs_in(text)) == 1:
            found.append(Statement(years.pop(), f"the explanation of {label}", text))
    return found


def stated_epoch(
    table: Table, roles: dict[str, int], archive: Archive
) -> tuple[Statement[float] | None, bool]:
    """The epoch of all the positions, and whether a column of epochs is about them too."""
    columns = [roles[role] for role in ("ra_deg", "dec_deg") if role in roles]
    columns = columns or [roles["position"]]
    own = [statement for at in columns for statement in own_epochs(table, at)]
    if _is_brought_to_2000(table, columns[0], {statement.value for statement in own}):
        return Statement(2000.0, "the heading", table.label(columns[0])), False
    general = [
        Statement(year, "a comment", remark)
        for remark in table.remarks[:500]
        for year in _commented_epochs(remark)
    ]
    # VizieR lists a coordinate system for each pair of columns that the catalogue has.
    systems = [each for each in general if _cleaned(each.text).startswith("coosys")]
    if own and own[0].value in {each.value for each in systems}:
        general = [each for each in general if each not in systems]
    statements = own + general
    agreed(table, statements, REMEDY)
    if statements or "epoch" in roles:
        return next(iter(statements), None), True
    return _usual_epoch(table, roles, columns[0], archive), False


def _is_brought_to_2000(table: Table, index: int, own: set[float]) -> bool:
    """Whether the column is the J2000 one that a service adds beside a catalogue's positions."""
    column = table.columns[index]
    if own - {2000}:
        return False
    if own and _COMPUTED.search(plain(column.description)):
        return True
    headings = [each.name for each in table.columns]
    others = [name for name in headings if name != column.name and axis_in(name) == "ra_deg"]
    differ = any("2000" not in name for name in others)
    is_j2000 = bool(own) or ("2000" in column.name and not column.description)
    return is_j2000 and differ


def _usual_epoch(
    table: Table, roles: dict[str, int], index: int, archive: Archive
) -> Statement[float] | None:
    """The epoch of an archive, Gaia or Hipparcos, if a table has their headings and states none."""
    heading = table.columns[index].name
    key, named_by = key_of(heading), key_of(table.columns[roles["name"]].name)
    keys = {key_of(column.name) for column in table.columns}
    first_name = plain(next(iter(sample(table, roles["name"])), ""))
    is_gaia = re.fullmatch(r"(?:gaia e?dr\d )?\d{15,19}", first_name) is not None
    is_gaias_own = named_by in ("sourceid", "designation") and key == "ra"
    if "2000" in heading:
        return None
    if archive.epoch:
        year, catalogue = archive.epoch, archive.name
    elif (is_gaia and is_gaias_own) or (key == "raicrs" and (is_gaia or "gmag" in keys)):
        release = re.search(r"dr[123]", " ".join((first_name, *map(plain, table.remarks[:100]))))
        year, catalogue = _GAIA_RELEASES[release[0] if release else "dr3"], "Gaia"
    elif named_by == "hip" and key in ("raicrs", "rahms", "rarad") and not heading.startswith("_"):
        year, catalogue = _HIPPARCOS_EPOCH, "Hipparcos"
    else:
        remarks = [plain(remark) for remark in table.remarks[:100] if "2000" not in remark]
        if keys & {"sourceid", "photgmeanmag"} or any(map(_FROM_CATALOGUE.match, remarks)):
            table.warn(
                "No epoch is stated, so the positions were taken as of 2000; if they are Gaia's, "
                "give --epoch 2016.0."
            )
        return None
    table.warn(
        f"No epoch is stated, but the headings are those of {catalogue}, so the positions were "
        f"taken as of {year:g}; if they are not, give --epoch 2000."
    )
    return Statement(year, "the layout", catalogue)


def _cleaned(text: str) -> str:
    return plain(text).replace("_", " ")


def _epochs_in(text: str) -> set[float]:
    cleaned = _cleaned(text)
    named = {float("".join(match)) for match in _EPOCH.findall(cleaned)}
    if len(named) > 1 and (moved := re.search(rf"\bto\b\D{{0,20}}{_YEAR}", cleaned)):
        return {float(moved[1])}  # "moved from epoch 2016 to epoch 2000"
    if re.search(r"(?:propagated|moved|brought|corrected)\b.* to (?:epoch )?j?2000", cleaned):
        return {2000.0}
    return named or {float(year) for year in _JULIAN_YEAR.findall(cleaned)} - {2000, 1950}


def _commented_epochs(remark: str) -> list[float]:
    cleaned = _cleaned(remark)
    opens_with_epoch = re.match(r"(?:ref\w* ?)?ep(?:och|oca)\b", cleaned)
    if _ABOUT_TIMES.search(cleaned) or not (opens_with_epoch or _ABOUT_POSITIONS.search(cleaned)):
        return []
    in_brackets = {float(year) for year in _CATALOGUE_YEAR.findall(cleaned)}
    return sorted(_epochs_in(remark) or in_brackets)

"""Which column of a target list holds what."""

import math
import re
from dataclasses import replace

from kobesim_sched.readers.catalogues import catalogue_columns, catalogue_of
from kobesim_sched.readers.tables.cells import Numbers, all_match, is_empty, sample, typical_number
from kobesim_sched.readers.tables.headings import (
    columns_by_role,
    key_of,
    known_key,
    refuse_twin,
    time_offset_in,
    unit_of,
)
from kobesim_sched.readers.tables.table import Column, Table
from kobesim_sched.readers.targets.archives import Archive
from kobesim_sched.readers.targets.headings import ERROR_OF, KEYS, SCALES, TRANSIT_ROLES, role_of
from kobesim_sched.readers.targets.names import name_column
from kobesim_sched.readers.targets.planets import CANDIDATE_LISTS, disposition_columns
from kobesim_sched.readers.targets.positions import join_split_positions, position_columns
from kobesim_sched.readers.targets.quantities import CAHA_TIME, bare_unit, limit_column
from kobesim_sched.readers.values import plain
from kobesim_sched.records import FULL_JD_RANGE

_CHOSEN_ELSEWHERE = ("name", "ra_deg", "dec_deg", "position")
_BY_UCD = {"pos.pm;pos.eq.ra": "pmra_mas_yr", "pos.pm;pos.eq.dec": "pmdec_mas_yr"}
# Journals head the star's mass and luminosity M or M*, and L*.
_SOLAR = {"msun": "mass_sun", "lsun": "luminosity_sun"}
_NOT_OURS = {
    "vmag": re.compile(r"absolute"),
    "mass_sun": re.compile(r"planet(?!.?host)|companion|minimum|secondary"),
    "mass_err_sun": re.compile(r"planet(?!.?host)|companion|minimum|secondary"),
    "teff_k": re.compile(r"equilibrium"),
    "period_d": re.compile(r"variab|pulsat|cycle|probabilit"),
}
_PLANET_NAME = re.compile(r"[^:=]*[A-Z][^:=]*[\d ][b-i]|[b-i]")
_EPOCH_OF_POSITION = re.compile(r"(?=.*epoch).*(?:astrom|pos|coord|gaia|ref|icrs|radec)")
_YEAR = re.compile(r"J?(?:19|20)\d\d(?:[.,]\d*)?", re.IGNORECASE)
_NO_YEAR = re.compile(r"(?!19|20)\d{4}[.,]\d+")
_EPOCH_LIKE = re.compile(r"epoc|equinox|^ep(?:ra|de|pos|\d)|obstime|jyear|^(?:obs|ref|pos)year")
# What marks the heading of an error downwards or upwards.
_SIDE = re.compile(
    r"(?:(?<=err)|(?<=error)|(?<=unc)|[ _])(?:min|max|lo|low|lower|hi|high|up|upp|upper|down"
    r"|minus|plus|neg|pos|inf|sup|[lump12+-])(?![a-z\d])",
    re.IGNORECASE,
)

_WORD = r"(?:notes?|remarks?|comments?|notas?|comentarios?|observaciones)"
_FOR_OBSERVER = re.compile(
    rf"(?:obs|observers?|observing|telescope){_WORD}"
    rf"|{_WORD}(?:for|to|para|al?|del)?(?:the|el)?observ(?:er|ador)(?:e?s)?"
)
_ANY_NOTE = re.compile(rf"(?:target|star)?{_WORD}")
# A catalogue refers to its footnotes with marks such as "*", "a" or "1,3".
_FOOTNOTE_MARKS = re.compile(r"[\W_]*(?:(?:[^\W\d]|\d{1,3})(?:[\W_]+|$))*")
_FROM_A_CATALOGUE = re.compile(
    r"vizier|machine-readable table|exoplanet archive|exofop", re.IGNORECASE
)
# Those of a list of candidates, of VizieR, and of a night's list at Calar Alto.
_TELLTALE_KEYS = re.compile(r"c?toi|fulltoi|.*disposition|recno|reps")


def target_columns(table: Table, archive: Archive) -> dict[str, int]:
    """Each role's column. Says which columns were left out."""
    if not table.has_header:
        if len(table.columns) > 1:
            raise table.refusal(
                "no header was found; put a line such as name,ra,dec above the table.",
                table.lines[0],
            )
        return {"name": 0}
    joined = join_split_positions(table) | _join_tycho_numbers(table)
    joined |= _join_errors(table) | _join_conjunctions(table)
    candidates = _candidates(table, joined, archive)
    roles = name_column(table, candidates) | position_columns(table, candidates, joined)
    for role, columns in candidates.items():
        usable = [at for at in columns if not _means_something_else(table, role, at)]
        usable.sort(key=lambda at: not _has_known_unit(table, role, at))
        if usable and role not in _CHOSEN_ELSEWHERE:
            roles[role] = usable[0]
    roles |= note_column(table, archive)
    if "radius_earth" not in roles:
        roles.pop("radius_err_earth", None)
    if not {"period_d", "t0"} <= roles.keys():
        roles = {role: at for role, at in roles.items() if role not in TRANSIT_ROLES}
    for at in roles.values():
        refuse_twin(table, at, "remove or rename one")
    if "name" not in roles:
        labels = table.labels(table.columns_besides())
        raise table.refusal(f"no column of names among {labels}; head that column 'name'.")
    used = {*roles.values(), *joined, *catalogue_columns(table), *disposition_columns(table)}
    used |= {flag for at in roles.values() if (flag := limit_column(table, at)) is not None}
    _warn_of_unread(table, roles, used)
    return roles


def lists_planets(table: Table, roles: dict[str, int], archive: Archive) -> bool:
    """Whether a row is a planet or a candidate, so that a star may have several."""
    keys = {catalogue_of(column.name) or key_of(column.name) for column in table.columns}
    return bool(archive.name or "planet_name" in roles or keys & {"hostname", *CANDIDATE_LISTS})


def _candidates(table: Table, joined: set[int], archive: Archive) -> dict[str, list[int]]:
    """The columns that could fill each role, where what they hold outweighs their headings."""
    by_heading = columns_by_role(table, {k: r for k, r in {**KEYS, **archive.roles}.items() if r})
    for at, column in enumerate(table.columns):
        if not unit_of(column) and key_of(column.name) in archive.units:
            table.columns[at] = replace(column, unit=archive.units[key_of(column.name)])
    found: dict[str, list[int]] = {}
    moved: list[tuple[str, int]] = []
    for role, columns in by_heading.items():
        for at in (at for at in columns if at not in joined):
            if (actual := _actual_role(table, role, at, "period_d" in by_heading)) == role:
                found.setdefault(role, []).append(at)
            else:
                moved.append((actual, at))
    for at, column in enumerate(table.columns):
        if by_ucd := _BY_UCD.get(column.ucd.removesuffix(";meta.main")):
            moved.append((by_ucd, at))
        elif column.name == "e_P":  # whose key is that of "Ep", an epoch
            found["epoch"] = [each for each in found.get("epoch", []) if each != at]
            moved.append(("period_err_d", at))
        elif key_of(column.name) == "em" and bare_unit(column) == "msun":
            moved.append(("mass_err_sun", at))
        elif _EPOCH_OF_POSITION.match(key_of(column.name)) and all_match(table, at, _YEAR):
            moved.append(("epoch", at))
    for role, at in moved:
        found.setdefault(role, []).append(at)
    return found


def _actual_role(table: Table, role: str, at: int, has_period: bool) -> str:
    column = table.columns[at]
    if known_key(column.name, KEYS) == "m" and bare_unit(column) in _SOLAR:
        return _SOLAR[bare_unit(column)]
    if role == "period_d" and "rotation" in plain(column.description):
        return "rotation_d"
    if role == "known_periods_d" and all_match(table, at, _PLANET_NAME):
        return "planet_name"
    if role == "epoch" and key_of(column.name) in ("epoch", "epoca"):
        said = plain(" ".join((column.name, column.unit, *column.explanations)))
        is_dated = typical_number(table, at) > FULL_JD_RANGE[0] or time_offset_in(said)
        # TESS's times of transit, such as 2016.3312, can pass for years.
        cells = set(sample(table, at))
        least = r"[.,]\d{4}" if len(cells) > 1 else r"[.,]\d{3,}[1-9]"
        is_dated = is_dated or (bool(cells) and all(re.search(least, cell) for cell in cells))
        is_dated = is_dated or any(_NO_YEAR.fullmatch(cell) for cell in cells)
        if re.search(r"b[tk]?jd|tjd|transit|conjunction", said) or (has_period and is_dated):
            return "t0"
    return role


def _has_known_unit(table: Table, role: str, at: int) -> bool:
    return bare_unit(table.columns[at]) in ("", *SCALES.get(role, ()))


def _means_something_else(table: Table, role: str, index: int) -> bool:
    """Short headings that are ours only in some lists."""
    column = table.columns[index]
    heading = re.sub(r"\s*[(\[].*", "", column.name)
    if role in _NOT_OURS and _NOT_OURS[role].search(plain(column.description)):
        return True
    if role == "exposure_s" and heading.lower() == "time" and not unit_of(column):
        return not any(map(CAHA_TIME.fullmatch, table.cells(index)))
    if role == "vmag":
        absolute = heading.replace("_", "") in ("MV", "Mv", "M", "M*")
        other_band = unit_of(column) not in ("", "mag", "v")
        return absolute or other_band or (heading == "m" and unit_of(column) != "v")
    if role == "luminosity_sun" and heading == "l":  # galactic longitude
        return unit_of(column) not in SCALES[role]
    if role == "motions":  # a single number is the total motion
        return not all_match(table, index, re.compile(r"\S+\s+\S+(?:\s+\[.*)?"))
    if role == "known_periods_d" and "period" not in key_of(heading) and not unit_of(column):
        return all_match(table, index, re.compile(r"\d(?:[.,]0)?|\D+"))  # a count, or yes and no
    if role == "radius_earth" and key_of(heading) == "radius":
        return bare_unit(column) not in SCALES[role]  # it may be the star's
    if role == "planet_name":
        return not sample(table, index)
    return False


def _warn_of_unread(table: Table, roles: dict[str, int], used: set[int]) -> None:
    if labels := table.unread(used):
        table.warn(f"Columns that were not read: {labels}.")
    unread = [at for at in table.columns_besides(used) if any(table.cells(at))]
    epochs = [at for at in unread if _EPOCH_LIKE.search(key_of(table.columns[at].name))]
    epochs = [at for at in epochs if "err" not in key_of(table.columns[at].name)]
    if epochs and "epoch" not in roles:
        table.warn(
            f"{table.labels(epochs)} may be the epoch of the positions; if so, head "
            "that column 'epoch'."
        )


def _join_tycho_numbers(table: Table) -> set[int]:
    """Tycho gives the three numbers of a name a column each. Returns the columns joined."""
    keys = [key_of(column.name) for column in table.columns]
    parts = [keys.index(key) for key in ("tyc1", "tyc2", "tyc3") if key in keys]
    if len(parts) < 3:
        return set()
    table.columns.append(Column("TYC"))
    for row in table.rows:
        row.append("-".join(row[at].lstrip("0") for at in parts))
    return set(parts)


def _join_errors(table: Table) -> set[int]:
    """Errors downwards and upwards become one column of their means. Returns the columns left."""
    sides: dict[str, list[int]] = {}
    names = [column.name for column in table.columns]
    for at, name in enumerate(names):
        # By itself, "_err_min" is in minutes. The CDS has e_Per and E_Per.
        is_in_minutes = name.endswith("err_min") and name.replace("_min", "_max") not in names
        is_cds = name[:2] in ("e_", "E_")
        stem = f"e{name[1:]}" if is_cds else _SIDE.sub("", name, count=1)
        is_sided = f"E{name[1:]}" in names if is_cds else stem != name and stem not in names
        if is_sided and not is_in_minutes and (stem == "e_P" or role_of(stem) in ERROR_OF.values()):
            sides.setdefault(stem, []).append(at)
    joined: set[int] = set()
    for stem, columns in sides.items():
        first, *others = sorted(columns, key=lambda at: names[at] != stem)
        joined.update(others)
        values = zip(*(Numbers(table).column(at, optional=True) for at in columns), strict=True)
        for row, own in zip(table.rows, values, strict=True):
            if sizes := [abs(value) for value in own if value and math.isfinite(value)]:
                row[first] = f"{sum(sizes) / len(sizes):.12e}"
        has_unit = all(table.columns[at].unit.strip("- ") for at in columns)
        column = table.columns[first]
        table.columns[first] = replace(column, name=stem, unit=column.unit if has_unit else "")
    return joined


def _join_conjunctions(table: Table) -> set[int]:
    """A time of conjunction, with its error, stands in where a row has no time of transit."""
    places = {key_of(column.name): at for at, column in enumerate(table.columns)}
    if not {"tzerotr", "tconj"} <= places.keys():
        return set()
    for row in (row for row in table.rows if is_empty(row[places["tzerotr"]])):
        for ending in ("", "error"):
            if {f"tzerotr{ending}", f"tconj{ending}"} <= places.keys():
                row[places[f"tzerotr{ending}"]] = row[places[f"tconj{ending}"]]
    return {at for key, at in places.items() if key.startswith("tconj")}


def note_column(table: Table, archive: Archive) -> dict[str, int]:
    """The column of notes for the observer, if there is one."""
    keys = [key_of(column.name) for column in table.columns]
    filled = [at for at, key in enumerate(keys) if sample(table, at)]
    if meant := [at for at in filled if _FOR_OBSERVER.fullmatch(keys[at])]:
        return {"note": meant[0]}
    notes = [at for at in filled if _ANY_NOTE.fullmatch(keys[at])]
    # No archive has a column headed "note" in lower case, which is how a user adds one.
    notes.sort(key=lambda at: table.columns[at].name != "note")
    for at in notes:
        if not _is_the_catalogues(table, keys, at, archive):
            return {"note": at}
    if notes:
        table.understood.append(
            f"{table.label(notes[0])} seems not to be meant for the observer; if it is, head that "
            "column 'observer note'."
        )
    return {}


def _is_the_catalogues(table: Table, keys: list[str], at: int, archive: Archive) -> bool:
    column = table.columns[at]
    if column.ucd:
        return True
    if column.name == "note" and not column.explanations:
        return False
    return (
        bool(archive.name)
        or all_match(table, at, _FOOTNOTE_MARKS)
        or any(map(_TELLTALE_KEYS.fullmatch, keys))
        or any(map(_FROM_A_CATALOGUE.search, (table.kind, *table.remarks[:500])))
    )

"""What the headings of target lists mean, and the units that their columns may have."""

import math
import re

from kobesim_sched.readers.tables.headings import (
    columns_by_role,
    refuse_twin,
    spellings,
    unit_named,
    unit_of,
)
from kobesim_sched.readers.tables.table import Column, Table, listed
from kobesim_sched.readers.values import plain, quoted

KEYS = spellings(
    {
        "name": "name targetname starname objectname target star object nombre estrella objeto "
        "nombreestrella nombredelaestrella nombredelobjeto objetivo objname obj hostname mainid "
        "simbadname names targets stars objects estrellas nombres objetos targetid starid "
        "identifier identificador designation source sourcename karmn id",
        "ra_deg": "ra raj2000 ra2000 raicrs rightascension ar arj2000 ar2000 ascensionrecta "
        "alpha alfa \u03b1 radeg rahms rastr coordra coordsra skycoordra positionra",
        "dec_deg": "dec decj2000 dej2000 dec2000 de2000 decicrs deicrs declination declinacion "
        "de decl delta δ decdeg dedeg decdms decstr coorddec coordsdec skycoorddec positiondec",
        "position": "coordinates coords coord radec coordenadas position posicion",
        "pmra_mas_yr": "pmra pmracosdec pmracosde pmalpha mura mualpha μ\u03b1 propermotionra "
        "pmar mpar movimientopropioar sypmra",
        "pmdec_mas_yr": "pmdec pmde pmdelta mudec mudelta μδ propermotiondec mpdec "
        "movimientopropiodec sypmdec",
        "vmag": "vmag v magv vmagnitude magnitudev magnitudv vband fluxv syvmag mv mag magnitude "
        "magnitud m",
        "teff_k": "teff tef teffective effectivetemperature temperaturaefectiva temperature "
        "temperatura temp stteff",
        "mass_sun": "mass masa mstar stellarmass starmass masaestelar stmass",
        "luminosity_sun": "luminosity luminosidad lum lstar lbol stellarluminosity l",
        "exposure_s": "exposure exptime texp exposuretime exp exposicion tiempodeexposicion "
        "tiempoexposicion integrationtime time",
        "cadence_d": "cadence cadencia",
        "period_d": "period periodo per porb orbitalperiod periodoorbital plorbper p",
        "t0": "t0 tc tconj t0bjd t0jd transittime pltranmid",
        "weight": "weight peso",
        "trend": "trend tendencia",
        "rotation_d": "rotation prot rotationperiod rotacion periododerotacion strotp",
        "paused": "paused pause pausado pausada pausa",
        "standard": "standard rvstandard isstandard estandar",
        "aliases": "aliases alias othernames othername altname altnames aka otrosnombres",
        "equinox": "equinox eqnx equinoccio",
        "epoch": "epoch refepoch epoca",
    }
)
_DAYS = {"d": 1.0, "h": 1 / 24, "yr": 365.25}
_PROPER_MOTION = {"mas/yr": 1.0, "mas": 1.0, "arcsec/yr": 1000.0, "arcsec": 1000.0}
_DEGREES = {"deg": 1.0, "rad": math.degrees(1), "dms": 1.0}
_SCALES: dict[str, dict[str, float]] = {
    "ra_deg": _DEGREES | {"h": 1.0, "hms": 1.0},
    "dec_deg": _DEGREES,
    "pmra_mas_yr": _PROPER_MOTION,
    "pmdec_mas_yr": _PROPER_MOTION,
    "vmag": {"mag": 1.0, "v": 1.0},
    "teff_k": {"k": 1.0},
    "mass_sun": {"msun": 1.0, "solar": 1.0},
    "luminosity_sun": {"lsun": 1.0, "solar": 1.0},
    "exposure_s": {"s": 1.0, "min": 60.0, "h": 3600.0},
    "cadence_d": _DAYS,
    "period_d": _DAYS,
    "rotation_d": _DAYS,
}
_CDS_POSITIONS = {"RA (hms)": ("RAh", "RAm", "RAs"), "Dec (dms)": ("DE-", "DEd", "DEm", "DEs")}
CAHA_TIME = re.compile(r"([sn]) ?(\d+(?:\.\d*)?)", re.IGNORECASE)


def target_columns(table: Table) -> dict[str, int]:
    """Each role's column. Says which columns were left out."""
    if not table.has_header:
        if len(table.columns) > 1:
            raise table.refusal(
                "no header was found; put a line such as name,ra,dec above the table.",
                table.lines[0],
            )
        return {"name": 0}
    joined = _join_split_positions(table)
    roles = {}
    for role, columns in columns_by_role(table, KEYS).items():
        parts = [at for at in columns if unit_of(table.columns[at]) in ("min", "s")]
        if role in ("ra_deg", "dec_deg") and parts:
            raise table.refusal(
                f"{table.label(parts[0])} is part of a coordinate; put each coordinate in one "
                "column, as 16:16:42.7."
            )
        if usable := [at for at in columns if not _means_something_else(table, role, at)]:
            roles[role] = usable[0]
            refuse_twin(table, usable[0], "remove or rename one")
    if "name" not in roles:
        labels = listed(table.label(at) for at in range(len(table.columns)))
        raise table.refusal(f"no column of names among {labels}; head that column 'name'.")
    unused = set(range(len(table.columns))) - set(roles.values()) - joined
    if ignored := [table.label(at) for at in sorted(unused) if any(table.cells(at))]:
        table.warnings.append(f"Columns that were not read: {', '.join(ignored[:40])}.")
    return roles


def scale_of(table: Table, role: str, index: int) -> float:
    """What multiplies the column to give the field's unit. An unknown unit is refused."""
    unit = unit_of(table.columns[index])
    if not unit or role not in _SCALES:
        return 1.0
    if unit not in _SCALES[role]:
        raise table.refusal(
            f"{table.label(index)} is in {quoted(unit)}, which is not understood; "
            f"give it in {next(iter(_SCALES[role]))}."
        )
    return _SCALES[role][unit]


def value_with_unit(role: str, cell: str) -> float:
    """A cell such as "15 min", in the field's unit; NaN if it is not one."""
    match = re.fullmatch(r"([+-]?\d+(?:\.\d+|,\d\d?)?) ?(\D+)", plain(cell))
    if match is None:
        return math.nan
    scale = _SCALES.get(role, {}).get(unit_named(match[2]) or "", math.nan)
    return float(match[1].replace(",", ".")) * scale


def _means_something_else(table: Table, role: str, index: int) -> bool:
    """Short headings that are ours only in some lists."""
    column = table.columns[index]
    heading = re.sub(r"\s*[(\[].*", "", column.name)
    if role == "exposure_s" and heading.lower() == "time" and not unit_of(column):
        return not any(map(CAHA_TIME.fullmatch, table.cells(index)))
    if role == "vmag":
        absolute = heading.replace("_", "") in ("MV", "Mv", "M")
        other_band = unit_of(column) not in ("", "mag", "v")
        return absolute or other_band or (heading == "m" and unit_of(column) != "v")
    if role == "luminosity_sun" and heading == "l":  # galactic longitude
        return unit_of(column) not in _SCALES[role]
    return False


def _join_split_positions(table: Table) -> set[int]:
    """Journals give hours, minutes and seconds a column each. Returns the columns joined."""
    names = [column.name for column in table.columns]
    joined = set()
    for heading, parts in _CDS_POSITIONS.items():
        if set(parts) <= set(names):
            columns = [names.index(part) for part in parts]
            joined |= set(columns)
            table.columns.append(Column(heading))
            for row in table.rows:
                *sign, whole, minutes, seconds = (row[at] for at in columns)
                row.append(f"{''.join(sign)}{whole} {minutes} {seconds}".strip())
    return joined

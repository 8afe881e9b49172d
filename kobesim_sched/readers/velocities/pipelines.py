"""Which pipeline wrote a table, and what follows from that."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.readers.catalogues import STAR_NAME
from kobesim_sched.readers.pipeline_names import (
    KOBE_RESULT,
    LBL_RESULT,
    SBART_FOLDERS,
    SBART_ITERATION,
    SBART_RESULT,
    SERVAL_BY_PRODUCT,
    VISIBLE_ARM,
    arm_named_in,
    arm_of_path,
    without_arm,
)
from kobesim_sched.readers.tables.cells import (
    are_true,
    is_empty,
    numbers_in,
    sample,
    typical_number,
)
from kobesim_sched.readers.tables.headings import key_of, readings, unit_of
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.velocities.headings import NO_COLUMN, asked_columns, role_of
from kobesim_sched.readers.velocities.reduction import FLAG, Reduction
from kobesim_sched.readers.velocities.serval import serval_reduction
from kobesim_sched.readers.velocities.times import holds_times
from kobesim_sched.readers.velocities.units import METRES_PER_SECOND
from kobesim_sched.wording import listed

# Columns count from 0.
_SHAQ = {"bjd": 1, "rv": 5, "rv_err": 3, FLAG: 9, "fwhm": 11, "bisector": 13}
_SHAQ_WORST_GOOD_FLAG = 1
# Barnard's star, the fastest, gains this much in 45 years.
_LARGEST_SECULAR_KM_S = 0.2
_CORRECTED_KEY = re.compile(r"avcn?|(?:d?rv|vrad).*(?<!pre)(?<!no)nzp(?:corr(?:ected)?)?")
_SBART_WORD = re.compile(r"[_-]?s-?bart[_-]?", re.IGNORECASE)
# Its own folders are three deep, and a user may add a few under the star's.
_SBART_DEPTH = 7
_SBART_OWN_FOLDER = re.compile(
    r".*_subInst|RV_.*|TM|Laplace|MCMC|(?:carm(?:enes)?)?[_-]?(?:vis|nir)?"
    r"|outputs?|results?|v?\d+(?:[.-]\d+)+",
    re.IGNORECASE,
)
_ZERO_POINTS = re.compile(r"night(?:ly)?_?zero|zero.?points?|(?<![a-z])n?zps?(?![a-z])", re.I)
_ZERO_POINT_KEY = re.compile(r"n?zp|(?:nightly)?zeropoint|offset")
# ESO's catalogue of HARPS velocities states no units.
_ESO_UNITS = {"drsccfrvc": "km/s", "drsccfrv": "km/s", "drsdvrms": "m/s", "drsccfnoise": "km/s"}
# The headings of flags that say yes for a good spectrum, such as DACE's, and of those that say yes
# for a bad one. In HARPS RVBank that is any number but 0.
_YES_IF_GOOD = re.compile(
    r"(?:spectro)?drsqc|(?:eso)?qcsciredcheck|(?:is)?(?:good|valid|used?)|qcpass"
)
_YES_IF_BAD = re.compile(r"(?:is)?(?:bad|outlier|rejected|excluded)")
_RVBANK = re.compile(r"d?rv(?:mlc|drs)nzp")
_VAGUE_FLAG = re.compile(r"frv|(?:rv|qc|quality)?flags?|qc|quality")
_YES = re.compile(r"t|true|verdadero|y|yes|pass(?:ed)?|1(?:[.,]0*)?", re.IGNORECASE)
_NO = re.compile(r"f|false|falso|no?|fail(?:ed)?|0(?:[.,]0*)?", re.IGNORECASE)
_FORCE = "If these are a star's velocities, give --columns 1,2,3."


def reduction_of(table: Table, instrument: str | None, *, unattended: bool) -> Reduction:
    """The conventions of the pipeline that wrote the table, if it is one that we know."""
    keys = {key: at for at, each in enumerate(table.columns) for key, _ in readings(each.name)}
    reduction = (
        serval_reduction(table, instrument, unattended=unattended)
        or _shaq(table)
        or _kobe(table, keys)
        or _sbart(table, keys)
        or _eso(table, keys)
        or Reduction()
    )
    if LBL_RESULT.fullmatch(table.path.name) and table.path.name.startswith("lbl2"):
        table.warn("These are LBL's nightly means; its lbl_ file has each exposure.")
    reduction.corrected |= {at for key, at in keys.items() if _CORRECTED_KEY.fullmatch(key)}
    return reduction


def heed_quality_flags(
    table: Table, reduction: Reduction, asked: list[tuple[str | None, str]]
) -> dict[str, int]:
    """Mark the rows that an archive's flag, or the one in `--columns`, calls bad."""
    keys = [key_of(column.name) for column in table.columns]
    vague, flags = [at for at, key in enumerate(keys) if _VAGUE_FLAG.fullmatch(key)], list[int]()
    for at, key in enumerate(keys):
        if _YES_IF_GOOD.fullmatch(key) or _YES_IF_BAD.fullmatch(key):
            answers = (_YES.fullmatch(cell) or _NO.fullmatch(cell) for cell in sample(table, at))
            (flags if all(answers) else vague).append(at)
    flags += vague if any(map(_RVBANK.fullmatch, keys)) else []
    if own := [each for each in asked if each[0] == FLAG]:
        flags, vague = [at for at in asked_columns(table, own).values() if at != NO_COLUMN], []
    for at in flags:
        cells = table.cells(at)
        is_no = np.array([_NO.fullmatch(cell) is not None for cell in cells])
        is_yes = ~is_no & ~np.array(list(map(is_empty, cells)))
        is_bad = is_no if _YES_IF_GOOD.fullmatch(keys[at]) else is_yes
        reduction.mark(is_bad, f"{table.label(at)} marks it as bad")
    for at in vague if not flags and FLAG not in reduction.columns else ():
        if len(set(table.cells(at))) > 1:
            table.warn(
                f"{table.label(at)} was not read as a flag of quality; if only 0 or a blank means "
                f"a good spectrum, give --columns flag={at + 1}."
            )
    if flags:
        table.understood.append(f"Quality: {table.labels(flags)}; --columns flag=- overrules that.")
    return {FLAG: flags[0]} if flags else {}


def refuse_lookalike(table: Table) -> None:
    """Refuse a table that has the shape of velocities, and holds something else."""
    if not table.has_header and SERVAL_BY_PRODUCT.fullmatch(table.path.name.removesuffix(".gz")):
        raise table.refusal(
            "this is one of SERVAL's by-products, and not its velocities; import the folder, or "
            f"its .rvc.dat file. {_FORCE}"
        )
    if _holds_zero_points(table):
        raise table.refusal(
            "this is a table of nightly zero points; import it with `rv zero-points --import`. "
            + _FORCE
        )


def _holds_zero_points(table: Table) -> bool:
    """Such a table has whole Julian dates, and the consortium's ends with a count and a flag."""
    if len(table.columns) < 3:
        return False
    if table.has_header:
        roles = {role_of(column.name) for column in table.columns}
        is_headed = _ZERO_POINT_KEY.fullmatch(key_of(table.label(1))) is not None
        return is_headed and "rv" not in roles
    if not holds_times(table, 0) or (numbers_in(table, 0) % 1 > 0).any():
        return False
    if _ZERO_POINTS.search(table.path.name):
        return True
    if len(table.columns) != 5:
        return False
    counts, flags = numbers_in(table, 3), numbers_in(table, 4)
    return bool(not (counts % 1 > 0).any() and (counts > 1).any() and not (flags > 1).any())


def _shaq(table: Table) -> Reduction | None:
    if not _is_shaq(table):
        return None
    table.understood.append("Layout: SHAQ.")
    columns = {role: at for role, at in _SHAQ.items() if at < len(table.columns)}
    for role in ("rv", "rv_err"):
        table.columns[_SHAQ[role]] = replace(table.columns[_SHAQ[role]], unit="km/s")
    reduction = Reduction("shaq", columns, instrument=arm_of_path(table.path) or VISIBLE_ARM)
    if FLAG in columns:
        suspect = numbers_in(table, columns[FLAG]) > _SHAQ_WORST_GOOD_FLAG
        reduction.mark(suspect, "SHAQ flags its drift as suspect")
    return reduction


def _is_shaq(table: Table) -> bool:
    """SHAQ puts the time second. Elsewhere that is trusted only if the velocities bear it out."""
    is_named = KOBE_RESULT.search(table.path.name) is not None
    if len(table.columns) <= _SHAQ["rv"] or not holds_times(table, 1):
        return False
    if table.has_header:
        is_whole = len(table.columns) > max(_SHAQ.values())
        if not (is_named and is_whole and table.path.name.endswith(".dat")):
            return False
    elif is_named:
        return holds_times(table, 1, full=True) or not holds_times(table, 0)
    if not (holds_times(table, 1, full=True) and 0 < typical_number(table, 3) < 0.05):
        return False
    raw, corrected = typical_number(table, 2), typical_number(table, 5)
    return (is_named or abs(corrected) > 1) and abs(raw - corrected) < 0.1


def _kobe(table: Table, keys: dict[str, int]) -> Reduction | None:
    """KOBE's own tables, in which RVc has the nightly zero point taken off and RVd has not."""
    is_named = KOBE_RESULT.search(table.path.name) and keys.keys() & {"rvflag", "nzp", "rvd"}
    if not (is_named or keys.keys() >= {"rvc", "rvd"} or keys.keys() >= {"rvc", "nzp", "rvflag"}):
        return None
    table.understood.append("Layout: KOBE.")
    arm = arm_of_path(table.path) or VISIBLE_ARM
    reduction = Reduction("kobe", unit="km/s", instrument=arm)
    reduction.corrected = {keys["rvc"]} if "rvc" in keys else set()
    if "rvflag" in keys:
        reduction.columns[FLAG] = keys["rvflag"]
        reduction.mark(~are_true(table, keys["rvflag"]), "its rvflag is not true")
    return reduction


def _eso(table: Table, keys: dict[str, int]) -> Reduction | None:
    errors = [keys[key] for key in ("drsdvrms", "drsccfnoise") if key in keys]
    velocities = [keys[key] for key in ("drsccfrvc", "drsccfrv") if key in keys]
    if not (errors and velocities and abs(typical_number(table, velocities[0])) < 1000):
        return None  # no star is that fast in km/s, so someone has converted the table
    table.understood.append(
        "Layout: ESO's catalogue, whose drs_dvrms is in m/s and whose other velocities are in "
        "km/s; --rv-unit overrules that."
    )
    for key in keys.keys() & _ESO_UNITS:
        column = table.columns[keys[key]]
        table.columns[keys[key]] = replace(column, unit=unit_of(column) or _ESO_UNITS[key])
    return Reduction(columns={"rv_err": errors[0]})


def _sbart(table: Table, keys: dict[str, int]) -> Reduction | None:
    is_named = SBART_RESULT.fullmatch(table.path.name.removesuffix(".gz")) is not None
    if not (is_named or keys.keys() >= {"rvc", "rvcerr", "sa"}):
        return None
    table.understood.append("Layout: S-BART.")
    reduction = Reduction("sbart", unit="km/s")
    reduction.star = _sbart_star(table.path) if is_named else None
    reduction.instrument = _sbart_instrument(table, reduction.star or "")
    if "bjd" in keys and not holds_times(table, keys["bjd"], full=True):
        column = table.columns[keys["bjd"]]
        table.columns[keys["bjd"]] = replace(column, notes=(*column.notes, "BJD-2400000"))
    if "sa" in keys:
        reduction.secular_m_s = _secular_m_s(table, keys["sa"])
        reduction.mark(np.isnan(reduction.secular_m_s), "it has no secular acceleration")
    if "qc" in keys:
        reduction.columns[FLAG] = keys["qc"]
        reduction.mark(numbers_in(table, keys["qc"]) == 0, "it failed S-BART's quality control")
    return reduction


def _sbart_star(path: Path) -> str | None:
    """The nearest folder with a catalogue's name, or else the nearest that is not S-BART's own."""
    folders = [folder.name for folder in path.absolute().parents][:_SBART_DEPTH]
    iterations = [at for at, name in enumerate(folders) if SBART_ITERATION.fullmatch(name)]
    folders = folders[iterations[0] + 1 :] if iterations else folders
    names = [without_arm(_SBART_WORD.sub("", name)) for name in folders]
    names = [name for name in names if not _SBART_OWN_FOLDER.fullmatch(name)]
    return next(filter(STAR_NAME.fullmatch, names), names[0] if names else None)


def _secular_m_s(table: Table, at: int) -> NDArray[np.float64]:
    values, stated = numbers_in(table, at), unit_of(table.columns[at])
    unit = stated or ("m/s" if (np.abs(values) > _LARGEST_SECULAR_KM_S).any() else "km/s")
    if unit not in METRES_PER_SECOND:
        raise table.refusal(f"{table.label(at)} is not in m/s or km/s; correct its heading.")
    table.understood.append(f"The secular acceleration, SA, was read in {unit} and taken off.")
    if stated == "m/s" and values.any():
        table.warn(
            "Some early versions of S-BART, which give SA in m/s, have already taken it off RVc; "
            "if yours has, remove that column."
        )
    return values * METRES_PER_SECOND[unit]


def _sbart_instrument(table: Table, star: str) -> str | None:
    """S-BART serves many spectrographs, and keeps a folder for each beside its list."""
    names = _folders_beside(table.path) if table.path.parent.name in SBART_FOLDERS else []
    if len(names) > 1:
        table.warn(
            f"S-BART has run {listed(names)} together in this list; unless a column tells them "
            "apart, declare the change between them with `rv break`."
        )
    cells = " ".join(cell for at in range(len(table.columns)) for cell in sample(table, at)[:1])
    if arm := arm_named_in(cells) or arm_of_path(table.path):
        return arm
    # Of CARMENES, it reads only the visible arm.
    if re.search(r"\b(?:kobe|carmenes|car-\d)", " ".join([star, cells, *names]), re.IGNORECASE):
        return VISIBLE_ARM
    return names[0] if len(names) == 1 else None


def _folders_beside(path: Path) -> list[str]:
    try:
        inner = [each.name for each in path.parent.iterdir() if each.is_dir()]
    except OSError:
        return []
    return sorted(name for name in inner if name[0].isupper())

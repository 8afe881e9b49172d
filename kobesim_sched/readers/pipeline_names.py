"""What the pipelines call their files, and CARMENES's two arms. Nothing here opens a file."""

import re
from collections.abc import Container
from pathlib import Path

SERVAL_COMMAND = "lastcmd.txt"
# The files of a SERVAL run that can give its velocities, the most complete first.
SERVAL_RESULTS = (".rvc.dat", ".dat", ".srv.dat")
# The files of a run that say more about each exposure.
SERVAL_COMPANIONS = (
    ".rvc.dat",
    ".srv.dat",
    ".halpha.dat",
    ".nad.dat",
    ".cairt.dat",
    ".brv.dat",
    ".info.csv",
)
# The CARMENES consortium's velocities, which have the nightly zero points taken off.
CONSORTIUM_RESULTS = (".avc.dat", ".avcn.dat")

SERVAL_BY_PRODUCT = re.compile(
    r"(?P<tag>.+?)\.(?:(?:crx|dlw|e_dlw|rvo|e_rvo|snr|chi|mlc|flagdrs|atm|vsini|badrv|brv|halpha"
    r"|nad|cairt|(?P<common_word>pre|post|drs))\.dat(?:err|\.?bad)?|(?:info|targ)\.c(?:sv|vs)"
    r"|(?:(?:rvc|srv)\.)?dat[._]?bad|(?:rvc|srv)[._]?bad(?:\.dat)?)"
)
SBART_RESULT = re.compile(r"full_RVlist.*\.txt", re.IGNORECASE)
# S-BART writes its list in both. The first is there from the start of a run, so it is preferred.
SBART_FOLDERS = ("individual_subInst", "merged_subInst")
SBART_ITERATION = re.compile(r"Iteration_\d+", re.IGNORECASE)
KOBE_RESULT = re.compile(r"KOBE.?\d+.*RVs", re.IGNORECASE)
LBL_RESULT = re.compile(r"lbl2?_(?P<tag>.+?)(?:_drift)?\.(?:rdb|fits)")
LBL_FOLDER, LBL_CALIBRATION = "lblrdb", re.compile(r"drift\.rdb|lbl2?_FP_FP\b.*")
# LBL writes the same exposures in each of these, of which lbl2 has only the nightly means.
_LBL_COPIES = ("lbl_{}.rdb", "lbl_{}_drift.rdb", "lbl_{}.fits", "lbl2_{}.rdb", "lbl2_{}_drift.rdb")

VISIBLE_ARM = "CARM_VIS"
ARMS = (VISIBLE_ARM, "CARM_NIR")

_ARM_WORD = re.compile(r"(?<![a-z])(?:vis|nir)(?![a-z])", re.IGNORECASE)
_ARM_IN_NAME = re.compile(r"(?:(?<![a-z])|(?<=carm)|(?<=carmenes))(?:vis|nir)(?![a-z])", re.I)
_ARM_FOLDER = re.compile(r"(?:.*carm(?:enes)?[\W_]*(vis|nir)(?![a-z]).*|(vis|nir))", re.IGNORECASE)
_ARM_LABEL = re.compile(r"(?:[\W_]+carm(?:enes)?[\W_]*|[\W_]+|(?<=\d))(?:vis|nir)$", re.IGNORECASE)
# Further up than this, a folder's name is about something other than the run.
_FOLDERS_SEARCHED = 6


def is_second_copy(name: str, neighbours: Container[str]) -> bool:
    """Whether one of these other names in its folder is a better copy of the same exposures."""
    if not (result := LBL_RESULT.fullmatch(name)):
        return False
    # A tag is the star and then its template, and the star's own template is the best.
    stars = (result["tag"][: gap.start()] for gap in re.finditer("_", result["tag"]))
    tags = [*(f"{star}_{star}" for star in stars), result["tag"]]
    copies = (each.format(tag) for tag in tags for each in _LBL_COPIES)
    return next((each for each in copies if each in neighbours), name) != name


def tag_and_ending(name: str, neighbours: Container[str]) -> tuple[str, str] | None:
    """Split the name of SERVAL's or the consortium's velocities, as in ("HD1_vis", ".rvc.dat").

    `neighbours` are the names in the same folder. A plain `.dat` file is SERVAL's only if other
    files of that run lie beside it. The result is None for any other file.
    """
    name = name.removesuffix(".gz")
    for ending in (*CONSORTIUM_RESULTS, ".rvc.dat", ".srv.dat"):
        if name.endswith(ending) and name != ending:
            return name.removesuffix(ending), ending
    tag = name.removesuffix(".dat")
    if tag != name and any(tag + ending in neighbours for ending in SERVAL_COMPANIONS):
        return tag, ".dat"
    return None


def arm_named_in(text: str) -> str | None:
    """The arm in a tag such as `HD1_vis`, or in the name of a spectrum."""
    words = {word.upper() for word in _ARM_WORD.findall(text)}
    return f"CARM_{words.pop()}" if len(words) == 1 else None


def arm_of_path(path: Path) -> str | None:
    """The arm that the file's name gives, or else its folder's, or a folder such as CARM_VIS."""
    folders = [folder.name for folder in path.absolute().parents][:_FOLDERS_SEARCHED]
    if own := arm_named_in(path.name) or arm_named_in(folders[0]):
        return own
    for match in filter(None, map(_ARM_FOLDER.fullmatch, folders)):
        return arm_named_in(match[1] or match[2])
    return None


def without_arm(tag: str) -> str:
    """The star in a tag such as `HIP73620_vis`."""
    return _ARM_LABEL.sub("", tag) or tag


def name_for_arm(name: str, arm: str) -> str:
    """What an arm is called when the user calls the instrument `name`. The two never coincide."""
    if not (word := _ARM_IN_NAME.search(name)):
        return name if arm == VISIBLE_ARM else f"{name}_NIR"
    own = arm.removeprefix("CARM_")
    if word[0].upper() == own:
        return name
    return name[: word.start()] + (own.lower() if word[0].islower() else own) + name[word.end() :]

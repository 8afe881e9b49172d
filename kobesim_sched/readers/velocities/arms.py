"""CARMENES's two arms, which are two instruments whichever pipeline reduced them."""

import re
from pathlib import Path

VISIBLE = "CARM_VIS"
BOTH = (VISIBLE, "CARM_NIR")

_ARM_WORD = re.compile(r"(?<![a-z])(?:vis|nir)(?![a-z])", re.IGNORECASE)
_ARM_IN_NAME = re.compile(r"(?:(?<![a-z])|(?<=carm)|(?<=carmenes))(?:vis|nir)(?![a-z])", re.I)
_ARM_FOLDER = re.compile(r"(?:.*carm(?:enes)?[\W_]*(vis|nir)(?![a-z]).*|(vis|nir))", re.IGNORECASE)
_ARM_LABEL = re.compile(r"(?:[\W_]+carm(?:enes)?[\W_]*|[\W_]+|(?<=\d))(?:vis|nir)$", re.IGNORECASE)
# Further up than this, a folder's name is about something other than the run.
_FOLDERS_SEARCHED = 6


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
        return name if arm == VISIBLE else f"{name}_NIR"
    own = arm.removeprefix("CARM_")
    if word[0].upper() == own:
        return name
    return name[: word.start()] + (own.lower() if word[0].islower() else own) + name[word.end() :]

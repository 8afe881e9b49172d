"""Star names: how they are stored, and when two of them are one star."""

import re
import shlex
import unicodedata
from collections.abc import Sequence
from pathlib import PurePath

from kobesim_sched.errors import KobesimError
from kobesim_sched.records import MAX_NAME_LENGTH

# Catalogue prefixes that are no name without a number.
CATALOGUES = "HD|HIP|HR|GJ|Gl|Gliese|LHS|LTT|NLTT|TOI|TIC|KOI|KIC|EPIC|KOBE|Kepler|Ross|Wolf|SAO"

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_KEY_NOISE = re.compile("[\u0300-\u036f'\u2019]")
_SIMBAD_PREFIX = re.compile(r"^(?:v?\*|name) ")
_SOUTHERN_ZONE = re.compile(r"^(bd|cd|cpd|sd)[ _]*-")
_KEY_TOKEN = re.compile(r"[0-9]+(?:\.[0-9]+)?|[^\s_.\u00b0-]")

_EXTENSIONS = re.compile(
    r"(?:\.(?:csv|tsv|txt|dat|vels|rdb|rvs?|rvc|srv|avcn?|ecsv|fits?|xlsx|tbl|mrt|vot|xml|gz))+$",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\s_.,()\[\]-]+")
_COMPONENT = re.compile(r"[A-Za-z]|[A-D][a-d]|AB|BC|ABC|ab|bc")
_YEAR_OR_DATE = re.compile(r"(?:19|20)\d\d(?:\d{4}|[AB])?")
_ONE_NUMBER_NAME = re.compile(r"(?:hd|hip|hr|lhs|tic|kic|epic|kobe|kepler|ross|wolf|sao)\d+")
_FILE_WORDS = {"rv", "rvs", "data", "datos", "vels", "velocities", "velocidades"}


def clean_name(text: str) -> str:
    """The name as it is stored: trimmed, composed, with single spaces."""
    visible = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
    name = " ".join(visible.split())
    if not name:
        raise KobesimError("A name is empty; give one.")
    if len(name) > MAX_NAME_LENGTH:
        raise KobesimError(
            f"The name {name[:30]!r}... has {len(name)} characters; "
            f"shorten it to {MAX_NAME_LENGTH}."
        )
    if any(unicodedata.category(char) in ("Cc", "Cs") for char in visible.replace("\t", " ")):
        raise KobesimError(f"The name {visible[:60]!r} has a control character; take it out.")
    return name


def storable(name: str) -> str:
    """A file's name need not be valid Unicode, but the ledger's text must."""
    return name.encode(errors="backslashreplace").decode()


def command_text(command: str, names: Sequence[object], flags: Sequence[object] = ()) -> str:
    """A whole command in backticks, which can be run as it stands whatever the names are."""
    words = [*names, *flags]
    if any(str(name).startswith("-") for name in names):
        words = [*flags, "--", *names]
    return f"`kobesim-sched {command} {shlex.join(map(str, words))}`"


def star_key(name: str) -> str:
    """What the spellings of one name share: `HD 147379`, `hd147379` and `HD_147379`."""
    text = unicodedata.normalize("NFKD", name.translate(_INVISIBLE | _DASHES)).casefold()
    text = _SIMBAD_PREFIX.sub("", " ".join(_KEY_NOISE.sub("", text).split()))
    key = ""
    # In a Durchmusterung name the dash is a sign, not a separator.
    if zone := _SOUTHERN_ZONE.match(text):
        key, text = f"{zone[1]}-", text[zone.end() :]
    for token in _KEY_TOKEN.findall(text):
        if token[0] in "0123456789":
            token = re.sub(r"^0+(?=\d)", "", token)
            if key[-1:].isdigit():
                key += "_"
        key += token
    return re.sub(r"^(?:gliese|gl)(?=\d)", "gj", key) or name.strip()


def are_components(name: str, other: str) -> bool:
    """Whether two names differ only in a last letter, as those of a pair's two stars do."""
    keys = {star_key(name), star_key(other)}
    return len(keys) == 2 and len({re.sub(r"(?<=.)[a-d]$", "", key) for key in keys}) == 1


def instrument_key(name: str) -> str:
    """HARPS and harps are one instrument, but one-letter codes such as j and J are two."""
    return name.casefold() if len(name) > 1 else name


def names_in_file_name(path: str | PurePath) -> list[str]:
    """The stars that a file's name could stand for, longest first.

    A name is never cut where what follows could make it another star, as in `HD38_B`.
    """
    stem = _EXTENSIONS.sub("", PurePath(path).name)
    words = list(_WORD.finditer(stem))
    names = []
    for first, opening in enumerate(words):
        labelled = first == 0 or words[first - 1][0].lower() in _FILE_WORDS
        for last in range(first, len(words)):
            name = stem[opening.start() : words[last].end()]
            stands_alone = labelled or (name[0].isalpha() and _has_digit(name))
            if last + 1 < len(words):
                following = words[last + 1]
                gap = stem[words[last].end() : following.start()]
                stands_alone = stands_alone and not _continues(name, gap, following[0])
            if stands_alone:
                names.append(name)
        if _has_digit(opening[0]) and not _YEAR_OR_DATE.fullmatch(opening[0]):
            break
    return sorted(dict.fromkeys(names), key=len, reverse=True)


def _has_digit(text: str) -> bool:
    return any(char.isdigit() for char in text)


def _continues(name: str, gap: str, word: str) -> bool:
    """Whether `word` may be the rest of the name rather than a label after it."""
    if _COMPONENT.fullmatch(word):
        return True
    if not (word[0].isdigit() or word[0] == "+") or "(" in gap:
        return False
    if not _has_digit(name):
        return bool(re.fullmatch(CATALOGUES, name, re.I)) or not _YEAR_OR_DATE.fullmatch(word)
    if not name[-1].isdigit():
        return False
    if gap in ("-", ".") or re.fullmatch(r"(?:bd|cd|cpd|sd)[+-]?\d+", star_key(name)):
        return True
    return not (_ONE_NUMBER_NAME.fullmatch(star_key(name)) or _YEAR_OR_DATE.fullmatch(word))

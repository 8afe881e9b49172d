"""Numbers that a file declares to mean "no value", such as the 9.99 of "?=9.99"."""

import math
import re

from kobesim_sched.readers.tables.headings import key_of
from kobesim_sched.readers.tables.table import Table, listed
from kobesim_sched.readers.values import plain

_DECLARED = re.compile(r"\?=(\S+)")
# In running text only the customary marks count: nines, zero and minus one.
_MARK = r"(?<![\w.+-])(-?9[9.]*9(?:\.?0*)|-9(?:\.0*)?|0(?:\.0*)?|-1(?:\.0*)?)(?!\w|\.\d)"
_NONE = (
    r"(?:no (?:value|data|measurement|information|estimate)|missing|unknown|undefined|null|absent"
    r"|not (?:available|measured|known|determined)|unavailable|unmeasured|no_?data|fill[ _]?value"
    r"|bad value|sin datos?|desconocid[oa])"
)
_IN_WORDS = (
    re.compile(
        rf"{_MARK}['\")]?\s*(?:=|:|(?:mean|mark|denote|indicate|represent|flag)s?|signif\w+"
        rf"|stands? for|is|are|if|when|where|for)\s*(?:\w+ ){{0,5}}?{_NONE}"
    ),
    re.compile(
        rf"{_NONE}s?(?:[ _](?:values?|data|entries|cells|measurements|mark|marker|flag))?"
        r"(?: \w+(?= (?:is|are) ))?(?: ?[=:]| is| are)(?: \w+){0,3}? ?['\"]?" + _MARK
    ),
)


def blank_marked_cells(table: Table) -> None:
    """Empty every cell that holds its column's mark for no value."""
    keys = [key_of(column.name) for column in table.columns]
    in_comments: dict[int, set[str]] = {}
    for remark in table.remarks[:500]:
        if marks := _marks_in_words(remark):
            for at in _named_in(remark, keys) or range(len(keys)):
                in_comments.setdefault(at, set()).update(marks)
    blanked: list[int] = []
    for at, column in enumerate(table.columns):
        own = {mark for text in column.explanations for mark in _marks_in_words(text)}
        own |= set(_DECLARED.findall(" ".join(column.explanations)))
        _blank(table, at, own, set(map(_number, own)))
        marks = in_comments.get(at, set())
        # A comment may be about any column, and a measured -1.00 is not its mark -1.
        blanked += _blank(table, at, marks, {n for n in map(_number, marks) if abs(n) > 1})
    if blanked:
        marks_used = listed(sorted(set().union(*in_comments.values())))
        table.warnings.append(
            f"A comment says that {marks_used} means no value, so it was left out: "
            f"{table.place} {listed(sorted(set(blanked)))}."
        )


def _marks_in_words(text: str) -> set[str]:
    cleaned = plain(text)
    return {mark for form in _IN_WORDS for mark in form.findall(cleaned)}


def _named_in(remark: str, keys: list[str]) -> list[int]:
    """The columns that a remark names, in the singular or the plural."""
    words = set(re.findall(r"[^\W_]+", plain(remark).replace("_", "")))
    words -= {"a", "value", "values", "data"}
    return [at for at, key in enumerate(keys) if key and words & {key, key + "s", key + "es"}]


def _blank(table: Table, at: int, marks: set[str], numbers: set[float]) -> list[int]:
    """Empty the cells that are one of the marks or equal one of the numbers; give their lines."""
    if not marks:
        return []
    numbers = set(filter(math.isfinite, numbers))
    lines = []
    for row, line in zip(table.rows, table.lines, strict=True):
        if row[at] in marks or (numbers and _number(row[at]) in numbers):
            row[at] = ""
            lines.append(line)
    return lines


def _number(text: str) -> float:
    try:
        return float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return math.nan

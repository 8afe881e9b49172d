"""What a file says about a column, wherever it says it, and whether it contradicts itself."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from kobesim_sched.readers.tables.headings import unit_in_heading, unit_named
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import plain

Value = TypeVar("Value")

_PER_SECOND = r"(?: ?/ ?s(?:ec)?|[ .]?s\W{0,3}-1| per second)"
_PER_YEAR = r"(?: ?/ ?(?:y|yr|year|a)|[ .]?(?:yr|a)\W{0,3}-1| per (?:year|yr|annum))"
_IN = r"(?:(?<=\bin )|(?<=\ben )|(?<=\bdecimal )|(?<=[(\[]))"
_ALONE = r"(?![,:] ?(?:min|sec|m\b|s\b)| of | per |/)"
_UNITS_IN_WORDS = {
    "km/s": rf"(?:km|kilomet(?:er|re)s?){_PER_SECOND}",
    "cm/s": rf"cm{_PER_SECOND}",
    "m/s": rf"(?:m|met(?:er|re)s?){_PER_SECOND}",
    "mas/yr": rf"(?:mas|milli-? ?arc ?sec(?:ond)?s?){_PER_YEAR}",
    "arcsec/yr": rf"(?:arc-? ?sec(?:ond)?s?|seconds of arc|as|\"|''){_PER_YEAR}",
    "s/yr": rf"(?:s|sec|seconds(?: of time)?){_PER_YEAR}",
    "arcsec": rf"{_IN}arc-? ?sec(?:ond)?s?",
    "deg": rf"{_IN}(?:deg|degrees|grados){_ALONE}",
    "rad": rf"{_IN}(?:rad|radians)",
    "h": rf"{_IN}(?:hr?s?|hours|horas)(?! m\b){_ALONE}",
    "min": rf"{_IN}(?:mins?|minutes|minutos)",
    "s": rf"{_IN}(?:s|secs?|seconds|segundos){_ALONE}",
    "d": rf"{_IN}(?:days|dias)",
    "yr": rf"{_IN}(?:yrs?|years|anos)",
}
# A unit after a number, as in "K = 5 m/s", belongs to that number and not to a column.
_UNIT = re.compile(
    r"(?<![a-z\d/])(?<!\d )(?:" + "|".join(f"({form})" for form in _UNITS_IN_WORDS.values()) + r")"
    r"(?![a-z/])"
)
_CONVERTED = re.compile(r"\b(?:from|not(?: in)?|originally(?: \w+)? in|were in|instead of) $")


@dataclass(frozen=True)
class Statement(Generic[Value]):
    """A value, where the file gives it ("the heading", "a comment"), and in what words."""

    value: Value
    source: str
    text: str

    def __str__(self) -> str:
        text = " ".join(self.text.split())
        return f"{self.source} says {text if len(text) <= 120 else text[:117] + '...'!r}"


def agreed(table: Table, statements: Iterable[Statement[Value]], remedy: str) -> Value | None:
    """The one value that the statements give. Two that disagree are refused, quoting both."""
    first = None
    for statement in statements:
        first = first or statement
        if statement.value != first.value:
            raise table.refusal(f"{first}, but {statement}; {remedy}.")
    return first.value if first else None


def units_in(text: str) -> Iterator[tuple[str, str]]:
    """Each unit that a text gives, after the words that lead up to it."""
    cleaned, start = plain(text).replace("_", " "), 0
    for match in _UNIT.finditer(cleaned):
        lead, start = cleaned[start : match.start()], match.end()
        if not _CONVERTED.search(lead):
            yield re.split(r";|\. ", lead)[-1], list(_UNITS_IN_WORDS)[(match.lastindex or 1) - 1]


def own_units(table: Table, index: int, units: Collection[str]) -> list[Statement[str]]:
    """Those of `units` that a column's declared unit, heading and explanations give."""
    column, label = table.columns[index], table.label(index)
    in_heading = unit_in_heading(column.name)
    if in_heading not in units:
        in_heading = next((unit for _, unit in units_in(column.name)), "")
    found = [
        Statement(unit_named(column.unit) or "", f"the unit of {label}", column.unit),
        Statement(in_heading, "the heading", column.name),
    ]
    for text in column.explanations:
        # A text that gives several is about more than this column.
        if len(given := {unit for _, unit in units_in(text) if unit in units}) == 1:
            found.append(Statement(given.pop(), f"the explanation of {label}", text))
    return [statement for statement in found if statement.value in units]


def commented_units(
    table: Table, units: Collection[str], subject: re.Pattern[str]
) -> list[Statement[str]]:
    """Those of `units` that comments give, after words in which `subject` is found."""
    return [
        Statement(unit, "a comment", remark)
        for remark in table.remarks[:500]
        for lead, unit in units_in(remark)
        if unit in units and subject.search(lead)
    ]

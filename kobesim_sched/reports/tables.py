"""Tables as plain text, CSV, ECSV and LaTeX. In each of them a name stays text."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from kobesim_sched.errors import KobesimError

if TYPE_CHECKING:
    from astropy.table import Table

FORMATS = ("table", "csv", "ecsv", "latex")
Columns = Mapping[str, tuple[type, str | None]]  # each column's type and unit
Rows = Iterable[Mapping[str, Any]]

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # After the end of a row, LaTeX would take these for options of the line break.
    **{character: "{" + character + "}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "\N{MINUS SIGN}": "$-$",
    "\N{GREEK SMALL LETTER OMICRON}": "$o$",
    "\N{DEGREE SIGN}": r"$^\circ$",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{PRIME}": "$'$",
    **dict.fromkeys("\u2010\u2012\u2013\u2014", "-"),
    **dict.fromkeys("\u2018\u2019\u02bb\u02bc", "'"),
    **{letter: letter for letter in "ßæÆøØœŒłŁ"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# A longer name gets a line of its own, so that the planets' table fits a journal's 184 mm.
_LONGEST_LATEX_NAME = 11
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)")
_GREEK_CAPITALS = {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi"}
_GREEK_CAPITALS |= {"Psi", "Omega"}


def check_format(format: str) -> None:
    if format not in FORMATS:
        raise KobesimError(f"There is no format {format!r}; choose from {', '.join(FORMATS)}.")


def _spreadsheet_safe(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def csv_text(columns: Columns, rows: Rows) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_spreadsheet_safe(row[name]) for name in columns] for row in rows)
    return text.getvalue()


def ecsv_text(columns: Columns, rows: Rows, meta: Mapping[str, object]) -> str:
    from astropy.table import MaskedColumn, Table

    rows, table = list(rows), Table(meta=dict(meta))
    for name, (kind, unit) in columns.items():
        values = [kind() if row[name] is None else row[name] for row in rows]
        missing = [row[name] is None for row in rows]
        table[name] = MaskedColumn(values, mask=missing, dtype=kind, unit=unit)
    return as_ecsv(table)


def as_ecsv(table: "Table") -> str:
    table.write(text := io.StringIO(), format="ascii.ecsv")
    lines = text.getvalue().splitlines(keepends=True)
    first = next(number for number, line in enumerate(lines) if not line.startswith("#"))
    # A row that began with a name such as "#1" would be read as a comment.
    return "".join(lines[:first] + [re.sub(r"^#\S*", r'"\g<0>"', line) for line in lines[first:]])


def aligned(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> tuple[list[str], list[int]]:
    """The lines of a table with its headings first, and the width of each column.

    A heading that starts with ">" is over numbers, which are aligned to the right. A row may stop
    short of the last column. rich's Table would spend a tenth of `tonight` on this.
    """
    from rich.cells import cell_len

    lines = [[heading.lstrip(">") for heading in headings], *rows]
    widths = [max(map(cell_len, column)) for column in zip_longest(*lines, fillvalue="")]

    def padded(cell: str, width: int, heading: str) -> str:
        space = " " * (width - cell_len(cell))
        return space + cell if heading.startswith(">") else cell + space

    return ["  ".join(map(padded, line, widths, headings)).rstrip() for line in lines], widths


def plain_text(headings: Sequence[str], rows: Iterable[Sequence[str]], notes: Sequence[str]) -> str:
    (first, *rest), widths = aligned(headings, rows)
    rule = "  ".join("-" * width for width in widths)
    return "\n".join([first, rule, *rest, *([""] if notes else []), *notes]) + "\n"


def shared_notes(notes: Iterable[tuple[str, str]]) -> list[str]:
    """Each note once, after the names of the stars that it is about. The rarest comes first."""
    stars: dict[str, list[str]] = {}
    for name, note in notes:
        stars.setdefault(note, []).append(name)
    return [
        f"{', '.join(stars[note])}: {note}." for note in sorted(stars, key=lambda n: len(stars[n]))
    ]


def latex_text(
    columns: Sequence[tuple[str, str, str]], rows: Iterable[Sequence[str]], notes: Sequence[str]
) -> str:
    """A tabular that needs no package. A column is its alignment, its heading and its unit. They
    and the cells are LaTeX already, except for each row's first cell, which is plain text. The
    notes become comments, to be used in a caption."""
    alignments, headings, units = zip(*columns, strict=True)

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    def row(name: str, *cells: str) -> str:
        if len(name) <= _LONGEST_LATEX_NAME:
            return line([latex_escaped(name), *cells])
        own = rf"\multicolumn{{{len(columns)}}}{{@{{}}p{{80mm}}}}{{{latex_escaped(name)}}}"
        return f"{line([own])}\n{line(['', *cells])}"

    return "\n".join(
        [
            *(f"% {' '.join(note.split())}" for note in notes),
            r"{\footnotesize\setlength{\tabcolsep}{2.5pt}%",
            r"\begin{tabular}{@{}" + "".join(alignments) + "@{}}",
            r"\hline\hline",
            line(headings),
            *[line([f"({unit})" if unit else "" for unit in units])] * any(units),
            r"\hline",
            *(row(*cells) for cells in rows),
            r"\hline",
            "\\end{tabular}}\n",
        ]
    )


def latex_escaped(text: str) -> str:
    """Text that pdfLaTeX prints as it is written, with no package."""
    composed = unicodedata.normalize("NFC", " ".join(text.split()))
    escaped = "".join(map(_latex_character, composed))
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # or they would join into one sign


def _latex_character(character: str) -> str:
    """A character that pdfLaTeX has no form of is named by its code point."""
    if character in _LATEX or (character.isascii() and character.isprintable()):
        return _LATEX.get(character, character)
    parts = unicodedata.normalize("NFKD", character)
    if parts != character:
        text = "".join(_latex_character(p) for p in parts if not unicodedata.combining(p))
        for accent in filter(None, map(_ACCENTS.get, parts)):
            text = f"\\{accent}{{{text}}}" if text.isalpha() else text
        raised = unicodedata.decomposition(character).startswith("<super>")
        return rf"\textsuperscript{{{text}}}" if raised else text
    letter = _GREEK.fullmatch(unicodedata.name(character, ""))
    if letter is None or not "\u0391" <= character <= "\u03c9":
        return f"{{[}}U+{ord(character):04X}{{]}}"
    # pdfLaTeX has Greek letters only as mathematics.
    name = letter[2].lower().replace("lamda", "lambda")
    if letter[1] == "SMALL":
        return f"$\\{name}$"
    if name.title() in _GREEK_CAPITALS:
        return f"$\\{name.title()}$"
    return {"eta": "H", "rho": "P", "chi": "X"}.get(name, name[0].upper())


def to_its_error(value: float, error: float) -> tuple[str, str]:
    """The error in two significant digits, and the value to the same place."""
    place = _last_place(error, 2)
    return _rounded(value, place), _rounded(error, place)


def planets_text(planets: float) -> str:
    """An expected number of planets. One under 1 keeps a second decimal, or most would read 0.0."""
    return f"{planets:.{1 if planets >= 0.995 else 2}f}"


def significant(value: float, digits: int) -> str:
    """Never with an exponent."""
    return _rounded(value, _last_place(value, digits))


def _last_place(value: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}")) or 1))


def _rounded(value: float, place: int) -> str:
    return f"{round(value, place):z.{max(place, 0)}f}"

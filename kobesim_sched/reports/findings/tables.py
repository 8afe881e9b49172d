"""Tables as plain text, CSV, ECSV and LaTeX. In each of them a name stays text."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.reports.formats import spreadsheet_safe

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
    "`": r"\textasciigrave{}",
    "\N{MINUS SIGN}": "$-$",
    "\N{GREEK SMALL LETTER OMICRON}": "$o$",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)")
_GREEK_CAPITALS = {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi"}
_GREEK_CAPITALS |= {"Psi", "Omega"}


def check_format(format: str) -> None:
    if format not in FORMATS:
        raise KobesimError(f"There is no format {format!r}; choose from {', '.join(FORMATS)}.")


def csv_text(columns: Columns, rows: Rows) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([spreadsheet_safe(row[name]) for name in columns] for row in rows)
    return text.getvalue()


def ecsv_text(columns: Columns, rows: Rows, meta: Mapping[str, str]) -> str:
    from astropy.table import MaskedColumn, Table

    rows, table, text = list(rows), Table(meta=dict(meta)), io.StringIO()
    for name, (kind, unit) in columns.items():
        values = [kind() if row[name] is None else row[name] for row in rows]
        missing = [row[name] is None for row in rows]
        table[name] = MaskedColumn(values, mask=missing, dtype=kind, unit=unit)
    table.write(text, format="ascii.ecsv")
    lines = text.getvalue().splitlines(keepends=True)
    first = next(number for number, line in enumerate(lines) if not line.startswith("#"))
    # A row that began with a name such as "#1" would be read as a comment.
    return "".join(lines[:first] + [re.sub(r"^#\S*", r'"\g<0>"', line) for line in lines[first:]])


def plain_text(headings: Sequence[str], rows: Iterable[Sequence[str]], notes: Sequence[str]) -> str:
    """A heading that starts with ">" is over numbers, which are aligned to the right."""
    from rich.cells import cell_len

    lines = [[heading.lstrip(">") for heading in headings], *rows]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])

    def padded(cell: str, width: int, heading: str) -> str:
        space = " " * (width - cell_len(cell))
        return space + cell if heading.startswith(">") else cell + space

    table = ["  ".join(map(padded, line, widths, headings)).rstrip() for line in lines]
    return "\n".join([*table, *([""] if notes else []), *notes]) + "\n"


def latex_text(
    columns: Sequence[tuple[str, str, str]], rows: Iterable[Sequence[str]], notes: Sequence[str]
) -> str:
    """A tabular that needs no package. A column is its alignment, its heading and its unit; they
    and the cells are LaTeX already. The notes become comments, to be used in a caption."""
    alignments, headings, units = zip(*columns, strict=True)

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    return "\n".join(
        [
            *(f"% {' '.join(note.split())}" for note in notes),
            r"\begin{tabular}{" + "".join(alignments) + "}",
            r"\hline\hline",
            line(headings),
            line([f"({unit})" if unit else "" for unit in units]),
            r"\hline",
            *map(line, rows),
            r"\hline",
            "\\end{tabular}\n",
        ]
    )


def latex_escaped(text: str) -> str:
    """Text that LaTeX prints as it is written."""
    escaped = "".join(_LATEX.get(each) or _greek(each) for each in " ".join(text.split()))
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # or they would join into one sign


def _greek(character: str) -> str:
    """pdfLaTeX has Greek letters only as mathematics."""
    letter = _GREEK.fullmatch(unicodedata.name(character, ""))
    if letter is None:
        return character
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


def significant(value: float, digits: int) -> str:
    """Never with an exponent."""
    return _rounded(value, _last_place(value, digits))


def _last_place(value: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}")) or 1))


def _rounded(value: float, place: int) -> str:
    return f"{round(value, place):z.{max(place, 0)}f}"

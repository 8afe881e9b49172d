"""Tables separated by blanks, where a name may hold a blank and an empty cell leaves no trace."""

import re

from kobesim_sched.names import CATALOGUES
from kobesim_sched.readers.tables.cells import is_empty, looks_numeric
from kobesim_sched.readers.tables.grid import usual_width
from kobesim_sched.readers.tables.table import Column, Table, Vocabulary

_TRAILING_COMMENT = re.compile(r"\s#(?!\d|N/[AD]).*")
_CELL = re.compile(
    rf"""
    "[^"]*"(?!\S)
    | (?:{CATALOGUES})[ ](?!\d{{5,}}[.,])\d\S*                   # HD 147379
    | (?:BD|CD)[ ]?[+-]\d\d[ ]\d+[A-D]?(?!\S)         # BD+10 123
    | \S*JD\S*[ ]?-[ ]?24\d{{5}}\S*(?:[ ]?[(\[][^()\[\]]*[)\]])?  # BJD - 2457000
    | [^\W\d][^\s(\[]*[ ]?[(\[][^()\[\]]*[)\]]\S*     # RV (m/s)
    | [(\[][^()\[\]]*[)\]](?!\S)                      # (km s-1)
    | \S+
    """,
    re.VERBOSE | re.IGNORECASE,
)
_NEEDS_CARE = re.compile(r"[\"#(\[]|[A-Za-z] ?[ +-]\d|[Jj][Dd]")
_POSITION = re.compile(r"(?<!\S)(\d\d?) (\d\d) (\d\d\S*)\s+([+\u2212-]\d\d?) (\d\d) (\d\d\S*)")
_COMPONENT = re.compile(r"^(\s*\S+ \d\S*) ([A-D])(?=\s)")


def without_comment(text: str) -> str:
    return _TRAILING_COMMENT.sub("", text) if "#" in text else text


def split_at_blanks(text: str) -> list[str]:
    if not _NEEDS_CARE.search(text):
        return text.split()
    return [_unquoted(cell) for cell in _CELL.findall(without_comment(text))]


def headings_with_blanks(text: str, vocabulary: Vocabulary) -> list[str] | None:
    """Known headings such as "Star name", which only wider gaps set apart."""
    cells = re.split(r"\s{2,}", text.strip())
    if re.match(r"\s*\d", text) or (len(cells) == 1 and not vocabulary.whole_lines):
        return None
    return cells if all(map(vocabulary.role_of, cells)) else None


def line_up(table: Table, texts: dict[int, str], vocabulary: Vocabulary) -> None:
    """Give each row as many cells as there are columns, wherever the text shows how."""
    if vocabulary.whole_lines and len(table.columns) <= 1:
        table.kind = "a list, one entry a line"
        table.remarks += [
            texts[line].partition("#")[2] for line in table.lines if "#" in texts[line]
        ]
        table.rows = [[_unquoted(without_comment(texts[line]).strip())] for line in table.lines]
        return
    usual = usual_width(table.rows)
    if table.has_header and usual > len(table.columns) + 1 and _all_numbers(table.rows[0]):
        table.columns += [Column()] * (usual - len(table.columns))
    width = len(table.columns) or usual
    model = next((at for at, row in enumerate(table.rows) if len(row) == width), None)
    for at, (row, line) in enumerate(zip(table.rows, table.lines, strict=True)):
        if len(row) > width:
            table.rows[at] = _rejoined(texts[line], width) or row
        elif len(row) < width:
            placed = None
            if model is not None:
                placed = _placed(texts[line], texts[table.lines[model]])
                if _lacks_only_words(row, table.rows[model]):
                    placed = placed or row
            if placed is None:
                table.short_lines.add(line)
            table.rows[at] = placed or row


def _unquoted(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _all_numbers(row: list[str]) -> bool:
    return all(looks_numeric(cell) or is_empty(cell) for cell in row)


def _rejoined(text: str, width: int) -> list[str] | None:
    """A long row's cells, if wide gaps, a spaced position or a component letter explain it."""
    by_gaps = re.split(r"\s{2,}|\t", without_comment(text).strip())
    joined = _POSITION.sub(r"\1:\2:\3 \4:\5:\6", text)
    readings = (
        [_unquoted(cell) for cell in by_gaps],
        split_at_blanks(joined),
        split_at_blanks(_COMPONENT.sub(r'"\1 \2"', joined)),
    )
    return next((cells for cells in readings if len(cells) == width), None)


def _placed(text: str, model: str) -> list[str] | None:
    """A short row's cells, each under the cell of a full row that starts or ends where it does."""
    if "  " not in model.strip():
        return None
    spans = [match.span() for match in _CELL.finditer(without_comment(model))]
    cells = [""] * len(spans)
    for match in _CELL.finditer(without_comment(text)):
        under = [
            at
            for at, (start, end) in enumerate(spans)
            if start == match.start() or end == match.end()
        ]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = _unquoted(match[0])
    return cells


def _lacks_only_words(row: list[str], model: list[str]) -> bool:
    """Whether the row matches a full one but for a closing remark or flag."""
    alike = all(looks_numeric(a) == looks_numeric(b) for a, b in zip(row, model, strict=False))
    return alike and not any(looks_numeric(cell) or is_empty(cell) for cell in model[len(row) :])

"""Text tables: which separator they use, and their cells. Where that is the blank, a name may hold
one too, and an empty cell leaves no trace.
"""

import csv
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from kobesim_sched.names import CATALOGUES
from kobesim_sched.readers.tables.cells import is_empty, looks_numeric
from kobesim_sched.readers.tables.grid import (
    RawRows,
    even_out,
    find_table,
    header_score,
    usual_width,
)
from kobesim_sched.readers.tables.table import (
    MAX_COLUMNS,
    Column,
    Table,
    Vocabulary,
    check_size,
    refusal,
)

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_COMMENT = re.compile(r"\s*(?:\"?#(?![A-Z/0]+[!?]|N/[AD]\b)[#\s]*|%+\s*|//\s*|```)(.*)")
_EXCEL_SEPARATOR = re.compile(r"\"?sep=([\t;|,])\"?", re.IGNORECASE)
_LINES_SAMPLED = 100
_MAX_LINE_LENGTH = 50 * MAX_COLUMNS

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


def text_table(path: Path, text: str, vocabulary: Vocabulary) -> Table:
    texts: dict[int, str] = {}
    comments = []
    separator = None
    for line, content in enumerate(text.split("\n"), start=1):
        if len(content) > _MAX_LINE_LENGTH:
            raise refusal(path, "this is too long for a row; give a table, one row a line.", line)
        if comment := _COMMENT.match(content):
            comments.append((line, comment[1].rstrip()))
        elif not texts and (declared := _EXCEL_SEPARATOR.fullmatch(content.strip(" "))):
            separator = declared[1]
        elif content.strip():
            texts[line] = content
    separator = separator or _separator(list(texts.values()), vocabulary)
    if separator is None:
        rows = {line: split_at_blanks(content) for line, content in texts.items()}
        kind, split = "text separated by blanks", split_at_blanks
        for line in list(rows)[:_LINES_SAMPLED]:
            rows[line] = headings_with_blanks(texts[line], vocabulary) or rows[line]
    else:
        check_size(
            path, 1, max((content.count(separator) for content in texts.values()), default=0)
        )
        rows = dict(_records(path, texts, separator))
        kind = f"text separated by {_SEPARATORS[separator]}"
        split = partial(_split, separator=separator)
    if separator == "|":
        comments += _take_closing_notes(rows)
    rows = {line: row for line, row in rows.items() if any(row)}
    grid = RawRows(path, kind, list(rows.values()), list(rows), comments, split, separator is None)
    table = find_table(grid, vocabulary)
    if separator is None:
        line_up(table, texts, vocabulary)
    even_out(table)
    return table


def _split(text: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([text], delimiter=separator), [])]


def _records(path: Path, texts: dict[int, str], separator: str) -> Iterator[tuple[int, list[str]]]:
    lines, contents = list(texts), [content + "\n" for content in texts.values()]
    reader = csv.reader(contents, delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1 or (cells and cells[-1].endswith("\n")):
                # A stray quote would otherwise swallow the rows after it.
                spanned = contents[start : reader.line_num]
                list(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            yield lines[start], list(map(str.strip, cells))
            start = reader.line_num
    except csv.Error:
        raise refusal(path, "a quote is left open; close it or remove it.", lines[start]) from None


def _separator(contents: list[str], vocabulary: Vocabulary) -> str | None:
    """The separator under which a header appears, or else the one that most rows hold."""
    opening = [without_comment(content) for content in contents[:_LINES_SAMPLED]]
    scores = {
        separator: max(
            (
                header_score(_split(text, separator), vocabulary)
                for text in opening
                if separator in text
            ),
            default=0,
        )
        for separator in _SEPARATORS
    }
    if max(scores.values()) < 2:
        # A title such as "Season 2021, version 2" must not outvote a short table under it.
        headed = [header_score(text.split(), vocabulary) >= 3 for text in opening]
        contents = contents[headed.index(True) :] if any(headed) else contents
    closing = [without_comment(content) for content in contents[-_LINES_SAMPLED:]]
    body = [text for text in closing if re.search(r"\d", text)] or closing
    for separator in sorted(_SEPARATORS, key=lambda each: -scores[each]):
        holding = [text for text in body if separator in text.strip(" ")]
        named = scores[separator] >= 2
        if not holding and named and scores[separator] >= 3 and len(body) > 1:
            continue  # only a title or the header holds it
        if not named and (not holding or 2 * len(holding) < len(body) + (len(body) == 2)):
            continue
        if separator == "\t" and _tabs_only_align([text for text in opening if "\t" in text], body):
            return None
        if separator == "," and not scores[","] and all(map(_commas_are_decimal, holding)):
            return None
        return separator
    return None


def _tabs_only_align(tabbed: list[str], body: list[str]) -> bool:
    """Tabs mixed with spaces, or doubled to line columns up, are just blanks."""
    if len({len(split_at_blanks(text)) for text in tabbed + body}) > 1:
        return False
    rows = [_split(text.rstrip(), "\t") for text in tabbed + body]
    crowded = any(
        len(words := cell.split()) > 1 and looks_numeric(words[0]) and "." in words[0]
        for row in rows
        for cell in row
    )
    return crowded or len(set(map(len, rows))) > 1


def _commas_are_decimal(text: str) -> bool:
    words = text.split()
    with_comma = [word for word in words if "," in word]
    return len(words) > 2 and all(re.fullmatch(r"\S?[\d:.]+,\d+", word) for word in with_comma)


def _take_closing_notes(rows: dict[int, list[str]]) -> list[tuple[int, str]]:
    """The numbered remarks that a Calar Alto list spells out under its table."""
    notes = []
    for line in reversed(rows):
        if len(rows[line]) > 1:
            break
        notes.append((line, " ".join(rows[line])))
    notes.reverse()
    opens_remarks = re.compile(r"[(\[]?\d+[)\].:]|remarks|notes|[-=_]{3}", re.IGNORECASE)
    while notes and not opens_remarks.match(notes[0][1]):
        notes.pop(0)
    for line, _ in notes:
        del rows[line]
    return notes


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

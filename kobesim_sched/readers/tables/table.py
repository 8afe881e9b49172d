"""A file's table, as text cells that remember their lines, whatever kind of file held it."""

import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.wording import listed

MAX_FILE_BYTES = 100_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
ROWS_SAMPLED = 2_000
_COLUMNS_SHOWN = 40


@dataclass(frozen=True)
class Vocabulary:
    """What a reader looks for, so that its table can be told from the titles above it.

    With `whole_lines`, a file without separators or a header has one value a line. With
    `titles_need_header`, any text could be data, so only rows above a header are titles.
    """

    role_of: Callable[[str], str | None]
    is_data: Callable[[list[str]], bool]
    whole_lines: bool = False
    titles_need_header: bool = False


@dataclass(frozen=True)
class Column:
    """A heading, and what the file declares about the column under it.

    `ucd` is its Unified Content Descriptor, such as "pos.eq.ra;meta.main". `notes` are footnotes
    and metadata. The unit of a logarithm opens with "log ".
    """

    name: str = ""
    unit: str = ""
    description: str = ""
    ucd: str = ""
    notes: tuple[str, ...] = ()

    @property
    def explanations(self) -> list[str]:
        return [text for text in (self.description, *self.notes) if text]


@dataclass
class Table:
    """Every row has one trimmed cell for each column. Without a header, columns have no name.

    `keywords` and `remarks` are what the file says around the table. `short_lines` are rows
    that lack a cell where nothing shows which one. `place` is "line", or "row" outside text.
    `unended_line` is the number of a text's last line, if that has no line ending. `doubts` holds
    warnings about single rows, each with the lines that it applies to.
    """

    path: Path
    kind: str
    columns: list[Column]
    rows: list[list[str]]
    lines: list[int]
    place: str = "line"
    keywords: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    short_lines: set[int] = field(default_factory=set)
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: dict[str, list[int]] = field(default_factory=dict)
    guessed_encoding: str | None = None
    unended_line: int | None = None
    ends_with_separator: bool = False

    @property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    def cells(self, index: int) -> list[str]:
        return list(map(itemgetter(index), self.rows))

    def label(self, index: int) -> str:
        return " ".join(self.columns[index].name.split())[:60] or f"column {index + 1}"

    def labels(self, indices: Iterable[int]) -> str:
        return listed(map(self.label, indices))

    def columns_besides(self, used: Collection[int] = ()) -> list[int]:
        return [at for at in range(len(self.columns)) if at not in used]

    def keep_rows(self, indices: list[int]) -> None:
        self.rows = [self.rows[at] for at in indices]
        self.lines = [self.lines[at] for at in indices]

    def warn(self, text: str, lines: Iterable[int] | None = None) -> None:
        """`text` is a whole sentence, or with `lines` one that they are to end."""
        self.warnings.append(text if lines is None else f"{text}: {self.place} {listed(lines)}.")

    def unread(self, used: Collection[int]) -> str:
        """The labels of the other columns that hold anything; empty if there are none."""
        others = (at for at in self.columns_besides(used) if any(self.cells(at)))
        return listed(map(self.label, others), _COLUMNS_SHOWN)

    def doubt(self, text: str, at: int) -> None:
        """Note a warning about the row at this index."""
        self.doubts.setdefault(text, []).append(self.lines[at])

    def refusal(self, message: str, line: int | None = None) -> KobesimError:
        if self.guessed_encoding and not message.isascii():
            message += f" The file was read as {self.guessed_encoding}; --encoding overrides that."
        return refusal(self.path, message, line, self.place)


def refusal(path: Path, message: str, line: int | None = None, place: str = "line") -> KobesimError:
    where = f"{path}" if line is None else f"{path}, {place} {line}"
    return KobesimError(" ".join(f"{where}: {message}".splitlines()))


@contextmanager
def parsing(path: Path, kind: str, fault: str = "") -> Iterator[None]:
    """Quieten a library while it reads a file, and turn its errors into a refusal."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except KobesimError:
        raise
    except Exception as error:  # they raise many kinds for a damaged file
        usual = f"this {kind} file is damaged or cut short; get a fresh copy, or use CSV."
        raise refusal(path, fault or usual) from error


def check_size(path: Path, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise refusal(path, f"it has more than {limit:,} {what}; split it into smaller files.")

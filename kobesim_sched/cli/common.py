"""What the commands share: types of argument, flags, progress, JSON and their output files."""

import json
import math
import re
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import protect_inputs, write_whole

if TYPE_CHECKING:
    from rich.progress import Progress

    from kobesim_sched.survey import Survey
    from kobesim_sched.workflow.importing import ImportReport


_Command = TypeVar("_Command", bound=Callable[..., Any])
_QUIET_FOR_S = 1.0
_FILES_IN_FULL = 5
_CHANGES_IN_FULL = 20
_SKIPPED_ROW = re.compile(r"(line|row) (\d+): (.*)")
_ROWS_NAMED = 5
_PARTICULARS = re.compile(r" \((median )?[\d.e+-]+\)|; \d{4}-[^.]*")

# The endings that promise a format, and so must not be given to text in another.
_NOT_TEXT = {".xlsx", ".xlsm", ".xls", ".ods", ".docx", ".doc", ".odt", ".rtf", ".pdf", ".ps"}
_NOT_TEXT |= {".eps", ".png", ".jpg", ".jpeg", ".svg", ".fits", ".fit", ".parquet", ".feather"}
_NOT_TEXT |= {".h5", ".hdf5", ".npy", ".npz", ".pkl", ".db", ".sqlite", ".gz", ".bz2", ".zip"}
_TEXT = {".csv", ".ecsv", ".tsv", ".json", ".html", ".htm", ".tex", ".xml", ".vot", ".rdb", ".yaml"}


class _Parsed(click.ParamType):
    """A value that one of the readers' parsers understands."""

    def __init__(self, name: str, parser: str) -> None:
        self.name, self._parser = name, parser

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        try:
            return getattr(import_module("kobesim_sched.readers.values"), self._parser)(value)
        except KobesimError as error:
            self.fail(str(error), param, ctx)


NIGHT, CLOCK = _Parsed("date", "parse_night"), _Parsed("hh:mm", "parse_clock")
RA, DEC = _Parsed("ra", "parse_ra"), _Parsed("dec", "parse_dec")
MEASURED = _Parsed("number", "parse_measured")
PATH = click.Path(path_type=Path, readable=False)

json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
dry_run_flag = click.option("--dry-run", is_flag=True, help="Say what would happen; store nothing.")
date_option = click.option("--date", "night", type=NIGHT, help="The night; by default tonight.")
reason_option = click.option("--reason", metavar="TEXT", help="Why; it is kept in the journal.")
encoding_option = click.option("--encoding", help="The file's encoding, if it is misjudged.")


def options(*decorators: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    """Several options as one decorator, listed in this order."""

    def apply(command: _Command) -> _Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


reading_options = options(
    click.option("--instrument", help="The instrument; each gets its own offset and jitter."),
    click.option(
        "--rv-unit",
        type=click.Choice(["m/s", "km/s", "km/s,m/s", "m/s,km/s"]),
        help="The unit of the file's velocities, and after a comma that of their errors.",
    ),
    click.option(
        "--time-offset", type=float, help="Days to add to the times, such as 2400000.5 for MJD."
    ),
    click.option(
        "--columns", help="The columns to read, by heading or number: time,rv,error[,instrument]."
    ),
    encoding_option,
)
READING_KEYS = ("instrument", "rv_unit", "time_offset", "columns", "encoding")


def open_survey() -> "Survey":
    from kobesim_sched.survey import Survey

    return Survey(click.get_current_context().find_root().obj, progress=ProgressLine())


class ProgressLine:
    """A bar on standard error. It is shown only on a terminal, since cron would mail it."""

    def __init__(self) -> None:
        self._from = time.monotonic() + _QUIET_FOR_S
        self._bar: Progress | None = None

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() < self._from or not sys.stderr.isatty():
            return
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        if self._bar is None:
            self._bar = Progress(
                *Progress.get_default_columns(),
                MofNCompleteColumn(),
                console=Console(stderr=True),
                # No thread of its own, since workers are forked meanwhile; and no hold on --json.
                auto_refresh=False,
                redirect_stdout=False,
            )
            self._bar.add_task("Working")
            self._bar.start()
            # An interrupted command must give the terminal its cursor back.
            if context := click.get_current_context(silent=True):
                context.call_on_close(self._close)
        self._bar.update(self._bar.task_ids[0], completed=done, total=total, refresh=True)
        if done == total:
            self._close()

    def _close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


def warn(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(f"Warning: {line}", err=True)


def print_json(value: object) -> None:
    click.echo(json_text(value))


def json_text(value: object) -> str:
    return json.dumps(_finite(value), indent=2, allow_nan=False, default=str)


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_imports(
    reports: Sequence["ImportReport"], noun: str, *, dry_run: bool = False, as_json: bool = False
) -> None:
    for report in reports:
        named = (
            line if report.file in line else f"{report.file}: {line}"
            for line in (*_by_reason(report.skipped), *report.warnings)
        )
        warn(named)
    counts = {
        key: sum(getattr(report, key) for report in reports)
        for key in ("added", "updated", "unchanged", "ambiguous")
    }
    skipped = sum(bool(_SKIPPED_ROW.match(line)) for report in reports for line in report.skipped)
    retired = sum(report.retired for report in reports)
    if as_json:
        print_json(
            {
                **counts,
                "retired": retired,
                "skipped": skipped,
                "dry_run": dry_run,
                "files": [asdict(report) for report in reports],
            }
        )
        return
    # Many files are mostly alike, so each way of reading them is told once.
    alike: dict[object, list[ImportReport]] = {}
    for index, report in enumerate(reports):
        gist = tuple(_PARTICULARS.sub("", line) for line in report.understood)
        alike.setdefault(index if len(reports) <= _FILES_IN_FULL else gist, []).append(report)
    for first, *rest in alike.values():
        if first.understood:
            stars = sorted({name for report in (first, *rest) for name in report.targets})
            about = (
                f": {', '.join(stars) if len(stars) <= 3 else f'{len(stars)} stars'}"
                if stars
                else ""
            )
            click.echo(first.file + (f" and {len(rest)} like it" if rest else "") + about)
            for line in first.understood:
                click.echo(f"  {_PARTICULARS.sub('', line) if rest else line}")
    for report in reports:
        for question in report.questions:
            click.echo(f"{report.file}: {question}")
        for change in report.changes[:_CHANGES_IN_FULL]:
            click.echo(change)
        if (more := len(report.changes) - _CHANGES_IN_FULL) > 0:
            click.echo(f"There are {more} more changes, which --json or `log` lists.")
    rare = {"ambiguous": counts.pop("ambiguous"), "retired": retired, "left out": skipped}
    summary = ", ".join(f"{n} {key}" for key, n in (counts | rare).items() if n or key in counts)
    click.echo(f"{noun}: {summary}." + (" Dry run: nothing was stored." if dry_run else ""))


def _by_reason(skipped: Sequence[str]) -> list[str]:
    """Rows that were left out for one reason share a line."""
    rows: dict[tuple[str, str], list[str]] = {}
    for line in skipped:
        place, number, reason = (
            row.groups() if (row := _SKIPPED_ROW.match(line)) else ("", "", line)
        )
        rows.setdefault((place, reason), []).append(number)
    lines = []
    for (place, reason), numbers in rows.items():
        if place and numbers[1:]:
            named = ", ".join([*numbers[:_ROWS_NAMED], *["..."] * (len(numbers) > _ROWS_NAMED)])
            lines.append(f"{len(numbers)} rows are left out ({place}s {named}); for each, {reason}")
        else:
            lines.append(f"{place} {numbers[0]}: {reason}" if place else reason)
    return lines


def text_format(path: Path | None, stated: str | None, endings: Mapping[str, str]) -> str | None:
    """The format to write: the one stated, else the one that `endings` gives the file, if any."""
    protect_inputs([path])
    ending = path.suffix.lower() if path else ""
    if ending in _NOT_TEXT or (stated is None and ending in _TEXT and ending not in endings):
        raise KobesimError(
            f"This command cannot write {ending} files; end the name {path} in one of "
            f"{', '.join(endings)}."
        )
    return stated or endings.get(ending)


def write_or_print(text: str, path: Path | None) -> None:
    if path is None or str(path) == "-":
        # Redirected, it is a file like any other: UTF-8, with its own line ends.
        as_bytes = hasattr(sys.stdout, "buffer") and not sys.stdout.isatty()
        click.echo(text.encode() if as_bytes else text, nl=False)
    else:
        protect_inputs([path])
        write_whole(path, text)
        click.echo(f"Wrote {path}", err=True)


def check_plot(path: Path | None) -> None:
    """Refuse a figure that could not be written, before the long work and before any change."""
    if path is None:
        return
    from kobesim_sched.reports.figures.style import figure_format

    figure_format(path)
    protect_inputs([path])
    if path.is_dir() or not path.parent.is_dir():
        raise KobesimError(f"Cannot write {path}; name a file in a folder that exists.")

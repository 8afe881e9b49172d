"""`daily`, the afternoon's whole work, and `log`, the journal that its news comes from."""

import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kobesim_sched.cli.common import (
    NIGHT,
    PATH,
    date_option,
    json_flag,
    open_survey,
    print_json,
    warn,
)

if TYPE_CHECKING:
    from kobesim_sched import DailyReport

_MOST_NIGHTS_NAMED = 5


@click.command()
@click.argument("folders", metavar="[FOLDER]...", type=PATH, nargs=-1)
@date_option
@click.option("--instrument", help="The instrument of the files, as for `rv import`.")
@click.option(
    "-v", "--verbose", is_flag=True, help="Print the day's routine even if there is no news."
)
@json_flag
def daily(
    folders: tuple[Path, ...],
    night: date | None,
    instrument: str | None,
    verbose: bool,
    as_json: bool,
) -> None:
    """Import new velocities, close past nights, plan tonight and write both pages.

    It searches each FOLDER, and those that survey.toml lists. A file that cannot be imported is set
    aside, and the queue is still made. Under cron it prints only if there is news, or if something
    needs attention. A run for another --date is only a look ahead or back.
    """
    survey = open_survey()

    def tell(report: "DailyReport") -> None:
        warn(report.warnings)
        if as_json:
            print_json(report)
        else:
            _print_report(
                report, survey.folder, verbose or bool(sys.stdout and sys.stdout.isatty())
            )

    survey.daily(folders, night, instrument=instrument, tell=tell)


def _print_report(report: "DailyReport", folder: Path, verbose: bool) -> None:
    aside = (f"Set aside {each.file}: {each.reason}" for each in report.set_aside)
    lines = [*report.reminders, *aside, *report.news]
    if report.pages != "pages":
        lines = [f"It would need attention: {each.text}" for each in report.attention]
        lines.append(
            f"This was a look at {report.night}. Its pages are in {folder / report.pages}."
        )
    if lines or report.warnings or report.first or verbose:
        for line in (*lines, *_routine(report, folder)):
            click.echo(line)


def _routine(report: "DailyReport", folder: Path) -> list[str]:
    lines = []
    if counts := [f"{report[key]} {key}" for key in ("added", "updated", "retired") if report[key]]:
        lines.append(f"Velocities: {', '.join(counts)}.")
    for weather in ("clear", "partial", "lost"):
        if nights := [each.night for each in report.closed if each.weather == weather]:
            many = f"{len(nights)} nights from {nights[0]} to {nights[-1]}"
            listed = many if len(nights) > _MOST_NIGHTS_NAMED else ", ".join(nights)
            lines.append(f"Closed as {weather}: {listed}.")
    if report.issued:
        lines.append(f"The queue for {report.night} is in {folder / report.issued}.")
    return lines


@click.command()
@click.argument("name", required=False)
@click.option("--since", type=NIGHT, help="Only what was written on this date (UTC) or later.")
@json_flag
def log(name: str | None, since: date | None, as_json: bool) -> None:
    """Show the journal of changes and events, the newest last.

    NAME chooses one star, instrument, night or file.
    """
    from kobesim_sched.cli.tables import print_table
    from kobesim_sched.ledger.journal import sentence_of

    entries = open_survey().log(name, since=since)
    if as_json:
        print_json(entries)
    elif not entries:
        click.echo("The journal has no such entries.")
    else:
        rows = (
            (
                (each.time or "")[:16].replace("T", " "),
                each.who,
                sentence_of(each) + (f"\nReason: {each.reason}" if each.reason else ""),
            )
            for each in entries
        )
        print_table(["Time (UTC)", "Who", "What"], rows, wrap=True)

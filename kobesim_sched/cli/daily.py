"""The commands of every day: `daily`, `tonight`, `status`, `export`, `report` and `log`."""

import sys
from datetime import date, time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kobesim_sched.cli.common import (
    CLOCK,
    NIGHT,
    PATH,
    date_option,
    dry_run_flag,
    json_flag,
    open_survey,
    print_json,
    reason_option,
    text_format,
    warn,
    write_or_print,
)

if TYPE_CHECKING:
    from kobesim_sched import DailyReport
    from kobesim_sched.queue import Queue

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


@click.command()
@date_option
@click.option(
    "--nights",
    "count",
    type=int,
    metavar="N",
    help="Plan the next N assigned nights, each as if the earlier ones go to plan.",
)
@click.option(
    "--from", "start", type=CLOCK, help="Plan the rest of the night from this time (UTC)."
)
@click.option(
    "--log",
    type=PATH,
    multiple=True,
    help="With --from: a log that the night's page saved, which says what was done.",
)
@click.option(
    "--done",
    multiple=True,
    metavar="NAME",
    help="A star already observed. Without this or --log, the last queue is assumed to be kept.",
)
@click.option("--none-done", is_flag=True, help="With --from: nothing has been observed yet.")
@click.option(
    "--slowdown",
    type=float,
    default=1.0,
    metavar="FACTOR",
    help="Cloud or seeing lengthens each exposure by this factor.",
)
@click.option(
    "--avoid-azimuth",
    type=float,
    nargs=2,
    metavar="FROM TO",
    help="Keep out of the wind: degrees east of north, such as 315 45.",
)
@click.option(
    "--lost",
    type=CLOCK,
    nargs=2,
    multiple=True,
    metavar="HH:MM HH:MM",
    help="A span (UTC) that is lost. The visits that were planned in it are not done.",
)
@reason_option
@dry_run_flag
@click.option("--force", is_flag=True, help="Plan a night that is not assigned.")
@click.option("--bound", is_flag=True, help="Also find the most that any sequence could be worth.")
@json_flag
def tonight(
    night: date | None,
    count: int | None,
    start: time | None,
    done: tuple[str, ...],
    none_done: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Plan a night, print it, record it and write its queue file."""
    if done and none_done:
        raise click.UsageError("Give --done or --none-done, not both.")
    survey = open_survey()
    if count is not None:
        of_one_night = [flags.pop(name) for name in ("avoid_azimuth", "lost", "force", "log")]
        if any([start is not None, done, none_done, flags.pop("slowdown") != 1, *of_one_night]):
            raise click.UsageError(
                "--nights plans whole, clear, assigned nights. For --from, --done, --force or a "
                "night's conditions, plan that night alone."
            )
        return _show_all(survey.plan_nights(count, night, **flags), survey.folder, as_json)
    named = done if done or none_done else None
    return show_queue(
        survey.tonight(night, start=start, done=named, **flags), survey.folder, as_json
    )


def _show_all(queues: list["Queue"], folder: Path, as_json: bool) -> None:
    from kobesim_sched.cli.survey_text import print_queue

    if as_json:
        print_json({"nights": [queue.model_dump(mode="json") for queue in queues]})
    for number, queue in enumerate([] if as_json else queues):
        click.echo("\n" * bool(number), nl=False)
        print_queue(queue, "" if folder == Path() else f"{folder}/")
    warn(list(dict.fromkeys(text for queue in queues for text in queue.warnings)))


def show_queue(queue: "Queue", folder: Path, as_json: bool) -> None:
    from kobesim_sched.cli.survey_text import print_queue

    if as_json:
        print_json(queue.model_dump(mode="json"))
    else:
        print_queue(queue, "" if folder == Path() else f"{folder}/")
    warn(queue.warnings)


@click.command()
@date_option
@click.option(
    "--revision",
    type=click.IntRange(1, 1_000_000),
    help="Which of the night's queues; by default the last.",
)
@click.option(
    "--format",
    "name",
    help=(
        "caha, csv, ecsv, json, html or a plugin's; by default that of -o's ending, "
        "else the survey's."
    ),
)
@click.option("-o", "--output", type=PATH, help="Write to this file, not to standard output.")
def export(night: date | None, revision: int | None, name: str | None, output: Path | None) -> None:
    """Write a recorded queue again."""
    endings = {f".{each}": each for each in ("csv", "ecsv", "json", "html")} | {".htm": "html"}
    name, survey = text_format(output, name, endings), open_survey()
    write_or_print(survey.export(survey.queue(night, revision), name), output)


@click.command()
@date_option
@json_flag
def status(night: date | None, as_json: bool) -> None:
    """Show what needs attention, the news, every star's state and signals, and the time used."""
    from kobesim_sched.cli.survey_text import print_status

    (print_json if as_json else print_status)(open_survey().status(night))


@click.command()
@date_option
@click.option(
    "-o",
    "--output",
    type=PATH,
    help="The file to write; by default report.html in the survey's folder.",
)
def report(night: date | None, output: Path | None) -> None:
    """Write the survey's status and plots as one HTML page."""
    text_format(output, None, {".html": "html", ".htm": "html"})
    survey = open_survey()
    write_or_print(survey.report(night), output or survey.folder / "report.html")


COMMANDS = (daily, tonight, status, export, report, log)

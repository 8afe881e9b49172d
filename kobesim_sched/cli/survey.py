"""The commands about a survey as a whole."""

from datetime import date, time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kobesim_sched.cli.common import (
    CLOCK,
    PATH,
    ProgressLine,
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
    from kobesim_sched.queue import Queue


@click.command()
@click.argument("folder", metavar="[DIR]", type=PATH, required=False)
@click.option("--site", "name", help="A known observatory; by default Calar Alto.")
@click.option("--lat", type=float, help="The latitude of a site of your own, in degrees north.")
@click.option("--lon", type=float, help="Its longitude in degrees, positive to the east.")
@click.option("--height", type=float, default=0.0, help="Its height in metres.")
@click.option("--timezone", help="Its time zone, such as America/Santiago.")
@click.pass_obj
def init(
    default: Path,
    folder: Path | None,
    name: str | None,
    lat: float | None,
    lon: float | None,
    height: float,
    timezone: str | None,
) -> None:
    """Start a survey in DIR, or in the current folder."""
    from kobesim_sched.settings import validated
    from kobesim_sched.sky.site import Site, to_datetime
    from kobesim_sched.survey import Survey

    if (lat is None) != (lon is None) or (lat is None and (timezone or height)):
        raise click.UsageError("A site of your own needs both --lat and --lon.")
    site: str | Site = name or "Calar Alto"
    if lat is not None:
        place = {
            "latitude_deg": lat,
            "longitude_deg": lon,
            "height_m": height,
            "timezone": timezone,
        }
        site = validated(Site, {"name": name or "Observatory", **place}, where="The site")
    survey = Survey.create(folder or default, site)
    made = survey.settings.site
    click.echo(
        f"New survey at {made.name}, {abs(made.latitude_deg):g} deg "
        f"{'south' if made.latitude_deg < 0 else 'north'} and {abs(made.longitude_deg):g} deg "
        f"{'west' if made.longitude_deg < 0 else 'east'}; "
        f"its settings are in {survey.folder / 'survey.toml'}."
    )
    if lon is not None and timezone in (None, "UTC"):
        midnight = to_datetime(made.noon_jd(date.today()) + 0.5)
        click.echo(
            f"Midnight there is at about {midnight:%H:%M} UT. If it should not be, mend the "
            "longitude in survey.toml: west is negative."
        )
    if timezone not in (None, "UTC") and survey.settings.site.clock_error_h(date.today()) > 2.5:
        warn([f"Longitude {lon} is far from {timezone}; west is negative. Check survey.toml."])
    click.echo(
        "Next, in that folder: `targets import`, `rv import`, `nights import`, then `tonight`."
    )


@click.command()
@click.argument("folder", metavar="[DIR]", type=PATH, default="demo-survey")
@date_option
@json_flag
def demo(folder: Path, night: date | None, as_json: bool) -> None:
    """Build a simulated 50-star survey, plan its night, and write the observer's page."""
    from kobesim_sched.demo import build_demo, tour
    from kobesim_sched.files import staging, write_whole

    click.echo(f"A simulated survey in {folder}.", err=True)
    survey = build_demo(folder, night, ProgressLine())
    # Saying that nothing is done has the whole night planned, even after dark.
    queue, page = (
        survey.tonight(night, done=(), force=True),
        survey.folder / "pages" / "tonight.html",
    )
    with staging(survey.folder, page):
        page.parent.mkdir(exist_ok=True)
    write_whole(page, survey.export(queue, "html"))
    _show(queue, survey.folder, as_json)
    click.echo(f"The observer's page is {page}; open it in a browser.", err=as_json)
    click.echo(f"\n{tour(survey)}", err=as_json)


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
    return _show(survey.tonight(night, start=start, done=named, **flags), survey.folder, as_json)


def _show_all(queues: list["Queue"], folder: Path, as_json: bool) -> None:
    from kobesim_sched.cli.survey_text import print_queue

    if as_json:
        print_json({"nights": [queue.model_dump(mode="json") for queue in queues]})
    for number, queue in enumerate([] if as_json else queues):
        click.echo("\n" * bool(number), nl=False)
        print_queue(queue, "" if folder == Path() else f"{folder}/")
    warn(list(dict.fromkeys(text for queue in queues for text in queue.warnings)))


def _show(queue: "Queue", folder: Path, as_json: bool) -> None:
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


@click.command()
@click.argument("destination", metavar="[FILE]", type=PATH, required=False)
@click.option("-o", "--output", type=PATH, help="The same as FILE.")
def backup(destination: Path | None, output: Path | None) -> None:
    """Copy the ledger, by default into backups/."""
    click.echo(f"The ledger is copied to {open_survey().backup(destination or output)}")


@click.command()
def plugins() -> None:
    """List the installed plugins and what they add."""
    from kobesim_sched.registry import Registry

    found = Registry()
    click.echo(f"Plugins: {', '.join(found.names)}")
    click.echo(f"Sites: {', '.join(sorted(site.names[0] for site in found.sites))}")
    click.echo(f"Queue formats: {', '.join(sorted(found.formats))}")
    click.echo(f"Constraints: {', '.join(sorted(found.constraint_makers)) or 'none'}")
    warn(found.warnings)


COMMANDS = (init, demo, tonight, export, status, report, backup, plugins)

"""`daily`: the afternoon's whole work."""

from datetime import date
from pathlib import Path

import click

from kobesim_sched.cli.common import PATH, date_option, json_flag, open_survey, print_json, warn

_MOST_NIGHTS_NAMED = 5


@click.command()
@click.argument("folders", metavar="[FOLDER]...", type=PATH, nargs=-1)
@date_option
@click.option("--instrument", help="The instrument of the files, as for `rv import`.")
@json_flag
def daily(
    folders: tuple[Path, ...], night: date | None, instrument: str | None, as_json: bool
) -> None:
    """Import new velocities, close past nights, plan tonight and write both pages.

    It searches each FOLDER, and those that survey.toml lists. A file that cannot be imported is set
    aside, and the queue is still made. With nothing new it changes nothing and prints nothing.
    """
    survey = open_survey()
    report = survey.daily(folders, night, instrument=instrument)
    warn(report.warnings)
    if as_json:
        print_json(report)
        return
    for line in report.news:
        click.echo(line)
    for each in report.set_aside:
        click.echo(f"Set aside {each.file}: {each.reason}")
    if counts := [f"{report[key]} {key}" for key in ("added", "updated", "retired") if report[key]]:
        click.echo(f"Velocities: {', '.join(counts)}.")
    for weather in ("clear", "partial", "lost"):
        if nights := [each.night for each in report.closed if each.weather == weather]:
            many = f"{len(nights)} nights from {nights[0]} to {nights[-1]}"
            listed = many if len(nights) > _MOST_NIGHTS_NAMED else ", ".join(nights)
            click.echo(f"Closed as {weather}: {listed}.")
    if report.issued:
        click.echo(f"The queue for {report.night} is in {survey.folder / report.issued}.")

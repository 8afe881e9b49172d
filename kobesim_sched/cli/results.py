"""`planets`, `limits` and `occurrence`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kobesim_sched.cli.common import (
    PATH,
    READING_KEYS,
    check_plot,
    date_option,
    json_flag,
    json_text,
    open_survey,
    options,
    print_json,
    reading_options,
    text_format,
    warn,
    write_or_print,
)
from kobesim_sched.cli.one_star import study_of_file
from kobesim_sched.files import protect_inputs
from kobesim_sched.wording import counted

if TYPE_CHECKING:
    from kobesim_sched import DetectionLimits, PlanetTable

_ENDINGS = {".csv": "csv", ".ecsv": "ecsv", ".tex": "latex", ".json": "json", ".txt": "table"}
_STAR_KEYS = ("mass", "teff", "luminosity")

_output_options = options(
    click.option(
        "--format",
        type=click.Choice(["table", "csv", "ecsv", "latex"]),
        help="By default the one that -o's ending suggests (.csv, .ecsv, .tex), else table.",
    ),
    click.option("-o", "--output", type=PATH, help="Write to this file, not to standard output."),
    json_flag,
)


def _chosen_format(format: str | None, output: Path | None, as_json: bool) -> str:
    if as_json and format:
        raise click.UsageError("Give --json or --format, not both.")
    return text_format(output, "json" if as_json else format, _ENDINGS) or "table"


def _emit(result: "PlanetTable | DetectionLimits", format: str, output: Path | None) -> None:
    write_or_print(json_text(result) + "\n" if format == "json" else result.render(format), output)


@click.command()
@date_option
@_output_options
def planets(night: date | None, format: str | None, output: Path | None, as_json: bool) -> None:
    """List the survey's planets and candidates, with their orbits and minimum masses."""
    format = _chosen_format(format, output, as_json)
    table = open_survey().planets(night)
    _emit(table, format, output)
    if format != "table" or output:
        warn(table.warnings)


@click.command()
@click.argument("name", required=False)
@click.option("--file", type=PATH, help="One star's velocity file; no survey is needed.")
@reading_options
@click.option("--mass", type=float, help="The star's mass in Suns, for minimum masses.")
@click.option("--teff", type=float, help="In K. With the mass and luminosity, gives the zone.")
@click.option("--luminosity", type=float, help="In Suns.")
@date_option
@click.option("--plot", type=PATH, help="Draw the completeness in this .pdf, .png or .svg file.")
@_output_options
def limits(
    name: str | None,
    night: date | None,
    plot: Path | None,
    format: str | None,
    output: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Say which planets would have been found, around one star or all of the survey's.

    For each period this gives the semi-amplitude and the minimum mass of a circular orbit that
    would have been called a planet 50% and 90% of the time, had it been in the star's velocities.
    """
    format = _chosen_format(format, output, as_json)
    protect_inputs([output, plot], [flags["file"]])
    star = {key: flags[key] for key in _STAR_KEYS if flags[key] is not None}
    if flags["file"] is None and any(flags[key] is not None for key in READING_KEYS):
        raise click.UsageError("The flags that say how to read a file need --file.")
    check_plot(plot)
    if flags["file"] is not None:
        study = study_of_file(name, flags, any_time_zero=night is None)
        result = study.limits(before=night, **star)
    elif name is not None:
        survey = open_survey()
        result = survey.study(name, night or survey.current_night()).limits(**star)
    elif star:
        raise click.UsageError("--mass, --teff and --luminosity are for one star; name it.")
    else:
        result = open_survey().limits(night=night)
    if plot is not None:
        result.plot(plot)
        click.echo(f"Wrote {plot}", err=True)
    _emit(result, format, output)


@click.command()
@click.option("--period", type=float, nargs=2, metavar="MIN MAX", help="In days; by default 2 100.")
@click.option("--habitable", is_flag=True, help="Use each star's conservative habitable zone.")
@click.option(
    "--mass",
    type=float,
    nargs=2,
    default=(3, 30),
    metavar="MIN MAX",
    help="The minimum mass in Earth masses; by default 3 30.",
)
@date_option
@click.option("--plot", type=PATH, help="Draw the map in this .pdf, .png or .svg file.")
@json_flag
def occurrence(plot: Path | None, as_json: bool, **box: Any) -> None:
    """Say how many planets a star has, in a box of period and minimum mass.

    The planets that were detected are set against each star's chance of showing one.
    """
    from kobesim_sched.cli.tables import print_table, print_wrapped

    check_plot(plot)
    result = open_survey().occurrence(**box)
    if plot is not None:
        result.plot(plot)
        click.echo(f"Wrote {plot}", err=True)
    if as_json:
        print_json(result)
    else:
        print_wrapped(result.describe())
        print_wrapped(
            f"That is from {counted(result.planets, 'planet')} around "
            f"{counted(result.stars, 'star')}, which count for {result.effective_stars:.1f} once "
            "their completeness is allowed for."
        )
        if rows := [(p.target, f"{p.period:.5g}", f"{p.msini_earth:.1f}") for p in result.counted]:
            click.echo()
            print_table(["Star", ">Period (d)", ">m sin i (Earths)"], rows)
    warn(result.warnings)

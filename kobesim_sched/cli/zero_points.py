"""`rv zero-points`: how far each night's velocities were off."""

from pathlib import Path

import click

from kobesim_sched.cli.common import (
    PATH,
    encoding_option,
    json_flag,
    open_survey,
    print_imports,
    print_json,
    reason_option,
    warn,
)


@click.command("zero-points")
@click.option("--refit", is_flag=True, help="Estimate every night again, from all the velocities.")
@click.option(
    "--import", "table", type=PATH, metavar="FILE", help="Use the programme's own table instead."
)
@click.option("--undo", is_flag=True, help="Forget the table that was imported.")
@click.option("--instrument", help="The table's instrument, if the survey has several.")
@encoding_option
@reason_option
@json_flag
def zero_points(
    refit: bool,
    table: Path | None,
    undo: bool,
    instrument: str | None,
    encoding: str | None,
    reason: str | None,
    as_json: bool,
) -> None:
    """List each night's zero point. A positive one means that the velocities read too high.

    They are estimated whenever velocities are imported, and every analysis uses them.
    """
    from kobesim_sched.cli.tables import print_table

    if table and undo:
        raise click.UsageError("Give either --import or --undo.")
    if (instrument or encoding) and not (table or undo):
        raise click.UsageError("--instrument and --encoding go with --import or --undo.")
    survey = open_survey()
    if table:
        report = survey.import_zero_points(
            table, instrument=instrument, encoding=encoding, reason=reason
        )
        if not as_json:
            print_imports([report], "Zero points")
            return
        warn(f"{report.file}: {line}" for line in (*report.skipped, *report.warnings))
    if undo:
        removed = survey.remove_zero_points(instrument, reason=reason)
        if not as_json:
            click.echo(f"The table of {removed} nights is forgotten, and our estimates are used.")
            return
    nights = survey.zero_points(refit=refit, reason=reason)
    if as_json:
        print_json(nights)
    elif nights:
        print_table(
            ["Night", "Instrument", ">Offset (m/s)", ">Error", ">Stars", "State"],
            [
                (
                    n.night,
                    n.instrument,
                    f"{n.offset:+z.2f}",
                    f"{n.offset_err:.2f}",
                    n.stars,
                    n.state,
                )
                for n in nights
            ],
        )
    else:
        click.echo("There are no zero points: no instrument has uncorrected velocities of 3 stars.")

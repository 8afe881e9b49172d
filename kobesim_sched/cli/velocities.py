"""`rv`: the survey's velocities."""

from datetime import date
from pathlib import Path
from typing import Any

import click

from kobesim_sched.cli.common import (
    NIGHT,
    PATH,
    dry_run_flag,
    json_flag,
    open_survey,
    print_imports,
    print_json,
    reading_options,
)


@click.group()
def rv() -> None:
    """Import, list, reject and accept velocities, and declare new zero points."""


@rv.command("import")
@click.argument("files", metavar="FILE...", type=PATH, nargs=-1, required=True)
@click.option("--target", metavar="NAME", help="The star; else from a column or the file's name.")
@reading_options
@click.option(
    "--replace",
    is_flag=True,
    help="These rows are the reduction to use, whatever the ledger has at their times.",
)
@click.option(
    "--force-target", is_flag=True, help="Use --target even if the file names another star."
)
@dry_run_flag
@json_flag
def import_(
    files: tuple[Path, ...],
    target: str | None,
    replace: bool,
    force_target: bool,
    dry_run: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Import velocity files. If any is refused, nothing is stored.

    Rows that the ledger already has are passed over, and a new reduction updates its points.
    """
    from kobesim_sched.readers.velocities import ReadOptions
    from kobesim_sched.workflow.importing import AmbiguousImportError

    try:
        reports = open_survey().import_velocities(
            files,
            ReadOptions(**reading),
            target=target,
            dry_run=dry_run,
            replace=replace,
            force_target=force_target,
        )
    except AmbiguousImportError as error:
        if dry_run:
            print_imports(error.reports, "Velocities", dry_run=True, as_json=as_json)
        raise
    print_imports(reports, "Velocities", dry_run=dry_run, as_json=as_json)


@rv.command("list")
@click.argument("name")
@click.option("--all", "rejected", is_flag=True, help="List the rejected points too.")
@json_flag
def list_(name: str, rejected: bool, as_json: bool) -> None:
    """List a star's velocities in time order."""
    from kobesim_sched.cli.tables import print_table

    rows = open_survey().velocities(name, rejected=rejected)
    if as_json:
        print_json(rows)
    elif not rows:
        click.echo(f"{name} has no velocities in use; see --all, or `rv import`.")
    else:
        print_table(
            ["BJD", ">RV", ">Error", "Instrument", "Source", "Notes"],
            [
                (
                    f"{r['bjd']:.6f}",
                    f"{r['rv']:.2f}",
                    f"{r['rv_err']:.2f}",
                    r["instrument"],
                    r["source"],
                    _notes(r),
                )
                for r in rows
            ],
        )


def _notes(row: dict[str, Any]) -> str:
    notes = [f"was {old['rv']:.2f} in {old['source']}" for old in row["earlier"]]
    if row["rejected"] is not None:
        notes.insert(0, f"not used: {row['rejected']}")
    elif row["suspect"]:
        notes.insert(0, f"suspect: {row['suspect']}")
    elif row["accepted"]:
        notes.insert(0, "accepted")
    return "; ".join(notes)


_instrument_option = click.option("--instrument", help="Only this instrument's points.")


@rv.command()
@click.argument("name")
@click.argument("bjd", type=float, nargs=-1)
@click.option("--source", metavar="FILE", help="Reject all the star's points from this file.")
@_instrument_option
@click.option("--reason", default="rejected", help="Why; it is kept with the points.")
@click.option("--undo", is_flag=True, help="Use them again.")
def reject(
    name: str,
    bjd: tuple[float, ...],
    source: str | None,
    instrument: str | None,
    reason: str,
    undo: bool,
) -> None:
    """Set points aside: they are kept, and not used."""
    if not bjd and source is None:
        raise click.UsageError("Give the points' times (BJD), or --source.")
    count = open_survey().reject_velocities(
        name, bjd, source=source, instrument=instrument, reason=reason, undo=undo
    )
    click.echo(f"Points of {name} {'used again' if undo else 'set aside'}: {count}.")
    if undo and source:
        click.echo("Any point that was rejected by its own time stays so; see `rv list --all`.")


@rv.command()
@click.argument("name")
@click.argument("bjd", type=float, nargs=-1, required=True)
@_instrument_option
@click.option("--undo", is_flag=True, help="Leave them to screening again.")
def accept(name: str, bjd: tuple[float, ...], instrument: str | None, undo: bool) -> None:
    """Use points even if screening finds them suspect."""
    count = open_survey().accept_velocities(name, bjd, instrument=instrument, undo=undo)
    click.echo(f"Points of {name} {'left to screening again' if undo else 'accepted'}: {count}.")


@rv.command("break")
@click.argument("instrument", required=False)
@click.argument("night", metavar="[DATE]", type=NIGHT, required=False)
@click.option("--undo", is_flag=True, help="Take that break back.")
@json_flag
def break_(instrument: str | None, night: date | None, undo: bool, as_json: bool) -> None:
    """Give an instrument a new zero point from a night on. With no arguments, list the breaks."""
    from kobesim_sched.cli.tables import print_table

    if night is None and (instrument is not None or undo):
        raise click.UsageError("Give an instrument and a date, or nothing to list the breaks.")
    survey, changed = open_survey(), None
    if instrument is not None and night is not None:
        changed = (survey.remove_break if undo else survey.add_break)(instrument, night)
    breaks = survey.breaks()
    if as_json:
        print_json(breaks)
    elif changed:
        has = "no longer has" if undo else "has"
        click.echo(f"{changed.instrument} {has} a new zero point from the night of {night} on.")
    elif breaks:
        print_table(["Instrument", "From the night of"], [(b.instrument, b.night) for b in breaks])
    else:
        click.echo("No break is declared. Add one with `rv break INSTRUMENT DATE`.")

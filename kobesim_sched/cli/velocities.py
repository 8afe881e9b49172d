"""`rv`: the survey's velocities and their nightly zero points."""

from datetime import date
from pathlib import Path
from typing import Any

import click

from kobesim_sched.cli.common import (
    NIGHT,
    PATH,
    dry_run_flag,
    encoding_option,
    json_flag,
    open_survey,
    print_imports,
    print_json,
    reading_options,
    reason_option,
    warn,
)

# A pipeline may reduce a series again every day.
_EARLIER_SHOWN = 2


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
        if as_json:
            warn(f"{report.file}: {line}" for line in (*report.skipped, *report.warnings))
        else:
            print_imports([report], "Zero points")
    if undo:
        removed = survey.remove_zero_points(instrument, reason=reason)
        if not as_json:
            click.echo(f"The table of {removed} nights is forgotten, and our estimates are used.")
    if (table or undo) and not (as_json or refit):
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


@click.group()
def rv() -> None:
    """Import, list, reject and accept velocities, and look after their zero points."""


rv.add_command(zero_points)


@rv.command("import")
@click.argument("files", metavar="FILE|FOLDER...", type=PATH, nargs=-1, required=True)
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
@reason_option
@dry_run_flag
@json_flag
def import_(
    files: tuple[Path, ...],
    target: str | None,
    replace: bool,
    force_target: bool,
    reason: str | None,
    dry_run: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Import velocity files, or every series in a folder. If any is refused, nothing is stored.

    Rows that the ledger already has are passed over. A new reduction updates its points, and
    retires those that it has dropped.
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
            reason=reason,
        )
    except AmbiguousImportError as error:
        if dry_run:
            print_imports(error.reports, "Velocities", dry_run=True, as_json=as_json)
        raise
    print_imports(reports, "Velocities", dry_run=dry_run, as_json=as_json)


@rv.command()
@click.argument("path", metavar="FILE|FOLDER", type=PATH)
@reason_option
def dismiss(path: Path, reason: str | None) -> None:
    """Stop `daily` from calling attention to series that are set aside or gone.

    One that is set aside is passed over until it changes. No velocity is changed.
    """
    click.echo(f"Series dismissed: {open_survey().dismiss(path, reason=reason)}.")


@rv.command("list")
@click.argument("name")
@click.option("--all", "rejected", is_flag=True, help="List the rejected and retired points too.")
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
        zero_point = [">Zero point"] * any(r.zero_point is not None for r in rows)
        print_table(
            ["BJD", ">RV", ">Error", *zero_point, "Instrument", "Source", "Notes"],
            [
                (
                    f"{r['bjd']:.6f}",
                    f"{r['rv']:.2f}",
                    f"{r['rv_err']:.2f}",
                    *("" if r.zero_point is None else f"{r.zero_point:+z.2f}" for _ in zero_point),
                    r["instrument"],
                    r["source"],
                    _notes(r),
                )
                for r in rows
            ],
        )


def _notes(row: dict[str, Any]) -> str:
    earlier = row["earlier"]
    notes = [f"was {old['rv']:.2f} in {old['source']}" for old in earlier[-_EARLIER_SHOWN:]]
    if (more := len(earlier) - _EARLIER_SHOWN) > 0:
        notes.append(f"{more} older in --json")
    if row["rejected"] is not None:
        notes.insert(0, f"not used: {row['rejected']}")
    elif row["suspect"]:
        notes.insert(0, f"suspect: {row['suspect']}")
    elif row["accepted"]:
        notes.insert(0, "accepted")
    return "; ".join(notes)


_instrument_option = click.option("--instrument", help="Only this instrument's points.")


@rv.command()
@click.argument("name", required=False)
@click.argument("bjd", type=float, nargs=-1)
@click.option("--night", type=NIGHT, help="Reject every star's points of this night instead.")
@click.option("--source", metavar="FILE", help="Reject all the star's points from this file.")
@_instrument_option
@click.option(
    "--reason", default="rejected", help="Why; it is kept with the points, and in the journal."
)
@click.option("--undo", is_flag=True, help="Use them again.")
def reject(
    name: str | None,
    bjd: tuple[float, ...],
    night: date | None,
    source: str | None,
    instrument: str | None,
    reason: str,
    undo: bool,
) -> None:
    """Set points aside: they are kept, and not used."""
    done = "used again" if undo else "set aside"
    if night is not None:
        if name is not None or source is not None:
            raise click.UsageError("--night is for every star, so give it no star and no --source.")
        count = open_survey().reject_night(night, instrument=instrument, reason=reason, undo=undo)
        click.echo(f"Points of the night of {night} {done}: {count}.")
        return
    if name is None or (not bjd and source is None):
        raise click.UsageError("Give a star and its points' times (BJD) or --source, or --night.")
    count = open_survey().reject_velocities(
        name, bjd, source=source, instrument=instrument, reason=reason, undo=undo
    )
    click.echo(f"Points of {name} {done}: {count}.")
    if undo and source:
        click.echo("Any point that was rejected by its own time stays so; see `rv list --all`.")


@rv.command()
@click.argument("name")
@click.argument("bjd", type=float, nargs=-1, required=True)
@_instrument_option
@click.option("--undo", is_flag=True, help="Leave them to screening again.")
@reason_option
def accept(
    name: str, bjd: tuple[float, ...], instrument: str | None, undo: bool, reason: str | None
) -> None:
    """Use points even if screening finds them suspect."""
    count = open_survey().accept_velocities(
        name, bjd, instrument=instrument, undo=undo, reason=reason
    )
    click.echo(f"Points of {name} {'left to screening again' if undo else 'accepted'}: {count}.")


@rv.command("break")
@click.argument("instrument", required=False)
@click.argument("night", metavar="[DATE]", type=NIGHT, required=False)
@click.option("--undo", is_flag=True, help="Take that break back.")
@reason_option
@json_flag
def break_(
    instrument: str | None, night: date | None, undo: bool, reason: str | None, as_json: bool
) -> None:
    """Give an instrument a new zero point from a night on. With no arguments, list the breaks."""
    from kobesim_sched.cli.tables import print_table

    if night is None and (instrument is not None or undo):
        raise click.UsageError("Give an instrument and a date, or nothing to list the breaks.")
    survey, changed = open_survey(), None
    if instrument is not None and night is not None:
        changed = (survey.remove_break if undo else survey.add_break)(
            instrument, night, reason=reason
        )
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

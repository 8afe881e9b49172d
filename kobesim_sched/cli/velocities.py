"""`rv`: the survey's velocities."""

from pathlib import Path
from typing import Any

import click

from kobesim_sched.cli.common import (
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
    """Import, list and reject velocities."""


@rv.command("import")
@click.argument("files", metavar="FILE...", type=PATH, nargs=-1, required=True)
@click.option("--target", metavar="NAME", help="The star; else from a column or the file's name.")
@reading_options
@dry_run_flag
@json_flag
def import_(
    files: tuple[Path, ...], target: str | None, dry_run: bool, as_json: bool, **reading: Any
) -> None:
    """Import velocity files, all or none. A re-reduced file updates its points."""
    from kobesim_sched.readers.velocities import ReadOptions

    reports = open_survey().import_velocities(
        files, ReadOptions(**reading), target=target, dry_run=dry_run
    )
    print_imports(reports, "Velocities", dry_run=dry_run, as_json=as_json)


@rv.command("list")
@click.argument("name")
@click.option("--all", "rejected", is_flag=True, help="Rejected points too.")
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
    return "; ".join(notes if row["rejected"] is None else [f"not used: {row['rejected']}", *notes])


@rv.command()
@click.argument("name")
@click.argument("bjd", type=float, nargs=-1)
@click.option("--source", metavar="FILE", help="Every point from the file of this name.")
@click.option("--reason", default="rejected", help="Kept with the points.")
@click.option("--undo", is_flag=True, help="Use them again.")
def reject(name: str, bjd: tuple[float, ...], source: str | None, reason: str, undo: bool) -> None:
    """Set points aside: they are kept, and not used."""
    if not bjd and source is None:
        raise click.UsageError("Give the points' times (BJD), or --source.")
    count = open_survey().reject_velocities(
        name, bjd, source=source and Path(source).name, reason=reason, undo=undo
    )
    click.echo(f"Points of {name} {'used again' if undo else 'set aside'}: {count}.")

"""`nights`: the programme's calendar."""

from datetime import date, time, timedelta
from pathlib import Path
from typing import Any, Literal

import click

from kobesim_sched.cli.common import (
    CLOCK,
    NIGHT,
    PATH,
    dry_run_flag,
    encoding_option,
    json_flag,
    open_survey,
    print_imports,
    print_json,
    reason_option,
    warn,
)
from kobesim_sched.errors import KobesimError
from kobesim_sched.records import MAX_RANGE_NIGHTS, AssignedNight
from kobesim_sched.wording import counted


@click.group()
def nights() -> None:
    """Assign nights, and record how they went."""


@nights.command("import")
@click.argument("file", type=PATH)
@encoding_option
@reason_option
@dry_run_flag
@json_flag
def import_(
    file: Path, encoding: str | None, reason: str | None, dry_run: bool, as_json: bool
) -> None:
    """Assign the nights in a list of dates or Julian dates."""
    report = open_survey().import_nights(file, encoding=encoding, dry_run=dry_run, reason=reason)
    print_imports([report], "Nights", dry_run=dry_run, as_json=as_json)


@nights.command()
@click.argument("first", type=NIGHT)
@click.argument("last", type=NIGHT, required=False)
@click.option("--start", type=CLOCK, help="Our part of the night starts then (UTC).")
@click.option("--end", type=CLOCK, help="Our part of the night ends then (UTC).")
@click.option(
    "--gap",
    "gaps",
    type=CLOCK,
    nargs=2,
    multiple=True,
    metavar="START END",
    help="On a split night, a span (UTC) that is not ours.",
)
@click.option("--hours", type=float, help="On a shared night, how many hours are ours.")
@reason_option
def add(
    first: date,
    last: date | None,
    start: time | None,
    end: time | None,
    gaps: tuple[tuple[time, time], ...],
    hours: float | None,
    reason: str | None,
) -> None:
    """Assign a night, or every night from FIRST to LAST."""
    if (days := ((last or first) - first).days) < 0:
        raise KobesimError(f"{last} is before {first}; give the first night first.")
    if days >= MAX_RANGE_NIGHTS:
        raise KobesimError(
            f"{first} to {last} is over {MAX_RANGE_NIGHTS:,} nights; check the years."
        )
    assigned = [
        AssignedNight(first + timedelta(days=n), start, end, hours, gaps) for n in range(days + 1)
    ]
    print_imports([open_survey().add_nights(assigned, reason=reason)], "Nights")


@nights.command()
@click.argument("first", type=NIGHT)
@click.argument("last", type=NIGHT, required=False)
@reason_option
def remove(first: date, last: date | None, reason: str | None) -> None:
    """Give back a night, or every night from FIRST to LAST. With none left, every night counts."""
    survey = open_survey()
    click.echo(f"Nights removed: {survey.remove_nights(first, last, reason=reason)}.")
    if not any(row["assigned"] for row in survey.nights()):
        warn(["No night is left in the calendar, so every night counts."])


@nights.command("list")
@json_flag
def list_(as_json: bool) -> None:
    """List the nights, with their queues and outcomes."""
    from kobesim_sched.cli.tables import print_table

    rows = open_survey().nights()
    if as_json:
        print_json(rows)
    elif not rows:
        click.echo("No night is assigned, so every night counts. Add some with `nights add`.")
    else:
        print_table(
            ["Night", "Part (UT)", ">Hours", ">Queues", "Weather", ">Lost h", ">Observed", "Cause"],
            [
                (
                    r["night"],
                    f"{r['start'] or 'dusk'}-{r['end'] or 'dawn'}"
                    if r["assigned"]
                    else "not in the calendar",
                    *(_whole_night(r) if r["part"] == 1 else ()),
                )
                for r in rows
            ],
        )


def _whole_night(row: dict[str, Any]) -> tuple[object, ...]:
    from kobesim_sched.cli.tables import number

    return (
        number(row["hours"], "g"),
        row["revisions"] or "",
        f"{row['weather']} (inferred)" if row["inferred"] else row["weather"],
        number(row["hours_lost"], ".1f"),
        len(row["observed"]) if row["weather"] else "",
        row["cause"],
    )


@nights.command()
@click.argument("night", metavar="DATE", type=NIGHT)
@click.option(
    "--weather",
    type=click.Choice(["clear", "partial", "lost"]),
    help="Whether the night was clear, partly lost or wholly lost; else its velocities decide.",
)
@click.option(
    "--observed",
    multiple=True,
    metavar="NAME",
    help="A star that was observed; on a clear night, by default the whole queue.",
)
@click.option(
    "--hours-lost",
    type=float,
    help="By default none if clear, all if lost, else the share of the queue that was missed.",
)
@click.option("--cause", help="What the time was lost to, such as cloud, wind or a fault.")
@click.option(
    "--log", type=PATH, multiple=True, help="A log that the night's page saved. Logs add up."
)
@reason_option
def close(
    night: date,
    weather: Literal["clear", "partial", "lost"] | None,
    observed: tuple[str, ...],
    hours_lost: float | None,
    cause: str | None,
    log: tuple[Path, ...],
    reason: str | None,
) -> None:
    """Record how a night went. Closing it again corrects the entry."""
    outcome = open_survey().close_night(
        night,
        weather,
        observed=observed or None,
        hours_lost=hours_lost,
        cause=cause,
        log=log,
        reason=reason,
    )
    source = " (the whole queue)" if weather else " (by their velocities)"
    whole = source if outcome.observed and not (observed or log) else ""
    click.echo(
        f"{night}: {outcome.weather}; "
        f"{counted(len(set(outcome.observed)), 'star')} observed{whole}; "
        f"{outcome.hours_lost:.1f} of {outcome.hours:.1f} h lost."
    )
    if night > date.today() + timedelta(days=1):
        warn([f"{night} is in the future; if that is a slip, undo it with `nights reopen`."])
    if weather == "partial" and not outcome.observed:
        warn(
            [
                "No star is recorded as observed; name them with --observed, "
                "or import their velocities."
            ]
        )


@nights.command()
@click.argument("night", metavar="DATE", type=NIGHT)
@reason_option
def reopen(night: date, reason: str | None) -> None:
    """Forget the outcome of a night that was closed by mistake."""
    open_survey().reopen_night(night, reason=reason)
    click.echo(f"{night} is open again.")

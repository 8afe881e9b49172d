"""A queue and the survey's status as text."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import click

from kobesim_sched.cli.common import counted
from kobesim_sched.cli.tables import number, print_table, rivals_text
from kobesim_sched.queue import Queue


def _span(start: datetime, end: datetime) -> str:
    return f"{start:%H:%M}-{end:%H:%M}"


def print_queue(queue: Queue, folder: str) -> None:
    click.echo(f"Night of {queue.night:%A %Y-%m-%d} at {queue.site.name} ({queue.survey})")
    if not queue.assigned and queue.moon_illumination is None:
        following = (
            f"The next is {queue.next_night}."
            if queue.next_night
            else "None is left: add some with `nights add`."
        )
        click.echo(f"This night is not assigned. {following} Use --force to plan it anyway.")
        return
    if queue.dark_start and queue.dark_end:
        dark = f"Dark {_span(queue.dark_start, queue.dark_end)} UT"
        if queue.site.timezone:
            zone = ZoneInfo(queue.site.timezone)
            local = _span(queue.dark_start.astimezone(zone), queue.dark_end.astimezone(zone))
            dark += f" ({local} local)"
        click.echo(f"{dark}; Moon {queue.moon_illumination:.0%} lit")
    if queue.replanned_from:
        click.echo(f"From {queue.replanned_from:%H:%M} UT, with {len(queue.done)} stars done")
    if queue.hours is not None:
        click.echo(f"A shared night: {queue.hours:.1f} h to use")
    click.echo()
    if queue.queue:
        print_table(
            ["UT", "Star", ">V", ">Exp s", ">Airmass", "State", ">ln B", ">Priority", "Why"],
            [
                (
                    _span(v.start, v.end),
                    v.target,
                    number(v.vmag, ".1f"),
                    v.exposure_s,
                    f"{v.airmass:.2f}",
                    v.state,
                    number(v.ln_b, ".1f"),
                    f"{v.priority:.2f}",
                    v.reason,
                )
                for v in queue.queue
            ],
        )
    else:
        click.echo("Nothing can be observed.")
    if doubts := [f"  {v.target}: {v.doubt}" for v in (*queue.queue, *queue.backups) if v.doubt]:
        click.echo("\n".join(["\nDoubts about the signals that are followed", *doubts]))
    if queue.backups:
        click.echo("\nBackups")
        print_table(
            ["Window UT", "Star", ">V", ">Exp s", ">Priority", "Why"],
            [
                (
                    _span(b.window_start, b.window_end),
                    b.target,
                    number(b.vmag, ".1f"),
                    b.exposure_s,
                    f"{b.priority:.2f}",
                    "bright, for a poor sky" if b.poor_sky else b.reason,
                )
                for b in queue.backups
            ],
        )
    _print_skipped(queue)
    hours = sum(visit.exposure_s for visit in queue.queue) / 3600
    worth = f"summed priority {queue.total_priority:.1f}"
    if queue.upper_bound:
        worth += f", {queue.total_priority / queue.upper_bound:.1%} of the upper bound"
    click.echo(f"\n{counted(len(queue.queue), 'visit')}, {hours:.1f} h of exposure, {worth}.")
    click.echo(
        f"Revision {queue.revision} is in {folder}{queue.file}"
        if queue.file
        else "Nothing was recorded."
    )


def _print_skipped(queue: Queue) -> None:
    by_reason: dict[str, list[str]] = {}
    for skipped in queue.skipped:
        by_reason.setdefault(
            skipped.reason.split(";")[0] if "filled" in skipped.reason else skipped.reason, []
        ).append(skipped.target)
    if by_reason:
        click.echo("\nLeft out")
    for reason, names in by_reason.items():
        text = f"{reason} ({len(names)}): {', '.join(names)}"
        click.echo(click.wrap_text(text, width=100, initial_indent="  ", subsequent_indent="    "))


def _print_signals(stars: Sequence[Mapping[str, Any]]) -> None:
    rows = [
        (star["name"], f"{s['period']:.5g}", f"{s['k']:.1f}", s["kind"], s["why"])
        for star in stars
        for s in star["signals"]
    ]
    if rows:
        click.echo("\nSignals")
        print_table(["Star", ">Period (d)", ">K (m/s)", "Kind", "Why"], rows)
    goals = [
        (
            star["name"],
            f"{planet['period']:.5g}",
            f"{planet['precision']:.1%}",
            f"{star['precision_goal']:.1%}",
            f"about {planet['visits_left']}" if planet["visits_left"] else "none: reached",
        )
        for star in stars
        for planet in star["planets"]
        if star["precision_goal"]
    ]
    if goals:
        click.echo("\nMasses")
        print_table(["Star", ">Period (d)", ">K known to", ">Goal", "Visits left"], goals)


def print_status(status: Mapping[str, Any]) -> None:
    stars, hours = status["targets"], status["hours"]
    counts = ", ".join(
        f"{n} {state}" for state, n in sorted(Counter(s["state"] for s in stars).items())
    )
    click.echo(
        f"{status['survey']} on {status['night']}: {len(stars)} stars"
        + (f" ({counts})" if stars else "")
    )
    click.echo(
        f"Hours: {hours['assigned']:.1f} assigned, {hours['used']:.1f} used, {hours['lost']:.1f} "
        f"lost, {hours['open']:.1f} past but not closed, {hours['remaining']:.1f} to come\n"
    )
    if not stars:
        click.echo("Add stars with `targets import` or `targets add`.")
        return
    order = ["detected", "active", "monitoring", "standard", "paused"]
    stars = sorted(stars, key=lambda s: (order.index(s["state"]), -(s["ln_b"] or -1e9)))
    print_table(
        [
            "Star",
            "State",
            ">RVs",
            ">Period",
            ">ln B",
            ">p real",
            ">Rotation",
            "Last visit",
            "Planets",
            "Rival periods (odds)",
        ],
        [
            (
                s["name"],
                s["state"],
                s["n_rv"],
                number(s["period"], ".5g"),
                number(s["ln_b"], ".1f"),
                number(s["p_real"], ".2f"),
                number(s["rotation"], ".3g"),
                (s["last_visit"] or "never")[:10] + "*" * s["awaiting_velocity"],
                ", ".join(f"{planet['period']:.5g} d" for planet in s["planets"]),
                rivals_text(s["rivals"]),
            )
            for s in stars
        ],
    )
    if any(star["awaiting_velocity"] for star in stars):
        click.echo("* its velocity has not come yet")
    _print_signals(stars)
    notes = [f"  {warning}" for warning in status["warnings"]]
    notes += [f"  {star['name']}: {warning}" for star in stars for warning in star["warnings"]]
    if notes:
        click.echo("\n".join(["\nWarnings", *notes]))

"""A queue and the survey's status as text."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import click

from kobesim_sched.cli.star_text import why_text
from kobesim_sched.cli.tables import number, print_table, print_wrapped
from kobesim_sched.ledger.journal import JournalEntry, sentence_of
from kobesim_sched.queue import Entry, Queue
from kobesim_sched.reports.decisions import Decision, by_topic
from kobesim_sched.wording import counted, rounded_beside

_MOST_ENTRIES = 10


def _span(start: datetime, end: datetime) -> str:
    return f"{start:%H:%M}-{end:%H:%M}"


def _why(entry: Entry) -> str:
    return entry.reason + (f"\nnote: {entry.note}" if entry.note else "")


def print_queue(queue: Queue, folder: str) -> None:
    click.echo(f"Night of {queue.night:%A %Y-%m-%d} at {queue.site.name} ({queue.survey})")
    if not queue.assigned and queue.moon_illumination is None:
        following = (
            f"The next is {queue.next_night}."
            if queue.next_night
            else "None is left: add some with `nights add`."
        )
        print_wrapped(f"This night is not assigned. {following} Use --force to plan it anyway.")
        return
    if queue.dark_start and queue.dark_end:
        dark = f"Dark {_span(queue.dark_start, queue.dark_end)} UT"
        if queue.site.timezone:
            zone = ZoneInfo(queue.site.timezone)
            local = _span(queue.dark_start.astimezone(zone), queue.dark_end.astimezone(zone))
            dark += f" ({local} local)"
        click.echo(f"{dark}; Moon {queue.moon_illumination:.0%} lit")
    if queue.replanned_from:
        done = counted(len(set(queue.done)), "star")
        assumed = f" ({counted(len(queue.assumed), 'visit')} assumed)" * bool(queue.assumed)
        click.echo(f"From {queue.replanned_from:%H:%M} UT, with {done} done{assumed}")
    if conditions := queue.conditions.describe():
        print_wrapped(conditions)
    for sentence in queue.describe_time():
        print_wrapped(sentence)
    click.echo()
    if queue.queue:
        _print_visits(queue)
    else:
        click.echo("Nothing can be observed.")
    _print_spare("Backups", queue.backups)
    if queue.planned_after:
        click.echo()
        print_wrapped(queue.describe_if_lost())
        _print_spare(None, queue.first_if_lost)
    if bright := [each.target for each in (*queue.queue, *queue.backups) if each.poor_sky]:
        click.echo()
        print_wrapped(f"The brightest, for a poor sky: {', '.join(bright)}. See also --slowdown.")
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


def _print_visits(queue: Queue) -> None:
    rows: dict[datetime, Sequence[object]] = {
        v.start: (
            _span(v.start, v.end),
            v.target,
            number(v.vmag, ".1f"),
            v.exposure_s,
            f"{v.airmass:.2f}",
            number(v.moon_deg, ".0f"),
            v.grade,
            f"{v.priority:.2f}",
            _why(v),
        )
        for v in queue.queue
    }
    rows |= {a: (_span(a, b), *[""] * 7, "free") for a, b in queue.free}
    if not queue.free:  # on a shared night, the gaps are the other programmes'
        rows |= {a: (_span(a, b), *[""] * 7, "no visit") for a, b in queue.gaps}
    print_table(
        ["UT", "Star", ">V", ">Exp s", ">Airmass", ">Moon", "Grade", ">Priority", "Why"],
        [rows[start] for start in sorted(rows)],
        wrap=True,
    )


def _print_spare(title: str | None, stars: Sequence[Entry]) -> None:
    if not stars:
        return
    if title:
        click.echo(f"\n{title}")
    print_table(
        ["Window UT", "Star", ">V", ">Exp s", "Grade", ">Priority", "Why"],
        [
            (
                _span(each.window_start, each.window_end),
                each.target,
                number(each.vmag, ".1f"),
                each.exposure_s,
                each.grade,
                f"{each.priority:.2f}",
                _why(each),
            )
            for each in stars
        ],
        wrap=True,
    )


def _print_skipped(queue: Queue) -> None:
    by_reason: dict[str, list[str]] = {}
    for skipped in queue.skipped:
        by_reason.setdefault(skipped.reason, []).append(skipped.target)
    if by_reason:
        click.echo("\nLeft out")
    for reason, names in by_reason.items():
        print_wrapped(f"{reason} ({len(names)}): {', '.join(names)}", indent=2)


def _print_signals(stars: Sequence[Mapping[str, Any]]) -> None:
    rows = [
        (star["name"], f"{s['period']:.5g}", f"{s['k']:z.1f}", s["kind"], why_text(s))
        for star in stars
        for s in star["signals"]
    ]
    if rows:
        click.echo("\nSignals")
        print_table(["Star", ">Period (d)", ">K (m/s)", "Kind", "Why"], rows, wrap=True)
    goals = [
        (
            star["name"],
            f"{planet['period']:.5g}",
            rounded_beside(100 * planet["precision"], 100 * star["precision_goal"]) + "%",
            f"{star['precision_goal']:.1%}",
            f"about {planet['visits_left']}" if planet["visits_left"] else "none: reached",
        )
        for star in stars
        for planet in star["planets"]
        if star["precision_goal"] and planet["visits_left"] is not None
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
    print_wrapped(
        f"Hours: {hours['assigned']:.1f} assigned, {hours['used']:.1f} usable of which "
        f"{hours['on_sky']:.1f} on sky, {hours['lost']:.1f} "
        f"lost, {hours['open']:.1f} past but not closed, {hours['remaining']:.1f} to come"
    )
    _print_attention(status["attention"])
    if not stars:
        click.echo("\nAdd stars with `targets import` or `targets add`.")
        return
    order = ["detected", "active", "monitoring", "standard", "paused"]
    stars = sorted(stars, key=lambda s: (order.index(s["state"]), -(s["ln_b"] or -1e9)))
    _print_news(status["news"])
    _print_decisions(status["decisions"])
    _print_signals(stars)
    _print_stars(stars)
    _print_corrections(status["zero_points"])
    if rejected := status["rejected_nights"]:
        click.echo("\nNights that were rejected whole")
        print_wrapped("; ".join(rejected), indent=2)
    told_above = {each["why"] for each in status["suggested_breaks"]}
    _print_notes([each for each in status["warnings"] if each not in told_above], stars)


def _print_attention(problems: Sequence[Mapping[str, str]]) -> None:
    if problems:
        click.echo("\nNeeds attention")
    for problem in problems:
        print_wrapped(f"Since {problem['since']}: {problem['text']}", indent=2)


def _print_news(news: Sequence[JournalEntry]) -> None:
    if news:
        click.echo("\nNews")
    for entry in news[:_MOST_ENTRIES]:
        print_wrapped(f"{entry.night}  {sentence_of(entry)}", indent=2)
    if news[_MOST_ENTRIES:]:
        click.echo(f"  and {len(news) - _MOST_ENTRIES} more, which `report` lists")


def _print_corrections(corrections: Sequence[Mapping[str, Any]]) -> None:
    if corrections:
        click.echo("\nNightly zero points")
    for each in corrections:
        done = f"corrected, by {each['size']:.1f} m/s" if each["applied"] else "not corrected"
        print_wrapped(f"{each['instrument']} is {done}. {each['why']}", indent=2)


def _print_decisions(decisions: Sequence[Decision]) -> None:
    if topics := by_topic(decisions):
        click.echo("\nTo decide")
    for topic, own, shown in topics:
        click.echo(f"  {topic}" if shown else f"  {topic}: {len(own)}, which `report` lists")
        for decision in own[:shown]:
            about = f"{decision.star}: " if decision.star else ""
            print_wrapped(about + decision.text, indent=4)
            if decision.command:
                click.echo(f"      kobesim-sched {decision.command}")
        if shown and own[shown:]:
            click.echo(f"    and {len(own) - shown} more, which `report` lists")


def _print_stars(stars: Sequence[Mapping[str, Any]]) -> None:
    click.echo("\nStars")
    headings = ["Star", "State", ">RVs", ">Period", ">ln B", ">p real", ">Rotation", "Last visit"]
    print_table(
        [*headings, "Planets (d)"],
        [
            (
                s["name"],
                s["state"],
                s["n_rv"],
                number(s["period"], ".5g"),
                number(s["ln_b"], ".1f"),
                number(s["p_real"] if s["period"] else None, ".2f"),
                number(s["rotation"], ".3g"),
                (s["last_night"] or "never") + "*" * s["awaiting_velocity"],
                ", ".join(f"{planet['period']:.5g}" for planet in s["planets"]),
            )
            for s in stars
        ],
        wrap=True,
    )
    if any(star["awaiting_velocity"] for star in stars):
        click.echo("* its velocity has not come yet")


def _print_notes(warnings: Sequence[str], stars: Sequence[Mapping[str, Any]]) -> None:
    """A note that many stars share is said once, and last."""
    owners: dict[str, list[str]] = {}
    for star in stars:
        for warning in star["warnings"]:
            owners.setdefault(warning, []).append(star["name"])
    if warnings or owners:
        click.echo("\nWarnings")
    for warning in warnings:
        print_wrapped(warning, indent=2)
    for warning, names in sorted(owners.items(), key=lambda pair: len(pair[1])):
        print_wrapped(f"{', '.join(names)}: {warning}", indent=2)

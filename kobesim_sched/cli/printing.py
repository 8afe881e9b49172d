"""Results as text for a terminal."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from kobesim_sched.queue import Queue

_UNWRAPPED = 400


def number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A heading that starts with ">" is over numbers. Cells are text, never markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        last = heading is headings[-1]
        table.add_column(
            heading.lstrip(">"),
            justify="right" if heading.startswith(">") else "left",
            no_wrap=not last,
            overflow="fold",
        )
    for row in rows:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    # A narrow terminal may fold a line; it must never cut a name or a number short.
    console = Console(width=_UNWRAPPED)
    with console.capture() as captured:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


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
            dark += f" ({_span(queue.dark_start.astimezone(zone), queue.dark_end.astimezone(zone))} local)"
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
    click.echo(f"\n{len(queue.queue)} visits, {hours:.1f} h of exposure, {worth}.")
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


def rivals_text(rivals: Sequence[Mapping[str, float]]) -> str:
    return ", ".join(f"{rival['period']:.5g} d ({rival['odds']:.2g})" for rival in rivals[:3])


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
        f"Hours: {hours['assigned']:.1f} assigned, {hours['used']:.1f} used, {hours['lost']:.1f} lost, "
        f"{hours['open']:.1f} past but not closed, {hours['remaining']:.1f} to come\n"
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
                (s["last_visit"] or "never")[:10] + "*" * s["awaiting_velocity"],
                ", ".join(f"{planet['period']:.5g} d" for planet in s["planets"]),
                rivals_text(s["rivals"]),
            )
            for s in stars
        ],
    )
    if any(star["awaiting_velocity"] for star in stars):
        click.echo("* its velocity has not come yet")
    notes = [f"  {star['name']}: {warning}" for star in stars for warning in star["warnings"]]
    if notes:
        click.echo("\n".join(["\nWarnings", *notes]))


_ELEMENTS = {
    "period": "P (d)",
    "k": "K (m/s)",
    "e": "e",
    "omega": "omega (deg)",
    "t0": "t0 (BJD)",
    "msini_earth": "m sin i (Earths)",
}


def _interval(label: str, interval: Mapping[str, float]) -> tuple[str, ...]:
    middle = interval["median"]
    below, above = middle - interval["low"], interval["high"] - middle
    # Two figures of the smaller error.
    decimals = max(0, 1 - int(f"{min(below, above) or 1:e}".split("e")[1]))
    return label, f"{middle:.{decimals}f}", f"-{below:.{decimals}f}", f"+{above:.{decimals}f}"


def print_fit(fit: Mapping[str, Any]) -> None:
    count = len(fit["planets"])
    against = "one planet against none" if count == 1 else f"{count} planets against {count - 1}"
    trend = ("no", "a linear", "a quadratic")[fit["trend"]]
    click.echo(f"{fit['target']}: {fit['n_points']} epochs, {trend} trend, {fit['engine']} engine")
    verdict = "detected" if fit["detected"] else "not detected"
    click.echo(
        f"ln B = {fit['ln_b']:.2f} +/- {fit['ln_b_err']:.2f} at {fit['period']:.6g} d ({against}): {verdict}"
    )
    peak = fit["peak"]
    click.echo(
        f"Highest peak {peak['period']:.6g} d, false-alarm probability {peak['false_alarm']:.2g}; "
        f"chance of a signal at any period {fit['p_real']:.2f}"
    )
    if fit["rivals"]:
        click.echo(f"Rival periods (odds): {rivals_text(fit['rivals'])}")
    if left := fit["residual_peak"]:
        click.echo(
            f"The residuals peak at {left['period']:.5g} d (false-alarm probability {left['false_alarm']:.1g}); try --planets {count + 1}"
        )
    rows = [
        _interval(_ELEMENTS[key] + (f", planet {index}" if count > 1 else ""), interval)
        for index, planet in enumerate(fit["planets"], 1)
        for key, interval in planet["orbit"].items()
    ]
    rows += [
        _interval(f"jitter, {name} (m/s)", interval) for name, interval in fit["jitter"].items()
    ]
    if fit["activity"]:
        rows.append(_interval("activity (m/s)", fit["activity"]["amplitude"]))
    click.echo()
    print_table(["Parameter", ">Median", ">68%", ">"], rows)
    if "msini_earth" not in fit["orbit"]:
        click.echo("Give the star's --mass for the planet's minimum mass.")
    if fit.get("gains"):
        click.echo()
        print_table(
            ["JD", ">RV", ">Error", ">delta ln B", ">Expected gain"],
            [
                (
                    f"{g['jd']:.4f}",
                    f"{g['rv']:.2f}",
                    f"{g['rv_err']:.2f}",
                    f"{g['delta_ln_b']:.3f}",
                    f"{g['expected_gain']:.3f}",
                )
                for g in fit["gains"]
            ],
        )


def print_candidates(forecast: Mapping[str, Any]) -> None:
    from kobesim_sched.sky.site import to_datetime

    gain = "the paper's gain" if forecast["rank_by"] == "paper" else "the expected gain"
    click.echo(f"\nDates from {forecast['from']} at {forecast['site']}, best first by {gain}")
    if forecast["has_set"]:
        click.echo(
            "The star cannot be observed within the look-ahead; this is the first night that it is back."
        )
    print_table(
        ["Night", "Best UT", ">Phase", ">delta ln B", ">+/-", ">Expected gain", ">Score"],
        [
            (
                c["night"],
                f"{to_datetime(c['jd']):%H:%M}",
                f"{c['phase']:.3f}",
                f"{c['delta_ln_b']:.3f}",
                f"{c['delta_ln_b_err']:.3f}",
                f"{c['expected_gain']:.3f}",
                f"{c['score']:.3f}",
            )
            for c in forecast["candidates"]
        ],
    )

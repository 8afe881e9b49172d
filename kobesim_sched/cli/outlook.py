"""`outlook`: the season's plan."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from kobesim_sched.cli.common import (
    NIGHT,
    PATH,
    check_plot,
    json_flag,
    open_survey,
    print_json,
    reason_option,
    warn,
)
from kobesim_sched.wording import counted

if TYPE_CHECKING:
    from kobesim_sched import SeasonPlan


@click.command()
@click.option("--date", "night", type=NIGHT, help="The plan's first night; by default tonight.")
@click.option("--until", type=NIGHT, help="Its last night; by default the last that is assigned.")
@click.option("--hours", type=float, help="Plan this many usable hours, on the same nights.")
@click.option(
    "--aim",
    type=click.Choice(["any", "habitable"]),
    help="Which planets to plan for; by default as in survey.toml.",
)
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the plan (pdf, png or svg).")
@click.option("--apply", is_flag=True, help="Let the plan set the queue's cadences and exposures.")
@click.option("--clear", is_flag=True, help="Remove the plan that was applied.")
@reason_option
@json_flag
def outlook(
    night: date | None,
    until: date | None,
    hours: float | None,
    aim: Literal["any", "habitable"] | None,
    plot: Path | None,
    apply: bool,
    clear: bool,
    reason: str | None,
    as_json: bool,
) -> None:
    """Plan the season: the visits and exposure that each star deserves, and what they will find.

    Looking changes nothing. An applied plan gives way to whatever you have set for a star, and
    `daily` keeps it up to date.
    """
    if clear:
        if apply or any(each is not None for each in (until, hours, aim, plot)):
            raise click.UsageError("--clear only removes the applied plan; give it by itself.")
        _clear(reason, as_json)
        return
    check_plot(plot)
    plan = open_survey().outlook(
        night, until=until, hours=hours, aim=aim, apply=apply, reason=reason
    )
    if plot is not None:
        plan.plot(plot)
        click.echo(f"Wrote {plot}", err=True)
    warn(plan.warnings)
    if as_json:
        print_json(plan)
    else:
        _print_plan(plan, what_if=hours is not None, applied=apply)


def _clear(reason: str | None, as_json: bool) -> None:
    cleared = open_survey().clear_outlook(reason=reason)
    if as_json:
        print_json({"cleared": cleared})
    elif cleared:
        click.echo("The plan is removed. Every star has its usual cadence and exposure again.")
    else:
        click.echo("No plan was applied.")


def _print_plan(plan: "SeasonPlan", *, what_if: bool, applied: bool) -> None:
    from kobesim_sched.cli.tables import number, print_table, print_wrapped
    from kobesim_sched.reports.tables import planets_text

    time = "as you asked" if what_if else "after weather"
    where = " in the habitable zone" if plan.aim == "habitable" else ""
    print_wrapped(
        f"{counted(plan.nights, 'night')} from {plan.first_night} to {plan.last_night}: "
        f"{plan.hours:.1f} usable hours, {time}."
    )
    print_wrapped(
        f"New planets expected{where}: {planets_text(plan.expected_planets)} with this plan, and "
        f"{planets_text(plan.expected_planets_unplanned)} without it. Ten more hours would add "
        f"{10 * plan.planets_per_extra_hour:.2f}."
    )
    click.echo()
    print_table(
        [
            *("Star", ">Spent h", "Season ends", ">Visits", ">Every d", ">Exp. s", ">Usual"),
            *(">Hours", ">Limit", ">At end", ">Per 100 h", "Advice"),
        ],
        [
            (
                star.name,
                f"{star.hours_spent:.1f}",
                star.season_end,
                star.visits,
                number(star.cadence_d, ".1f"),
                star.exposure_s,
                star.usual_exposure_s,
                f"{star.hours:.1f}",
                number(star.msini_now, ".1f"),
                number(star.msini_end, ".1f"),
                f"{100 * star.planets_per_hour:.2f}",
                star.advice,
            )
            for star in sorted(plan.targets, key=lambda star: -star.planets_per_hour)
        ],
    )
    click.echo()
    print_wrapped(
        "Usual: the exposure without a plan. Limit: the minimum mass, in Earths, that is found "
        f"half of the time{where or ' at periods from 5 to 200 d'}. Per 100 h: the planets "
        "expected for that time."
    )
    if applied:
        print_wrapped(
            f"The plan steers the queues that are made for {plan.applied_on} and later. "
            "`outlook --clear` removes it."
        )
    elif plan.applied_on:
        print_wrapped(
            f"Nothing was changed. From {plan.applied_on}, the queue follows the plan that was "
            "applied before; --apply puts this one in its place."
        )
    else:
        print_wrapped("Nothing was changed. With --apply, this plan steers the queue.")

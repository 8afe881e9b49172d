"""The simulator's results as text."""

from collections.abc import Mapping
from typing import Any

import click

from kobesim_sched.cli.tables import number, print_table, print_wrapped
from kobesim_sched.wording import counted

_POLICIES = {
    "even": "the most overdue stars",
    "cadence": "the same, but less often once a star has a planet",
    "kobesim": "by the queue's priority",
    "all": "keeps every visit, and is the ceiling",
}
_WORLDS = {
    "quiet": "stars with white noise and at most one planet",
    "rough": "stars with spots, wild points and further planets",
    "mixed": "rough stars that differ widely in brightness, jitter and spots",
}


def print_trial(result: Mapping[str, Any]) -> None:
    click.echo(f"Simulated: {counted(result['runs'], 'run')} from seed {result['seed']}.")
    printers = {"paper": _paper, "kobe": _kobe, "survey": _survey, "replay": _replay}
    printers[result["scenario"]](result)


def _bounded(row: Mapping[str, Any], key: str, form: str) -> str:
    interval = row[f"{key}_interval"]
    spread = (
        f" ({interval[0]:{form}} to {interval[1]:{form}})"
        if interval and interval[0] < interval[1]
        else ""
    )
    return number(row[key], form) + spread


def _paper(result: Mapping[str, Any]) -> None:
    click.echo("Medians up to ln B > 6, the ten starting points included, with 95% intervals.\n")
    print_table(
        [">Earths", "Policy", ">Points", ">Span d", "Points saved", "Span saved", "In the paper"],
        [
            (
                row["mass_earth"],
                row["policy"],
                f"{row['median_points']:g}",
                f"{row['median_span_d']:.0f}",
                _bounded(row, "points_saved", ".0%"),
                _bounded(row, "span_saved", ".0%"),
                ", ".join(
                    f"{row[key]:.0%}"
                    for key in ("published_points_saved", "published_span_saved")
                    if row[key] is not None
                ),
            )
            for row in result["results"]
        ],
    )
    click.echo("\nFalse periods: the share of runs, over 60 points.\n")
    print_table(
        [
            "Test",
            "Policy",
            ">Ever claimed a false planet",
            ">Let go of the period",
            ">Found the true one",
        ],
        [
            (
                row["test"],
                row["policy"],
                *(f"{row[key]:.0%}" for key in ("ever_claimed_false", "let_go", "found_true")),
            )
            for row in result["false_periods"]
        ],
    )


def _kobe(result: Mapping[str, Any]) -> None:
    click.echo(f"The {result['world']} world: {_WORLDS[result['world']]}.")
    click.echo(
        f"Means for one survey, which has {result['planets']:.1f} planets, with 95% intervals.\n"
    )
    rows = result["results"]
    figures = [
        ("True detections", "detections", ".1f"),
        ("  over the cadence's", "detections_ratio", ".2f"),
        ("In the first year", "first_year", ".1f"),
        ("  over the cadence's", "first_year_ratio", ".2f"),
        ("Time to detection, paired median", "time_ratio", ".2f"),
        ("False detections", "false_detections", ".2f"),
        ("  less the cadence's", "extra_false_detections", "+.2f"),
    ]
    print_table(
        ["", *(row["policy"] for row in rows)],
        [
            *((label, *(_bounded(row, key, form) for row in rows)) for label, key, form in figures),
            ("Visits", *(f"{row['visits']:.0f}" for row in rows)),
            (
                "Least share of its visits, undetected star",
                *(number(row["least_visit_share"], ".2f") for row in rows),
            ),
        ],
    )
    click.echo("\nA false detection counts even if it was later withdrawn.")


def _replay(result: Mapping[str, Any]) -> None:
    print_wrapped(
        f"Planets were added to the real velocities of {result['stars']} stars on "
        f"{result['nights']} nights, and each policy kept {result['keep']:.0%} of the visits. "
        "These are its claims at the end, as means for one run."
    )
    click.echo()
    print_table(
        ["Policy", ">Added", ">Own", ">False", ">Gain", "How it chooses"],
        [
            (
                row["policy"],
                *(f"{row[key]:.2f}" for key in ("added", "own", "false_detections")),
                number(row["gain"], "+.0%")
                + (f" +/- {row['gain_err']:.0%}" if row["gain_err"] else ""),
                _POLICIES[row["policy"]],
            )
            for row in result["results"]
        ],
        wrap=True,
    )
    click.echo()
    print_wrapped(
        "Own planets are those that the untouched velocities give too. The gain is in added and "
        "own planets over the cadence's, with one standard error; more --runs make that smaller."
    )
    if any(row["gain"] is None for row in result["results"]):
        print_wrapped("There is no gain to give, since the cadence found no planet in these runs.")


def _survey(result: Mapping[str, Any]) -> None:
    low, high = result["confirmed_interval"]
    spread = f" ({low:.0f} to {high:.0f} in 68% of the runs)" if high > low else ""
    click.echo(
        f"Over {counted(result['nights'], 'assigned night')} from {result['first_night']} to "
        f"{result['last_night']}, {result['confirmed']:.1f} candidates are confirmed{spread}.\n"
    )
    rows = sorted(
        result["results"],
        key=lambda row: (row["p_real"] is None, -(row["p_confirmed"] or 0), -(row["p_real"] or 0)),
    )
    print_table(
        [
            "Star",
            ">Period",
            ">ln B",
            ">Real",
            ">Confirmed",
            "by",
            ">Dropped",
            "by",
            ">Visits",
        ],
        [
            (
                row["name"],
                number(row["period"], ".5g"),
                number(row["ln_b"], ".1f"),
                number(row["p_real"], ".0%"),
                number(row["p_confirmed"], ".0%"),
                row["confirmed_by"],
                number(row["p_dropped"], ".0%"),
                row["dropped_by"],
                f"{row['visits']:.0f}",
            )
            for row in rows
        ],
    )
    steered = "A season's plan steered the queue" if result["planned"] else "No plan was followed"
    click.echo(f"\n{steered}. `outlook` gives each star's limits, and the new planets expected.")

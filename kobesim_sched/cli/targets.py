"""`targets`: the survey's stars."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kobesim_sched.cli.common import (
    DEC,
    PATH,
    RA,
    dry_run_flag,
    encoding_option,
    json_flag,
    open_survey,
    options,
    print_imports,
    print_json,
    reason_option,
    text_format,
    warn,
    write_or_print,
)
from kobesim_sched.cli.transit_flags import (
    TRANSIT_KEYS,
    UNDONE_BY,
    follow_up_text,
    say_what_is_assumed,
    say_what_is_dropped,
    transit_changes,
    transit_options,
)
from kobesim_sched.records import Target

if TYPE_CHECKING:
    from kobesim_sched.sky.site import Site

# Each flag's field of `Target`, and its help.
_NUMBERS = {
    "pmra": ("pmra_mas_yr", "Proper motion in RA x cos(dec), mas/yr."),
    "pmdec": ("pmdec_mas_yr", "Proper motion in declination, mas/yr."),
    "vmag": ("vmag", "V magnitude."),
    "teff": ("teff_k", "Effective temperature, K."),
    "mass": ("mass_sun", "Mass, in Suns."),
    "mass-err": ("mass_err_sun", "The mass's uncertainty, in Suns."),
    "luminosity": ("luminosity_sun", "Luminosity, in Suns."),
    "exposure": ("exposure_s", "Exposure, s."),
    "cadence": ("cadence_d", "Days between visits."),
    "weight": ("weight", "A factor on the star's priority."),
    "period": ("period_d", "Follow this period, in days, whatever the search finds."),
    "t0": ("t0", "A time of transit, BJD. With --period, it makes a transiting planet."),
    "trend": ("trend", "Degree of the drift, 0 to 2; else the data decide."),
    "rotation": ("rotation_d", "The rotation period in days; by default it is learnt."),
    "precision": ("precision", "Go on until K is known to this fraction, such as 0.15."),
    "visits": ("visits", "How many visits it may have in a night, 1 or 2."),
}
_LISTS = {
    "alias": "aliases",
    "window": "windows",
    "avoid": "avoid",
    "ignore-period": "ignored_periods_d",
    "planet": "known_periods_d",
}
_FIELDS = {flag: field for flag, (field, _) in _NUMBERS.items()} | _LISTS
_FIELDS |= {"note": "note", "transit": "transits"}
_UNDO_WORDS = ("none", "auto", "default")


class _NumberOrNone(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if str(value).lower() in _UNDO_WORDS:
            return "none"
        is_whole = param and param.name in ("trend", "visits")
        return (click.INT if is_whole else click.FLOAT).convert(value, param, ctx)


_star_options = options(
    click.option(
        "--ra", "ra_deg", type=RA, help="Right ascension (J2000), in degrees or hh:mm:ss."
    ),
    click.option("--dec", "dec_deg", type=DEC, help="Declination (J2000), in degrees or dd:mm:ss."),
    *(
        click.option(f"--{flag}", field, type=_NumberOrNone(), help=text)
        for flag, (field, text) in _NUMBERS.items()
    ),
    click.option("--note", metavar="TEXT", help='A note for the observer; "" or "none" undoes it.'),
    click.option("--alias", "aliases", multiple=True, metavar="NAME", help="Another name for it."),
    click.option(
        "--window",
        "windows",
        nargs=2,
        multiple=True,
        metavar="START END",
        help="Observe it only then (nights, or times in UTC or JD).",
    ),
    click.option(
        "--avoid",
        nargs=2,
        multiple=True,
        metavar="START END",
        help="Never observe it then.",
    ),
    click.option(
        "--ignore-period",
        "ignored_periods_d",
        type=float,
        multiple=True,
        help="A period, in days, that is known not to be a planet.",
    ),
    click.option(
        "--planet",
        "known_periods_d",
        type=float,
        multiple=True,
        metavar="PERIOD",
        help="The period of a planet that is already known.",
    ),
    transit_options,
    click.option(
        "--pause/--resume",
        "--paused/--no-pause",
        "paused",
        default=None,
        help="A paused star is never queued.",
    ),
    click.option("--standard/--no-standard", default=None, help="A standard is in every queue."),
)


def _span(site: "Site", start: str, end: str) -> tuple[float, float]:
    """A bare date or a whole Julian date stands for all of that night."""
    from kobesim_sched.readers.values import parse_instant, parse_night

    def instant(text: str, days_on: int) -> float:
        if ":" in text or re.fullmatch(r"\s*\d+[.,]\d+\s*", text):
            return parse_instant(text)
        return site.noon_jd(parse_night(text)) + days_on

    return instant(start, 0), instant(end, 1)


def _given(flags: dict[str, Any], site: "Site") -> dict[str, Any]:
    flags = flags | {
        key: tuple(_span(site, *s) for s in flags[key]) for key in ("windows", "avoid")
    }
    return {
        field: None if value == "none" else value
        for field, value in flags.items()
        if value is not None and value != () and field not in TRANSIT_KEYS
    }


@click.group()
def targets() -> None:
    """Add, change and list stars."""


@targets.command("import")
@click.argument("file", type=PATH)
@encoding_option
@click.option("--epoch", type=float, metavar="YEAR", help="The year of the list's positions.")
@click.option(
    "--time-offset", type=float, help="Days to add to short times of transit, such as 2457000."
)
@click.option(
    "--replace", is_flag=True, help="Take the list's values even where they undo an edit."
)
@reason_option
@dry_run_flag
@json_flag
def import_(file: Path, dry_run: bool, as_json: bool, **flags: Any) -> None:
    """Add or update stars from a table. Those with no position are looked up in SIMBAD.

    A list that is imported again does not undo what has been edited since.
    """
    report = open_survey().import_targets(file, dry_run=dry_run, **flags)
    print_imports([report], "Stars", dry_run=dry_run, as_json=as_json)


@targets.command()
@click.argument("name")
@_star_options
@reason_option
def add(name: str, reason: str | None, **flags: Any) -> None:
    """Add a star. Without --ra and --dec it is looked up in SIMBAD."""
    from kobesim_sched.workflow.targets.editing import warnings_of_neighbours

    if (flags["ra_deg"] is None) != (flags["dec_deg"] is None):
        raise click.UsageError("Give both --ra and --dec, or neither.")
    survey = open_survey()
    fields = _given(flags, survey.settings.site)
    fields |= transit_changes(Target(name, 0, 0), fields, flags)
    target = survey.add_target(name, reason=reason, **fields)
    say_what_is_assumed(target, fields)
    click.echo(f"Added {target.name} at RA {target.ra_deg:.6f}, Dec {target.dec_deg:+.6f}.")
    warn(warnings_of_neighbours(survey.targets(), [target.name]))


@targets.command("set")
@click.argument("name")
@_star_options
@click.option("--rename", metavar="NAME", help="A new name; the old one becomes an alias.")
@click.option(
    "--unset",
    "--clear",
    multiple=True,
    type=click.Choice([*_FIELDS, *UNDONE_BY]),
    metavar="FLAG",
    help="Undo a flag, such as --unset period.",
)
@reason_option
def set_(
    name: str, rename: str | None, unset: tuple[str, ...], reason: str | None, **flags: Any
) -> None:
    """Change a star. Names, spans, planets, transits and ignored periods add to those it has."""
    from kobesim_sched.workflow.targets.editing import change_text, changes_of, target_row

    survey = open_survey()
    cleared = {_FIELDS[flag]: None for flag in unset if flag in _FIELDS}
    changes = _given(flags, survey.settings.site)
    if rename:
        changes["name"] = rename
    for field in set(_LISTS.values()) & set(changes) - set(cleared):
        changes[field] = _adding(changes[field])
    old = survey.target(name)
    changes |= transit_changes(old, cleared | changes, flags, unset)
    if not changes and not cleared:
        raise click.UsageError("Say what to change; see `targets set --help`.")
    target = survey.update_target(name, reason=reason, **cleared | changes)
    shown = (
        f"{key} {value}"
        for key, value in target_row(target).items()
        if value is not False and value not in (None, []) and key not in ("transits", "visits")
    )
    click.echo("; ".join([*shown, *follow_up_text(target)]))
    for key, values in changes_of(old, target).items():
        click.echo(f"Changed: {change_text(key, *values)}.")
    say_what_is_dropped(old, target)
    say_what_is_assumed(target, changes)


def _adding(more: tuple[Any, ...]) -> Callable[[tuple[Any, ...]], tuple[Any, ...]]:
    return lambda old: tuple(dict.fromkeys((*old, *more)))


@targets.command()
@click.argument("name")
@reason_option
def remove(name: str, reason: str | None) -> None:
    """Remove a star that has no velocities or visits."""
    open_survey().remove_target(name, reason=reason)
    click.echo(f"Removed {name}.")


@targets.command()
@click.argument("keep")
@click.argument("other")
@reason_option
def merge(keep: str, other: str, reason: str | None) -> None:
    """Make one star of two. OTHER's velocities, visits and names go to KEEP."""
    survey = open_survey()
    merged = survey.merge_targets(keep, other, reason=reason)
    click.echo(
        next(each.text for each in reversed(survey.log(merged.name)) if each.field == "merged")
    )


@targets.command("list")
@click.option(
    "-o", "--output", type=PATH, help="Write a CSV list that `targets import` reads back whole."
)
@json_flag
def list_(output: Path | None, as_json: bool) -> None:
    """List the stars."""
    from kobesim_sched.cli.tables import number, print_table
    from kobesim_sched.workflow.targets.editing import target_row

    if output:
        if as_json:
            raise click.UsageError("-o writes a CSV list; give either it or --json.")
        text_format(output, None, {".csv": "csv"})
        write_or_print(open_survey().export_targets(), output)
        return
    stars = open_survey().targets()
    rows = [target_row(target) for target in stars]
    if as_json:
        print_json(rows)
    elif not rows:
        click.echo("The survey has no stars. Add some with `targets import` or `targets add`.")
    else:
        noted = (
            "exposure_s",
            "cadence_d",
            "period",
            "t0",
            "trend",
            "rotation",
            "aliases",
            "windows",
            "avoid",
            "ignored_periods",
            "planets",
            "precision",
            "mass_err",
            "note",
        )
        print_table(
            ["Star", ">RA", ">Dec", ">V", ">Teff", ">Weight", "Set"],
            [
                (
                    row["name"],
                    f"{row['ra']:.6f}",
                    f"{row['dec']:+.6f}",
                    number(row["vmag"], ".2f"),
                    number(row["teff"], ".0f"),
                    f"{row['weight']:g}",
                    "; ".join(
                        [
                            *(k for k in ("paused", "standard") if row[k]),
                            *(f"{k} {row[k]}" for k in noted if row[k] not in (None, [])),
                            *follow_up_text(star),
                        ]
                    ),
                )
                for star, row in zip(stars, rows, strict=True)
            ],
        )

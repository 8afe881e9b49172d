"""`fit` and `forecast`. The flags with one dash are the original KOBEsim's spellings."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kobesim_sched.cli.common import (
    DEC,
    NIGHT,
    PATH,
    RA,
    READING_KEYS,
    json_flag,
    open_survey,
    options,
    print_json,
    reading_options,
    warn,
)
from kobesim_sched.errors import KobesimError
from kobesim_sched.files import protect_inputs, safe_file_name
from kobesim_sched.records import FULL_JD_RANGE, Target

if TYPE_CHECKING:
    from kobesim_sched.sky.site import Site
    from kobesim_sched.study import Study

_FIT_KEYS = (
    "period",
    "t0",
    "trend",
    "rotation",
    "mass",
    "priors",
    "bin_hours",
    "engine",
    "steps",
    "walkers",
    "seed",
    "plain",
)
_RANKING_KEYS = (
    "min_altitude",
    "exposure",
    "phases",
    "beta",
    "beta_ab",
    "look_ahead",
    "rank_by",
    "refit",
)
_MOST_TIMES = 5000

_fit_options = options(
    click.argument("name", required=False),
    click.option("--file", type=PATH, help="A velocity file; no survey is needed."),
    click.option("--target", "-star", "star", metavar="NAME", help="The same as NAME."),
    click.option("--period", "-P", type=float, help="Weigh a planet near this period, in days."),
    click.option(
        "--t0", "-t0", type=float, help="A time of inferior conjunction (BJD), as a prior."
    ),
    click.option(
        "--trend",
        type=click.IntRange(0, 2),
        help="Degree of the drift; by default the data decide.",
    ),
    click.option(
        "--rotation", type=float, help="The star's rotation period in days, for a model with spots."
    ),
    click.option("--mass", type=float, help="The star's mass in Suns, for the minimum mass."),
    click.option(
        "--planets", type=click.IntRange(1, 3), help="Weigh this many planets against one fewer."
    ),
    click.option("--priors", type=PATH, help="A TOML file of priors."),
    click.option(
        "--bin-hours", type=float, help="Average exposures within this many hours; by default 2."
    ),
    click.option(
        "--engine",
        type=click.Choice(["fast", "mcmc"]),
        help="How a stated model is integrated. mcmc is the paper's method, and takes minutes.",
    ),
    click.option(
        "--steps", "-n", type=int, help="The mcmc engine's steps of warm-up; by default 20000."
    ),
    click.option(
        "--walkers", "-nw", type=int, help="Its walkers for each parameter; by default 4."
    ),
    click.option(
        "--plain",
        is_flag=True,
        help="The paper's procedure: the highest peak, white noise and every point.",
    ),
    click.option("--seed", type=int, help="The seed of the random draws."),
    reading_options,
)

_figures_option = click.option(
    "--figures",
    type=click.Choice(["pdf", "png", "svg"]),
    default="pdf",
    help="The figures' format; by default pdf.",
)


class _KnowsTheOriginalFlags(click.Command):
    """A command line that is written for the original KOBEsim gets the original's model."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spellings = {name for each in self.params for name in each.opts if name[1:2] != "-"}
        original = any(word.split("=")[0] in spellings - {"-h"} for word in args if word[:1] == "-")
        rest = super().parse_args(ctx, args)
        ctx.params["original"] = original
        return rest


def study_of_file(name: str | None, flags: dict[str, Any], *, any_time_zero: bool) -> "Study":
    """Read --file as the reading flags say, and tell the user how it was understood."""
    from kobesim_sched.readers.velocities import ReadOptions
    from kobesim_sched.study import Study

    reading = ReadOptions(**{key: flags[key] for key in READING_KEYS}, any_time_zero=any_time_zero)
    study = Study.from_file(flags["file"], reading, name=name)
    click.echo("\n  ".join([str(flags["file"]), *study.notes]), err=True)
    return study


def _study(
    name: str | None, flags: dict[str, Any], *, any_time_zero: bool, before: date | None = None
) -> "Study":
    if flags["file"] is not None:
        whole = study_of_file(name, flags, any_time_zero=any_time_zero)
        study = whole.before(before) if before else whole
        if not len(study.series):
            raise KobesimError(
                f"{flags['file']} has no velocity from before {before}; give a later --from."
            )
        if later := len(whole.series) - len(study.series):
            click.echo(f"Leaving out the {later} velocities from {before} on.", err=True)
        return study
    if name is None:
        raise click.UsageError("Name a star of the survey, or give --file.")
    if before:
        click.echo(f"Using the velocities from before the night of {before}.", err=True)
    return open_survey().study(name, before)


def _times(ctx: click.Context, param: click.Parameter, text: str | None) -> list[float]:
    try:
        times = [float(part) for part in (text or "").split(",") if part.strip()]
    except ValueError:
        raise click.BadParameter("give Julian dates with commas between them.") from None
    low, high = FULL_JD_RANGE
    if len(times) > _MOST_TIMES or not all(low <= time <= high for time in times):
        raise click.BadParameter(f"give up to {_MOST_TIMES} full Julian dates, such as 2459311.5.")
    return times


@click.command(cls=_KnowsTheOriginalFlags)
@_fit_options
@click.option("--at", callback=_times, metavar="JD,JD", help="Also give the gains at these times.")
@click.option(
    "--radvel", type=PATH, metavar="FILE.py", help="Also write a radvel setup, and its data."
)
@click.option("--since", type=NIGHT, help="Fit only the velocities from this night on.")
@click.option("--until", type=NIGHT, help="Fit only those up to this night, itself included.")
@click.option("--without", multiple=True, metavar="INSTRUMENT", help="Leave out an instrument.")
@click.option("--out", type=PATH, metavar="DIR", help="Write the tables and figures for a paper.")
@_figures_option
@json_flag
def fit(
    name: str | None,
    at: list[float],
    radvel: Path | None,
    out: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Weigh the evidence for a planet, and give its orbit.

    By default this reports what the queue sees: every signal, under noise that is learnt from the
    star. With --period, --t0, --planets, --priors, --rotation, --engine mcmc or one of the
    original's flags, it weighs exactly the model that was stated.
    """
    from kobesim_sched.cli.star_text import print_fit
    from kobesim_sched.reports.findings.radvel_setup import setup_paths
    from kobesim_sched.reports.paper.evidence import earlier_files

    if radvel is not None:
        setup_paths(radvel, [flags["file"], flags["priors"]])  # refused before a long fit
    if out is not None:
        if _states_a_model(flags) or any(flags[key] for key in ("planets", "plain", "original")):
            raise click.UsageError(
                "--out writes the evidence under the learnt model, so state no other. For a "
                "survey's star, give a period or a rotation with `targets set`."
            )
        earlier_files(out)
    part = {key: flags[key] for key in ("since", "until", "without")}
    is_dated = any([at, flags["t0"] is not None, out, part["since"], part["until"]])
    study = _study(name or flags["star"], flags, any_time_zero=not is_dated)
    if any(part.values()):
        study = study.part(**part)
        click.echo(study.notes[-1], err=True)
    fitted = study.fit(
        planets=flags["planets"] or (1 if flags["original"] else "auto"),
        **{key: flags[key] for key in _FIT_KEYS},
    )
    for path in fitted.save_radvel(radvel) if radvel else []:
        click.echo(f"Wrote {path}", err=True)
    if radvel and study.corrected:
        click.echo("The survey's nightly zero points are taken off those velocities.", err=True)
    if out is not None:
        written = fitted.save(out, figures=flags["figures"])
        click.echo(
            f"Wrote {len(written)} files in {out}; README.txt there explains them.", err=True
        )
    result = fitted.to_dict(at)
    (print_json if as_json else print_fit)(result)
    warn(result["warnings"])


@click.command(cls=_KnowsTheOriginalFlags)
@_fit_options
@click.option(
    "-file", "original_file", type=PATH, help="As --file, and --out defaults to outputs/."
)
@click.option(
    "--ra",
    type=RA,
    help="Right ascension, in degrees or hh:mm:ss; by default the survey's, else SIMBAD's.",
)
@click.option("--dec", type=DEC, help="Declination, in degrees or dd:mm:ss; give it with --ra.")
@click.option(
    "--teff",
    type=float,
    help="Temperature in K. With --mass and --luminosity, it gives the habitable zone.",
)
@click.option("--luminosity", type=float, help="The star's luminosity in Suns.")
@click.option(
    "--from", "start", type=NIGHT, help="The first night to consider; by default tonight."
)
@click.option(
    "--site",
    "-obs_n",
    "site_name",
    help="A known observatory; by default the survey's, else Calar Alto.",
)
@click.option(
    "--location",
    "-obs",
    type=float,
    nargs=3,
    metavar="LAT LON H",
    help="A site of your own: degrees north, degrees east and height in metres.",
)
@click.option(
    "--schedule",
    "-sch",
    type=PATH,
    help="A file of the assigned nights; by default the survey's, else all.",
)
@click.option(
    "--min-altitude",
    "-minalt",
    type=float,
    help="The lowest altitude in degrees; by default the survey's, else 20.",
)
@click.option(
    "--exposure",
    "-texp",
    type=float,
    help="The exposure in seconds; by default the survey's, else 700.",
)
@click.option(
    "--phases", "-Nph", type=int, help="How many phase bins, with one date in each; by default 20."
)
@click.option(
    "--beta",
    "-beta",
    type=bool,
    metavar="True|False",
    help="Whether to prefer nearer dates; by default True.",
)
@click.option(
    "--beta-ab",
    "-ab",
    type=float,
    nargs=2,
    metavar="A B",
    help="The parameters of the beta density that weighs the wait; by default 1 5.",
)
@click.option(
    "--whiten", "-wh", type=bool, metavar="True|False", help="True is --trend 2, False --trend 0."
)
@click.option(
    "--look-ahead", "-max_da", type=int, help="How many days ahead to look; by default 90."
)
@click.option(
    "--rank-by",
    type=click.Choice(["paper", "expected"]),
    default="paper",
    help="Which gain ranks the dates; by default the paper's.",
)
@click.option("--refit", is_flag=True, help="Fit again for each candidate, as the paper does.")
@click.option("--out", type=PATH, metavar="DIR", help="Write the table and the figures here.")
@_figures_option
@click.option("--no-figures", is_flag=True, help="Write the table alone.")
@json_flag
def forecast(
    name: str | None, start: date | None, out: Path | None, as_json: bool, **flags: Any
) -> None:
    """Rank the dates on which one star could next be observed.

    The star is fitted as `fit` does it, and each date is scored by what a velocity would add to
    ln B, weighted by the wait.
    """
    from kobesim_sched.cli.star_text import print_candidates, print_fit
    from kobesim_sched.readers.nights import read_nights

    if (flags["ra"] is None) != (flags["dec"] is None):
        raise click.UsageError("Give both --ra and --dec, or neither.")
    if flags["original_file"]:
        flags["file"], out = flags["original_file"], out or Path("outputs")
    if flags["whiten"] is not None:
        if flags["trend"] is not None:
            raise click.UsageError("Give -wh or --trend, not both.")
        flags["trend"] = 2 if flags["whiten"] else 0
    name = name or flags["star"]
    study = _study(name, flags, any_time_zero=False, before=start)
    site, schedule = _site(flags), None
    if flags["schedule"]:
        schedule = read_nights(
            flags["schedule"],
            site=site or study.settings.site,
            sun_altitude_deg=study.settings.limits.sun_altitude_deg,
        )
        warn(schedule.warnings)
    study = replace(study, target=_target(study, name, flags))
    if out is not None and study.target:
        written = out / f"{safe_file_name(study.target.name)}_forecast.csv"
        protect_inputs([written], [flags["file"], flags["priors"], flags["schedule"]])
    planets: Any = flags["planets"] or "auto"
    if planets == "auto" and (flags["original"] or flags["refit"] or _states_a_model(flags)):
        # A survey's star goes on to its next planet once one is detected.
        planets = 1 if flags["file"] or flags["plain"] else None
    result = study.fit(planets=planets, **{key: flags[key] for key in _FIT_KEYS}).forecast(
        start,
        site=site,
        nights=schedule.nights if schedule else None,
        **{key: flags[key] for key in _RANKING_KEYS},
    )
    summary = result.to_dict()
    if as_json:
        print_json(summary)
    else:
        print_fit(summary)
        print_candidates(summary)
    warn(summary["warnings"])
    if out is not None:
        for path in result.save(out, figures=None if flags["no_figures"] else flags["figures"]):
            click.echo(f"Wrote {path}", err=True)


def _states_a_model(flags: dict[str, Any]) -> bool:
    stated = ("period", "t0", "rotation", "priors")
    return flags["engine"] == "mcmc" or any(flags[key] is not None for key in stated)


def _site(flags: dict[str, Any]) -> "Site | None":
    from kobesim_sched.registry import Registry
    from kobesim_sched.settings import validated
    from kobesim_sched.sky.site import Site

    if flags["location"]:
        place = dict(
            zip(("latitude_deg", "longitude_deg", "height_m"), flags["location"], strict=True)
        )
        name = flags["site_name"] or "{:g} N, {:g} E".format(*flags["location"])
        return validated(Site, {"name": name, **place}, where="-obs")
    if flags["site_name"]:
        return validated(
            Site, Registry().site(flags["site_name"]).settings["site"], where="The site"
        )
    return None


def _target(study: "Study", name: str | None, flags: dict[str, Any]) -> Target:
    """The flags first, then the survey, and only then SIMBAD."""
    from kobesim_sched.readers import simbad

    fields = {
        "ra_deg": "ra",
        "dec_deg": "dec",
        "teff_k": "teff",
        "mass_sun": "mass",
        "luminosity_sun": "luminosity",
    }
    given = {field: flags[flag] for field, flag in fields.items() if flags[flag] is not None}
    if study.target:
        return replace(study.target, **given)
    if flags["ra"] is not None:
        return Target(study.name, **given)
    if name is None:
        raise KobesimError(
            "The star's position is not known; give --ra and --dec, or its name for SIMBAD."
        )
    try:
        return replace(open_survey().target(name), **given)
    except KobesimError:
        found: dict[str, Any] = simbad.resolve_names([name])[name]
        return Target(name, **found | given)

"""The commands that start and keep a survey: `init`, `demo`, `backup` and `plugins`."""

from datetime import date
from pathlib import Path

import click

from kobesim_sched.cli.common import PATH, ProgressLine, date_option, json_flag, open_survey, warn
from kobesim_sched.cli.daily import show_queue
from kobesim_sched.files import writing


@click.command()
@click.argument("folder", metavar="[DIR]", type=PATH, required=False)
@click.option("--site", "name", help="A known observatory; by default Calar Alto.")
@click.option("--lat", type=float, help="The latitude of a site of your own, in degrees north.")
@click.option("--lon", type=float, help="Its longitude in degrees, positive to the east.")
@click.option("--height", type=float, default=0.0, help="Its height in metres.")
@click.option("--timezone", help="Its time zone, such as America/Santiago.")
@click.pass_obj
def init(
    default: Path,
    folder: Path | None,
    name: str | None,
    lat: float | None,
    lon: float | None,
    height: float,
    timezone: str | None,
) -> None:
    """Start a survey in DIR, or in the current folder."""
    from kobesim_sched.settings import validated
    from kobesim_sched.sky.site import Site, to_datetime
    from kobesim_sched.survey import Survey

    if (lat is None) != (lon is None) or (lat is None and (timezone or height)):
        raise click.UsageError("A site of your own needs both --lat and --lon.")
    site: str | Site = name or "Calar Alto"
    if lat is not None:
        place = {
            "latitude_deg": lat,
            "longitude_deg": lon,
            "height_m": height,
            "timezone": timezone,
        }
        site = validated(Site, {"name": name or "Observatory", **place}, where="The site")
    survey = Survey.create(folder or default, site)
    made = survey.settings.site
    click.echo(
        f"New survey at {made.name}, {abs(made.latitude_deg):g} deg "
        f"{'south' if made.latitude_deg < 0 else 'north'} and {abs(made.longitude_deg):g} deg "
        f"{'west' if made.longitude_deg < 0 else 'east'}; "
        f"its settings are in {survey.folder / 'survey.toml'}."
    )
    if lon is not None and timezone in (None, "UTC"):
        midnight = to_datetime(made.noon_jd(date.today()) + 0.5)
        click.echo(
            f"Midnight there is at about {midnight:%H:%M} UT. If it should not be, mend the "
            "longitude in survey.toml: west is negative."
        )
    if timezone not in (None, "UTC") and survey.settings.site.clock_error_h(date.today()) > 2.5:
        warn([f"Longitude {lon} is far from {timezone}; west is negative. Check survey.toml."])
    click.echo(
        "Next, in that folder: `targets import`, `rv import`, `nights import`, then `tonight`."
    )


@click.command()
@click.argument("folder", metavar="[DIR]", type=PATH, default="demo-survey")
@date_option
@json_flag
def demo(folder: Path, night: date | None, as_json: bool) -> None:
    """Build a simulated 50-star survey, plan its night, and write the observer's page."""
    from kobesim_sched.demo import build_demo, tour
    from kobesim_sched.files import write_whole

    click.echo(f"A simulated survey in {folder}.", err=True)
    survey = build_demo(folder, night, ProgressLine())
    # Saying that nothing is done has the whole night planned, even after dark.
    queue, page = (
        survey.tonight(night, done=(), force=True),
        survey.folder / "pages" / "tonight.html",
    )
    with writing(page):
        page.parent.mkdir(exist_ok=True)
    write_whole(page, survey.export(queue, "html"))
    show_queue(queue, survey.folder, as_json)
    click.echo(f"The observer's page is {page}; open it in a browser.", err=as_json)
    click.echo(f"\n{tour(survey)}", err=as_json)


@click.command()
@click.argument("destination", metavar="[FILE]", type=PATH, required=False)
@click.option("-o", "--output", type=PATH, help="The same as FILE.")
def backup(destination: Path | None, output: Path | None) -> None:
    """Copy the ledger, by default into backups/."""
    click.echo(f"The ledger is copied to {open_survey().backup(destination or output)}")


@click.command()
def plugins() -> None:
    """List the installed plugins and what they add."""
    from kobesim_sched.registry import Registry

    found = Registry()
    click.echo(f"Plugins: {', '.join(found.names)}")
    click.echo(f"Sites: {', '.join(sorted(site.names[0] for site in found.sites))}")
    click.echo(f"Queue formats: {', '.join(sorted(found.formats))}")
    click.echo(f"Constraints: {', '.join(sorted(found.constraint_makers)) or 'none'}")
    warn(found.warnings)


COMMANDS = (init, demo, backup, plugins)

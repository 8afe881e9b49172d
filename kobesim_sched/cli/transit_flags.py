"""The flags of `targets add` and `targets set` that describe transiting planets."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import click

from kobesim_sched.cli.common import MEASURED, options, warn
from kobesim_sched.errors import KobesimError
from kobesim_sched.records import Target
from kobesim_sched.transits import (
    Transit,
    assumptions_text,
    duration_d,
    epoch_error_d,
    flag_for,
    is_same_planet,
    period_error_d,
    with_transits,
)
from kobesim_sched.wording import counted

TRANSIT_KEYS = ("transit", "transit_hours", "transit_radius")
# The fields of every transit that `--unset` clears, by the flag.
UNDONE_BY = {
    "transit-hours": ("duration_h",),
    "transit-radius": ("radius_earth", "radius_err_earth"),
}

transit_options = options(
    click.option(
        "--transit",
        type=MEASURED,
        nargs=2,
        multiple=True,
        metavar="PERIOD T0",
        help="A transiting planet, in days and BJD. Each may have an error: 3.2171+-0.00002.",
    ),
    click.option(
        "--transit-hours",
        type=MEASURED,
        multiple=True,
        metavar="H",
        help="How long a transit lasts; give it once for all the planets, or once for each.",
    ),
    click.option(
        "--transit-radius",
        type=MEASURED,
        multiple=True,
        metavar="R",
        help="Each transiting planet's radius in Earths, such as 2.1+-0.1.",
    ),
)


def transit_changes(
    star: Target, changes: dict[str, Any], flags: dict[str, Any], unset: Sequence[str] = ()
) -> dict[str, tuple[Transit, ...]]:
    """The star's new transits, if a flag asks for any. `changes` are those to its other fields."""
    undone: dict[str, Any] = {field: None for flag in unset for field in UNDONE_BY.get(flag, ())}
    if not (undone or any(flags[key] for key in TRANSIT_KEYS)):
        return {}
    star = replace(star, **{key: changes[key] for key in ("period_d", "t0") if key in changes})
    old = () if "transit" in unset else star.ephemerides
    return {"transits": _transits_after([replace(each, **undone) for each in old], flags)}


def say_what_is_assumed(star: Target, changes: dict[str, Any]) -> None:
    if changes.keys() & {"transits", "period_d", "t0"}:
        warn(filter(None, map(assumptions_text, star.ephemerides)))


def say_what_is_dropped(old: Target, new: Target) -> None:
    """A star's period and t0 may be one of its transits, which then goes when they change."""
    warn(
        f"The transit at {each.period_d:.10g} d is dropped. To have it back, give {flag_for(each)}."
        for each in old.ephemerides
        if not any(is_same_planet(each.period_d, kept.period_d) for kept in new.ephemerides)
    )


def _transits_after(old: Sequence[Transit], flags: dict[str, Any]) -> tuple[Transit, ...]:
    """A star's transits with these flags applied. Durations and radii are for the planets of the
    same command, or else for all that the star has."""
    new = [Transit(p, t0, p_err, t0_err) for (p, p_err), (t0, t0_err) in flags["transit"]]
    if len(with_transits((), new)) < len(new):
        raise KobesimError("Two of those periods are of one planet; give each --transit once.")
    transits = list(with_transits(old, new))
    if not transits:
        raise KobesimError("The star has no transit; give one with --transit PERIOD T0.")
    everyone = list(range(len(transits)))
    named = [
        at for one in new for at in everyone if is_same_planet(one.period_d, transits[at].period_d)
    ]
    for flag in ("hours", "radius"):
        values, places = flags[f"transit_{flag}"], named or everyone
        if flag == "hours" and len(values) == 1:
            values *= len(places)
        if values and len(values) not in (len(places), len(everyone)):
            raise KobesimError(
                f"--transit-{flag} is given {counted(len(values), 'time')} for "
                f"{counted(len(places), 'planet')}; give it once for each."
            )
        places = places if len(values) == len(places) else everyone
        for at, (value, error) in zip(places, values, strict=False):
            sized = {"radius_earth": value, "radius_err_earth": error}
            transits[at] = replace(
                transits[at], **({"duration_h": value} if flag == "hours" else sized)
            )
    return tuple(transits)


def follow_up_text(star: Target) -> list[str]:
    return [*map(_transit_text, star.ephemerides), *["visits 2"] * (star.visits == 2)]


def _transit_text(transit: Transit) -> str:
    def marked(value: float, given: float | None) -> str:
        return f"{value:.2g}" + ("" if given else " (assumed)")

    named = f"{transit.name} " if transit.name else ""
    period_error = marked(period_error_d(transit), transit.period_err_d)
    return (
        f"transit {named}{transit.period_d:.10g} +/- {period_error} d "
        f"from {transit.t0:.13g} +/- {marked(epoch_error_d(transit), transit.t0_err_d)}, "
        f"{marked(24 * duration_d(transit), transit.duration_h)} h"
        + (f", {transit.radius_earth:g} Earth radii" if transit.radius_earth else "")
    )

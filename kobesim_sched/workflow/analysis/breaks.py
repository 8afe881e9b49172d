"""Suggesting a break where many stars step on the same date."""

import shlex
from collections.abc import Sequence
from datetime import timedelta

from kobesim_sched.planning.stars import Star
from kobesim_sched.results import Result
from kobesim_sched.signals.steps import shared_steps
from kobesim_sched.sky.site import Site
from kobesim_sched.workflow.velocities.breaks import instrument_of


class SuggestedBreak(Result):
    """A date at which an instrument's zero point seems to have moved.

    Attributes:
        instrument: The instrument.
        night: The first night with velocities on the new zero point, such as "2004-08-20".
        step: How far the velocities moved, in m/s.
        step_err: The error of that in m/s.
        stars: How many stars were observed on both sides of it.
        why: All this in a sentence, with the command that declares the break.
    """

    instrument: str
    night: str
    step: float
    step_err: float
    stars: int
    why: str


def suggest_breaks(stars: Sequence[Star], site: Site) -> list[SuggestedBreak]:
    suggested = []
    for step in shared_steps(each for star in stars for each in star.analysis.steps):
        last, first = site.night_of(step.after_bjd), site.night_of(step.before_bjd)
        first, name = max(first, last + timedelta(days=1)), instrument_of(step.instrument)
        why = (
            f"The zero point of {name} seems to have moved by {step.size:+.1f} +/- "
            f"{step.error:.1f} m/s between the nights of {last} and {first}, going by "
            f"{step.stars} stars. If the instrument changed at about that time, declare it with "
            f"`rv break {shlex.quote(name)} {first}`, or with the true date."
        )
        suggested.append(
            SuggestedBreak(
                instrument=name,
                night=str(first),
                step=step.size,
                step_err=step.error,
                stars=step.stars,
                why=why,
            )
        )
    return suggested

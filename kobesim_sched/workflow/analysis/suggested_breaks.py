"""Suggesting a break where many stars step on the same date."""

import shlex
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from kobesim_sched.names import instrument_key
from kobesim_sched.planning.stars import Star
from kobesim_sched.results import Result
from kobesim_sched.signals.steps import SharedStep, shared_steps
from kobesim_sched.workflow.breaks import instrument_of
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.zero_point_estimates import ZeroPoints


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


def suggest_breaks(snapshot: Snapshot, stars: Sequence[Star]) -> list[SuggestedBreak]:
    """The steps in the nightly zero points. Failing those, it is any step that the stars' own fits
    share, which also finds small ones, and those in velocities that came corrected."""
    suggested, site, steps = [], snapshot.site, _steps_in(snapshot.zero_points())
    stepped = {instrument_key(step.instrument) for step in steps}
    in_fits = shared_steps(each for star in stars for each in star.analysis.steps)
    steps += [s for s in in_fits if instrument_key(instrument_of(s.instrument)) not in stepped]
    for step in steps:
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


def _steps_in(found: ZeroPoints) -> list[SharedStep]:
    means, offsets, steps = found.grouped.means, found.offsets, []
    stepping = np.flatnonzero(offsets.step).tolist()
    for entry in {(means.era[at], means.night[at]): at for at in stepping}.values():
        own = means.era == means.era[entry]
        earlier, later = (
            own & (means.night < means.night[entry]),
            own & (means.night >= means.night[entry]),
        )
        if earlier.any():  # or else a break has just been declared there
            steps.append(
                SharedStep(
                    found.grouped.instruments[means.instrument[entry]],
                    float(means.bjd[earlier].max()),
                    float(means.bjd[entry]),
                    float(offsets.step[entry]),
                    float(offsets.step_err[entry]),
                    len(np.intersect1d(means.star[earlier], means.star[later])),
                )
            )
    return steps

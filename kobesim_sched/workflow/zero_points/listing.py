"""The nightly zero points, as users see them."""

import shlex

import numpy as np

from kobesim_sched.ledger.zero_points import STATES
from kobesim_sched.results import Result
from kobesim_sched.signals.zero_points.epochs import numbered
from kobesim_sched.workflow.snapshot import Snapshot


class ZeroPoint(Result):
    """How far one instrument's velocities were off on one night.

    Attributes:
        night: The local date of the evening, such as "2026-12-20".
        instrument: The instrument.
        offset: In m/s. It is positive if the velocities read too high.
        offset_err: Its error in m/s.
        stars: How many stars were observed that night.
        state: "applied" for our estimate, and "given" for one from the programme's own table.
            "not applied" means that the instrument is too steady to need it, or that survey.toml
            forbids it. A "bad" night is far off and is corrected. On a "discordant" one the stars
            disagree, and it is set aside.
    """

    night: str
    instrument: str
    offset: float
    offset_err: float
    stars: int
    state: str


def list_zero_points(snapshot: Snapshot, *, everything: bool = False) -> list[ZeroPoint]:
    """In time order. Velocities that came corrected have none, nor have those of an instrument
    with too few stars to compare."""
    found = snapshot.zero_points(everything=everything)
    grouped, offsets = found.grouped, found.offsets
    given = np.isfinite(grouped.given)
    offset = np.where(given, grouped.given, offsets.night)
    error = np.where(given, grouped.given_err, offsets.night_err)
    listed = np.flatnonzero(given | (error > 0))
    night = numbered(grouped.means.night[listed], grouped.means.instrument[listed])
    _, first, stars = np.unique(night, return_index=True, return_counts=True)
    return [
        ZeroPoint(
            night=str(grouped.nights[entry]),
            instrument=grouped.instruments[grouped.means.instrument[entry]],
            offset=float(offset[entry]),
            offset_err=float(error[entry]),
            stars=count,
            state="given" if given[entry] else STATES[found.states[entry]],
        )
        for entry, count in zip(listed[first].tolist(), stars.tolist(), strict=True)
    ]


def bad_nights(snapshot: Snapshot, *, everything: bool = False) -> list[ZeroPoint]:
    """The nights that were far off, whether corrected or set aside; the latest first."""
    listed = list_zero_points(snapshot, everything=everything)
    return [each for each in reversed(listed) if each.state in ("bad", "discordant")]


def bad_night_text(night: ZeroPoint) -> str:
    """What was wrong with one of `bad_nights`, and what was done about it."""
    about = f"On the night of {night.night}, the {night.stars} stars of {night.instrument}"
    if night.state == "discordant":
        return f"{about} were each off by another amount, so their velocities are set aside."
    return (
        f"{about} were all off by {night.offset:+.1f} +/- {night.offset_err:.1f} m/s, which is "
        "taken off their velocities."
    )


def bad_night_command(night: ZeroPoint) -> str:
    """The arguments of `kobesim-sched` that reject that night for good."""
    return shlex.join(["rv", "reject", "--night", night.night, "--instrument", night.instrument])

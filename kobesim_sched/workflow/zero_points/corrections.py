"""Whether each instrument is corrected, by how much, and why."""

import numpy as np

from kobesim_sched.names import instrument_key
from kobesim_sched.results import Result
from kobesim_sched.signals.zero_points import FEWEST_STARS, NOTICED_M_S, NightState, numbered
from kobesim_sched.wording import counted
from kobesim_sched.workflow.zero_point_estimates import ZeroPoints

_FEWEST_NIGHTS = 3  # that have a scatter worth quoting


class Correction(Result):
    """What is done about one instrument's nightly zero points.

    Attributes:
        instrument: The instrument.
        applied: Whether zero points are taken off its velocities, beyond those of a few nights
            that were far off.
        size: The standard deviation of those zero points in m/s, whether or not they are taken off.
            It is 0 if none can be estimated.
        why: The reason, in a sentence or two.
    """

    instrument: str
    applied: bool
    size: float
    why: str


def list_corrections(found: ZeroPoints) -> list[Correction]:
    """One for each instrument that has velocities in use."""
    return [_correction(found, number) for number in range(len(found.grouped.instruments))]


def unknown_instruments(found: ZeroPoints) -> list[str]:
    """A warning for each name under [zero_points] in survey.toml that no velocity has."""
    known = found.grouped.instruments
    return [
        f"survey.toml has a rule for the zero points of {name!r}, but no velocity is from that "
        f"instrument; the survey has {', '.join(known)}."
        for name in found.settings.instruments
        if known and instrument_key(name) not in map(instrument_key, known)
    ]


def _correction(found: ZeroPoints, number: int) -> Correction:
    grouped, offsets, name = found.grouped, found.offsets, found.grouped.instruments[number]
    own, settled = grouped.means.instrument == number, grouped.means.settled
    given, ours = own & np.isfinite(grouped.given), own & (offsets.own_err > 0)
    ordinary = ours & (offsets.state <= NightState.APPLIED)
    values = np.concatenate([grouped.given[given], offsets.own[ordinary]])
    size = float(np.std(values)) if len(values) else 0.0

    def nights(marked: np.ndarray) -> str:
        return counted(len(set(grouped.means.night[marked].tolist())), "night")

    sentences = []
    if given.any():
        sentences.append(f"The programme's own table is taken off on {nights(given)}.")
    if (came_corrected := own & settled & ~given).any():
        sentences.append(f"The velocities of {nights(came_corrected)} came corrected.")
    stars = len(np.unique(grouped.means.star[own & ~settled]))
    # A steady instrument has only its few largest zero points taken off.
    is_applied = ordinary.any() and (found.states[ordinary] == NightState.APPLIED).mean() > 0.5
    if ours.any():
        basis = f"{stars} stars on {nights(ours)}"
        sentences.append(_why_ours(found, name, ordinary, basis, bool(is_applied)))
    elif stars:
        sentences.append(
            f"Nothing can be estimated from {counted(stars, 'star')}: it takes "
            f"{FEWEST_STARS} to tell the instrument from their own signals."
        )
    if not is_applied and (far := own & np.isfinite(found.taken_off_means[0]) & ours).any():
        sentences.append(
            f"On {nights(far)} it was off by over {NOTICED_M_S:g} m/s, and is corrected in part or "
            "in full."
        )
    applied = bool(given.any() or is_applied)
    return Correction(instrument=name, applied=applied, size=size, why=" ".join(sentences))


def _why_ours(
    found: ZeroPoints, name: str, ordinary: np.ndarray, basis: str, is_applied: bool
) -> str:
    offsets, rule = found.offsets, found.settings.rule_for(name)
    if not ordinary.any():
        return f"No ordinary night is known yet, going by {basis}."
    one = np.unique(numbered(found.grouped.means.night[ordinary]), return_index=True)[1]
    scatter, error = np.std(offsets.night[ordinary][one]), np.median(offsets.own_err[ordinary])
    size = f"{scatter:.1f}" if scatter >= 0.1 else "under 0.1"
    seen = f"Going by {basis}, its zero point moves by {size} m/s"
    if len(one) < _FEWEST_NIGHTS:
        seen = f"It is estimated from {basis}"
    if rule == "never":
        return f'{seen}, but survey.toml says "never" to correct it.'
    if is_applied:
        asked = ', as survey.toml says "always"' * (rule == "always")
        return f"{seen}. Each star is corrected from the others, to about {error:.1f} m/s{asked}."
    return f"{seen}. That is too little beside the stars' own scatter to be worth correcting."

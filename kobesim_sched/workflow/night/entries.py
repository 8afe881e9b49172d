"""The rows of a queue: its visits and backups, and the words that explain them."""

from collections.abc import Collection
from datetime import timedelta
from typing import Any

import numpy as np

from kobesim_sched.planning.priority import MOST_OVERDUE, Priority
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.queue import Visit
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import positions_deg
from kobesim_sched.sky.site import SECONDS_PER_DAY, to_datetime
from kobesim_sched.workflow.night.ranking import RankedNight


def choose_backups(
    ranked: RankedNight, starts: Collection[int], settings: Settings
) -> dict[int, bool]:
    """Best first; True for those that are there for their brightness."""
    priorities = ranked.ranking.priorities
    spare = sorted((i for i in priorities if i not in starts), key=lambda i: -priorities[i].value)
    magnitudes = {i: vmag for i in spare if (vmag := ranked.stars[i].target.vmag) is not None}
    bright = sorted(magnitudes, key=magnitudes.__getitem__)[: settings.queue.bright_backups]
    return {
        i: i in bright
        for rank, i in enumerate(spare)
        if rank < settings.queue.backups or i in bright
    }


def reason_for(star: Star, priority: Priority) -> str:
    if star.state == State.STANDARD:
        return "standard star"
    if star.last_visit_jd is None:
        due = "never observed"
    elif priority.overdue > MOST_OVERDUE - 1:
        due = "long overdue"
    else:
        due = "due" if priority.overdue >= 1 else "not yet due"
    phase = "a good phase" if (priority.timing or 0) > 0.7 else "a better night ahead"
    analysis = star.analysis
    if star.new_zero_point:
        return f"sets a new zero point; {due}"
    if priority.for_mass:
        return f"mass of a planet, {phase}; {due}"
    if analysis.candidate and priority.timing is not None:
        which = f"planet {len(analysis.planets) + 1}" if analysis.planets else "candidate"
        return f"{which} at {star.period_d:.4g} d, {phase}; {due}"
    if analysis.hint and priority.value > 2 * star.target.weight * priority.overdue:
        return f"a hint at {analysis.hint.period_d:.4g} d; {due}"
    if analysis.planets:
        return f"keeping watch after a detection; {due}"
    return f"regular cadence; {due}"


def doubt_of(star: Star) -> str | None:
    """What speaks against the signal that the star is followed for."""
    signal = star.analysis.candidate or (star.analysis.hint if star.analysis.leads else None)
    return signal.doubt if signal else None


def entry_fields(
    ranked: RankedNight, settings: Settings, index: int, at_jd: float | None = None
) -> dict[str, Any]:
    star, priority, sky = ranked.stars[index], ranked.ranking.priorities[index], ranked.sky
    exposure = settings.instrument.exposure_for(star.target)
    windows = sky.windows(index, exposure)
    # A visit's window is the one that holds it; a backup's is its longest.
    holding = [span for span in windows if at_jd and span[0] - 1e-6 <= at_jd <= span[1]]
    first, last = max(holding or windows, key=lambda span: span[1] - span[0])
    ra, dec = positions_deg([star.target], sky.jd[0])
    return {
        "target": star.target.name,
        "exposure_s": exposure,
        "state": str(star.state),
        "priority": priority.value,
        "period": star.period_d,
        "ln_b": star.ln_b,
        "expected_gain": priority.expected_gain,
        "p_real": priority.p_real,
        "ra": round(float(ra[0]), 7),
        "dec": round(float(dec[0]), 7),
        "vmag": star.target.vmag,
        "window_start": to_datetime(first),
        "window_end": to_datetime(last),
        "reason": reason_for(star, priority),
        "doubt": doubt_of(star),
        "warnings": star.analysis.warnings,
    }


def make_visit(ranked: RankedNight, settings: Settings, index: int, jd: float) -> Visit:
    entry, start = entry_fields(ranked, settings, index, jd), to_datetime(jd)
    middle = jd + entry["exposure_s"] / 2 / SECONDS_PER_DAY
    airmass = round(float(np.interp(middle, ranked.sky.jd, ranked.sky.airmass[index])), 4)
    return Visit(
        **entry, start=start, end=start + timedelta(seconds=entry["exposure_s"]), airmass=airmass
    )

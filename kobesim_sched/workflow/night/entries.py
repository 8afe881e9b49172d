"""The rows of a queue: its visits and backups, and the words that explain them."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.priority import Priority
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.queue import Visit
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.sky.almanac import positions_deg
from kobesim_sched.sky.site import SECONDS_PER_DAY, to_datetime
from kobesim_sched.workflow.night.ranking import RankedNight

_GOOD_PHASE = 0.6  # of what the best coming night would give
_HINT_SHARE = 1 / 3  # a hint is named once it gives this much of the priority
_YEAR_D = 365.25


@dataclass(frozen=True)
class Explanation:
    reason: str
    doubt: str | None = None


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
    """For a star that is left out. It has no count of days, so that many stars share it."""
    due = "due" if priority.overdue >= 1 else "not yet due"
    return explain(star, priority, f"its regular visit is {due}").reason


def explain(star: Star, priority: Priority, wait: str) -> Explanation:
    """Why a star has its priority, and any doubt about the period that this names. `wait` says how
    its cadence stands."""
    if star.state == State.STANDARD:
        return Explanation("standard star")
    if star.new_zero_point:
        wait = "sets a new zero point"
    analysis = star.analysis
    when = _phase(priority) or wait
    if priority.for_mass and priority.forecast_share > _HINT_SHARE:
        planet = max(analysis.planets, key=lambda each: each.k_err / each.k)
        return Explanation(f"mass of the {planet.period_d:.4g} d planet, {when}", planet.doubt)
    if candidate := analysis.candidate:
        which = "pinned" if candidate.pinned else "candidate"
        which = f"further {which}" if analysis.planets and not candidate.pinned else which
        return Explanation(f"{which} at {star.period_d:.4g} d, {when}", candidate.doubt)
    if analysis.open_signals and priority.forecast_share > _HINT_SHARE:
        options_open = (option for lead in analysis.open_signals for option in lead.aliases)
        period = max(options_open, key=lambda option: option.chance).period_d
        listed = any(math.isclose(each.period_d, period) for each in analysis.signals)
        reason = f"{'weak candidate' if listed else 'hint'} at {period:.4g} d, {when}"
        # The row's ln B is the planet's, which must not be taken for the hint's.
        reason = f"has a planet; {reason}" if analysis.planets else reason
        return Explanation(reason, _doubt_at(analysis, period))
    return Explanation(f"has a planet; {wait}" if analysis.planets else wait)


def _phase(priority: Priority) -> str | None:
    """None if there is no coming night to compare tonight with."""
    if priority.share_of_best is None:
        return None
    return "good phase" if priority.share_of_best > _GOOD_PHASE else "better phase later"


def _wait(star: Star, jd: float, options: QueueSettings) -> str:
    if star.last_visit_jd is None:
        return "never observed"
    days, cadence = max(jd - star.last_visit_jd, 0), star.cadence_d(options)
    ago = f"{days:.0f} d" if days < 2 * _YEAR_D else f"{days / _YEAR_D:.1f} yr"
    if star.analysis.planets:
        return f"seen {ago} ago"
    return f"seen {ago} ago (cadence {cadence:.{1 if cadence < 2 else 0}f} d)"


def _doubt_at(analysis: Assessment, period_d: float) -> str | None:
    for signal in (*analysis.signals, analysis.hint):
        if signal is not None and math.isclose(signal.period_d, period_d):
            return signal.doubt
    return None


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
    why = explain(star, priority, _wait(star, float(sky.jd[0]), settings.queue))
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
        "proper_motion": bool(star.target.pmra_mas_yr or star.target.pmdec_mas_yr),
        "vmag": star.target.vmag,
        "window_start": to_datetime(first),
        "window_end": to_datetime(last),
        "reason": why.reason,
        "doubt": why.doubt,
        "warnings": star.analysis.warnings,
    }


def make_visit(ranked: RankedNight, settings: Settings, index: int, jd: float) -> Visit:
    entry, start = entry_fields(ranked, settings, index, jd), to_datetime(jd)
    middle = jd + entry["exposure_s"] / 2 / SECONDS_PER_DAY
    airmass = round(float(np.interp(middle, ranked.sky.jd, ranked.sky.airmass[index])), 4)
    return Visit(
        **entry, start=start, end=start + timedelta(seconds=entry["exposure_s"]), airmass=airmass
    )

"""The rows of a queue: its visits, backups and spare stars, and the words that explain them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np

from kobesim_sched.planning.priority import Priority
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.planning.worth import grade_of, typical_priority
from kobesim_sched.queue import Backup, Observable, Visit
from kobesim_sched.records import night_number
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.sky.almanac import positions_deg
from kobesim_sched.sky.neighbours import Neighbour, close_neighbours
from kobesim_sched.sky.site import SECONDS_PER_DAY, to_datetime
from kobesim_sched.workflow.night.ranking import RankedNight

_GOOD_PHASE, _POOR_PHASE = 0.6, 0.05  # of what the best coming night would give
_HINT_SHARE = 1 / 3  # a hint is named once it gives this much of the priority,
_HINT_CHANCE = 0.1  # and has this chance of being a planet
# The ledger keeps this many spare stars by priority, and as many by priority for each second.
_SPARES = 50
_YEAR_D = 365.25


@dataclass(frozen=True)
class Explanation:
    reason: str
    doubt: str | None = None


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
    planet = priority.weighed if priority.for_mass else None
    if planet and (planet.transit or priority.forecast_share > _HINT_SHARE):
        when = _phase(priority, "refines it") or wait
        if planet.transit and (priority.share_of_best or 1) < _POOR_PHASE:
            when = "poor phase"
        which = f"{planet.period_d:.4g} d {'transiting ' * bool(planet.transit)}planet"
        return Explanation(f"mass of the {which}, {when}", planet.doubt)
    if candidate := analysis.candidate:
        which = "pinned" if candidate.pinned else "candidate"
        which = f"further {which}" if analysis.planets and not candidate.pinned else which
        return Explanation(f"{which} at {star.period_d:.4g} d, {when}", candidate.doubt)
    follows_a_hint = analysis.open_signals and priority.forecast_share > _HINT_SHARE
    if follows_a_hint and (priority.p_real or 0) >= _HINT_CHANCE:
        options_open = (option for lead in analysis.open_signals for option in lead.aliases)
        period = max(options_open, key=lambda option: option.chance).period_d
        listed = any(math.isclose(each.period_d, period) for each in analysis.signals)
        reason = f"{'weak candidate' if listed else 'hint'} at {period:.4g} d, {when}"
        # The entry's ln B is the planet's, which must not be taken for the hint's.
        reason = f"has a planet; {reason}" if analysis.planets else reason
        return Explanation(reason, _doubt_at(analysis, period))
    return Explanation(f"has a planet; {wait}" if analysis.planets else wait)


def _phase(priority: Priority, otherwise: str = "adds evidence") -> str | None:
    """What tonight does for a signal; None if there is no coming night to compare it with."""
    if priority.share_of_best is None:
        return None
    return "good phase" if priority.share_of_best > _GOOD_PHASE else f"{otherwise} tonight"


def _wait(star: Star, priority: Priority, jd: float) -> str:
    """Why a star is worth a visit for its cadence alone."""
    if star.last_visit_jd is None:
        return "never observed"
    days = max(jd - star.last_visit_jd, 0)
    ago = f"{days:.0f} d" if days < 2 * _YEAR_D else f"{days / _YEAR_D:.1f} yr"
    return f"{'due' if priority.overdue >= 1 else 'an extra visit'}, seen {ago} ago"


def _doubt_at(analysis: Assessment, period_d: float) -> str | None:
    for signal in (*analysis.signals, analysis.hint):
        if signal is not None and math.isclose(signal.period_d, period_d):
            return signal.doubt
    return None


@dataclass(frozen=True)
class Rows:
    """Makes the rows of one queue. `starts` gives each visit's start (JD) by its star's index,
    and `done` names the stars that were observed earlier tonight."""

    ranked: RankedNight
    settings: Settings
    starts: Mapping[int, float]
    done: Collection[str] = ()

    def visits(self) -> tuple[Visit, ...]:
        visits, sky, seen = [], self.ranked.sky, set(self.done)
        for index, jd in self.starts.items():
            entry, start = self._entry(index, jd), to_datetime(jd)
            if entry["target"] in seen:
                entry["reason"] = f"second visit; {entry['reason']}"
            seen.add(entry["target"])
            middle = jd + entry["exposure_s"] / 2 / SECONDS_PER_DAY
            airmass = round(float(np.interp(middle, sky.jd, sky.airmass[index])), 4)
            end = start + timedelta(seconds=entry["exposure_s"])
            visits.append(Visit(**entry, start=start, end=end, airmass=airmass))
        return tuple(visits)

    def backups(self) -> dict[int, Backup]:
        """The best stars that are not queued, and any of the brightest; by index, best first."""
        return {
            index: Backup(**self._entry(index))
            for rank, index in enumerate(self.not_queued)
            if rank < self.settings.queue.backups or index in self._brightest
        }

    def spares(self, backups: Collection[int]) -> tuple[Observable, ...]:
        rest = [index for index in self.not_queued if index not in backups]
        by_rate = sorted(rest, key=lambda index: -self._priority(index) / self._exposures_s[index])
        kept = {*rest[:_SPARES], *by_rate[:_SPARES]}
        return tuple(Observable(**self._observable(index)) for index in rest if index in kept)

    @cached_property
    def neighbours(self) -> dict[str, Neighbour]:
        targets = list({star.target.name: star.target for star in self.ranked.stars}.values())
        return close_neighbours(targets, night_number(self.ranked.sky.night))

    def _priority(self, index: int) -> float:
        return self.ranked.ranking.priorities[index].value

    @cached_property
    def _observable_stars(self) -> list[int]:
        """Each star that can be observed, once: by a visit that is queued, or else by its first."""
        priorities, by_name = self.ranked.ranking.priorities, dict[str, int]()
        for index in (*self.starts, *priorities):
            by_name.setdefault(self.ranked.stars[index].target.name, index)
        return sorted(by_name.values())

    @cached_property
    def not_queued(self) -> list[int]:
        """The stars that can be observed and have no visit, best first."""
        rest = (index for index in self._observable_stars if index not in self.starts)
        return sorted(rest, key=lambda index: -self._priority(index))

    @cached_property
    def _brightest(self) -> list[int]:
        """Among all the stars that can be observed, queued or not."""
        vmags = {i: self.ranked.stars[i].target.vmag for i in self._observable_stars}
        known = sorted((vmag, index) for index, vmag in vmags.items() if vmag is not None)
        return [index for _, index in known[: self.settings.queue.bright_backups]]

    @cached_property
    def _exposures_s(self) -> list[int]:
        return [int(each) for each in self.ranked.planner.exposures_tonight(self.ranked.stars)[0]]

    @cached_property
    def _typical_priority(self) -> float:
        return typical_priority([self._priority(index) for index in self.starts])

    def _observable(self, index: int, at_jd: float | None = None) -> dict[str, Any]:
        target, sky = self.ranked.stars[index].target, self.ranked.sky
        windows = sky.windows(index, self._exposures_s[index])
        # A visit's window is the one that holds it; a backup's is its longest.
        holding = [span for span in windows if at_jd and span[0] - 1e-6 <= at_jd <= span[1]]
        window = max(holding or windows, key=lambda span: span[1] - span[0])
        ra, dec = positions_deg([target], sky.jd[0])
        notes = [str(each) for each in (target.note, self.neighbours.get(target.name)) if each]
        is_slowed, priority = self.ranked.planner.slowdown != 1, self._priority(index)
        return {
            "target": target.name,
            "exposure_s": self._exposures_s[index],
            "priority": priority,
            "ra": round(float(ra[0]), 7),
            "dec": round(float(dec[0]), 7),
            "proper_motion": bool(target.pmra_mas_yr or target.pmdec_mas_yr),
            "vmag": target.vmag,
            "window_start": to_datetime(window[0]),
            "window_end": to_datetime(window[1]),
            "other_windows": [tuple(map(to_datetime, each)) for each in windows if each != window],
            "clear_exposure_s": self.ranked.stars[index].exposure_s(self.settings.instrument)
            if is_slowed
            else None,
            "grade": grade_of(priority, self._typical_priority, standard=target.standard),
            "note": "; ".join(notes) or None,
        }

    def _entry(self, index: int, at_jd: float | None = None) -> dict[str, Any]:
        star, priority = self.ranked.stars[index], self.ranked.ranking.priorities[index]
        why = explain(star, priority, _wait(star, priority, float(self.ranked.sky.jd[0])))
        return self._observable(index, at_jd) | {
            "state": str(star.state),
            "period": star.period_d,
            "ln_b": star.ln_b,
            "expected_gain": priority.expected_gain,
            "p_real": priority.p_real,
            "reason": why.reason,
            "doubt": why.doubt,
            "warnings": star.analysis.warnings,
            "poor_sky": index in self._brightest,
        }

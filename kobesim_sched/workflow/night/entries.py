"""The rows of a queue: its visits, backups and spare stars, and the words that explain them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np

from kobesim_sched.planning.night import Ranking
from kobesim_sched.planning.priority import DUE, Policy, Priority, grade_of
from kobesim_sched.planning.stars import Star, State
from kobesim_sched.queue import Backup, Observable, Visit
from kobesim_sched.records import night_number
from kobesim_sched.settings import Settings
from kobesim_sched.signals.doubts import YEAR_D
from kobesim_sched.sky.almanac import directions, moon_seen_from, positions_deg
from kobesim_sched.sky.neighbours import Neighbour, close_neighbours
from kobesim_sched.sky.night import MOONRISE_DEG
from kobesim_sched.sky.site import SECONDS_PER_DAY, to_datetime
from kobesim_sched.wording import rounded_beside

_GOOD_PHASE, _POOR_PHASE = 0.6, 0.05  # of what the best coming night would give
_HINT_SHARE = 1 / 3  # a hint or a mass is named once it gives this much of the priority,
_HINT_CHANCE = 0.1  # and a hint only if it has this chance of being a planet
_TRACE = 0.1  # a hint with less of the priority hardly shortens the wait
# The ledger keeps this many spare stars by priority, and as many by priority for each second.
_SPARES = 50


@dataclass(frozen=True)
class Explanation:
    reason: str
    doubt: str | None = None


def explain(star: Star, priority: Priority, policy: Policy, jd: float) -> Explanation:
    """The facts behind a star's priority, and any doubt about the period that they name."""
    if star.state == State.STANDARD:
        return Explanation("standard star")
    analysis, wait = star.analysis, _wait(star, priority, policy, jd)
    planet = priority.weighed if priority.for_mass else None
    if planet and (planet.transit or priority.forecast_share > _HINT_SHARE):
        which = f"{planet.period_d:.4g} d {'transiting ' * bool(planet.transit)}planet"
        known = f"K {planet.k:z.1f} +/- {planet.k_err:.1f} m/s; " * bool(star.n_rv)
        reason = f"mass of the {which}: {known}{_phase(priority) or wait}"
        return Explanation(reason, planet.doubt)
    signal = analysis.likeliest_open
    is_followed = priority.forecast_share > _HINT_SHARE and (priority.p_real or 0) >= _HINT_CHANCE
    if signal is None or not (analysis.candidate or is_followed):
        unhinted = priority.value * (1 - priority.forecast_share)
        if grade_of(unhinted) != grade_of(priority.value) and not priority.for_mass:
            wait += "; raised by a weak hint"
        return Explanation(f"{wait}; has a planet" if analysis.planets else wait)
    which = "hint" if signal.place is None else "weak candidate"
    if analysis.candidate:
        which = "pinned" if signal.pinned else "candidate"
    # The entry's ln B may be the planet's, which must not be taken for this signal's.
    which = f"further {which}" if analysis.planets and not signal.pinned else which
    facts = f"ln B {rounded_beside(signal.ln_b, policy.detection_ln_b)}"
    is_short = signal.ln_b <= policy.detection_ln_b
    facts += f" of {policy.detection_ln_b:g}" if is_short else ", not yet settled"
    if priority.expected_gain is not None and not star.new_zero_point:
        facts += (
            f", +{priority.expected_gain:.{1 if priority.expected_gain > 0.095 else 2}f} tonight"
        )
    reason = f"{which} at {signal.followed_period_d:.4g} d: {facts}"
    if priority.value < DUE or star.new_zero_point:
        reason = f"{'filler' if priority.value < DUE else wait}; {reason}"
    return Explanation(reason, signal.doubt)


def _phase(priority: Priority) -> str | None:
    """What tonight does for a mass; None if there is no coming night to compare it with."""
    if (share := priority.share_of_best) is None:
        return None
    return f"{'good' if share > _GOOD_PHASE else 'fair' if share > _POOR_PHASE else 'poor'} phase"


def _wait(star: Star, priority: Priority, policy: Policy, jd: float) -> str:
    """How the star's cadence stands. It is due just when its grade is over C."""
    if star.new_zero_point:
        return "sets a new zero point"
    if star.last_visit_jd is None:
        return "never observed"
    days = max(jd - star.last_visit_jd, 0)
    if priority.value >= DUE:
        return (
            f"due; seen {f'{days:.0f} d' if days < 2 * YEAR_D else f'{days / YEAR_D:.1f} yr'} ago"
        )
    left_d = star.cadence_d(policy.queue) / star.target.weight - days if star.target.weight else 0
    if left_d <= 0:
        return "filler"
    # A hint's part grows with the wait too, but it depends on each night's phase.
    is_sooner = priority.forecast_share > _TRACE and not priority.for_mass
    left_d = min(left_d, days * (DUE / priority.value - 1)) if is_sooner else left_d
    return f"filler; due in {'about ' * is_sooner}{max(round(left_d), 1)} d"


@dataclass(frozen=True)
class Rows:
    """Makes the rows of one queue. `starts` gives each visit's start (JD) by its star's index,
    and `done` names the stars that were observed earlier tonight."""

    ranked: Ranking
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
            moon_deg = self._moon_deg(index, middle)
            visits.append(Visit(**entry, start=start, end=end, airmass=airmass, moon_deg=moon_deg))
        return tuple(visits)

    def _moon_deg(self, index: int, jd: float) -> float | None:
        moon, altitude_deg = moon_seen_from(self.settings.site, np.array([jd]))
        cosine = float(directions([self.ranked.stars[index].target], jd)[0] @ moon[0])
        return round(math.degrees(math.acos(cosine)), 1) if altitude_deg[0] > MOONRISE_DEG else None

    def due(self, names: Collection[str]) -> list[Backup]:
        """Those of these stars that are due and not queued, best first."""
        own = (i for i in self.not_queued if self.ranked.stars[i].target.name in names)
        return [Backup(**self._entry(index)) for index in own if self._priority(index) >= DUE]

    def urgency(self, index: int) -> str:
        """What it means for a star to be left out tonight, as a clause."""
        priority = self.ranked.priorities[index]
        if priority.value >= DUE:
            return "it is due"
        if priority.share_of_best is not None and priority.share_of_best <= _GOOD_PHASE:
            return "its planet's mass waits for a better phase"
        return "it is not yet due"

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
        return self.ranked.priorities[index].value

    @cached_property
    def _observable_stars(self) -> list[int]:
        """Each star that can be observed, once: by a visit that is queued, or else by its first."""
        priorities, by_name = self.ranked.priorities, dict[str, int]()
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
            "grade": grade_of(priority, standard=target.standard),
            "note": "; ".join(notes) or None,
            "visits": target.visits,
        }

    def _entry(self, index: int, at_jd: float | None = None) -> dict[str, Any]:
        star, priority = self.ranked.stars[index], self.ranked.priorities[index]
        why = explain(
            star, priority, self.ranked.planner.policy, float(np.median(self.ranked.sky.jd))
        )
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

"""The whole ledger, read in one transaction, and what it held on a given afternoon."""

import copy
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import SIGMA_PER_DEVIATION
from kobesim_sched.inference.series import Series
from kobesim_sched.ledger import instruments, journal, nights, queues, watching
from kobesim_sched.ledger.journal import NEWS, EntryKind
from kobesim_sched.ledger.nights import load_ticks
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.ledger.velocities import (
    Points,
    load_rejected_nights,
    load_velocities,
    places_in_use,
)
from kobesim_sched.planning.season.options import AppliedPlan
from kobesim_sched.records import (
    INDICATORS,
    LAST_NIGHT,
    SAME_VISIT_D,
    AssignedNight,
    Outcome,
    night_from_number,
)
from kobesim_sched.signals.assessment import Suspect
from kobesim_sched.signals.options import Accepted
from kobesim_sched.sky.site import Site
from kobesim_sched.workflow.breaks import Breaks
from kobesim_sched.workflow.cache import Cache
from kobesim_sched.workflow.folder import SurveyFolder
from kobesim_sched.workflow.zero_point_estimates import Grouped, ZeroPoints

_AFTER_ALL = date(2200, 1, 1)  # later than any velocity that the ledger takes
# For so long, news is still news, and an observer may remember what went wrong with a velocity.
RECENT = timedelta(days=30)


@dataclass(frozen=True)
class Record:
    """One star's data before a night, with the nightly zero points taken off. From a break on, an
    instrument counts as another one."""

    series: Series
    indicators: dict[str, Series]
    last_visit_jd: float | None
    unanswered_jd: tuple[float, ...]  # the reported visits since its last velocity
    accepted_bjd: Accepted = ()  # the exposures that screening must keep
    new_zero_point: bool = False  # after a break, the next velocity only sets a zero point
    discordant: tuple[Suspect, ...] = ()  # set aside with their nights, and not in `series`
    corrected: bool = False  # a nightly zero point was taken off some velocity


class Snapshot:
    """The ledger as of a night, by default tonight. The zero points are worked out, or fetched
    from the cache, when they are first needed."""

    def __init__(self, folder: SurveyFolder, night: date | None = None) -> None:
        self.folder, self.settings, self.night = folder, folder.settings, folder.night(night)
        self.cache, night = Cache(folder.path / "cache"), self.night
        with folder.reading() as db:
            self.targets, self.velocities = Targets(db), load_velocities(db)
            self.breaks = Breaks(self.site, instruments.breaks_by_instrument(db))
            self.estimates = instruments.load_estimates(db)
            self.given_zero_points = instruments.load_given(db)
            self.nights, self.outcomes = nights.load_nights(db), nights.load_outcomes(db)
            self.visits, self.rejected_nights = nights.load_visits(db), load_rejected_nights(db)
            # Each night's last revision, and the stars in it.
            self.revisions, self.queued = queues.latest_revisions(db), queues.load_queued_stars(db)
            # This night's queues, the oldest first, and its ticks.
            self.issued, self.ticks = queues.load_revisions(db, night), load_ticks(db, night)
            self.applied_plan = queues.load_plan(db, night)  # whether or not it holds tonight
            # The series in the pipeline's folders, and where the files of the velocities were.
            self.watched, self.places_in_use = watching.load_watched(db), places_in_use(db)
            # What the journal has said of each star, and the problems that `daily` has told of.
            self.announced = watching.load_announcements(db)
            self.standing = watching.load_standing(db)
            recent = [*NEWS, EntryKind.EDIT]
            self.entries = journal.load_entries(db, kinds=recent, from_night=night - RECENT)
            self.told_corrections = journal.load_entries(db, kinds=[EntryKind.CORRECTION])
            self.last_entry = journal.last_id(db)

    def but(self, **changes: object) -> Self:
        """A copy with other facts, in which all that follows from them is worked out afresh."""
        other = copy.copy(self)
        # A cached property is also an attribute of the class, and a fact is not.
        facts = {name: value for name, value in vars(self).items() if not hasattr(Snapshot, name)}
        other.__dict__ = facts | changes
        return other

    @property
    def site(self) -> Site:
        return self.settings.site

    def knows_less_than(self, night: date) -> bool:
        """Whether the afternoon of that night had velocities that this one has not."""
        bjd = self.velocities["bjd"]
        return bool(
            ((bjd >= self.site.noon_jd(self.night)) & (bjd < self.site.noon_jd(night))).any()
        )

    @cached_property
    def measured(self) -> dict[date, set[int]]:
        """The stars that got a velocity on each earlier night, even one that is not used."""
        return stars_by_night(
            self.velocities[self.velocities["bjd"] < self.site.noon_jd(self.night)], self.site
        )

    def assigned(self, night: date) -> AssignedNight | None:
        """With no nights at all, every night counts."""
        return self.nights.get(night) if self.nights else AssignedNight(night)

    def assigned_from(self, first: date, days: int) -> list[AssignedNight]:
        dates = (first + timedelta(days=n) for n in range(min(days, (LAST_NIGHT - first).days) + 1))
        return [assigned for night in dates if (assigned := self.assigned(night))]

    @property
    def plan_in_force(self) -> AppliedPlan | None:
        """The season's plan that steers this night's queue."""
        plan = self.applied_plan
        return plan if plan and plan.holds_on(self.night) else None

    @property
    def past_outcomes(self) -> list[Outcome]:
        return [outcome for night, outcome in self.outcomes.items() if night < self.night]

    @property
    def open_nights(self) -> list[date]:
        """Earlier nights that got a queue and were never closed. One that was given back, and has
        no velocities, was not the programme's to close."""
        unclosed = (n for n in self.revisions if n < self.night and n not in self.outcomes)
        return [night for night in unclosed if self.assigned(night) or night in self.measured]

    @cached_property
    def _rows_by_target(self) -> dict[int, np.ndarray]:
        owners = self.velocities["target_id"]
        order = np.argsort(owners, kind="stable")
        numbers, firsts = np.unique(owners[order], return_index=True)
        return dict(zip(numbers.tolist(), np.split(order, firsts)[1:], strict=True))

    def _zero_points_before(self, night: date) -> tuple[np.ndarray, ZeroPoints]:
        """The places of the velocities in use before a night, and their zero points as of then."""
        earlier = self.velocities["bjd"] < self.site.noon_jd(night)
        known = np.flatnonzero(self.velocities["used"] & earlier)
        grouped = Grouped.of(self.velocities[known], self.breaks, self.given_zero_points)
        return known, ZeroPoints.of(grouped, self.estimates, night, self.settings, self.cache)

    @cached_property
    def _tonights(self) -> tuple[np.ndarray, ZeroPoints]:
        return self._zero_points_before(self.night)

    @cached_property
    def _latest(self) -> tuple[np.ndarray, ZeroPoints]:
        later = (self.velocities["bjd"] >= self.site.noon_jd(self.night)).any()
        return self._zero_points_before(_AFTER_ALL) if later else self._tonights

    def zero_points(self, *, everything: bool = False) -> ZeroPoints:
        """The nightly zero points, from the velocities before this night or from `everything`."""
        return (self._latest if everything else self._tonights)[1]

    @cached_property
    def zero_point_of(self) -> dict[int, float]:
        """What is taken off each velocity (m/s), by its id, going by every night's data. One from
        which nothing is taken is not listed."""
        known, found = self._latest
        offsets, ids = found.taken_off[0], self.velocities["id"][known]
        taken = np.isfinite(offsets)
        return dict(zip(ids[taken].tolist(), offsets[taken].tolist(), strict=True))

    def record(self, target_id: int, *, everything: bool = False) -> Record:
        """Only what was taken before this night began, unless `everything` is asked for."""
        noon = np.inf if everything else self.site.noon_jd(self.night)
        rows = self._rows_by_target.get(target_id, np.zeros(0, dtype=int))
        taken = self.velocities[rows[self.velocities["bjd"][rows] < noon]]
        known, found = self._latest if everything else self._tonights
        used, own = taken[taken["used"]], np.searchsorted(known, rows)[: len(taken)][taken["used"]]
        offset, error = (np.nan_to_num(each[own]) for each in found.taken_off)
        points = {name: used[name] for name in ("bjd", *INDICATORS)}
        points |= {"rv": used["rv"] - offset, "rv_err": np.hypot(used["rv_err"], error)}
        points["instrument"] = self.breaks.labels(used)
        aside = found.discordant[own] & ~used["accepted"]
        discordant = _discordant_epochs(used[aside], found.grouped.entry_of[own][aside])
        points = {name: column[~aside] for name, column in points.items()}
        last = float(used["bjd"][-1]) if len(used) else None
        unanswered = self._unanswered_visits(target_id, taken["bjd"], last or 0, noon)
        series = Series.from_points(
            *(points[name] for name in ("bjd", "rv", "rv_err", "instrument"))
        )
        accepted = used[used["accepted"]]
        return Record(
            series,
            indicator_series(points),
            max(unanswered, default=last),
            unanswered,
            accepted_bjd=tuple(
                zip(accepted["bjd"].tolist(), self.breaks.labels(accepted), strict=True)
            ),
            new_zero_point=last is not None
            and self.breaks.any_between(used["instrument"][-1], last, self.night),
            discordant=discordant,
            corrected=bool(offset.any()),
        )

    def exposures(self, target_id: int, *, everything: bool = False) -> dict[str, np.ndarray]:
        """The star's exposures as they were imported, by column, with the zero points that `record`
        takes off them, and why it leaves any out."""
        noon = np.inf if everything else self.site.noon_jd(self.night)
        rows = self._rows_by_target.get(target_id, np.zeros(0, dtype=int))
        rows = rows[(self.velocities["bjd"][rows] < noon) & ~self.velocities["retired"][rows]]
        points, (known, found) = (
            self.velocities[rows],
            self._latest if everything else self._tonights,
        )
        used = points["used"]
        own, offsets = np.searchsorted(known, rows[used]), np.full((2, len(rows)), np.nan)
        offsets[:, used] = [each[own] for each in found.taken_off]
        why = np.where(used, "", "rejected").astype(object)
        why[np.flatnonzero(used)[found.discordant[own] & ~points["accepted"][used]]] = (
            "on a discordant night"
        )
        return {name: points[name] for name in ("bjd", "rv", "rv_err", *INDICATORS)} | {
            "instrument": self.breaks.labels(points),
            "zero_point": offsets[0],
            "zero_point_err": offsets[1],
            "left_out": why,
        }

    def _unanswered_visits(
        self, target_id: int, bjd: np.ndarray, after_jd: float, before_jd: float
    ) -> tuple[float, ...]:
        """The star's reported visits in that span, on nights from which it has no velocity."""
        reported = np.array([t for t in self.visits.get(target_id, []) if after_jd < t < before_jd])
        if len(reported) == 0:
            return ()
        answered = np.isin(self.site.night_numbers(reported), self.site.night_numbers(bjd))
        return tuple(sorted(reported[~answered].tolist()))

    def observed_tonight(self, before_jd: float) -> dict[int, list[float]]:
        """By each star's id, the last velocity's time in each visit of this night before then."""
        bjd, noon = self.velocities["bjd"], self.site.noon_jd(self.night)
        rows = self.velocities[(bjd >= noon) & (bjd < before_jd) & self.velocities["used"]]
        visits: dict[int, list[float]] = {}
        for star, jd in rows[["target_id", "bjd"]].tolist():
            earlier = [each for each in visits.get(star, []) if jd - each > SAME_VISIT_D]
            visits[star] = [*earlier, jd]
        return visits


def stars_by_night(points: Points, site: Site) -> dict[date, set[int]]:
    """The ids of the stars that have one of these points on each night, in order."""
    stars = defaultdict(set)
    for night, star in zip(
        site.night_numbers(points["bjd"]).tolist(), points["target_id"].tolist(), strict=True
    ):
        stars[night].add(star)
    return {night_from_number(night): own for night, own in stars.items()}


def _discordant_epochs(points: Points, entry_of: np.ndarray) -> tuple[Suspect, ...]:
    why = "Its night is off by a different amount for each star, so the whole night is set aside."
    epochs = [points[entry_of == entry] for entry in np.unique(entry_of)]
    return tuple(
        Suspect(float(own["bjd"].mean()), tuple(own["bjd"].tolist()), own["instrument"][0], why)
        for own in epochs
    )


def indicator_series(points: dict[str, np.ndarray]) -> dict[str, Series]:
    """Each activity indicator that varies, in units of its own scatter, less wild values."""
    found = {}
    for column, name in INDICATORS.items():
        values = points[column].astype(float)
        known = np.isfinite(values)
        if not known.any():
            continue
        scaled = np.full(len(values), np.nan)
        for instrument in np.unique(points["instrument"][known]):
            own = known & (points["instrument"] == instrument)
            offsets = values[own] - np.median(values[own])
            if (spread := SIGMA_PER_DEVIATION * np.median(np.abs(offsets))) > 0:
                scaled[own] = offsets / spread
        if (kept := np.abs(scaled) < 5).any():
            ones = np.ones(kept.sum())
            found[name] = Series.from_points(
                points["bjd"][kept], scaled[kept], ones, points["instrument"][kept]
            )
    return found

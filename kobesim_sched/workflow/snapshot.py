"""The whole ledger, read in one transaction, and what it held on a given afternoon."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from kobesim_sched.indicators import INDICATORS
from kobesim_sched.inference.series import Series
from kobesim_sched.ledger import instruments, nights, queues
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.ledger.velocities import Points, load_velocities
from kobesim_sched.records import LAST_NIGHT, AssignedNight, Finding, Outcome
from kobesim_sched.sky.site import Site
from kobesim_sched.workflow.velocities.breaks import Breaks


@dataclass(frozen=True)
class Record:
    """One star's data before a night. From a break on, an instrument counts as another one."""

    series: Series
    indicators: dict[str, Series]
    last_visit_jd: float | None
    awaiting_velocity: bool
    accepted_bjd: tuple[float, ...] = ()  # the exposures that screening must keep
    new_zero_point: bool = False  # after a break, the next velocity only sets a zero point


@dataclass(frozen=True)
class Snapshot:
    night: date
    site: Site
    targets: Targets
    velocities: Points
    breaks: Breaks
    visits: dict[int, list[float]]
    nights: dict[date, AssignedNight]
    outcomes: dict[date, Outcome]
    revisions: dict[date, int]
    history: dict[int, list[Finding]]
    issued: list[queues.Revision]  # for this night, oldest first

    @classmethod
    def read(cls, ledger: Path, site: Site, night: date) -> Self:
        with transaction(ledger, write=False) as db:
            return cls(
                night,
                site,
                Targets(db),
                load_velocities(db),
                Breaks(site, instruments.breaks_by_instrument(db)),
                nights.load_visits(db),
                nights.load_nights(db),
                nights.load_outcomes(db),
                queues.latest_revisions(db),
                queues.load_findings(db, until=night),
                queues.load_revisions(db, night),
            )

    def assigned(self, night: date) -> AssignedNight | None:
        """With no nights at all, every night counts."""
        return self.nights.get(night) if self.nights else AssignedNight(night)

    def assigned_from(self, first: date, days: int) -> list[AssignedNight]:
        dates = (first + timedelta(days=n) for n in range(min(days, (LAST_NIGHT - first).days) + 1))
        return [assigned for night in dates if (assigned := self.assigned(night))]

    @property
    def past_outcomes(self) -> list[Outcome]:
        return [outcome for night, outcome in self.outcomes.items() if night < self.night]

    @property
    def open_nights(self) -> list[date]:
        """Earlier nights that got a queue and were never closed."""
        return [
            night for night in self.revisions if night < self.night and night not in self.outcomes
        ]

    @cached_property
    def _rows_by_target(self) -> dict[int, np.ndarray]:
        owners = self.velocities["target_id"]
        order = np.argsort(owners, kind="stable")
        numbers, firsts = np.unique(owners[order], return_index=True)
        return dict(zip(numbers.tolist(), np.split(order, firsts)[1:], strict=True))

    def record(self, target_id: int, *, everything: bool = False) -> Record:
        """Only what was taken before this night began, unless `everything` is asked for."""
        noon = np.inf if everything else self.site.noon_jd(self.night)
        rows = self._rows_by_target.get(target_id, np.zeros(0, dtype=int))
        taken = self.velocities[rows[self.velocities["bjd"][rows] < noon]]
        used = taken[taken["used"]]
        points = {name: used[name] for name in ("bjd", "rv", "rv_err", *INDICATORS)}
        points["instrument"] = self.breaks.labels(used)
        last = float(used["bjd"][-1]) if len(used) else None
        pending = self._unanswered_visit(target_id, taken["bjd"], noon)
        awaiting = pending is not None and pending > (last or 0)
        series = Series.from_points(
            *(points[name] for name in ("bjd", "rv", "rv_err", "instrument"))
        )
        return Record(
            series,
            indicator_series(points),
            pending if awaiting else last,
            awaiting,
            accepted_bjd=tuple(used["bjd"][used["accepted"]].tolist()),
            new_zero_point=last is not None
            and self.breaks.any_between(used["instrument"][-1], last, self.night),
        )

    def _unanswered_visit(self, target_id: int, bjd: np.ndarray, before_jd: float) -> float | None:
        """The star's last reported visit on a night from which it has no velocity."""
        reported = np.array([jd for jd in self.visits.get(target_id, []) if jd < before_jd])
        if len(reported) == 0:
            return None
        answered = np.isin(self.site.night_numbers(reported), self.site.night_numbers(bjd))
        return None if answered.all() else float(reported[~answered][-1])

    def observed_tonight(self, before_jd: float) -> dict[int, float]:
        """The time of each star's last velocity from this night before that time, by its id."""
        bjd, noon = self.velocities["bjd"], self.site.noon_jd(self.night)
        rows = self.velocities[(bjd >= noon) & (bjd < before_jd) & self.velocities["used"]]
        return dict(rows[["target_id", "bjd"]].tolist())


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
            if (spread := 1.4826 * np.median(np.abs(offsets))) > 0:
                scaled[own] = offsets / spread
        if (kept := np.abs(scaled) < 5).any():
            ones = np.ones(kept.sum())
            found[name] = Series.from_points(
                points["bjd"][kept], scaled[kept], ones, points["instrument"][kept]
            )
    return found

"""The whole ledger, read in one transaction, and what it held on a given afternoon."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from kobesim_sched.inference.series import Series
from kobesim_sched.ledger import nights, queues
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.ledger.velocities import load_velocities
from kobesim_sched.records import LAST_NIGHT, AssignedNight, Finding, Outcome
from kobesim_sched.sky.site import Site

_INDICATOR_NAMES = {
    "s_index": "S index",
    "h_alpha": "H-alpha index",
    "fwhm": "FWHM",
    "bisector": "bisector",
}


@dataclass(frozen=True)
class Record:
    """One star's data before a night."""

    series: Series
    indicators: dict[str, Series]
    last_visit_jd: float | None
    awaiting_velocity: bool
    accepted_bjd: tuple[float, ...] = ()
    new_zero_point: bool = False


@dataclass(frozen=True)
class Snapshot:
    night: date
    site: Site
    targets: Targets
    velocities: pd.DataFrame
    visits: dict[int, list[float]]
    nights: dict[date, AssignedNight]
    outcomes: dict[date, Outcome]
    revisions: dict[date, int]
    history: dict[int, list[Finding]]
    latest_queue: str | None  # of this night

    @classmethod
    def read(cls, ledger: Path, site: Site, night: date) -> Self:
        with transaction(ledger, write=False) as db:
            return cls(
                night,
                site,
                Targets(db),
                load_velocities(db),
                nights.load_visits(db),
                nights.load_nights(db),
                nights.load_outcomes(db),
                queues.latest_revisions(db),
                queues.load_findings(db, until=night),
                queues.load_queue(db, night),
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
        return dict(self.velocities.groupby("target_id").indices)

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        columns = {name: self.velocities[name].to_numpy() for name in self.velocities}
        return columns | {"used": self.velocities["rejected"].isna().to_numpy()}

    def record(self, target_id: int, *, everything: bool = False) -> Record:
        """Only what was taken before this night began, unless `everything` is asked for."""
        noon = np.inf if everything else self.site.noon_jd(self.night)
        column = self._columns
        rows = self._rows_by_target.get(target_id, np.zeros(0, dtype=int))
        rows = rows[column["bjd"][rows] < noon]
        used = rows[column["used"][rows]]
        points = {
            name: column[name][used]
            for name in ("bjd", "rv", "rv_err", "instrument", *_INDICATOR_NAMES)
        }
        last = float(points["bjd"][-1]) if len(used) else None
        reported = np.array([jd for jd in self.visits.get(target_id, []) if jd < noon])
        answered = self.site.night_numbers(column["bjd"][rows])
        pending = reported[~np.isin(self.site.night_numbers(reported), answered)]
        awaiting = len(pending) > 0 and pending[-1] > (last or 0)
        series = Series.from_points(
            *(points[name] for name in ("bjd", "rv", "rv_err", "instrument"))
        )
        return Record(
            series,
            indicator_series(points),
            float(pending[-1]) if awaiting else last,
            bool(awaiting),
        )

    def observed_tonight(self, before_jd: float) -> set[str]:
        """The stars with a velocity from this night before that time."""
        bjd = self.velocities["bjd"]
        rows = self.velocities[(bjd >= self.site.noon_jd(self.night)) & (bjd < before_jd)]
        return {self.targets.by_id[n].name for n in rows["target_id"][rows["rejected"].isna()]}


def indicator_series(points: dict[str, np.ndarray]) -> dict[str, Series]:
    """Each activity indicator that varies, in units of its own scatter, less wild values."""
    found = {}
    for column, name in _INDICATOR_NAMES.items():
        values = points[column].astype(float)
        known = np.isfinite(values)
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

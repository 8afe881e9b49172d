"""What each star's visits have cost so far, and how the programme's hours have been used."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from functools import cached_property
from operator import itemgetter

import numpy as np

from kobesim_sched.ledger import queues
from kobesim_sched.ledger.velocities import Points
from kobesim_sched.planning.season.noise import PastVisits
from kobesim_sched.planning.season.planner import visit_overhead_s
from kobesim_sched.records import night_from_number
from kobesim_sched.reports.pages.survey_charts import HoursUsed
from kobesim_sched.signals.screening import epochs_of
from kobesim_sched.sky.almanac import assigned_hours
from kobesim_sched.workflow.snapshot import Snapshot


class History:
    """Most velocity files do not say how long an exposure was. A visit is then taken to have had
    the one in that night's queue, or else the star's usual one."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.settings = snapshot, snapshot.settings
        with snapshot.folder.reading() as db:
            self.queued_s = queues.load_queued_exposures(db)

    def _exposures_s(self, number: int, nights: list[date]) -> list[float]:
        usual_s = self.settings.instrument.exposure_for(self.snapshot.targets.by_id[number])
        return [self.queued_s.get((number, night), usual_s) for night in nights]

    def _nights_of(self, jd: np.ndarray) -> list[date]:
        return [night_from_number(each) for each in self.settings.site.night_numbers(jd)]

    def visits_of(self, number: int) -> PastVisits:
        """The epochs of the star with this id, as the analysis has them."""
        series = self.snapshot.record(number).series
        if not len(series):
            return PastVisits()
        epochs, epoch_of = epochs_of(series, self.settings.analysis.bin_hours)
        by_time = dict(self._stated(number)[["bjd", "exposure_s"]].tolist())
        stated_s = np.bincount(epoch_of, [by_time.get(jd, np.nan) for jd in series.bjd.tolist()])
        assumed_s = self._exposures_s(number, self._nights_of(epochs.bjd))
        return PastVisits(epochs.bjd, epochs.rv_err, np.where(stated_s > 0, stated_s, assumed_s))

    @cached_property
    def _timed(self) -> Points:
        points = self.snapshot.velocities
        timed: Points = points[(points["exposure_s"] > 0) & ~points["retired"]]
        return timed

    def _stated(self, number: int) -> Points:
        """The star's points whose files gave their exposure."""
        own: Points = self._timed[self._timed["target_id"] == number]
        return own

    def _stated_by_night_s(self, number: int) -> dict[date, float]:
        """A spectrograph's arms are exposed together, so the longest of them counts."""
        points = self._stated(number)
        by_arm: dict[tuple[date, str], float] = defaultdict(float)
        for night, point in zip(self._nights_of(points["bjd"]), points, strict=True):
            by_arm[night, point["instrument"]] += float(point["exposure_s"])
        return {night: total for (night, _), total in sorted(by_arm.items(), key=itemgetter(1))}

    @cached_property
    def _times(self) -> dict[int, list[float]]:
        """Those of each star's velocities and reported visits (JD), by its id."""
        times = defaultdict(list, {n: list(own) for n, own in self.snapshot.visits.items()})
        for number, bjd in self.snapshot.velocities[["target_id", "bjd"]].tolist():
            times[number].append(bjd)
        return times

    def hours_of(self, number: int, through: date | None = None) -> dict[date, float]:
        """What the star took of each earlier night, or of each `through` that one, whether or not
        its velocity is in use."""
        overhead_s = visit_overhead_s(self.settings.instrument)
        last = through or self.snapshot.night - timedelta(days=1)
        visited = self._nights_of(np.array(self._times[number]))
        nights = sorted({night for night in visited if night <= last})
        reported = Counter(self._nights_of(np.array(self.snapshot.visits.get(number, []))))
        stated_s, hours = self._stated_by_night_s(number), {}
        for night, each_s in zip(nights, self._exposures_s(number, nights), strict=True):
            visits = reported[night] or 1
            hours[night] = (stated_s.get(night, visits * each_s) + visits * overhead_s) / 3600
        return hours

    def hours_used(self) -> HoursUsed | None:
        """A closed night counts with the hours that were not lost, and another with those of its
        visits. None for a survey without a calendar."""
        snapshot, settings = self.snapshot, self.settings
        if not snapshot.nights:
            return None
        used: dict[date, float] = defaultdict(float)
        for number in snapshot.targets.by_id:
            for night, hours in self.hours_of(number).items():
                used[night] += hours
        used |= {each.night: each.hours - each.hours_lost for each in snapshot.past_outcomes}
        clear, nights = settings.weather.clear_fraction, sorted(snapshot.nights)
        usable = [
            assigned_hours(settings.site, settings.limits, snapshot.nights[n]) * clear
            for n in nights
        ]
        past = [used[night] for night in nights if night < snapshot.night]
        return HoursUsed(nights, np.cumsum(usable), np.cumsum(past))

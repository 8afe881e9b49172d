"""The ledger's exposures, grouped by star, instrument and night."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.ledger.velocities import Points
from kobesim_sched.ledger.zero_points import GivenZeroPoint
from kobesim_sched.names import instrument_key
from kobesim_sched.records import night_from_number
from kobesim_sched.signals.zero_points.epochs import NightlyMeans, numbered
from kobesim_sched.workflow.velocities.breaks import Breaks

Given = Mapping[tuple[str, date], GivenZeroPoint]


@dataclass(frozen=True, eq=False)
class Grouped:
    """The arrays `given` and `given_err` have one value for each entry of `means`, and are NaN
    where the programme's table does not apply."""

    means: NightlyMeans  # with the programme's table taken off
    entry_of: Indices  # each exposure's place among the means
    instruments: list[str]  # one spelling of each, in the order that `means` numbers them
    nights: list[date]  # of each entry
    given: Floats
    given_err: Floats

    @classmethod
    def of(cls, points: Points, breaks: Breaks, table: Given) -> Self:
        """Group exposures that are in use."""
        labels, spelt = np.unique(points["instrument"].astype(str), return_inverse=True)
        keys, first, owner = np.unique(
            [instrument_key(name) for name in labels], return_index=True, return_inverse=True
        )
        instrument, night = owner[spelt], breaks.site.night_numbers(points["bjd"])
        entry_of = numbered(instrument, night, points["target_id"], points["corrected"])
        one = np.unique(entry_of, return_index=True)[1]
        instrument, night, corrected = instrument[one], night[one], points["corrected"][one]
        dates = {number: night_from_number(number) for number in np.unique(night).tolist()}
        nights = [dates[number] for number in night.tolist()]
        given, era = np.full((2, len(one)), np.nan), np.zeros(len(one), dtype=np.int64)
        for entry in np.flatnonzero(~corrected).tolist() if table else ():
            if found := table.get((keys[instrument[entry]], nights[entry])):
                given[:, entry] = found.offset, found.offset_err
        for number, key in enumerate(keys):
            for since in breaks.nights.get(key, ()):
                era += (instrument == number) & (points["bjd"][one] >= breaks.site.noon_jd(since))
        weight = points["rv_err"] ** -2.0
        total = np.bincount(entry_of, weight)
        means = NightlyMeans(
            points["target_id"][one],
            instrument,
            numbered(instrument, era),
            night,
            np.bincount(entry_of, points["bjd"]) / np.bincount(entry_of),
            np.bincount(entry_of, weight * points["rv"]) / total - np.nan_to_num(given[0]),
            np.sqrt(1 / total + np.nan_to_num(given[1]) ** 2),
            corrected | np.isfinite(given[0]),
        )
        return cls(means, entry_of, labels[first].tolist(), nights, *given)

"""One star's velocities, ready for analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.lazy import lazy


@dataclass(frozen=True, eq=False)
class Series:
    """Velocities (m/s) in time order; `instrument` indexes `instruments`."""

    bjd: Floats
    rv: Floats
    rv_err: Floats
    instrument: Indices
    instruments: tuple[str, ...]

    @classmethod
    def from_points(
        cls,
        bjd: ArrayLike,
        rv: ArrayLike,
        rv_err: ArrayLike,
        instrument: Sequence[str] | None = None,
    ) -> Self:
        times = np.asarray(bjd, dtype=float)
        if instrument is None:
            names, index = np.array([""]), np.zeros(len(times), dtype=np.int64)
        else:
            names, index = np.unique(np.asarray(instrument, dtype=str), return_inverse=True)
        order = np.lexsort((index, times))
        values, errors = (np.asarray(column, dtype=float)[order] for column in (rv, rv_err))
        return cls(times[order], values, errors, index[order], tuple(map(str, names)))

    def __len__(self) -> int:
        return len(self.bjd)

    def binned(self, hours: float) -> Self:
        """Weighted means of each instrument's exposures within `hours` of a group's first."""
        group = self.groups(hours)
        return self if len(np.unique(group)) == len(self) else self.averaged(group)[0]

    def groups(self, hours: float) -> Indices:
        """The number of the group that `binned` puts each exposure in."""
        if hours <= 0 or len(self) < 2 or np.diff(self.bjd).min() > hours / 24:
            return np.arange(len(self))
        group = np.empty(len(self), dtype=np.int64)
        opened: dict[int, tuple[float, int]] = {}
        count = 0
        points = zip(self.bjd.tolist(), self.instrument.tolist(), strict=True)
        for i, (time, owner) in enumerate(points):
            if owner not in opened or time - opened[owner][0] > hours / 24:
                opened[owner], count = (time, count), count + 1
            group[i] = opened[owner][1]
        return group

    def averaged(self, group: Indices) -> tuple[Self, Indices]:
        """Each group's weighted mean, and the place of each exposure's group among those."""
        weight = self.rv_err**-2.0
        total = np.bincount(group, weight)
        times = self.bjd[0] + np.bincount(group, weight * (self.bjd - self.bjd[0])) / total
        owners = self.instrument[np.unique(group, return_index=True)[1]]
        order = np.lexsort((owners, times))
        means = np.bincount(group, weight * self.rv) / total
        errors: Floats = (total[order] ** -0.5).astype(float)
        epochs = type(self)(times[order], means[order], errors, owners[order], self.instruments)
        return epochs, np.argsort(order)[group]

    def subset(self, kept: np.ndarray) -> Self:
        """The points that `kept` marks; an instrument with none left is dropped."""
        present, owner = np.unique(self.instrument[kept], return_inverse=True)
        names = tuple(self.instruments[index] for index in present)
        return type(self)(self.bjd[kept], self.rv[kept], self.rv_err[kept], owner, names)

    def with_point(
        self, bjd: float, rv: float, rv_err: float, new_zero_point: bool = False
    ) -> Self:
        """The series with one more velocity, from the instrument in use. With `new_zero_point`, it
        is the first after a break."""
        at = int(np.searchsorted(self.bjd, bjd))
        names, owner = self.instruments or ("",), self.current_instrument if len(self) else 0
        if new_zero_point and len(self):
            names, owner = (*names, "after the break"), len(names)
        old = (self.bjd, self.rv, self.rv_err, self.instrument)
        times, values, errors, owners = (
            np.concatenate([column[:at], [value], column[at:]])
            for column, value in zip(old, (bjd, rv, rv_err, owner), strict=True)
        )
        return type(self)(times, values, errors, owners, names)

    @lazy
    def epoch(self) -> float:
        """The zero of model time. Mid-series, phase and period are nearly uncorrelated."""
        return float(self.bjd.mean())

    @lazy
    def time(self) -> Floats:
        return self.bjd - self.epoch

    @lazy
    def baseline_d(self) -> float:
        return max(float(self.bjd[-1] - self.bjd[0]), 1.0)

    @lazy
    def instrument_means(self) -> Floats:
        """Each instrument's weighted mean, taken out first so that sums keep their precision."""
        weight = self.rv_err**-2.0
        return np.bincount(self.instrument, weight * self.rv) / np.bincount(self.instrument, weight)

    @lazy
    def centred_rv(self) -> Floats:
        return self.rv - self.instrument_means[self.instrument]

    @lazy
    def median_errors(self) -> Floats:
        owners = range(len(self.instruments))
        return np.array([np.median(self.rv_err[self.instrument == i]) for i in owners])

    @property
    def current_instrument(self) -> int:
        """The next velocity is expected from the instrument that took the last."""
        return int(self.instrument[-1])

    @property
    def next_error(self) -> float:
        return float(self.median_errors[self.current_instrument])

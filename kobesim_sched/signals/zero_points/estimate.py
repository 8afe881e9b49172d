"""The rounds in which stars and nights are fitted in turn, and which zero points are applied."""

from collections.abc import Callable, Iterable

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.signals.zero_points import (
    FEWEST_STARS,
    NightlyMeans,
    NightState,
    Offsets,
    medians,
    numbered,
)
from kobesim_sched.signals.zero_points.nights import (
    FEWEST_NIGHTS,
    MOST_NIGHTS,
    FittedStar,
    Nights,
    white_residuals,
)

Mapper = Callable[[Callable[[Indices], FittedStar], list[Indices]], Iterable[FittedStar]]
_WHITE_ROUNDS, _FITTED_ROUNDS = 4, 4
# A zero point hides in the stars' jitter at first. So an instrument that seems steady gets up to so
# many more rounds, until no offset moves by this many m/s.
_FURTHER_ROUNDS, _SETTLED_M_S = 8, 0.2
# A full step overshoots on a star with few nights, whose offset moves with each of them.
_STEP = 0.6
# An instrument is steady if its corrections would scatter by under this share of what its quieter
# stars do, and by under so many m/s. Making them would gain nothing, and fitting costs time.
_STEADY_SHARE, _STEADY_M_S = 0.3, 1.0


def estimate_zero_points(means: NightlyMeans, mapper: Mapper = map) -> Offsets:
    """Estimate the zero point behind each of a survey's nightly means.

    Args:
        means: The velocities.
        mapper: What fits the stars one by one, in any order. It may leave out a star whose fit
            fails, which then still has its residuals in white noise.

    Returns:
        The zero points. Those of settled velocities are zero.
    """
    rounds = _Rounds(means)
    for number in range(1, _WHITE_ROUNDS + _FURTHER_ROUNDS + 1):
        is_settled = not rounds.instruments or rounds.advance() < _SETTLED_M_S
        if is_settled or (
            number >= _WHITE_ROUNDS and all(e.is_unsteady() for e in rounds.instruments)
        ):
            break
    unsteady = [each.rows for each in rounds.instruments if each.is_unsteady()]
    if unsteady:
        rounds.fit_stars(np.unique(means.star[np.concatenate(unsteady)]), mapper)
        for _ in range(_FITTED_ROUNDS):
            rounds.advance()
    numbers, states = np.zeros((6, len(means.rv))), np.zeros(len(means.rv), dtype=np.int64)
    for each in rounds.instruments:
        numbers[:, each.rows], states[each.rows] = each.results()
    night, night_err, own, own_err, step, step_err = numbers
    return Offsets(night, night_err, own, own_err, step, step_err, states)


class _Instrument:
    """One instrument's entries among the nightly means, and its zero points so far."""

    nights: Nights
    own: Floats
    own_var: Floats

    def __init__(self, means: NightlyMeans, rows: Indices) -> None:
        self.rows, self._star = rows, numbered(means.star[rows])
        days, one, self.place = np.unique(means.night[rows], return_index=True, return_inverse=True)
        era = means.era[rows][one]
        self._calendar = days.astype(float), numbered(era), ~np.isin(era, means.era[means.settled])

    def update(self, residuals: Floats, variance: Floats) -> None:
        """Work the zero points out again from these residuals of all the survey's entries."""
        no_steps = np.zeros(self.place.max() + 1)
        self.nights = Nights(
            *self._calendar,
            no_steps,
            self.place,
            self._star,
            residuals[self.rows],
            variance[self.rows],
        ).with_steps()
        self.own, self.own_var = np.empty((2, len(self.rows)))
        for own in _rows_of_each(self._star):
            mean, spread = self.nights.offsets(left_out=own)
            self.own[own], self.own_var[own] = mean[self.place[own]], spread[self.place[own]]

    def is_unsteady(self) -> bool:
        """Whether it needs correcting. It does if some of its velocities were corrected already."""
        nights = self.nights
        ordinary = self.own[~(nights.bad | nights.discordant)[self.place]]
        limit = min(_STEADY_SHARE * float(np.quantile(nights.variance, 1 / 3)) ** 0.5, _STEADY_M_S)
        return not nights.floating.all() or bool(len(ordinary) and ordinary.std() > limit)

    def results(self) -> tuple[Floats, Indices]:
        """The fields of `Offsets` that are in m/s, as rows; and each entry's `NightState`."""
        nights, place, own = self.nights, self.place, self.own
        (mean, variance), steps = nights.offsets(), np.zeros((2, len(nights.days)))
        for at in np.flatnonzero(nights.steps).tolist():
            steps[:, at] = nights.step_at(at)
        ordinary = NightState.APPLIED
        if not self.is_unsteady():
            # Its velocities stay on the level of its usual night.
            usual = medians(nights.era, mean)[nights.era]
            mean, own, ordinary = mean - usual, own - usual[place], NightState.NOT_APPLIED
        unusual = [NightState.DISCORDANT, NightState.BAD]
        states = np.select([nights.discordant, nights.bad], unusual, ordinary)
        numbers = [mean[place], variance[place] ** 0.5, own, self.own_var**0.5, *steps[:, place]]
        return np.array(numbers), states[place]


class _Rounds:
    """The zero points as the stars have been told them, and the stars that have been fitted."""

    def __init__(self, means: NightlyMeans) -> None:
        self._means, self._fitted = means, list[FittedStar]()
        self._offset, self._offset_var = np.zeros((2, len(means.rv)))
        unsettled = np.flatnonzero(~means.settled)
        groups = [unsettled[own] for own in _rows_of_each(means.instrument[unsettled])]
        self.instruments = [
            _Instrument(means, rows)
            for rows in groups
            if len(np.unique(means.star[rows])) >= FEWEST_STARS
        ]

    def advance(self) -> float:
        """Make one more round, and return the most (m/s) that an offset has moved."""
        before = self._offset.copy()
        residuals, variance = white_residuals(self._means, self._offset, self._offset_var)
        for star in self._fitted:
            residuals[star.rows], variance[star.rows] = star.residuals(self._offset), star.variance
        for each in self.instruments:
            each.update(residuals, variance)
            self._offset[each.rows] += _STEP * (each.own - self._offset[each.rows])
            scattered = each.nights.discordant[each.place] * each.nights.bad_m_s**2
            self._offset_var[each.rows] = each.own_var + scattered
        return float(np.abs(self._offset - before).max()) / _STEP

    def fit_stars(self, stars: Indices, mapper: Mapper) -> None:
        def fit(rows: Indices) -> FittedStar:
            return FittedStar.of(self._means, rows, self._offset, self._offset_var)

        wanted = [
            rows
            for rows in _rows_of_each(self._means.star)
            if self._means.star[rows[0]] in stars and FEWEST_NIGHTS <= len(rows) <= MOST_NIGHTS
        ]
        self._fitted = list(mapper(fit, wanted))


def _rows_of_each(group: Indices) -> list[Indices]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.unique(group[order], return_index=True)[1])[1:]

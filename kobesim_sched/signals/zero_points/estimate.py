"""The rounds in which stars and nights are fitted in turn, and which zero points are applied."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.signals.zero_points.epochs import (
    NightlyMeans,
    NightState,
    Offsets,
    medians,
    numbered,
)
from kobesim_sched.signals.zero_points.nights import Nights, Sizes
from kobesim_sched.signals.zero_points.residuals import (
    FEWEST_NIGHTS,
    MOST_NIGHTS,
    FittedStar,
    white_residuals,
)

Mapper = Callable[[Callable[[Indices], FittedStar | None], list[Indices]], Iterable]
_WHITE_ROUNDS, _FITTED_ROUNDS = 4, 4
# A full step overshoots on a star with few nights, whose offset moves with each of them.
_STEP = 0.6
_FIRST_GUESS = Sizes(2.0, 2.0)
_FEWEST_STARS = 3
# An instrument needs correcting if its changes from night to night are this sure, in ln L, and are
# this large beside the scatter of its quieter stars. Smaller ones add little to the variance.
_SURE_LN_L, _WORTH_CORRECTING = 5.0, 0.3
# Stars are worth fitting from this size on, since their orbits and spots inflate that scatter.
_WORTH_FITTING = 0.2
# So many bad nights in a row, up to the first or the last, are a step and call for a break.
_NIGHTS_OF_A_STEP = 3


def estimate_zero_points(means: NightlyMeans, mapper: Mapper = map) -> Offsets:
    """Estimate the zero point behind each of a survey's nightly means.

    Args:
        means: The velocities.
        mapper: What fits the stars one by one; a thread pool's `map` does that in parallel.

    Returns:
        The zero points. Those of settled velocities are zero.
    """
    rounds = _Rounds(means)
    for _ in range(_WHITE_ROUNDS if rounds.instruments else 0):
        rounds.advance()
    unsteady = [each.rows for each in rounds.instruments if each.is_unsteady(_WORTH_FITTING)]
    if unsteady:
        rounds.fit_stars(np.unique(means.star[np.concatenate(unsteady)]), mapper)
        for _ in range(_FITTED_ROUNDS):
            rounds.advance()
    night, night_err, own, own_err = np.zeros((4, len(means.rv)))
    found = Offsets(night, night_err, own, own_err, np.zeros(len(means.rv), dtype=np.int64))
    for each in rounds.instruments:
        mean, variance = each.nights.offsets()
        found.night[each.rows], found.night_err[each.rows] = (
            mean[each.place],
            variance[each.place] ** 0.5,
        )
        found.own[each.rows], found.own_err[each.rows] = each.own, each.own_var**0.5
        found.state[each.rows] = each.states()[each.place]
    return found


class _Instrument:
    """One instrument's entries among the nightly means, and its zero points so far."""

    nights: Nights
    own: Floats
    own_var: Floats

    def __init__(self, means: NightlyMeans, rows: Indices) -> None:
        self.rows, self._sizes = rows, _FIRST_GUESS
        days, self.place = np.unique(means.night[rows], return_inverse=True)
        self._days, self._era = days.astype(float), numbered(means.era[rows])
        self._floating = ~np.isin(means.era[rows], means.era[means.settled])
        self._stars = _rows_of_each(means.star[rows])

    def update(self, residuals: Floats, variance: Floats) -> None:
        """Work the zero points out again from these residuals of all the survey's entries."""
        residuals, variance = residuals[self.rows], variance[self.rows]
        # A shift of every night is the same as one of every star, so the middle night is held at
        # zero, unless settled velocities already fix the stars' offsets.
        of_night = medians(self.place, residuals)[self.place]
        residuals = residuals - medians(self._era, of_night)[self._era] * self._floating
        self.nights = Nights(self._days, self.place, residuals, variance, self._sizes)
        self._sizes = self.nights.sizes
        self.own, self.own_var = np.empty((2, len(self.rows)))
        for own in self._stars:
            mean, spread = self.nights.offsets(left_out=own)
            self.own[own], self.own_var[own] = mean[self.place[own]], spread[self.place[own]]

    def is_unsteady(self, share_of_scatter: float) -> bool:
        """Whether it needs correcting. It does if some of its velocities were corrected already."""
        if not self._floating.all():
            return True
        size, ln_l = self.nights.night_to_night()
        scatter = float(np.quantile(self.nights.variance, 1 / 3)) ** 0.5
        return ln_l > _SURE_LN_L and size > share_of_scatter * scatter

    def states(self) -> Indices:
        """The `NightState` of each night."""
        unsteady, bad = self.is_unsteady(_WORTH_CORRECTING), self.nights.bad.copy()
        if not unsteady:
            signs = np.sign(self.nights.offsets()[0]) * bad
            for end in (slice(None), slice(None, None, -1)):
                alike = np.append(signs[end] == signs[end][0], False)
                if (run := int(alike.argmin())) >= _NIGHTS_OF_A_STEP:
                    bad[end][:run] = False
        ordinary = NightState.APPLIED if unsteady else NightState.NOT_APPLIED
        unusual = [NightState.DISCORDANT, NightState.BAD]
        return np.select([self.nights.discordant, bad], unusual, ordinary)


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
            if len(np.unique(means.star[rows])) >= _FEWEST_STARS
        ]

    def advance(self) -> None:
        residuals, variance = white_residuals(self._means, self._offset, self._offset_var)
        for star in self._fitted:
            residuals[star.rows], variance[star.rows] = star.residuals(self._offset), star.variance
        for each in self.instruments:
            each.update(residuals, variance)
            self._offset[each.rows] += _STEP * (each.own - self._offset[each.rows])
            scattered = each.nights.discordant[each.place] * each.nights.sizes.bad**2
            self._offset_var[each.rows] = each.own_var + scattered

    def fit_stars(self, stars: Indices, mapper: Mapper) -> None:
        def fit(rows: Indices) -> FittedStar | None:
            # A star whose fit fails still has its residuals in white noise.
            with suppress(np.linalg.LinAlgError):
                return FittedStar.of(self._means, rows, self._offset, self._offset_var)
            return None

        wanted = [
            rows
            for rows in _rows_of_each(self._means.star)
            if self._means.star[rows[0]] in stars and FEWEST_NIGHTS <= len(rows) <= MOST_NIGHTS
        ]
        self._fitted = [each for each in mapper(fit, wanted) if each is not None]


def _rows_of_each(group: Indices) -> list[Indices]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.unique(group[order], return_index=True)[1])[1:]

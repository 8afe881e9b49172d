"""The hours of a night in which a star's one or two visits may fall."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kobesim_sched.forecast.weighing import Weighing, shares_in_pairs, shares_of_the_way
from kobesim_sched.inference.arrays import Indices
from kobesim_sched.sky.night import Mask, NightSky
from kobesim_sched.sky.site import SECONDS_PER_DAY

# Between two visits to a star lie at least two hours, so that granulation has changed and they are
# not averaged. If the star is up for long, two fifths of that time lie between them, up to 3 h.
LEAST_GAP_S, _WIDE_GAP_S, _GAP_SHARE = 7200, 10_800, 0.4
_TIMES_TRIED = 40
_NEARLY_BEST = 0.85  # a visit may fall wherever it gives this share of what its best hour does
_FAR_APART = 2 / 3  # with no phase to go by, two visits span this share of the star's night
_SLACK_S = 600  # on either side of a window, so that the sequencer has some room


@dataclass(frozen=True, eq=False)
class Hours:
    """When one star's visits may fall."""

    windows: tuple[Mask, ...]  # for each visit, over the instants of the night
    share: float | None  # of the way to its planets' masses that one visit covers at its best
    paired: float = 1.0  # what each of two visits covers, as a multiple of that


@dataclass(frozen=True, eq=False)
class HourFinder:
    """Finds the hours for the star at `index` of the sky. It must have room for an exposure."""

    sky: NightSky
    index: int
    exposure_s: float
    weighings: Sequence[Weighing]

    def for_one(self, earlier_jd: float | None = None) -> Hours:
        """The best hours by phase. `earlier_jd` is that of a visit made earlier tonight."""
        starts = self._starts()
        middles = self._middles_jd(starts)
        shares = shares_of_the_way(self.weighings, middles)
        if earlier_jd is not None:
            shares = shares_in_pairs(self.weighings, np.append(earlier_jd, middles))[0, 1:] / 2
        best = float(shares.max())
        return self._hours(best, self._window(starts[shares >= _NEARLY_BEST * best]))

    def best_jd(self) -> float:
        """The middle of the exposure that would tell most."""
        middles = self._middles_jd(self._starts())
        return float(middles[shares_of_the_way(self.weighings, middles).argmax()])

    def for_two(self) -> Hours | None:
        """Two windows that are well apart; None if the star is not up for long enough."""
        starts, step_s = self._starts(), self.sky.step_s
        span_s = (starts[-1] - starts[0]) * step_s
        gap = math.ceil(np.clip(_GAP_SHARE * span_s, LEAST_GAP_S, _WIDE_GAP_S) / step_s)
        apart = starts - starts[:, None] - self._steps
        if apart.max() < gap:
            return None
        if self.weighings:
            merit, enough = shares_in_pairs(self.weighings, self._middles_jd(starts)), _NEARLY_BEST
        else:
            merit, enough = apart.astype(float), _FAR_APART
        merit = np.where(apart >= gap, merit, -1)
        first, second = np.unravel_index(merit.argmax(), merit.shape)
        best = float(merit[first, second])
        early = self._window(starts[merit[:, second] >= enough * best])
        late = self._window(starts[merit[first] >= enough * best])
        closes = starts[first] + self._steps + (apart[first, second] - gap) // 2
        early[closes + 1 :] = late[: closes + gap] = False
        return self._hours(best / 2, early, late) if self.weighings else Hours((early, late), None)

    def _hours(self, each_share: float, *windows: Mask) -> Hours:
        alone = float(shares_of_the_way(self.weighings, self._middles_jd(self._starts())).max())
        return Hours(windows, alone, each_share / alone if alone > 0 else 1.0)

    @property
    def _steps(self) -> int:
        return math.ceil(self.exposure_s / self.sky.step_s)

    def _starts(self) -> Indices:
        """Some of the instants at which an exposure can start, with the first and the last."""
        every = self.sky.starts(self.index, self.exposure_s)
        return every[np.unique(np.linspace(0, len(every) - 1, _TIMES_TRIED).round().astype(int))]

    def _middles_jd(self, starts: Indices) -> np.ndarray:
        return self.sky.jd[starts] + self.exposure_s / 2 / SECONDS_PER_DAY

    def _window(self, starts: Indices) -> Mask:
        after = np.arange(len(self.sky.jd)) - starts[:, None]
        slack = math.ceil(_SLACK_S / self.sky.step_s)
        return np.asarray(((after >= -slack) & (after <= self._steps + slack)).any(axis=0))

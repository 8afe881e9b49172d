"""Signals that several stars share, and that are therefore the instrument's.

The nightly zero points take most such signals off. But stars that are observed in different seasons
cannot correct each other, and a user may have turned the correction off.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.inference.arrays import SIGMA_PER_DEVIATION, Floats, Indices
from kobesim_sched.inference.learnt.elements import unit_curves
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.assessment import Assessment, Verdict
from kobesim_sched.signals.doubts import CERTAIN, Doubt, Kind
from kobesim_sched.signals.zero_points import FEWEST_STARS

_FEWEST_EPOCHS = 6  # of a star that can tell
_PEAKS_TRIED, _OVERSAMPLING = 4, 8
_WILD_SIGMAS = 4.0
_TELLING_LN_L = 3.0  # a star shows a signal if that raises its ln L by this much
_SHOWING_SHARE = 2 / 3  # of the stars that would show it, those that must
# A star's signal is the shared one if that has its shape, and accounts for most of its size.
_LIKE_SHAPE, _MOST_OF_ITS_SIZE = 0.7, 0.5


@dataclass(frozen=True)
class SharedSignal:
    """A sinusoid in one instrument's velocities. Its phase is counted from the time `epoch`."""

    instrument: str
    frequency: float  # 1/d
    epoch: float  # BJD
    cosine: float  # m/s
    sine: float
    stars: int  # how many show it

    def at(self, bjd: Floats) -> Floats:
        angle = 2 * np.pi * self.frequency * (bjd - self.epoch)
        return np.asarray(self.cosine * np.cos(angle) + self.sine * np.sin(angle))


def shared_signals(stars: Iterable[Series]) -> list[SharedSignal]:
    """The sinusoids that most of an instrument's stars have, with one period, phase and size.

    `stars` are each star's epochs.
    """
    by_instrument: dict[str, list[Series]] = defaultdict(list)
    for series in stars:
        for index, name in enumerate(series.instruments):
            if (own := series.instrument == index).sum() >= _FEWEST_EPOCHS:
                by_instrument[name].append(series if own.all() else series.subset(own))
    pools = [_Pool(name, own) for name, own in by_instrument.items() if len(own) >= FEWEST_STARS]
    found = (pool.shared_at(frequency) for pool in pools for frequency in pool.peaks())
    return [each for each in found if each is not None]


class _Pool:
    """All the velocities of one instrument, less each star's mean, and weighted by its scatter."""

    def __init__(self, instrument: str, stars: Sequence[Series]) -> None:
        self._instrument, left, weight = instrument, [], []
        for series in stars:
            centred = series.rv - np.median(series.rv)
            scatter = np.maximum(SIGMA_PER_DEVIATION * np.median(np.abs(centred)), series.rv_err)
            left.append(np.clip(centred, -_WILD_SIGMAS * scatter, _WILD_SIGMAS * scatter))
            weight.append(scatter**-2.0)
        bjd = np.concatenate([series.bjd for series in stars])
        self._epoch, self._time = float(bjd.min()), bjd - bjd.min()
        self._star: Indices = np.repeat(np.arange(len(stars)), list(map(len, stars)))
        self._weight = np.concatenate(weight)
        self._left = self._centred(np.concatenate(left))

    def _of_each(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._star, self._weight * values), dtype=float)

    def _centred(self, values: Floats) -> Floats:
        return values - (self._of_each(values) / self._of_each(np.ones(len(values))))[self._star]

    def peaks(self) -> Floats:
        """The frequencies (1/d) of the highest peaks of all the stars' periodogram together."""
        by_day = np.bincount(np.rint(self._time).astype(int), self._weight * self._left)
        size = 2 ** int(np.ceil(np.log2(_OVERSAMPLING * len(by_day))))
        power = np.abs(np.fft.rfft(by_day, size))
        tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
        return np.asarray(tops[np.argsort(-power[tops])[:_PEAKS_TRIED]] / size)

    def shared_at(self, frequency: float) -> SharedSignal | None:
        angle = 2 * np.pi * frequency * self._time
        waves = self._centred(np.cos(angle)), self._centred(np.sin(angle))
        normal = np.array([[self._of_each(a * b) for a in waves] for b in waves]).T
        pull = np.array([self._of_each(wave * self._left) for wave in waves]).T[..., None]
        whole = normal.sum(axis=0) + 1e-9 * np.eye(2)
        # Each star is tested on the sinusoid that the others give, so that none vouches for itself.
        others = np.linalg.solve(whole - normal, pull.sum(axis=0) - pull)
        expected = 0.5 * (others * (normal @ others)).sum(axis=(1, 2))
        showing = int(((others * pull).sum(axis=(1, 2)) - expected > _TELLING_LN_L).sum())
        if showing < max(FEWEST_STARS, _SHOWING_SHARE * (expected > _TELLING_LN_L).sum()):
            return None
        cosine, sine = np.linalg.solve(whole, pull.sum(axis=0)).ravel().tolist()
        return SharedSignal(self._instrument, frequency, self._epoch, cosine, sine, showing)


def with_shared_as_systematic(assessment: Assessment, shared: Sequence[SharedSignal]) -> Assessment:
    """The assessment, with each signal that is one of the `shared` called the instrument's."""
    if not shared or assessment.solution is None:
        return assessment
    series = assessment.solution.series.subset(assessment.solution.kept)
    signals = tuple(_judged(each, series, shared) for each in assessment.signals)
    hint = assessment.hint and _judged(assessment.hint, series, shared)
    dropped = {each.period_d for each in (*signals, hint) if each and each.shared_on}
    still_open = (
        each
        for each in assessment.open_signals
        if each.pinned or not any(alias.period_d in dropped for alias in each.aliases)
    )
    return replace(assessment, signals=signals, hint=hint, open_signals=tuple(still_open))


def _judged(signal: Verdict, series: Series, shared: Sequence[SharedSignal]) -> Verdict:
    """The curves are compared at the star's own epochs, so that an alias is caught too."""
    if not signal.may_be_planet or signal.known or signal.transit:
        return signal

    def centred(rv: Floats) -> Floats:
        return replace(series, rv=rv).centred_rv

    own = centred(signal.k * unit_curves(series.time, signal.orbit[None])[0])
    for each in shared:
        is_its = np.array(series.instruments)[series.instrument] == each.instrument
        common = centred(each.at(series.bjd) * is_its)
        has_its_shape = own @ common > _LIKE_SHAPE * np.linalg.norm(own) * np.linalg.norm(common)
        if has_its_shape and own @ common > _MOST_OF_ITS_SIZE * (own @ own):
            reason = (
                f"{each.stars} stars of {each.instrument} share a signal at "
                f"{1 / each.frequency:.3g} d, in the same phase, so it is the instrument's"
            )
            return replace(
                signal,
                kind=Kind.SYSTEMATIC,
                why=f"{reason}.",
                doubts=(Doubt(Kind.SYSTEMATIC, CERTAIN, reason), *signal.doubts),
                p_real=0.0,
                chased=signal.pinned,
                shared_on=each.instrument,
            )
    return signal

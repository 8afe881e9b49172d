"""How well an added orbit would be explained by one of its aliases."""

from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.occurrence import ln_frequency_prior
from kobesim_sched.inference.learnt.spectrum import sinusoids

_WINDOW_PEAKS = 10
_LONGEST_FFT = 1 << 20


def window_peaks(time: Floats, weight: Floats, highest: float) -> Floats:
    """The frequencies (1/d) of the strongest rhythms in the times of observation, up to `highest`.
    An alias lies one of these away from a signal's frequency."""
    from scipy import fft

    span = max(float(np.ptp(time)), 1.0)
    size = min(fft.next_fast_len(int(8 * span * highest) + 1, real=True), _LONGEST_FFT)
    cell_d = 2 * span / size
    cells = np.rint((time - time.min()) / cell_d).astype(int)
    spread = np.bincount(cells, weight, size).astype(np.float32)
    power = np.abs(fft.rfft(spread)[: int(highest * 2 * span) + 2])
    tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    tops = tops[np.argsort(-power[tops])[:_WINDOW_PEAKS]]
    # The transform is coarse, so each peak is placed by exact sums.
    near = (tops[:, None] + np.linspace(-0.5, 0.5, 9)) / (2 * span)
    exact = np.abs(np.exp(2j * np.pi * near[..., None] * time) @ weight)
    return np.asarray(near[np.arange(len(tops)), exact.argmax(axis=1)])


@dataclass(frozen=True, eq=False)
class AliasCheck:
    fit: Hypothesis
    frequency: Floats
    shortest_d: float  # of the periods that the search tries
    rival_odds: float  # from which an alias keeps a signal from being a planet

    @lazy
    def _rivals(self) -> Floats:
        """Each frequency, followed by its aliases (frequencies, 1 + aliases)."""
        series = self.fit.star.series
        rhythms = window_peaks(series.time, 1 / self.fit.variance, 1.1 / self.shortest_d)
        return np.abs(self.frequency[:, None] + np.concatenate([[0], rhythms, -rhythms])) + 1e-9

    @lazy
    def _ln_priors(self) -> Floats:
        """Minus infinity for an alias that the search would not weigh as a separate period."""
        rivals, baseline = self._rivals, self.fit.star.series.baseline_d
        searched = (rivals * baseline > 0.5) & (rivals * self.shortest_d < 1)
        apart = np.abs(rivals - rivals[:, :1]) * baseline > 1
        ln_odds = ln_frequency_prior(rivals) - ln_frequency_prior(rivals[:, :1])
        return np.where(searched & apart, ln_odds, -np.inf)[:, 1:]

    @lazy
    def _left_over(self) -> Floats:
        """The products of an orbit's cosine, its sine and the residuals, once a sinusoid at each
        rival is fitted out of them (frequencies, rivals, 3, 3)."""
        best, time = self.fit.best, self.fit.star.series.time
        shape = (*self._rivals.shape, 2, len(time))
        left, right, data = best.products(sinusoids(time, self._rivals.ravel()))
        left, right, data = left.reshape(shape), right.reshape(shape), data.reshape(*shape[:3], 1)
        cross = np.concatenate([left @ right[:, :1].swapaxes(2, 3), data], axis=3)
        whole = np.empty((len(self.frequency), 1, 3, 3))
        whole[:, :, :2] = cross[:, :1]
        whole[:, :, 2, :2], whole[:, :, 2, 2] = data[:, :1, :, 0], best.chi2
        gram = left @ right.swapaxes(2, 3) + 1e-9 * np.eye(2)
        return np.asarray(whole - cross.swapaxes(2, 3) @ np.linalg.solve(gram, cross))

    def lead(self, rows: Indices, added: Floats) -> Floats:
        """By how much, in ln odds, the aliases together fall short of rivalling it; for each orbit
        of `added` (phases, 2) at the frequencies in `rows`: (rows, phases)."""
        parts = np.column_stack([added, np.ones(len(added))])
        pairs = (parts[:, :, None] * parts[:, None]).reshape(len(added), -1)
        chi2 = self._left_over[rows].reshape(len(rows), -1, 9) @ pairs.T
        ln_fit = self.fit.ln_z_under(self.fit.best, self.fit.best.chi2 - chi2, 3)
        ln_odds = ln_fit[:, 1:] - ln_fit[:, :1] + self._ln_priors[rows, :, None]
        return np.asarray(
            np.log(self.rival_odds) - np.logaddexp.reduce(ln_odds, axis=1, initial=-1e3)
        )

"""Setting wild points aside, without losing the periastron of an eccentric orbit."""

import math
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.hypothesis import Hypothesis, Observations, Projection
from kobesim_sched.inference.learnt.prediction import predict_epochs
from kobesim_sched.signals.search import Found, Searcher

SUSPECT_SIGMAS = 3.7
# A point this far off can steer the search itself, which is therefore made again without it.
_GROSS_SIGMAS = 5.0
_MOST_ASIDE = 0.15  # of the epochs; past that they are the star's noise and not exceptions
_WILD_RATE, _WILD_SCALE_M_S = 0.02, 15.0
_MOST_PASSES = 6


@dataclass(frozen=True, eq=False)
class Screened:
    """A search of the points that `kept` marks. For the others, `miss` (m/s) is how far each lies
    from what the rest predict, and `sigmas` that over its uncertainty."""

    found: Found
    kept: np.ndarray
    miss: Floats
    sigmas: Floats

    @property
    def ln_z(self) -> float:
        """The evidence of all the points, if a small share of all points are wild."""
        scale = _WILD_SCALE_M_S + 3 * math.sqrt(self.found.hypothesis.typical_variance)
        density = _WILD_RATE * scale / (math.pi * (scale**2 + self.miss**2))
        return self.found.hypothesis.ln_z + float(np.log(density).sum())


@dataclass(frozen=True, eq=False)
class Screener:
    star: Observations  # with every point
    searcher: Searcher
    trend: int  # to start from
    trusted: np.ndarray  # the epochs that the user has accepted

    def run(self) -> Screened:
        """Until its orbit is fitted, a periastron looks like a few wild points. So where gross ones
        were set aside, a search that keeps them is tried too, and the evidence decides."""
        first = self._search(self.trusted.copy())
        assert first is not None
        gross = np.flatnonzero(~first.kept)[np.abs(first.sigmas) > _GROSS_SIGMAS]
        fit = first.found.hypothesis
        at_an_end = bool(np.isin(gross, [0, len(first.kept) - 1]).any())
        if len(gross) < (1 if at_an_end or fit.trend or _could_be_spiky(fit) else 2):
            return first
        spared = self.trusted.copy()
        spared[gross] = True
        second = self._search(spared, give_up=gross)
        return second if second is not None and second.ln_z > first.ln_z else first

    def _search(self, spared: np.ndarray, give_up: np.ndarray | None = None) -> Screened | None:
        """`spared` points are judged only by a finished search. None if that finds all the points
        of `give_up` wild after all."""
        kept = np.ones(len(spared), dtype=bool)
        fit = Hypothesis(self.star, trend=self.trend)
        kept[self._wild(fit, fit.white, kept, spared, SUSPECT_SIGMAS)] = False
        returned = self.trusted.copy()
        warm: Hypothesis | None = None
        passes = 0
        while True:
            passes += 1
            star = self.star if kept.all() else self.star.keeping(kept)

            def interrupt(fit: Hypothesis, passes: int = passes) -> bool:
                if passes >= _MOST_PASSES or not (len(fit.orbits) or fit.trend):
                    return False
                wild = self._wild(fit, fit.best, kept, spared, _GROSS_SIGMAS)
                kept[wild] = False
                return len(wild) > 0

            start = Hypothesis(star, trend=self.trend) if warm is None else warm.moved_to(star)
            if warm is not None:
                start = self.searcher.refitted(start, start.noise_of(warm.member))
            if (found := self.searcher.search(start, interrupt)) is None:
                warm = None
                continue
            fit, aside = found.hypothesis, np.flatnonzero(~kept)
            miss, sigmas = self._misses(fit, aside)
            back = aside[(np.abs(sigmas) < SUSPECT_SIGMAS) & ~returned[aside]]
            wild = self._wild(fit, fit.best, kept, self.trusted, SUSPECT_SIGMAS)
            if passes >= _MOST_PASSES or not (len(back) or len(wild)):
                return Screened(found, kept, miss, sigmas)
            if give_up is not None and np.isin(give_up, wild).all():
                return None
            gross = len(self._wild(fit, fit.best, kept, self.trusted, _GROSS_SIGMAS)) > 0
            kept[back], returned[back], spared[back], kept[wild] = True, True, True, False
            warm = None if gross else fit

    def _misses(self, fit: Hypothesis, epochs: np.ndarray) -> tuple[Floats, Floats]:
        if not len(epochs):
            return np.empty(0), np.empty(0)
        series, own = self.star.series, fit.star.series
        owner = np.array(
            [own.instruments.index(series.instruments[i]) for i in series.instrument[epochs]]
        )
        mean, variance = predict_epochs(fit, series.bjd[epochs], series.rv_err[epochs], owner)
        miss = series.rv[epochs] - mean
        return miss, as_normal(miss / np.sqrt(variance), fit.freedom)

    def _wild(
        self, fit: Hypothesis, under: Projection, kept: np.ndarray, spared: np.ndarray, limit: float
    ) -> np.ndarray:
        """Which of the kept epochs lie more than `limit` sigmas from what the others predict.

        Wild points inflate the scatter and so hide each other. The worst few are therefore taken
        out in turn, and the last of them that is wild without the rest decides (Rosner 1983).
        """
        epochs, series = np.flatnonzero(kept), fit.star.series
        room = min(max(int(_MOST_ASIDE * len(kept)), 1) - int((~kept).sum()), fit.freedom - 4)
        # An instrument's last two points cannot say which of them is wrong.
        counts = np.bincount(series.instrument)
        basis, weighted, chi2 = under.weighted_basis, under.weighted_residuals, under.chi2
        diagonal = under.noise.inverse_diagonal - (basis**2).sum(axis=0)
        least = fit.star.error2 / float(np.sort(under.noise.white)[len(epochs) // 2])
        judged, count = ~spared[epochs], 0
        taken: list[int] = []
        while len(taken) < room:
            judged &= (counts[series.instrument] > 2) & (diagonal * under.noise.white > 1e-4)
            falls = np.where(judged, weighted**2 / np.maximum(diagonal, 1e-300), 0)
            worst = int(falls.argmax())
            freedom, chi2 = fit.freedom - len(taken) - 1, chi2 - falls[worst]
            sigmas = as_normal(math.sqrt(falls[worst] / max(chi2 / freedom, least)), freedom)
            if sigmas < limit - 1.5:
                break
            taken.append(worst)
            count = len(taken) if sigmas > limit else count
            unit = np.zeros(len(epochs))
            unit[worst] = 1
            column = under.noise.weigh(under.noise.whiten(unit)) - basis[:, worst] @ basis
            column /= math.sqrt(diagonal[worst])
            weighted = weighted - column * weighted[worst] / column[worst]
            basis, diagonal = np.vstack([basis, column]), diagonal - column**2
            counts[series.instrument[worst]] -= 1
            judged[worst] = False
        return epochs[taken[:count]]


def _could_be_spiky(fit: Hypothesis) -> bool:
    """Whether an orbit is strong enough that a gross point could be its periastron."""
    return bool((fit.orbits[:, 1] > 1.5 * math.sqrt(fit.typical_variance)).any())


def as_normal(t: Floats | float, freedom: int) -> Floats:
    """The normal deviate that is as unlikely as Student's t (Wallace 1959)."""
    size = np.sqrt(freedom * np.log1p(np.square(t) / freedom))
    return np.sign(t) * size * (8 * freedom + 1) / (8 * freedom + 3)

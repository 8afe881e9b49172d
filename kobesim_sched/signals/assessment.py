"""What a star's velocities hold, as plain data that can be kept: signals, noise and wild points."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.elements import AMPLITUDE, ECOSW, ESINW, FREQUENCY, Anchor
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.noise import Observations, StarNoise
from kobesim_sched.inference.learnt.predictor import Blend, Predictor
from kobesim_sched.inference.learnt.spots import SpotGrid
from kobesim_sched.inference.model import Model, Regressor
from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.doubts import Doubt, Kind
from kobesim_sched.signals.steps import Steps
from kobesim_sched.transits import Transit
from kobesim_sched.wording import odds_text

# Of ln B: how far Laplace's approximation and the coarse grid of noise are from a sampled integral.
LN_B_ERROR = 0.5
# Under the first of these numbers of errors a K is only a limit, and past the second it is seen.
MEASURED_SIGMAS, SEEN_SIGMAS = 2.0, 3.0
_MOVED = 0.035
_BETTERED = 3.0  # an ephemeris's period stands until the velocities know it so many times better
DOUBT_ALLOWED = 0.25  # the summed odds against a signal that can still be called a planet


@dataclass(frozen=True)
class Rival:
    period_d: float
    odds: float  # of this period to the signal's

    @property
    def clause(self) -> str:
        return f"{self.period_d:.5g} d is a rival period at odds of {odds_text(self.odds)}"


@dataclass(frozen=True, eq=False)
class Verdict:
    """One periodic signal, and what it is taken for."""

    orbit: Floats  # see `inference.learnt.elements`; its time is counted from the fit's epoch
    covariance: Floats  # of those five elements
    place: int | None  # among the fit's orbits; None if it is too weak to be in the fit
    ln_b: float  # against the model with all the other signals
    p_real: float = 0.0  # the chance that it is a planet at this period
    false_alarm: float = 1.0
    kind: Kind = Kind.CANDIDATE
    why: str = ""
    doubts: tuple[Doubt, ...] = ()
    rivals: tuple[Rival, ...] = ()
    anchor: Anchor | None = None
    chased: bool = False  # worth the state "active"
    why_not_chased: str | None = None  # a clause, for a candidate that does not transit
    mimic: Doubt | None = None  # what explains it best without a planet; ln B has counted that
    shared_on: str | None = None  # the instrument whose other stars have this signal too

    @property
    def period_d(self) -> float:
        return float(1 / self.orbit[FREQUENCY])

    @property
    def period_err_d(self) -> float:
        return float(np.sqrt(self.covariance[FREQUENCY, FREQUENCY]) * self.period_d**2)

    @property
    def k(self) -> float:
        return float(self.orbit[AMPLITUDE])

    @property
    def k_err(self) -> float:
        return float(np.sqrt(self.covariance[AMPLITUDE, AMPLITUDE]))

    @property
    def e(self) -> float:
        return float(np.hypot(self.orbit[ECOSW], self.orbit[ESINW]))

    @property
    def k_limit(self) -> float | None:
        """If K is under two errors, the m/s at two errors above it or above zero; else None."""
        margin = MEASURED_SIGMAS * self.k_err
        return max(self.k, 0) + margin if self.k < margin else None

    @property
    def is_seen(self) -> bool:
        """Whether K stands clear of zero, as that of a planet known from other data may not."""
        return self.k > SEEN_SIGMAS * self.k_err

    @property
    def doubt(self) -> str | None:
        """The chief reason to doubt that it is a planet at this period, as a clause."""
        if self.transit:
            return self.doubts[0].reason if self.doubts else None
        if self.known and not self.is_seen:
            return f"these velocities do not show it (K = {self.k:.1f} +/- {self.k_err:.1f} m/s)"
        if sum(doubt.odds for doubt in self.doubts) > DOUBT_ALLOWED:
            return self.doubts[0].reason
        if self.mimic and self.mimic.odds > DOUBT_ALLOWED:
            return self.mimic.reason
        if self.anchor and abs(self.period_d / self.anchor.period_d - 1) > _MOVED:
            given = f"{self.anchor.period_d:g} d that was given"
            return f"the velocities fit {self.period_d:.5g} d, and not the {given}"
        if self.rivals and self.ln_b > 0 and (rival := self.rivals[0]).odds > DOUBT_ALLOWED:
            return rival.clause
        return self.mimic.reason if self.mimic and self.kind == Kind.CANDIDATE else None

    @property
    def may_be_planet(self) -> bool:
        return self.kind in (Kind.PLANET, Kind.CANDIDATE)

    @property
    def pinned(self) -> bool:
        return self.anchor is not None and not (self.anchor.known or self.anchor.transit)

    @property
    def transit(self) -> Transit | None:
        return self.anchor.transit if self.anchor else None

    @property
    def is_out_of_phase(self) -> bool:
        """Whether a strong signal has a transiting planet's period, but not its phase."""
        return self.anchor is not None and self.anchor.shape == "adrift"

    @property
    def is_held_circular(self) -> bool:
        return self.anchor is not None and self.anchor.shape in ("circular", "adrift")

    @property
    def known(self) -> bool:
        return self.anchor is not None and self.anchor.known

    @property
    def followed_period_d(self) -> float:
        """A pinned period, or a transit's, stands as it was given until the data can better it."""
        if self.anchor and self.transit and _BETTERED * self.period_err_d > self.anchor.sigma_d:
            return self.anchor.period_d
        if self.anchor and self.pinned and self.kind != Kind.PLANET:
            return self.anchor.period_d
        return self.period_d


@dataclass(frozen=True, eq=False)
class Alias:
    """One of the periods at which an open signal may be a planet."""

    period_d: float
    ln_b: float
    k: float
    chance: float  # that there is a planet at this period
    predictor: Predictor


@dataclass(frozen=True, eq=False)
class OpenSignal:
    """A signal that is still to be settled: what is predicted without it, and with a planet at each
    of its possible periods, the likeliest first."""

    null: Blend
    aliases: tuple[Alias, ...]
    pinned: bool = False
    scattered: float = 0.0  # the chance of a planet at one of the many lesser peaks


@dataclass(frozen=True)
class Suspect:
    """An epoch that was set aside."""

    bjd: float
    exposures_bjd: tuple[float, ...]
    instrument: str
    why: str


class InTransit(Suspect):
    """An exposure that was set aside for its time, with nothing wrong in its velocity."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The joint fit of all the signals."""

    series: Series  # binned, with the points that were set aside
    kept: np.ndarray
    grid: SpotGrid
    priors: Priors
    sinusoids_d: tuple[float, ...]
    orbits: Floats
    anchors: tuple[Anchor | None, ...]
    trend: int
    regressors: tuple[Regressor, ...] = ()

    @classmethod
    def of(cls, fit: Hypothesis, series: Series, kept: np.ndarray) -> Self:
        null, own = fit.star.null, (fit.orbits, fit.anchors, fit.trend, fit.regressors)
        return cls(series, kept, fit.star.grid, null.priors, null.sinusoids_d, *own)

    @lazy
    def hypothesis(self) -> Hypothesis:
        """Everything about the fit, worked out again from these few numbers."""
        return Hypothesis(self.observations(self.kept), self.orbits, self.anchors, self.trend)

    def observations(self, kept: np.ndarray) -> Observations:
        """These of the epochs, with the fit's other terms and its grid of noise."""
        null = Model(self.series.subset(kept), self.priors, sinusoids_d=self.sinusoids_d)
        return Observations(replace(null, regressors=self.regressors), self.grid)


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """The analysis of one star. With too few epochs, it has only their number, and a first
    estimate of any transiting planets."""

    n_epochs: int
    solution: Solution | None = None
    signals: tuple[Verdict, ...] = ()  # the strongest evidence first
    hint: Verdict | None = None  # the best peak of the residuals, however weak
    open_signals: tuple[OpenSignal, ...] = ()
    predictor: Predictor | None = None  # of the joint fit
    suspects: tuple[Suspect, ...] = ()
    rotation_d: float | None = None
    steps: tuple[Steps, ...] = ()  # that the residuals would allow in each zero point
    noise: StarNoise | None = None
    flagged: bool = False  # as a binary
    failed: bool = False
    warnings: tuple[str, ...] = ()
    first_estimates: tuple[Verdict, ...] = ()  # of the transiting planets, if there is no solution
    in_transit: tuple[InTransit, ...] = ()  # the exposures that were left out for that

    def __repr__(self) -> str:
        signals = ", ".join(f"{each.kind} at {each.period_d:.6g} d" for each in self.signals)
        return f"<Assessment of {self.n_epochs} epochs: {signals or 'no signal'}>"

    @lazy
    def transiting(self) -> tuple[Verdict, ...]:
        """The star's transiting planets, seen or not, in the order of its ephemerides."""
        fitted = [signal for signal in self.signals if signal.transit]
        return self.first_estimates or tuple(sorted(fitted, key=lambda each: each.place or 0))

    @lazy
    def planets(self) -> tuple[Verdict, ...]:
        return tuple(signal for signal in self.signals if signal.kind == Kind.PLANET)

    @lazy
    def candidate(self) -> Verdict | None:
        """The signal that the queue is following: a pinned one, else the likeliest."""
        chased = [signal for signal in self.signals if signal.chased]
        return max(chased, key=lambda signal: (signal.pinned, signal.p_real), default=None)

    @lazy
    def likeliest_open(self) -> Verdict | None:
        """The candidate; else the likelier of the hint and any signal that has a forecast but is
        too weak to make the star active."""
        forecast = {
            alias.period_d for unsettled in self.open_signals for alias in unsettled.aliases
        }
        weak = [signal for signal in self.signals if signal.period_d in forecast]
        choices = [*weak, self.hint] if self.hint else weak
        return self.candidate or max(choices, key=lambda signal: signal.p_real, default=None)

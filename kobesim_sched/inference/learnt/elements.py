"""Orbits as five numbers, their curves and derivatives, and their priors in a blind search.

An orbit is its frequency (1/d), K (m/s), mean longitude at time zero (turns), e cos w and e sin w.
The curve is smooth in these at e = 0, which a linearised fit needs.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import longitude_at_conjunction, velocities, wrapped
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.occurrence import ln_amplitude_prior, ln_frequency_prior
from kobesim_sched.inference.priors import AmplitudePrior, EccentricityPrior, Priors
from kobesim_sched.transits import Transit

FREQUENCY, AMPLITUDE, LONGITUDE, ECOSW, ESINW = range(5)
ELEMENTS = 5
NO_ORBITS = np.empty((0, ELEMENTS))

_STEP = 1e-5
_NUDGES = np.vstack([np.zeros(ELEMENTS), _STEP * np.eye(ELEMENTS)[LONGITUDE:]])
_OPEN_FROM = 1.5  # baselines
_ECCENTRICITY_FREEDOM = 4
_PAPER_AMPLITUDE = AmplitudePrior()
_LN_ROOT_TAU = 0.5 * math.log(2 * math.pi)

# How a transiting planet's orbit is fitted. One that is adrift is a circle at any phase.
Shape = Literal["circular", "eccentric", "adrift"]
_LN_SHAPE_ODDS: dict[Shape, float] = {"circular": 0.0, "eccentric": -1.5, "adrift": -3.0}
_HELD_ECCENTRICITY = 1e-4  # the width of the prior that keeps an orbit circular
_LOOSEST_K_M_S = 100.0
_FLAT_BELOW_M_S = 1.0  # the prior on a transiting planet's K, which may pass through zero
# An eccentric orbit's conjunction is a curved function of its elements, and a tighter hold on it
# than this many turns would stall the fit.
_TIGHTEST_CONJUNCTION = 0.002


@dataclass(frozen=True)
class Anchor:
    """What the user says of an orbit: its period, and perhaps a time of conjunction (BJD)."""

    period_d: float
    sigma_d: float
    known: bool = False  # a published planet, and not a period to be tested
    t0: float | None = None
    t0_sigma_d: float = 4.0
    transit: Transit | None = None
    shape: Shape | None = None  # of a transiting orbit
    phase_is_lost: bool = False  # its ephemeris does not give the phase of the velocities

    @property
    def held_elements(self) -> int:
        """How many of the orbit's five elements the velocities are not asked to find."""
        by_shape = {None: 0, "circular": 4, "eccentric": 2, "adrift": 3}[self.shape]
        return by_shape - (self.phase_is_lost and self.shape != "adrift")

    @property
    def is_signed(self) -> bool:
        """Whether its K may be negative, without which noise alone would give it a mass."""
        return self.shape == "circular" and not self.phase_is_lost


def in_root_basis(orbits: Floats) -> Floats:
    """The same orbits in the four numbers that `kepler` takes."""
    out = orbits[..., [FREQUENCY, LONGITUDE, ECOSW, ESINW]]
    out[..., 2:] /= np.sqrt(np.hypot(out[..., 2:3], out[..., 3:]) + 1e-300)
    return np.ascontiguousarray(out)


def unit_curves(time: Floats, orbits: Floats) -> Floats:
    """Each orbit's velocities for K = 1 (orbits, times)."""
    return velocities(time, in_root_basis(orbits[:, None]), np.ones((len(orbits), 1)))


def linearised(time: Floats, orbits: Floats) -> tuple[Floats, Floats]:
    """The summed velocities, and their derivatives by each element (5 x orbits, times)."""
    if not len(orbits):
        return np.zeros(len(time)), np.empty((0, len(time)))
    nudged = (orbits[:, None] + _NUDGES).reshape(-1, ELEMENTS)
    curves = unit_curves(time, nudged).reshape(len(orbits), len(_NUDGES), len(time))
    slopes = np.empty((len(orbits), ELEMENTS, len(time)))
    slopes[:, AMPLITUDE] = curves[:, 0]
    slopes[:, LONGITUDE:] = (curves[:, 1:] - curves[:, :1]) * (
        orbits[:, AMPLITUDE, None, None] / _STEP
    )
    slopes[:, FREQUENCY] = slopes[:, LONGITUDE] * time
    return orbits[:, AMPLITUDE] @ curves[:, 0], slopes.reshape(-1, len(time))


def circular(frequency: float, cosine: float, sine: float) -> Floats:
    """The orbit whose curve is cosine x cos(2 pi f t) + sine x sin(2 pi f t)."""
    longitude = math.atan2(-sine, cosine) / (2 * math.pi)
    return np.array([frequency, math.hypot(cosine, sine), longitude, 0.0, 0.0])


def _conjunction_slopes(ecosw: float, esinw: float) -> Floats:
    """How much the longitude at conjunction falls with e cos w and with e sin w, in turns."""
    orbits = np.zeros((3, ELEMENTS))
    orbits[:, ECOSW:] = np.array([ecosw, esinw]) + _STEP * np.eye(3, 2, k=-1)
    longitudes = longitude_at_conjunction(*in_root_basis(orbits)[:, 2:].T)
    return wrapped(longitudes[0] - longitudes[1:]) / _STEP


@dataclass(frozen=True)
class PriorTerms:
    """The prior at some orbits, and the quadratic that stands for it in a linearised fit."""

    ln_density: float
    penalty: float  # the part of -ln_density that pulls on the fit
    gradient: Floats  # of the penalty
    precision: Floats

    @lazy
    def chi2(self) -> float:
        """How far the terms lie from the quadratic's centre, as a sum of squared sigmas."""
        if not self.gradient.any():
            return 0.0
        size = np.sqrt(self.precision.diagonal())
        scaled = self.precision / np.outer(size, size) + 1e-12 * np.eye(len(size))
        return float((self.gradient / size) @ np.linalg.solve(scaled, self.gradient / size))


@dataclass(frozen=True)
class OrbitPrior:
    """The prior on an orbit's elements. The settings' prior on eccentricity has a cusp at zero, so
    a Student's t of the same mean stands for it here."""

    priors: Priors
    epoch: float
    baseline_d: float

    @property
    def eccentricity(self) -> EccentricityPrior:
        return self.priors.eccentricity

    def ln_amplitude(
        self, amplitude: Floats | float, frequency: Floats | float, anchor: Anchor | None = None
    ) -> Floats:
        """The ln prior density of K, which is that of real planets unless the user has set one. A
        pinned period keeps the settings' wide prior, in case it is a peak of the noise."""
        stated = self.priors.amplitude
        if anchor is not None and anchor.transit:
            amplitude, anchor = np.maximum(np.abs(amplitude), _FLAT_BELOW_M_S), None
        if (anchor is not None and not anchor.known) or stated != _PAPER_AMPLITUDE:
            return stated.ln_density(np.minimum(amplitude, stated.max))
        return ln_amplitude_prior(amplitude, frequency)

    @property
    def most_eccentric(self) -> float:
        """The default cut of 0.9 is lifted: a real orbit past it would leave false signals."""
        return 0.97 if self.eccentricity.max >= 0.9 else self.eccentricity.max

    @property
    def _spread(self) -> float:
        scale = self.eccentricity.scale
        mean = 2 * scale**2 if self.eccentricity.kind == "paper" else scale * math.sqrt(math.pi / 2)
        return min(mean, self.eccentricity.max / 2) / (math.pi / 2)

    def terms(self, orbits: Floats, anchors: tuple[Anchor | None, ...]) -> PriorTerms:
        own = self.pulling_terms(orbits, anchors)
        return replace(own, ln_density=own.ln_density + self._ln_occurrence(orbits, anchors))

    def pulling_terms(self, orbits: Floats, anchors: tuple[Anchor | None, ...]) -> PriorTerms:
        gradient, precision = np.zeros(orbits.size), np.zeros((orbits.size, orbits.size))
        ln_density, penalty, spread2 = 0.0, 0.0, self._spread**2
        for index, (orbit, anchor) in enumerate(zip(orbits.tolist(), anchors, strict=True)):
            frequency, amplitude, _, ecosw, esinw = orbit
            own = slice(ELEMENTS * index, ELEMENTS * (index + 1))
            tail = 1 + (ecosw**2 + esinw**2) / (_ECCENTRICITY_FREEDOM * spread2)
            pull = (1 + 2 / _ECCENTRICITY_FREEDOM) / (spread2 * tail)
            cost = (1 + _ECCENTRICITY_FREEDOM / 2) * math.log(tail)
            ln_peak, k_width = -math.log(2 * math.pi * spread2), abs(amplitude) + 2
            if anchor is not None and anchor.shape is not None:
                if anchor.shape != "eccentric":
                    pull = _HELD_ECCENTRICITY**-2
                    cost, ln_peak = 0.5 * pull * (ecosw**2 + esinw**2), math.log(pull / math.tau)
                # A held element counts among the degrees of freedom, which bring this factor too.
                ln_peak += _LN_SHAPE_ODDS[anchor.shape] + anchor.held_elements * _LN_ROOT_TAU
                k_width += _LOOSEST_K_M_S
            penalty += cost
            gradient[own] = 0, 0, 0, pull * ecosw, pull * esinw
            # Where the data say nothing, an element is uncertain by about its own size.
            loose = (2 / frequency) ** 2, k_width**-2, 2 * math.pi, pull, pull
            precision[own, own] = np.diag(loose)
            ln_density += ln_peak
            if anchor is None:
                # An arc fits ever longer and larger orbits alike, so the shortest is preferred.
                excess = (_OPEN_FROM * self.baseline_d * frequency) ** -4
                penalty += 0.75 * math.log1p(excess)
                gradient[ELEMENTS * index] = -3 * excess / (1 + excess) / frequency
                continue
            for miss, slope, ln_scale in self._anchor_rows(anchor, orbit):
                penalty += 0.5 * miss**2
                gradient[own] += miss * slope
                precision[own, own] += np.outer(slope, slope)
                ln_density += ln_scale
        return PriorTerms(ln_density - penalty, penalty, gradient, precision)

    def _ln_occurrence(self, orbits: Floats, anchors: tuple[Anchor | None, ...]) -> float:
        """The rest of the ln prior, which is too gentle to pull on a fit: that of each K, and of
        each period that was not named."""
        ln_density = 0.0
        for (frequency, amplitude, *_), anchor in zip(orbits.tolist(), anchors, strict=True):
            ln_density += float(self.ln_amplitude(amplitude, frequency, anchor))
            ln_density += 0 if anchor else float(ln_frequency_prior(frequency))
        return ln_density

    def _anchor_rows(self, anchor: Anchor, orbit: list[float]) -> list[tuple[float, Floats, float]]:
        """Each normal prior's miss in sigmas, the miss's derivatives, and its log normalisation."""
        frequency, _, longitude, ecosw, esinw = orbit
        rate = 1 / (frequency**2 * anchor.sigma_d)
        miss = (1 / frequency - anchor.period_d) / anchor.sigma_d
        rows = [(miss, np.array([-rate, 0, 0, 0, 0]), math.log(rate) - _LN_ROOT_TAU)]
        width = anchor.t0_sigma_d / anchor.period_d
        # A wider one is as good as flat around the orbit.
        if anchor.t0 is not None and width < 0.35 and anchor.shape != "adrift":
            root = math.hypot(ecosw, esinw) ** 0.5 + 1e-150
            wanted = float(longitude_at_conjunction(np.array(ecosw / root), np.array(esinw / root)))
            off = longitude + frequency * (anchor.t0 - self.epoch) - wanted
            slope = np.array([anchor.t0 - self.epoch, 0, 1, 1 / math.pi, 0])
            if anchor.shape == "eccentric":
                width = max(width, _TIGHTEST_CONJUNCTION)
                slope[ECOSW:] = _conjunction_slopes(ecosw, esinw)
            slope = slope / width
            rows.append(((off - round(off)) / width, slope, -math.log(width) - _LN_ROOT_TAU))
        return rows

    def allowed(self, orbits: Floats, anchors: tuple[Anchor | None, ...]) -> Floats:
        """The nearest orbits that the prior allows."""
        orbits = orbits.copy()
        for orbit, anchor in zip(orbits, anchors, strict=True):
            any_phase = anchor is None or anchor.t0 is None or anchor.shape == "adrift"
            if orbit[AMPLITUDE] < 0 and any_phase:
                orbit[AMPLITUDE:] *= -1, 1, -1, -1
                orbit[LONGITUDE] += 0.5
            if anchor is None or not anchor.is_signed:
                orbit[AMPLITUDE] = max(orbit[AMPLITUDE], 1e-3)
            slowest = 0.05 / max(self.baseline_d, anchor.period_d if anchor else 0)
            orbit[FREQUENCY] = max(orbit[FREQUENCY], slowest)
            if (e := math.hypot(orbit[ECOSW], orbit[ESINW])) > self.most_eccentric:
                orbit[ECOSW:] *= self.most_eccentric / e
        return orbits

"""Each star's noise, split into the part that a longer exposure lowers and the parts that stay."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.learnt.noise import StarNoise
from kobesim_sched.planning.options import Instrument
from kobesim_sched.planning.stars import Star

# The survey's typical jitter and spots count for this many of a star's own epochs.
_BORROWED_EPOCHS = 10
# Only the latest errors say what the instrument in use will give.
_RECENT_VISITS = 20


@dataclass(frozen=True, eq=False)
class PastVisits:
    """One star's visits in time order, with each one's error in m/s and exposure in seconds."""

    jd: Floats = field(default_factory=lambda: np.empty(0))
    errors: Floats = field(default_factory=lambda: np.empty(0))
    exposures_s: Floats = field(default_factory=lambda: np.empty(0))

    def with_visit(self, jd: float, error: float, exposure_s: float) -> Self:
        return type(self)(
            np.append(self.jd, jd),
            np.append(self.errors, error),
            np.append(self.exposures_s, exposure_s),
        )


@dataclass(frozen=True)
class NoiseBudget:
    """Variances in (m/s)^2. That of the photons is for an exposure of one second."""

    photons: float
    jitter: float
    spots: float


def noise_budgets(
    stars: Sequence[Star], past: Sequence[PastVisits], instrument: Instrument
) -> list[NoiseBudget]:
    """What each star's velocities show. A star with few or none leans on the survey's others."""
    learnt = [own and (own.jitter, own.spots) for own in (star.analysis.noise for star in stars)]
    known = np.array(list(filter(None, learnt)) or [(StarNoise.jitter, StarNoise.spots)])
    typical = np.median(known, axis=0)
    budgets = []
    for star, own, photons in zip(stars, learnt, _photons(stars, past, instrument), strict=True):
        epochs = star.analysis.n_epochs
        trust = epochs / (epochs + _BORROWED_EPOCHS)
        jitter, spots = typical if own is None else trust * np.array(own) + (1 - trust) * typical
        budgets.append(NoiseBudget(photons, float(jitter), float(spots)))
    return budgets


def _photons(
    stars: Sequence[Star], past: Sequence[PastVisits], instrument: Instrument
) -> list[float]:
    """From each star's own errors; else from the others', scaled by the magnitudes."""
    measured = {
        index: float(np.median((own.errors**2 * own.exposures_s)[-_RECENT_VISITS:]))
        for index, own in enumerate(past)
        if len(own.jd)
    }
    magnitudes = [star.target.vmag for star in stars]
    usual_vmag = float(np.median([each for each in magnitudes if each is not None] or [0]))
    faintness = [
        10 ** (0.4 * (each - usual_vmag)) if each is not None else 1 for each in magnitudes
    ]
    if measured:
        usual = float(np.median([own / faintness[index] for index, own in measured.items()]))
    else:
        exposures_s = np.array([instrument.exposure_for(star.target) for star in stars])
        usual = StarNoise.error * float(np.median(exposures_s / faintness))
    return [measured.get(index, usual * each) for index, each in enumerate(faintness)]

"""One star's fit as plain values, for JSON. Each analysis has a module that makes its own."""

from dataclasses import asdict
from typing import Any

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.orbit import Interval, noise_samples
from kobesim_sched.inference.posterior import Posterior


def intervals(samples: dict[str, Floats]) -> dict[str, Any]:
    """The median and the 68% interval of each."""
    return {name: asdict(Interval.of(values)) for name, values in samples.items()}


def noise_summary(fit: Posterior, rotation_d: float | None) -> dict[str, Any]:
    """The fit's trend, jitters and spots."""
    jitters = intervals(noise_samples(fit))
    spots = {"rotation_d": rotation_d, "amplitude": asdict(Interval.of(fit.noise[:, -1]))}
    return {
        "trend": fit.model.trend,
        "jitter": jitters,
        "activity": fit.model.activity and spots,
        "rotation": rotation_d,
    }

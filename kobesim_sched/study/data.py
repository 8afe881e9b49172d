"""What is known of one star before it is fitted, and what one more velocity would add."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from kobesim_sched.inference.series import Series
from kobesim_sched.records import AssignedNight, Target
from kobesim_sched.results import Result
from kobesim_sched.settings import Settings
from kobesim_sched.signals.options import Accepted
from kobesim_sched.signals.shared import SharedSignal


@dataclass(frozen=True, repr=False)
class StarData:
    """The attributes of a `Study`, which explains them. They stand apart so that a `Fit` can
    hold them without importing the class that makes it."""

    name: str
    series: Series
    settings: Settings
    target: Target | None = None
    nights: Mapping[date, AssignedNight] | None = None
    indicators: Mapping[str, Series] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    accepted_bjd: Accepted = ()
    new_zero_point: bool = False
    corrected: bool = False
    inputs: tuple[Path, ...] = ()
    shared_signals: tuple[SharedSignal, ...] = ()
    exposures: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __repr__(self) -> str:
        series = self.series
        held = f"{len(series)} exposures from {', '.join(series.instruments)}"
        held = f"{held}, over {series.baseline_d:.0f} d" if len(series) else "no exposures"
        return f"<{type(self).__name__} of {self.name}: {held}>"


class Gain(Result):
    """What one more velocity would add to ln B.

    Attributes:
        jd: When it is taken (BJD).
        rv: The velocity that the planet predicts, in m/s.
        rv_err: The error that the paper gives that velocity, in m/s.
        delta_ln_b: The paper's gain: the change in ln B if the velocity comes out as predicted.
        delta_ln_b_err: Its Monte Carlo error; zero under the learnt noise, which draws nothing.
        expected_gain: The change in ln B averaged over the velocities that the planet predicts.
    """

    jd: float
    rv: float
    rv_err: float
    delta_ln_b: float
    delta_ln_b_err: float
    expected_gain: float

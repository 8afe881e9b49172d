"""What is known of one star before it is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from kobesim_sched.inference.series import Series
from kobesim_sched.records import AssignedNight, Target
from kobesim_sched.settings import Settings
from kobesim_sched.signals.options import Accepted
from kobesim_sched.signals.shared import SharedSignal


@dataclass(frozen=True, repr=False)
class StarData:
    """The attributes of a `Study`, which explains them."""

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

"""What a paper's tables and figures are made from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.lazy import lazy
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.reports.findings.host import Host
from kobesim_sched.signals.activity import StarActivity
from kobesim_sched.signals.assessment import Assessment, Solution
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.options import AnalysisSettings, Assumptions


@dataclass(frozen=True, eq=False)
class StarEvidence:
    """An assessed star. `series` and `indicators` are what the analysis was given, and `exposures`
    is as in `Study`."""

    host: Host
    assessment: Assessment
    solution: Solution
    series: Series
    indicators: Mapping[str, Series]
    exposures: Mapping[str, np.ndarray]
    assumptions: Assumptions
    settings: AnalysisSettings
    priors: Priors
    seed: int

    @property
    def fit(self) -> Hypothesis:
        return self.solution.hypothesis

    @lazy
    def activity(self) -> StarActivity:
        given = self.indicators, self.assumptions, self.priors
        return StarActivity.of(self.solution.series, *given, self.settings.bin_hours)

    @lazy
    def signals(self) -> list[Headline]:
        """The planets and candidates by period, and then any other orbit of the fit. A signal's
        number in the tables and figures is its place here, counted from 1."""
        listed = [
            Headline(self.assessment, each, self.seed)
            for each in self.assessment.signals
            if each.place is not None or each.kind == Kind.CANDIDATE
        ]
        return sorted(listed, key=lambda each: (not _may_be_planet(each), each.period_d))

    @property
    def planets(self) -> list[Headline]:
        """With the candidates."""
        return [each for each in self.signals if _may_be_planet(each)]


def _may_be_planet(signal: Headline) -> bool:
    return signal.verdict.kind in (Kind.PLANET, Kind.CANDIDATE)

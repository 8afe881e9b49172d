"""A sentence's rounded numbers must not contradict its own comparison."""

from dataclasses import replace

import numpy as np
import pytest

from kobesim_sched.signals.assessment import Verdict
from kobesim_sched.signals.doubts import Kind
from kobesim_sched.signals.kinds import with_kind
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.signals.transiting import _under_three_errors

SIGNAL = Verdict(np.array([0.01, 3, 0, 0, 0]), 4e-6 * np.eye(5), 0, 0, 0.5, 0.01, Kind.PLANET, "")


@pytest.mark.parametrize(
    ("ln_b", "threshold", "baseline_d", "words"),
    [
        (5.94, 6, 500, "ln B is 5.9, short of the 6 "),
        (5.96, 6, 500, "ln B is 5.96, short of the 6 "),
        (5.9996, 6, 500, "ln B is 5.9996, short of the 6 "),
        (4.57, 4.58, 500, "ln B is 4.57, short of the 4.58 "),
        (6.04, 6, 500, "ln B is 6.04"),
        (-0.02, 6, 500, "ln B is 0.0, short"),
        (9, 6, 99.7, "the velocities span 99.7% of it"),
        (9, 6, 61.2, "the velocities span 61% of it"),
    ],
)
def test_a_value_stays_on_its_side_of_the_threshold(ln_b, threshold, baseline_d, words):
    settings = AnalysisSettings(detection_ln_b=threshold)
    assert words in with_kind(replace(SIGNAL, ln_b=ln_b), settings, baseline_d).why


def test_a_k_under_three_errors_looks_it():
    assert _under_three_errors(2.04, 1.04) == "2.0 +/- 1.0"
    assert _under_three_errors(3.08, 1.04) == "3.08 +/- 1.04"
    assert _under_three_errors(0.31, 0.11) == "0.31 +/- 0.11"

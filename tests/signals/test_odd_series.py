"""Whatever the velocities are like, the analysis ends with numbers that can be used."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stars import assess

from kobesim_sched.forecast.progress import towards_detection
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.options import AnalysisSettings

TIMES = {
    "spread": lambda rng, n: rng.uniform(0, 3000, n),
    "one night": lambda rng, n: rng.uniform(0, 0.3, n),
    "whole days": lambda rng, n: np.arange(n) * 1.0,
    "two runs": lambda rng, n: rng.uniform(0, 4, n) + 9000 * rng.integers(2, size=n),
    "pairs": lambda rng, n: np.repeat(rng.uniform(0, 300, n), 2)[:n],
}
VALUES = {
    "noise": lambda rng, t: rng.normal(0, 1, len(t)),
    "constant": lambda rng, t: np.zeros(len(t)),
    "exact wave": lambda rng, t: 50 * np.sin(t / 3),
    "exact line": lambda rng, t: t / 10,
    "heavy tails": lambda rng, t: rng.standard_cauchy(len(t)),
}
HINTS = [
    {},
    {"period_d": 0.3},
    {"period_d": 9000, "t0": 2_459_000},
    {"known_periods_d": (3, 3.1, 700)},
]
HINTS += [{"trend": 2, "rotation_d": 0.2}, {"ignored_periods_d": (19.0,), "mass_sun": 0.1}]


@settings(max_examples=120)
@given(
    st.integers(5, 40),
    st.sampled_from(sorted(TIMES)),
    st.sampled_from(sorted(VALUES)),
    st.sampled_from([1e-2, 1, 1e4]),
    st.sampled_from([0.01, 1, 300]),
    st.sampled_from([1, 2, 9]),
    st.sampled_from(HINTS),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_series_gives_finite_results(n, times, values, size, error, instruments, hints):
    rng = np.random.default_rng(n)
    time = TIMES[times](rng, n)
    series = Series.from_points(
        2_459_000 + time,
        30_000 + size * VALUES[values](rng, time),
        error * rng.uniform(0.5, 2, n),
        [str(each) for each in rng.integers(instruments, size=n)],
    )
    analysis = assess(series, settings=AnalysisSettings(bin_hours=0), **hints)
    for signal in filter(None, (*analysis.signals, analysis.hint)):
        numbers = [signal.period_d, signal.period_err_d, signal.k, signal.k_err, signal.ln_b]
        assert np.isfinite(numbers).all()
        assert 0 <= signal.p_real <= 1
    gains, progress = towards_detection(analysis, series.bjd[-1] + np.array([1.0, 400]), 6)
    assert np.isfinite([gains, progress]).all()
    assert (gains > -1e-9).all()

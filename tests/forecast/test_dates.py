import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import beta

from kobesim_sched.forecast.dates import beta_weights, choose_nights, scores
from kobesim_sched.forecast.options import ForecastSettings

DEFAULTS = ForecastSettings()


def test_the_papers_table_comes_out_in_its_order(shared_data):
    table = pd.read_csv(shared_data / "paper_forecast_table.csv")
    score = scores(table["delta_lBF"].to_numpy(), table["JD"].to_numpy() - 2459301.0, DEFAULTS)
    assert list(np.argsort(-score)) == list(range(len(table)))


def test_the_weight_is_the_beta_density():
    waits = np.array([1.0, 10, 39.5])
    np.testing.assert_allclose(
        beta_weights(waits, ForecastSettings(beta_a=2, beta_b=3)), beta.pdf(waits / 40, 2, 3)
    )


@given(st.lists(st.integers(1, 400), min_size=1, max_size=20, unique=True))
def test_no_candidate_gets_a_weight_of_zero(waits):
    assert (beta_weights(np.array(waits, dtype=float), DEFAULTS) > 0).all()


def test_negative_gains_do_not_send_the_choice_to_the_farthest_date():
    waits = np.array([1.0, 9, 30, 80])
    assert scores(np.array([-0.03, -0.01, -0.05, -0.02]), waits, DEFAULTS).argmax() == 1
    assert scores(np.array([-0.03, -0.01, -0.05, 0.001]), waits, DEFAULTS).argmax() == 1


@given(st.sets(st.integers(0, 200), min_size=1), st.floats(2, 150), st.integers(1, 30))
def test_candidates_are_the_first_night_of_each_phase_bin(days, period, bins):
    nights = np.array(sorted(days))
    phases = nights / period % 1
    first = {}
    for place in np.flatnonzero(nights <= 90):
        first.setdefault(int(phases[place] * bins), place)
    chosen = choose_nights(nights, phases, 0, ForecastSettings(phases=bins))
    assert list(chosen) == (sorted(first.values()) or [0])

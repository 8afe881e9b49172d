"""What each signal is taken for."""

import numpy as np
import pytest
from helpers import simulated
from stars import assess, indicator, periods, plus, signal_at, spots, with_orbit

from kobesim_sched.inference.series import Series
from kobesim_sched.signals.steps import shared_steps
from kobesim_sched.wording import odds_text


@pytest.mark.parametrize(("amplitude", "kind"), [(3, "systematic"), (60, "planet")])
def test_a_year_is_a_doubt_and_no_veto(amplitude, kind):
    analysis = assess(simulated((362, amplitude), points=150, span=3500, noise=1.5))
    found = signal_at(analysis, 362)
    assert (found.kind, "a year" in found.why) == (kind, kind == "systematic")
    assert (found.p_real < 0.1) == (kind == "systematic")
    assert analysis.candidate is None
    assert all(abs(o.period_d - 362) > 20 for lead in analysis.open_signals for o in lead.aliases)


@pytest.mark.parametrize("times", [1, 2, 3])
def test_a_signal_at_an_indicators_period_or_its_harmonic_is_rotation(times):
    series = simulated((13.1, 4), points=90)
    assert signal_at(assess(series), 13.1).kind == "planet"
    index = indicator(series, np.sin(2 * np.pi * series.bjd / (13.1 * times)))
    found = signal_at(assess(series, index), 13.1)
    assert (found.kind, "S index" in found.why) == ("rotation", True)


def test_an_unrelated_indicator_leaves_a_planet_alone_and_a_giant_outweighs_a_related_one():
    series = simulated((13.1, 4), points=90)
    assert assess(series, indicator(series, np.sin(series.bjd / 5))).planets
    giant = simulated((13.1, 60), points=90)
    assert assess(giant, indicator(giant, giant.rv)).planets


def test_a_slow_signal_that_an_indicator_follows_is_a_cycle():
    series = simulated((2300, 8), points=140, span=6000, noise=1.5)
    assert signal_at(assess(series), 2300).kind == "planet"
    assert signal_at(assess(series, indicator(series, series.rv)), 2300).kind == "cycle"


def test_a_harmonic_of_a_much_stronger_orbit_is_a_leftover_but_a_resonant_planet_is_not():
    analysis = assess(simulated((61, 210), (30.2, 88), (15.05, 15), points=130, span=2000))
    assert periods(analysis.planets) == pytest.approx([30.2, 61], rel=0.01)
    assert "leftover" in signal_at(analysis, 15.05).why


def test_a_step_is_no_planet():
    series = simulated(points=100, span=4000)
    analysis = assess(plus(series, 14 * (series.time > 300)))
    assert not analysis.planets
    assert analysis.candidate is None


def test_the_mass_limit_is_thirteen_jupiters():
    # At this period and mass, 13 Jupiters move the star by 1530 m/s.
    series = simulated(points=40, noise=5)
    kinds = [
        assess(with_orbit(series, 11.3, k), mass_sun=0.67).signals[0].kind for k in (1400, 1650)
    ]
    assert kinds == ["planet", "companion"]


@pytest.mark.parametrize("size", [0, 4])
def test_a_step_that_many_stars_share_is_dated(size):
    stars = [simulated(points=40, span=600, seed=seed) for seed in range(14)]
    step_bjd = stars[0].bjd[0] + 350
    steps = [assess(plus(each, size * (each.bjd > step_bjd))).steps[0] for each in stars]
    found = shared_steps(steps)
    assert len(found) == (size > 0)
    if size:
        assert found[0].before_bjd == pytest.approx(step_bjd, abs=8)
        assert found[0].size == pytest.approx(size, abs=2)


@pytest.mark.parametrize("period", [4.35, 4.35 / 2, 4.35 / 3])
def test_a_signal_of_the_spots_size_at_a_given_rotation_is_no_planet_unless_listed(period):
    series = simulated((period, 40), points=60, span=1200)
    analysis = assess(series, rotation_d=4.35)
    assert not analysis.planets and analysis.candidate is None
    assert "the rotation period that was given" in signal_at(analysis, period).why
    listed = assess(series, rotation_d=4.35, known_periods_d=(period,))
    assert periods(listed.planets) == pytest.approx([period], rel=0.01)


def test_a_planet_away_from_the_given_rotation_is_found():
    analysis = assess(simulated((4.35, 30), (11.1, 9), points=70, span=1200), rotation_d=4.35)
    assert periods(analysis.planets) == pytest.approx([11.1], rel=0.01)


def test_a_strong_planet_of_an_active_star_is_a_planet():
    series = simulated((4.6, 14), points=110, span=1500)
    assert periods(assess(plus(series, spots(series, 21, 9))).planets) == pytest.approx([4.6], 0.01)


def test_a_candidate_that_spots_explain_nearly_as_well_says_so():
    analysis = assess(simulated((35, 4.5), points=36, span=200))
    assert "spots that turn in about" in analysis.candidate.doubt


def test_a_planet_makes_its_star_a_host_and_a_companion_does_not():
    def odds_over_evidence(amplitude):
        hint = assess(simulated((9.1, amplitude), points=90, span=900), mass_sun=0.7).hint
        return hint.p_real / np.exp(hint.ln_b)

    assert odds_over_evidence(40) / odds_over_evidence(4000) == pytest.approx(2, rel=0.2)


def test_few_epochs_lower_the_chance_but_not_the_evidence():
    found = signal_at(assess(simulated((42, 9), points=14, noise=1.5, seed=3)), 42)
    # With 13 spare epochs, about half of ln B counts, from prior odds of 1 to 2.
    assert found.ln_b > 2
    assert np.log(found.p_real / (1 - found.p_real)) < 0.6 * found.ln_b - np.log(2)


def test_an_orbit_that_has_barely_closed_gets_an_honest_period():
    for seed in range(4):
        # A second giant, which these data cannot show, pulls on the fit of the first.
        series = simulated((1000, 50), (4700, 25), points=35, span=1050, seed=seed)
        for planet in assess(series).planets:
            assert planet.period_d == pytest.approx(1000, abs=4 * planet.period_err_d)


def test_odds_are_written_without_an_exponent():
    assert [odds_text(each) for each in (0.234, 183, 12345)] == [
        "0.23 to 1",
        "180 to 1",
        "12,000 to 1",
    ]


def test_a_pinned_rival_is_the_orbit_that_is_fitted_and_keeps_its_rival():
    """Two short seasons, far apart, cannot count the cycles between them."""
    one, other = simulated(points=14, span=70), simulated(points=14, span=70, seed=1)
    bjd = np.append(one.bjd - 2900, other.bjd)
    rv = 7 * np.sin(2 * np.pi * bjd / 24.3) + np.append(one.rv, other.rv)
    series = Series.from_points(bjd, rv, np.full(28, 2.0))
    blind = assess(series).signals[0]
    rival = blind.rivals[0].period_d
    pinned = assess(series, period_d=rival).signals[0]
    assert pinned.period_d == pytest.approx(rival, abs=0.03) != blind.period_d
    assert any(abs(each.period_d - blind.period_d) < 0.03 for each in pinned.rivals)
    assert max(pinned.p_real, blind.p_real) < 0.5

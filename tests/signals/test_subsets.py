"""Whether a signal holds in each season and on each instrument."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import DECEMBER_20
from stars import assess, plus, signal_at

from kobesim_sched.inference.series import Series
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.subsets import seasons_of

PERIOD_D, NOISE = 17.3, 2.0


def four_seasons(seed, each=25, instruments=None):
    """The star is up for 200 days around each New Year, from 2017 to 2020."""
    rng = np.random.default_rng(seed)
    days = [np.sort(rng.choice(200, each, replace=False)) + 365 * year for year in range(4)]
    bjd = DECEMBER_20 - 4 * 365 - 120 + np.concatenate(days) + rng.uniform(0.4, 0.6, 4 * each)
    errors = np.full(len(bjd), NOISE)
    return Series.from_points(bjd, rng.normal(0, errors), errors, instruments)


def wave(series, k, cycles_late=0.0):
    return k * np.sin(2 * np.pi * (series.bjd / PERIOD_D - cycles_late))


def agreement(series):
    analysis = assess(series, known_periods_d=(PERIOD_D,), trend=0)
    return Headline(analysis, signal_at(analysis, PERIOD_D)).agreement


def test_each_seasons_k_and_error_are_those_of_least_squares_on_that_season():
    series = plus(noise := four_seasons(0), wave(noise, 8))
    found = agreement(series)
    assert found.consistent and "between seasons" in found.statement
    assert [each.label for each in found.subsets[:4]] == [f"season {y}" for y in range(2016, 2020)]
    for own, part in zip(np.split(np.arange(100), 4), found.subsets, strict=False):
        waves = np.column_stack([wave(series, 1)[own], wave(series, 1, 0.25)[own]])
        k = np.hypot(*np.linalg.lstsq(waves, series.rv[own])[0])
        assert (part.n, part.k) == (25, pytest.approx(k, abs=0.3))
        assert part.k_err == pytest.approx(NOISE * np.sqrt(2 / 25), rel=0.25)
        assert part.phase_shift_err == pytest.approx(part.k_err / part.k / (2 * np.pi), rel=0.3)


def test_steady_planets_are_seldom_called_inconsistent():
    stars = [plus(noise := four_seasons(seed), wave(noise, 4)) for seed in range(20)]
    verdicts = [agreement(each).consistent for each in stars]
    assert verdicts.count(False) <= 2 and None not in verdicts


def test_a_signal_that_ends_is_inconsistent():
    series = four_seasons(1)
    found = agreement(plus(series, wave(series, 6) * (np.arange(100) < 50)))
    assert found.consistent is False and "K differs between seasons" in found.statement
    assert [each.k > 3 for each in found.subsets[:4]] == [True, True, False, False]


def test_an_instrument_that_sees_the_signal_later_has_a_positive_shift():
    series = four_seasons(2, instruments=["A", "B"] * 50)
    found = agreement(plus(series, wave(series, 8, 0.1 * series.instrument)))
    assert found.consistent is False and "phase differs between instruments" in found.statement
    first, second = found.subsets[4:]
    assert (first.label, second.label) == ("A", "B")
    assert second.phase_shift - first.phase_shift == pytest.approx(0.1, abs=0.02)


def test_one_season_cannot_tell_and_a_few_epochs_get_no_k():
    series = four_seasons(3, instruments=["A"] * 22 + ["B"] * 78).subset(np.arange(100) < 25)
    found = agreement(plus(series, wave(series, 8)))
    assert found.consistent is None
    assert [(each.n, each.k is None) for each in found.subsets] == [
        (25, False),
        (22, False),
        (3, True),
    ]


def test_a_sparse_season_joins_the_next_and_undated_ones_are_numbered():
    series = four_seasons(4).subset(np.arange(100) > 21)
    assert list(seasons_of(series)) == ["seasons 2016 to 2017", "season 2018", "season 2019"]
    undated = seasons_of(replace(series, bjd=series.bjd - 2_457_000))
    assert list(undated) == ["seasons 1 to 2", "season 3", "season 4"]
    assert [int(each.sum()) for each in undated.values()] == [28, 25, 25]

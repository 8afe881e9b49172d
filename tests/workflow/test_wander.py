"""A slow wander of the instrument is no planet. benchmarks/zero_points.py tries more of them."""

import pytest
from wandering import END, LIKE_PLANETS, ONE_PLANET, claims, wandering_survey


@pytest.mark.parametrize(
    ("period_d", "planets"), [(60, ONE_PLANET), (250, ()), (600, LIKE_PLANETS)]
)
def test_a_wander_is_taken_off_and_true_planets_stay(tmp_path, period_d, planets):
    survey = wandering_survey(tmp_path, period_d, planets=planets)
    assert claims(survey, planets) == (len(planets), 0)
    (correction,) = survey.status(END).zero_points
    assert (correction.applied, correction.size) == (True, pytest.approx(4 / 2**0.5, abs=0.7))


def test_stars_of_different_seasons_get_no_planet_from_it(tmp_path):
    survey = wandering_survey(tmp_path, 90, planets=ONE_PLANET, by_season=True)
    assert claims(survey, ONE_PLANET) == (1, 0)


def test_a_wander_that_is_left_in_is_called_the_instruments(tmp_path):
    survey = wandering_survey(tmp_path, 250, planets=ONE_PLANET, rule="never")
    assert claims(survey, ONE_PLANET) == (1, 0)
    (problem,) = survey.status(END).attention
    assert (problem.subject, "share a signal" in problem.text) == ("X", True)
    assert [each.kind for each in survey.study("S3", END).fit().signals] == ["systematic"]

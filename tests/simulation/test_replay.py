from dataclasses import replace

import numpy as np
import pytest
from helpers import DECEMBER_20, simulated

from kobesim_sched import KobesimError, Settings, Survey, Target
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.night import Planner
from kobesim_sched.planning.priority import Policy, Priority
from kobesim_sched.planning.stars import Star
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.simulation import replay
from kobesim_sched.simulation.loop import Measured, closed_loop
from kobesim_sched.simulation.world import CALAR_ALTO

SETTINGS, KEEP = Settings(site=CALAR_ALTO), 0.4


def stars_of(*all_series, least_nights=10):
    survey = [(Target(f"S{n}", 90, 40), Measured(each)) for n, each in enumerate(all_series)]
    return replay.replayed_stars(survey, CALAR_ALTO, KEEP, least_nights)


@pytest.fixture(scope="module")
def stars():
    planets = [[(11, 4)], [(7, 3)], [], []]
    return stars_of(
        *(simulated(*own, points=100, span=250, seed=n) for n, own in enumerate(planets))
    )


def history(stars, name):
    """Each visit that a policy keeps, and the analysis that it then has."""
    planner = Planner(replay.policy_of(name, SETTINGS, stars), replay.INSTRUMENT, 0.01)
    return list(
        closed_loop(
            [Star(star.target, Assessment(0)) for star in stars],
            [Measured() for _ in stars],
            replay.world_of(stars, CALAR_ALTO, KEEP),
            planner,
            Assessor(SETTINGS.analysis, SETTINGS.priors),
            refit_fraction=0.5,
        )
    )


@pytest.mark.parametrize("name", ["cadence", "kobesim"])
def test_no_policy_can_see_a_velocity_that_it_did_not_keep(stars, name):
    first = history(stars, name)
    kept = {seen.index: seen.measured.series.bjd for seen in first}
    spoilt = []
    for index, star in enumerate(stars):
        series = star.measured.series
        rv = np.where(np.isin(series.bjd, kept[index]), series.rv, 300 * np.sin(series.bjd))
        spoilt.append(replace(star, measured=Measured(replace(series, rv=rv))))

    def facts(observed):
        return [(s.night, s.index, [v.ln_b for v in s.star.analysis.signals]) for s in observed]

    assert facts(history(spoilt, name)) == facts(first)
    assert any(ln_b for _, _, ln_b in facts(first))
    assert sum(map(len, kept.values())) == KEEP * 400
    assert all(np.isin(own, stars[n].measured.series.bjd).all() for n, own in kept.items())


def test_the_queue_gives_a_host_more_visits_and_starves_no_other(stars):
    cadence, queue = (
        np.bincount([index for _, index in {(s.night, s.index) for s in history(stars, name)}])
        for name in ("cadence", "kobesim")
    )
    assert queue[:2].sum() > cadence[:2].sum()
    assert (queue >= cadence / 2).all()


class AtRandom(Policy):
    def by_cadence(self, star, jd):
        return Priority(np.random.default_rng([int(jd), *star.target.name.encode()]).random(), 0)


def test_a_choice_at_random_does_not_beat_the_cadence():
    quiet = stars_of(*(simulated(points=60, span=200, noise=1.5, seed=n) for n in range(8)))
    found = np.zeros(2)
    for run in range(4):
        stars, added = replay.with_added_planets(quiet, np.random.default_rng(run))
        at_random = AtRandom(**vars(replay.policy_of("even", SETTINGS, stars)))
        for n, policy in enumerate((at_random, replay.policy_of("cadence", SETTINGS, stars))):
            ends = replay.replayed(stars, policy, SETTINGS, KEEP)
            claims = [[planet.period_d for planet in star.analysis.planets] for star in ends]
            found[n] += replay.count_claims(claims, added, [[]] * 8)[0]
    assert 3 <= found[0] <= found[1]


def test_only_quiet_stars_with_enough_nights_are_replayed_with_one_velocity_a_night():
    usual = simulated(points=30)
    twice = Series.from_points(
        np.r_[usual.bjd, usual.bjd + 0.1], np.r_[usual.rv + 1, usual.rv - 1], np.full(60, 2.0)
    )
    stepped = Series.from_points(
        usual.bjd,
        usual.rv + 900 * (usual.time > 0),
        usual.rv_err,
        np.where(usual.time > 0, "b", "a"),
    )
    loud, few = simulated(points=30, noise=12), simulated(points=29)
    first, second = stars_of(twice, stepped, loud, few, least_nights=30)
    assert (first.target.name, second.target.name) == ("S0", "S1")
    assert first.measured.series.rv == pytest.approx(usual.rv)
    assert first.target.cadence_d == pytest.approx(np.minimum(np.diff(usual.bjd), 20).mean() / KEEP)


def test_the_added_planets_follow_the_stated_law():
    bjd = DECEMBER_20 + np.arange(0.5, 400)
    (flat,) = stars_of(Series.from_points(bjd, np.zeros(400), np.ones(400)))
    stars, periods = replay.with_added_planets([flat] * 4000, np.random.default_rng(0))
    k = np.array([np.abs(star.measured.series.rv).max() for star in stars])
    assert np.mean(k > 0) == np.mean(np.isfinite(periods)) == pytest.approx(0.7, abs=0.02)
    assert np.nanmedian(periods) == pytest.approx(np.sqrt(5 * 200), rel=0.08)
    over_six = (6**-0.7 - 20**-0.7) / (2**-0.7 - 20**-0.7)
    assert np.mean(k[k > 0] > 6) == pytest.approx(over_six, abs=0.03)


def test_each_claim_counts_once():
    claims = [[10.4, 10.1, 33.0], [10.6], [7.0]]
    assert replay.count_claims(claims, [10, 10, np.nan], [[33.5], [], [7.1]]) == [1, 2, 2]


def test_the_gain_is_paired_run_by_run():
    base = np.array([[2, 0, 0], [10, 0, 0], [18, 2, 1]])
    row = replay.figures_of("x", base * [1.5, 1.5, 1], base)
    assert (row.gain, row.gain_err) == pytest.approx((0.5, 0))
    row = replay.figures_of("x", base[:1], 0 * base[:1])
    assert (row.gain, row.gain_err) == (None, None)


def test_the_command_replays_a_surveys_own_velocities(cli, tmp_path):
    assert "this survey has none" in cli.refusal("simulate", "replay")
    for n in range(3):
        cli.add(f"S{n}", 60 + 20 * n, 40)
        cli.measure(f"S{n}", simulated(*[(9, 8)][n:], points=40, seed=n), file=f"{n}.csv")
    flags = "--least-nights", 40, "--runs", 2, "--jobs", 1, "--keep", 0.5
    result = cli.json("simulate", "replay", *flags, "--plot", tmp_path / "replay.png")
    rows = {row["policy"]: row for row in result["results"]}
    assert list(rows) == ["even", "cadence", "kobesim", "all"]
    assert result["nights"] <= 40 * result["stars"]
    assert rows["all"]["added"] > 0 == rows["cadence"]["gain"]
    assert (tmp_path / "replay.png").stat().st_size > 5000
    printed = cli("simulate", "replay", *flags).stdout
    assert f"{rows['all']['added']:.2f}" in printed
    with pytest.raises(KobesimError, match=r"keep is 1\.5"):
        Survey(cli.folder).replay(keep=1.5)

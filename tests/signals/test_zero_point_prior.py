"""The zero points' filter against plain algebra, and what is learnt from few stars."""

import numpy as np
import pytest

from kobesim_sched.signals.zero_points.prior import LASTING_D, SLOW_D, Sizes, learn_sizes, posterior


@pytest.mark.parametrize("seed", range(3))
def test_the_filter_gives_the_dense_gaussian_process(seed):
    rng, count = np.random.default_rng(seed), 40
    days, sizes = np.sort(rng.choice(400, count, replace=False)).astype(float), Sizes(1.5, 2, 3)
    nightly, jumps = rng.uniform(1, 5, count), 50.0 * (np.arange(count) == 25)
    weight, mean = rng.uniform(0.1, 3, count), rng.normal(0, 4, count)
    weight[7] = 1e-12  # a night whose only star is left out
    apart, level = np.abs(days - days[:, None]), np.cumsum(jumps)
    prior = 4 * np.exp(-apart / LASTING_D) + 9 * np.exp(-apart / SLOW_D)
    prior += np.diag(nightly) + np.minimum(level, level[:, None])
    inverse = np.linalg.inv(prior + np.diag(1 / weight))
    found = posterior(days, sizes, nightly, jumps, weight, weight * mean)
    assert found.mean == pytest.approx(prior @ inverse @ mean)
    assert found.variance == pytest.approx(np.diag(prior - prior @ inverse @ prior))
    step = np.arange(count) >= 12
    assert found.step_variance[12] == pytest.approx(1 / (step @ inverse @ step))
    assert found.step[12] == pytest.approx(step @ inverse @ mean / (step @ inverse @ step))


def learnt(common, own, stars=8, days=1500):
    rng = np.random.default_rng(0)
    day, star = np.nonzero(rng.random((days, stars)) < 0.2)
    residuals = common(day) + own(day, star) + rng.normal(0, 2, len(day))
    return learn_sizes(day, star, residuals, np.full(len(day), 0.25))


def test_a_nightly_scatter_and_a_slow_wander_are_told_apart():
    nights = np.random.default_rng(1).normal(0, 3, 1500)
    jumpy = learnt(lambda day: nights[day], lambda day, star: 0)
    slow = learnt(lambda day: 4 * np.sin(day / 60), lambda day, star: 0)
    assert jumpy.nightly == pytest.approx(3, rel=0.15) and jumpy.slow < 0.5
    assert slow.slow == pytest.approx(4 / 2**0.5, rel=0.15) and slow.nightly < 0.5


def test_two_stars_with_one_period_are_no_zero_point():
    sizes = learnt(lambda day: 0, lambda day, star: 5 * np.sin(day / 30) * (star < 2))
    assert np.linalg.norm(list(vars(sizes).values())) < 0.6

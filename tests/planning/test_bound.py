from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planning.test_sequencer import brute_force, jobs_of, open_night, random_night, transiting_night

from kobesim_sched.planning import bound
from kobesim_sched.planning.bound import upper_bound


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32), jobs=st.integers(1, 7))
def test_is_never_below_brute_force_between_whole_seconds(seed, jobs):
    problem = replace(random_night(seed, jobs), required=None)
    _, best, _ = brute_force(problem, tick_s=0.25)
    assert best - 1e-9 <= upper_bound(problem) <= problem.value.sum()


def test_is_tight_on_a_crowded_night():
    problem = transiting_night(0, 60)
    problem = replace(problem, value=np.random.default_rng(0).uniform(1, 3, 60))
    found = problem.value[jobs_of(problem)].sum()
    assert found <= upper_bound(problem) < 1.015 * found < problem.value.sum()


def test_holds_when_far_successors_are_lumped(monkeypatch):
    monkeypatch.setattr(bound, "MOST_ARCS", 0)
    allowed = np.zeros((22, 61), dtype=bool)
    allowed[:11, :28] = allowed[11:, 33:] = True
    group = np.arange(22) // 11
    gap_s = 600.0 * (group[:, None] != group)
    problem = open_night(22, allowed=allowed, gap_s=gap_s, duration_s=np.full(22, 130.0))
    assert len(jobs_of(problem)) == 22
    assert upper_bound(problem) == pytest.approx(22)


def test_loses_no_job_to_rounding():
    problem = open_night(7, duration_s=np.full(7, 510.0), gap_s=np.full((7, 7), 5.0))
    assert upper_bound(problem) == pytest.approx(7)


def test_charges_the_slew_between_distant_pairs():
    pair = np.arange(6) // 2
    problem = open_night(6, gap_s=600.0 * (pair[:, None] != pair))
    assert len(jobs_of(problem)) == 4
    assert 4 <= upper_bound(problem) < 5


def test_counts_the_budget():
    problem = open_night(6, gap_s=np.full((6, 6), 100.0), first_gap_s=100.0, budget_s=2100.0)
    assert upper_bound(problem) == pytest.approx(3)


@pytest.mark.parametrize(
    "problem",
    [
        open_night(0),
        open_night(2, instants=0),
        open_night(2, instants=1),
        open_night(2, value=np.zeros(2)),
        open_night(2, budget_s=10.0),
    ],
)
def test_is_zero_with_nothing_to_gain(problem):
    assert upper_bound(problem) == 0

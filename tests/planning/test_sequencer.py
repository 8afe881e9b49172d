import math
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kobesim_sched.planning.problem import NightProblem, Placement
from kobesim_sched.planning.sequencer import sequence


def random_night(seed, jobs):
    """Broken windows, gaps with no triangle inequality, and at times a budget or required jobs."""
    rng = np.random.default_rng(seed)
    step_s, instants = int(rng.choice([5, 10])), int(rng.integers(8, 30))
    allowed = np.zeros((jobs, instants), dtype=bool)
    for row in allowed:
        for first in rng.integers(-5, instants, rng.integers(1, 4)):
            row[max(first, 0) : max(first + rng.integers(3, 22), 0)] = True
    values = [10 ** rng.uniform(-3, 2.5, jobs), rng.uniform(1, 2, jobs), rng.integers(0, 3, jobs)]
    closes_s = rng.uniform(0, step_s * instants, (jobs, 2))
    closed_s = np.stack([closes_s, closes_s + rng.uniform(0, 20, (jobs, 2))], axis=-1)
    return NightProblem(
        step_s=step_s,
        allowed=allowed,
        airmass=rng.uniform(1, 2, (jobs, instants)),
        duration_s=rng.integers(20, 160, jobs) / 4,
        value=values[rng.integers(3)].astype(float),
        gap_s=rng.integers(0, 40, (jobs, jobs)) / 4 + 60 * (rng.random((jobs, jobs)) < 0.2),
        required=rng.random(jobs) < 0.3 if rng.random() < 0.3 else None,
        budget_s=float(rng.integers(20, 150)) if rng.random() < 0.4 else None,
        first_gap_s=float(rng.integers(0, 8)),
        closed_s=closed_s if rng.random() < 0.3 else None,
    )


def may_start(problem, job, start_s):
    end_s = start_s + problem.duration_s[job]
    first, last = math.floor(start_s / problem.step_s), math.ceil(end_s / problem.step_s)
    if first < 0 or last >= problem.allowed.shape[1]:
        return False
    closed = [] if problem.closed_s is None else problem.closed_s[job]
    is_clear = all(end_s <= closes_s or start_s >= reopens_s for closes_s, reopens_s in closed)
    return is_clear and problem.allowed[job, first : last + 1].all()


def merit(problem, jobs):
    required = 0 if problem.required is None else int(problem.required[jobs].sum())
    return required, math.fsum(problem.value[jobs]), len(jobs)


def brute_force(problem, tick_s=1.0):
    """The best merit over every order of every subset, each job started as soon as it can be."""
    count = len(problem.value)
    ticks_s = np.arange(0, problem.step_s * problem.allowed.shape[1], tick_s).tolist()
    starts_s = [[t for t in ticks_s if may_start(problem, job, t)] for job in range(count)]
    budget_s = math.inf if problem.budget_s is None else problem.budget_s

    def best_after(jobs, end_s, spent_s):
        best = merit(problem, jobs)
        for job in set(range(count)) - set(jobs):
            gap_s = problem.gap_s[jobs[-1], job] if jobs else problem.first_gap_s
            free_s = end_s + gap_s if jobs else 0
            start_s = next((t for t in starts_s[job] if t >= free_s), None)
            total_s = spent_s + gap_s + problem.duration_s[job]
            if start_s is not None and total_s <= budget_s:
                best = max(
                    best, best_after([*jobs, job], start_s + problem.duration_s[job], total_s)
                )
        return best

    return best_after([], 0, 0)


def assert_feasible(problem, placements):
    jobs = [one.job for one in placements]
    assert len(set(jobs)) == len(jobs)
    for one in placements:
        assert one.start_s == int(one.start_s)
        assert may_start(problem, one.job, one.start_s)
    for old, new in pairwise(placements):
        end_s = old.start_s + problem.duration_s[old.job]
        assert new.start_s >= end_s + problem.gap_s[old.job, new.job]
    if jobs and problem.budget_s is not None:
        gaps_s = problem.first_gap_s + problem.gap_s[jobs[:-1], jobs[1:]].sum()
        assert gaps_s + problem.duration_s[jobs].sum() <= problem.budget_s + 1e-6


def open_night(jobs, instants=61, **changes):
    """An hour in which any ten-minute job may run at any time."""
    problem = NightProblem(
        step_s=60,
        allowed=np.ones((jobs, instants), dtype=bool),
        airmass=np.ones((jobs, instants)),
        duration_s=np.full(jobs, 600.0),
        value=np.ones(jobs),
        gap_s=np.zeros((jobs, jobs)),
    )
    return replace(problem, **changes)


def transiting_night(seed, jobs, **changes):
    """Ten hours in which each star is lowest in airmass at its own time."""
    rng = np.random.default_rng(seed)
    transit_h, hours = rng.uniform(0, 10, jobs), np.arange(601) / 60
    airmass = 1 + ((hours - transit_h[:, None]) / 3) ** 2
    return open_night(
        jobs,
        allowed=airmass < 2,
        airmass=airmass,
        duration_s=rng.choice([300.0, 700.0, 1200.0], jobs),
        value=10 ** rng.uniform(-3, 2, jobs),
        gap_s=120 + 15 * np.abs(transit_h[:, None] - transit_h),
        **changes,
    )


def jobs_of(problem, **options):
    placements = sequence(problem, **options)
    assert_feasible(problem, placements)
    return [one.job for one in placements]


@settings(max_examples=200)
@given(seed=st.integers(0, 2**32), jobs=st.integers(1, 7))
def test_equals_brute_force_on_small_nights(seed, jobs):
    problem = random_night(seed, jobs)
    assert merit(problem, jobs_of(problem)) == brute_force(problem)


@settings(max_examples=100)
@given(seed=st.integers(0, 2**32), jobs=st.integers(1, 40), effort=st.sampled_from([0, 0.01, 0.1]))
def test_is_feasible_at_any_effort(seed, jobs, effort):
    problem = random_night(seed, jobs)
    assert_feasible(problem, sequence(problem, effort=effort))


def test_repeats_itself_whatever_ran_before():
    problem = transiting_night(0, 60)
    first = sequence(problem, effort=0.2)
    sequence(transiting_night(1, 30), effort=0.1)
    assert sequence(problem, effort=0.2) == first


@pytest.mark.parametrize(
    "problem",
    [
        open_night(0),
        open_night(3, instants=0),
        open_night(3, instants=1),
        open_night(3, allowed=np.zeros((3, 61), dtype=bool)),
        open_night(3, budget_s=0.0),
        open_night(3, budget_s=650.0, first_gap_s=120.0),
    ],
)
def test_a_night_with_no_room_is_empty(problem):
    assert sequence(problem) == []


def test_one_instant_holds_a_job_of_no_length():
    assert sequence(open_night(1, instants=1, duration_s=np.zeros(1))) == [Placement(0, 0.0)]


def test_a_required_job_displaces_any_value():
    problem = open_night(
        3,
        duration_s=np.array([3600.0, 600, 600]),
        value=np.array([0, 500.0, 500]),
        required=np.array([True, False, False]),
    )
    assert jobs_of(problem) == [0]


def test_worthless_jobs_fill_spare_time_and_displace_nothing():
    problem = open_night(
        7, duration_s=np.array([1200.0, 1200] + 5 * [300]), value=np.array([900, 0.001] + 5 * [0])
    )
    jobs = jobs_of(problem)
    assert {0, 1} <= set(jobs)
    assert len(jobs) == 6


def test_goes_round_an_impossible_gap():
    gap_s = np.full((3, 3), np.inf)
    gap_s[2, 0] = gap_s[0, 1] = 10
    assert jobs_of(open_night(3, gap_s=gap_s, value=np.array([0, 5.0, 5]))) == [2, 0, 1]


def test_sweeps_the_sky_rather_than_crossing_it():
    place = np.random.default_rng(0).permutation(12)
    problem = open_night(12, instants=600, gap_s=10.0 * np.abs(place[:, None] - place))
    assert np.abs(np.diff(place[jobs_of(problem)])).sum() == 11


@pytest.mark.parametrize(
    ("problem", "effort"),
    [(transiting_night(2, 8), 1), (transiting_night(3, 50, budget_s=9000.0), 0.01)],
)
def test_with_time_to_spare_stars_sit_near_their_best_airmass(problem, effort):
    placements = sequence(problem, effort=effort)
    middles = [round((one.start_s + problem.duration_s[one.job] / 2) / 60) for one in placements]
    assert len(placements) >= 8
    assert problem.airmass[[one.job for one in placements], middles].mean() < 1.02


def test_of_equal_values_takes_the_lower_airmass():
    airmass = np.repeat([[1.9], [1.1], [1.8], [1.2]], 61, axis=1)
    assert sorted(jobs_of(open_night(4, airmass=airmass, budget_s=1200.0))) == [1, 3]


def test_airmass_may_be_undefined():
    airmass = np.full((2, 61), np.nan)
    airmass[0] = [-np.inf] * 10 + [np.inf] * 51
    airmass[1, 20:31] = 1
    starts_s = {one.job: one.start_s for one in sequence(open_night(2, airmass=airmass))}
    assert starts_s.keys() == {0, 1}
    assert starts_s[1] == pytest.approx(1200, abs=4)  # starts slide in steps of 4 s on this grid


@pytest.mark.parametrize(
    "changes",
    [
        {"value": np.array([1, np.nan])},
        {"value": np.array([1, np.inf])},
        {"duration_s": np.array([-1.0, 1])},
        {"gap_s": np.zeros((3, 3))},
        {"step_s": 0},
    ],
)
def test_names_a_malformed_field(changes):
    with pytest.raises(ValueError, match=next(iter(changes))):
        sequence(open_night(2, **changes))


def test_imports_no_heavy_library():
    # numba imports the bare scipy package to check its version.
    heavy = {"scipy.optimize", "scipy.sparse", "scipy.linalg", "astropy", "astroplan"}
    code = f"import sys, kobesim_sched.planning.sequencer; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []

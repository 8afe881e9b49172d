"""The survey's own stars in simulation: carried forward, or replayed with planets added."""

from dataclasses import replace

from kobesim_sched.simulation.forward import SurveyTrial, simulate_forward
from kobesim_sched.simulation.loop import Measured, Replanner
from kobesim_sched.simulation.replay import ReplayTrial, simulate_replay
from kobesim_sched.simulation.workers import check_counts
from kobesim_sched.workflow.analysis.stars import analyse_stars
from kobesim_sched.workflow.season.history import History
from kobesim_sched.workflow.season.planning import Request, season_planner
from kobesim_sched.workflow.snapshot import Snapshot


def carry_forward(
    snapshot: Snapshot, *, days: int, runs: int, seed: int, jobs: int, plan: bool | None
) -> SurveyTrial:
    check_counts(days=(days, 1), runs=(runs, 1), seed=(seed, 0))
    settings = snapshot.settings
    history, measured = History(snapshot), []
    for number in snapshot.targets.by_id:
        record = snapshot.record(number)
        measured.append(Measured(record.series, record.indicators, history.visits_of(number)))
    ahead = snapshot.assigned_from(snapshot.night, days)
    stars = [replace(star, allotment=None) for star in analyse_stars(snapshot)]
    replanner = None
    if stars and ahead and (snapshot.plan_in_force if plan is None else plan):
        request = Request.in_force(snapshot, settings)
        if not snapshot.plan_in_force or not (request.until or snapshot.nights):
            request = replace(request, until=ahead[-1].night)
        replanner = Replanner.like(season_planner(history, stars, request), request.hours)
    return simulate_forward(
        settings,
        stars,
        measured,
        ahead,
        snapshot.past_outcomes,
        replanner,
        runs=runs,
        seed=seed,
        jobs=jobs,
        progress=snapshot.folder.progress,
    )


def replay_survey(
    snapshot: Snapshot, *, keep: float, least_nights: int, runs: int, seed: int, jobs: int
) -> ReplayTrial:
    stars = []
    for number, target in snapshot.targets.by_id.items():
        record = snapshot.record(number, everything=True)
        stars.append((target, Measured(record.series, record.indicators)))
    return simulate_replay(
        snapshot.settings,
        stars,
        keep=keep,
        least_nights=least_nights,
        runs=runs,
        seed=seed,
        jobs=jobs,
        progress=snapshot.folder.progress,
    )

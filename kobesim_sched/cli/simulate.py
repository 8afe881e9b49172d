"""`simulate`: closed-loop trials."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, Literal

import click

from kobesim_sched.cli.common import (
    PATH,
    ProgressLine,
    check_plot,
    date_option,
    json_flag,
    open_survey,
    options,
    print_json,
)
from kobesim_sched.errors import KobesimError


def _trial_options(runs: int) -> Callable[[Any], Any]:
    return options(
        click.option(
            "--runs",
            type=click.IntRange(1, 100_000),
            default=runs,
            show_default=True,
            help="How many times to repeat the simulation.",
        ),
        click.option(
            "--seed",
            type=click.IntRange(0),
            default=0,
            show_default=True,
            help="The seed of the random draws.",
        ),
        click.option(
            "--jobs",
            type=int,
            default=-1,
            help="How many processes to use; by default one for each core.",
        ),
        click.option(
            "--dask", "scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."
        ),
        click.option(
            "--plot", type=PATH, metavar="FILE", help="Draw the result (pdf, png or svg)."
        ),
        json_flag,
    )


@contextmanager
def _workers(jobs: int, scheduler: str | None, plot: Path | None) -> Iterator[None]:
    """Whatever is wrong with the flags is said before the long wait, not after."""
    from kobesim_sched.simulation.workers import cluster

    if jobs == 0:
        raise click.BadParameter("give 1 or more.", param_hint="--jobs")
    try:
        check_plot(plot)
    except KobesimError as error:
        raise click.BadParameter(str(error), param_hint="--plot") from error
    with cluster(scheduler):
        yield


def _finish(result: dict[str, Any], plot: Path | None, as_json: bool) -> None:
    from kobesim_sched.cli.trial_text import print_trial

    # The plot first: a long run must not be lost to a pipe that closes early.
    if plot:
        from kobesim_sched.reports.figures.trials import save_trial_figure

        save_trial_figure(result, plot)
        click.echo(f"Wrote {plot}", err=True)
    (print_json if as_json else print_trial)(result)


@click.group()
def simulate() -> None:
    """Try the planner on simulated planets, weather and noise."""


@simulate.command()
@_trial_options(runs=100)
def paper(
    runs: int, seed: int, jobs: int, scheduler: str | None, plot: Path | None, as_json: bool
) -> None:
    """Repeat the paper's tests on one star: efficiency, a wrong period and a vanishing signal."""
    from kobesim_sched.simulation.paper import simulate_paper

    with _workers(jobs, scheduler, plot):
        _finish(
            simulate_paper(runs=runs, seed=seed, jobs=jobs, progress=ProgressLine()), plot, as_json
        )


@simulate.command()
@click.option(
    "--world",
    type=click.Choice(["quiet", "rough", "mixed"]),
    default="quiet",
    show_default=True,
    help="Quiet stars have white noise. Rough ones add spots, wild points and further planets. "
    "Mixed ones also differ widely, and there the season's plan is tried too.",
)
@_trial_options(runs=20)
def kobe(
    world: Literal["quiet", "rough", "mixed"],
    runs: int,
    seed: int,
    jobs: int,
    scheduler: str | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Compare the queue with a fixed cadence, on a whole survey of 50 stars."""
    from kobesim_sched.simulation.kobe import simulate_kobe

    with _workers(jobs, scheduler, plot):
        _finish(
            simulate_kobe(world=world, runs=runs, seed=seed, jobs=jobs, progress=ProgressLine()),
            plot,
            as_json,
        )


@simulate.command()
@date_option
@click.option(
    "--days",
    type=click.IntRange(1, 3650),
    default=365,
    show_default=True,
    help="How many days to simulate.",
)
@click.option(
    "--plan/--no-plan",
    default=None,
    help="Whether a season's plan steers the queue; by default, whether one is in force.",
)
@_trial_options(runs=10)
def survey(
    night: date | None,
    days: int,
    plan: bool | None,
    runs: int,
    seed: int,
    jobs: int,
    scheduler: str | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Carry your own survey forward, to see which of its candidates it will settle, and when."""
    with _workers(jobs, scheduler, plot):
        _finish(
            open_survey().simulate(night, days=days, runs=runs, seed=seed, jobs=jobs, plan=plan),
            plot,
            as_json,
        )


@simulate.command()
@click.option(
    "--keep",
    type=click.FloatRange(0, 1, min_open=True),
    default=0.4,
    show_default=True,
    help="The share of each night's visits that a policy may keep.",
)
@click.option(
    "--least-nights",
    type=click.IntRange(2),
    default=50,
    show_default=True,
    help="Leave out the stars with velocities on fewer nights.",
)
@_trial_options(runs=20)
def replay(
    jobs: int, scheduler: str | None, plot: Path | None, as_json: bool, **flags: Any
) -> None:
    """Add planets to your own velocities, and see what the queue would have gained on them."""
    with _workers(jobs, scheduler, plot):
        _finish(open_survey().replay(jobs=jobs, **flags), plot, as_json)

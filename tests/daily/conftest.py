"""A survey of four stars that never set, and a simulated pipeline that has reduced two of them."""

from datetime import timedelta

import pytest
from helpers import NIGHT, Cli
from simulated_pipeline import Pipeline, new_survey

from kobesim_sched import Survey
from kobesim_sched.workflow.daily import afternoon


@pytest.fixture
def cli(tmp_path):
    return Cli(new_survey(tmp_path / "survey", 4).folder)


@pytest.fixture
def pipeline(tmp_path):
    pipeline = Pipeline(tmp_path / "pipeline")
    for star in ("S0", "S1"):
        for ago in (30, 25, 20, 15):
            pipeline.observe(star, NIGHT - timedelta(days=ago))
        pipeline.reduce(star)
    return pipeline


@pytest.fixture
def daily(cli, pipeline):
    return lambda day=0: Survey(cli.folder).daily(pipeline.folder, NIGHT + timedelta(days=day))


@pytest.fixture
def no_pages(monkeypatch):
    """The two pages take most of a run's time."""
    monkeypatch.setattr(afternoon, "survey_report", lambda seen: f"The page of {seen.night}")
    monkeypatch.setattr(afternoon, "queue_text", lambda _, queue, format=None: str(queue.night))


@pytest.fixture
def unplanned(cli, no_pages):
    """Planning takes most of the rest, and a night that is not assigned needs none."""
    cli("nights", "add", "2021-06-01")

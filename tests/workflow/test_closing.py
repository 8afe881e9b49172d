"""Nights that are closed from their velocities."""

from datetime import date, timedelta

import pytest

from kobesim_sched import AssignedNight, KobesimError
from kobesim_sched.cli import common
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.journal import Journal
from kobesim_sched.sky.site import to_jd
from kobesim_sched.workflow.night.closing import close_from_velocities

NIGHT = date(2020, 12, 20)
DAY = timedelta(days=1)


def measure(cli, points):
    """Import a velocity for each (star, JD)."""
    path = cli.folder / f"{len(list(cli.folder.glob('*.csv')))}.csv"
    rows = [f"{star},{jd:.6f},{n % 5 - 2.5},2" for n, (star, jd) in enumerate(points)]
    path.write_text("\n".join(["star,bjd,rv,rv_err", *rows, ""]))
    cli("rv", "import", path)


def made(visits, days_later=0):
    return [(visit.target, to_jd(visit.start) + days_later) for visit in visits]


def close(survey, before):
    with transaction(survey.folder / "ledger.db", write=True) as db:
        changed = close_from_velocities(Journal(db, before), survey.settings, before)
    assert all(outcome.inferred for outcome in changed)
    return [(each.night.day, each.weather, len(each.observed)) for each in changed]


def test_a_night_is_closed_from_its_velocities_and_corrected_when_more_come(small, survey):
    visits = survey.tonight(NIGHT).queue
    assert close(survey, NIGHT + DAY) == []
    measure(small, [*made(visits[:2]), *made(visits[:1], 0.01), *made(visits, -400)])
    assert close(survey, NIGHT) == []
    assert close(survey, NIGHT + DAY) == [(20, "partial", 2)]
    assert close(survey, NIGHT + DAY) == []
    assert "partial (inferred)" in small("nights", "list").stdout
    measure(small, made(visits[2:]))
    assert close(survey, NIGHT + DAY) == [(20, "clear", 8)]
    assert [(row.night, row.hours_lost) for row in survey.nights()] == [(str(NIGHT), 0)]


def test_a_night_is_lost_only_once_a_later_one_has_velocities(small, survey):
    survey.add_nights([AssignedNight(NIGHT + n * DAY) for n in range(-1, 3)])
    visits = survey.tonight(NIGHT).queue
    survey.close_night(NIGHT - DAY, "clear", observed=["S1"])
    measure(small, made(visits[:3], 1))
    assert close(survey, NIGHT + DAY) == []
    assert close(survey, NIGHT + 3 * DAY) == [(20, "lost", 0), (21, "partial", 3)]
    measure(small, [*made(visits), *made(visits[:2], -1)])
    assert close(survey, NIGHT + 3 * DAY) == [(20, "clear", 8)]
    assert (survey.nights()[0].observed, survey.nights()[0].inferred) == (["S1"], False)


def test_without_the_weather_the_velocities_decide(small, survey):
    visits = survey.tonight(NIGHT).queue
    assert "have come yet" in small.refusal("nights", "close", NIGHT)
    measure(small, made(visits[:4]))
    assert "partial; 4 stars observed (by their" in small("nights", "close", NIGHT).stdout
    outcome = survey.close_night(NIGHT)
    assert (outcome.inferred, outcome.hours_lost) == (True, pytest.approx(outcome.hours / 2))
    assert not survey.close_night(NIGHT, cause="snow").inferred
    with pytest.raises(KobesimError, match="closed by hand"):
        survey.close_night(NIGHT)


def test_progress_is_not_written_into_a_pipe(monkeypatch, capsys):
    monkeypatch.setattr(common, "_QUIET_FOR_S", 0)
    common.ProgressLine()(1, 1)
    assert capsys.readouterr() == ("", "")

import shlex
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from helpers import DECEMBER_20, simulated

from kobesim_sched import Settings, Survey
from kobesim_sched.cli.survey_text import print_status
from kobesim_sched.planning.priority import Priority
from kobesim_sched.reports.decisions import Topic
from kobesim_sched.signals.assessment import Assessment, Rival
from kobesim_sched.signals.doubts import Doubt, Kind
from kobesim_sched.simulation.world import CALAR_ALTO
from kobesim_sched.workflow.analysis.stars import analyse_stars
from kobesim_sched.workflow.night.entries import explain
from kobesim_sched.workflow.night.planner_inputs import make_planner
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.status.decisions import open_decisions

YEARLY = Doubt(Kind.SYSTEMATIC, 0.9, "it is near a year")


def seen(cli, night=date(2020, 12, 20)):
    survey = Survey(cli.folder)
    snapshot = Snapshot(survey._folder, night)
    return snapshot, analyse_stars(snapshot)


def decisions(cli, night=date(2020, 12, 20)):
    return Survey(cli.folder).status(night).decisions


def with_signal(star, **changes):
    signals = (replace(star.analysis.signals[0], **changes),)
    return replace(star, analysis=replace(star.analysis, signals=signals))


@pytest.fixture
def planet(cli):
    """One star with a planet, a drift, and a wild point at each end of its velocities."""
    series = simulated((23, 9), points=70)
    series.rv[:] += 0.2 * (series.bjd - series.bjd[0])
    series.rv[[3, -1]] += 50
    cli.add("A b", 90, 40, "--precision", 0.2)
    cli.measure("A b", series)
    return cli


def test_decisions_are_ranked_and_news_grows_old(planet, capsys, monkeypatch):
    planet("tonight", "--date", "2020-12-19")
    found = decisions(planet)
    assert [each.topic for each in found] == [
        *(Topic.OPEN_NIGHT, Topic.FRESH_SUSPECT, Topic.NEW, Topic.GOAL, Topic.OLD_SUSPECT)
    ]
    assert found[3].command == "targets set 'A b' --pause"
    later = decisions(planet, date(2021, 2, 1))
    assert {each.topic for each in later} == {Topic.OPEN_NIGHT, Topic.GOAL, Topic.OLD_SUSPECT}

    monkeypatch.setenv("COLUMNS", "100")
    print_status(Survey(planet.folder).status(date(2020, 12, 20)))
    text = capsys.readouterr().out
    assert text.index("rv accept 'A b'") < text.index("Signals") < text.index("trend is fitted")
    assert max(map(len, text.splitlines())) <= 100


def test_rivals_doubts_and_failures_are_raised(planet):
    snapshot, [star] = seen(planet)

    def first(star):
        found = open_decisions(snapshot, [star], [], [])
        return next(each for each in found if each.topic != Topic.FRESH_SUSPECT)

    rivalled = first(with_signal(star, kind=Kind.CANDIDATE, rivals=(Rival(24.5, 0.6),)))
    assert (rivalled.topic, "--period" in rivalled.command) == (Topic.RIVAL, True)
    doubted = first(with_signal(star, kind=Kind.CANDIDATE, doubts=(YEARLY,)))
    assert (doubted.topic, YEARLY.reason in doubted.text) == (Topic.DOUBTED, True)
    failed = replace(star, analysis=Assessment(70, failed=True, warnings=("it failed",)))
    assert first(failed).topic == Topic.FAILED


def test_a_queues_doubt_is_about_the_period_that_its_reason_names(planet):
    [star] = seen(planet)[1]
    star = replace(star, analysis=replace(star.analysis, hint=None, open_signals=()))
    chased = with_signal(star, kind=Kind.CANDIDATE, doubts=(YEARLY,), chased=True)
    policy, jd = make_planner(Settings(site=CALAR_ALTO)).policy, star.last_visit_jd + 9
    why = explain(chased, Priority(9, 1), policy, jd)
    assert why.reason.startswith(f"candidate at {chased.period_d:.4g} d: ln B")
    assert why.doubt == YEARLY.reason
    hint = replace(star.analysis.signals[0], kind=Kind.CANDIDATE, doubts=(YEARLY,))
    idle = replace(star, analysis=replace(star.analysis, signals=(), hint=hint))
    why = explain(idle, Priority(1, 1), policy, jd)
    assert (why.reason, why.doubt) == ("due; seen 9 d ago", None)


def test_the_newest_planet_leads_the_news(planet):
    planet("tonight", "--date", "2020-12-17")
    planet.add("weaker", 100, 40)
    planet.measure("weaker", simulated((11, 5), points=40, seed=2), file="weaker.csv")
    found = decisions(planet)
    weaker, stronger = (each for each in found if each.topic == Topic.NEW)
    assert (weaker.star, "since 2020-12-17" in stronger.text) == ("weaker", True)


def test_an_open_night_is_left_to_its_velocities(cli):
    def suggested():
        return decisions(cli, date(2020, 12, 21))[0].command

    cli.add("A", 90, 40)
    cli("tonight", "--date", "2020-12-20")
    assert suggested() is None
    cli.measure("A", simulated(points=1, span=1, end=DECEMBER_20 + 1))
    assert suggested() == "nights close 2020-12-20"


def test_a_bad_night_is_named_by_the_import_and_by_status(small):
    rng = np.random.default_rng(0)
    rows = [
        f"S{n},{DECEMBER_20 - ago + 0.3 + n / 20},{rng.normal(30 * (ago == 3), 2):.2f},2\n"
        for n in range(8)
        for ago in range(1, 10)
    ]
    (small.folder / "rv.csv").write_text("star,bjd,rv,rv_err\n" + "".join(rows))
    assert "2020-12-17" in small("rv", "import", small.folder / "rv.csv").stderr
    assert small.json("rv", "list", "S1")[-3]["zero_point"] == pytest.approx(30, abs=4)
    (decision,) = decisions(small)
    assert decision.topic == Topic.BAD_NIGHT
    small(*shlex.split(decision.command))
    assert decisions(small) == []

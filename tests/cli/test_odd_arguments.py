"""What a terminal or a program hands over by mistake gets a clear refusal, and stores nothing."""

import os
import sys
from datetime import datetime

import pytest
from helpers import NIGHT, Cli, simulated

from kobesim_sched import KobesimError
from kobesim_sched.ledger.journal import EntryKind
from kobesim_sched.simulation.kobe import simulate_kobe
from kobesim_sched.simulation.paper import simulate_paper
from kobesim_sched.workflow.folder import SurveyFolder

LATIN_1 = "nublado ma\udcf1ana"  # as Python hands over a byte that is not UTF-8


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        (["nights", "close", NIGHT, "--weather", "lost", "--cause", LATIN_1], "not in UTF-8"),
        (["nights", "close", NIGHT, "--weather", "lost", "--cause", "x" * 500_000], "shorten it"),
        (["targets", "set", "S1", "--pause", "--reason", LATIN_1], "not in UTF-8"),
        (["targets", "set", "S1", "--note", LATIN_1], "not in UTF-8"),
        (["rv", "reject", "--night", NIGHT, "--reason", LATIN_1], "not in UTF-8"),
        (["nights", "add", "2020-01-01", "2030-01-08"], "3,660"),
    ],
)
def test_text_and_ranges_that_cannot_be_kept_are_refused(small, words, refusal):
    before = small.json("log")
    assert refusal in small.refusal(*words)
    assert small.json("log") == before


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a folder's name must be Unicode")
def test_a_survey_can_start_in_a_folder_whose_name_is_not_unicode(tmp_path):
    cli = Cli(tmp_path / LATIN_1)
    cli("init")
    assert cli.json("targets", "list") == []


@pytest.mark.parametrize("method", ["planets", "status", "tonight", "report"])
def test_a_night_may_be_text_and_nothing_else_is_guessed(survey, method):
    call = getattr(survey, method)
    for wrong in ("20/12/2020", datetime(2020, 12, 21, 3), 2459204):
        with pytest.raises(KobesimError, match="is not a night"):
            call(wrong)
    assert survey.status("2020-12-20") == survey.status(NIGHT)


def test_a_forecasts_nights_may_be_text(small, survey):
    small.measure("S1", simulated((23, 9)))
    fit = survey.study("S1", "2020-12-20").fit()
    assert (
        fit.forecast("2020-12-20", look_ahead=30).start == fit.forecast(NIGHT, look_ahead=30).start
    )


def test_a_radvel_setup_that_fails_leaves_no_file(small):
    small.measure("S1", simulated((23, 9)))
    (small.folder / "out" / "s1.py").mkdir(parents=True)
    small.refusal("fit", "S1", "--radvel", small.folder / "out" / "s1.py")
    assert os.listdir(small.folder / "out") == ["s1.py"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("call", "refusal"),
    [
        (lambda survey: survey.close_night(NIGHT, "cloudy"), "weather cannot be 'cloudy'"),
        (lambda survey: survey.update_target("S1", vmagg=None), "has no 'vmagg'"),
        (lambda survey: survey.update_target("S1", vmagg=3), "has no 'vmagg'"),
        (lambda _: simulate_kobe(seed=-1), "seed is -1"),
        (lambda _: simulate_paper(seed=-1), "seed is -1"),
    ],
)
def test_a_wrong_argument_from_python_is_named(survey, call, refusal):
    with pytest.raises(KobesimError, match=refusal):
        call(survey)


def test_a_rejection_with_no_reason_is_still_a_rejection(small, survey):
    series = simulated(points=5)
    small.measure("S1", series)
    night = survey.settings.site.night_of(series.bjd[0])
    survey.reject_night(night)
    survey.reject_night(night, reason=None)
    survey.reject_velocities("S1", [series.bjd[1]], reason=None)
    assert len(survey.velocities("S1")) == 3
    assert any(each.text.startswith("The velocity from the night") for each in survey.log())


def test_an_event_of_several_lines_is_written_once(survey):
    with SurveyFolder(survey.folder).changing(night=NIGHT) as journal:
        for _ in range(2):
            journal.write_once(EntryKind.CLOSED, "S1", "one\ntwo", since=NIGHT)
    assert [each.text for each in survey.log()].count("one two") == 1


@pytest.mark.parametrize("words", [["limits"], ["occurrence"], ["outlook"], ["simulate", "replay"]])
def test_a_plot_that_cannot_be_written_is_refused_before_the_work(small, tmp_path, words):
    (tmp_path / "folder.pdf").mkdir()
    for path in (tmp_path / "folder.pdf", tmp_path / "missing" / "plot.pdf"):
        result = small.run(*words, "--plot", path)
        assert result.exit_code and "name a file in a folder that exists" in result.stderr


def test_a_forecasts_figures_need_a_known_format(small, survey, tmp_path):
    small.measure("S1", simulated((20, 6)))
    with pytest.raises(KobesimError, match="Cannot draw"):
        survey.study("S1").fit().forecast(NIGHT).save(tmp_path / "out", figures="xyz")
    assert not (tmp_path / "out").exists()

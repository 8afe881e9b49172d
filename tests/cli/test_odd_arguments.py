"""What a terminal or a program hands over by mistake gets a clear refusal, and stores nothing."""

import os
import sys
from datetime import datetime

import pytest
from helpers import NIGHT, Cli, simulated

from kobesim_sched import KobesimError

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

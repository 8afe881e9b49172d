import re
import tomllib

import pytest

from kobesim_sched import KobesimError, Priors, Survey
from kobesim_sched.settings import Settings, load_priors, load_settings


def edit(cli, old, new):
    path = cli.folder / "survey.toml"
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
    return text[: text.index(old)].count("\n") + 1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("min_altitude_deg", "min_altitud_deg", "did you mean min_altitude_deg?"),
        ("[limits]", "[limit]", "did you mean limits?"),
        ("overhead_s = 120.0", "overhead_s = -1", "instrument.overhead_s = -1"),
        ("overhead_s = 120.0", "overhead_s = true", "overhead_s = True: it should be a valid num"),
        ("height_m = 2168.0", "height_m = false", "site.height_m = False"),
        ("max = 100.0", "max = true", "priors.jitter.max = True"),
        ("min_altitude_deg = 30.0", "min_altitude_deg = true", "limits.min_altitude_deg = True"),
        ("Europe/Madrid", "localtime", "not a time zone"),
        ("Europe/Madrid", "posixrules", "not a time zone"),
        ("cadence_d = 8.0", "cadence_d = nan", "finite"),
        ("Europe/Madrid", "Europe/Almeria", "not a time zone"),
        ('amplitude = {kind = "uniform"', 'amplitude = {kind = "flat"', "modified-jeffreys"),
        ("seed = 0", "seed = = 0", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_with_its_line(cli, old, new, words):
    line = edit(cli, old, new)
    message = cli.refusal("status")
    assert "survey.toml" in message
    assert f"line {line}" in message
    assert words in message


def test_settings_from_a_newer_release_are_refused(cli):
    edit(cli, "format_version = 1", "format_version = 99\nnew_key = 1")
    assert "newer release" in cli.refusal("status")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_windows_editor_changes_nothing(cli, encoding):
    edit(cli, 'name = "survey"', 'name = "Almería"')
    path = cli.folder / "survey.toml"
    before = load_settings(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_settings(path) == before


def test_pasted_blanks_are_blanks_and_an_empty_priors_file_is_refused(tmp_path):
    path = tmp_path / "priors.toml"
    path.write_text("t0_sigma_d =\N{NO-BREAK SPACE}2\n")
    assert load_priors(path, Priors()).t0_sigma_d == 2
    path.write_text("")
    with pytest.raises(KobesimError, match="empty"):
        load_priors(path, Priors())


def test_the_written_file_shows_every_setting_and_its_examples_are_valid(cli):
    text = re.sub(
        r"(?m)^# (\w+ = |\[plugins\.formats)", r"\1", (cli.folder / "survey.toml").read_text()
    )
    written = tomllib.loads(text)
    for table, values in Settings(**written).model_dump().items():
        if isinstance(values, dict):
            assert set(values) - set(written[table]) <= {"periods", "constraints"}, table


def test_a_folders_name_stays_text_and_a_survey_is_never_replaced(tmp_path, cli):
    assert Survey.create(tmp_path / 'a "b" \\ ñ #?').settings.name == 'a "b" \\ ñ #?'
    assert "holds a survey already" in cli.refusal("init")
    assert "kobesim-sched init" in type(cli)(tmp_path / "absent").refusal("tonight")


@pytest.mark.parametrize("zone", ["posix/Europe/Madrid", "right/Europe/Madrid", "europe/madrid"])
def test_a_time_zone_that_is_accepted_plans_a_night(cli, zone):
    edit(cli, "Europe/Madrid", zone)
    cli.add("star", 90, 50)
    assert len(cli.json("tonight", "--date", "2020-12-20")["queue"]) == 1
    assert Survey(cli.folder).settings.site.timezone == "Europe/Madrid"

"""`outlook` as a leader uses it: looking, applying, keeping up to date and clearing."""

from datetime import date

import pytest
from helpers import simulated
from simulated_pipeline import Exposure, Pipeline

from kobesim_sched import KobesimError, Survey
from kobesim_sched.workflow.analysis.stars import analyse_stars
from kobesim_sched.workflow.season import describing
from kobesim_sched.workflow.season.history import History
from kobesim_sched.workflow.season.planning import Request
from kobesim_sched.workflow.snapshot import Snapshot

NIGHT = ("--date", "2020-12-20")
OUTLOOK = ("outlook", *NIGHT)


@pytest.fixture(autouse=True)
def coarse_seasons(monkeypatch):
    """Seasons to the week, and a curve of few points, which take a fraction of the time."""
    monkeypatch.setattr(describing, "_SEASON_STEP_D", 7)
    monkeypatch.setattr(describing, "_GONE_STEPS", 2)
    monkeypatch.setattr(describing, "_SHARES", describing._SHARES[[0, 8, 9, 16]])


@pytest.fixture
def season(cli):
    """Five stars, one of them with velocities, and 30 nights of half an hour."""
    rows = [f"S{n},{60 + 15 * n},{20 + 15 * n},{10.5 - 0.3 * n},0.6,4000,0.08" for n in range(5)]
    (cli.folder / "stars.csv").write_text(
        "\n".join(["name,ra,dec,vmag,mass,teff,luminosity", *rows])
    )
    cli("targets", "import", cli.folder / "stars.csv")
    cli("nights", "add", "2020-12-20", "2021-01-18", "--hours", 0.5)
    cli.measure("S0", simulated(points=30, seed=3))
    return cli


def by_name(plan):
    return {star["name"]: star for star in plan["targets"]}


def exposures(cli, night="2020-12-20"):
    queue = cli.json("tonight", "--date", night, "--dry-run")
    return {each["target"]: each["exposure_s"] for each in (*queue["queue"], *queue["backups"])}


def test_looking_spends_the_usable_hours_and_changes_nothing(season, tmp_path):
    season.add("polar", 250, 85)
    before = (season.folder / "ledger.db").read_bytes()
    plan = season.json(*OUTLOOK, "--plot", tmp_path / "plan.svg")
    assert plan["hours"] == pytest.approx(30 * 0.5 * 0.7)
    assert 0 <= plan["hours"] - sum(star["hours"] for star in plan["targets"]) < 0.25
    old, new, never_sets = (by_name(plan)[name] for name in ("S0", "S1", "polar"))
    assert old["hours_spent"] == pytest.approx(30 * (700 + 135) / 3600, abs=0.001)
    assert old["msini_end"] < old["msini_now"]
    # At 4 h and +20 degrees, a star is last 30 degrees up at dusk in about the last days of March.
    assert "2021-03-15" < old["season_end"] < "2021-04-05" and never_sets["season_end"] is None
    assert new["msini_now"] is None and new["visits"] > 0 and "no velocities" in new["advice"]
    assert "S4" in (tmp_path / "plan.svg").read_text()
    more = season.json(*OUTLOOK, "--hours", 14)
    assert more["hours"] == 14 and more["expected_planets"] > plan["expected_planets"]
    assert "Nothing was changed" in season(*OUTLOOK, "--until", "2020-12-29").stdout
    assert (season.folder / "ledger.db").read_bytes() == before


def test_an_applied_plan_steers_the_queue_until_it_is_cleared(season):
    usual, targets = exposures(season), season.json("targets", "list")
    plan = by_name(season.json(*OUTLOOK, "--apply"))
    steered = exposures(season)
    assert steered == {name: plan[name]["exposure_s"] for name in steered} != usual
    assert season.star("S1")["cadence_d"] == plan["S1"]["cadence_d"]
    assert season.json("targets", "list") == targets
    assert season.json("outlook", "--clear") == {"cleared": True}
    assert exposures(season) == usual
    assert "No plan" in season("outlook", "--clear").stdout


def test_a_visit_is_charged_at_the_exposure_that_its_queue_gave_it(season):
    plan = by_name(season.json(*OUTLOOK, "--apply"))
    name = season.json("tonight", *NIGHT, "--slowdown", 1.5)["queue"][0]["target"]
    season("nights", "close", "2020-12-20", "--weather", "clear", "--observed", name)
    later = by_name(season.json("outlook", "--date", "2020-12-21"))[name]
    assert plan[name]["exposure_s"] != plan[name]["usual_exposure_s"]
    added_s = 3600 * (later["hours_spent"] - plan[name]["hours_spent"])
    assert added_s == pytest.approx(plan[name]["exposure_s"] + 135, abs=4)


def test_exposures_that_a_pipeline_states_are_believed(small, survey, tmp_path):
    small("targets", "set", "S1", "--exposure", 100)
    pipeline = Pipeline(tmp_path / "serval")
    # Every exposure took 700 s, and the first night has two of them.
    pipeline.exposures["S1"] = [Exposure(2459190.5 + day, 0) for day in (0, 0.01, 1, 2)]
    pipeline.reduce("S1")
    survey.import_velocities(pipeline.folder)
    snapshot = Snapshot(survey._folder, date(2020, 12, 20))
    history, number = History(snapshot), snapshot.targets.id_of("S1")
    assert history.visits_of(number).exposures_s.tolist() == [1400, 700, 700]
    assert sum(history.hours_of(number).values()) == pytest.approx((4 * 700 + 3 * 135) / 3600)


def test_daily_renews_an_applied_plan_and_ends_it_after_its_last_night(season):
    season(*OUTLOOK, "--until", "2020-12-29", "--hours", 3, "--aim", "habitable", "--apply")
    season.add("<b>new", 100, 70)
    season("daily", "--date", "2020-12-25")
    plan = Snapshot(Survey(season.folder)._folder, date(2020, 12, 25)).plan_in_force
    assert (plan.made_on, plan.aim, len(plan.allotments)) == (date(2020, 12, 25), "habitable", 6)
    assert plan.hours == pytest.approx(1.5)
    page = (season.folder / "pages" / "report.html").read_text()
    assert "has 1.5 usable hours" in page and "given to it with <code>--hours</code>" in page
    assert "The plan steers the queue" in page and 'id="pace"' in page and "<b>new" not in page
    (season.folder / "cache" / "daily.json").unlink()
    before = (season.folder / "ledger.db").read_bytes()
    assert season("daily", "--date", "2020-12-25").output == ""
    assert (season.folder / "ledger.db").read_bytes() == before
    assert "plan has run out" in season("daily", "--date", "2020-12-30").stdout
    assert season.json("outlook", "--clear") == {"cleared": False}


def test_applied_hours_stay_with_the_nights_that_they_were_given_for(season):
    season(*OUTLOOK, "--hours", 6, "--apply")
    season("nights", "add", "2021-02-01", "2021-03-30")
    survey = Survey(season.folder)
    halfway = Request.in_force(Snapshot(survey._folder, date(2021, 1, 4)), survey.settings)
    assert (halfway.until, halfway.hours) == (date(2021, 1, 18), pytest.approx(3))
    later = season.json("outlook", "--date", "2021-03-25")
    assert later["applied_on"] is None


def test_a_plan_says_what_it_had_to_assume(small):
    span = (*OUTLOOK, "--until", "2020-12-21")
    said = small(*span, "--hours", 100).stderr
    assert "no calendar" in said and "need more nights" in said and "an assumed one" in said
    small("nights", "add", "2020-12-20")
    for number in range(8):
        small("targets", "set", f"S{number}", "--pause")
    said = small(*span).stderr
    assert "Every star is paused" in said and "calendar" not in said and "more nights" not in said


def test_the_aim_comes_from_the_settings_unless_it_is_given(season):
    path = season.folder / "survey.toml"
    path.write_text(path.read_text().replace('aim = "any"', 'aim = "habitable"'))
    zone, anywhere = season.json(*OUTLOOK), season.json(*OUTLOOK, "--aim", "any")
    assert (zone["aim"], anywhere["aim"]) == ("habitable", "any")
    assert zone["expected_planets"] < anywhere["expected_planets"]
    survey = Survey(season.folder)
    assert analyse_stars(Snapshot(survey._folder, date(2020, 12, 20)))[0].aim == "habitable"


def test_without_any_zone_the_habitable_aim_says_that_it_counts_every_period(small):
    plan = small.json(*OUTLOOK, "--until", "2020-12-25", "--aim", "habitable")
    assert plan["aim"] == "any" and "counts every period" in plan["warnings"][-1]


def test_a_simulated_survey_follows_the_plan_in_force(season):
    command = ("simulate", "survey", *NIGHT, "--days", 12, "--runs", 1, "--jobs", 1)
    season(*OUTLOOK, "--apply")
    planned, usual = season.json(*command), season.json(*command, "--no-plan")
    assert planned["planned"] and not usual["planned"]
    visits = [sum(star["visits"] for star in each["results"]) for each in (planned, usual)]
    assert visits[0] > visits[1]


def test_the_plan_says_when_it_has_too_many_hours_or_too_few(season):
    assert "can use only" in season(*OUTLOOK, "--hours", 500).stderr
    assert "do not pay for" in season(*OUTLOOK, "--hours", 0.2).stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--until", "2031-01-01"), "over ten years"),
        (("--until", "2020-12-19"), "before it starts"),
        (("--hours", "nan"), "give more than 0"),
        (("--hours", 0), "give more than 0"),
        (("--plot", "plan.txt"), ".pdf"),
        (("--plot", "no/such/folder.png"), "folder that exists"),
        ((), "no stars"),
    ],
)
def test_a_bad_request_is_refused(cli, flags, words):
    assert words in cli.refusal(*OUTLOOK, "--apply", *flags)


def test_a_season_without_nights_is_refused_and_the_report_says_so(small):
    small("nights", "add", "2020-12-01")
    assert "No night is assigned" in small.refusal(*OUTLOOK)
    page = Survey(small.folder).report(date(2020, 12, 20))
    assert "no season to plan; add nights with <code>nights add</code>" in page
    assert small.run("outlook", "--clear", "--apply").exit_code == 2
    with pytest.raises(KobesimError, match="no aim"):
        Survey(small.folder).outlook(aim="nearby")


def test_what_ten_more_hours_add_is_what_a_plan_with_them_gives(season):
    short, longer = (season.json(*OUTLOOK, "--hours", hours) for hours in (0.5, 10.5))
    gain = longer["expected_planets"] - short["expected_planets"]
    assert 10 * short["planets_per_extra_hour"] == pytest.approx(gain, abs=1e-3)

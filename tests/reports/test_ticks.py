"""What the observer ticked is what the ledger records, however the night goes."""

import io
import json
import random
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pytest
from browsers import Chromium, Firefox, chromium
from helpers import DECEMBER_20, names, simulated
from PIL import Image
from playwright.sync_api import sync_playwright

from kobesim_sched import AssignedNight, Survey
from kobesim_sched.reports.night_log import OLD_LOG_FORMAT, fingerprint

NIGHT = date(2020, 12, 20)
MINUTE = timedelta(minutes=1)
# The least contrast between any text that is shown and what lies behind it, as WCAG reckons it.
LEAST_CONTRAST = """(() => {
    const light = colour => colour.match(/[\\d.]+/g).slice(0, 3).map(v => v / 255)
        .map(v => v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4)
        .reduce((sum, v, n) => sum + v * [0.2126, 0.7152, 0.0722][n], 0.05);
    const behind = e => (c => c === "rgba(0, 0, 0, 0)" ? behind(e.parentElement) : c)(getComputedStyle(e).backgroundColor);
    const opacity = e => e ? getComputedStyle(e).opacity * opacity(e.parentElement) : 1;
    const shown = [...document.querySelectorAll("body *:not(svg *)")].filter(e =>
        e.checkVisibility() && [...e.childNodes].some(n => n.nodeType === 3 && n.data.trim()));
    return Math.min(...shown.map(e => {
        const ratio = light(getComputedStyle(e).color) / light(behind(e));
        return opacity(e) * Math.max(ratio, 1 / ratio);
    }));
})()"""  # noqa: E501


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield (opened := chromium(playwright))
        opened.close()


@pytest.fixture
def new_device(request, tmp_path):
    devices = []

    def new(kind="Chromium"):
        folder = tmp_path / f"device {len(devices)}"
        is_firefox = kind == "Firefox"
        devices.append(
            Firefox(folder) if is_firefox else Chromium(request.getfixturevalue("browser"), folder)
        )
        return devices[-1]

    yield new
    for device in devices:
        device.close()


def at(hour, minute=0):
    return datetime(2020, 12, 20 + (hour < 12), hour, minute, tzinfo=UTC)


def page_of(survey, queue, name="tonight.html"):
    (survey.folder / name).write_text(survey.export(queue, "html"), "utf-8")
    return survey.folder / name


def observe(device):
    """Take the page's advice, and give the star."""
    while "Nothing until" in device.text("#when"):
        device.wait_until(device.now + 5 * MINUTE)
    name, exposure_s = device.text("#best-name"), int(device.text("#best-exposure"))
    device.click("#start")
    device.wait_until(device.now + timedelta(seconds=exposure_s + 150))
    device.click("#tick")
    return name


def box(name, visit=1):
    return f"input[data-target='{name}'][data-visit='{visit}']"


@pytest.mark.parametrize("kind", ["Chromium", "Firefox"])
def test_a_whole_bad_night(crowded, new_device, kind):
    survey, laptop, phone = Survey(crowded.folder), new_device(kind), new_device(kind)
    first = survey.tonight(NIGHT)
    laptop.open(page_of(survey, first), first.queue[0].start)
    made = [observe(laptop) for _ in range(5)]
    assert made == [visit.target for visit in first.queue[:5]]

    clouds = laptop.now, laptop.now + 120 * MINUTE
    laptop.wait_until(clouds[1])
    laptop.type("#hours-lost", "2")
    laptop.type("#cause", "cloud")
    failed = laptop.text("#best-name")
    laptop.click("#start")
    laptop.click("#give-up")
    laptop.type("#reason", "the guider <b>lost</b> it")
    laptop.click("#confirm")
    assert laptop.text("#best-name") != failed
    early = laptop.save("early.json")

    # A replan with no log assumes visits that were clouded out. The page must not believe it.
    survey.update_target(made[0], name="renamed")
    made[0], replan = "renamed", ("tonight", "--date", NIGHT, "--from", f"{laptop.now:%H:%M}")
    guess = crowded.json(*replan)
    assert len(guess["assumed"]) == len(guess["done"]) > 8
    laptop.open(page_of(survey, survey.queue(NIGHT), "revision 2.html"))
    if kind == "Firefox":  # which keeps the storage of each file apart
        assert "found no visit" in laptop.text("#found") and laptop.ticked() == []
        assert "now has 5" in laptop.load(early)
    else:
        assert "found 5 visits" in laptop.text("#found")
    assert sorted(laptop.ticked()) == sorted(made) and laptop.text("#count") == "5"

    true = crowded.json(*replan, "--log", early)
    assert (true["done"], true["assumed"]) == (sorted(made), [])
    left_out = {each["target"]: each["reason"] for each in true["skipped"]}
    assert left_out[failed] == "given up tonight: the guider <b>lost</b> it"
    third = page_of(survey, survey.queue(NIGHT), "revision 3.html")
    laptop.open(third)
    made.append(observe(laptop))

    phone.open(third, laptop.now + MINUTE)
    assert phone.text("#count") == "5"
    phone.click(box(made[-1]))  # the same exposure, ticked on both
    made += [observe(phone), observe(phone)]
    slip = phone.text("#best-name")
    phone.click(box(slip))
    slipped = phone.save("slipped.json")
    phone.click("#undo")

    for log in (laptop.save("laptop.json"), phone.save("phone.json"), slipped, early):
        crowded("nights", "close", NIGHT, "--log", log)
    (row,) = crowded.json("nights", "list")
    assert row["observed"] == made
    assert (row["weather"], row["hours_lost"], row["cause"]) == ("partial", 2, "cloud")
    (entry,) = [each for each in survey.log(failed) if each.kind == "news"]
    assert entry.text.endswith(f"night of {NIGHT}: the guider <b>lost</b> it")
    if kind == "Chromium":
        crowded("report", "--date", "2020-12-21", "-o", survey.folder / "report.html")
        assert "guider &lt;b&gt;lost" in (survey.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("seed", range(5))
def test_the_visits_recorded_are_those_ticked_and_not_undone(survey, new_device, seed):
    """The model keeps, for each device, what it has heard of each exposure: how often that was
    ticked or taken back. Each star is exposed at most once, and is renamed now and then."""
    rng, devices, heard = random.Random(seed), [new_device(), new_device()], [{}, {}]
    current = {number: f"S{number}" for number in range(8)}
    pages = [(page_of(survey, survey.tonight(NIGHT)), dict(current))]
    shown, logs, last, now = [pages[0]] * 2, [], [[], []], at(19)
    for device in devices:
        device.open(pages[0][0], now)

    def together(*known):
        return {n: max(each.get(n, 0) for each in known) for n in set().union(*known)}

    for step in range(40):
        which, now = rng.randrange(2), now + 5 * MINUTE
        device, own, (_, called) = devices[which], heard[which], shown[which]
        device.wait_until(now)
        action = rng.choice(["tick"] * 3 + ["take back", "undo", "save", "load", "revise", "open"])
        fresh = sorted(set(current) - set(together(*heard)))
        if action == "tick" and fresh and device.page.locator(box(called[fresh[-1]])).count():
            device.click(box(called[fresh[-1]]))
            own[fresh[-1]] = 1
            last[which].append(fresh[-1])
        elif action == "take back" and (standing := [n for n in own if own[n] % 2]):
            device.click(
                f"#ticks li:text-matches(' {called[(n := rng.choice(standing))]}$') button"
            )
            own[n] += 1
            last[which].append(n)
        elif action == "undo" and last[which]:
            device.click("#undo")
            own[last[which].pop()] += 1
        elif action == "save":
            logs.append((device.save(f"{step}.json"), dict(own)))
        elif action == "load" and logs:
            path, known = rng.choice(logs)
            device.load(path)
            heard[which], last[which] = together(own, known), []
        elif action == "revise":
            survey.update_target(current[n := rng.randrange(8)], name=f"N{step}")
            current[n] = f"N{step}"
            queue = survey.tonight(NIGHT, start=now.time())
            pages.append((page_of(survey, queue, f"{step}.html"), dict(current)))
        elif action == "open":
            shown[which] = rng.choice(pages)
            device.open(shown[which][0])
        assert int(device.text("#count")) == sum(times % 2 for times in heard[which].values())

    files = [path for path, _ in logs] + [device.save("last.json") for device in devices]
    rng.shuffle(files)
    for path in files:
        outcome = survey.close_night(NIGHT, "partial", log=path)
    truth = together(*heard)
    assert len(truth) >= 4
    assert sorted(outcome.observed) == sorted(current[n] for n in truth if truth[n] % 2)


def test_a_tick_does_not_move_to_another_visit_of_its_star(survey, new_device):
    survey.update_target("S4", visits=2)
    queue, device = survey.tonight(NIGHT), new_device()
    second = [visit for visit in queue.queue if visit.target == "S4"][1]
    device.open(page_of(survey, queue), second.end)
    device.click(box("S4", 2))
    start = (second.end + MINUTE).time().replace(second=0)
    queue = survey.tonight(NIGHT, start=start, lost=[(time(18), second.start.time())])
    assert "S4" in [visit.target for visit in queue.queue]
    device.open(page_of(survey, queue))
    assert device.page.locator("#queue input:checked").count() == 0
    assert survey.close_night(NIGHT, log=device.save("log.json")).observed == ("S4",)


def test_slips_of_the_hand_record_nothing_and_can_be_undone(survey, new_device):
    queue, device = survey.tonight(NIGHT), new_device()
    device.open(page_of(survey, queue), queue.queue[0].start)
    name = device.text("#best-name")
    device.page.dblclick("#start")
    assert device.text("#count") == "0" and "Under way" in device.text("#when")
    device.page.select_option("#sky", index=5)  # which is too poor for this star
    assert device.text("#best-exposure") == str(queue.queue[0].exposure_s)
    device.page.select_option("#sky", index=0)
    device.page.dblclick("#tick")
    assert device.ticked() == [name] and "Under way" not in device.text("#when")
    device.open(survey.folder / "tonight.html")
    device.click("#undo")
    assert device.ticked() == [] and "Under way" in device.text("#when")
    device.click("#give-up")
    device.click("#confirm")
    device.click("#undo")
    device.click("#undo")
    assert (device.text("#best-name"), device.text("#ticks")) == (name, "")
    device.type("#time", "03:33")
    device.click(box(name))
    (visit,) = json.loads(device.save("log.json").read_text())["visits"]
    assert datetime.fromisoformat(visit["time"]) == device.now


def test_the_page_keeps_to_the_queues_times_and_says_why_it_leaves_them(survey, new_device):
    queue, device = survey.tonight(NIGHT), new_device()
    device.open(page_of(survey, queue), queue.dark_start)
    assert device.page.locator("tr.gap").count() == len(queue.gaps) > 0
    for visit in queue.queue[:5]:
        assert "next in the queue" in device.text("#best-why")
        assert observe(device) == visit.target
        assert abs(device.now - visit.end) < 10 * MINUTE
    assert device.text("#used") in {f"1 h {minutes} min" for minutes in range(8, 12)}
    left = (queue.dark_end - device.now) // MINUTE
    assert device.text("#left") == f"{left // 60} h {left % 60} min"
    missed = queue.queue[5]
    device.wait_until(missed.start + 15 * MINUTE)
    assert device.text("#best-name") == missed.target
    assert f"was missed at {missed.start:%H:%M}" in device.text("#best-why")


def test_a_shared_night_counts_every_tick_and_saves_no_loss_over_its_hours(survey, new_device):
    survey.add_nights([AssignedNight(NIGHT, hours=1)])
    device = new_device()
    device.open(page_of(survey, survey.tonight(NIGHT)), at(19))
    device.click(box("S0"))
    device.page.select_option("#sky", index=2)
    later = survey.tonight(NIGHT, start=time(4, 30), done=[])
    assert "S0" in [each.target for each in later.skipped]  # it has set
    device.open(page_of(survey, later), at(4, 30))
    assert "On the last page they were: thin cloud" in device.text("#found")
    assert (device.text("#used"), device.text("#left")) == ("13 min", "46 min")
    device.type("#hours-lost", "6")
    device.click("#save")
    assert "Give 0 to 1.0 hours" in device.text("#saved")
    device.click("#ticks button")
    assert device.text("#count") == "0"


def test_an_old_log_loads_and_one_of_another_night_does_not(survey, new_device, tmp_path):
    queue, device, old = survey.tonight(NIGHT), new_device(), tmp_path / "old.json"
    visits = [{"target": "S1", "visit": 1, "time": "2020-12-20T21:00:00.000Z"}]
    visits.append({"target": "S2", "visit": 1, "time": None})
    log = {"format": OLD_LOG_FORMAT, "survey": queue.survey, "night": str(NIGHT), "revision": 1}
    log |= {"queue": fingerprint(queue), "visits": visits, "hours_lost": 1, "cause": "niebla"}
    device.open(page_of(survey, queue), at(22))
    for changes, words in (
        ({"night": "2020-12-19"}, "for 2020-12-19"),
        ({"visits": [7]}, "damaged"),
        ({"visits": [{"target": "S1", "note": "forgot"}]}, "damaged"),
        ({"visits": [{"target": "S1", "time": "2020-12-20T21:00"}]}, "damaged"),
    ):
        old.write_text(json.dumps(log | changes))
        assert words in device.load(old) and device.ticked() == []
    old.write_text(json.dumps(log), encoding="utf-16")
    device.load(old)
    device.click("#undo")
    assert device.ticked() == [] and device.page.input_value("#cause") == ""
    device.load(old)
    assert device.ticked() == ["S1", "S2"]
    device.click(box("S1"))
    other, new = new_device(), device.save("new.json")
    other.open(survey.folder / "tonight.html", at(22))
    other.load(old)
    other.load(new)
    other.click("#undo")
    assert other.ticked() == ["S1", "S2"]
    other.load(new)
    outcome = survey.close_night(NIGHT, log=[other.save("other.json"), new, old])
    assert (outcome.observed, outcome.hours_lost, outcome.cause) == (("S2",), 1, "niebla")


def test_a_print_names_its_sky_and_dim_red_is_legible_and_all_red(survey, new_device):
    device = new_device()
    device.open(page_of(survey, survey.tonight(NIGHT)), at(22))
    device.click(box("S1"))
    device.page.select_option("#sky", index=5)
    device.page.emulate_media(media="print")
    assert "this sky: only bright stars" in device.text("body")
    assert set(device.page.locator("#queue .exposure").all_inner_texts()) == {"too faint"}
    device.page.emulate_media(media="screen")
    device.page.select_option("#sky", index=0)
    device.click("#give-up")
    for light in ("dark", "red"):
        device.page.select_option("#light", light)
        assert device.run(LEAST_CONTRAST) >= 4.5
    pixels = np.array(Image.open(io.BytesIO(device.page.screenshot(full_page=True))).convert("RGB"))
    assert pixels[..., 0].max() > 200 and pixels[..., 1:].max() < 100


def test_logs_add_up_in_any_order_and_a_repeat_changes_nothing(small, survey, tmp_path):
    survey.add_nights([AssignedNight(NIGHT, hours=4)])
    queue, paths = survey.tonight(NIGHT), [tmp_path / "laptop.json", tmp_path / "phone.json"]
    heading = {"format": OLD_LOG_FORMAT, "survey": queue.survey, "night": str(NIGHT)}
    heading |= {"revision": 1, "queue": fingerprint(queue)}
    for path, stars, lost in zip(paths, ((0, 1), (1, 5)), (6, None), strict=True):
        visits = [
            {"target": f"S{n}", "time": at(19 + n // 2, 9 * n + len(path.name)).isoformat()}
            for n in stars
        ]
        cause = "cloud" if lost else None
        path.write_text(
            json.dumps(heading | {"visits": visits, "hours_lost": lost, "cause": cause})
        )
    replan = ("tonight", "--date", NIGHT, "--from", "05:00")
    assert "--from" in small.refusal("tonight", "--date", NIGHT, "--log", paths[0])
    assert small.json(*replan, "--log", paths[0], "--log", paths[1], "--dry-run")["done"] == [
        "S0",
        "S1",
        "S5",
    ]
    small(*replan[:-1], "20:00", "--log", paths[0])
    guess = small.json(*replan, "--dry-run")
    assert Counter(guess["done"]) - Counter(guess["assumed"]) == {"S0": 1, "S1": 1}
    assert guess["assumed"] and not set(names(guess["queue"])) & set(guess["done"])
    survey.reopen_night(NIGHT)
    together = survey.close_night(NIGHT, log=paths)
    assert (together.observed, together.hours_lost) == (("S0", "S1", "S5"), 4)
    for order in (paths, paths[::-1]):
        survey.reopen_night(NIGHT)
        assert [survey.close_night(NIGHT, log=path) for path in order][-1] == together
    entries = survey.log()
    assert survey.close_night(NIGHT, log=paths[0]) == together and survey.log() == entries
    assert survey.close_night(NIGHT, "clear").observed == together.observed
    assert survey.close_night(NIGHT, observed=["S7"]).observed == ("S7",)


def test_ticking_late_on_another_device_adds_only_what_is_new(small, survey, new_device):
    survey.update_target("S4", visits=2)
    first, laptop, phone = survey.tonight(NIGHT), new_device(), new_device()
    laptop.open(page_of(survey, first), at(20))
    phone.open(survey.folder / "tonight.html", at(23))
    for name in ("S0", "S1", "S4"):
        laptop.click(box(name))
    phone.click(box("S0"))
    second = survey.tonight(NIGHT, start=time(23), done=["S0", "S1", "S4"])
    phone.open(page_of(survey, second))
    phone.click(f"#earlier {box('S1')}")
    phone.wait_until(at(8))
    phone.click(box("S4", 2))
    logs = [laptop.save("laptop.json"), phone.save("phone.json")]
    assert "now has 4" in phone.load(logs[0])
    assert sorted(survey.close_night(NIGHT, log=logs).observed) == ["S0", "S1", "S4", "S4"]
    log = json.loads(logs[0].read_text())
    for edit, words in (({"id": "new"}, '"star" is another'), ({"star": None}, "two stars have")):
        edited = [*log["visits"], log["visits"][0] | {"target": "S7"} | edit]
        logs[1].write_text(json.dumps(log | {"visits": edited}))
        assert words in small.refusal("nights", "close", NIGHT, "--log", logs[1])


@pytest.fixture
def replanned(survey, tmp_path):
    """A night that was planned again from a log with two ticks; and a later log with a third."""
    queue, paths = survey.tonight(NIGHT), [tmp_path / "first.json", tmp_path / "later.json"]
    log = {"format": OLD_LOG_FORMAT, "survey": queue.survey, "night": str(NIGHT), "revision": 1}
    log |= {"queue": fingerprint(queue), "hours_lost": None, "cause": None}
    for path, stars in zip(paths, ((0, 1), (2,)), strict=True):
        visits = [{"target": f"S{n}", "time": at(19, n).isoformat()} for n in stars]
        path.write_text(json.dumps(log | {"visits": visits}))
    survey.tonight(NIGHT, start=time(20), log=paths[0])
    return paths[1]


def test_a_night_with_ticks_is_not_inferred_to_be_lost(small, survey, replanned):
    assert "has ticks already" in survey.tonight(NIGHT, dry_run=True).warnings[0]
    small.measure("S5", simulated(points=3, span=3, end=DECEMBER_20 + 4))
    small("daily", "--date", "2020-12-26")
    row = next(each for each in survey.nights() if each.night == str(NIGHT))
    assert (row.weather, row.observed, row.inferred) == ("partial", ["S0", "S1"], True)


def test_a_persons_word_can_be_repeated_and_outlasts_a_later_log(survey, replanned):
    whole = survey.close_night(NIGHT, "clear")
    assert len(whole.observed) == 8 and survey.close_night(NIGHT, "clear") == whole
    survey.reopen_night(NIGHT)
    survey.tonight(NIGHT, start=time(20), log=replanned.with_name("first.json"))
    word = {"observed": ["S7"], "hours_lost": 2, "cause": "cloud"}
    outcome = survey.close_night(NIGHT, "partial", **word)
    assert outcome.observed == ("S0", "S1", "S7")
    assert survey.close_night(NIGHT, "partial", **word) == outcome
    later = survey.close_night(NIGHT, log=replanned)
    assert (later.observed, later.hours_lost, later.cause) == (("S0", "S1", "S2", "S7"), 2, "cloud")

"""The night's page, as an observer uses it in a browser."""

import json
from datetime import UTC, date, datetime, timedelta

import astropy.units as u
import numpy as np
from astroplan import Observer
from astropy.coordinates import SkyCoord
from astropy.time import Time
from cloudy_nights import play_night
from helpers import CALAR_ALTO, names

from kobesim_sched import Queue, Survey
from kobesim_sched.sky.offline import offline

NIGHT = "2020-12-20"
MARKUP = "</script><img src=x onerror=alert(1)> $x_$"
EVERY_OFFER = """() => {
    const offers = [];
    tables.skies.forEach((_, sky) => tables.winds.forEach((_, wind) => {
        byId("sky").value = sky;
        byId("wind").value = wind;
        ticks = new Map();
        for (let time = -3000; time < tables.length + 3000; time += 433) {
            const state = situation(), star = bestStar(state, time);
            if (star === undefined) continue;
            const start = tables.origin + time + state.gap(star);
            offers.push([boxes[star].dataset.target, byId("wind").selectedOptions[0].text,
                         start, start + state.sky.exposures[star]]);
            const tick = {...tickOf(state, boxes[star]), time: dateOf(time).toISOString()};
            if (offers.length % 3 == 0) addTick(tick);
        }
    }));
    return offers;
}"""


def planned(cli, *flags, night=NIGHT):
    queue = cli.json("tonight", "--date", night, *flags)
    cli("export", "--date", night, "-o", cli.folder / "night.html")
    return queue, cli.folder / "night.html"


def set_clock(page, moment):
    page.clock.set_fixed_time(moment)
    page.reload()


def observe(page, now):
    """Take the page's advice. Gives the star, and the time at which its visit ends."""
    name, exposure_s = page.inner_text("#best-name"), int(page.inner_text("#best-exposure"))
    page.click("#start")
    now += timedelta(seconds=exposure_s + 130)
    set_clock(page, now)
    assert page.inner_text("#best-name") == name
    page.click("#tick")
    return name, now


def test_a_whole_night_from_the_page_to_the_ledger(crowded, open_page, tmp_path):
    queue, file = planned(crowded)
    page, first = open_page(file), queue["queue"][0]
    assert page.is_visible("#other-day") and file.stat().st_size < 500_000
    set_clock(page, now := datetime.fromisoformat(first["start"]))
    place = SkyCoord(page.inner_text("#best-position"), unit=("hourangle", "deg"))
    assert place.separation(SkyCoord(first["ra"], first["dec"], unit="deg")).arcsec < 1
    page.click("#copy")
    page.wait_for_selector("#copy:text('Copied')")
    made = []
    for _ in range(2):
        name, now = observe(page, now)
        made.append(name)
    assert made == names(queue["queue"][:2])
    page.locator("#queue input").nth(3).check()
    page.locator("#queue input").nth(3).uncheck()
    set_clock(page, now := now + timedelta(hours=2))
    page.fill("#hours-lost", "2")
    page.fill("#cause", "cloud, niebla")
    page.select_option("#sky", label="thin cloud, exposures × 2")  # noqa: RUF001
    clear_s = {
        e["target"]: e["exposure_s"] for e in queue["queue"] + queue["backups"] + queue["spares"]
    }
    for _ in range(2):
        wanted_s = min(2 * clear_s[page.inner_text("#best-name")], 1800)
        assert int(page.inner_text("#best-exposure")) == wanted_s
        name, now = observe(page, now)
        made.append(name)
    set_clock(page, datetime(2020, 12, 21, 7, tzinfo=UTC))
    assert "Nothing more" in page.inner_text("#when")
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(log := tmp_path / "log.json")
    assert "4 stars observed" in crowded("nights", "close", NIGHT, "--log", log).stdout
    (row,) = crowded.json("nights", "list")
    assert (row["weather"], row["hours_lost"], row["cause"]) == ("partial", 2, "cloud, niebla")
    assert (row["observed"], row["inferred"]) == (made, False)
    assert crowded.star(made[-1], "2020-12-21")["last_visit"] == f"{now:%Y-%m-%dT%H:%M:%SZ}"
    crowded("nights", "reopen", NIGHT)
    planned(crowded, "--from", "23:30")
    page.reload()
    assert page.locator("#earlier input").count() > 4
    assert page.inner_text("#count") == "4"


def test_every_star_that_is_offered_can_be_observed(crowded, open_page):
    night = "2020-12-27"  # with a bright Moon, and split in two
    crowded("nights", "add", night, "--gap", "23:00", "00:30")
    crowded.positions["brief"] = (90, 60)
    crowded.add("brief", 90, 60, "--weight", 50, "--window", f"{night}T21:00", f"{night}T21:18")
    offers = open_page(planned(crowded, night=night)[1]).evaluate(EVERY_OFFER)
    assert len(offers) > 3000
    first, order = datetime(2020, 12, 27, 17, tzinfo=UTC).timestamp(), list(crowded.positions)
    seconds = first + np.arange(0, 14 * 3600, 20)
    with offline():
        observer, times = Observer(CALAR_ALTO), Time(seconds[::15], format="unix")
        stars = SkyCoord(list(crowded.positions.values()), unit="deg")
        local, moon = (
            observer.altaz(times, stars, grid_times_targets=True),
            observer.moon_altaz(times),
        )
        coarse = [
            *local.cartesian.xyz.value,
            np.where(moon.alt.deg > 0, moon.separation(local).deg, 180),
            np.broadcast_to(observer.sun_altaz(times).alt.deg, local.shape),
            np.cos(
                observer.target_hour_angle(times, stars, grid_times_targets=True).to(u.rad)
            ).value,
        ]
    x, y, z, from_moon, sun, hour_cosine = (
        np.array([np.interp(seconds, seconds[::15], row) for row in each]) for each in coarse
    )
    allowed = (z >= np.sin(np.radians(29.99))) & (from_moon >= 20) & (sun <= -17.99)
    allowed &= hour_cosine >= np.cos(np.radians(105.5))  # astroplan's leaves out precession
    allowed &= (seconds <= first + 6 * 3600) | (seconds >= first + 7.5 * 3600)
    allowed[-1] &= (seconds >= first + 4 * 3600) & (seconds <= first + 4.3 * 3600)
    azimuth = np.degrees(np.arctan2(y, x))
    for name, wind, start, end in offers:
        star, during = order.index(name), slice(*np.searchsorted(seconds, [start, end]))
        assert allowed[star, during].all(), (name, start)
        if wind != "none":
            low, high = map(int, wind.split()[-1][:-1].split("\N{EN DASH}"))
            assert ((azimuth[star, during] - low) % 360 > (high - low) % 360).all(), (name, wind)
    assert "brief" in {offer[0] for offer in offers}


def test_following_the_page_comes_close_to_replanning(crowded, open_page):
    page = open_page(planned(crowded)[1])
    by_page, replanned, by_list = play_night(Survey(crowded.folder), page, date(2020, 12, 20), 4)
    assert by_page >= 0.95 * replanned > by_list > 0


def test_a_shared_night_keeps_to_its_hours_and_text_stays_text(small, open_page):
    small.add(MARKUP, 90, 50, "--weight", 9, "--note", f"{MARKUP}\n{{{{ 7 * 7 }}}}")
    small.add("south", 90, -70)
    small("nights", "add", NIGHT, "--hours", 1.2)
    queue, file = planned(small)
    page = open_page(file)
    assert page.inner_text("#queue .note") == MARKUP + " {{ 7 * 7 }}"
    assert "not above 30 deg" in page.text_content("#skipped")
    for box in page.locator("#queue input").all():
        assert page.is_visible("#best")
        box.check()
    assert "Nothing more" in page.inner_text("#when")
    bare = page.context.browser.new_page(java_script_enabled=False, offline=True)
    bare.goto(file.as_uri())
    assert bare.locator("#queue .name").all_inner_texts() == names(queue["queue"])
    assert bare.locator("#backups .name").all_inner_texts() == names(queue["backups"]) != []
    assert not bare.is_visible("#now")


def test_an_old_queue_and_an_empty_one_get_a_page(small, survey, open_page):
    document = survey.tonight(date(2020, 12, 20)).model_dump(mode="json")
    for key in ("conditions", "pace", "spares"):
        del document[key]
    for visit in document["queue"]:
        del visit["grade"], visit["note"], visit["other_windows"], visit["clear_exposure_s"]
    small("nights", "add", "2020-12-22")
    file = small.folder / "night.html"
    file.write_text(survey.export(Queue.model_validate_json(json.dumps(document)), "html"), "utf-8")
    assert open_page(file).inner_text("#best-grade") == "B"
    file.write_text(survey.export(survey.tonight(date(2020, 12, 21)), "html"), "utf-8")
    assert "The next is 2020-12-22" in open_page(file).inner_text("body")

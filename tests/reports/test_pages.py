import html
import re
import shlex

import numpy as np
import pytest
from helpers import DECEMBER_20, simulated

from kobesim_sched.reports.pages.rendering import _commands
from kobesim_sched.reports.pages.survey import anchor_of
from kobesim_sched.reports.pages.svg import Panel
from kobesim_sched.workflow.analysis import findings as limits
from kobesim_sched.workflow.status import page as reporting

MARKUP = "<img src=x onerror=alert(1)> $x_$"


def test_the_surveys_page(small, open_page):
    small.add(MARKUP, 90, 50)
    series = simulated((23, 8), (7.1, 6), points=100)
    series.rv[-1] += 60
    table = small.folder / "two.csv"
    rows = zip(series.bjd, series.rv, simulated((31, 9), points=100).rv / 50 + 1, strict=True)
    lines = [f"{t:.6f},{rv:.3f},2,{s:.4f}" for t, rv, s in rows]
    table.write_text("\n".join(["bjd,rv,rv_err,s_index", *lines[:40]]))
    small("rv", "import", table, "--target", MARKUP, "--instrument", "<b>old</b>")
    table.write_text("\n".join(["bjd,rv,rv_err,s_index", *lines[40:]]))
    small("rv", "import", table, "--target", MARKUP, "--instrument", "new")
    small("targets", "set", MARKUP, "--teff", 3500, "--mass", 0.3, "--luminosity", 0.012)
    small.measure("S2", simulated((40, 3), points=32, seed=1))
    small.measure("S3", simulated(points=20))
    small("nights", "add", "2020-12-10", "2021-01-20")
    small("nights", "close", "2020-12-11", "--weather", "lost")
    small("report", "--date", "2020-12-20")
    page = open_page(small.folder / "report.html")
    assert page.locator("section").count() == 9
    assert page.locator("section .velocities").count() == 3
    assert page.locator("h2").all_inner_texts()[:2] == [
        "Needs attention",
        "News of the last 30 days",
    ]
    assert page.locator("section:visible").count() == 0
    page.click("#planets a")
    assert page.locator("section:visible").count() == 1
    own_section = f"#{anchor_of(MARKUP)}"
    facts = page.inner_text(f"{own_section} .facts")
    assert "06:00:00.0 +50:00:00.0" in facts and "from August to April" in facts
    assert "100 velocities from 100 nights" in facts and "Earth masses would have" in facts
    assert page.locator(f"{own_section} :is(.indicators, .limits), .completeness").count() == 3
    assert page.locator("img[src=x], b:text-is('old')").count() == 0
    assert "<b>old</b>" in page.inner_text(own_section)
    listed = small.json("planets", "--date", "2020-12-20")["planets"]
    assert page.locator("#planets td:first-child").all_inner_texts() == [
        planet["target"] for planet in listed
    ]
    five, ten = small.json("limits", "--date", "2020-12-20")["ruled_out"]
    assert (
        f"a planet of 5 Earth masses is ruled out for {five['stars']} of 1 star, "
        f"and one of 10 Earth masses for {ten['stars']} of 1 star."
    ) in page.inner_text("#ruled-out")
    signals = page.locator(f"{own_section} .signal")
    assert signals.count() == len(small.star(MARKUP)["signals"]) == 2
    for signal, own in zip(signals.all(), small.star(MARKUP)["signals"], strict=True):
        assert own["why"] in signal.inner_text()
        assert signal.locator(".alone .aside").count() == 1
        assert "S index" in signal.locator(".periodogram").text_content()
    assert page.locator(".velocities .aside").count() == 1
    assert "nan" not in "".join(
        page.locator("svg").evaluate_all("all => all.map(e => e.outerHTML)")
    )
    page.check("#every-star")
    assert page.locator("section:visible").count() == 9
    assert "Next best dates: 202" in page.inner_text("#star-S2")
    assert "An active star has" in page.inner_text("#states")
    assert all(f"{term} is the" in page.inner_text("#terms") for term in ("ln B", "p real"))
    assert "--hours" not in page.inner_text("body")
    assert page.locator("#months tbody tr").count() == 2
    counts = page.locator("#stars td:nth-child(3)")
    page.click("#stars >> text=Velocities")
    assert counts.all_inner_texts()[-3:] == ["20", "32", "100"]
    page.click("#stars >> text=Velocities")
    assert page.locator("#stars td").first.inner_text() == MARKUP
    page.set_viewport_size({"width": 375, "height": 700})
    for table in ("#stars", "#plan"):
        page.eval_on_selector(table, "table => table.parentNode.scrollTo(2000, 0)")
        name = page.locator(f"{table} a", has_text="onerror").bounding_box()
        assert 0 < name["x"] < name["x"] + name["width"] < 375 / 2
    small(*shlex.split(page.inner_text("#decisions code"))[1:])
    assert small.star(MARKUP)["n_suspect"] == 0


def test_odd_stars_get_a_page(cli):
    def page():
        cli("report", "--date", "2020-12-20")
        return (cli.folder / "report.html").read_text()

    assert "Nothing needs a decision" in page()
    flat, binary = simulated(points=20), simulated((900, 3000), points=30)
    flat.rv[:] = 5
    stars = {
        "flat": (flat, ()),
        "binary": (binary, ()),
        "few": (simulated((9, 5), points=8, span=8), ("--period", 40)),
        "pinned": (simulated(points=25, seed=2), ("--period", 11)),
        "known": (simulated(points=25), ("--planet", 0.3, "--ignore-period", 29.5)),
    }
    for name, (series, flags) in stars.items():
        cli.add(name, 90, 40, *flags)
        cli.measure(name, series)
    text = page()
    signals = sum(len(cli.star(name)["signals"]) for name in stars)
    assert text.count('class="chart alone"') == signals >= 3
    assert 'data-label="p real">pinned' in text
    assert not re.search(r"\b(nan|inf)\b", text)


def test_only_zero_points_that_are_applied_are_plotted_with_their_bad_nights(cli, monkeypatch):
    states = [("A", "applied"), ("A", "bad"), ("A", "discordant"), ("B", "not applied")]
    nights = [
        {"night": f"2020-12-1{n}", "instrument": name, "offset": 9 * n, "offset_err": 1, "state": s}
        for n, (name, s) in enumerate(states)
    ]
    monkeypatch.setattr(reporting, "list_zero_points", lambda _: nights)
    (chart,) = re.findall(
        r'<svg class="chart zero-points.*?</svg>', cli("report", "-o", "-").stdout
    )
    assert "2020-12-11: +9.0 m/s, corrected" in chart and chart.count('class="aside"') == 2


def test_limits_are_kept_until_a_star_changes_or_their_file_is_damaged(small, monkeypatch):
    small.measure("S2", simulated(points=20))
    first, searched, search = small.json("limits"), [], limits.sensitivity_of
    monkeypatch.setattr(limits, "sensitivity_of", lambda *a: searched.append(1) or search(*a))
    assert (small.json("limits"), len(searched)) == (first, 0)
    (file,) = small.folder.glob("cache/limits*")
    file.write_bytes(file.read_bytes()[:-9])
    assert (small.json("limits"), len(searched)) == (first, 8)
    small("targets", "set", "S2", "--trend", 2)
    assert small.json("limits") != first and len(searched) == 9


def test_a_stars_anchor_is_its_own_whatever_its_rank(cli):
    names = ["key", "by-star", "1", "BD+20 1", "BD-20 1", "\u03c4 Cet", 'Barnard\'s "b"']
    for name in names:
        cli.add(name, 90, 40)
    cli("targets", "set", "key", "--pause")
    text = cli("report", "--date", "2020-12-20", "-o", "-").stdout
    ids = re.findall(r' id="([^"]*)"', text)
    assert len(set(ids)) == len(ids)
    sections = re.findall(r'<section id="([\w-]*)">.*?<h3>(.*?) <span', text, re.DOTALL | re.ASCII)
    anchors = {html.unescape(name): anchor for anchor, name in sections}
    assert anchors == {name: anchor_of(name) for name in names}
    assert (anchors["key"], anchors["BD+20 1"]) == ("star-key", "star-BD_2b_20_20_1")
    alike = ["a b", "a_b", "a-b", "A b", "ab", "a_20_b", "a  b"]
    assert len(set(map(anchor_of, alike))) == len(alike)


@pytest.mark.parametrize("name", ["BD+20 1.5", "Barnard's", 'a"b`c', "`x' `y`", "\u03c4", MARKUP])
def test_any_command_is_set_as_code_and_stays_text(name):
    command = shlex.join(["rv", "accept", name, "2459204.5", "--date=2020-12-20"])
    shown = _commands(f"<A`s> star's: run `{command}`, or `--undo`; it's `rv list`.")
    assert [html.unescape(each) for each in re.split("</?code>", str(shown))] == [
        *("<A`s> star's: run ", command, ", or ", "--undo", "; it's ", "rv list", ".")
    ]
    assert shown.count("<") == 6


def test_the_charts_of_limits_claim_no_more_than_limits_does(cli, monkeypatch):
    cli.add("A", 90, 40, "--mass", 0.5, "--rotation", 50)
    cli.measure("A", simulated((12.5, 9), points=40, span=500))
    shaded, line = [], Panel.line

    def record(panel, x, y, style, title=""):
        shaded.extend([(x, y)] * (style == "found"))
        line(panel, x, y, style, title)

    monkeypatch.setattr(Panel, "line", record)
    text = cli("report", "--date", "2020-12-20", "-o", "-").stdout
    (true,) = cli.json("limits", "--date", "2020-12-20")["targets"]
    periods = np.array(true["period"])
    half, most = (np.array([each or np.inf for each in true[f"msini{n}"]]) for n in (50, 90))
    # The star has two shades, and the survey has three.
    star_half, star_most, _, survey_half, survey_most = (
        np.interp(periods, x, np.minimum(y, 1e9), 1e9, 1e9) for x, y in shaded
    )
    for drawn, least in (
        (star_half, half),
        (survey_half, half),
        (star_most, most),
        (survey_most, most),
    ):
        assert (drawn >= 0.999 * np.minimum(least, 1e9)).all()
    for period in (1.113, 8.841, 352):
        assert star_half[periods == period] == pytest.approx(half[periods == period], rel=1e-3)
    at_rotation = star_half[periods == 49.72]
    assert "No limit at 49.72 d" not in text and at_rotation > 2 * half[periods == 8.841]


def rows_of(text, table):
    """The text of each cell, by the row's first cell."""
    body = re.search(rf'<table id="{table}".*?<tbody>(.*?)</tbody>', text, re.DOTALL)[1]
    rows = (re.findall("<td.*?>(.*?)</td>", row, re.DOTALL) for row in body.split("</tr>")[:-1])
    cells = ([" ".join(html.unescape(re.sub("<.*?>", "", c)).split()) for c in row] for row in rows)
    return {name: rest for name, *rest in cells}


def test_a_candidate_that_is_not_followed_has_its_figures_and_a_reason(cli):
    likely = simulated((40, 3), points=32, seed=1)
    stars = {"slow": simulated((520, 20), points=30, span=420), "paused": likely, "likely": likely}
    for name, series in stars.items():
        cli.add(name, 90, 40, "--trend", 0)
        cli.measure(name, series, file=f"{name}.csv")
    cli("targets", "set", "paused", "--pause")
    text = cli("report", "--date", "2020-12-20", "-o", "-").stdout
    rows, (slow,) = rows_of(text, "stars"), cli.star("slow")["signals"]
    figures = [f"{slow['period']:.3f}", f"{slow['ln_b']:.1f}", f"{slow['p_real']:.2f}"]
    assert rows["slow"][:5] == ["monitoring", "30", *figures]
    assert rows["slow"][-1] == f"{slow['period']:.5g} d: its period is outside 2 to 400 d"
    assert "It is not followed, because its period is outside 2 to 400 d." in text
    assert rows["paused"][-1].endswith("d: the star is paused")
    assert (rows["likely"][0], rows["likely"][-1]) == ("active", "")


def test_transiting_planets_are_explained(cli):
    # A simulated signal falls through zero, as at a transit, half a period after DECEMBER_20.
    ephemeris = ("--transit", "3.2+-0.00001", f"{DECEMBER_20 + 1.6}+-0.001")
    sized = ("--mass", 0.5, "--transit-radius", 2)
    stars = {"seen": (6, sized), "unseen": (0, sized), "wrong": (-12, sized), "bare": (6, ())}
    for seed, (name, (k, flags)) in enumerate(stars.items()):
        cli.add(name, 90, 40, *ephemeris, *flags)
        cli.measure(name, simulated((3.2, k), points=30, seed=seed), file=f"{name}.csv")
    cli.add("new", 90, 40, *ephemeris, "--mass", 0.5)
    text = cli("report", "--date", "2020-12-20", "-o", "-").stdout
    listed = {
        each["target"]: each for each in cli.json("planets", "--date", "2020-12-20")["planets"]
    }
    sections = {
        name: " ".join(html.unescape(body).split())
        for name, body in re.findall(r'<section id="star-(\w+)">(.*?)</section>', text, re.DOTALL)
    }
    for section in sections.values():
        assert "3.200000 ± 0.000010 d</b>, with an epoch of BJD 2459205.6000 ± 0.0010" in section
        assert "chart growth" not in section
    seen, (in_status,) = listed["seen"], cli.star("seen")["planets"]
    found = re.search(
        r"mass is (\S+) ± .* density is (\S+) ±.*>Today, (\S+) ± (\S+)", sections["seen"]
    )
    wanted = [seen[key] for key in ("msini_earth", "density", "k", "k_err")]
    assert list(map(float, found.groups())) == pytest.approx(wanted, abs=0.06)
    assert "blind search for a further planet" in sections["seen"]
    assert f"mass is under {listed['unseen']['msini_earth_upper']:.2g} Earth" in sections["unseen"]
    assert "<b>Under</b> marks an upper limit" in text
    assert "chart amplitudes" not in sections["wrong"]
    planets, masses = rows_of(text, "planets"), rows_of(text, "masses")
    assert planets["bare"][3:5] == ["needs the star's mass", "needs a radius"]
    assert planets["new"][3] == "needs more velocities"
    assert masses["seen"] == ["3.2", f"{in_status['precision']:.1%}", "20.0%", "none: reached"]
    assert masses["wrong"][-1] == "none: the signal is out of phase with its transits"
    assert masses["new"][1] == "not measured" and masses["new"][-1].startswith("about ")

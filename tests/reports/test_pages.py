import os
import re
import shlex
import shutil

import pytest
from helpers import simulated
from playwright.sync_api import sync_playwright

MARKUP = "<img src=x onerror=alert(1)> $x_$"
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
# The rows that are taller than the text which can be seen without scrolling sideways.
BLANK_ROWS = """[...document.querySelectorAll("tbody tr")].filter(row => {
    const range = document.createRange();
    const walker = document.createTreeWalker(row, NodeFilter.SHOW_TEXT), seen = [];
    while (walker.nextNode()) {
        range.selectNodeContents(walker.currentNode);
        seen.push(...[...range.getClientRects()].filter(box => box.left < innerWidth));
    }
    return row.getBoundingClientRect().bottom - Math.max(...seen.map(box => box.bottom)) > 15;
}).map(row => row.innerText)"""


@pytest.fixture
def open_page():
    if (chromium := shutil.which("chromium")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        browser, trouble = playwright.chromium.launch(executable_path=chromium, args=QUIET), []
        page = browser.new_page(offline=True)
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on(
            "request",
            lambda request: request.is_navigation_request() or trouble.append(request.url),
        )

        def visit(path):
            page.goto(path.as_uri())
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            # The width of A4 paper, less its margins.
            page.set_viewport_size({"width": 703, "height": 1000})
            page.emulate_media(media="print")
            assert page.evaluate("document.documentElement.scrollWidth") <= 703
            page.emulate_media(media="screen")
            page.set_viewport_size({"width": 375, "height": 700})
            assert page.evaluate(BLANK_ROWS) == []
            assert page.evaluate("document.documentElement.scrollWidth") <= 375
            page.set_viewport_size({"width": 1200, "height": 1000})
            return page

        yield visit
        browser.close()
        assert not trouble


def test_the_nights_page(small, open_page):
    small.add(MARKUP, 90, 50, "--weight", 9)
    small.add("south", 90, -70)
    small("nights", "add", "2020-12-20", "--hours", 1.2)
    queue = small.json("tonight", "--date", "2020-12-20")
    small("export", "--date", "2020-12-20", "-o", small.folder / "night.html")
    page = open_page(small.folder / "night.html")
    assert page.locator("#queue td:nth-child(3)").all_inner_texts() == [
        visit["target"] for visit in queue["queue"]
    ]
    assert MARKUP in page.inner_text("#queue")
    assert page.locator("#backups tbody tr").count() == len(queue["backups"]) > 0
    assert "not above 30 deg" in page.inner_text("#skipped")
    assert page.locator("img").count() == 1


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
    assert page.locator("h2").first.inner_text() == "To decide"
    assert page.locator("img[src=x], b:text-is('old')").count() == 0
    assert "<b>old</b>" in page.inner_text("#star-1")
    listed = small.json("planets", "--date", "2020-12-20")["planets"]
    assert page.locator("#planets td:first-child").all_inner_texts() == [
        planet["target"] for planet in listed
    ]
    five, ten = small.json("limits", "--date", "2020-12-20")["ruled_out"]
    assert (
        f"a planet of 5 Earth masses is ruled out for {five['stars']} of 1 star, "
        f"and one of 10 Earth masses for {ten['stars']} of 1 star."
    ) in page.inner_text("#ruled-out")
    signals = page.locator("#star-1 .signal")
    assert signals.count() == len(small.star(MARKUP)["signals"]) == 2
    for signal, own in zip(signals.all(), small.star(MARKUP)["signals"], strict=True):
        assert own["why"] in signal.inner_text()
        assert signal.locator(".alone .aside").count() == 1
        assert "S index" in signal.locator(".periodogram").text_content()
    assert page.locator(".velocities .aside").count() == 1
    assert "nan" not in "".join(
        page.locator("svg").evaluate_all("all => all.map(e => e.outerHTML)")
    )
    assert "Next best dates: 202" in page.inner_text("#star-2")
    assert page.locator("#months tbody tr").count() == 2
    counts = page.locator("#stars td:nth-child(3)")
    page.click("#stars >> text=Velocities")
    assert counts.all_inner_texts()[-3:] == ["20", "32", "100"]
    page.click("#stars >> text=Velocities")
    assert page.locator("#stars td").first.inner_text() == MARKUP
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

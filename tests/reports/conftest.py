"""A real browser for the pages, and a survey that fills them."""

import numpy as np
import pytest
from browsers import chromium
from playwright.sync_api import sync_playwright

# The rows that are taller than the text which can be seen without scrolling sideways.
BLANK_ROWS = """[...document.querySelectorAll("tbody tr")].filter(row => {
    if (!row.checkVisibility()) return false;
    const range = document.createRange();
    const walker = document.createTreeWalker(row, NodeFilter.SHOW_TEXT), seen = [];
    while (walker.nextNode()) {
        range.selectNodeContents(walker.currentNode);
        seen.push(...[...range.getClientRects()].filter(box => box.left < innerWidth));
    }
    return row.getBoundingClientRect().bottom - Math.max(...seen.map(box => box.bottom)) > 15;
}).map(row => row.innerText)"""


@pytest.fixture
def crowded(cli):
    """Seventy stars all over the northern sky, which is more than a night can hold."""
    rng = np.random.default_rng(3)
    table = rng.uniform([0, -5, 8.5, 0.3], [360, 80, 11.3, 3], (70, 4)).round(3)
    rows = [f"T{n}," + ",".join(map(str, row)) for n, row in enumerate(table)]
    (cli.folder / "stars.csv").write_text("\n".join(["name,ra,dec,vmag,weight", *rows]))
    cli("targets", "import", cli.folder / "stars.csv")
    cli.positions = {f"T{n}": tuple(row[:2]) for n, row in enumerate(table)}
    return cli


@pytest.fixture
def open_page():
    with sync_playwright() as playwright:
        browser, trouble = chromium(playwright), []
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

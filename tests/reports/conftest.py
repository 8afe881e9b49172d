"""A real browser, for the pages."""

import os
import shutil

import pytest
from cloudy_nights import QUIET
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

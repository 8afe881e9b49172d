"""An observer's device, with Chromium or Firefox, as far as the night's page needs one."""

import os
import shutil
import time

import pytest
from cloudy_nights import QUIET

_FIREFOX_PREFERENCES = {
    "network.dns.disabled": True,
    "browser.download.folderList": 2,
    "browser.download.useDownloadDir": True,
    "browser.download.always_ask_before_handling_new_types": False,
    "browser.download.alwaysOpenPanel": False,
}


def chromium(playwright):
    if (program := shutil.which("chromium")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    return playwright.chromium.launch(executable_path=program, args=QUIET)


class Device:
    """What an observer does. Each browser gives `goto`, `run`, `click`, `type`, `choose_file` and
    `save`."""

    now = None

    def open(self, path, now=None):
        self.goto(path.as_uri())
        self.wait_until(now or self.now)

    def wait_until(self, moment):
        self.now = moment
        self.run(f"(Date.now = () => {1000 * moment.timestamp()}, show())")

    def text(self, selector):
        return self.run(f"document.querySelector({selector!r}).innerText")

    def ticked(self):
        return self.run("boxes.filter(box => box.checked).map(box => box.dataset.target)")

    def load(self, path):
        self.run('byId("found").textContent = ""')
        self.choose_file("#log-files", path)
        return _once(lambda: self.text("#found"))


class Chromium(Device):
    def __init__(self, browser, folder):
        self.page, self.folder = browser.new_page(offline=True), folder
        self.goto, self.run, self.click = self.page.goto, self.page.evaluate, self.page.click
        self.type, self.choose_file = self.page.fill, self.page.set_input_files

    def save(self, name):
        with self.page.expect_download() as download:
            self.click("#save")
        download.value.save_as(self.folder / name)
        return self.folder / name

    def close(self):
        self.page.close()


class Firefox(Device):
    """Playwright drives only its own build of Firefox, so the usual one is driven by Marionette."""

    def __init__(self, folder):
        if (program := shutil.which("firefox") or shutil.which("firefox-esr")) is None:
            pytest.skip("Firefox is not installed")
        self.folder, self.downloads = folder, folder / "downloads"
        self.downloads.mkdir(parents=True)
        self.driver = pytest.importorskip("marionette_driver.marionette").Marionette(
            app="fxdesktop",
            bin=program,
            headless=True,
            port=0,
            gecko_log=str(folder / "firefox.log"),
            prefs=_FIREFOX_PREFERENCES | {"browser.download.dir": str(self.downloads)},
        )
        self.driver.start_session({"strictFileInteractability": False})
        self.driver.set_window_rect(width=1200, height=1000)
        self.goto = self.driver.navigate

    def run(self, expression):
        return self.driver.execute_script(
            "return window.eval(arguments[0])", [expression], sandbox=None
        )

    def click(self, selector):
        self.driver.find_element("css selector", selector).click()

    def type(self, selector, text):
        self.driver.find_element("css selector", selector).send_keys(str(text))

    choose_file = type

    def save(self, name):
        self.click("#save")
        saved = _once(
            lambda: [each for each in self.downloads.glob("*.json") if each.stat().st_size]
        )
        return saved[0].rename(self.folder / name)

    def close(self):
        self.driver.quit()
        self.driver.cleanup()


def _once(look):
    """What `look` gives, as soon as it gives anything."""
    for _ in range(600):
        if found := look():
            return found
        time.sleep(0.05)
    raise TimeoutError("The browser did not answer within 30 s.")

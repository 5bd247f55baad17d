"""Open reports in headless Chromium: no console errors, no requests, and a player that works.

Usage: check_report.py REPORT.html...    It saves a screenshot beside each.
It needs `chromium` and `chromedriver` on the PATH.
"""

import json
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.common.keys import Keys

FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking "
    "disable-component-update disable-sync window-size=1250,900"
)


def browser(profile: str) -> webdriver.Chrome:
    """A browser that logs its console and its requests."""
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        sys.exit("Install chromium and chromedriver.")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS.split(), f"user-data-dir={profile}", *["no-sandbox"] * as_root]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def player_problems(page: webdriver.Chrome) -> list[str]:
    """Use each control, and see that both the slider and the picture move."""

    def state() -> tuple[str, str]:
        slider, picture = (page.find_element("css selector", s) for s in ("#slider", "#player svg"))
        return str(slider.get_property("value")), str(picture.get_property("innerHTML"))

    def play() -> None:
        page.find_element("id", "play").click()
        time.sleep(1)
        page.find_element("id", "play").click()

    actions = {
        "the slider": lambda: page.find_element("id", "slider").send_keys(Keys.PAGE_UP),
        "Next trial": page.find_element("id", "later").click,
        "Previous trial": page.find_element("id", "earlier").click,
        "Play": play,
    }
    problems = []
    for name, action in actions.items():
        before = state()
        action()
        if any(old == new for old, new in zip(before, state(), strict=True)):
            problems.append(f"{name} does nothing")
    return problems


def problems_of(page: webdriver.Chrome, report: Path) -> list[str]:
    """All that is wrong with one report."""
    page.get("about:blank")
    page.get_log("performance")
    page.get(report.resolve().as_uri())
    problems = player_problems(page) if page.find_elements("id", "player") else []
    broken = "return [...document.images].filter((i) => !i.naturalWidth).map((i) => i.alt)"
    problems += [f"the figure {name} does not show" for name in page.execute_script(broken)]
    problems += [f"console: {entry['message']}" for entry in page.get_log("browser")]
    for entry in page.get_log("performance"):
        event = json.loads(entry["message"])["message"]
        if event["method"] == "Network.requestWillBeSent":
            address = event["params"]["request"]["url"]
            if not address.startswith(("data:", report.resolve().as_uri())):
                problems.append(f"request for {address}")
    page.set_window_size(1250, page.execute_script("return document.body.scrollHeight") + 250)
    page.save_screenshot(report.with_suffix(".png"))
    page.set_window_size(1250, 900)
    return problems


def main() -> None:
    """Check every report that is named."""
    with tempfile.TemporaryDirectory() as profile, browser(profile) as page:
        found = {name: problems_of(page, Path(name)) for name in sys.argv[1:]}
    for name, problems in found.items():
        print(f"{name}: {'; '.join(problems) or 'ok'}")
    sys.exit(any(found.values()) or not found)


if __name__ == "__main__":
    main()

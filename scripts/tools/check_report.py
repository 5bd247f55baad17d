"""Open reports in headless Chromium, and check that they work on their own.

A report must log nothing to the console, request nothing from outside itself and show every figure,
and each control of its player must work. A screenshot is saved beside each report.

Usage: python scripts/tools/check_report.py REPORT.html...

It needs `chromium` and `chromedriver` on the PATH. The exit status is 1 if there is a problem.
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

WINDOW_WIDTH = 1250
WINDOW_HEIGHT = 900
SCREENSHOT_MARGIN = 250

CHROMIUM_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    f"--window-size={WINDOW_WIDTH},{WINDOW_HEIGHT}",
)

# An image that failed to load has no natural width.
LIST_BROKEN_IMAGES = "return [...document.images].filter((i) => !i.naturalWidth).map((i) => i.alt)"


def browser(profile: str) -> webdriver.Chrome:
    """Start a browser that logs its console and its requests, with its files in `profile`."""
    program = shutil.which("chromium")
    driver = shutil.which("chromedriver")
    if not (program and driver):
        sys.exit("Install chromium and chromedriver.")

    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in CHROMIUM_FLAGS:
        options.add_argument(flag)
    options.add_argument(f"--user-data-dir={profile}")

    # Chromium refuses to start as root with its sandbox.
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")

    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def player_problems(page: webdriver.Chrome) -> list[str]:
    """Use each control of the player, and list those that do not move both slider and picture."""

    def slider_position() -> str:
        return str(page.find_element("id", "slider").get_property("value"))

    def picture() -> str:
        return str(page.find_element("css selector", "#player svg").get_property("innerHTML"))

    def play_for_a_second() -> None:
        page.find_element("id", "play").click()
        time.sleep(1)
        page.find_element("id", "play").click()

    actions = {
        "the slider": lambda: page.find_element("id", "slider").send_keys(Keys.PAGE_UP),
        "Next trial": page.find_element("id", "later").click,
        "Previous trial": page.find_element("id", "earlier").click,
        "Play": play_for_a_second,
    }

    problems = []
    for name, action in actions.items():
        position_before = slider_position()
        picture_before = picture()
        action()
        if slider_position() == position_before or picture() == picture_before:
            problems.append(f"{name} does nothing")
    return problems


def requested_addresses(page: webdriver.Chrome) -> list[str]:
    """Return the addresses that were requested since the log was last read."""
    addresses = []
    for entry in page.get_log("performance"):
        event = json.loads(entry["message"])["message"]
        if event["method"] == "Network.requestWillBeSent":
            addresses.append(event["params"]["request"]["url"])
    return addresses


def save_screenshot(page: webdriver.Chrome, file: Path) -> None:
    """Save a picture of the whole page, for which the window must be as tall as the page."""
    page_height = page.execute_script("return document.body.scrollHeight")
    page.set_window_size(WINDOW_WIDTH, page_height + SCREENSHOT_MARGIN)
    page.save_screenshot(file)
    page.set_window_size(WINDOW_WIDTH, WINDOW_HEIGHT)


def problems_of(page: webdriver.Chrome, report: Path) -> list[str]:
    """Open one report, save its screenshot, and list all that is wrong with it."""
    # Reading the log empties it of the previous page's requests.
    page.get("about:blank")
    page.get_log("performance")

    report_address = report.resolve().as_uri()
    page.get(report_address)

    problems = []
    if page.find_elements("id", "player"):
        problems.extend(player_problems(page))

    for name in page.execute_script(LIST_BROKEN_IMAGES):
        problems.append(f"the figure {name} does not show")

    for entry in page.get_log("browser"):
        problems.append(f"console: {entry['message']}")

    for address in requested_addresses(page):
        if not address.startswith(("data:", report_address)):
            problems.append(f"request for {address}")

    save_screenshot(page, report.with_suffix(".png"))
    return problems


def main() -> None:
    reports = sys.argv[1:]
    if not reports:
        sys.exit(__doc__)

    with tempfile.TemporaryDirectory() as profile, browser(profile) as page:
        problems_by_report = {report: problems_of(page, Path(report)) for report in reports}

    for report, problems in problems_by_report.items():
        print(f"{report}: {'; '.join(problems) or 'ok'}")

    if any(problems_by_report.values()):
        sys.exit(1)


if __name__ == "__main__":
    main()

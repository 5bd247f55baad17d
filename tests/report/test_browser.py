"""Reports in a real browser: no errors, no requests, and a player that works."""

import os
import shutil

import pytest

import evoplastic
from scripts.tools import check_report

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not (os.environ.get("CI") or (shutil.which("chromium") and shutil.which("chromedriver"))),
        reason="It needs chromium and chromedriver.",
    ),
]


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with check_report.browser(str(tmp_path_factory.mktemp("profile"))) as page:
        yield page


@pytest.mark.parametrize("experiment", ["single-tmaze", "bee-field"])
def test_a_report_shows_its_figures_and_plays_its_film(experiment, page, tmp_path):
    short = {"search.population": 20, "search.generations": 3, "task.trials": 20}
    evoplastic.run(experiment, tmp_path, runs=2, start_from=[experiment], overrides=short)
    assert check_report.problems_of(page, evoplastic.write_report(tmp_path)) == []
    assert page.find_elements("id", "player")


def test_a_broken_report_is_noticed(page, tmp_path):
    (tmp_path / "broken.html").write_text('<img alt="curve" src="gone.png"><script>f()</script>')
    problems = " ".join(check_report.problems_of(page, tmp_path / "broken.html"))
    assert all(words in problems for words in ("curve does not show", "console", "request for"))

"""The screening page, opened from disk in headless Chromium."""

import shutil

import pytest
from helpers import AWKWARD_NAMES, QUICK, simulated
from playwright.sync_api import expect, sync_playwright

from mira_trend import screen
from mira_trend.report.page import page_html

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="Chromium is not on the PATH")


@pytest.fixture
def page():
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=BROWSER, args=["--disable-background-networking"]
        )
        page = browser.new_page()
        page.on("pageerror", problems.append)
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on(
            "request",
            lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url),
        )
        yield page
        browser.close()
    assert problems == []


def test_sorting_searching_and_opening_a_star(page, tmp_path):
    stars = {"<b>x": simulated(1, "N4", trend="sudden"), "$\\frac$": simulated(cycles=20)}
    stars |= {name: simulated(cycles=4) for name in AWKWARD_NAMES if name not in stars}
    screen(stars, out=tmp_path, **QUICK)
    page.goto((tmp_path / "index.html").as_uri())
    names = page.locator("td button")
    assert sorted(names.all_inner_texts()) == sorted(AWKWARD_NAMES)
    expect(names.first).to_have_text("<b>x")
    page.get_by_role("button", name="n", exact=True).click()
    expect(names.first).to_have_text("$\\frac$")

    page.select_option("#show", "candidates")
    expect(names).to_have_text(["<b>x"])
    page.click("#plot", position=page.evaluate("({x: view.points[0].left, y: view.points[0].top})"))
    expect(page.locator("#name")).to_have_text("<b>x")
    expect(page.locator("dialog img")).to_have_js_property("naturalWidth", 781)
    page.keyboard.press("Escape")

    page.select_option("#show", "all")
    page.fill("#search", "=1+")
    names.click()
    expect(page.locator("dialog .warning")).to_contain_text("too short")


def test_ten_thousand_stars_are_paged(page, tmp_path):
    screening = screen(simulated(cycles=20), **QUICK)
    row = screening.rows[0] | {"notes": [], "files": {}}
    stars = [row | {"star": f"simulated {index}", "mean_period": 100 + index / 20} for index in range(10_000)]
    (tmp_path / "index.html").write_text(page_html(stars, "", screening.meta), encoding="utf-8")
    page.goto((tmp_path / "index.html").as_uri())
    page.click("#next")
    expect(page.locator("#count")).to_have_text("101–200 of 10000")
    page.fill("#search", "simulated 9999")
    expect(page.locator("td button")).to_have_text(["simulated 9999"])

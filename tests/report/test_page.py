"""The screening's page and a star's, opened from disk in headless Chromium."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import AWKWARD_NAMES, QUICK, simulated
from playwright.sync_api import expect, sync_playwright

from mira_trend import LightCurve, analyze, example_timings, extract, screen
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.report.page import page_html
from mira_trend.report.star_files import StarFiles, write_stars
from mira_trend.report.star_page import Section, star_page_html, write_library
from mira_trend.support.units import year_of

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="Chromium is not on the PATH")
# Only a hang should run out of time. On a busy machine plotly takes longer to start than Playwright's 5 s.
PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture
def page():
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=BROWSER, args=["--disable-background-networking"]
        )
        page = browser.new_page()
        page.set_default_timeout(PATIENCE_MS)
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
    pieces = page_html(stars, len(stars), [star["p_value"] for star in stars], "", screening.meta)
    (tmp_path / "index.html").write_text("".join(pieces), encoding="utf-8")
    page.goto((tmp_path / "index.html").as_uri())
    page.click("#next")
    expect(page.locator("#count")).to_have_text("101–200 of 10000")
    page.fill("#search", "simulated 9999")
    expect(page.locator("td button")).to_have_text(["simulated 9999"])


def test_fragile_stars_bounds_shapes_and_a_phone(page, tmp_path):
    stars = {"semiregular": example_timings("Z Aur")}
    stars |= {
        "a sudden star with a long name": simulated(1, "N4", trend="sudden"),
        "quiet": simulated(period=210),
    }
    screen(stars, out=tmp_path, plots=False, **QUICK)
    page.goto((tmp_path / "index.html").as_uri())
    expect(page.locator(".summary")).to_contain_text("1 of 3 tested stars")
    expect(page.locator(".summary")).to_contain_text("1 more may have, but are fragile")
    expect(page.locator("td.p_value").first).to_have_text("≤ 0.005")
    expect(page.locator("body")).to_contain_text("The verdict does not rest on it")
    assert len(page.evaluate("view.labels")) == 2 and sum(page.evaluate("data.histogram")) == 3
    x_ticks, y_ticks, points = page.evaluate(
        "[view.scales.xTicks, view.scales.yTicks, view.points.map((p) => p.star)]"
    )
    assert all(
        min(x_ticks) < s["mean_period"] < max(x_ticks) and abs(s["dlnp_dt"]) < max(y_ticks) for s in points
    )
    page.select_option("#shape", "constant")
    expect(page.locator("td button")).to_have_text(["quiet"])

    page.select_option("#shape", "")
    page.set_viewport_size({"width": 360, "height": 700})
    for column in ("dp_dt", "standing"):
        box = page.locator(f"td.{column}").first.bounding_box()
        assert box["x"] + box["width"] <= 360


@pytest.mark.parametrize("form", ["svg", "pdf"])
def test_a_stars_page_shows_its_verdict_and_figures(page, tmp_path, result, form):
    files = StarFiles("<b>x #1", [form])
    files.draw(replace(result, star="<b>x #1"))
    page.goto(write_stars([files], tmp_path).as_uri())
    expect(page.locator("h1")).to_have_text("<b>x #1")
    expect(page.locator(".summary")).to_have_text(result.verdict)
    widths = page.evaluate("[...document.images].map((image) => image.naturalWidth)")
    assert len(widths) == 9 and min(widths) > 0
    assert all(
        (tmp_path / link).exists()
        for link in page.evaluate(
            "[...document.links].map((a) => decodeURIComponent(a.getAttribute('href')))"
        )
    )


def test_the_chart_zooms_together_and_describes_a_timing_among_100_000_observations(page, tmp_path):
    times, magnitudes, _ = simulate_light_curve(rng := np.random.default_rng(0), cycles=20)
    rows = rng.integers(len(times), size=100_000)
    curve = LightCurve(
        times[rows] + rng.random(len(rows)), rng.normal(magnitudes[rows], 0.2), band="</script><b>"
    )
    extraction = extract(curve)
    result = analyze(extraction.timings.annotated(doubtful=[extraction.timings.cycles[5]]), **QUICK)
    section = Section("simulated")
    section.describe(result, extraction)
    write_library(tmp_path)
    (tmp_path / "page.html").write_text(star_page_html([section]), encoding="utf-8")
    page.goto((tmp_path / "page.html").as_uri())
    expect(page.locator(".thinned")).to_contain_text("of 100,000 observations")

    point = page.locator(".subplot.xy2 .point").nth(5)
    point.hover(force=True)
    timings = result.timings
    for piece in (f"Cycle {timings.cycles[5]}", f"JD {timings.times[5]:.2f}", "±", "doubtful", "--exclude"):
        expect(page.locator(".hovertext")).to_contain_text(piece)

    box = point.bounding_box()
    page.mouse.move(box["x"] - 12, box["y"])
    page.mouse.down()
    page.mouse.move(box["x"] + 12, box["y"], steps=4)
    page.mouse.up()
    expect(page.locator(".thinned")).not_to_contain_text("of 100,000")
    start, end = page.evaluate("document.querySelector('.chart').layout.xaxis.range")
    shown = page.evaluate("document.querySelector('.chart').data[0].x")
    assert start <= min(shown) < year_of(timings.times[5]) < max(shown) <= end < start + 2
    assert page.evaluate("document.querySelector('.chart').data.every((trace) => !trace.xaxis)")


def test_a_screenings_pages_share_one_script_and_it_has_figures_for_a_paper(page, tmp_path):
    stars = [simulated(1, "N4", 40, "sudden", star="a"), simulated(cycles=12, period=200, star="b")]
    screen(stars, out=tmp_path, **QUICK)
    assert (len(list(tmp_path.rglob("*.js"))), len(list(tmp_path.rglob("*.page.html")))) == (1, 2)
    assert {path.name for path in tmp_path.glob("figures/*.pdf")} == {
        "rates.pdf",
        "p_values.pdf",
        "candidates.pdf",
    }
    page.goto((tmp_path / "index.html").as_uri())
    page.locator("td button").first.click()
    page.get_by_text("on its own page").click()
    expect(page.locator(".subplot.xy .point")).to_have_count(41)

"""The screening's page, opened from disk."""

import csv
import shlex
from pathlib import Path

import numpy as np
import pytest
from helpers import AWKWARD_NAMES, QUICK, simulated
from playwright.sync_api import expect

from mira_trend import example_timings, load, screen
from mira_trend.change_test.p_value import ENOUGH, histogram
from mira_trend.cli import main
from mira_trend.report.page import Overview, write_page
from mira_trend.report.sketch import sketch_of

NAME_ON_THE_PLOT = ".annotation .cursor-pointer"
NAMES = ["SV Vul", "eta Aql", "V0339 Cen", "R Leo"]


@pytest.fixture(scope="module")
def listed():
    """Return a star as the page is given it, and the screening's settings."""
    screening = screen(simulated(cycles=10), **QUICK)
    result = screening.analysis(screening.rows[0]["star"])
    more = {"notes": [], "stem": "", "endings": [], "outside_priors": False}
    return screening.rows[0] | more | {"chart": sketch_of(result.timings, result)}, screening.meta


def opened(page, folder, listed, changes):
    row, meta = listed
    stars = [row | {"mean_period": 100 + index / 20} | change for index, change in enumerate(changes)]
    p_values = [star["p_value"] for star in stars]
    write_page(
        folder, stars, Overview("simulated stars", ["A headline."], "", len(stars), p_values, meta, [])
    )
    page.goto((folder / "index.html").as_uri())
    return page.locator("td button")


def test_sorting_searching_and_opening_a_star(page, tmp_path):
    stars = {"<b>x": simulated(1, "N4", trend="sudden"), "$\\frac$": simulated(cycles=20)}
    stars |= {name: simulated(cycles=4) for name in AWKWARD_NAMES if name not in stars}
    screen(stars, out=tmp_path, plots=False, **QUICK)
    page.goto((tmp_path / "index.html").as_uri())
    names = page.locator("td button")
    assert sorted(names.all_inner_texts()) == sorted(AWKWARD_NAMES)
    expect(names.first).to_have_text("<b>x")
    page.get_by_role("button", name="n", exact=True).click()
    expect(names.first).to_have_text("$\\frac$")

    page.select_option("#show", "candidates")
    expect(names).to_have_text(["<b>x"])
    page.locator(NAME_ON_THE_PLOT, has_text="<b>x").click()
    expect(page.locator("#name")).to_have_text("<b>x")
    expect(page.locator("#chart .subplot.xy2 .point").first).to_be_visible()
    page.keyboard.press("Escape")

    page.select_option("#show", "")
    page.fill("#search", "=1+")
    names.click()
    expect(page.locator("dialog .warning")).to_contain_text("too short")
    expect(page.locator("#chart .point")).to_have_count(5)


def test_a_name_on_the_plot_opens_its_own_star_and_not_the_point_under_it(page, tmp_path, listed):
    crowd = [{"star": f"other {index}", "mean_period": 100 + index} for index in range(1, 60)]
    opened(page, tmp_path, listed, [{"star": "the candidate", "q_value": 0.01, "p_value": 0.001}, *crowd])
    page.locator(NAME_ON_THE_PLOT).click()
    expect(page.locator("#name")).to_have_text("the candidate")


def test_thousands_of_stars_are_paged_and_each_has_its_chart(page, tmp_path, listed):
    names = opened(page, tmp_path, listed, [{"star": f"simulated {index}"} for index in range(2500)])
    page.click("#next")
    expect(page.locator("#count")).to_have_text("101–200 of 2500")
    page.fill("#search", "simulated 2499")
    names.click()
    expect(page.locator("#chart .subplot.xy .point")).to_have_count(11)
    assert sum(path.stat().st_size for path in tmp_path.glob("charts/*")) < 2000 * 2500


def test_search_knows_the_spellings_of_a_name(page, tmp_path, listed):
    names = opened(page, tmp_path, listed, [{"star": name} for name in NAMES])
    wanted = {
        "SVVul": 0,
        "V* SV Vul": 0,
        "sv vulpeculae": 0,
        "η Aql": 1,
        "ηAql": 1,
        "V339 Cen": 2,
        "r leo": 3,
    }
    for spelling, index in wanted.items():
        page.fill("#search", spelling)
        expect(names).to_have_text([NAMES[index]])


def test_keys_go_through_the_stars_and_marks_are_kept_and_saved(page, tmp_path, listed):
    names = opened(page, tmp_path, listed, [{"star": name} for name in ["=a", *NAMES]])
    names.first.click()
    for key in ("c", "ArrowRight", "ArrowRight", "n", "ArrowLeft"):
        page.keyboard.press(key)
    page.reload()
    expect(page.locator("#name")).to_have_text("SV Vul")
    page.click("#close")
    page.select_option("#show", "marked")
    expect(names).to_have_text(["=a", "eta Aql"])
    with page.expect_download() as download:
        page.click("#save")
    rows = csv.DictReader(Path(download.value.path()).read_text("utf-8").splitlines())
    assert [(row["star"], row["mark"]) for row in rows] == [("'=a", "credible"), ("eta Aql", "not credible")]


def test_a_small_p_that_is_no_discovery_is_not_called_changing(page, tmp_path, listed):
    lucky = {"p_value": 0.002, "q_value": 0.6, "verdict": "The period is changing.", "shape": "steady"}
    opened(page, tmp_path, listed, [lucky]).click()
    expect(page.locator("dialog .summary")).to_contain_text("No significant change, once the 1 stars")
    expect(page.locator("dialog")).not_to_contain_text("is changing")


@pytest.mark.parametrize(("width", "height"), [(1366, 650), (683, 650), (390, 800)])
def test_the_table_starts_on_the_first_screen_with_what_matters(page, tmp_path, listed, width, height):
    page.set_viewport_size({"width": width, "height": height})
    star = {"star": "a sudden star with a long name", "q_value": 0.01, "shape": "meandering"}
    opened(page, tmp_path, listed, [star])
    for cell in ("td.mean_period", "td.shape", "td.standing", "td .candidate"):
        box = page.locator(cell).bounding_box()
        assert box["x"] + box["width"] <= width and box["y"] < height / 2


def test_fragile_stars_bounds_and_shapes(page, tmp_path):
    stars = {"semiregular": example_timings("Z Aur"), "sudden": simulated(1, "N4", trend="sudden")}
    screen(stars | {"quiet": simulated(period=210)}, out=tmp_path, plots=False, fdr=0.2, **QUICK)
    page.goto((tmp_path / "index.html").as_uri())
    for words in ("1 of 3 tested stars", "1 more may have, but are fragile", "q allows for that"):
        expect(page.locator("body")).to_contain_text(words)
    expect(page.locator("td.p_value").first).to_have_text("≤ 0.005")
    expect(page.locator("#plot .point")).to_have_count(3)
    page.select_option("#shape", "constant")
    expect(page.locator("td button")).to_have_text(["quiet"])


def test_short_records_outside_the_priors_are_told_apart(page, tmp_path):
    stars = {"fast": simulated(cycles=5, period=30), "brief": simulated(cycles=2)}
    screening = screen(stars, out=tmp_path, priors="mira", plots=False, **QUICK)
    assert "2 too short. 1 of the short records lie outside the priors" in str(screening)
    page.goto((tmp_path / "index.html").as_uri())
    expect(page.locator("td.standing")).to_have_text(["too short", "outside the priors"])


@pytest.mark.parametrize("store", [False, True])
def test_the_command_for_a_star_runs_where_the_screening_did(page, tmp_path, monkeypatch, store):
    monkeypatch.chdir(tmp_path)
    Path("my stars.csv").write_text("star,jd\n" + "".join(f"-R's,{t}\n" for t in simulated(cycles=12).times))
    screen("my stars.csv", out="my run", store=store, plots=False, **QUICK)
    page.goto((tmp_path / "my run" / "index.html").as_uri())
    assert page.title().startswith("Period changes in my stars.csv")
    page.click("td button")
    program, *arguments = shlex.split(page.inner_text(".command"))
    assert program == "mira-trend" and main([*arguments, "--format", "svg"]) == 0
    assert load(next(tmp_path.glob("my run_figures/*result.json"))).star == "-R's"


def test_both_ways_back_from_a_stars_page_find_the_table_as_it_was(page, tmp_path):
    stars = [simulated(1, "N4", 40, "sudden", star="near 1"), simulated(cycles=12, period=200, star="b")]
    screen([*stars, simulated(cycles=4, star="near 2")], out=tmp_path, **QUICK)
    assert len(list(tmp_path.rglob("plotly*.js"))) == 1
    assert {path.stem for path in tmp_path.glob("figures/*.pdf")} == {"rates", "p_values", "candidates"}
    page.goto((tmp_path / "index.html").as_uri())
    page.fill("#search", "near")
    for _ in range(2):
        page.get_by_role("button", name="Star").first.click()
    names = page.locator("td button")
    expect(names).to_have_text(["near 2", "near 1"])
    names.last.click()
    for go_back in (page.go_back, lambda: page.click("#back")):
        page.get_by_text("on its own page").click()
        expect(page.locator(".interactive .subplot.xy .point")).to_have_count(41)
        go_back()
        expect(page.locator("#name")).to_have_text("near 1")
        expect(names).to_have_text(["near 2", "near 1"])


def test_the_histogram_of_p_values_that_come_in_steps_is_even():
    uniform = (np.arange(20_000) + 0.5) / 20_000
    counts, low, high = histogram(ENOUGH / np.floor(ENOUGH / uniform))
    assert counts == pytest.approx([1000] * 20, abs=2)
    assert (low, high) == pytest.approx((940, 1061), abs=2)

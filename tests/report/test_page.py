"""The screening's page, opened from disk."""

import csv
import json
import shlex
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from helpers import AWKWARD_NAMES, QUICK, as_csv, simulated
from playwright.sync_api import expect

from mira_trend import Timings, analyze, example_timings, load, screen
from mira_trend.analysis.significance import stopping_count
from mira_trend.change_test.p_value import ENOUGH, histogram
from mira_trend.cli import main
from mira_trend.io.choices import Choice, read_choices
from mira_trend.plots import figure_data
from mira_trend.report.page import Overview, write_page
from mira_trend.report.sketch import sketch_of
from mira_trend.support.numbers import p_number

NAME_ON_THE_PLOT = ".annotation text"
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


def click_on(page, drawn):
    """Click where something is drawn. Plotly lays a cover over its points and labels."""
    box = {"width": 0}
    while not box["width"]:  # it is being drawn again
        box = drawn.evaluate("(it) => (it.scrollIntoView({ block: 'nearest' }), it.getBoundingClientRect())")
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def saved_by(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value.path()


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
    click_on(page, page.locator(NAME_ON_THE_PLOT, has_text="<b>x"))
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
    click_on(page, page.locator(NAME_ON_THE_PLOT))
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
    assert read_choices(saved_by(page, "#save")) == {
        "=a": Choice(credible=True),
        "eta Aql": Choice(credible=False),
    }


def test_a_small_p_that_is_no_discovery_is_not_called_changing(page, tmp_path, listed):
    lucky = {"p_value": 0.002, "q_value": 0.6, "verdict": "The period is changing.", "shape": "steady"}
    opened(page, tmp_path, listed, [lucky]).click()
    expect(page.locator("dialog .summary")).to_contain_text("No significant change, once the 1 stars")
    expect(page.locator("dialog")).not_to_contain_text("is changing")


@pytest.mark.parametrize(("width", "height"), [(1366, 650), (1280, 650), (900, 650), (683, 650), (390, 800)])
def test_the_table_starts_on_the_first_screen_with_what_matters(page, tmp_path, listed, width, height):
    page.set_viewport_size({"width": width, "height": height})
    star = {"star": "a sudden star with a long name", "q_value": 0.01, "shape": "meandering"}
    star |= {"message": "A warning.", "p_value": 1e-9, "p_value_is_bound": 1, "onset": 1975.0}
    opened(page, tmp_path, listed, [star | {"dp_dt": -1.234e-7, "dp_dt_err": 1.2e-9, "pi_bic": 1e-123}])
    assert page.evaluate("list.scrollWidth <= list.clientWidth")
    for cell in ("td.mean_period", "td.p", "td.shape", "td.standing", "td .candidate"):
        box = page.locator(cell).bounding_box()
        assert box["x"] + box["width"] <= width and box["y"] < height / 2


def test_fragile_stars_bounds_and_shapes(page, tmp_path):
    stars = {"semiregular": example_timings("Z Aur"), "sudden": simulated(1, "N4", trend="sudden")}
    screen(stars | {"quiet": simulated(period=210)}, out=tmp_path, plots=False, fdr=0.2, **QUICK)
    page.goto((tmp_path / "index.html").as_uri())
    for words in ("1 of 3 tested stars", "1 more may have, but the evidence is fragile", "q allows for that"):
        expect(page.locator("body")).to_contain_text(words)
    expect(page.locator("td.p").first).to_have_text("≤ 0.005")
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
    assert {path.stem for path in tmp_path.glob("figures/*.pdf")} == {
        "rates",
        "p_values",
        "candidates",
        "o_minus_c",
    }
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


@pytest.mark.parametrize(("test", "enough"), [("any", ENOUGH), ("paper", 20), ("steady", None)])
def test_the_histogram_of_p_values_that_come_in_steps_is_even(test, enough):
    uniform = (np.arange(20_000) + 0.5) / 20_000
    p_values = enough / np.floor(enough / uniform) if enough else uniform
    counts, low, high = histogram(p_values, stopping_count(test, stop_early=True))
    assert counts == pytest.approx([1000] * 20, abs=2)
    assert (low, high) == pytest.approx((940, 1061), abs=2)


def mark(page, name, key):
    page.get_by_role("button", name=name, exact=True).click()
    page.keyboard.press(key)
    page.click("#close")


def test_marks_from_two_tabs_are_all_kept(page, tmp_path, listed):
    opened(page, tmp_path, listed, [{"star": name} for name in NAMES])
    other = page.context.new_page()
    other.goto(page.url)
    mark(page, "SV Vul", "c")
    mark(other, "R Leo", "n")
    mark(page, "eta Aql", "c")
    for tab in (page, other):
        expect(tab.locator(".mark")).to_have_text(["✓", "✓", "✗"])
        assert read_choices(saved_by(tab, "#save")).keys() == {"SV Vul", "eta Aql", "R Leo"}


def test_marks_and_addresses_outlast_a_move_and_a_rerun_but_stay_with_their_screening(page, write, tmp_path):
    stars = [simulated(seed, cycles=12, star=f"s{seed}") for seed in range(3)]
    path = write(as_csv(*stars), "in/stars.csv")
    screen(path, out=tmp_path / "first", plots=False, **QUICK)
    page.goto((tmp_path / "first" / "index.html").as_uri())
    page.click("td button")
    name = page.inner_text("#name")
    page.keyboard.press("c")
    address = page.url.partition("#")[2]

    (tmp_path / "first").rename(tmp_path / "moved")
    write(as_csv(simulated(1, "N4", 40, "sudden", star="new"), *stars), "in/stars.csv")
    for folder in ("moved", "another"):
        rerun = screen(tmp_path / "in/../in/stars.csv", out=tmp_path / folder, plots=False, **QUICK)
        assert rerun.rows[0]["star"] == "new"
        page.goto(f"{(tmp_path / folder / 'index.html').as_uri()}#{address}")
        expect(page.locator("#name")).to_have_text(name)
        expect(page.locator("#credible")).to_have_attribute("aria-pressed", str(folder == "moved").lower())


def test_the_marks_of_an_earlier_release_are_taken_over(page, tmp_path, listed):
    opened(page, tmp_path, listed, [{"star": name} for name in NAMES])
    old = json.dumps([["R Leo\nstars.csv", "not credible"]])
    page.evaluate("(old) => localStorage.setItem(`mira-trend marks ${location.pathname}`, old)", old)
    page.reload()
    assert read_choices(saved_by(page, "#save")) == {"R Leo": Choice(credible=False)}


def test_a_timing_that_is_left_out_on_the_page_is_left_out_of_the_next_run(page, tmp_path):
    star = simulated(2, cycles=30, star="R, Tst")
    times = star.times + 60 * (star.cycles == 12)
    stars = [Timings(times, star.cycles, star=star.star), simulated(cycles=12, star="other")]
    screen(stars, out=tmp_path, plots=False, **QUICK)
    page.goto((tmp_path / "index.html").as_uri())
    page.get_by_role("button", name="R, Tst").click()
    expect(page.locator("dialog .warning")).to_contain_text('`"R, Tst",12` in --choices')
    points = page.locator("#chart .subplot.xy .point")
    expect(points).to_have_count(31)
    expect(page.locator("#chart")).to_be_visible()
    expect(points.nth(12)).to_have_css("fill", "rgb(213, 94, 0)")
    expect(points.nth(11)).to_have_css("fill", "rgb(26, 26, 26)")
    click_on(page, points.nth(12))
    expect(page.locator("#exclude")).to_have_value("cycle=12")
    expect(points).to_have_count(32)  # with its ring
    page.locator("#comment").press_sequentially('=no, "cloud"')  # none of its letters is a key's command
    page.click("#close")
    table = saved_by(page, "#save")
    assert read_choices(table) == {"R, Tst": Choice(("cycle=12",), comment='=no, "cloud"')}

    rerun = screen(stars, out=tmp_path, choices=table, plots=False, **QUICK)
    assert rerun.reused == 1 and 12 not in rerun.analysis("R, Tst").timings.cycles
    page.evaluate("localStorage.clear()")
    page.reload()
    page.get_by_role("button", name="R, Tst").click()
    expect(page.locator("#comment")).to_have_value('=no, "cloud"')
    expect(points).to_have_count(31)  # 30 timings and a cross


def test_a_timing_that_we_numbered_is_left_out_by_its_jd_and_a_range_is_ringed(page, tmp_path):
    times = simulated(2, cycles=12).times
    screen([Timings(times, star="R Tst")], out=tmp_path, plots=False, **QUICK)
    page.goto((tmp_path / "index.html").as_uri())
    page.get_by_role("button", name="R Tst").click()
    points = page.locator("#chart .subplot.xy .point")
    expect(points).to_have_count(13)
    expect(page.locator("#chart")).to_be_visible()
    click_on(page, points.nth(5))
    expect(page.locator("#exclude")).to_have_value(f"{times[5]:.5f}")
    expect(points).to_have_count(14)  # with its ring
    page.fill("#exclude", f"cycle=1..3,{times[8] - 9:.1f}..{times[9] + 9:.1f}")
    expect(points).to_have_count(18)


def test_changes_can_be_discarded_and_those_that_a_run_took_up_do_not_return(page, write, tmp_path):
    stars = [simulated(seed, cycles=12, star=f"s{seed}") for seed in range(2)]
    out = tmp_path / "out"

    def run(choices=None):
        screen(stars, out=out, choices=choices, plots=False, **QUICK)
        page.goto("about:blank")
        page.goto((out / "index.html").as_uri())

    run()
    page.set_input_files("#choices_file", write("star,credible\nmisspelt,yes\n", "typo.csv"))
    expect(page.locator("#saving")).to_contain_text("not on this page")
    page.once("dialog", lambda question: question.accept())
    page.click("#discard")
    mark(page, "s1", "c")
    table = saved_by(page, "#save")
    assert read_choices(table) == {"s1": Choice(credible=True)}
    run(table)
    run()
    expect(page.locator("#discard")).to_be_disabled()


def test_a_table_of_choices_is_loaded_whole_or_not_at_all(page, write, tmp_path, listed):
    opened(page, tmp_path, listed, [{"star": name} for name in NAMES])
    mark(page, "R Leo", "c")
    page.set_input_files("#choices_file", write("star,credible\nSV Vul,no\neta Aql,perhaps\n", "bad.csv"))
    expect(page.locator("#saving")).to_contain_text("bad.csv was not loaded")
    expect(page.locator(".mark")).to_have_count(1)
    text = 'Star;exclude;band;credible\r\nsv vulpeculae;"3,4";V;No\r\nSV Vul;5\r\nT Tst;;;yes\r\n'
    page.set_input_files("#choices_file", write(text, "good.csv"))
    expect(page.locator("#saving")).to_contain_text("such as T Tst, are not on this page")
    assert read_choices(saved_by(page, "#save")) == {
        "R Leo": Choice(credible=True),
        "SV Vul": Choice(("3", "4", "5"), band="V", credible=False),
        "T Tst": Choice(credible=True),
    }


def test_rows_are_filtered_by_ranges_and_saved(page, tmp_path, listed):
    stars = [
        {"star": f"s{n}", "mean_period": 100 + n, "dp_dt": n - 3, "p_value": n / 10} for n in range(1, 9)
    ]
    names = opened(page, tmp_path, listed, stars)
    page.click("#ranges summary")
    for control, value in {"period_from": "102", "rate_to": "3", "p_to": "0.5", "rate_from": "0"}.items():
        page.fill(f"#{control}", value)
    page.reload()
    expect(names).to_have_text(["s3", "s4", "s5"])
    rows = csv.DictReader(Path(saved_by(page, "#save_rows")).read_text("utf-8").splitlines())
    assert [(row["star"], row["p_value"]) for row in rows] == [("s3", "0.3"), ("s4", "0.4"), ("s5", "0.5")]


def test_the_plots_keep_their_places_when_the_window_narrows_and_the_files_are_linked(page, tmp_path):
    screen(
        [simulated(seed, cycles=12, star=f"s{seed}") for seed in range(3)], out=tmp_path, plots=False, **QUICK
    )
    page.goto((tmp_path / "index.html").as_uri())
    for width in (1400, 700, 390, 1400):
        page.set_viewport_size({"width": width, "height": 800})
        for plot in ("plot", "histogram"):
            page.wait_for_function(
                f"() => {plot}.querySelector('.main-svg')?.clientWidth === {plot}.clientWidth"
            )
        parts = ("#plot .main-svg", "#histogram .main-svg", "#files")
        boxes = [page.locator(part).first.bounding_box() for part in parts]
        assert all(upper["y"] + upper["height"] <= lower["y"] for upper, lower in pairwise(boxes))
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    linked = {link.get_attribute("href") for link in page.locator("#files a").all()}
    assert {"results.tex", "results.mrt", "methods.tex", "note.tex", "changes.csv"} <= linked
    assert all((tmp_path / name).is_file() for name in linked)


def test_every_point_of_a_crowded_plot_opens_its_own_star(page, tmp_path, listed):
    rng = np.random.default_rng(0)
    stars = [
        {
            "star": f"candidate {n}",
            "q_value": 0.01,
            "mean_period": 100 + 3 * n,
            "dlnp_dt": rng.normal(0, 0.002),
        }
        for n in range(25)
    ]
    opened(page, tmp_path, listed, stars)
    points = page.locator("#plot .point")
    expect(points).to_have_count(len(stars))
    assert page.locator(NAME_ON_THE_PLOT).count() >= 3
    for index, star in enumerate(stars):
        click_on(page, points.nth(index))
        expect(page.locator("dialog[open] #name")).to_have_text(star["star"])
        page.click("#close")


def test_paging_and_sorting_start_from_the_top_even_on_a_phone(page, tmp_path, listed):
    page.set_viewport_size({"width": 390, "height": 800})
    stars = [{"star": f"s{n}", "p_value": (n + 1) / 300} for n in range(250)]
    names = opened(page, tmp_path, listed, stars)
    steps = {
        "s100": lambda: page.click("#next"),
        "s0": lambda: page.click("th.p"),
        "s249": lambda: page.select_option("#order", label="By p ▼"),
    }
    for first, act in steps.items():
        page.evaluate("list.scrollTop = 900")
        act()
        expect(names.first).to_have_text(first)
        assert page.evaluate("list.scrollTop") == 0


def test_back_closes_a_dialog_and_a_closed_one_leaves_no_step_in_the_history(page, tmp_path, listed):
    names = opened(page, tmp_path, listed, [{"star": name} for name in NAMES])
    names.first.click()
    page.keyboard.press("ArrowRight")
    page.go_back()
    expect(page.locator("dialog")).to_be_hidden()
    expect(names).to_have_text(NAMES)
    names.last.click()
    page.keyboard.press("Escape")
    page.wait_for_function("() => !location.hash.includes('star=')")
    page.go_back()
    assert page.url == "about:blank"


def test_the_dialog_has_the_numbers_of_the_stars_own_page():
    star = simulated(1, "N4", 40, "sudden")
    result = analyze(star.replaced(ephemeris=(star.times[0] + 20, 330.0)), **QUICK)
    sketch = sketch_of(result.timings, result)
    figure = figure_data(result)["o_minus_c"]
    assert sketch["oc_unit"] == "d"
    assert sketch["timings"]["y"] == pytest.approx(np.asarray(figure["o_minus_c"]), abs=0.06)
    assert sketch["timings"]["y"][0] == -20  # about the user's ephemeris, and not the least-squares one


def test_under_the_papers_test_the_safer_p_values_stand_beside_its_own(page, tmp_path):
    stars = [simulated(1, "N4", 30, "sudden", star="sudden"), simulated(cycles=5, star="brief")]
    options = QUICK | {"test": "paper", "bootstrap": 99, "plots": False}
    row = screen(stars, out=tmp_path, **options).rows[0]
    page.goto((tmp_path / "index.html").as_uri())
    expect(page.locator("td.p")).to_have_text(["≤ 0.01", ""])
    expect(page.locator("td.p_value")).to_have_text([p_number(row["p_value"], row["p_value_is_bound"]), ""])
    assert page.inner_text("body").count("raises false alarms") == 1
    saved = next(csv.DictReader(Path(saved_by(page, "#save_rows")).read_text("utf-8").splitlines()))
    assert all(float(saved[name]) == row[name] for name in ("p_bic_paper", "p_bic", "p_value"))

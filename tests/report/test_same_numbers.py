"""A figure, its exported data, the page and the tables all show the numbers of the result."""

import base64
import csv
import io
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table
from helpers import QUICK
from playwright.sync_api import expect

from mira_trend import analyze, extract, fit, load, plots, read, save, write_table
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.lightcurve import LightCurve
from mira_trend.plots.history import plot_polynomial
from mira_trend.report.chart_data import chart_data
from mira_trend.report.fit_files import FitFiles
from mira_trend.report.fit_findings import fit_findings
from mira_trend.report.fit_methods import fit_methods
from mira_trend.report.rows import row_of
from mira_trend.report.sketch import sketch_of
from mira_trend.report.star_files import StarFiles, write_stars
from mira_trend.support.notes import Kind, Note
from mira_trend.support.units import year_of

PERIOD = 40.0
EPOCH = 2450000.0
KINDS = ("primary eclipses", "secondary eclipses")
ORBIT = {
    "orbit_period": 777.0,
    "orbit_periastron": EPOCH + 100,
    "orbit_eccentricity": 0.3,
    "orbit_omega": 40.0,
    "orbit_a_sin_i": 2.0,
    "orbit_mass_function": 1.8,
    "orbit_dp_dt": 0.0,
}


@pytest.fixture(scope="module")
def eclipses():
    """Simulated times and their kinds. Some cycles have both eclipses, and the last has only a secondary."""
    cycles = np.r_[np.arange(0, 60, 2), np.arange(0, 64, 3) + 0.5]
    cycles.sort()
    times = EPOCH + PERIOD * cycles + np.random.default_rng(0).normal(0, 0.01, len(cycles))
    return times.round(5), (cycles % 1 > 0).astype(int)


@pytest.fixture(scope="module")
def binary(eclipses, tmp_path_factory):
    rows = [f"{time},0.01,{('primary', 'secondary')[kind]}" for time, kind in zip(*eclipses, strict=True)]
    path = tmp_path_factory.mktemp("binary") / "simulated.csv"
    path.write_text("\n".join(["jd,jd_err,type", *rows]), encoding="utf-8")
    return analyze(read(path, both=True, period=PERIOD), **QUICK)


def with_orbit(result):
    return replace(result, **ORBIT, **{f"{name}_err": 0.11 for name in ORBIT})


def band_edges(ax):
    """Return the lowest and highest point of the shaded band at each x."""
    vertices = ax.collections[-1].get_paths()[0].vertices
    heights = [vertices[vertices[:, 0] == x, 1] for x in np.unique(vertices[:, 0])]
    return [min(column) for column in heights], [max(column) for column in heights]


def test_figure_3_shows_the_saved_band_and_does_not_call_it_95_per_cent(result):
    ax = plots.plot_trend(result, paper=True)
    table = plots.figure_data(result)["figure_3"]
    np.testing.assert_allclose(band_edges(ax), [table["period_low"], table["period_high"]])
    half_width = table["period_high"] - result.trend.polynomial
    np.testing.assert_allclose(half_width, 1.96 * result.trend.polynomial_err, rtol=1e-4)
    assert "95%" not in ax.collections[-1].get_label()


def test_a_fitted_polynomial_exports_the_band_that_it_draws(result):
    fitted = fit(result.timings, "polynomial:2")
    files = FitFiles("simulated", ["svg"])
    files.draw_fits([fitted])
    text = files.contents["figure_data/simulated_polynomial_2_figure_3.ecsv"].decode()
    table = Table.read(text, format="ascii.ecsv")
    edges = band_edges(plot_polynomial(fitted, None))
    np.testing.assert_allclose(edges, [table["period_low"], table["period_high"]])


def test_drawing_a_saved_result_runs_no_fit(result, tmp_path):
    save(with_orbit(result), tmp_path / "result.json")
    loaded = load(tmp_path / "result.json")
    called = set()
    sys.setprofile(lambda frame, *_: called.add(frame.f_globals.get("__name__", "")))
    try:
        plots.figure_data(loaded)
        chart_data(loaded, None, ())
        plots.plot_trend(loaded, paper=True)
        plots.orbit_page(loaded)
        plots.summary_page(loaded)
    finally:
        sys.setprofile(None)
    fitters = ("mira_trend.fitting", "mira_trend.solver", "mira_trend.model.star", "mira_trend.regression")
    assert "mira_trend.plots.data" in called
    assert [module for module in called if module.startswith(fitters)] == []


def test_an_orbit_is_drawn_and_tabulated_from_the_reported_elements(result, tmp_path):
    orbiting = with_orbit(result)
    table = plots.figure_data(orbiting)["orbit"]
    np.testing.assert_allclose(table["orbital_phase"], (table["time"].value - EPOCH - 100) / 777 % 1)
    write_table(orbiting, tmp_path / "table.tex")
    assert r"As an orbit: $777.00{\pm}0.11$ d" in (tmp_path / "table.tex").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["o_minus_c", "events", "orbit"])
def test_exported_events_have_their_observed_times_and_kinds(binary, eclipses, name):
    times, kinds = eclipses
    table = plots.figure_data(with_orbit(binary))[name]
    np.testing.assert_allclose(table["time"], times, rtol=0, atol=1e-6)
    assert list(table["kind"]) == list(kinds)
    assert list(table["event"]) == [KINDS[kind] for kind in kinds]


def test_the_figure_the_charts_and_the_row_have_observed_times(binary, eclipses):
    times, kinds = eclipses
    lines = {line.get_label(): line for line in plots.plot_o_minus_c(binary).lines}
    for kind, name in enumerate(KINDS):
        np.testing.assert_allclose(lines[name].get_xdata(), year_of(times[kinds == kind]), rtol=0, atol=1e-8)
    packed = chart_data(binary, None, ())["timings"]["time"]
    np.testing.assert_allclose(np.frombuffer(base64.b64decode(packed)), times, rtol=0, atol=1e-6)
    sketch = sketch_of(binary.timings, binary)["timings"]
    np.testing.assert_allclose(sketch["x"], year_of(times), rtol=0, atol=1e-3)
    assert sketch["kind"] == list(kinds)
    assert row_of(binary)["last_time"] == pytest.approx(times[-1], abs=1e-6)


@pytest.mark.parametrize("model", ["linear", "polynomial:1"])
def test_a_fits_table_has_observed_times_and_kinds(binary, eclipses, model):
    times, kinds = eclipses
    files = FitFiles("simulated", ["svg"])
    files.draw_fits([fit(binary.timings, model)])
    text = files.contents[f"simulated_{model.replace(':', '_')}.csv"].decode()
    rows = list(csv.DictReader(io.StringIO(text)))
    np.testing.assert_allclose([float(row["jd"]) for row in rows], times, rtol=0, atol=1e-6)
    assert [row["event"] for row in rows] == [KINDS[kind] for kind in kinds]
    assert max(abs(float(row["residual"])) for row in rows) < 0.05


def test_a_light_curve_is_marked_at_its_maxima_and_at_its_minima():
    times, magnitudes, _ = simulate_light_curve(np.random.default_rng(0), cycles=20)
    curve = LightCurve(times, magnitudes)
    extraction = replace(extract(curve), timings=analyze(curve, both=True, **QUICK).timings)
    ax = plots.plot_light_curve(extraction)
    marked = [segment[0, 0] for lines in ax.collections for segment in lines.get_segments()]
    observed = extraction.timings.both.times
    on_the_axis = (observed >= times.min()) & (observed <= times.max())
    np.testing.assert_allclose(np.sort(marked), np.sort(year_of(observed[on_the_axis])))
    assert {"maxima", "minima"} <= set(ax.get_legend_handles_labels()[1])


def test_the_tooltip_and_the_list_name_a_secondary_and_its_observed_time(page, binary, eclipses, tmp_path):
    times, kinds = eclipses
    row = int(np.flatnonzero(kinds)[5])
    files = StarFiles("simulated", ["svg"], brief=True)
    files.section.describe(binary, None)
    page.goto(write_stars([files], tmp_path).as_uri())
    page.locator(".subplot.xy .point").nth(row).hover(force=True)
    page.click("summary")
    for place in (page.locator(".tip"), page.locator(".timings tbody tr").nth(row)):
        expect(place).to_contain_text(f"JD {times[row]:.2f}")
        expect(place).to_contain_text("secondary eclipses")


def test_a_legend_of_two_kinds_stays_within_its_figure(binary):
    long_label = plots.plot_o_minus_c(binary)
    long_label.plot([], [], label="a label that leaves no room for another")
    plots.plot_o_minus_c(binary, long_label)
    for figure in (plots.summary_page(binary), plots.plot_o_minus_c(binary).figure, long_label.figure):
        figure.draw_without_rendering()
        legends = [ax.get_legend() for ax in figure.axes if ax.get_legend()]
        assert legends and all(legend.get_window_extent().x1 <= figure.bbox.x1 for legend in legends)


def test_the_table_of_two_kinds_needs_no_scrolling_sideways(page, binary, tmp_path):
    files = StarFiles("simulated", ["svg"], brief=True)
    files.section.describe(binary, None)
    page.set_viewport_size({"width": 1000, "height": 800})
    page.goto(write_stars([files], tmp_path).as_uri())
    page.click("summary")
    expect(page.locator(".timings .remark", has_text="both its events").first).to_be_attached()
    assert page.locator(".scroll:has(.timings)").evaluate("(box) => box.scrollWidth <= box.clientWidth")


def test_the_chart_tells_two_kinds_apart(page, binary, eclipses, tmp_path):
    files = StarFiles("simulated", ["svg"], brief=True)
    files.section.describe(binary, None)
    page.goto(write_stars([files], tmp_path).as_uri())
    expect(page.locator(".legendtext")).to_have_text(list(KINDS))
    symbols = page.evaluate(
        "document.querySelector('.chart').data.find((t) => t.name === 'timings').marker.symbol"
    )
    assert [int(symbol != symbols[0]) for symbol in symbols] == list(eclipses[1])


@pytest.fixture(scope="module")
def binary_fits(binary):
    return {model: fit(binary.timings, model) for model in ("linear", "quadratic", "apsidal")}


def test_a_fits_methods_state_an_offset_only_where_one_was_fitted(binary_fits):
    linear = binary_fits["linear"]
    offset = linear.parameters["offset"]
    stated = re.search(r"fitted to be \$(\S+)\{\\pm\}(\S+)\$\\,s\.", fit_methods([linear]).text)
    assert float(stated[1]) == pytest.approx(86400 * offset.value, abs=0.1 * 86400 * offset.error)
    assert float(stated[2]) == pytest.approx(86400 * offset.error, rel=0.05)

    apsidal = fit_methods([binary_fits["apsidal"]]).text
    assert "offset" not in apsidal and "apsidal motion alone sets the phase" in apsidal
    together = fit_methods([linear, binary_fits["apsidal"]]).text
    assert re.search(r"fitted to be \S+ in the linear model\.\nIn the linear\+apsidal model,", together)


def test_a_fits_results_are_sentences_and_withhold_a_term_in_doubt(binary_fits):
    quadratic = replace(binary_fits["quadratic"], delta_bic=0.0, bic=0.0)
    doubt = Note("Do not quote it.", Kind.UNPINNED, term="apsidal")
    apsidal = replace(binary_fits["apsidal"], delta_bic=7.0, bic=7.0, warnings=(doubt,))
    abstract, results = (" ".join(part) for part in fit_findings([apsidal, quadratic]))
    assert "favour a quadratic ephemeris over a linear ephemeris with apsidal motion" in abstract
    assert "changes by $" in abstract and "Do not quote" not in abstract
    assert "apsidal motion is not well established" in results and "$e = " not in results
    assert "% Warning: Do not quote it." in results
    assert "$e = " in " ".join(fit_findings([replace(apsidal, warnings=())]).results)


def test_a_model_that_leaves_no_wander_is_not_said_to_leave_one(binary_fits):
    doubt = Note("It is no clock.", Kind.NO_CLOCK)
    results = " ".join(fit_findings([replace(binary_fits["apsidal"], clock=True, warnings=(doubt,))]).results)
    assert "could mimic it" in results and "more than timing error" not in results

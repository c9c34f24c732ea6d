import re
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from astropy.table import Table
from helpers import AWKWARD_NAMES, QUICK, simulated
from matplotlib.figure import Figure
from statsmodels.regression.linear_model import WLS

from mira_trend import InputError, Timings, analyze, load, plots, read, save, write_table
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.plots.wavelet import wavelet_z
from mira_trend.support.numbers import with_error

PLOTS = [
    getattr(plots, name)
    for name in plots.__all__
    if name.startswith("plot_") and name not in ("plot_light_curve", "plot_wavelet")
]


@pytest.mark.parametrize("plot", PLOTS)
def test_plots_use_the_given_axes_and_leave_style_alone(plot, result, tmp_path):
    before, ax = dict(dict.items(matplotlib.rcParams)), Figure().add_subplot()
    assert plot(result, ax) is ax
    assert ax.get_xlabel() and (ax.get_ylabel() or plot is plots.plot_shapes)
    plots.save_figure(ax, tmp_path / "figure.png", dpi=30)
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_the_trend_plot_shows_the_exported_numbers_and_marks_gaps(result):
    lines = {line.get_label(): line for line in plots.plot_trend(result).lines}
    single, spanning, table = (
        lines["one cycle"],
        lines["mean over a gap"],
        plots.figure_data(result)["pseudo_periods"],
    )
    assert single.get_marker() != spanning.get_marker()
    np.testing.assert_allclose(spanning.get_ydata(), table["period"][table["cycles_spanned"] > 1])
    np.testing.assert_allclose(
        single.get_ydata(), result.timings.intervals[np.diff(result.timings.cycles) == 1]
    )
    assert 1901 < single.get_xdata()[0] < 1904


def test_a_long_record_is_drawn_with_pooled_timings():
    long = analyze(simulated(0, "N1", 2000, "linear", missing=0.95), **QUICK)
    pooled = plots.figure_data(long)["pooled_periods"]
    np.testing.assert_allclose(pooled["period"], 322 + pooled["cycle"] / 100, atol=0.6)
    np.testing.assert_allclose(plots.plot_trend(long).lines[0].get_ydata(), pooled["period"])
    assert sum(len(line.get_xdata()) for line in plots.plot_trend(long, pool=False).lines[:-1]) == long.n


def test_undated_timings_are_drawn_by_cycle():
    undated = analyze(Timings.from_pseudo_periods(simulated(cycles=8).intervals), **QUICK)
    assert plots.summary_page(undated).axes[0].get_xlabel() == "Cycle"
    with pytest.raises(InputError, match="cycle"):
        plots.plot_trend(undated, x="year")


def test_files_have_journal_widths_and_embedded_fonts(result, tmp_path):
    for form in ("pdf", "svg", "png"):
        plots.save_figure(plots.plot_o_minus_c(result), tmp_path / f"figure.{form}")
    pdf = (tmp_path / "figure.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"0 0 244.8" in pdf
    assert "<text" not in (tmp_path / "figure.svg").read_text(encoding="utf-8")
    assert matplotlib.image.imread(tmp_path / "figure.png").shape[1] == 1020


def test_a_loaded_result_draws_the_same_figure(result, tmp_path):
    save(result, tmp_path / "result.json")
    for name, item in [("a", result), ("b", load(tmp_path / "result.json"))]:
        plots.save_figure(plots.summary_page(item), tmp_path / f"{name}.png", dpi=40)
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()


def test_a_grid_keeps_survey_names_on_the_page(result):
    grid = plots.star_grid([replace(result, star="OGLE-LMC-RRLYR-04649", fragile=True)] * 3)
    grid.draw_without_rendering()
    assert grid.axes[-1]._left_title.get_window_extent().x1 <= grid.bbox.x1


def test_names_stay_text_in_figures_and_tables(result, tmp_path):
    results = [replace(result, star=name) for name in [*AWKWARD_NAMES, "χ Cyg"]]
    grid = plots.star_grid(results)
    plots.save_figure(grid, tmp_path / "grid.png", dpi=30)
    assert grid.axes[5].get_title("left").startswith("$\\frac$")
    for form in ("tex", "mrt", "ecsv"):
        write_table(results, tmp_path / f"table.{form}")
    latex = (tmp_path / "table.tex").read_text(encoding="utf-8")
    for piece in (r"\begin{deluxetable*}", r"\$a\_b", r"\textless{}b\textgreater{}x", r"\#7", r"$\chi$ Cyg"):
        assert piece in latex
    for form in ("mrt", "ecsv"):
        table = Table.read(tmp_path / f"table.{form}", format=f"ascii.{form}")
        assert list(table["star"][:-1]) == AWKWARD_NAMES
        assert table["dp_dt"].quantity[0].to_value("d/yr") == pytest.approx(result.dp_dt, rel=1e-4)


def test_exported_numbers_read_back_but_are_not_taken_for_timings(result, tmp_path):
    for name, table in plots.figure_data(result).items():
        table.write(tmp_path / f"{name}.ecsv")
        assert Table.read(tmp_path / f"{name}.ecsv").pformat() == table.pformat()
    with pytest.raises(InputError, match="figure's numbers"):
        read(tmp_path / "trend.ecsv")


def test_values_are_rounded_to_their_errors():
    assert with_error(-0.46312, 0.0347) == ("-0.463", "0.035", 0)
    assert with_error(-3.58e-7, 5.1e-8) == ("-3.58", "0.51", -7)


def test_the_o_minus_c_figure_has_residuals_about_its_path(result):
    main, below = plots.plot_o_minus_c(result).figure.axes
    observed, path = (line.get_xydata() for line in main.lines)
    np.testing.assert_allclose(
        below.lines[0].get_ydata(), observed[:, 1] - np.interp(observed[:, 0], *path.T), atol=1e-6
    )


@pytest.mark.parametrize(
    ("period", "pattern"), [(130, r"\d{4}"), (20, r"\d{4}-\d\d"), (0.9, r"\d{4}-\d\d-\d\d")]
)
def test_ticks_are_whole_years_or_dates(period, pattern):
    ax = plots.plot_trend(
        analyze(Timings(2455000 + period * (np.arange(30) + np.sin(np.arange(30) ** 2) / 50)), **QUICK)
    )
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert len(set(labels)) == len(labels) > 1 and all(re.fullmatch(pattern, label) for label in labels)
    assert period < 100 or np.all(ax.get_xticks() % 1 == 0)


@pytest.mark.parametrize("statistic", [-9, -500])
def test_the_observed_value_is_on_the_null_figures_axis(result, statistic):
    ax = plots.plot_null(replace(result, statistic=statistic))
    assert ax.get_xlim()[0] < ax.lines[-1].get_xdata()[0] == pytest.approx(statistic / np.log(10))


def test_the_wavelet_is_fosters_and_its_ridge_follows_the_period():
    times, magnitudes, maxima = simulate_light_curve(np.random.default_rng(0), change=0.2, period=300)
    epochs, periods = maxima[[8, 52]], np.arange(250.0, 350)
    z = wavelet_z(times, magnitudes, epochs, 1 / periods, 0.001)
    np.testing.assert_allclose(periods[z.argmax(axis=0)], [278, 322], atol=7)
    angle = 2 * np.pi * (times - epochs[0]) / periods[30]
    weights = np.exp(-0.001 * angle**2)
    fit = WLS(magnitudes, np.column_stack([angle**0, np.cos(angle), np.sin(angle)]), weights).fit()
    effective = weights.sum() ** 2 / (weights @ weights)
    assert z[30, 0] == pytest.approx((effective - 3) * fit.rsquared / (2 * (1 - fit.rsquared)), rel=1e-4)


def test_an_earlier_releases_band_is_drawn_with_a_warning(result):
    with pytest.warns(UserWarning, match="Analyse the star again"):
        plots.plot_trend(replace(result, version="0.2.0"))


def test_a_precise_period_keeps_its_digits(result, tmp_path):
    precise = replace(result, mean_period=0.10101596712, latest_period_err=5e-9)
    write_table(precise, tmp_path / "table.tex")
    assert "0.1010159671 " in str(precise) and "0.1010159671 " in (tmp_path / "table.tex").read_text()

from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from astropy.table import Table
from helpers import AWKWARD_NAMES, QUICK, simulated
from matplotlib.figure import Figure

from mira_trend import InputError, Timings, analyze, load, plots, read, save, write_table
from mira_trend.support.numbers import with_error

PLOTS = [
    getattr(plots, name) for name in plots.__all__ if name.startswith("plot_") and name != "plot_light_curve"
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

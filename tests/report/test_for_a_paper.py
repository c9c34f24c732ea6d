"""What a paper needs: tables that keep their digits and fit the page, methods, and plain words."""

import re
import shlex
import shutil
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time
from helpers import DATA, QUICK, ROOT, as_csv, simulated
from hypothesis import given, settings
from hypothesis import strategies as st
from latex_helpers import compiled, needs_latex

import mira_trend
from mira_trend import (
    LightCurve,
    Timings,
    analyze,
    example_timings,
    extract,
    load,
    plots,
    screen,
    write_table,
)
from mira_trend.analysis.course import course_text
from mira_trend.cli import main
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.lightcurve.brightness import slope_of
from mira_trend.report.machine_readable import machine_readable
from mira_trend.report.methods import star_methods
from mira_trend.report.rows import empty_row
from mira_trend.support.star_names import printed_name


@pytest.mark.slow
@needs_latex
def test_the_guide_ends_in_a_note_that_compiles(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "catalogs", tmp_path / "catalogs")
    monkeypatch.chdir(tmp_path)
    last_step = (ROOT / "docs" / "guide.md").read_text(encoding="utf-8").rpartition("\n## ")[2]
    for command in re.findall(r"^mira-trend (.*)", last_step, re.MULTILINE):
        assert main(shlex.split(command)) == 0
    notes = sorted(tmp_path.rglob("*note.tex"))
    assert len(notes) == 2 and all(compiled(note) >= 2 for note in notes)
    assert all("AAVSO" in text and "includegraphics" in text for text in (note.read_text() for note in notes))


@pytest.mark.slow
@needs_latex
def test_a_table_of_120_stars_stays_on_its_pages(result, tmp_path):
    small = {name: 1e-7 * getattr(result, name) for name in ("dp_dt", "dp_dt_err", "dlnp_dt", "dlnp_dt_err")}
    steady = replace(result, star="V1234 Sgr", shape="meandering", dp_dt_after=None, p_value=1e-9, **small)
    write_table([result, steady] * 60, tmp_path / "table.tex")
    (tmp_path / "p.tex").write_text(
        "\\documentclass{aastex631}\\begin{document}x\\input{table}\\end{document}"
    )
    assert compiled(tmp_path / "p.tex") >= 3


@pytest.mark.slow
def test_a_row_has_what_should_be_quoted(tmp_path):
    results = [analyze(example_timings(star), bootstrap=0, max_replicates=199) for star in ("T UMi", "Mira")]
    write_table(results, tmp_path / "t.tex", names={"omi Cet": "ο Cet"})
    t_umi, after, mira = (tmp_path / "t.tex").read_text().partition("startdata\n")[2].splitlines()[:3]
    assert "-3.2" in after and "-1.1" in t_umi and "1913--2009" in t_umi
    assert mira.startswith("$o$ Cet") and "constant" not in mira and "scatter" not in mira


SIZES = st.floats(-12, 6.5).map(lambda power: 10**power)


@settings(max_examples=40)
@given(st.lists(st.tuples(SIZES, st.floats(0, 9), st.sampled_from([-1, 1])), min_size=1, max_size=4))
def test_the_machine_readable_table_keeps_the_digits_that_each_error_calls_for(numbers):
    rows = [
        empty_row(star="x", orbit_periastron=sign * size, orbit_periastron_err=size / 10**digits)
        for size, digits, sign in numbers
    ]
    table = Table.read("".join(machine_readable(rows)), format="ascii.mrt")
    for row, read in zip(rows, table, strict=True):
        error = row["orbit_periastron_err"]
        assert abs(read["orbit_periastron"] - row["orbit_periastron"]) < 0.01 * error
        assert read["e_orbit_periastron"] == pytest.approx(error, rel=0.01, abs=0)


def test_a_limit_on_p_is_not_written_to_the_digits_of_an_error():
    row = empty_row(star="x", p_value=1e-9, p_value_err=1e-9, p_value_is_bound=1)
    assert list(machine_readable([row]))[-1].split() == ["x", "<", "0.0010000"]


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("T UMI", "T UMi"),
        ("t_umi", "T UMi"),
        ("omi_cet", "ο Cet"),
        ("V0371 CYG", "V371 Cyg"),
        ("MU CEP", "MU Cep"),
        ("u Her", "u Her"),
        ("rr_lyr", "RR Lyr"),
        ("WASP-12 b", "WASP-12 b"),
        ("my star", "my star"),
    ],
)
def test_names_are_printed_as_astronomers_write_them(name, printed):
    assert printed_name(name) == printed


def test_a_screening_writes_for_a_paper_and_opens_again(tmp_path):
    stars = [simulated(seed, cycles=30, star=f"s{seed}") for seed in range(3)] + [
        simulated(cycles=3, star="short")
    ]
    first = screen(stars, out=tmp_path, plots=False, names={"s1": "Our favourite"}, **QUICK)
    assert all("Our favourite" in (tmp_path / name).read_text() for name in ("results.tex", "results.mrt"))
    assert "4 stars, of which 3" in (tmp_path / "methods.tex").read_text()
    again = load(tmp_path)
    assert (again.rows, again.headlines()[0], again.meta["settings"]) == (
        first.rows,
        first.headlines()[0],
        first.meta["settings"],
    )
    assert again.analysis("s1").to_dict() == first.analysis("s1").to_dict() and again.priors == first.priors


@pytest.mark.parametrize("folder", sorted(DATA.glob("format_*/screening")), ids=lambda path: path.parent.name)
def test_a_released_folder_opens(folder):
    screening = load(folder)
    assert screening.analysis("simulated").p_value == screening.table["p_value"][0]


def test_the_methods_say_only_what_was_done():
    plain = star_methods(analyze(simulated(cycles=30), **QUICK))
    other = star_methods(analyze(example_timings("R Aql"), exclude=140, bootstrap=8, max_replicates=5000))
    for words in ("left out", "importance sampling", "bootstrapped", "AAVSO"):
        assert words in other.text and words not in plain.text + plain.thanks


def test_the_summary_explains_itself(result):
    text = str(analyze(example_timings("R Aql"), time_system=None, bootstrap=0, max_replicates=5000))
    assert "importance sampling" in text and "Detectable" in text
    assert not re.search(r"drift|–  |bootstrap|^Ephemeris", text, re.MULTILINE)
    times = Time(simulated().times, format="jd", scale="tdb")
    assert "JD (TDB) 24" in " ".join(str(analyze(times, **QUICK)).split())


def test_a_meander_is_told_as_what_the_period_did(result):
    period = np.interp(result.trend.cycles, [0, 50, 76], [300, 320, 310])
    trend = replace(result.trend, period=period, period_low=period - 1, period_high=period + 1)
    assert (
        course_text(trend, False)
        == "it rose by 20 d from cycle 1 to 50, then fell by 10 d from cycle 50 to 76"
    )
    assert course_text(replace(trend, period_high=period + 60), False) == ""


def test_a_detectable_rate_is_mostly_found():
    found = []
    for seed in range(30):
        rate, star = (
            analyze(simulated(seed, cycles=40), **QUICK).dp_dt_detectable,
            simulated(100 + seed, cycles=40),
        )
        bent = star.times + rate * star.mean_period / 365.25 * (star.cycles - 20) ** 2 / 2
        found.append(analyze(star.replaced(times=bent), **QUICK).p_value <= 0.05)
    assert 0.6 < np.mean(found) < 0.97


def test_a_trend_in_brightness_is_measured():
    times, magnitudes, _ = simulate_light_curve(np.random.default_rng(2))
    plain, fading = (
        extract(LightCurve(times, magnitudes + rate * (times - times[0]) / 365.25)) for rate in (0, 0.01)
    )
    slopes = [one.brightness_trends["mag_per_year"] for one in (plain, fading)]
    assert slopes[1].value - slopes[0].value == pytest.approx(0.01, abs=0.003)
    assert fading.brightness_table["amplitude"].unit == u.mag and len(fading.brightness_trends) == 4


def test_a_wandering_brightness_is_no_trend():
    rng, cycles = np.random.default_rng(0), np.arange(60.0)
    root = np.linalg.cholesky(np.exp(-np.abs(cycles[:, None] - cycles) / 6) + 0.3 * np.eye(60))
    slopes = [slope_of(root @ rng.standard_normal(60), cycles, cycles) for _ in range(100)]
    assert 0.87 < np.mean([abs(slope.value) < 1.96 * slope.error for slope in slopes]) < 1


def test_timings_give_a_table_and_take_it_back():
    star = Timings(Time(simulated().times, format="jd", scale="tdb"), errors=np.ones(77), star="x")
    again = Timings(star.table)
    assert (again.star, again.time_system, again.errors.tolist()) == ("x", "TDB", star.errors.tolist())


def test_analyze_takes_the_options_of_read_and_a_mixed_list(write):
    star = simulated()
    early, late = star.select(star.cycles < 40), star.select(star.cycles >= 40)
    result = analyze([write(as_csv(early)), late], start=1905, exclude=50, **QUICK)
    assert (result.n, len(result.excluded)) == (star.between(1905).n - 1, 1)
    with pytest.raises(mira_trend.InputError, match="`band` applies to a file"):
        analyze(star, band="V")
    with pytest.raises(TypeError, match="no option 'colour'"):
        analyze(star, colour="red")


@pytest.mark.parametrize(
    "name", ["trend", "o_minus_c", "residuals", "null", "shapes", "posterior", "eddington_plakidis"]
)
def test_plots_take_a_colour_and_a_label(result, name):
    from matplotlib.colors import same_color

    ax, plot = plots.new_figure().add_subplot(), getattr(plots, f"plot_{name}")
    plot(result, ax, color="red", label="one")
    colours = [line.get_color() for line in ax.lines] + [patch.get_facecolor()[:3] for patch in ax.patches]
    colours += [line.get_markeredgecolor() for line in ax.lines]
    plot(result, ax=ax, color="green", label="two")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["one", "two"]
    assert any(same_color(colour, "red") for colour in colours)

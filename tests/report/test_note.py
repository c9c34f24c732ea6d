"""The note says what was done and found, in a journal's words, and its figures can be drawn again."""

import re
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table, vstack
from helpers import QUICK, simulated
from latex_helpers import compiled, needs_latex

from mira_trend import (
    InputError,
    LightCurve,
    Timings,
    analyze,
    example_timings,
    extract,
    plots,
    read,
    read_light_curve,
    screen,
    write_table,
)
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.lightcurve.brightness import isolation_remark, slope_of
from mira_trend.plots.pages import figure_3_page, summary_in_a_screening
from mira_trend.report import note
from mira_trend.report.citations import MAKERS
from mira_trend.report.findings import Findings, star_findings
from mira_trend.report.latex import latex_prose
from mira_trend.report.methods import Methods, data_sentences, star_methods
from mira_trend.report.star_files import StarFiles
from mira_trend.support.notes import Kind, Note, sources_named


def printed(latex):
    """Return what LaTeX would print, on one line."""
    return " ".join(line for line in latex.splitlines() if not line.startswith("%"))


@pytest.fixture(scope="module")
def fast():
    rng = np.random.default_rng(0)
    cycles = np.arange(0, 20_000, 500)
    times = 2450000.1 + 0.56789012 * cycles + rng.normal(0, 1e-3, len(cycles))
    return analyze(Timings(times, cycles, star="simulated RR Lyrae"), **QUICK)


def test_the_methods_tell_how_a_light_curve_was_timed():
    times, magnitudes, _ = simulate_light_curve(np.random.default_rng(0), cycles=20)
    timings = extract(LightCurve(times, magnitudes, band="V")).timings
    (clipped,) = [one.facts["clipped"] for one in timings.notes if "clipped" in one.facts]
    text = printed(star_methods(analyze(timings, **QUICK)).text)
    assert f"from {len(times):,} observations in the V band, by fitting" in text
    assert clipped > 1 and f"rejected {clipped} observations" in text
    assert not re.search("AAVSO|wild|in doubt|Say where", text)


def test_the_methods_tell_of_a_wild_timing_and_of_a_cut():
    star = simulated()
    times = star.times + 100 * (star.cycles == 40)
    result = analyze(Timings(times, star.cycles), start=1905, **QUICK)
    text = printed(star_methods(result).text)
    assert re.search(rf"no weight to {len(result.wild_cycles)} wild timings?, in cycles? \$40\$", text)
    assert f"left out {len(star) - len(star.between(1905))} timings outside" in text


def test_a_screenings_note_counts_each_method_and_has_no_console_text(tmp_path):
    stars = [example_timings(name) for name in ("R Aql", "Mira", "chi Cyg")]
    screen(stars, out=tmp_path, plots=False, **QUICK | {"max_replicates": 5000})
    text = printed((tmp_path / "note.tex").read_text())
    assert r"\citep{besag1991} for 1 star and by importance sampling for 1 star" in text
    assert "the times were measured" in text and "visual band" in text and "too short" in text
    assert r"too short to test for $\chi$ Cyg" in text
    assert "we used the times of maxima" in text and "a steady change for R Aql" in text
    assert not re.search(r"--|\(s\)|\de-\d|warnings", text)


def test_a_screenings_note_gives_its_author_the_warnings(tmp_path):
    star = simulated(cycles=30)
    wild = Timings(star.times + 100 * (star.cycles == 9), star.cycles, star="R Tst")
    screen([wild], out=tmp_path, plots=False, **QUICK)
    source = (tmp_path / "note.tex").read_text()
    assert "% Warning, R Tst: " in source and "Warning" not in printed(source)


def test_the_methods_count_the_plain_and_the_importance_samples_apart():
    result = analyze(example_timings("R Aql"), **QUICK | {"max_replicates": 5000})
    text = printed(star_methods(result).text)
    plain, sampled = map(int, re.search(r"few of (\d+) simulated.* comes from (\d+) more", text).groups())
    assert (plain, plain + sampled) == (len(result.null_draws["headline"]), result.replicates)
    assert "an upper bound" in text


def test_advice_is_in_comments_and_its_substance_is_in_the_text(result):
    warning = Note("Check it.\nDo not quote it; try --exclude 5.", Kind.ONE_TIMING)
    findings = star_findings(replace(result, warnings=(warning,)))
    source = "\n".join(findings.results)
    assert "Do not quote it" in source and "Do not quote" not in printed(source)
    assert "depends on one timing" in printed(source)


def test_plain_numbers_are_set_for_a_journal():
    assert latex_prose("It is (-4.9 ± 3.2)e-4, for 2 chosen star(s) and 1 gap(s).") == (
        r"It is $(-4.9 \pm 3.2) \times 10^{-4}$, for 2 chosen stars and 1 gap."
    )


@needs_latex
def test_every_acknowledgement_and_reference_compiles(tmp_path):
    methods = Methods.of([maker.cited for maker in MAKERS.values()], list(MAKERS))
    text = note.paper_files("x", Findings(["Found."], ["Found."]), methods, [], {})["note.tex"]
    (tmp_path / "note.tex").write_text(text)
    assert compiled(tmp_path / "note.tex")
    for words in (r"\email{", "observers worldwide", "DPAC", "Masci", "ztf.caltech.edu"):
        assert words in text


def kepler_file(start):
    rows = [f"{start + day / 50},{1000 + day % 7},0" for day in range(40)]
    return "\n".join(["TIME,PDCSAP_FLUX,SAP_QUALITY", *rows])


@pytest.mark.parametrize(
    ("text", "credited"),
    [
        (kepler_file(200), ["Kepler"]),
        (kepler_file(2300), ["K2"]),
        ("\n".join(f"LEOR 200101{day:02}2130 {60 + day} Abc" for day in range(1, 29)), ["VSOLJ"]),
        ("\n".join(f"LEOR 200101{day:02}.521 {60 + day} Abc" for day in range(1, 29)), ["VSNET"]),
        (
            "#TYPE=Visual\n#OBSCODE=ABC\n#DELIM=,\n#DATE=JD\n"
            + "\n".join(f"R LEO,{2455000.5 + day},{6 + day / 10},na,60,70,X1,na" for day in range(28)),
            [],
        ),
    ],
    ids=["Kepler", "K2", "VSOLJ", "VSNET", "own report"],
)
def test_the_right_source_is_credited(write, text, credited):
    assert sources_named(read_light_curve(write(text)).notes) == credited


@pytest.mark.parametrize("given", [None, (2450568.0, 0.56789)])
def test_a_reader_can_redraw_the_o_minus_c_from_the_stated_ephemeris(fast, given):
    result = replace(fast, timings=fast.timings.replaced(ephemeris=given))
    table = plots.figure_data(result)["o_minus_c"]
    stated = table.meta["ephemeris"]
    calculated = stated["epoch"] + stated["period"] * (table["cycle"] - stated["epoch_cycle"])
    np.testing.assert_allclose(table["time"].value - calculated.value, table["o_minus_c"], atol=2e-7)

    label = plots.plot_o_minus_c(result).figure.axes[-1].get_xlabel()
    shown = re.search(r"C = (\S+) \+ (\S+) E", label).groups()
    assert tuple(map(float, shown)) == pytest.approx((stated["epoch"], stated["period"]), rel=1e-14)
    files = StarFiles("x", ["svg"], brief=True)
    files.draw(result)
    assert " + ".join(shown) in files.captions["o_minus_c"]


def test_an_o_minus_c_has_a_choice_of_unit_and_a_jd_axis(fast, result):
    main, below = plots.plot_o_minus_c(fast, x="jd", unit="min").figure.axes
    np.testing.assert_allclose(
        main.lines[0].get_xydata().T, [fast.timings.times, 1440 * fast.checks.o_minus_c]
    )
    assert "(min)" in main.get_ylabel() and below.get_xlabel().startswith("JD − 2400000")
    assert [2400000 + float(tick.get_text()) for tick in below.get_xticklabels()] == list(below.get_xticks())
    (onset,) = plots.plot_trend(result, x="jd").collections[-1].get_segments()
    assert result.timings.times[0] < onset[0, 0] < result.timings.times[-1]
    with pytest.raises(InputError, match="Choose from"):
        plots.plot_o_minus_c(fast, unit="weeks")


def test_a_mixed_table_gives_each_kind_its_units_and_its_digits(result, fast, tmp_path):
    write_table([result, fast], tmp_path / "table.tex")
    body = (tmp_path / "table.tex").read_text().partition("startdata")[2].partition("enddata")[0]
    assert r"rates in d\,yr" in body and r"rates in ms\,yr" in body and "times" not in body
    write_table([result, fast], tmp_path / "table.mrt")
    slow_line = (tmp_path / "table.mrt").read_text().splitlines()[-2]
    assert re.search(rf" {int(result.mean_period)}\.\d{{2,4}} ", slow_line)
    assert not re.search(rf" {int(result.mean_period)}\.\d{{5}}", slow_line)
    periods = Table.read(tmp_path / "table.mrt", format="ascii.mrt")["mean_period"]
    assert periods[1] == pytest.approx(fast.mean_period, abs=1e-9)


def test_a_small_sample_has_named_points_and_every_o_minus_c():
    screening = screen([simulated(seed, cycles=20, star=f"$s_{seed}") for seed in range(3)], **QUICK)
    figures = plots.screening_figures(screening)
    names = [row["star"] for row in screening.rows]
    assert [text.get_text() for text in figures["rates"].axes[0].texts] == names
    assert [tick.get_text() for tick in figures["p_values"].axes[0].get_yticklabels()] == names
    assert len(figures["o_minus_c"].axes) == 3


def test_a_few_early_cycles_do_not_set_the_slope_of_the_amplitude():
    rng = np.random.default_rng(0)
    cycles = np.r_[0:3, 40:170].astype(float)
    amplitudes = np.where(cycles < 3, 4.7, 5.8 - 0.01 * cycles) + rng.normal(0, 0.2, len(cycles))
    slope = slope_of(amplitudes, cycles, cycles)
    assert slope.value == pytest.approx(-0.01, abs=0.001) and slope.error < 0.001
    table = Table({"cycle": cycles, "jd": 2404100 + 365.25 * cycles, "amplitude": amplitudes})
    table["band"] = "V"
    assert isolation_remark(table, "amplitude", "V").startswith(" from 1910 to 2039, leaving out 3 cycles")
    assert isolation_remark(table[3:], "amplitude", "V") == ""


def test_the_methods_tell_of_errors_that_were_filled_in_and_of_times_that_were_converted(write):
    star = simulated(cycles=30)
    rows = [
        f"{time:.3f},{'' if cycle == 3 else 3},{'HJD' if cycle % 2 else 'BJD'}"
        for time, cycle in zip(star.times, star.cycles, strict=True)
    ]
    text = " ".join(data_sentences(read(write("\n".join(["time,error,system", *rows])))))
    assert "converted to one time scale" in text and "no stated error were given the 90th" in text
    assert not re.search("converted|stated", " ".join(data_sentences(star)))


def test_the_methods_tell_of_a_band_that_added_no_cycle():
    times, magnitudes, _ = simulate_light_curve(np.random.default_rng(0), cycles=20)
    table = Table({"JD": times, "mag": magnitudes, "band": ["Vis."] * len(times)})
    again = table[(times > times[0] + 1500) & (times < times[0] + 4500)]
    again["band"] = "V"
    assert "added no cycle" not in " ".join(data_sentences(read(table)))
    text = " ".join(data_sentences(read(vstack([table, again]))))
    assert f"with {len(again):,} observations, were left out since they added no cycle" in text


def test_the_grid_of_figure_3_has_a_key(result):
    for is_candidate in (True, False):
        (key,) = figure_3_page([result], [is_candidate]).legends
        names = [text.get_text() for text in key.get_texts()]
        assert names[1:3] == ["polynomial that BIC picks", "local linear smooth"]
        assert ("candidate" in names) == is_candidate


def test_a_screenings_summary_of_a_star_shows_no_shapes(result):
    def shows_shapes(figure):
        return any(tick.get_text() == "sudden" for ax in figure.axes for tick in ax.get_yticklabels())

    assert shows_shapes(plots.summary_page(result))
    assert not shows_shapes(summary_in_a_screening(result))

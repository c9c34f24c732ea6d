"""Counting the cycles in a gap by the evidence."""

import numpy as np
import pytest
from helpers import QUICK, REAL, as_csv, needs_real_data, simulated

from mira_trend import Timings, analyze, example_timings, read
from mira_trend.cli import main
from mira_trend.examples.simulate import SHAPED_NOISE, simulate_maxima
from mira_trend.timings.gaps import rival_counts


def with_a_gap(star, first, lost):
    return star.select(~np.isin(np.arange(len(star)), np.arange(first, first + lost)))


def test_r_aql_has_32_cycles_in_its_gap():
    shipped = example_timings("R Aql")
    assert np.diff(shipped.cycles).max() == 32
    assert np.array_equal(Timings(shipped.times).cycles, shipped.cycles)


@needs_real_data
def test_maxima_and_minima_are_counted_alike():
    maxima, minima = (
        read(REAL / "light_curves" / "several_stars.csv", star="R Aql", band="Vis", minima=minima)
        for minima in (False, True)
    )
    near = np.abs(minima.times[:, None] - maxima.times).min(axis=1) < 200
    offsets = np.interp(minima.times, maxima.times, maxima.cycles) - minima.cycles
    assert np.diff(maxima.cycles).max() == 32
    assert np.ptp(offsets[near]) < 0.5


def test_gaps_cut_from_r_aql_are_counted_rightly():
    later, rng, right = example_timings("R Aql").between(1904), np.random.default_rng(0), []
    for _ in range(20):
        cut = with_a_gap(later, rng.integers(5, 80), rng.integers(15, 51))
        right.append(np.array_equal(np.diff(Timings(cut.times).cycles), np.diff(cut.cycles)))
    assert sum(right) >= 19


def test_a_changing_mira_with_a_gap_is_no_binary(write):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        times = simulate_maxima(rng, SHAPED_NOISE, 150, trend=lambda x: -38 * x)[1]
        kept = np.delete(times, np.arange(50, 85)).round(1)
        assert len(read(write("\n".join(["jd", *map(str, kept)])))) == len(kept)


@pytest.fixture(scope="module")
def in_doubt():
    stars = (Timings(with_a_gap(simulated(seed, "N5", 90), 25, 45).times) for seed in range(50))
    return next(s for s in stars if s.doubtful and 0.3 < rival_counts(s).probabilities[1] < 0.45)


def test_the_rate_and_band_allow_for_two_counts(in_doubt):
    both, one = (analyze(star, **QUICK) for star in (in_doubt, in_doubt.replaced(doubtful=())))
    (warning,) = (text for text in both.warnings if "doubtful" in text)
    count, (first, second, *_) = np.diff(in_doubt.cycles).max(), rival_counts(in_doubt).changes[:, 0]
    assert first == 0
    assert f"{count} cycles (probability" in warning and f"{count + second} cycles (probability" in warning
    assert warning.count("/yr") >= 2
    middle = len(both.trend.cycles) // 2
    widths = [(result.trend.period_high - result.trend.period_low)[middle] for result in (both, one)]
    assert widths[0] > 1.1 * widths[1]
    assert both.p_value >= one.p_value and both.dp_dt != one.dp_dt


def test_timings_prints_the_count_that_analyze_uses(in_doubt, write, capsys):
    path = write("\n".join(["jd", *map(str, in_doubt.times)]))
    assert main(["timings", str(path)]) == 0
    printed = capsys.readouterr()
    again = read(write(printed.out, "again.csv"))
    assert "the probabilities are" in printed.err
    assert again.cycles.tolist() == analyze(path, **QUICK).timings.cycles.tolist()
    assert again.doubtful == in_doubt.doubtful


def test_a_cycle_column_that_slips_is_mended_and_named(write):
    rng = np.random.default_rng(3)
    cycles = np.sort(rng.choice(3000, 40, replace=False))
    times = 2455000 + 2.2 * cycles + rng.normal(0, 3e-4, 40)
    slipped = cycles + (np.arange(40) > np.diff(cycles).argmax())
    star = Timings.as_numbered(times, slipped, None, "simulated")
    result = analyze(write(as_csv(star)), **QUICK)
    assert result.shape == "constant"
    assert result.timings.cycles.tolist() == cycles.tolist()
    assert any("out by whole cycles" in text for text in result.warnings)

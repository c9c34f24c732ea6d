from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from mira_trend import InputError, LightCurve, extract, read
from mira_trend.examples.simulate import simulate_light_curve
from mira_trend.report.timings_csv import timings_csv


def misses(timings, maxima):
    nearest = np.abs(timings.times[:, None] - maxima).argmin(axis=1)
    assert np.ptp(nearest - timings.cycles) == 0, "a cycle slipped"
    return timings.times - maxima[nearest]


@pytest.mark.parametrize("options", [{}, {"change": -0.25}, {"period": 360}, {"hump": 1.5}], ids=str)
def test_simulated_miras_are_timed_with_honest_errors(options):
    shares, scores = [], []
    for seed in range(4):
        times, magnitudes, maxima = simulate_light_curve(np.random.default_rng(seed), **options)
        timings = extract(LightCurve(times, magnitudes)).timings
        miss = misses(timings, maxima)
        assert len(timings) > 45
        shares += list((miss - np.median(miss)) / timings.mean_period)
        scores += list((miss - np.median(miss)) / timings.errors)
    assert np.std(shares) < 0.015
    assert 1 / 1.5 < np.std(scores) < 1.5


def test_moving_one_cycle_moves_only_its_own_timing():
    times, magnitudes, _ = simulate_light_curve(np.random.default_rng(0), period=300)
    before = extract(LightCurve(times, magnitudes)).timings
    centre = before.times[8]
    after = extract(LightCurve(times + 20 * (np.abs(times - centre - 25) < 140), magnitudes)).timings
    moved = (after.times[:14] - before.times[:14]) - np.median(after.times[:14] - before.times[:14])
    assert moved[8] == pytest.approx(20, abs=4)
    assert np.abs(np.delete(moved, 8)).max() < 4


def test_minima_fall_between_the_maxima():
    times, magnitudes, maxima = simulate_light_curve(np.random.default_rng(1), period=300)
    minima = extract(LightCurve(times, magnitudes), minima=True).timings.times
    assert 0.5 < np.median(np.interp(minima, maxima, np.arange(61)) % 1) < 0.67


def test_a_double_wave_is_one_cycle():
    rng = np.random.default_rng(0)
    times = rng.uniform(0, 9000, 4000)
    phase = 2 * np.pi * times / 300
    magnitudes = 9 + 0.5 * np.cos(phase + 1) + np.cos(2 * phase) + 0.2 * rng.normal(size=4000)
    assert extract(LightCurve(times, magnitudes)).timings.mean_period == pytest.approx(300, abs=1)


@pytest.mark.parametrize("memory", [0, 0.98, 0.997, 1])
def test_noise_is_not_timed(memory):
    rng = np.random.default_rng(0)
    magnitudes = lfilter([1], [1, -memory], rng.normal(size=20_000)) * (memory < 1)
    times = rng.choice(20_000, 3000, replace=False)
    with pytest.raises(InputError, match=r"irregular|sparse"):
        extract(LightCurve(times, magnitudes[times]))


def test_the_written_table_reads_back(write):
    times, magnitudes, _ = simulate_light_curve(np.random.default_rng(2), cycles=20)
    extraction = extract(LightCurve(times, magnitudes, star="=1+1, x"), minima=True)
    timings = extraction.timings.annotated(doubtful=[extraction.timings.cycles[5]])
    again = read(write(timings_csv(replace(extraction, timings=timings))))
    assert (again.star, again.doubtful, again.cycles.tolist()) == (
        "=1+1, x",
        timings.doubtful,
        timings.cycles.tolist(),
    )
    np.testing.assert_allclose(
        [again.times, again.errors], [timings.times, timings.errors], rtol=0, atol=1e-3
    )

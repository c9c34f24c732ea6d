"""Simulated stars whose period has a rival: twice it, an alias, or one that a single band suggests."""

import numpy as np
import pandas as pd
import pytest

from mira_trend import InputError, LightCurve, extract, read
from mira_trend.lightcurve.visits import by_visit

PERIOD = 0.5671234
AMPLITUDES = {"u": 1.5, "g": 1.45, "r": 1.0, "i": 0.8, "z": 0.7}


def rr_lyrae(times):
    angle = 2 * np.pi * times / PERIOD
    return -0.3 * (np.sin(angle) + 0.45 * np.sin(2 * angle) + 0.25 * np.sin(3 * angle))


def visits(rng, count):
    nights = 2452000 + 365 * rng.integers(0, 8, count) + rng.integers(0, 110, count)
    return np.unique(nights) + rng.uniform(-0.15, 0.15, len(np.unique(nights)))


@pytest.mark.parametrize("seed", range(3))
def test_maxima_that_alternate_in_height_are_each_a_cycle(seed):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.uniform(0, 3200, 600))
    height = (1 + np.cos(2 * np.pi * times / 190)) / 2
    magnitudes = 13 - height * (4 + 0.9 * (-1) ** np.round(times / 190)) + rng.normal(0, 0.05, 600)
    assert extract(LightCurve(times, magnitudes)).timings.mean_period == pytest.approx(190, abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_five_sparse_bands_are_timed_together(seed):
    rng = np.random.default_rng(seed)
    times, rows = visits(rng, 65), []
    for index, (band, amplitude) in enumerate(AMPLITUDES.items()):
        when = times + 0.0008 * index
        magnitudes = (
            17 - index / 3 + amplitude * rr_lyrae(when - 0.004 * index) + rng.normal(0, 0.02, len(when))
        )
        rows.append(pd.DataFrame({"HJD": when, "mag": magnitudes, "mag_err": 0.02, "band": band}))
    timings = read(pd.concat(rows))
    assert timings.mean_period == pytest.approx(PERIOD, rel=1e-5) and len(timings) >= 6
    assert any("Timed 5 bands together" in note for note in timings.notes)
    line = np.polynomial.Polynomial.fit(timings.cycles, timings.times, 1)
    assert np.std((timings.times - line(timings.cycles)) / timings.errors) < 2


@pytest.mark.parametrize("seed", range(5))
def test_noise_that_a_visit_shares_gives_no_period(seed):
    rng = np.random.default_rng(seed)
    starts = visits(rng, 35)
    times = (starts[:, None] + 0.007 * np.arange(4)).ravel()
    magnitudes = np.repeat(rng.normal(13, 0.05, len(starts)), 4) + rng.normal(0, 0.005, len(times))
    assert len(by_visit(LightCurve(times, magnitudes))) == len(starts)
    with pytest.raises(InputError):
        extract(LightCurve(times, magnitudes))


def test_a_star_that_varies_within_a_visit_keeps_its_exposures():
    times = (visits(np.random.default_rng(0), 60)[:, None] + 0.007 * np.arange(4)).ravel()
    assert len(by_visit(LightCurve(times, np.sin(2 * np.pi * times / 0.05)))) == len(times)


def test_two_dense_runs_are_cut_into_enough_groups():
    times = 2458900 + np.r_[np.arange(0, 12, 0.007), np.arange(730, 742, 0.007)]
    noise = np.random.default_rng(0).normal(0, 0.01, len(times))
    timings = extract(LightCurve(times, 12 + rr_lyrae(times) + noise, heliocentric=True)).timings
    assert timings.mean_period == pytest.approx(PERIOD, rel=1e-5) and len(timings) >= 8

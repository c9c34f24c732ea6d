"""Simulated Miras as a survey sees them: a few cycles, half of each too faint, and in several bands."""

import numpy as np
import pandas as pd
import pytest

from mira_trend import InputError, LightCurve, Timings, extract, read
from mira_trend.io.options import ReadOptions
from mira_trend.io.reading import gather
from mira_trend.report.timings_csv import timings_csv


def mira(seed, period, years=7.3, start=2452000):
    """Return a function that observes one simulated star, and its true maxima."""
    rng = np.random.default_rng(seed)
    count = int(years * 365 / period) + 6
    maxima = start - period * rng.uniform(2, 3) + np.cumsum(period * (1 + 0.015 * rng.normal(size=count)))
    peaks = 9 + 0.35 * rng.normal(size=count)

    def observe(first=0, last=years, lag=0.0, zero=0.0, amplitude=5.0):
        times = np.sort(start + 365.25 * rng.uniform(first, last, int(90 * (last - first))))
        times = times[(times - start) % 365.25 > 100]
        phase = np.interp(times - lag, maxima, np.arange(count))
        wave = (1 - np.cos(2 * np.pi * np.interp(phase % 1, [0, 0.58, 1], [0, 0.5, 1]))) / 2
        level = np.interp(times - lag, maxima, peaks)
        return times, zero + level + amplitude * wave + 0.05 * rng.normal(size=len(times))

    return observe, maxima, peaks


def misses(timings, maxima):
    nearest = np.abs(timings.times[:, None] - maxima).argmin(axis=1)
    assert np.ptp(nearest - timings.cycles) == 0
    return timings.times - maxima[nearest]


@pytest.mark.parametrize("period", [130, 178, 250, 310, 385, 450, 560])
@pytest.mark.parametrize("limit", [11.3, 20])
def test_the_period_is_right_when_the_minima_are_too_faint(period, limit):
    for seed in range(3):
        observe, maxima, _ = mira(seed, period)
        times, magnitudes = observe()
        timings = extract(LightCurve(times[magnitudes < limit], magnitudes[magnitudes < limit])).timings
        assert np.std(misses(timings, maxima)) < 0.03 * period


def test_limits_are_read_and_tell_a_year_from_half_a_year():
    observe, _, _ = mira(3, 366)
    times, magnitudes = observe()
    written = np.where(magnitudes < 10.8, magnitudes.round(2).astype(str), "<10.8")
    star = gather(pd.DataFrame({"jd": times, "mag": written}), None, ReadOptions())
    assert len(star.curves[0].limit_times) == (magnitudes >= 10.8).sum()
    assert star.timed()[0].mean_period == pytest.approx(366, rel=0.02)


def test_a_given_period_that_times_only_even_cycles_is_doubted():
    times, magnitudes = mira(0, 300)[0]()
    curve = LightCurve(times[magnitudes < 11], magnitudes[magnitudes < 11])
    assert "all 2 apart" in " ".join(extract(curve, period=150).timings.warnings)


def test_each_cycles_brightness_and_amplitude():
    observe, maxima, peaks = mira(1, 280, years=20)
    extraction = extract(LightCurve(*observe(), band="V"))
    true = peaks[np.abs(extraction.timings.times[:, None] - maxima).argmin(axis=1)]
    magnitudes, amplitudes, _ = np.array(list(extraction.brightness.values()), object).T
    assert np.nanmedian(np.abs(magnitudes.astype(float) - true)) < 0.12
    assert np.nanmedian(amplitudes.astype(float)) == pytest.approx(5, abs=0.3)
    assert timings_csv(extraction).startswith(
        "star,cycle,jd,jd_err,type,remark,format_version,mag,amplitude,band,"
    )


def table(**bands):
    return pd.concat(pd.DataFrame({"jd": t, "mag": m, "band": band}) for band, (t, m) in bands.items())


def test_a_lag_is_fitted_where_bands_overlap():
    observe, maxima, _ = mira(2, 300, years=40)
    both = table(V=observe(0, 26), I=observe(16, 40, lag=20, zero=-3, amplitude=2))
    timings = read(both)
    late = timings.times > 2452000 + 27 * 365
    assert timings.measured.all() and late.sum() > 10
    assert misses(timings, maxima)[late].mean() - misses(timings, maxima)[~late].mean() == pytest.approx(
        0, abs=3
    )
    assert "less their lag of +" in " ".join(timings.notes)
    assert read(both, band="V").times[-1] < 2452000 + 27 * 365


def test_a_lag_between_eras_is_left_out_of_the_test_and_survives_the_table(write):
    observe, maxima, _ = mira(2, 300, years=30)
    files = [
        write(pd.DataFrame({"jd": t, "mag": m}).to_csv(index=False), f"{index}.csv")
        for index, (t, m) in enumerate([observe(0, 15), observe(18, 30, lag=9, zero=1)])
    ]
    timings, extraction = gather(files, "simulated", ReadOptions()).timed()
    assert len(timings.unmeasured) == 1 and len(misses(timings, maxima)) > 28
    assert read(write(timings_csv(extraction))).unmeasured == timings.unmeasured


def test_data_sets_in_one_band_share_a_zero_point():
    observe, maxima, _ = mira(4, 300)
    timings = read([table(V=observe()), table(V=observe(zero=0.6))])
    assert "Pooled 2 data sets in V, moving their zero points by up to 0.6" in " ".join(timings.notes)
    assert np.std(misses(timings, maxima)) < 5


def test_tables_of_timings_are_joined_on_one_count():
    maxima = mira(5, 300, years=40)[1]
    first, second = (
        pd.DataFrame({"E": np.arange(len(part)), "JD": part}) for part in (maxima[:22], maxima[25:])
    )
    timings = read([first, second])
    assert (len(timings), timings.measured.all(), np.ptp(misses(timings, maxima))) == (
        len(maxima) - 3,
        True,
        0,
    )
    assert isinstance(timings, Timings)


def test_two_stars_are_not_joined():
    one, other = (pd.DataFrame({"JD": mira(6, period, years=30)[1]}) for period in (300, 170))
    with pytest.raises(InputError, match="periods differ"):
        read([one, other])
    with pytest.raises(InputError, match=r'different stars.*--star "A" --star "B"'):
        read([one.assign(star="A"), one.assign(star="B")])
    with pytest.raises(InputError, match="--band applies to none"):
        read([one[:15], one[15:]], band="V")

"""Stars whose single cycles are not resolved. All are simulated unless named."""

import numpy as np
import pytest
from helpers import QUICK, REAL, needs_real_data, survey_times

from mira_trend import InputError, LightCurve, analyze, extract, read
from mira_trend.cli import main
from mira_trend.examples.fast_stars import KINDS, simulate_fast_star
from mira_trend.timings.time_systems import as_position, heliocentric_correction

SECOND = 1 / 86400


def observed(kind="RRab", seed=0, **options):
    rng = np.random.default_rng(seed)
    times = survey_times(rng)
    return times, simulate_fast_star(rng, kind, times, **options)


def timed(times, magnitudes, **options):
    return extract(LightCurve(times, magnitudes, heliocentric=True), **options)


def written(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.6f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize("kind", KINDS)
def test_the_period_is_right_and_the_errors_are_honest(kind):
    misses = []
    for seed in range(3):
        times, star = observed(kind, seed)
        timings = timed(times, star.magnitudes).timings
        assert abs(1 / timings.mean_period - 1 / star.period) * np.ptp(times) < 0.05
        assert ("groups of cycles" in timings.notes[-1]) == (star.period < 30)
        late = timings.times - star.period * timings.cycles
        misses.extend((late - np.average(late, weights=timings.errors**-2)) / timings.errors)
    assert 0.7 < np.std(misses) < 1.35


def test_groups_follow_a_phase_that_drifts_by_more_than_a_cycle():
    times, _ = observed()
    phases = (times - times[0]) / 0.55 + 1.2 * ((times - times.mean()) / (np.ptp(times) / 2)) ** 2
    magnitudes = 0.3 * np.sin(2 * np.pi * phases) + 0.12 * np.sin(4 * np.pi * phases)
    timings = timed(times, magnitudes + np.random.default_rng(1).normal(0, 0.03, len(times))).timings
    assert np.ptp(np.interp(timings.times, times, phases) - timings.cycles) < 0.06
    assert analyze(timings, **QUICK).shape == "steady"


@pytest.mark.parametrize("secondary", [0.15, 0.5])
def test_a_detached_binary_is_timed_at_its_primary_minimum(secondary):
    rng = np.random.default_rng(2)
    times = survey_times(rng, per_year=150)
    phases = (times - 2452000) / 2.3456
    dips = [np.exp(-((((phases - centre + 0.5) % 1 - 0.5) / 0.03) ** 2) / 2) for centre in (0, 0.5)]
    extraction = timed(times, 0.8 * dips[0] + secondary * dips[1] + rng.normal(0, 0.02, len(times)))
    assert extraction.minima and extraction.timings.mean_period == pytest.approx(2.3456, rel=2e-5)
    assert np.abs(((extraction.timings.times - 2452000) / 2.3456 + 0.5) % 1 - 0.5).max() < 0.02


def test_a_sine_wave_may_be_half_an_orbit_and_period_settles_it():
    times, _ = observed()
    magnitudes = 0.2 * np.sin(2 * np.pi * times / 0.21) + np.random.default_rng(1).normal(0, 0.03, len(times))
    assert "If the star is a binary" in timed(times, magnitudes).timings.warnings[0]
    timings = timed(times, magnitudes, period=0.42).timings
    assert timings.mean_period == pytest.approx(0.42, rel=1e-5) and not timings.warnings


def test_a_second_mode_or_a_modulation_is_named():
    times, star = observed("RRc", 1)
    second = np.std(star.magnitudes) * np.sin(2 * np.pi * times / (star.period / 0.745))
    assert "a second mode" in " ".join(timed(times, star.magnitudes + 0.4 * second).timings.warnings)
    with pytest.raises(InputError, match="No one mean curve"):
        timed(times, star.magnitudes + 1.1 * second)
    times, star = observed("RRab", 1)
    for days in (41, 900):
        modulated = (star.magnitudes - 13) * (1 + 0.3 * np.sin(2 * np.pi * times / days))
        assert "Blazhko" in " ".join(timed(times, modulated).timings.warnings)


def test_noise_has_no_period():
    rng = np.random.default_rng(0)
    times = survey_times(rng)
    with pytest.raises(InputError):
        timed(times, rng.standard_t(3, len(times)))


def test_the_correction_agrees_with_astropy():
    import astropy.units as u
    from astropy.coordinates import EarthLocation, SkyCoord
    from astropy.time import Time
    from astropy.utils import iers

    star, times = SkyCoord("22:29:10 +58:24:55", unit=("hourangle", "deg")), 2452000 + np.arange(0, 365, 40.3)
    with iers.conf.set_temp("auto_download", False):
        centre = EarthLocation.from_geocentric(0, 0, 0, u.m)
        expected = Time(times, format="jd").light_travel_time(star, "heliocentric", centre).jd
    for form in (star, "22:29:10 +58:24:55", "22 29 10 58 24 55", (star.ra.deg, star.dec.deg)):
        assert heliocentric_correction(times, as_position(form)) == pytest.approx(expected, abs=0.2 * SECOND)
    with pytest.raises(InputError, match="--coordinates"):
        as_position("delta Cep")


def test_times_at_the_earth_are_corrected_or_warned_of(tmp_path):
    at_sun, star = observed(noise=0.02)
    at_earth, ones = at_sun - heliocentric_correction(at_sun, (270, -23)), np.ones(len(at_sun))
    plain = written(tmp_path / "plain.csv", "JD,mag", at_earth, star.magnitudes)
    placed = written(
        tmp_path / "placed.csv", "JD,mag,ra,dec", at_earth, star.magnitudes, 270 * ones, -23 * ones
    )
    named = written(tmp_path / "named.csv", "HJD,mag", at_sun, star.magnitudes)
    assert "not known to be heliocentric" in read(plain).warnings[0]
    true = read(named)
    for timings in (true, read(plain, coordinates="270 -23"), read(placed)):
        assert not timings.warnings and timings.times == pytest.approx(true.times, abs=SECOND, rel=0)
    with pytest.raises(InputError, match="heliocentric already"):
        read(named, coordinates="270 -23")
    assert read(named, coordinates="270 -23", time_system="HJD").times.tolist() == true.times.tolist()


def test_files_in_one_band_are_pooled_and_another_band_may_lag(tmp_path, capsys):
    times, star = observed()
    early = times < times.mean()
    first = written(tmp_path / "a.csv", "HJD,mag", times[early], star.magnitudes[early])
    same = written(tmp_path / "b.csv", "HJD,mag", times[~early], star.magnitudes[~early] + 0.05)
    other = written(tmp_path / "c.csv", "HJD,mag", times[~early] + 0.02, 0.6 * star.magnitudes[~early] + 4)
    assert read([first, same]).unmeasured == [] and len(read([first, other]).unmeasured) == 1
    assert main(["timings", str(first), str(same), "--out", str(tmp_path / "out"), "--format", "png"]) == 0
    assert "Pooled 2" in capsys.readouterr().err and (tmp_path / "out" / "a_light_curve.png").exists()


@needs_real_data
@pytest.mark.parametrize(
    ("star", "period", "orbit"),
    [("02950", 0.495184, 2572), ("06498", 0.589490, 2803), ("13534", 0.463105, 3672)],
)
def test_the_orbits_of_three_real_rr_lyrae_stars(star, period, orbit):
    result = analyze(sorted((REAL / "fast_stars").glob(f"rrlyr_{star}_*")), **QUICK)
    assert result.mean_period == pytest.approx(period, rel=2e-5)
    assert result.shape == "periodic" and result.modulation_period == pytest.approx(orbit, rel=0.05)


@needs_real_data
def test_a_real_mira_seen_only_at_maximum_is_not_given_a_period_of_a_day():
    with pytest.raises(InputError):
        read(REAL / "surveys" / "asas3_miras.csv.gz", star="194044-3236.2")


@needs_real_data
def test_delta_cephei_from_visual_estimates():
    assert read(REAL / "fast_stars" / "del_cep.tsv").mean_period == pytest.approx(5.366, abs=0.001)


def test_half_a_day_is_not_taken_for_its_slow_alias():
    rng = np.random.default_rng(3)
    times = np.sort(2452000 + rng.integers(3200, size=500) * 0.99727 + rng.uniform(-0.05, 0.05, 500))
    phases = times / 0.5016
    magnitudes = (
        0.42 * np.sin(2 * np.pi * phases) + 0.15 * np.sin(4 * np.pi * phases) + rng.normal(0, 0.03, 500)
    )
    assert timed(times, magnitudes).timings.mean_period == pytest.approx(0.5016, rel=1e-5)


@pytest.mark.parametrize(("lag", "in_doubt"), [(0, False), (np.pi / 2, True)], ids=["eclipses", "skewed"])
def test_a_pulsation_whose_cycles_alternate_is_doubted(lag, in_doubt):
    times, _ = observed()
    angle = 2 * np.pi * times / 0.8
    magnitudes = 0.3 * np.cos(angle) + 0.1 * np.cos(2 * angle + lag) + 0.08 * np.cos(angle / 2)
    timings = timed(times, magnitudes + np.random.default_rng(0).normal(0, 0.03, len(times))).timings
    assert timings.mean_period == pytest.approx(1.6, rel=1e-5)
    assert any("If the star pulsates" in warning for warning in timings.warnings) == in_doubt

"""Simulated stars that are easily lost: faint, eclipsing, fading, changing."""

import numpy as np
import pytest
from helpers import QUICK, survey_times

from mira_trend import InputError, LightCurve, analyze, extract, read, screen
from mira_trend.timings.time_systems import heliocentric_correction

RNG = np.random.default_rng
TIMES = survey_times(RNG(22))


def timed(magnitudes, times=TIMES, errors=None, **options):
    return extract(LightCurve(times, magnitudes, errors=errors, heliocentric=True), **options).timings


def noise(size, seed=0):
    return size * RNG(seed).standard_normal(len(TIMES))


def pulsation(period, times=TIMES):
    return 0.3 * np.sin(2 * np.pi * times / period) + 0.12 * np.sin(4 * np.pi * times / period)


def eclipses(period, depths, second_at=0.5, width=0.012):
    phases = (TIMES - 2452000) / period
    dips = [np.exp(-((((phases - centre + 0.5) % 1 - 0.5) / width) ** 2)) for centre in (0, second_at)]
    return depths[0] * dips[0] + depths[1] * dips[1]


def bent(period, cycles):
    return TIMES + cycles * period * (2 * (TIMES - TIMES[0]) / np.ptp(TIMES) - 1) ** 2


def test_a_faint_star_of_half_an_hour_with_wild_points_is_timed():
    magnitudes = 0.2 * pulsation(0.0231) + noise(0.09)
    magnitudes[::90] += 4 * (-1) ** np.arange(7)
    timings = timed(magnitudes)
    assert timings.mean_period == pytest.approx(0.0231, rel=1e-6)
    assert timings.traits.repeating < 0.3 and len(timings) >= 5


def test_the_errors_weight_the_observations():
    errors = np.where(np.arange(len(TIMES)) % 2, 0.02, 0.2)
    magnitudes = pulsation(0.55) + errors * noise(1)
    weighted, plain = timed(magnitudes, errors=errors), timed(magnitudes)
    assert np.sum(weighted.errors**-2) > 3 * np.sum(plain.errors**-2)
    assert (
        0.6
        < np.std(
            (weighted.times - 0.55 * weighted.cycles - np.median(weighted.times - 0.55 * weighted.cycles))
            / weighted.errors
        )
        < 1.5
    )
    with pytest.raises(InputError, match="one for each"):
        LightCurve(TIMES, magnitudes, errors=[1, 2])


@pytest.mark.parametrize(
    ("depths", "second_at", "in_doubt"),
    [((0.6, 0.3), 0.5, False), ((0.5, 0.5), 0.41, False), ((1.5, 0), 0.5, False), ((0.5, 0.5), 0.5, True)],
)
def test_narrow_eclipses_give_the_orbit_or_say_that_they_cannot(depths, second_at, in_doubt):
    timings = timed(eclipses(3.7123, depths, second_at) + noise(0.02))
    assert timings.mean_period == pytest.approx(3.7123, rel=1e-5)
    assert any("--period 1.856" in warning for warning in timings.warnings) == in_doubt
    assert ("in doubt" in str(analyze(timings, **QUICK))) == in_doubt
    late = timings.times - 3.7123 * timings.cycles
    assert np.abs((late - np.median(late)) / timings.errors).max() < 4


@pytest.mark.parametrize("magnitudes", [eclipses(0.37, (0.5, 0.4), width=0.12), 0.25 * pulsation(0.37)])
def test_a_bent_o_minus_c_is_followed_and_found(magnitudes):
    timings = timed(magnitudes + noise(0.06), bent(0.37, 0.5))
    assert np.ptp(timings.o_minus_c) / 0.37 == pytest.approx(0.42, abs=0.1)
    assert analyze(timings, **QUICK).shape == "steady"


def test_a_mira_that_fades_by_magnitudes_is_timed():
    fading = 4 * np.exp(-(((TIMES - 2453900) / 600) ** 2))
    found = extract(LightCurve(TIMES, 15 + fading + 0.6 * np.cos(2 * np.pi * TIMES / 431) + noise(0.05)))
    assert found.timings.mean_period == pytest.approx(431, rel=0.01)
    assert "slow change of" in found.timings.notes[-1]
    assert np.ptp([one.magnitude for one in found.brightness.values() if one.magnitude > 0]) > 3


def test_a_fading_mira_with_a_steep_rise_keeps_its_whole_period():
    angle = 2 * np.pi * TIMES / 560
    fading = 4 * np.exp(-(((TIMES - 2453900) / 900) ** 2))
    found = extract(
        LightCurve(TIMES, 15 + fading + 0.45 * np.sin(angle) + 0.27 * np.sin(2 * angle) + noise(0.02))
    )
    assert found.timings.mean_period == pytest.approx(560, rel=0.02)


def test_a_few_very_long_cycles_may_be_no_pulsation():
    timings = timed(15 + 1.5 * np.sin(2 * np.pi * TIMES / 900) + noise(0.05))
    assert any("may be a slow change" in warning for warning in timings.warnings)


@pytest.mark.parametrize("given", [0.551, 0.275, 1 / (1 / 0.55 + 1.0027), 7.7])
def test_a_given_period_is_refined_and_checked(given):
    timings = timed(pulsation(0.55) + noise(0.03), period=given)
    assert timings.mean_period == pytest.approx(0.55, rel=1e-5)
    assert any("does not fit" in warning for warning in timings.warnings) == (given != 0.551)


def test_a_refusal_is_short_and_blames_no_period(tmp_path):
    path = tmp_path / "star.csv"
    nights = 2452000 + 3.0 * np.arange(len(TIMES))
    np.savetxt(path, np.c_[nights, 12 + noise(0.1), 0.1 + 0 * TIMES], "%.4f", ",", header="hjd,mag,mag_err")
    with pytest.raises(InputError, match="No period of 30 minutes or more stands out") as refusal:
        read(path)
    assert "maxima" not in str(refusal.value) and len(str(refusal.value)) < len(str(path)) + 160


def test_a_catalogue_gives_a_light_curve_its_period_and_position(tmp_path):
    at_earth = TIMES - heliocentric_correction(TIMES, (270, -23))
    magnitudes = 13 + 0.3 * np.sin(2 * np.pi * TIMES / 0.21) + noise(0.01)
    np.savetxt(tmp_path / "V1 Sgr.csv", np.c_[at_earth, magnitudes], "%.6f", ",", header="JD,mag")
    (tmp_path / "list.txt").write_text("star,period,ra,dec\nV1 Sgr,0.4201,18:00:00,-23:00:00\nV2 Sgr,,1,2\n")
    timings = read(tmp_path / "V1 Sgr.csv", ephemerides=tmp_path / "list.txt")
    assert timings.mean_period == pytest.approx(0.42, rel=1e-6) and not timings.warnings
    assert np.std(timings.o_minus_c) < 5e-4
    (row,) = screen(tmp_path / "V1 Sgr.csv", ephemerides=tmp_path / "list.txt", **QUICK).rows
    assert row["mean_period"] == timings.mean_period


def test_a_weak_monthly_signal_is_put_down_to_the_moon():
    def monthly(amplitude):
        return 12 + amplitude * np.sin(2 * np.pi * TIMES / 29.53) + noise(0.02)

    with pytest.raises(InputError, match="may be the Moon's"):
        timed(monthly(0.012))
    assert timed(monthly(0.012), period=29.5).mean_period == pytest.approx(29.53, rel=2e-3)
    assert timed(monthly(0.3)).mean_period == pytest.approx(29.53, rel=2e-4)

"""Apsidal motion, and the quantities that papers on binaries derive."""

import numpy as np
import pytest
from astropy import units
from helpers import DATA
from scipy.optimize import minimize_scalar

from mira_trend import InputError, Timings, fit
from mira_trend.fitting.derived import as_masses, least_mass, transfer_rate
from mira_trend.model.terms.apsidal import eclipse_delay
from mira_trend.model.terms.orbit import DAYS_PER_AU, eccentric_anomaly, mass_function
from mira_trend.support.notes import Kind, of_kind


def test_secondaries_alone_give_the_same_omega():
    found = fit(DATA / "apsidal_fast.csv", "apsidal", secondaries=True, priors="clock")
    assert found.parameters["apsidal_omega"].value == pytest.approx(41, abs=1)
    assert not any("Do not quote" in warning for warning in found.warnings)
    assert "--inclination" in of_kind(found.warnings, Kind.INPUT_IN_DOUBT)[0]


def test_a_tilted_orbit_needs_less_eccentricity():
    found = fit(DATA / "apsidal_fast.csv", "apsidal", both=True, priors="clock", inclination=70 * units.deg)
    assert found.parameters["apsidal_eccentricity"].value == pytest.approx(0.1 / 1.064, abs=0.001)
    assert found.inclination == 70 and not of_kind(found.warnings, Kind.INPUT_IN_DOUBT)


def test_a_short_arc_of_apsidal_motion_holds_the_truth_and_says_what_it_leaves_open():
    found = fit(DATA / "apsidal_slow.csv", "apsidal", both=True, priors="clock")
    for name, truth in {"eccentricity": 0.49, "omega": 329, "rate": 3e-4}.items():
        one = found.parameters[f"apsidal_{name}"]
        assert abs(one.value - truth) < 1.5 * one.error, name
    (warning,) = of_kind(found.warnings, Kind.UNPINNED)
    assert "e trades against ω" in warning


@pytest.mark.parametrize("inclination", [90, 85, 70])
def test_an_eclipse_is_where_the_stars_are_nearest_on_the_sky(inclination):
    e = 0.3
    omega = 0.7

    def separation(mean_anomaly):
        anomaly = eccentric_anomaly(mean_anomaly, e)
        place = (np.cos(anomaly) - e + 1j * np.sqrt(1 - e**2) * np.sin(anomaly)) * np.exp(1j * omega)
        return place.real**2 + (place.imag * np.cos(np.radians(inclination))) ** 2

    nearest = minimize_scalar(separation, bounds=(0, 1), options={"xatol": 1e-10}).x
    conjunction = np.pi / 2 - omega
    assert conjunction + eclipse_delay(e, conjunction, inclination) == pytest.approx(nearest, abs=1e-6)


def test_the_mass_transfer_of_bb_peg():
    """Kalomeni et al. (2007, AJ 134, 642) get 2.4e-8 solar masses a year from (3.0 ± 0.1)e-8 d/yr."""
    assert transfer_rate(3.0e-8 / 0.3615, 1.42, 0.53) == pytest.approx(2.4e-8, rel=0.1 / 3.0)


def test_the_least_mass_of_ny_virs_outer_companion():
    """Lee et al. (2014, arXiv:1409.4907) get 4.5 Jupiter masses from 27.3 s in 27.0 years."""
    function = mass_function(27.3 / 86400 / DAYS_PER_AU, 27.0 * 365.25)
    assert least_mass(function, 0.459 + 0.122) * units.solMass.to("jupiterMass") == pytest.approx(
        4.5, abs=0.05
    )


def test_a_heavy_companion_solves_the_mass_function():
    assert least_mass(np.array([30**3 / 31**2]), 1.0) == pytest.approx(30)


def test_a_fit_gives_rates_and_masses_in_their_stated_units():
    rng = np.random.default_rng(0)
    cycles = np.arange(-10_000, 10_000, 400)
    delay = 2 * DAYS_PER_AU * np.sin(2 * np.pi * 0.5 * cycles / 3652.5)  # 2 au in 10 years
    times = 2450000 + 0.5 * cycles + 1e-10 * cycles**2 + delay + rng.normal(0, 1e-5, len(cycles))
    found = fit(Timings(times, cycles), "quadratic+orbit", priors="clock", masses="1.0,0.5")
    derived = {name: one.value * units.Unit(one.unit) for name, one in found.derived.items()}
    rate = 2e-10 / 0.5
    for name in ("dp_dt_seconds", "dp_dt_per_myr", "dp_dt_per_day"):
        assert derived[name].to_value("") == pytest.approx(rate, rel=0.01)
    assert derived["dp_de"].value == pytest.approx(2e-10, rel=0.01)
    assert derived["mass_transfer"].to_value("solMass / d") == pytest.approx(rate / 0.5 / 3, rel=0.01)
    assert derived["orbit_period_years"].value == pytest.approx(10, rel=0.01)
    assert derived["orbit_semi_amplitude"].to_value("s") == pytest.approx(998, rel=0.01)
    mass = derived["orbit_least_mass"].value
    assert mass**3 / (1.5 + mass) ** 2 == pytest.approx(0.08, rel=0.01)


def test_the_mass_of_an_orbit_that_is_not_there_is_not_to_be_quoted():
    cycles = np.arange(0, 20_000, 500)
    times = 2450000 + 0.5 * cycles + np.random.default_rng(0).normal(0, 1e-4, len(cycles))
    found = fit(Timings(times, cycles), "sine", priors="clock", masses=1.0)
    assert "sine_least_mass" in of_kind(found.warnings, Kind.UNPINNED)[0]


@pytest.mark.parametrize("masses", ["", "a,b", "1,2,3", "-1", 0, [1, np.nan], 3 * units.m])
def test_bad_masses_are_refused(masses):
    with pytest.raises(InputError, match="--masses"):
        as_masses(masses)


def test_options_that_no_model_needs_are_named_and_bad_ones_refused():
    path = DATA / "apsidal_fast.csv"
    assert len(of_kind(fit(path, masses=1.0, inclination=85).warnings, Kind.OPTION_UNUSED)) == 2
    with pytest.raises(InputError, match="--inclination"):
        fit(path, "apsidal", inclination=1.5)


@pytest.mark.parametrize(("masses", "warned"), [(0.65, False), ("0.65,0.65", True)])
def test_one_mass_asks_for_no_mass_transfer(masses, warned):
    cycles = np.arange(0, 20_000, 500)
    times = 2450000 + 0.5 * cycles + 0.01 * np.sin(cycles / 1000)
    times += np.random.default_rng(0).normal(0, 1e-4, len(cycles))
    found = fit(Timings(times, cycles), "quadratic+sine", priors="clock", masses=masses)
    assert "sine_least_mass" in found.derived
    assert bool(of_kind(found.warnings, Kind.OPTION_UNUSED)) == warned

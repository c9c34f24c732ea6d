"""Simulated stars go through every command and back, and the commands agree."""

import numpy as np
import pytest
from helpers import QUICK, simulated
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from mira_trend import InputError, Timings, analyze, fit, predict, read, screen
from mira_trend.cli import main
from mira_trend.support.notes import Kind, of_kind
from mira_trend.support.units import DAYS_PER_YEAR

pytestmark = pytest.mark.slow

OF_THE_STAR = (Kind.WILD_TIMINGS, Kind.CYCLE_COUNT, Kind.NO_CLOCK, Kind.OUTSIDE_PRIORS)


def judgement(result):
    """The kinds of warning that are about the star itself, with their cycles and probabilities."""
    return [
        (note.kind, note.facts.get("cycles"), np.round(note.facts.get("probabilities", []), 2).tolist())
        for note in result.warnings
        if note.kind in OF_THE_STAR
    ]


def after_the_record(timings):
    return timings.times[-1] + 1


@st.composite
def troubled_stars(draw):
    """Simulated Miras, perhaps with a wild timing, a long gap that we must count, or repeated cycles."""
    seed = draw(st.integers(0, 1000))
    star = simulated(
        seed, draw(st.sampled_from(["N2", "N4", "N6"])), 70, draw(st.sampled_from([None, "linear"]))
    )
    times = star.times.copy()
    times[draw(st.integers(2, 12))] += draw(st.sampled_from([0, 100]))
    times = np.delete(times, np.arange(18, 18 + draw(st.sampled_from([0, 30, 40]))))
    if draw(st.booleans()):
        times = np.r_[times, times[-6:] + np.random.default_rng(seed).normal(0, 5, 6).round(3)]
    return times, draw(st.sampled_from([None, None, "clock", "mira"]))


@settings(max_examples=12, phases=[Phase.generate])  # shrinking would take minutes
@given(troubled_stars())
def test_every_command_agrees_on_a_simulated_star(tmp_path_factory, troubled):
    times, priors = troubled
    try:
        star = Timings(times, star="simulated")
    except InputError:
        assume(False)
    folder = tmp_path_factory.mktemp("star")
    (folder / "given.csv").write_text("\n".join(["jd", *map(str, times)]))
    assert main(["timings", str(folder / "given.csv"), "--name", "simulated", "--out", str(folder)]) == 0
    read_back = read(folder / "simulated_timings.csv")
    assert read_back.cycles.tolist() == star.cycles.tolist()

    result = analyze(star, priors=priors, **QUICK)
    again = analyze(read_back, priors=priors, **QUICK)
    fitted = fit(star, "quadratic", priors=priors)
    predicted = predict(star, priors=priors, after=after_the_record(star), count=1)
    screened = screen([star], priors=priors, plots=False, **QUICK).analysis("simulated")
    for other in (again, fitted, predicted, screened):
        assert judgement(other) == judgement(result)
    assert (
        tuple(fitted.noise["wild_cycles"]) == again.wild_cycles == screened.wild_cycles == result.wild_cycles
    )

    for other in (again, screened):
        assert other.dp_dt == pytest.approx(result.dp_dt, abs=0.01 * result.dp_dt_err)
        assert other.dp_dt_err == pytest.approx(result.dp_dt_err, rel=0.01)
    if result.shape != "periodic":  # its rate is what is left beside the signal
        to_cycles = result.mean_period / DAYS_PER_YEAR
        to_fitted_cycles = fitted.parameters["period"].value / DAYS_PER_YEAR
        rate = fitted.parameters["dp_dt"]
        # With rival counts, `analyze` gives their mean and `fit` the first, within its error.
        has_rivals = bool(of_kind(result.warnings, Kind.CYCLE_COUNT))
        within = (1 if has_rivals else 0.05) * rate.error * to_fitted_cycles
        assert rate.value * to_fitted_cycles == pytest.approx(result.dp_dt * to_cycles, abs=within)
        assert rate.error * to_fitted_cycles == pytest.approx(
            result.dp_dt_err * to_cycles, rel=0.4 if has_rivals else 0.15
        )

"""Notes, warnings and refusals are strings that carry their kind and their facts."""

import pickle

import pytest
from helpers import QUICK, as_csv, simulated

from mira_trend import InputError, Timings, analyze, load, read, save
from mira_trend.support.notes import Kind, Note, of_kind


def test_kinds_and_facts_survive_saving_and_pickling(write, tmp_path):
    star = simulated(4, "N2", 60)
    spoilt = Timings(star.times + 120 * (star.cycles == 30), star.cycles, star="a")
    result = analyze(write(as_csv(spoilt) + "a,99,\n"), **QUICK)
    save(result, tmp_path / "result.json")
    for copy in (result, load(tmp_path / "result.json"), pickle.loads(pickle.dumps(result))):
        assert of_kind(copy.warnings, Kind.WILD_TIMINGS)[0].facts == {"cycles": [30]}
        assert of_kind(copy.timings.notes, Kind.DROPPED)[0].facts == {"count": 1}
        assert all(isinstance(text, Note) for text in copy.notes + copy.warnings)


def test_a_warning_goes_with_the_cycle_that_it_is_about():
    warnings = [Note("In any words.", Kind.WILD_TIMINGS, cycles=[5]), Note("cycle 5", Kind.POOR_FIT)]
    star = simulated(cycles=20).annotated(warnings=warnings).renumbered(2)
    assert analyze(star, exclude=7, **QUICK).timings.warnings == ("cycle 5",)


def test_a_refusal_keeps_its_facts_when_its_file_is_named(write):
    with pytest.raises(InputError, match=r"star\.txt") as refusal:
        read(write("jd\n2450000\n2450300\n"))
    assert (refusal.value.status, pickle.loads(pickle.dumps(refusal.value)).facts["intervals"]) == (
        "too_short",
        1,
    )

"""The terms that may be joined to an ephemeris, by name."""

from mira_trend.fitting.terms.apsidal import Apsidal
from mira_trend.fitting.terms.onset import JumpOnset, SuddenOnset
from mira_trend.fitting.terms.orbit import LightTime
from mira_trend.fitting.terms.sine import Sine
from mira_trend.fitting.terms.term import Term

TERMS: dict[str, type[Term]] = {
    term.name: term for term in (SuddenOnset, JumpOnset, Sine, LightTime, Apsidal)
}

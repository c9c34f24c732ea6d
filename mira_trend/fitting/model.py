"""A model's name, and the model as a design matrix: an ephemeris of some degree, and any further terms."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from mira_trend.model.noise.bins import MAX_DEGREE
from mira_trend.model.record import Places, Record
from mira_trend.model.terms import TERMS
from mira_trend.model.terms.apsidal import EDGE_ON, Apsidal
from mira_trend.model.terms.repeating import Eccentric
from mira_trend.model.terms.term import Quantity, Term, TermSum
from mira_trend.support.arrays import Floats, nearest_rows
from mira_trend.support.errors import InputError
from mira_trend.support.units import DAYS_PER_YEAR
from mira_trend.timings.events import SECONDARIES

_NAMED_DEGREES = {"linear": 0, "quadratic": 1}  # of the period, which is one less than the ephemeris's
_MOST_TERMS = 4  # more could not be searched for reliably


class ModelName(NamedTuple):
    """The ephemeris as the user named it, its degree in the period, and the further terms.

    The `inclination`, in degrees, is that of an orbit whose apsides turn.
    """

    ephemeris: str
    degree: int
    terms: tuple[str, ...]
    inclination: float | None = None

    @classmethod
    def read(cls, text: str) -> "ModelName":
        """Understand a name such as ``quadratic+orbit``."""
        words = "".join(str(text).casefold().split()).split("+")
        terms = tuple(word for word in words if word in TERMS)
        ephemerides = [word for word in words if word not in TERMS] or ["linear"]
        degree = _degree_named(ephemerides[0])
        terms_are_allowed = len(terms) <= _MOST_TERMS and terms.count(Apsidal.name) <= 1
        if len(ephemerides) > 1 or degree is None or not terms_are_allowed:
            raise InputError(
                f"{text!r} is no model. Give linear, quadratic or polynomial:K with K up to "
                f"{MAX_DEGREE}, and join up to {_MOST_TERMS} of {', '.join(TERMS)} to it by +, as in "
                f"quadratic+orbit."
            )
        return cls(ephemerides[0], degree, terms)

    @property
    def is_polynomial(self) -> bool:
        """Whether the ephemeris was named as the paper's polynomial."""
        return self.ephemeris not in _NAMED_DEGREES

    @property
    def is_the_papers(self) -> bool:
        """Whether it is such a polynomial alone, which is fitted under the paper's own noise."""
        return self.is_polynomial and not self.terms

    def without_term(self, index: int) -> "ModelName":
        """Return the name of the same model with one term less."""
        return self._replace(terms=self.terms[:index] + self.terms[index + 1 :])

    def __str__(self) -> str:
        return "+".join([self.ephemeris, *self.terms])


def _degree_named(word: str) -> int | None:
    found = re.fullmatch(r"polynomial:([0-9]{1,2})", word)
    if found and int(found[1]) <= MAX_DEGREE:
        return int(found[1])
    return _NAMED_DEGREES.get(word)


def _coefficients(polynomials: list[Polynomial]) -> Floats:
    """Return (power, polynomial), for polynomials of degrees 0, 1, 2 and so on."""
    size = len(polynomials)
    return np.array([np.pad(one.coef, (0, size - len(one.coef))) for one in polynomials]).T


def _term(word: str, name: ModelName, record: Record) -> Term:
    """Return the term that a word names. Apsidal motion must know what was timed."""
    if word != Apsidal.name:
        return TERMS[word]
    timings = record.timings
    first_kind = timings.both.names[0] if timings.both else timings.event
    return Apsidal(name.inclination or EDGE_ON, of_secondaries=first_kind == SECONDARIES)


class Model:
    """A named model of one record. Parameters are those of each term in turn, as (cell, parameter).

    Its columns, and so its amplitudes, come in this order:

    1. the record's `line`: an epoch for each stretch, and the slope;
    2. the ephemeris's higher Legendre polynomials;
    3. with two kinds of event, their offset, unless apsidal motion sets it;
    4. those of each term.

    Attributes
    ----------
    bounds : ndarray
        The least and the most of each parameter, as two rows.
    size : int
        The number of amplitudes and parameters together.
    """

    def __init__(self, record: Record, name: ModelName, terms: Iterable[Term] | None = None) -> None:
        self.record = record
        self.name = name
        if terms is None:
            terms = [_term(word, name, record) for word in name.terms]
        self.terms = TermSum(*terms)
        self.has_offset = record.has_both and not any(isinstance(term, Apsidal) for term in self.terms)
        self.bounds = np.hstack([np.zeros((2, 0)), *(term.bounds(record) for term in self.terms)])
        self.line_columns = len(record.line)
        self.offset_column = self.line_columns + name.degree
        self.first_term_column = self.offset_column + int(self.has_offset)
        self.size = self.first_term_column + self.terms.column_count + self.terms.parameter_count

    def with_first_terms(self, count: int) -> "Model":
        """Return the same ephemeris with only the first few terms."""
        return Model(self.record, self.name, list(self.terms)[:count])

    def without_term(self, index: int, cell: Floats) -> tuple["Model", Floats]:
        """Return the model without one term, and a cell without that term's parameters."""
        others = [term for place, term in enumerate(self.terms) if place != index]
        return Model(self.record, self.name, others), np.delete(cell, self.terms.parts[index].parameters)

    def labels(self) -> list[str]:
        """Return what each term's parameters start with, such as ``orbit`` and ``orbit_2``."""
        seen = Counter[str]()
        labels = []
        for term in self.terms:
            seen[term.name] += 1
            labels.append(term.name if seen[term.name] == 1 else f"{term.name}_{seen[term.name]}")
        return labels

    def fixed(self, parameters: Floats, at: Places) -> Floats:
        """Return (cell, place): the days that the terms add with no free amplitude."""
        total = np.zeros((len(parameters), len(at.x)))
        for term, own, _ in self.terms.parts:
            total += term.fixed(parameters[:, own], at, self.record.axis)
        return total

    def system(self, parameters: Floats) -> Floats:
        """Return (cell, row, event): a row for each column, and last the O−C that they are to fit.

        This is the design matrix, transposed, with the data appended. `regression` takes it in that form.
        """
        record = self.record
        return self._system(parameters, record.places, record.line, record.o_minus_c)

    def _system(self, parameters: Floats, at: Places, line: Floats, o_minus_c: Floats) -> Floats:
        rows = [*line, *legendre.legvander(at.x, self.name.degree + 1).T[2:]]
        if self.has_offset:
            rows.append(at.second)
        rows += self.terms.o_minus_c(parameters, at.x)
        rows.append(o_minus_c - self.fixed(parameters, at))
        system = np.empty((len(parameters), len(rows), len(at.x)))
        for index, row in enumerate(rows):
            system[:, index] = row
        return system

    def o_minus_c_at(self, parameters: Floats, amplitudes: Floats, at: Places) -> Floats:
        """Return (solution, place): the whole model, in days about the ephemeris of the record's axis."""
        nearest = nearest_rows(self.record.places.x, at.x)
        line = np.vstack([self.record.line[:-1, nearest], at.x])
        system = self._system(parameters, at, line, np.zeros(len(at.x)))
        return np.einsum("sr,srp->sp", amplitudes, system[:, :-1]) - system[:, -1]

    def residuals(self, cell: Floats, amplitudes: Floats) -> Floats:
        """Return what one solution leaves of each event's O−C, in days."""
        return np.r_[-amplitudes, 1] @ self.system(cell[None])[0]

    def terms_at(self, cell: Floats, amplitudes: Floats, at: Places) -> Floats:
        """Return what one solution's terms add to the O−C at some places, in days."""
        total = self.fixed(cell[None], at)[0]
        columns = self.terms.o_minus_c(cell[None], at.x)
        for amplitude, column in zip(amplitudes[self.first_term_column :], columns, strict=True):
            total += amplitude * column[0]
        return total

    def log_prior(self, parameters: Floats) -> Floats:
        """Return the log of the prior density for each cell; −∞ outside the bounds."""
        inside = parameters.clip(*self.bounds)
        logs = sum(term.log_prior(inside[:, own]) for term, own, _ in self.terms.parts)
        return np.where((inside == parameters).all(axis=1), logs, -np.inf)

    def within_prior(self, cell: Floats) -> Floats:
        """Return a cell with any eccentricity that has strayed too high brought back."""
        inside = cell.copy()
        for term, own, _ in self.terms.parts:
            if isinstance(term, Eccentric):
                inside[own] = term.within_prior(cell[None, own])[0]
        return inside

    def in_order(self, cell: Floats) -> Floats:
        """Return a cell with like terms sorted: the earlier onset, or the longer period, first."""
        ordered = cell.copy()
        for name in set(self.name.terms):
            places = [part.parameters for part in self.terms.parts if part.term.name == name]
            values = sorted((cell[place] for place in places), key=lambda parameters: parameters[0])
            for place, parameters in zip(places, values, strict=True):
                ordered[place] = parameters
        return ordered

    def polynomial(self, amplitudes: Floats, cycle: int) -> Floats:
        """Return (power, draw): the ephemeris's O−C in powers of the cycles since `cycle`."""
        record = self.record
        own_epoch = record.stretch[np.abs(record.events.cycles - cycle).argmin()]
        series = amplitudes[:, [own_epoch, *range(self.line_columns - 1, self.offset_column)]]
        position = Polynomial([record.axis.position(np.array(cycle)), record.axis.per_cycle])
        in_powers = _coefficients([Legendre.basis(degree)(position) for degree in range(series.shape[1])])
        return in_powers @ series.T

    def quantities(self, parameters: Floats, amplitudes: Floats, cycle: int) -> dict[str, Quantity]:
        """Return all that is reported, for draws of both, with the epoch at a cycle."""
        found = self._of_the_ephemeris(amplitudes, cycle)
        if self.name.is_polynomial:
            found |= self._betas(amplitudes)
        if self.has_offset:
            # The line's own slope is part of half a cycle, so this is the whole offset.
            found["offset"] = Quantity(amplitudes[:, self.offset_column], "d", r"\Delta_{1/2}")
        of_terms = amplitudes[:, self.first_term_column :]
        for (term, own, columns), label in zip(self.terms.parts, self.labels(), strict=True):
            of_term = term.quantities(parameters[:, own], of_terms[:, columns], self.record.axis)
            found |= {f"{label}_{name}": quantity for name, quantity in of_term.items()}
        return found

    def _of_the_ephemeris(self, amplitudes: Floats, cycle: int) -> dict[str, Quantity]:
        axis = self.record.axis
        epoch, period, *higher = self.polynomial(amplitudes, cycle)
        calculated = float(axis.middle + axis.position(np.array(cycle)) * axis.days / 2)
        found = {
            "epoch": Quantity(epoch, "d", "T_0", calculated),
            "period": Quantity(period, "d", "P", axis.period),
        }
        if higher:
            per_cycle = 2 * higher[0]
            found["dp_dt"] = Quantity(
                per_cycle / (axis.period + period) * DAYS_PER_YEAR, "d / yr", r"\dot{P}"
            )
        return found

    def _betas(self, amplitudes: Floats) -> dict[str, Quantity]:
        """The paper's cycle j lasts Σ βₖ·jᵏ. It runs from maximum j − 1 to j, so Eᵏ adds jᵏ − (j − 1)ᵏ."""
        _epoch, *powers = self.polynomial(amplitudes, 0)
        lengths = [Polynomial.basis(k) - Polynomial([-1, 1]) ** k for k in range(1, len(powers) + 1)]
        betas = _coefficients(lengths) @ np.array(powers)
        return {
            f"beta_{k}": Quantity(beta, "d", rf"\beta_{{{k}}}", self.record.axis.period if k == 0 else 0.0)
            for k, beta in enumerate(betas)
        }

"""The sentences that sum up a screening, and its short table of candidates."""

from collections import Counter
from typing import Any

import numpy as np

from mira_trend.analysis.verdict import LEVEL
from mira_trend.model.noise.kinds import STARS_TO_MAKE_A_POPULATION
from mira_trend.report.rows import Row, chosen_p
from mira_trend.screening.ensemble import ensemble
from mira_trend.screening.entries import Entry, Tag
from mira_trend.support.numbers import at_the_floor, p_number, period_text, with_error
from mira_trend.timings import MIN_INTERVALS_WITH_PRIORS

_FINDINGS = {
    "any": "have a changing period",
    "steady": "have a period that rises or falls",
    "paper": "have a trend by the test of Aerts, Claeskens & Hart (2004)",
}
_MOST_CHOICES_NAMED = 5
_NAME_WIDTH = 24
_LINE = "{:<24}{:>14}{:>11}{:>11}   {:<22}{}"
_PAPER_LINE = "{:<24}{:>4}{:>8}{:>11}{:>11}{:>11}{:>14}{:>11}{}"
_FRAGILE = "  (fragile)"


def found_sentences(entries: list[Entry], fdr: float, test: str) -> list[str]:
    """Count the candidates."""
    tested = sum(entry.tested for entry in entries)
    found = [entry for entry in entries if entry.is_candidate(fdr)]
    fragile = sum(bool(entry.fragile) for entry in found)
    lines = [
        f"{len(found) - fragile:,} of {tested:,} tested stars {_FINDINGS[test]}, "
        f"at a false discovery rate of {fdr:g}."
    ]
    if fragile:
        lines.append(f"{fragile:,} more may have, but the evidence is fragile: see the warnings.")
    return lines


def false_alarm_sentences(candidates: list[Row]) -> list[str]:
    """Warn of the paper's bootstrap, and count the candidates that the two safer tests support."""
    warning = (
        "The paper's bootstrap raises false alarms for stars with cycle-to-cycle scatter, so more of its "
        "candidates may be false than that rate allows."
    )
    if not candidates:
        return [warning]
    from_degree_0 = sum(row["p_bic"] <= LEVEL for row in candidates)
    calibrated = sum(row["p_value"] <= LEVEL for row in candidates)
    return [
        warning,
        f"Of its {len(candidates):,} candidate(s), the bootstrap from degree 0 (p_bic) supports "
        f"{from_degree_0:,} and the calibrated test (p_value) supports {calibrated:,}, with "
        f"p ≤ {LEVEL:g} for the star alone.",
    ]


def untested_sentences(entries: list[Entry], settings: dict[str, Any]) -> list[str]:
    """Count the stars that were not tested, and say what would let more of them be."""
    failed = Counter(entry.status for entry in entries if not entry.tested)
    if not failed:
        return []
    counts = ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in sorted(failed.items()))
    line = f"Not tested: {counts}."

    short = [entry for entry in entries if entry.status == "too_short"]
    long_enough_for_priors = [entry for entry in short if (entry.n or 0) >= MIN_INTERVALS_WITH_PRIORS]
    if settings.get("test") == "paper":
        if long_enough_for_priors:
            line += " Priors shorten the record that the other tests need, but not the paper's."
        return [line]

    outside_priors = sum(Tag.OUTSIDE_PRIORS in entry.tags for entry in short)
    if outside_priors:
        line += (
            f" {outside_priors:,} of the short records lie outside the priors, which would have allowed "
            "fewer cycles."
        )
    tested = len(entries) - failed.total()
    makes_a_population = tested + len(long_enough_for_priors) >= STARS_TO_MAKE_A_POPULATION
    if long_enough_for_priors and makes_a_population and "population" not in settings["priors"]:
        line += " With --priors self, shorter records can be."
    miras = sum(Tag.MIRA_PRIORS_WOULD_SERVE in entry.tags for entry in long_enough_for_priors)
    if miras:
        line += f" {miras:,} could be Miras, which --priors mira would test."
    return [line]


def left_out_sentences(meta: dict[str, Any]) -> list[str]:
    """Say what the user left out, of every star and of single ones, and what difference the latter made."""
    curation = meta.get("curation", {})
    lines = []
    if curation.get("stars"):
        lines.append(f"Only {len(curation['stars']):,} chosen star(s) of the inputs were screened.")
    if curation.get("dates"):
        lines.append(f"Every record was cut to the timings {curation['dates']}.")
    if "stars_with_exclusions" in curation:
        lines.append(
            f"From every star that has it, {', '.join(meta['reading']['exclude'])} was left out; "
            f"{curation['stars_with_exclusions']:,} star(s) lost timings."
        )
    if choices := curation.get("choices"):
        described = [f"{star} ({choice})" for star, choice in sorted(choices.items())]
        lines.append(f"Choices were made for {len(choices):,} star(s): {_some_of(described)}.")
        changed = curation["verdicts_changed"]
        names = f": {_some_of(changed)}" if changed else ""
        lines.append(f"These choices changed {len(changed):,} verdict(s){names}.")
    if refused := curation.get("choices_refused"):
        lines.append(
            f"With its choice, the input of {len(refused):,} star(s) was refused: {_some_of(refused)}. "
            "The table's column of messages says why."
        )
    if rejected := curation.get("candidates_not_credible"):
        lines.append(
            f"The choices mark {len(rejected):,} candidate(s) as not credible: {_some_of(rejected)}."
        )
    return lines


def _some_of(texts: list[str]) -> str:
    named = "; ".join(texts[:_MOST_CHOICES_NAMED])
    rest = len(texts) - _MOST_CHOICES_NAMED
    return f"{named}; and {rest:,} more" if rest > 0 else named


def ensemble_sentences(entries: list[Entry]) -> list[str]:
    """Say what the tested stars' rates show together."""
    rates = np.array([entry.dlnp_dt for entry in entries if entry.tested], float)
    errors = np.array([entry.dlnp_dt_err for entry in entries if entry.tested], float)
    found = ensemble(rates, errors)
    if found is None:
        return []
    mean = with_error(found.mean_dlnp_dt, found.mean_dlnp_dt_err)
    rising = with_error(100 * found.rising, 100 * found.rising_err, signed=False)
    return [f"The tested stars' mean d ln P/dt is {mean} per year, and {rising}% have a rising period."]


def learning_advice(test: str) -> str:
    """Say what ``--priors self`` would do for this test."""
    if test == "paper":
        gain = "fit the priors of the posterior probabilities to them, as the paper does"
    else:
        gain = "learn their noise from them all, and so find smaller changes"
    return f"Enough of these stars are alike for --priors self to {gain}."


def candidate_table(rows: list[Row], test: str) -> list[str]:
    """Return the lines of a table of some candidates."""
    if test == "paper":
        heading = _PAPER_LINE.format("Star", "n", "Degree", "π_BIC", "p", "q", "p (degree 0)", "p_value", "")
        return [heading, *map(_paper_line, rows)]
    p_heading = "p_steady" if test == "steady" else "p"
    return [_LINE.format("Star", "Period (d)", p_heading, "q", "dP/dt (d/yr)", "Shape"), *map(_line, rows)]


def _p_and_q(row: Row) -> tuple[str, str]:
    p = chosen_p(row)
    return p_number(p.value, p.is_bound), p_number(row["q_value"], p.is_bound)


def _line(row: Row) -> str:
    shape = row["shape"]
    if row["onset"]:
        shape += f" {row['onset']:.0f}"
    if row["rival_shape"]:
        shape += f" or {row['rival_shape']}"
    if row["fragile"]:
        shape += _FRAGILE
    return _LINE.format(
        row["star"][: _NAME_WIDTH - 1],
        period_text(row["mean_period"], row["latest_period_err"], 5),
        *_p_and_q(row),
        str(with_error(row["dp_dt"], row["dp_dt_err"])),
        shape,
    )


def _paper_line(row: Row) -> str:
    return _PAPER_LINE.format(
        row["star"][: _NAME_WIDTH - 1],
        row["n"],
        row["degree"],
        f"{row['pi_bic']:.2g}",
        *_p_and_q(row),
        p_number(row["p_bic"], at_the_floor(row["p_bic"], row["bootstrap"])),
        p_number(row["p_value"], row["p_value_is_bound"]),
        _FRAGILE if row["fragile"] else "",
    )

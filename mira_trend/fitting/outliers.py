"""How a named model takes over the star's judgement of its errors.

A model with no terms takes it as it is. A term, such as an orbit, may explain what had passed for a floor,
an offset or an outlier, so those are judged again about it. It may excuse an outlier, but never adds one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mira_trend.fitting.model import ModelName
from mira_trend.model.noise.outliers import Outlier
from mira_trend.model.record import Record
from mira_trend.model.star_model import StarModel
from mira_trend.model.warnings import outlier_text
from mira_trend.support.arrays import Floats
from mira_trend.support.notes import Kind, Note
from mira_trend.timings.excluding import option_to_exclude


def on_events(star: StarModel, record: Record) -> StarModel:
    """Return the same noise for a record's events, of which a cycle may have two."""
    if not record.has_both:
        return star
    outliers = [
        outlier._replace(row=event)
        for outlier in star.outliers
        for event in np.flatnonzero(record.timing_of_event == outlier.row).tolist()
    ]
    errors = star.errors.select(record.timing_of_event)
    return replace(star, timings=record.events, errors=errors, outliers=tuple(outliers))


class Rejudged(NamedTuple):
    """The noise about a model's terms, and the events that only that model would call outliers."""

    star: StarModel
    suspects: list[Outlier]


def rejudged(star: StarModel, record: Record, residuals: Floats) -> Rejudged:
    """Judge the errors of a record's events again, from what a model leaves of them."""
    found = replace(star, timings=record.events_with(residuals)).with_errors_inferred_twice()
    confirmed = [outlier for outlier in found.outliers if not star.inliers[outlier.row]]
    suspects = [outlier for outlier in found.outliers if star.inliers[outlier.row]]
    if suspects:
        found = found.with_outliers(confirmed).with_sizes_inferred()
    return Rejudged(found, suspects)


def excused_rows(star: StarModel, fitted: StarModel, record: Record) -> list[int]:
    """Return the star's outliers, as rows of its timings, to which the fit gives their weight back."""
    still_out = record.timing_of_event[~fitted.inliers]
    return [outlier.row for outlier in star.outliers if outlier.row not in still_out]


def difference_warnings(
    name: ModelName, record: Record, excused: list[int], suspects: list[Outlier]
) -> list[str]:
    """Say where this model's outliers are not those of `analyze`."""
    warnings: list[str] = []
    if excused:
        cycles = record.timings.cycles[excused]
        named = ", ".join(record.timings.name_cycle(cycle) for cycle in cycles)
        if name.is_the_papers:
            reason = (
                f"{name} is the paper's model, which gives every timing its weight. "
                f"{option_to_exclude(cycles)} leaves them out."
            )
        else:
            reason = f"{name} explains them, so here they keep their weight."
        text = f"`analyze` gives no weight to {len(cycles)} wild timing(s): {named}. {reason}"
        warnings.append(Note(text, Kind.WILD_TIMINGS, cycles=cycles.tolist(), kept=True))
    if suspects:
        cycles = np.unique(record.events.cycles[[suspect.row for suspect in suspects]])
        text = (
            f"{len(suspects)} timing(s) lie far from {name}: {outlier_text(record.events, suspects)}. "
            "They keep their weight, since `analyze` does not find them wild without this model. "
            f"If you trust the model, {option_to_exclude(cycles)} leaves them out."
        )
        caveat = f"The fit gives full weight to {len(suspects)} timing(s) lying far from the model."
        warnings.append(Note(text, Kind.POOR_FIT, cycles=cycles.tolist(), caveat=caveat))
    return warnings

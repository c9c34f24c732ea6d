"""One count of a star's cycles, with the noise and the errors that suit it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mira_trend.model.noise.contrasts import MOST_GROUPS
from mira_trend.model.noise.era_sizes import with_era_sizes
from mira_trend.model.noise.eras import number_eras, number_error_groups
from mira_trend.model.noise.error_fit import ErrorFit
from mira_trend.model.noise.error_sizes import candidate_sizes, with_median_sizes, with_plausible_sizes
from mira_trend.model.noise.errors import ErrorModel, number_sources
from mira_trend.model.noise.grid import NoiseGrid, Null
from mira_trend.model.noise.grids import noise_grid
from mira_trend.model.noise.outliers import Outlier, find_outliers
from mira_trend.model.noise.priors import Priors
from mira_trend.model.shapes.kinds import SHAPES
from mira_trend.model.shapes.posterior import ShapePosterior
from mira_trend.support.arrays import Flags, Floats
from mira_trend.timings import Timings

_SIZES_TO_SEEK_OUTLIERS_UNDER = 6  # of a clock's floors and offsets, the likeliest


@dataclass(frozen=True, eq=False)
class StarModel:
    """Timings and their noise. By default the errors are as stated.

    Attributes
    ----------
    drift : float
        The change in the log of the timing variance over the record.
    errors : ErrorModel
    outliers : tuple of Outlier
        The timings that `errors` gives no weight.
    """

    timings: Timings
    priors: Priors
    drift: float = 0.0
    errors: ErrorModel = field(default_factory=ErrorModel)
    outliers: tuple[Outlier, ...] = ()

    @cached_property
    def grid(self) -> NoiseGrid:
        """The test's. Without a population it keeps the default priors, whose level has been measured."""
        return self._grid(self.errors, coarse=False)

    @cached_property
    def posterior(self) -> ShapePosterior:
        """The posterior over shapes, under the star's own priors."""
        grid = self.grid
        if grid.null is Null.SCATTER:
            grid = grid.reweighted(self.priors.rho, self.priors.level)
        return ShapePosterior(grid, self.timings, self.priors.trend_tail, SHAPES)

    @property
    def inliers(self) -> Flags:
        """Flags the timings that are no outliers."""
        flags = np.ones(len(self.timings), bool)
        flags[self.errors.outlier_rows] = False
        return flags

    def inlying_timings(self) -> Timings:
        """Return the timings without the outliers."""
        return self.timings.select(self.inliers) if self.outliers else self.timings

    def select(self, keep: Flags) -> Self:
        """Return the same noise for some of the timings."""
        return replace(self, timings=self.timings.select(keep), errors=self.errors.select(keep), outliers=())

    def with_eras_inferred(self) -> Self:
        """Find the eras, and the sizes of their errors and offsets. A population's noise has no eras."""
        if self.priors.population:
            return self
        eras = number_eras(self.timings)
        errors = replace(self.errors, eras=eras, groups=number_error_groups(self.timings, eras))
        if not errors.has_eras_or_groups:
            return self
        return replace(self, errors=with_era_sizes(errors, self._error_fit))

    def with_errors_inferred(self) -> Self:
        """Infer the floor and the offsets, and then the outliers."""
        with_sources = replace(self, errors=replace(self.errors, sources=number_sources(self.timings)))
        sized = with_sources.with_sizes_inferred()
        return sized.with_outliers(sized.find_outliers())

    def with_errors_inferred_twice(self) -> Self:
        """An outlier inflates the floor and the offsets, so infer them again once it has no weight."""
        model = self.with_errors_inferred()
        return model.with_errors_inferred() if model.outliers else model

    def with_errors_inferred_about(self, o_minus_c: Floats) -> Self:
        """Infer the errors again about a fitted curve, in days: a sharp turn may have passed for an error.

        Returns this very model if nothing changes.
        """
        residuals = self.timings.replaced(times=self.timings.times - o_minus_c)
        found = replace(self, timings=residuals).with_errors_inferred_twice()
        sizes = found.errors.sizes
        if self.priors.clock:  # the curve was fitted, so its own residuals are too small to rule any out
            sizes = tuple(dict.fromkeys(sizes + self.errors.sizes))
        is_unchanged = (
            found.errors.outlier_rows == self.errors.outlier_rows
            and found.errors.as_stated == self.errors.as_stated
            and set(sizes) == set(self.errors.sizes)
        )
        if is_unchanged:
            return self
        return replace(self, errors=replace(found.errors, sizes=sizes), outliers=found.outliers)

    def with_sizes_inferred(self) -> Self:
        """Infer the floor and the offsets, with the outliers as they are."""
        clock = bool(self.priors.clock)
        candidates = candidate_sizes(
            self.timings, self.errors, clock=clock, has_floor=bool(self.priors.population)
        )
        likeliest = replace(self.errors, era_sizes=self.errors.era_sizes[:1])
        if clock:
            are_stated = self.timings.errors is not None
            errors = with_plausible_sizes(likeliest, candidates, self._error_fit, are_stated=are_stated)
        else:
            errors = with_median_sizes(likeliest, candidates, self._error_fit)
        return replace(self, errors=replace(errors, era_sizes=self.errors.era_sizes))

    def with_outliers(self, outliers: Iterable[Outlier]) -> Self:
        """Give these timings no weight, and all the others theirs."""
        outliers = tuple(sorted(outliers))
        inflation = np.ones(len(self.timings))
        for outlier in outliers:
            inflation[outlier.row] = outlier.inflation
        errors = replace(self.errors, inflation=inflation if outliers else None)
        return replace(self, errors=errors, outliers=outliers)

    def find_outliers(self) -> list[Outlier]:
        """Seek them afresh, in pieces of the record that are short enough to need no averaging."""
        count = len(self.timings)
        errors = replace(self.errors, sizes=self.errors.sizes[:_SIZES_TO_SEEK_OUTLIERS_UNDER], inflation=None)
        whole = replace(self, errors=errors)
        found = []
        for rows in np.array_split(np.arange(count), np.ceil(count / MOST_GROUPS)):
            piece = whole
            if len(rows) < count:
                piece = whole.select(np.isin(np.arange(count), rows))
                share_of_record = float(np.ptp(piece.timings.times) / np.ptp(self.timings.times))
                piece = replace(piece, drift=self.drift * share_of_record)
            for outlier in find_outliers(piece._error_fit(piece.errors), count):
                found.append(outlier._replace(row=int(rows[outlier.row])))
        return found

    def _grid(self, errors: ErrorModel, *, coarse: bool) -> NoiseGrid:
        clock = bool(self.priors.clock)
        return noise_grid(
            self.timings, self.drift, self.priors.population, clock=clock, errors=errors, coarse=coarse
        )

    def _error_fit(self, errors: ErrorModel) -> ErrorFit:
        return ErrorFit(self._grid(errors, coarse=True), self.timings.o_minus_c)

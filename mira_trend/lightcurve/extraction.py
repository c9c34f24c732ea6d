"""The result of timing a light curve."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, SupportsFloat

from mira_trend.lightcurve.curve import NEGATED_FLUX, LightCurve
from mira_trend.support.arrays import Floats
from mira_trend.timings import Timings
from mira_trend.timings.events import MAXIMA, MINIMA


class Brightness(NamedTuple):
    """One cycle's magnitude at the timed extreme and its amplitude; NaN where that part was not observed."""

    magnitude: float
    amplitude: float
    band: str

    @classmethod
    def of(cls, curve: LightCurve, magnitude: SupportsFloat, amplitude: SupportsFloat) -> "Brightness":
        """Return what was measured in a light curve, unless that has no magnitudes."""
        if curve.scale == NEGATED_FLUX:
            return cls(math.nan, math.nan, curve.band)
        return cls(float(magnitude), float(amplitude), curve.band)


@dataclass(frozen=True)
class Extraction:
    """Measured times, with what a person needs to check them.

    Attributes
    ----------
    timings : Timings
    light_curve : LightCurve
        Of several that were joined, the one whose band the times are referred to.
    minima : bool
        Whether the times are of minimum light.
    outlying : tuple of int
        Cycles whose times lie far from their neighbours'. They are flagged, not removed.
    model_times, model_magnitudes : ndarray
        The fitted curves, in days and magnitudes; NaN in a cycle that was not timed.
    brightness : dict
        For each timed cycle, its `magnitude` at that time, its `amplitude`, and the `band` of both.
    joined : tuple of Extraction
        The other bands or files, each as it was timed alone.
    phases : ndarray or None
        If groups of cycles were timed, each observation's phase in cycles; NaN where it was not used.
    """

    timings: Timings
    light_curve: LightCurve
    minima: bool
    outlying: tuple[int, ...]
    model_times: Floats
    model_magnitudes: Floats
    brightness: dict[int, Brightness] = field(default_factory=dict)
    joined: tuple["Extraction", ...] = ()
    phases: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "timings", self.timings.replaced(event=MINIMA if self.minima else MAXIMA))

    def warned(self, *warnings: str) -> "Extraction":
        """Return a copy whose timings have more warnings."""
        return replace(self, timings=self.timings.annotated(warnings=warnings))

"""Timings of Cepheids, RR Lyrae stars and binaries, whose single cycles a survey does not resolve."""

import numpy as np

from mira_trend.lightcurve.choose import Choice
from mira_trend.lightcurve.curve import NEGATED_FLUX, LightCurve
from mira_trend.lightcurve.extraction import Brightness, Extraction
from mira_trend.lightcurve.periods.observations import Observations
from mira_trend.lightcurve.periods.periodogram import second_period
from mira_trend.lightcurve.timing.groups import GroupTimer, GroupTimings
from mira_trend.lightcurve.visits import weights_of
from mira_trend.support.arrays import Floats
from mira_trend.support.errors import IrregularError, TooShortError
from mira_trend.support.notes import Kind, Note
from mira_trend.timings import Timings
from mira_trend.timings.time_systems import LIGHT_TIME_TO_THE_SUN
from mira_trend.timings.traits import Traits

_MOST_DOUBTFUL = 0.2  # of the gaps
_LEAST_SHARE_USED = 0.5
_SECOND_WAVE_BY_CHANCE = np.log(1e-4)
_NOTABLE_SECOND_WAVE, _RIVAL_SECOND_WAVE = 0.08, 0.5  # of the main wave's amplitude
_NOTABLE_MODULATION = 0.06  # rms, of the amplitude
_SIGNIFICANT_MODULATION = 5  # standard deviations of the reduced χ²
_LIGHT_TIME_MATTERS_BELOW = 3 * LIGHT_TIME_TO_THE_SUN  # a timing's error


def time_groups(curve: LightCurve, found: Choice, minima: bool) -> Extraction:
    """Return one timing for each season, or for each part of a well observed one."""
    minima = minima or found.eclipsing
    sign = -1 if minima else 1
    weights = weights_of(curve, np.sqrt(found.variance))
    groups = GroupTimer(Observations(curve.times, sign * curve.magnitudes, weights), found).timed()
    least_used = 0 if found.candidate.eclipses else _LEAST_SHARE_USED  # many a season misses narrow eclipses
    if groups is None or np.isfinite(groups.phases).mean() < least_used:
        raise TooShortError(
            f"The star has a period of about {found.period:.7g} d, but too few seasons are well enough "
            "observed to time. Add more observations."
        )
    if groups.doubtful.sum() > max(2, _MOST_DOUBTFUL * len(groups.cycles)):
        raise IrregularError(
            f"At a period of {found.period:.7g} d the phase leaps in {groups.doubtful.sum()} of "
            f"{len(groups.cycles) - 1} gaps between seasons, so the cycles cannot be counted. Give "
            f"--period if "
            "that one is wrong."
        )
    timings = _timings(groups, found, curve.star)
    used, model = np.isfinite(groups.phases), curve.magnitudes - sign * groups.residuals
    event = "minima" if minima else "maxima"
    if found.eclipsing:
        event = "primary minima"
    note = (
        f"Timed groups of cycles, since single ones are not well observed: {len(timings)} {event} in "
        f"{timings.cycles[-1] + 1:,} cycles of {timings.mean_period:.8g} d, with a median error of "
        f"{np.median(groups.errors) * found.period:.2g} d."
    )
    left_out = {"as outliers": groups.outliers, "in poorly observed seasons": (~used).sum() - groups.outliers}
    note += "".join(f" Left out {count:,} observation(s) {why}." for why, count in left_out.items() if count)
    warnings = [*curve.warnings, *found.warnings]
    warnings += _modulation_warnings(curve, weights, groups, found)
    timings = timings.annotated(notes=[*curve.notes, note], warnings=warnings)
    extreme, amplitude = groups.template.values[0], np.ptp(groups.template.values)
    magnitudes = None if curve.scale == NEGATED_FLUX else amplitude
    timings = timings.replaced(traits=Traits.rounded(magnitudes, 1 - found.unexplained, grouped=True))
    brightness = {
        cycle: Brightness.of(curve, sign * (level + scale * extreme), scale * amplitude)
        for cycle, level, scale in zip(timings.cycles.tolist(), groups.levels, groups.scales, strict=True)
    }
    return Extraction(timings, curve, minima, (), curve.times, model, brightness, phases=groups.phases)


def _timings(groups: GroupTimings, found: Choice, star: str) -> Timings:
    """Date each group by the maximum nearest to its middle."""
    maxima = found.data.middle + found.law.times(groups.cycles + groups.shifts)
    cycles = groups.cycles - groups.cycles[0]
    timings = Timings.as_numbered(maxima, cycles, groups.errors * found.period, star)
    return timings.annotated(doubtful=cycles[groups.doubtful]).recounted()


def _modulation_warnings(
    curve: LightCurve, weights: Floats, groups: GroupTimings, found: Choice
) -> list[str]:
    """Warn of a second mode or a changing light curve, and refuse a star that has no one mean curve."""
    left = Observations(curve.times, groups.residuals, weights).take(np.isfinite(groups.residuals))
    period, amplitude, log_chance = second_period(left, found.period)
    main_amplitude = np.sqrt(2) * np.std(groups.template.values)
    share = amplitude / main_amplitude if log_chance < _SECOND_WAVE_BY_CHANCE else 0.0
    second = (
        f"Beside its period of {found.period:.7g} d the star varies at {period:.6g} d, with {share:.0%} of "
        "the amplitude: a second mode, or a modulation such as the Blazhko effect."
    )
    if share > _RIVAL_SECOND_WAVE:
        raise IrregularError(f"{second} No one mean curve can time it. Subtract that signal first.")
    if share > _NOTABLE_SECOND_WAVE:
        return [
            Note(
                f"{second} That moves the timings too, and may pass for a change of period.",
                Kind.LIGHT_CURVE,
                period=float(period),
            )
        ]
    scales = groups.scales
    misfit = np.mean(((scales - np.median(scales)) / groups.scale_errors) ** 2)
    spread = np.sqrt(np.maximum(np.var(scales) - np.mean(groups.scale_errors**2), 0))
    if spread > _NOTABLE_MODULATION and misfit > 1 + _SIGNIFICANT_MODULATION * np.sqrt(2 / len(scales)):
        return [
            Note(
                f"The amplitude changes by {spread:.0%} from group to group, as in the Blazhko effect. "
                "That moves the timings too, and may pass for a change of period.",
                Kind.LIGHT_CURVE,
            )
        ]
    return []


def light_time_matters(timings: Timings) -> bool:
    """Tell whether timings are precise enough to show the Earth's orbit."""
    assert timings.errors is not None
    return bool(np.median(timings.errors) < _LIGHT_TIME_MATTERS_BELOW)

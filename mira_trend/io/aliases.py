"""Which of the names in an AAVSO download are one star. Each row has the name that its observer typed."""

import numpy as np

from mira_trend.io.tables.names import star_key
from mira_trend.io.tables.table import Table
from mira_trend.support.arrays import Flags, nearest_rows
from mira_trend.support.star_names import is_a_designation

_MOST_NAMES = 30
_SAME_NIGHT_OR_SO = 3.0  # days
_AGREE_WITHIN = 0.7  # magnitudes
_ENOUGH_TO_COMPARE = 5  # observations
_STRAY = 0.05  # of the rows
_LARGE_AMPLITUDE = 2.0  # magnitudes; two stars that vary so much cannot agree by chance


def _differences(table: Table, main: Flags, other: Flags) -> np.ndarray:
    """Return the other name's detections less the main one's nearest, in the same band."""
    times, magnitudes = table.numbers("time"), table.numbers("magnitude")
    seen = np.isfinite(times + magnitudes) & ~table["magnitude"].contains_any("<>")
    bands = table["band"].codes if "band" in table else np.zeros(len(table), int)
    found = [np.zeros(0)]
    for band in np.unique(bands[other & seen]):
        ours, theirs = (np.flatnonzero(rows & seen & (bands == band)) for rows in (main, other))
        if len(ours):
            ours = ours[np.argsort(times[ours])]
            nearest = ours[nearest_rows(times[ours], times[theirs])]
            found.append(
                (magnitudes[theirs] - magnitudes[nearest])[
                    np.abs(times[theirs] - times[nearest]) < _SAME_NIGHT_OR_SO
                ]
            )
    return np.concatenate(found)


def _is_an_alias(table: Table, main: Flags, other: Flags, *, both_designations: bool) -> bool:
    """Another variable's designation must show that it is this star. A stray name need only not differ."""
    differences = _differences(table, main, other)
    agrees = not len(differences) or np.median(np.abs(differences)) < _AGREE_WITHIN
    if other.mean() < _STRAY and not both_designations:
        return bool(agrees or len(differences) < _ENOUGH_TO_COMPARE)
    amplitude = np.ptp(np.nanquantile(table.numbers("magnitude")[main], [0.05, 0.95]))
    is_proven = agrees and len(differences) >= _ENOUGH_TO_COMPARE and amplitude > _LARGE_AMPLITUDE
    return bool(is_proven and not (both_designations and other.mean() >= _STRAY))


def aliases_in(table: Table) -> dict[str, str]:
    """Return the commonest name for each other name of a star: by its AUID, or else by its light curve."""
    names = table["star"].rewritten(str.strip)
    counts = np.bincount(names.codes, minlength=len(names.labels))
    by_size = [str(names.labels[code]) for code in np.argsort(-counts, kind="stable")]
    if len(set(map(star_key, by_size))) < 2:
        return {}
    if "auid" in table and not table["auid"].blank().all():
        pairs = set(zip(names.map(str), table["auid"].words(), strict=True))
        main = {auid: name for name in reversed(by_size) for other, auid in pairs if other == name}
        return {name: main[auid] for name, auid in pairs if auid and star_key(name) != star_key(main[auid])}
    first, keys = by_size[0], names.map(star_key)
    others = [name for name in by_size if star_key(name) != star_key(first)]
    is_one_star = len(others) < _MOST_NAMES and all(
        _is_an_alias(
            table,
            keys == star_key(first),
            keys == star_key(name),
            both_designations=is_a_designation(name) and is_a_designation(first),
        )
        for name in others
    )
    return dict.fromkeys(others, first) if is_one_star else {}

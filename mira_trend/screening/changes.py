"""What differs from the last run in the same folder."""

import csv
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from mira_trend.io.choices import name_key
from mira_trend.screening.entries import Entry
from mira_trend.screening.folder import listed_entries
from mira_trend.screening.store import Store
from mira_trend.support.files import csv_lines
from mira_trend.support.numbers import p_text

_LAST_RUN = "last run"
_MOST_NAMED = 3  # stars, in the note
_COMPARED = ("verdict", "p", "q_value", "n", "dlnp_dt", "test")


class Standing(NamedTuple):
    """What one run found of a star. `p` is that of its `test`."""

    star: str
    source: str
    verdict: str
    p: float | None
    q_value: float | None
    n: int | None
    dlnp_dt: float | None
    test: str

    def differs_from(self, other: "Standing") -> bool:
        """A q-value moves with every other star, so it counts only through the verdict."""
        return any(getattr(self, name) != getattr(other, name) for name in _COMPARED if name != "q_value")


class Change(NamedTuple):
    """A star in the last run and in this one. It is missing from one of them if it is new or gone."""

    before: Standing | None
    now: Standing | None

    @property
    def kind(self) -> str:
        """``new``, ``gone`` or ``different``."""
        if self.before is None:
            return "new"
        return "gone" if self.now is None else "different"

    @property
    def has_new_verdict(self) -> bool:
        """Whether it is in both runs, and stands otherwise."""
        return bool(self.before and self.now and self.before.verdict != self.now.verdict)

    def cells(self) -> list[Any]:
        """Return its row of ``changes.csv``."""
        latest = self.now or self.before
        assert latest is not None
        cells: list[Any] = [latest.star, self.kind]
        for name in _COMPARED:
            cells += [getattr(self.now, name, None), getattr(self.before, name, None)]
        return [*cells, latest.source]


def standings(entries: Sequence[Entry], fdr: float, test: str) -> list[Standing]:
    """Return what a run found of each star."""
    return [
        Standing(one.star, one.source, one.verdict(fdr), one.chosen_p, one.q_value, one.n, one.dlnp_dt, test)
        for one in entries
    ]


def remember_run(store: Store, found: list[Standing]) -> None:
    """Keep a run's findings for the next to compare with. The table would not do: users edit and round it."""
    store.remember(_LAST_RUN, found)


def last_run(store: Store, fdr: float) -> list[Standing] | None:
    """Return the last run's findings, or None if there was none. An earlier release left only its table."""
    remembered = store.recall(_LAST_RUN)
    if remembered is not None:
        return list(map(Standing._make, remembered))
    try:
        listed = list(listed_entries(store.path.parent))
    except (OSError, ValueError, TypeError, csv.Error):
        return None
    test = next((row["test"] for _, row in listed if row["test"]), "any")
    return standings([entry for entry, _ in listed], fdr, test)


# By which two rows of one star are taken for the same input's, the surest first.
_LIKENESSES: tuple[Callable[[Standing], Any], ...] = (
    lambda standing: standing.source,
    lambda standing: (standing.n, standing.p, standing.dlnp_dt),
    lambda standing: PurePath(standing.source).name,
    lambda standing: None,
)


def _by_star(found: list[Standing]) -> dict[str, list[Standing]]:
    by_star: dict[str, list[Standing]] = {}
    for standing in found:
        by_star.setdefault(name_key(standing.star), []).append(standing)
    return by_star


def _paired(before: list[Standing], now: list[Standing]) -> Iterator[Change]:
    """Pair the rows of one star, which may be in several inputs. A path may be spelt otherwise by now."""
    for likeness in _LIKENESSES:
        if not before or not now:
            break
        waiting: dict[Any, list[Standing]] = {}
        for old in before:
            waiting.setdefault(likeness(old), []).append(old)
        unpaired = []
        for new in now:
            if alike := waiting.get(likeness(new)):
                yield Change(alike.pop(), new)
            else:
                unpaired.append(new)
        before = [old for alike in waiting.values() for old in alike]
        now = unpaired
    yield from (Change(None, new) for new in now)
    yield from (Change(old, None) for old in before)


def changes_between(before: list[Standing], now: list[Standing]) -> list[Change]:
    """Return the stars that are new, gone or different: those with a new verdict first, and then by rank."""
    earlier = _by_star(before)
    changes = []
    for key, rows in _by_star(now).items():
        for change in _paired(earlier.pop(key, []), rows):
            if change.before is None or change.now is None or change.now.differs_from(change.before):
                changes.append(change)
    changes += [Change(standing, None) for rows in earlier.values() for standing in rows]
    return sorted(changes, key=lambda change: not change.has_new_verdict)


def changes_csv(changes: list[Change]) -> Iterator[str]:
    """Yield the lines of ``changes.csv``."""
    pairs = [column for name in _COMPARED for column in (name, f"{name}_before")]
    return csv_lines(["star", "change", *pairs, "source"], (change.cells() for change in changes))


def _described(standing: Standing) -> str:
    return standing.verdict if standing.p is None else f"{p_text(standing.p)} ({standing.verdict})"


def changes_note(changes: list[Change]) -> str:
    """Count the changes, and name the first few."""
    kinds = [change.kind for change in changes]
    counts = ", ".join(
        f"{kinds.count(kind):,} {kind}" for kind in ("different", "new", "gone") if kind in kinds
    )
    verdicts = sum(change.has_new_verdict for change in changes)
    sentences = [f"Stars since the last run: {counts}; {verdicts:,} verdict(s) changed. See changes.csv."]
    in_both = [(before, now) for before, now in changes if before and now]
    visible = [(before, now) for before, now in in_both if _described(before) != _described(now)]
    for before, now in visible[:_MOST_NAMED]:
        sentences.append(f"{now.star} went from {_described(before)} to {_described(now)}.")
    return " ".join(sentences)

"""Getting every star finished: from the folder where it can be, and from the engine where it must."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from mira_trend.analysis.settings import MOST_REPLICATES
from mira_trend.change_test.p_value import BUDGET_FOR_SMALL_P
from mira_trend.io.ephemerides import Ephemerides
from mira_trend.screening.deliveries import Delivery, task_for
from mira_trend.screening.engines import Engine
from mira_trend.screening.entries import Entry, ranked
from mira_trend.screening.folder import MOST_STARS_FOR_PRIORS, Folder
from mira_trend.screening.inputs import Inputs
from mira_trend.screening.parcels import Parcel, Stamp
from mira_trend.screening.work import Task, settings_digest
from mira_trend.support.progress import bar
from mira_trend.support.serialising import to_plain
from mira_trend.version import __version__

Place = tuple[int, int]  # which parcel, and which star in it
Work = tuple[Place, Task | Delivery]
_DRAW_ALL_UP_TO = 500  # stars
_FEW_HITS = 3.5  # a p-value that rests on fewer simulated stars may be far smaller
_ROOM_BELOW_THE_THRESHOLD = 4  # a factor, for the least p-value of a raised budget


@dataclass
class Dispatcher:
    """One run's stars, as they finish."""

    inputs: Inputs
    folder: Folder
    engine: Engine
    progress: bool
    reused: int = 0
    _stars: dict[int, list[Entry | None]] = field(default_factory=dict)  # of each parcel
    _unfinished: dict[int, int] = field(default_factory=dict)  # how many, in each parcel opened here
    _names: dict[int, str | None] = field(default_factory=dict)  # by which the store knows those under way
    _known_stars: int = 0
    _workers_read: bool = True
    _meter: Any = None

    @property
    def entries(self) -> list[Entry]:
        """The finished stars."""
        return [entry for stars in self._stars.values() for entry in stars if entry]

    def analyse(self, template: Task) -> None:
        """Finish every star."""
        self._workers_read = not isinstance(self.inputs.reader.ephemerides, Ephemerides)
        with bar("screening", len(self.inputs), " stars", self.progress) as self._meter:
            returned = self._finish(self._all_work(template))
            self._finish(
                work for number, sent in returned for work in self._opened(number, sent.parcel, sent.template)
            )

    def all_tasks(self, template: Task) -> Iterator[Task]:
        """Yield a task for every star, finished or not."""
        for _, parcels in self.inputs.groups():
            for parcel in parcels:
                yield from (task_for(star, template) for star in parcel.stars(self.inputs.reader))

    def _finish(self, works: Iterable[Work]) -> list[tuple[int, Delivery]]:
        """Return the deliveries that no worker could open."""
        returned = []
        for (number, position), work, outcomes in self.engine.run_all(works):
            if outcomes is None:
                assert isinstance(work, Delivery)
                returned.append((number, work))
                self._workers_read = False
                continue
            entries = self.folder.keep(outcomes)
            if isinstance(work, Delivery):
                self._stars[number], self._unfinished[number] = [*entries], 1
                self._count(len(entries) - work.parcel.count)
            else:
                self._stars[number][position] = entries[0]
            self._one_less(number)
            self._meter.update(len(entries))
        self.folder.commit()
        return returned

    def _one_less(self, number: int) -> None:
        self._unfinished[number] -= 1
        if not self._unfinished[number]:
            del self._unfinished[number]
            if name := self._names.pop(number, None):
                self.folder.close_parcel(name, list(filter(None, self._stars[number])))

    def _count(self, more: int) -> None:
        """Until it is opened, an input counts as one star."""
        self._known_stars += more
        self._meter.total += more

    def _numbered_parcels(self) -> Iterator[tuple[int, Parcel]]:
        self._known_stars, number = len(self.inputs), 0
        for inputs, parcels in self.inputs.groups():
            is_listed = isinstance(parcels, list)
            self._count((sum(parcel.count for parcel in parcels) if is_listed else 0) - inputs)
            for parcel in parcels:
                self._count(0 if is_listed else parcel.count)
                yield number, parcel
                number += 1

    def _all_work(self, template: Task) -> Iterator[Work]:
        reader = self.inputs.reader
        # Ephemerides in memory have no stamp, so each star must be looked at.
        can_be_named = not isinstance(reader.ephemerides, Ephemerides)
        settings = [
            settings_digest(template.settings),
            to_plain(template.options),
            template.dates,
            __version__,
        ]
        settings.append(repr(reader.ephemerides) if can_be_named else None)
        files = hashlib.sha256(
            repr(list(map(Stamp.of, self.inputs.paths))).encode(errors="replace")
        ).hexdigest()
        run = hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:16]
        must_look = self.folder.begin(settings_digest(template.settings), run + files)
        for number, parcel in self._numbered_parcels():
            identity = parcel.identity() if can_be_named else None
            name = identity and run + identity
            if name and (entries := self.folder.finished_parcel(name)):
                self._stars[number] = [*entries]
                self._count(len(entries) - parcel.count)
                self._took(len(entries))
                continue
            self._names[number] = name
            if parcel.travels and self._workers_read and not must_look:
                yield (number, 0), Delivery(parcel, reader, self._for_so_many(template))
            else:
                yield from self._opened(number, parcel, template)

    def _for_so_many(self, template: Task) -> Task:
        draw_all = template.draw_below and self._known_stars <= _DRAW_ALL_UP_TO
        share = min(MOST_STARS_FOR_PRIORS / max(self._known_stars, 1), 1)
        template = replace(template, share_sampled=share, dictionary=self.folder.dictionary)
        return replace(template, draw_below=1) if draw_all else template

    def _took(self, count: int) -> None:
        self.reused += count
        self._meter.total -= count  # so that the time left comes from real work

    def _opened(self, number: int, parcel: Parcel, template: Task) -> Iterator[Work]:
        stars = parcel.stars(self.inputs.reader)
        self._count(max(len(stars) - parcel.count, 0))
        self._stars[number], self._unfinished[number] = [None] * len(stars), len(stars)
        template = self._for_so_many(template)
        for position, star in enumerate(stars):
            if entry := self._recalled(task := task_for(star, template)):
                self._stars[number][position] = entry
                self._took(1)
                self._one_less(number)
            else:
                yield (number, position), task

    def _recalled(self, task: Task) -> Entry | None:
        entry = self.folder.recall(task)
        lacks_figures = entry and entry.has_p_within(task.draw_below) and "summary.png" not in entry.endings
        return None if lacks_figures else entry

    def _again(self, template: Task, places: dict[int, list[int]]) -> Iterator[Work]:
        for number, parcel in self._numbered_parcels():
            stars = parcel.stars(self.inputs.reader) if places.get(number) else []
            for position in places.get(number, ()):
                if entry := self._recalled(task := task_for(stars[position], template)):
                    self._stars[number][position] = entry
                else:
                    self._unfinished[number] = self._unfinished.get(number, 0) + 1
                    yield (number, position), task

    def resolve_floor(self, template: Task, fdr: float) -> list[str]:
        """Simulate further where a small budget's least p-value is too large for so many stars."""
        budget = template.settings.max_replicates
        tested = sum(entry.tested for entry in self.entries)
        if budget >= BUDGET_FOR_SMALL_P or tested / (budget + 1) <= fdr:
            return []
        floor = _FEW_HITS / (budget + 1)
        if all(entry.is_candidate(fdr) for entry in ranked(self.entries) if entry.has_p_within(floor)):
            return []
        unresolved = {
            number: [at for at, entry in enumerate(stars) if entry and entry.has_p_within(floor)]
            for number, stars in self._stars.items()
        }
        needed = min(round(_ROOM_BELOW_THE_THRESHOLD * tested / fdr), MOST_REPLICATES)
        further = self._for_so_many(
            replace(template, settings=replace(template.settings, max_replicates=needed))
        )
        with bar("simulating further", 0, " stars", False) as self._meter:
            self._finish(self._again(further, unresolved))
        return [
            f"Raised --max-replicates to {needed:,} for {sum(map(len, unresolved.values()))} star(s) that "
            f"{budget:,} could not resolve among so many."
        ]

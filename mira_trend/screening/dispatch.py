"""Getting every star finished: from the folder where it can be, and from the engine where it must."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

from mira_trend.analysis.settings import MOST_REPLICATES
from mira_trend.change_test.simulated_p import BUDGET_FOR_SMALL_P
from mira_trend.screening.engines import Engine
from mira_trend.screening.entries import Entry, ranked
from mira_trend.screening.folder import Folder
from mira_trend.screening.inputs import Inputs
from mira_trend.screening.work import Task
from mira_trend.support.progress import bar

Place = tuple[int, int]  # which input, and which star in it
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
    entries: dict[Place, Entry] = field(default_factory=dict)
    reused: int = 0

    def analyse(self, template: Task, only: set[Place] | None = None) -> None:
        """Fill in `entries`, for all the stars or for some of them again."""
        total = len(self.inputs) if only is None else len(only)
        with bar("screening", total, " stars", self.progress) as meter:
            for place, task, outcome in self.engine.run(self._unfinished(template, only, meter)):
                self.entries[place] = self.folder.keep(task, outcome)
                meter.update()

    def all_tasks(self, template: Task) -> Iterator[Task]:
        """Yield a task for every star, finished or not."""
        return (task for _, task in self._tasks(template, None, SimpleNamespace(total=0)))

    def _unfinished(
        self, template: Task, only: set[Place] | None, meter: Any
    ) -> Iterator[tuple[Place, Task]]:
        for place, task in self._tasks(template, only, meter):
            entry = self.folder.recall(task)
            if entry is None or (entry.has_p_within(task.draw_below) and "summary.png" not in entry.endings):
                yield place, task
                continue
            self.entries[place] = entry
            if only is None:
                self.reused += 1
            meter.total -= 1  # so that the time left comes from real work

    def _tasks(self, template: Task, only: set[Place] | None, meter: Any) -> Iterator[tuple[Place, Task]]:
        known_stars = len(self.inputs)  # until it is opened, an input counts as one
        for index in range(len(self.inputs)) if only is None else sorted({index for index, _ in only}):
            stars = self.inputs.stars_in(index)
            if only is None:
                known_stars += len(stars) - 1
                meter.total += len(stars) - 1
            draw_below = 1 if template.draw_below and known_stars <= _DRAW_ALL_UP_TO else template.draw_below
            for position, star in enumerate(stars):
                if only is None or (index, position) in only:
                    task = replace(
                        template,
                        star=star.name,
                        source=star.source,
                        parts=star.parts(),
                        draw_below=draw_below,
                    )
                    yield (index, position), task

    def resolve_floor(self, template: Task, fdr: float) -> list[str]:
        """Simulate further where a small budget's least p-value is too large for so many stars."""
        budget = template.settings.max_replicates
        tested = sum(entry.tested for entry in self.entries.values())
        if budget >= BUDGET_FOR_SMALL_P or tested / (budget + 1) <= fdr:
            return []
        floor = _FEW_HITS / (budget + 1)
        if all(
            entry.is_candidate(fdr) for entry in ranked(self.entries.values()) if entry.has_p_within(floor)
        ):
            return []
        unresolved = {place for place, entry in self.entries.items() if entry.has_p_within(floor)}
        needed = min(round(_ROOM_BELOW_THE_THRESHOLD * tested / fdr), MOST_REPLICATES)
        self.analyse(
            replace(template, settings=replace(template.settings, max_replicates=needed)), unresolved
        )
        return [
            f"Raised --max-replicates to {needed:,} for {len(unresolved)} star(s) that {budget:,} could not "
            "resolve among so many."
        ]

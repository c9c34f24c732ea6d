"""Monte Carlo p-values, fixed or sequential, with the same answer on any number of threads."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mira_trend.support.arrays import Flags, Floats

_FIRST_BATCH = 40  # where a test may stop early; batches then grow with the number drawn
_LARGEST_BATCH_IF_STOPPING = 128  # a larger one would be mostly wasted
_LARGEST_BATCH = 256
_SOLVER_LANES = 8  # it fits this many replicates in one pass

# Draws so many replicates, and returns a row of statistics for each.
Draw = Callable[[np.random.Generator, int], Floats]


class PValue(NamedTuple):
    """A p-value, its Monte Carlo standard error, and the number of replicates behind it."""

    value: float
    error: float
    replicates: int
    is_bound: bool  # the true p-value may be far smaller


def p_value(as_extreme: Flags, enough: int | None = None) -> PValue:
    """Return the p-value from replicates in the order drawn, each flagged if as extreme as the data.

    With `enough`, counting stops at that many flags, as in Besag & Clifford (1991). Either way,
    P(p ≤ α) ≤ α when the replicates follow the null.
    """
    hits = np.flatnonzero(as_extreme)
    if enough is not None and len(hits) >= enough:
        used = int(hits[enough - 1]) + 1
        value = enough / used
    else:
        used = len(as_extreme)
        value = (len(hits) + 1) / (used + 1)
    error = float(np.sqrt(value * (1 - value) / max(used, 1)))
    return PValue(value, error, used, is_bound=not len(hits))


@dataclass(frozen=True)
class Simulation:
    """How replicates are drawn: the seed, the threads, and whom to tell of progress."""

    seed: int
    threads: int = 1
    progress: Callable[[str, int, int], None] | None = None
    salt: tuple[int, ...] = ()

    def for_period(self, days: float) -> "Simulation":
        """Return one whose random numbers are a star's own.

        A survey's short records are much alike. With the same random numbers their Monte Carlo errors would
        be too, and would not average out of the catalogue's p-values.
        """
        return replace(self, salt=tuple(f"{days:.6e}".encode()))

    def run(
        self, name: str, draw: Draw, most: int, finished: Callable[[Floats], bool] | None = None
    ) -> Floats:
        """Draw `most` rows of statistics, or stop at the first batch after which they are `finished`."""
        drawn: Floats = np.empty((0, 0))
        with closing(self._batches(name, draw, most, finished is not None)) as batches:
            for batch in batches:
                if not np.isfinite(batch).all():
                    raise FloatingPointError(f"A replicate of the {name} could not be fitted.")
                drawn = np.concatenate([drawn, batch]) if len(drawn) else batch
                if self.progress:
                    self.progress(name, len(drawn), most)
                if finished and finished(drawn):
                    break
        return drawn

    def _batches(self, name: str, draw: Draw, most: int, may_stop: bool) -> Generator[Floats, None, None]:
        """Yield batches in order. Each is seeded by its number, so it is the same on any thread."""

        label = np.array([*name.encode(), *self.salt], np.uint32)  # NumPy takes a list in far more slowly

        def work(index: int, size: int) -> Floats:
            entropy: list[Any] = [self.seed, index, label]
            return draw(np.random.default_rng(entropy), size)

        sizes = enumerate(_batch_sizes(most, may_stop))
        if self.threads == 1:
            yield from (work(index, size) for index, size in sizes)
            return
        with ThreadPoolExecutor(self.threads) as pool:
            pending: deque[Future[Floats]] = deque()
            for index, size in sizes:
                pending.append(pool.submit(work, index, size))
                if len(pending) >= self.threads:
                    yield pending.popleft().result()
            yield from (future.result() for future in pending)


def _batch_sizes(most: int, may_stop: bool) -> Iterator[int]:
    """Start small when the test may stop early."""
    done = 0
    while done < most:
        size = _LARGEST_BATCH
        if may_stop:
            size = min(max(done // 2, _FIRST_BATCH), _LARGEST_BATCH_IF_STOPPING)
        size = min(size - size % _SOLVER_LANES, most - done)
        done += size
        yield size

"""What the studies share: where they write, and how they spread over cores."""

import multiprocessing
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
FIGURES = ROOT / "figures"
SHARED_DATA = ROOT.parent / "shared" / "data"


def on_all_cores(
    function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]], jobs: int | None = None
) -> list[Any]:
    """Run tasks in order on single-threaded worker processes."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with multiprocessing.get_context("spawn").Pool(jobs) as pool:
        return pool.starmap(function, tasks, chunksize=1)


def markdown(header: Iterable[Any], rows: Iterable[Iterable[Any]]) -> str:
    """Format a table."""
    names = list(header)
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page: str, name: str, text: str) -> None:
    """Print a result, and put it between its markers in a page of the manual."""
    print(text, flush=True)
    path = ROOT / "docs" / page
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, _, rest = path.read_text(encoding="utf-8").partition(start)
    path.write_text(f"{before}{start}\n{text}\n{end}{rest.partition(end)[2]}", encoding="utf-8")

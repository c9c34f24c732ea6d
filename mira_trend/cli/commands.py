"""What each command does."""

import json
import sys
import textwrap
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import mira_trend
from mira_trend.io import ReadOptions, reading
from mira_trend.io.timings_csv import timings_csv
from mira_trend.support.errors import InputError, blaming
from mira_trend.support.files import make_folder
from mira_trend.support.text import visible

Saved = TypeVar("Saved")


def _tell(kind: str, messages: Iterable[str]) -> None:
    for message in messages:
        print(visible(f"{kind}: {message}"), file=sys.stderr)


def _read_options(options: Namespace) -> dict[str, Any]:
    names = (
        "kind",
        "band",
        "period",
        "epoch",
        "minima",
        "date_order",
        "time_offset",
        "encoding",
        "sheet",
        "secondaries",
    )
    return {name: getattr(options, name) for name in names if name in options} | {
        "columns": dict(options.column)
    }


def _saved(path: Path, kind: type[Saved]) -> Saved:
    item = mira_trend.load(path)
    if not isinstance(item, kind):
        raise InputError(f"{path}: This holds a saved {type(item).__name__}. Give a saved {kind.__name__}.")
    return item


def _test_options(options: Namespace) -> dict[str, Any]:
    names = ("max_degree", "bootstrap", "max_replicates", "seed", "jobs")
    priors = _saved(options.priors, mira_trend.Priors) if options.priors else None
    return {name: getattr(options, name) for name in names} | {"priors": priors, "progress": True}


def _formats(options: Namespace) -> list[str]:
    return list(options.format or ("png", "pdf"))


def _write(result: "mira_trend.Analysis", options: Namespace, stem: str = "") -> None:
    from mira_trend.report.star_files import write_result

    write_result(result, options.out, _formats(options), options.width, stem)


def _write_extraction(extraction: Any, options: Namespace) -> None:
    if options.out and extraction:
        from mira_trend.report.star_files import write_extraction

        write_extraction(extraction, options.out, _formats(options))


def _show(result: "mira_trend.Analysis", options: Namespace) -> None:
    from mira_trend.analysis.summary import summarise

    print(json.dumps(result.to_dict(), indent=2) if options.json else visible(summarise(result)), flush=True)
    _tell("Warning", result.warnings)
    if options.out:
        _write(result, options)
        _tell("Note", [f"Wrote the figures and tables to {options.out}."])


def analyze(options: Namespace) -> None:
    """Test one star."""
    settings, how = _test_options(options), ReadOptions(**_read_options(options))
    found, extraction = reading.gather(options.files, options.star, how, options.ephemerides).timed(
        options.start, options.end
    )
    if options.out:
        make_folder(options.out)
    _tell("Note", found.notes)
    _write_extraction(extraction, options)
    with blaming(", ".join(map(str, options.files))):
        result = mira_trend.analyze(found, **settings)
    _tell("Note", result.notes[len(found.notes) :])
    _show(result, options)


def timings(options: Namespace) -> None:
    """Print the times of maximum in a light curve."""
    how = ReadOptions(kind="light-curve", **_read_options(options))
    found, extraction = reading.gather(options.files, options.star, how).timed(options.start, options.end)
    assert extraction is not None
    table = timings_csv(extraction)
    print(visible(table) if sys.stdout.isatty() else table, end="", flush=True)
    _tell("Note", found.notes)
    _tell("Warning", found.warnings)
    _tell(
        "Warning",
        [f"The cycle count is doubtful in the gap before {found.name_cycle(c)}." for c in found.doubtful],
    )
    _write_extraction(extraction, options)


def plot(options: Namespace) -> None:
    """Draw a saved result."""
    _show(_saved(options.file, mira_trend.Analysis), options)


def example(options: Namespace) -> None:
    """Run the paper's example."""
    from mira_trend.examples.mira import CAVEAT, PAPER, analyse_mira, comparison

    make_folder(options.out)
    results = analyse_mira(progress=True)
    if options.json:
        records = {name: result.to_dict() for name, result in results.items()}
        print(json.dumps({**records, "paper": PAPER, "note": CAVEAT}, indent=2), flush=True)
    else:
        for title, result in zip(("Up to 1975", "Full record"), results.values(), strict=True):
            print(f"{title}: {result}\n")
        print(*("{:<38}{:<11}{:<16}{}".format(*row) for row in comparison(results)), sep="\n")
        print("\n" + textwrap.fill(CAVEAT, 100), flush=True)
    for name, result in results.items():
        _write(result, options, f"mira_{name}")
    _tell("Note", [f"Wrote the figures and tables to {options.out}."])


def screen(options: Namespace) -> None:
    """Test a catalogue."""
    names = ("out", "ephemerides", "fdr", "scheduler", "start", "end")
    keywords = (
        {name: getattr(options, name) for name in names} | _read_options(options) | _test_options(options)
    )
    screening = mira_trend.screen(options.paths, plots=not options.no_plots, **keywords)
    _tell("Note", screening.notes)
    print(visible(f"{screening}\n\nOpen {options.out / 'index.html'}, or see results.csv beside it."))

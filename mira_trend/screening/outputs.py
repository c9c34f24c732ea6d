"""The files that sum up a screening."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mira_trend.analysis import Settings
from mira_trend.analysis.verdict import null_hypothesis
from mira_trend.io.choices import name_key
from mira_trend.report import note, page, web
from mira_trend.report.findings import screening_findings, warnings_as_comments
from mira_trend.report.machine_readable import machine_readable
from mira_trend.report.methods import screening_methods
from mira_trend.report.results_table import aastex, journal_rows
from mira_trend.report.rows import Row
from mira_trend.report.saved import dumps
from mira_trend.report.timings_csv import HEADER
from mira_trend.screening import changes
from mira_trend.screening.curation import Curation
from mira_trend.screening.ensemble import ensemble
from mira_trend.screening.entries import Tag
from mira_trend.screening.folder import ALL_TIMINGS, CHANGES
from mira_trend.screening.result import Screening, rows_of
from mira_trend.screening.store import Store
from mira_trend.screening.summary import left_out_sentences
from mira_trend.screening.table_files import TABLES, write_tables
from mira_trend.support.cores import core_count
from mira_trend.support.files import csv_text, write_bytes, write_text
from mira_trend.support.ledger import Ledger, protecting

# Every figure that a run may have written; which of them it writes depends on its test and its size.
_FIGURE = re.compile(
    r"(rates|p_values|candidates|o_minus_c|statistics|distributions|figure_3_page_\d+)\.(pdf|png)"
)
_MOST_IN_LATEX = 200  # stars, unless there are more candidates
_MOST_INPUTS_NAMED = 2
_STARS_AT_ONCE = 500  # taken from the store
_WRITTEN = "written"  # in the store: what the files were made from, and their names


class Request(NamedTuple):
    """What the files depend on, beyond the screening itself."""

    settings: Settings
    plots: bool
    learnt: list[str]
    curation: Curation
    inputs: Sequence[Path]
    predictions: str | None


def write_outputs(screening: Screening, request: Request) -> list[str]:
    """Write the tables, the figures, the page and the changes; return notes for the user.

    Files that are whole, and would be the same, are left as they are.
    """
    store = screening.store
    assert isinstance(store, Store)
    folder = store.path.parent
    basis = _basis(screening, request)
    last = store.recall(_WRITTEN)
    notes = []
    with protecting(folder) as ledger:
        if last and last["basis"] == basis and all(ledger.wrote(folder / name) for name in last["files"]):
            write_text(folder / CHANGES, changes.changes_csv([]))
            return ledger.notes

        before = changes.last_run(store, screening.fdr)
        now = changes.standings(screening.entries, screening.fdr, screening.test)
        changed = [] if before is None else changes.changes_between(before, now)
        write_text(folder / CHANGES, changes.changes_csv(changed))
        if changed:
            notes.append(changes.changes_note(changed))
        del before, changed  # a survey's are large

        files = _write_files(screening, store, request, ledger)
        changes.remember_run(store, now)
        store.remember(_WRITTEN, {"basis": basis, "files": files})
    return notes + ledger.notes


def _basis(screening: Screening, request: Request) -> str:
    """Return a digest of all that the files are made from. A star's key stands for its result."""
    curation = request.curation
    of_the_run = [
        str(screening.store.path),
        screening.meta,
        request.plots,
        request.learnt,
        request.predictions,
        curation.table(),
        curation.printed_names,
        _name_of(request.inputs),
    ]
    digest = hashlib.sha256(json.dumps(of_the_run).encode())
    for entry in screening.entries:
        digest.update(ascii((entry.key, entry.status, entry.source, entry.endings)).encode())
    return digest.hexdigest()


def _write_files(screening: Screening, store: Store, request: Request, ledger: Ledger) -> list[str]:
    """Write all but the changes, and return the files' names."""
    folder = store.path.parent
    priors = screening.fitted_priors  # first, or its arrays would come on top of the memory that Arrow keeps
    write_tables(store, screening.entries, folder, screening.meta)

    figures, captions = _figures(screening) if request.plots else ({}, {})
    for name, contents in figures.items():
        write_bytes(folder / name, contents)
    for path in (folder / "figures").glob("*"):
        if _FIGURE.fullmatch(path.name) and f"figures/{path.name}" not in figures:
            _remove_stale(path, ledger)

    headlines = screening.headlines()
    texts = {
        **_paper_texts(screening, request, captions),
        "priors.json": dumps(priors) if priors else None,
        "predictions.csv": request.predictions,
        ALL_TIMINGS: _measured_timings(screening),
    }
    for name, text in texts.items():
        if text:
            write_text(folder / name, text)
        else:
            _remove_stale(folder / name, ledger)
    files = [*TABLES, *(name for name, text in texts.items() if text), *figures]

    overview = page.Overview(
        catalogue=_name_of(request.inputs),
        summary=[*headlines, *screening.advice(), *request.learnt],
        null=null_hypothesis(request.settings.priors),
        total=len(screening),
        p_values=[entry.chosen_p for entry in screening.entries if entry.chosen_p is not None],
        meta=screening.meta,
        files=[*files, CHANGES],
        choices=request.curation.table(),
        identity=store.recall("identity"),
    )
    parts = page.write_page(folder, _page_rows(screening, store), overview)
    for path in set((folder / page.PARTS).glob("*.js")).difference(parts):
        if ledger.wrote(path):  # for an earlier run, of more stars
            path.unlink()
    return [*files, "index.html", web.LIBRARY, *(path.relative_to(folder).as_posix() for path in parts)]


def _remove_stale(path: Path, ledger: Ledger) -> None:
    """Remove an earlier run's file, which would pass for this run's. An edited one is set aside."""
    ledger.clear_the_way(path)
    path.unlink(missing_ok=True)


def _paper_texts(screening: Screening, request: Request, captions: dict[str, str]) -> dict[str, Any]:
    """Return the journal tables, the methods and the note; or None for each if no star was tested."""
    tested = [entry for entry in screening.entries if entry.tested]
    if not tested:
        return dict.fromkeys(["results.tex", "results.mrt", *note.MEANINGS])
    names = request.curation.printed_names

    def printed() -> Iterator[Row]:
        for row in rows_of(screening.store, tested):
            name = names.get(name_key(row["star"])) if names else None
            yield from journal_rows([row], {row["star"]: name} if name else None, screening.fdr)

    shown = min(len(tested), max(_MOST_IN_LATEX, len(screening.candidates)))
    in_the_table = list(islice(printed(), shown))
    remark = ""
    if shown < len(tested):
        remark = (
            f"These are the first {shown:,} of {len(tested):,} stars; the machine-readable table has all."
        )
    tags = [entry.tags for entry in tested]
    choices = left_out_sentences(screening.meta)
    methods = screening_methods(request.settings, screening.fdr, len(screening), tags, choices)
    findings = screening_findings(
        in_the_table[: len(screening.candidates)],
        [(entry.star, entry.status) for entry in screening.entries],
        screening.fdr,
        screening.test,
        ensemble(*np.array([(entry.dlnp_dt, entry.dlnp_dt_err) for entry in tested], float).T),
        float(np.median(np.array([entry.mean_period for entry in tested], float))),
    )
    findings = findings._replace(results=[*findings.results, *warnings_as_comments(in_the_table)])
    return {
        "results.tex": aastex(in_the_table, remark),
        "results.mrt": machine_readable(printed()),
        **note.paper_files("A screening for period change", findings, methods, ["results.tex"], captions),
    }


def _measured_timings(screening: Screening) -> Iterable[str] | None:
    """Return every timing that was measured from a light curve, if there are any."""
    timed = [entry for entry in screening.entries if Tag.MEASURED in entry.tags]
    if not timed:
        return None
    timed.sort(key=lambda entry: entry.star)
    # Lazily, so that a survey's timings need not be held.
    return chain([csv_text(HEADER, [])], (screening.store.extras(entry.key)["timings"] for entry in timed))


def _name_of(inputs: Sequence[Path]) -> str:
    names = sorted({path.resolve().name for path in inputs})
    if len(names) > _MOST_INPUTS_NAMED:
        return f"{names[0]} and {len(names) - 1:,} more files"
    return " and ".join(names) or "a catalogue"


def _page_rows(screening: Screening, store: Store) -> Iterator[Row]:
    """Yield the stars that the page lists, each with what it needs beyond its row."""
    listed = screening.entries[: max(page.MOST_LISTED, len(screening.candidates))]
    for first in range(0, len(listed), _STARS_AT_ONCE):
        batch = listed[first : first + _STARS_AT_ONCE]
        keys = [entry.key for entry in batch]
        for entry, (row, notes), chart in zip(
            batch, store.rows(keys), store.texts("chart", keys), strict=True
        ):
            yield row | {
                "source": entry.source,
                "q_value": entry.q_value,
                "notes": notes,
                "stem": f"stars/{entry.key}",
                "endings": entry.endings,
                "chart": chart,
                "outside_priors": Tag.OUTSIDE_PRIORS in entry.tags,
            }


def _figures(screening: Screening) -> tuple[dict[str, bytes], dict[str, str]]:
    from mira_trend.report.screening_files import figure_files  # it loads matplotlib

    return figure_files(screening, core_count(None))

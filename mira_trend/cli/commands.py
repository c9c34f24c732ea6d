"""What each command does."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mira_trend
from mira_trend.io import ReadOptions
from mira_trend.io.choices import Reading
from mira_trend.io.reading import gather
from mira_trend.io.star_data import StarData
from mira_trend.io.wildcards import with_wildcards_expanded
from mira_trend.lightcurve import Extraction
from mira_trend.lightcurve.extraction import brightness_facts
from mira_trend.report.timings_csv import timings_csv
from mira_trend.support.cores import core_count
from mira_trend.support.errors import InputError, blaming
from mira_trend.support.files import file_stem, make_folder
from mira_trend.support.ledger import protecting
from mira_trend.support.safe_text import visible
from mira_trend.timings import Timings
from mira_trend.timings.gaps import count_warnings

if TYPE_CHECKING:
    from mira_trend.report.star_files import StarFiles


_StarAndDates = tuple[StarData, str | None, str | None]


def _tell(kind: str, messages: Iterable[str]) -> None:
    for message in messages:
        print(visible(f"{kind}: {message}"), file=sys.stderr)


def _input_names(options: Namespace) -> str:
    return ", ".join(map(str, getattr(options, "files", ())))


def _print_data(text: str) -> None:
    """Print a table. It is escaped only for a terminal, so that a file gets the names as they are."""
    print(visible(text) if sys.stdout.isatty() else text, end="", flush=True)


def _read_options(options: Namespace) -> dict[str, Any]:
    given = {
        field.name: getattr(options, field.name) for field in fields(ReadOptions) if field.name in options
    }
    return given | {"columns": dict(options.column)}


def _test_options(options: Namespace) -> dict[str, Any]:
    from mira_trend.report.saved import as_priors

    names = ("max_degree", "bootstrap", "max_replicates", "seed", "jobs")
    keywords = {name: getattr(options, name) for name in names}
    # `screen` reads its own, since it alone takes "self".
    priors = options.priors if options.command == "screen" else as_priors(options.priors)
    return keywords | {"priors": priors, "progress": True}


class _Output:
    """The files of the stars that a command handles, if it has a folder for them."""

    def __init__(self, options: Namespace) -> None:
        self._options = options
        self.stars: list[StarFiles] = []

    def files_of(self, star: str, stem: str = "") -> "StarFiles | None":
        """Begin a star's files, whose names start with any `stem`. Return None if there is no folder."""
        if not getattr(self._options, "out", None):
            return None
        from mira_trend.report.fit_files import FitFiles
        from mira_trend.report.star_files import StarFiles
        from mira_trend.report.web import command_line

        make_folder(self._options.out)
        formats = list(dict.fromkeys(self._options.format or ("png", "pdf")))
        kind = FitFiles if self._options.command == "fit" else StarFiles
        files = kind(star, formats, prefix=f"{stem}_" if stem else "")
        files.section.command = visible(command_line(self._options.arguments))
        files.section.source = visible(_input_names(self._options))
        self.stars.append(files)
        return files


@contextmanager
def _output(options: Namespace) -> Iterator[_Output]:
    """Guard the folder's files; at the end, even after a refusal, write the page and name it."""
    output = _Output(options)
    if not options.out:
        yield output
        return
    with protecting(options.out) as ledger:
        try:
            yield output
        except InputError as error:
            if not output.stars or not output.stars[-1].section.refused:
                raise
            raise error.reworded(f"{error} See {_write_page(output, options)}.") from None
        else:
            page = _write_page(output, options)
        finally:
            _tell("Note", ledger.notes)
    _tell("Note", [f"Wrote the figures and tables to {options.out}. Open {page}"])


def _write_page(output: _Output, options: Namespace) -> Path:
    """Write the files and the page, and return the one to open. A screening keeps its own index."""
    from mira_trend.report.star_files import write_stars

    holds_a_screening = (options.out / "screening.json").exists()
    return write_stars(output.stars, options.out, index=not holds_a_screening)


def _read_star(options: Namespace, **fixed: Any) -> _StarAndDates:
    """Return a star's data, and its first and last dates. Its row of any choices may set those."""
    files = [match for path in options.files for match in with_wildcards_expanded(path)]
    given = ReadOptions(**_read_options(options) | fixed)
    reading = Reading(options.star, given, options.ephemerides, options.start, options.end)
    reading = reading.with_choices(options.choices, files)
    star = gather(files, reading.star, reading.options, reading.ephemerides)
    _tell("Note", reading.notes)
    return star, reading.start, reading.end


def _read_preferring_light_curve(options: Namespace) -> _StarAndDates:
    """Where a table could be either, someone who asks for timings has given a light curve."""
    try:
        return _read_star(options)
    except InputError as error:
        if not error.facts.get("could_be_a_light_curve"):
            raise
    return _read_star(options, kind="light-curve")


def _time_star(
    options: Namespace, output: _Output, read: Callable[[Namespace], _StarAndDates] = _read_star
) -> tuple[Timings, Extraction | None, "StarFiles | None"]:
    """Read and time a star. A light curve is drawn even if it cannot be timed."""
    star, start, end = read(options)
    star = star._replace(star=options.name or star.star)
    stem = f"{file_stem(star.star)}_fit" if options.command == "fit" else ""
    files = output.files_of(star.star, stem)
    try:
        found, extraction = star.timed(start, end)
    except InputError as error:
        if files and star.curves:
            files.draw(untimed=star.curves)
            files.section.refuse(str(error))
        raise
    _tell("Note", found.notes)
    return found, extraction, files


def _print_result(
    result: "mira_trend.Analysis", options: Namespace, extraction: Extraction | None = None
) -> None:
    from mira_trend.analysis.summary import summarise

    if options.json:
        text = json.dumps(result.to_dict(), indent=2)
    else:
        text = visible(summarise(result, brightness_facts(extraction)))
    print(text, flush=True)
    _tell("Warning", result.warnings)


def analyze(options: Namespace) -> None:
    """Test one star."""
    settings = _test_options(options)
    with _output(options) as output:
        found, extraction, files = _time_star(options, output)
        try:
            with blaming(_input_names(options)):
                result = mira_trend.analyze(found, test=options.test, **settings)
        except InputError as error:
            _tell("Warning", found.warnings)
            if files and extraction:
                files.draw(extraction=extraction, workers=core_count(None))
                files.section.refuse(str(error))
            raise
        _tell("Note", result.notes[len(found.notes) :])
        _print_result(result, options, extraction)
        if files:
            files.draw(result, extraction, columns=options.width, workers=core_count(None))


def fit(options: Namespace) -> None:
    """Fit the models that the user names."""
    from mira_trend.fitting.model import ModelName
    from mira_trend.fitting.summary import fits_record, summarise_fits

    names = ",".join(options.model or ["linear"]).split(",")
    models = [str(ModelName.read(name)) for name in names]
    epoch = options.epoch
    if not options.period:  # alone, --epoch only places the fitted epoch, and is no ephemeris to read by
        options.epoch = None
    with _output(options) as output:
        found, _, files = _time_star(options, output)
        with blaming(_input_names(options)):
            keywords = {name: getattr(options, name) for name in ("priors", "masses", "inclination", "seed")}
            fits = mira_trend.fit(found, models, epoch=epoch, **keywords)
        _tell("Note", fits[0].notes[len(found.notes) :])
        if options.json:
            print(json.dumps(fits_record(fits), indent=2), flush=True)
        else:
            print(visible(summarise_fits(fits)), flush=True)
        _tell("Warning", dict.fromkeys(warning for one in fits for warning in one.warnings))
        if files:
            from mira_trend.report.fit_files import FitFiles

            assert isinstance(files, FitFiles)
            files.draw_fits(fits, options.width)


def timings(options: Namespace) -> None:
    """Print the times of maximum in a light curve, or a table of them as it was understood."""
    with _output(options) as output:
        found, extraction, files = _time_star(options, output, _read_preferring_light_curve)
        _print_data(timings_csv(extraction or found))
        _tell("Warning", [*found.warnings, *count_warnings(found)])
        if files and extraction:
            files.draw(extraction=extraction, workers=core_count(None))
        elif files:
            files.add("timings.csv", "the times as they were read", timings_csv(found))


def predict(options: Namespace) -> None:
    """Print the coming maxima or eclipses."""
    found, _, _ = _time_star(options, _Output(options))
    with blaming(_input_names(options)):
        names = ("after", "until", "count", "model", "inclination", "priors", "seed")
        prediction = mira_trend.predict(found, **{name: getattr(options, name) for name in names})
    _tell("Note", prediction.notes[len(found.notes) :])
    _print_data(str(prediction))
    _tell("Warning", prediction.warnings)


def _saved_result(options: Namespace) -> "mira_trend.Analysis":
    """Load the result that `plot` was given, from its own file or from a screening."""
    if options.file.is_dir():
        from mira_trend.screening.folder import result_in

        result: Any = result_in(options.file, options.star)
    elif options.star:
        raise InputError("--star picks a star of a screening. Give its folder, or leave --star out.")
    else:
        result = mira_trend.load(options.file)
    if not isinstance(result, mira_trend.Analysis):
        raise InputError(
            f"{options.file}: This holds a saved {type(result).__name__}. Give a saved Analysis."
        )
    return result


def plot(options: Namespace) -> None:
    """Draw a saved result."""
    from mira_trend.plots.data import OUTDATED, is_outdated

    result = _saved_result(options)
    if (options.period is None) != (options.epoch is None):
        raise InputError("An ephemeris needs both --period and --epoch.")
    if options.period is not None:
        given = ReadOptions(period=options.period, epoch=options.epoch)
        result = replace(result, timings=result.timings.replaced(ephemeris=(given.epoch, given.period)))
    if is_outdated(result):
        _tell("Warning", [OUTDATED])
    with _output(options) as output:
        files = output.files_of(result.star)
        assert files is not None
        _print_result(result, options)
        files.draw(result, columns=options.width, workers=core_count(None))
        files.restore_light_curve(result, options.out)


def example(options: Namespace) -> None:
    """Run the paper's example."""
    from mira_trend.examples.mira import CAVEAT, PAPER, TITLES, analyse_mira, comparison, explanation, report
    from mira_trend.report.star_page import Lead

    make_folder(options.out)
    results = analyse_mira(progress=True)
    if options.json:
        records = {name: result.to_dict() for name, result in results.items()}
        print(json.dumps({**records, "paper": PAPER, "note": CAVEAT}, indent=2), flush=True)
    else:
        print(report(results), flush=True)
    with _output(options) as output:
        for name, result in results.items():
            files = output.files_of(f"Mira, {TITLES[name].lower()}", f"mira_{name}")
            assert files is not None
            files.draw(result, columns=options.width, workers=core_count(None))
        output.stars[0].section.lead = Lead(
            "Mira, beside the paper", explanation(results), comparison(results)
        )


def screen(options: Namespace) -> int:
    """Test a catalogue. The status is 1 if faults or unreadable files left no star tested."""
    names = ("out", "ephemerides", "fdr", "scheduler", "start", "end", "join", "predict", "store")
    keywords = (
        {name: getattr(options, name) for name in names} | _read_options(options) | _test_options(options)
    )
    keywords |= {"test": options.test, "star": options.star, "choices": options.choices}
    screening = mira_trend.screen(
        options.paths, plots=not options.no_plots, names=dict(options.name), **keywords
    )
    _tell("Note", screening.notes)
    print(
        visible(f"{screening}\n\nOpen {options.out / 'index.html'}, or see results.csv beside it."),
        flush=True,
    )
    statuses = {entry.status for entry in screening.entries}
    has_failed = "ok" not in statuses and ("error" in statuses or statuses == {"unreadable"})
    if not has_failed:
        return 0
    first = next(
        screening.row(entry) for entry in screening.entries if entry.status in ("error", "unreadable")
    )
    print(
        visible(f"mira-trend: No star could be tested. {first['star']}: {first['message']}"), file=sys.stderr
    )
    return 1

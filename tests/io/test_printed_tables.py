"""One invented record, laid out as papers and societies print them."""

import io
import re
import tarfile
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mira_trend import InputError, read
from mira_trend.cli import main
from mira_trend.support.units import moment_of

CYCLES = np.delete(np.arange(27), [5, 13, 14])
TIMES = (2445010.3 + 331.2 * CYCLES + np.random.default_rng(23).normal(0, 4, len(CYCLES))).round(1)
MONTHS = {
    "Year Month Day": [str(month) for month in range(1, 13)],
    "Year Mon Day": ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"],
    "Jahr Monat Tag": [
        "Jan.",
        "Feb.",
        "März",
        "Apr.",
        "Mai",
        "Juni",
        "Juli",
        "Aug.",
        "Sep.",
        "Okt.",
        "Nov.",
        "Dez.",
    ],
    "Année Mois Jour": [
        "janv.",
        "févr.",
        "mars",
        "avril",
        "mai",
        "juin",
        "juil.",
        "août",
        "sept.",
        "oct.",
        "nov.",
        "déc.",
    ],
    "Rok Miesiąc Dzień": ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"],
}
MARKS = ["{}", "{}*", "{}:", "({})", "[{}]", "{}²", "{}†", "{}a"]


def time_columns(form, marks):
    """Return the names, any units, and each row's cells."""
    if form in MONTHS or form == "Date Hour Minute":
        moments = [moment_of(time + 1e-7) for time in TIMES]
        if form == "Date Hour Minute":
            return form.split(), [""] * 3, [[f"{m:%Y-%m-%d}", str(m.hour), str(m.minute)] for m in moments]
        days = [
            [str(m.year), MONTHS[form][m.month - 1], f"{m.day + m.hour / 24 + m.minute / 1440:.1f}"]
            for m in moments
        ]
        return form.split(), [""] * 3, days
    if form == "offset":
        return ["Max"], ["(JD-2400000)"], [[f"{time - 2400000:.1f}"] for time in TIMES]
    cells = [form.format(f"{time:.1f}") for time in TIMES]
    return (
        ["JD"],
        [""],
        [[(marks if row % 5 == 3 and form == "{}" else "{}").format(c)] for row, c in enumerate(cells)],
    )


def laid_out(form, marks, cycles, blocks, delimiter):
    names, units, rows = time_columns(form, marks)
    if cycles:
        names, units, rows = (
            ["E", *names],
            ["", *units],
            [[str(c), *r] for c, r in zip(CYCLES, rows, strict=True)],
        )
    height = -(-len(rows) // blocks)
    lines = [names * blocks, *([units * blocks] if any(units) else [])]
    lines += [[cell for row in rows[first::height] for cell in row] for first in range(height)]
    if delimiter == " ":
        return "\n".join(" ".join(cell.ljust(16) for cell in line) for line in lines)
    if delimiter != "&":
        return "\n".join(map(delimiter.join, lines))
    body = "\n".join(
        " & ".join(f"${c}$".replace("±", r"\pm") if "±" in c else c for c in line) + r" \\" for line in lines
    )
    return "\n".join([r"\caption{Maxima & more}", r"\begin{tabular}{ll}", r"\hline", body, r"\end{tabular}"])


@pytest.mark.slow
@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    form=st.sampled_from(["{}", "{}(15)", "{} ± 1.5", "{} +/- 1.5", "offset", "Date Hour Minute", *MONTHS]),
    marks=st.sampled_from(MARKS),
    cycles=st.booleans(),
    blocks=st.sampled_from([1, 2, 5]),
    delimiter=st.sampled_from([",", ";", "\t", " ", "&"]),
)
def test_any_mixture_gives_the_record_or_names_an_option(
    tmp_path_factory, form, marks, cycles, blocks, delimiter
):
    path = tmp_path_factory.getbasetemp() / "printed.txt"
    path.write_text(laid_out(form, marks, cycles, blocks, delimiter), "utf-8")
    try:
        timings = read(path)
    except InputError as error:
        assert re.search(r"--\w", str(error))
        return
    assert timings.cycles.tolist() == CYCLES.tolist()
    assert timings.times == pytest.approx(TIMES, abs=1e-3, rel=0)
    if "15" in form or "1.5" in form:
        assert timings.errors == pytest.approx(1.5)


def written(tmp_path, text):
    (tmp_path / "table.txt").write_text(text, "utf-8")
    return tmp_path / "table.txt"


@pytest.mark.parametrize("form", ["{}", "{}(15)", "{} ± 1.5", "offset", "Date Hour Minute", *MONTHS])
@pytest.mark.parametrize("delimiter", [";", " ", "&"])
def test_each_layout_is_read_without_help(tmp_path, form, delimiter):
    timings = read(written(tmp_path, laid_out(form, "{}²", True, 2, delimiter)))
    assert timings.times == pytest.approx(TIMES, abs=1e-3, rel=0)


@pytest.mark.parametrize(
    "style", ["{0:%d} {1} {0:%Y}", "{0:%d}.{2}.{0:%Y}", "{0:%Y} {0:%m} {0:%d}", "{0:%m}/{0:%Y}"]
)
def test_dates_with_no_header(tmp_path, style):
    french, roman = MONTHS["Année Mois Jour"], MONTHS["Rok Miesiąc Dzień"]
    dates = [style.format(m, french[m.month - 1], roman[m.month - 1]) for m in map(moment_of, TIMES)]
    times = read(written(tmp_path, "\n".join(dates))).times
    assert times == pytest.approx(TIMES, abs=1 if "%d" in style else 16, rel=0)


def test_a_deluxetable_with_notes_and_two_sided_errors(tmp_path):
    rows = [
        rf"{c} & ${t}^{{+2}}_{{-1}}$\tablenotemark{{a}} & \nodata \\ % seen"
        for c, t in zip(CYCLES, TIMES, strict=True)
    ]
    head = "\\begin{deluxetable}{ccc}\n\\tablehead{"
    head += "\\colhead{$E$} & \\colhead{$T_{\\rm max}$} &\n\\colhead{Ref.} \\\\\n"
    text = (
        head
        + "& \\colhead{(JD)} & }\n\\startdata\n"
        + "\n".join(rows)
        + "\n\\enddata\n\\tablecomments{A & B 12}"
    )
    timings = read(written(tmp_path, text))
    assert (timings.times.tolist(), set(timings.errors)) == (TIMES.tolist(), {1.5})


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("Year,When", lambda c, t: f"{moment_of(t):%Y},day{moment_of(t):%j}", "rounded to the year"),
        (
            "Minimum,Part",
            lambda c, t: f"{moment_of(2452000 + 1.2345 * c**2):%Y-%m-%d},h{c}",
            "rounded to the day",
        ),
        ("JD,More", lambda c, t: f"{t},{t + 30 * 331.2:.1f}", "'More' seems to hold more times"),
    ],
)
def test_the_signs_of_a_misreading_are_asked_about(tmp_path, header, row, cause):
    with pytest.raises(InputError, match=f"{cause}.*--"):
        read(written(tmp_path, "\n".join([header, *map(row, CYCLES, TIMES)])))


def test_an_archive_gives_its_one_table_or_asks_which(tmp_path):
    text = laid_out("{}", "{}", True, 1, ",").encode()
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        for name in ("a/first.csv", "second.csv", "README.txt"):
            archive.writestr(name, text)
    with pytest.raises(InputError, match=r"2 tables.*--sheet"):
        read(tmp_path / "two.zip")
    assert len(read(tmp_path / "two.zip", sheet="first.csv")) == len(TIMES)
    with tarfile.open(tmp_path / "one.tgz", "w:gz") as archive:
        member = tarfile.TarInfo("only.csv")
        member.size = len(text)
        archive.addfile(member, io.BytesIO(text))
    assert len(read(tmp_path / "one.tgz")) == len(TIMES)


def test_timings_prints_a_table_as_it_was_understood(tmp_path, capsys):
    assert main(["timings", str(written(tmp_path, laid_out("{}(15)", "{}", False, 2, "&")))]) == 0
    again = read(written(tmp_path, capsys.readouterr().out))
    assert (again.cycles.tolist(), again.times.tolist(), set(again.errors)) == (
        CYCLES.tolist(),
        TIMES.tolist(),
        {1.5},
    )

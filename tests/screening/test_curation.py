"""Choices for single stars, picking stars, and what changed since the last run."""

import csv
import io
import shutil

import pandas as pd
import pytest
from helpers import AWKWARD_NAMES, DATA, QUICK, as_csv, simulated

from mira_trend import InputError, Timings, analyze, load, read, screen
from mira_trend.cli import main
from mira_trend.io.choices import Choice, StarNames, read_choices, row_to_exclude
from mira_trend.screening.jobs import _offering_rows

SETTINGS = QUICK | {"plots": False}
STARS = [simulated(seed, cycles=14, star=f"S{seed} Tst") for seed in range(4)]


def with_a_wild_timing(star):
    return Timings(star.times + 90 * (star.cycles == 7), star.cycles, star=star.star)


def changes_in(folder):
    with (folder / "changes.csv").open(encoding="utf-8") as file:
        return {row["star"]: row for row in csv.DictReader(file)}


def test_a_warnings_row_leaves_a_timing_out_of_that_star_alone(write, tmp_path):
    path = write(as_csv(with_a_wild_timing(simulated(cycles=30, star="R Tst")), *STARS))
    out = tmp_path / "out"
    first = screen(path, out=out, **SETTINGS)
    assert changes_in(out) == {}

    table = write(offered_row(first, "R Tst"), "choices.csv")
    second = screen(path, out=out, choices=table, **SETTINGS)
    assert (second.reused, second.analysis("R Tst").n) == (len(STARS), 29)
    assert all(second.analysis(star.star).n == star.n for star in STARS)
    assert changes_in(out).keys() == {"R Tst"}
    for text in (str(second), str(load(out)), (out / "methods.tex").read_text("utf-8")):
        assert "R Tst (without cycle 7 (JD 24" in text and "changed 0 verdict" in text

    table.write_text("star,exclude,credible,comment\nr_tst,7,no,a cloud\nS1 Tst,,yes,\n")
    assert screen(path, out=out, choices=table, **SETTINGS).reused == len(STARS) + 1
    assert changes_in(out) == {} and "a cloud" in (out / "index.html").read_text("utf-8")


def offered_row(screening, star):
    message = " ".join(screening.analysis(star).warnings)
    assert "--exclude" not in message
    return f"star,exclude\n{message.split('`')[1]}\n"


def test_an_offered_row_names_the_same_timing_once_older_data_are_added(write):
    star = with_a_wild_timing(simulated(cycles=30))
    lines = [f"R Tst,{jd}\n" for jd in star.times]
    first = screen(write("".join(["star,jd\n", *lines[3:]])), **SETTINGS)
    table = write(offered_row(first, "R Tst"), "choices.csv")
    second = screen(write("".join(["star,jd\n", *lines])), choices=table, **SETTINGS)
    assert second.analysis("R Tst").timings.times == pytest.approx(star.times[star.cycles != 7], abs=1e-6)


@pytest.mark.parametrize("are_numbered", [True, False])
def test_a_range_of_cycles_is_offered_as_a_row_too(are_numbered):
    star = simulated(cycles=12)
    timings = star if are_numbered else Timings(star.times)
    (warning,) = _offering_rows(["Check; --exclude cycle=2..4 leaves them out."], "R Tst", timings)
    name, _, exclude = warning.split("`")[1].partition(",")
    assert name == "R Tst" and ("cycle" in exclude) == are_numbered
    assert read(timings, exclude=exclude).cycles.tolist() == [0, 1, *range(5, 13)]


@pytest.mark.parametrize(
    ("second", "words"), [("AAVSO", "The data are"), ("Harvard", "Some of the data are")]
)
def test_an_archive_is_credited_only_for_its_share_of_the_stars(tmp_path, second, words):
    stars = [
        Timings(star.times, star.cycles, star=star.star, references=[reference] * len(star))
        for star, reference in zip(STARS, ["AAVSO", second], strict=False)
    ]
    screen(stars, out=tmp_path, **SETTINGS)
    assert f"{words} from the AAVSO" in " ".join((tmp_path / "methods.tex").read_text("utf-8").split())


def test_a_verdict_that_a_choice_changed_is_counted_even_in_a_new_folder():
    changing = simulated(1, "N4", 40, "sudden", "T Tst")
    choices = pd.DataFrame({"star": ["T Tst"], "exclude": ["12..40"]})
    assert screen([changing, STARS[0]], **SETTINGS).candidates == ["T Tst"]
    cut = screen([changing, STARS[0]], choices=choices, **SETTINGS)
    assert cut.candidates == [] and "changed 1 verdict(s): T Tst" in str(cut)


def test_what_is_left_out_of_every_star_is_said(tmp_path):
    stars = [STARS[0], simulated(cycles=12, star="brief")]
    screening = screen(stars, out=tmp_path, exclude=13, start=1850, **SETTINGS)
    for text in (str(screening), (tmp_path / "methods.tex").read_text("utf-8")):
        assert (
            "13 was left out; 1 star lost timings" in text.replace("(s)", "") and "timings from 1850" in text
        )


def test_a_choice_means_in_a_screening_what_its_options_mean_for_one_star(write):
    rows = "".join(f"R Tst,{jd}\n" for jd in simulated(cycles=30).times)
    path = write(f"star,jd\n{rows}")
    ephemerides = pd.DataFrame({"star": ["R Tst"], "period": [100.0], "epoch": [2415168.0]})
    table = write("star;exclude;start;end;period\nR Tst;9,10;1902;1925;332\n", "choices.csv")
    options = QUICK | {"stop_early": True}
    by_options = analyze(path, exclude="9,10", start=1902, end=1925, period=332, epoch=2415168.0, **options)
    alone = analyze(path, choices=table, ephemerides=ephemerides, **options)
    among_many = screen(path, choices=table, ephemerides=ephemerides, **SETTINGS).analysis("R Tst")
    timings = read(path, choices=table, ephemerides=ephemerides)
    assert timings.cycles.tolist() == by_options.timings.cycles.tolist()
    assert any(note.startswith("From --choices") for note in timings.notes)
    for result in (alone, among_many):
        assert result.timings.cycles.tolist() == by_options.timings.cycles.tolist()
        assert (result.p_value, result.timings.ephemeris) == (by_options.p_value, (2415168.0, 332.0))


@pytest.mark.parametrize("command", ["analyze", "fit", "timings", "predict"])
def test_every_command_that_reads_a_star_takes_its_row(write, capsys, command):
    path = write(as_csv(*STARS), "stars.csv")
    table = write("star,exclude\nS1 Tst,3\nnot here,4\n", "choices.csv")
    quick = ["--bootstrap", "0", "--max-replicates", "99"] if command == "analyze" else []
    line = [command, str(path.with_name("sta*.csv")), "--choices", str(table), *quick, "--star"]
    assert main([*line, "s1 tst"]) == 0
    assert "Left out by --exclude 3" in capsys.readouterr().err
    assert main([*line, "S2 Tst"]) == 0
    assert "--choices has no row for S2 Tst" in capsys.readouterr().err


def test_an_exclusion_that_matches_no_timing_is_not_passed_over():
    choices = pd.DataFrame({"star": ["S0 Tst"], "exclude": [99]})
    (row,) = screen(STARS[:1], choices=choices, **SETTINGS).rows
    assert row["status"] == "bad_input" and "99 matches no timing" in row["message"]


@pytest.mark.parametrize(
    "options",
    [{"star": "S9 Tst"}, {"names": {"S9 Tst": "x"}}, {"choices": pd.DataFrame({"star": ["S9 Tst"]})}],
    ids=["star", "name", "choices"],
)
def test_a_name_that_matches_no_star_is_an_error_before_any_is_tested(tmp_path, options):
    with pytest.raises(InputError, match="no star of the inputs matches 'S9 Tst'"):
        screen(STARS, out=tmp_path, **SETTINGS | options)
    assert not list(tmp_path.glob("stars/*"))


def test_case_is_ignored_only_where_that_leaves_no_doubt():
    assert StarNames(["u Her", "U Her", "R Aql"]).keys_of(["u Her", "r aql"], "") == {
        "u Her": "u her",
        "r aql": "R aql",
    }


@pytest.mark.parametrize("files", [1, 70])
def test_stars_are_picked_from_a_table_or_from_many_files(write, tmp_path, files):
    stars = [simulated(seed, cycles=10, star=f"S{seed} Tst") for seed in range(70)]
    for index in range(files):
        write(as_csv(*stars[index::files]), f"in/{index}.csv")
    choices = pd.DataFrame({"star": ["S5 Tst"], "credible": ["no"]})  # of a star that is not picked
    options = {"star": ["s3_tst", "S60 Tst"], "choices": choices, "names": {"s3 tst": "Third"}}
    picked = screen(tmp_path / "in", out=tmp_path / "out", **SETTINGS | options)
    assert sorted(row["star"] for row in picked.rows) == ["S3 Tst", "S60 Tst"]
    assert "Only 2 chosen star(s)" in str(picked)
    assert "Third" in (tmp_path / "out" / "results.tex").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("star,exlude\nR Aql,3\n", "This has star, exlude"),
        ("", "This has none"),
        ("star,exclude\nR Aql,3,4\n", "Row 2: '4' is in no column"),
        ("star,exclude\n,3\n", "names no star"),
        ("star,exclude\nR Aql,soon\n", "not understood"),
        ("star,start\nR Aql,soon\n", "not a date"),
        ("star,period\nR Aql,-3\n", "positive number"),
        ("star,period\nR Aql,long\n", "Row 2"),
        ("star,credible\nR Aql,perhaps\n", "yes or no"),
        ("star,band\nR Aql,V\nR Aquilae,I\n", "Row 3: An earlier row gives this star another band"),
        ('star,comment\nR Aql,"open\nR Leo,x\n', "quotation marks"),
    ],
)
def test_a_bad_table_of_choices_is_refused(write, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_choices(write(text))


def test_rows_of_one_star_add_up_in_any_container_and_any_name_is_offered_rightly(write):
    frame = pd.DataFrame({"star": ["R Aql", "R Aql"], "exclude": [3, 4], "period": [None, 270.5]})
    frame.to_excel(workbook := io.BytesIO(), index=False)
    for source in (frame, write(workbook.getvalue(), "a.xlsx"), write(frame.to_csv(index=False))):
        assert read_choices(source) == {"R Aql": Choice(("3", "4"), period=270.5)}
    rows = [row_to_exclude(name, "cycle=-1,2") for name in AWKWARD_NAMES]
    expected = dict.fromkeys(AWKWARD_NAMES, Choice(("cycle=-1", "2")))
    assert read_choices(write("\n".join(["star,exclude", *rows]))) == expected


def test_stars_that_are_new_gone_or_different_are_listed(write, tmp_path):
    out = tmp_path / "out"
    first = screen(write(as_csv(*STARS[:3])), out=out, **SETTINGS)
    longer = simulated(1, "N4", 40, "sudden", "S1 Tst")
    second = screen(write(as_csv(STARS[0], longer, STARS[3]), "renamed.csv"), out=out, **SETTINGS)
    listed = changes_in(out)
    kinds = [(star, row["change"]) for star, row in listed.items()]
    assert kinds == [("S1 Tst", "different"), ("S3 Tst", "new"), ("S2 Tst", "gone")]
    row = listed["S1 Tst"]
    assert (row["verdict_before"], row["verdict"]) == ("no candidate", "candidate")
    assert float(row["p_before"]) == first.analysis("S1 Tst").p_value
    assert "1 verdict(s) changed" in " ".join(second.notes) and "S1 Tst went from p" in " ".join(second.notes)
    screen(tmp_path / "renamed.csv", out=out, **SETTINGS)
    assert changes_in(out) == {}


def test_namesakes_are_compared_with_their_own_rows_wherever_they_move(write, tmp_path):
    twins = [simulated(seed, cycles=12, star="R Tst") for seed in range(3)]
    screen([write(as_csv(twins[n]), f"a/{n}.csv") for n in (0, 1)], out=tmp_path / "out", **SETTINGS)
    moved = [write(as_csv(twins[0]), "b/0.csv"), write(as_csv(twins[2]), "b/1.csv")]
    screen(moved, out=tmp_path / "out", **SETTINGS)
    (row,) = changes_in(tmp_path / "out").values()
    assert (row["change"], row["source"]) == ("different", str(moved[1]))


def test_a_run_is_compared_with_the_table_of_an_earlier_release(tmp_path):
    out = shutil.copytree(DATA / "format_4" / "screening", tmp_path / "out")
    screen(STARS[:1], out=out, **SETTINGS)
    assert {star: row["change"] for star, row in changes_in(out).items()} == {
        "S0 Tst": "new",
        "simulated": "gone",
    }

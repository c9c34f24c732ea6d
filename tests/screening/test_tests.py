"""What a screening rests on: ``--test any``, ``steady`` or ``paper``."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, QUICK, ROOT, simulated
from scipy.stats import false_discovery_control

from mira_trend import Priors, analyze, load, screen
from mira_trend.cli import main
from mira_trend.likelihood import dense
from mira_trend.likelihood.noise_model import Noise
from mira_trend.report.rows import COLUMNS, row_of
from mira_trend.report.saved import dumps

PAPER = QUICK | {"test": "paper", "bootstrap": 199, "plots": False}
LENGTHS = (40, 52, 64, 76)
SERIES = [simulated(n, "N3", n, "sudden" if n == 64 else None, f"simulated {n}") for n in LENGTHS]


@pytest.fixture(scope="module")
def by_the_paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    rows = [(star.star, number, days) for star in SERIES for number, days in enumerate(star.intervals, 1)]
    rows += [("brief", number, 330.0 + number % 3) for number in range(1, 7)]
    pd.DataFrame(rows, columns=["star", "cycle", "period"]).to_csv(folder / "series.csv", index=False)
    return screen(folder / "series.csv", out=folder / "out", **PAPER), folder


@pytest.mark.slow
@pytest.mark.parametrize("star", SERIES, ids=LENGTHS)
def test_a_stars_statistics_are_those_of_analyze_and_of_the_dense_likelihood(by_the_paper, star):
    screening, folder = by_the_paper
    (row,) = (row for row in screening.rows if row["star"] == star.star)
    options = QUICK | {"test": "paper", "bootstrap": 199, "stop_early": True}
    alone = analyze(folder / "series.csv", star=star.star, **options)
    of_the_run = {"q_value": None, "source": "", "message": ""}
    assert row | of_the_run == row_of(alone) | of_the_run
    assert (row["n"], row["max_degree"], row["test"]) == (star.n, 15, "paper")

    # The table's own σ_Z, ρ and v₁ must give the likelihood that its degree reached.
    rho = row["rho"] or 0
    noise = Noise(row["sigma_z"] / np.sqrt(1 - rho**2), rho, row["sigma_timing"], (row["v1"] or 0) * star.n)
    by_dense = dense.log_likelihoods(star.cycles, star.intervals, noise, 15)
    fitted = np.array(alone.log_likelihood)
    assert by_dense[row["degree"]] == pytest.approx(fitted[row["degree"]], abs=1e-6)
    assert np.all(by_dense <= fitted + 1e-6)
    bic = fitted - fitted[0] - np.arange(16) * np.log(star.n) / 2
    singletons = np.diff(fitted) - np.log(star.n) / 2
    assert row["degree"] == bic.argmax()
    assert row["pi_bic"] == pytest.approx(1 / np.exp(bic).sum())
    assert row["pi_singleton"] == pytest.approx(1 / (1 + np.exp(singletons).sum()))
    for prior in ("uniform", "pi_1", "pi_2"):
        assert row[f"trend_{prior}"] == pytest.approx(alone.bayes.posterior[prior][1:].sum())


@pytest.mark.slow
def test_the_papers_test_ranks_warns_once_and_is_recorded(by_the_paper):
    screening, folder = by_the_paper
    *tested, brief = screening.rows
    p_values = [row["p_bic_paper"] for row in tested]
    assert p_values == sorted(p_values)
    assert [row["q_value"] for row in tested] == false_discovery_control(p_values).tolist()
    assert (brief["star"], brief["status"], brief["q_value"]) == ("brief", "too_short", None)

    candidates = [row for row in tested if row["q_value"] <= 0.05]
    by_degree_0, by_ours = (sum(row[p] <= 0.05 for row in candidates) for p in ("p_bic", "p_value"))
    summary = str(screening)
    assert "simulated 64" in screening.candidates and summary.count("false alarms") == 1
    assert f"(p_bic) supports {by_degree_0} and the calibrated test (p_value) supports {by_ours}" in summary
    again = load(folder / "out")
    assert (again.test, str(again), again.rows) == ("paper", summary, screening.rows)


def test_a_short_record_that_priors_would_let_us_test_is_not_ranked_under_the_papers_test():
    stars = [simulated(cycles=6, star="brief")]
    assert screen(stars, priors="mira", **QUICK).rows[0]["status"] == "ok"
    assert screen(stars, priors="mira", **PAPER).rows[0]["status"] == "too_short"


def test_the_papers_bootstrap_is_lengthened_until_a_lone_change_can_be_a_candidate():
    stars = [simulated(1, "N1", 30, "sudden", "changing")]
    stars += [simulated(seed, "N1", 12, star=f"constant {seed}") for seed in range(11)]
    screening = screen(stars, **PAPER | {"bootstrap": 99})
    first = screening.rows[0]
    assert (first["star"], first["bootstrap"], screening.rows[-1]["bootstrap"]) == ("changing", 960, 99)
    assert "changing" in screening.candidates and "Raised --bootstrap to 960" in screening.notes[0]


def test_the_papers_priors_can_be_those_of_the_catalogue(by_the_paper):
    plain, folder = by_the_paper
    learnt = screen(folder / "series.csv", priors="self", **PAPER)
    used = learnt.analysis("simulated 76").settings.priors
    assert used.level == pytest.approx(plain.priors.level, abs=1e-5) and used.level != Priors().level
    for before, after in zip(plain.rows[:-1], learnt.rows[:-1], strict=True):
        assert before["p_bic_paper"] == after["p_bic_paper"]
    assert plain.rows[-2]["trend_pi_2"] != pytest.approx(learnt.rows[-2]["trend_pi_2"])


def test_the_steady_test_ranks_by_p_steady_and_moves_no_p_value():
    stars = [simulated(seed, cycles=20, star=f"simulated {seed}") for seed in range(6)]
    usual, steady = (screen(stars, test=test, **QUICK).rows for test in ("any", "steady"))
    p_values = [row["p_steady"] for row in steady]
    assert p_values == sorted(p_values) != [row["p_steady"] for row in usual]
    assert [row["q_value"] for row in steady] == false_discovery_control(p_values).tolist()
    both = [{row["star"]: (row["p_value"], row["p_steady"]) for row in rows} for rows in (usual, steady)]
    assert both[0] == both[1]


def test_enough_like_stars_are_told_of_priors_self():
    stars = [simulated(seed, cycles=10, star=f"simulated {seed}") for seed in range(24)]
    assert "alike for --priors self" in str(screen(stars, **QUICK))
    assert "--priors self" not in str(screen(stars[:5], **QUICK))
    assert "alike for --priors self" not in str(screen(stars, priors="self", **QUICK))


def test_the_command_takes_the_papers_test_to_real_miras(tmp_path, capsys):
    paths = [str(ROOT / "catalogs" / name) for name in ("r_aql.csv", "az_and.csv")]
    options = ["--test", "paper", "--bootstrap", "99", "--max-replicates", "199", "--no-plots", "--jobs", "1"]
    assert main(["screen", *paths, "--out", str(tmp_path), *options]) == 0
    assert "Aerts, Claeskens & Hart" in capsys.readouterr().out
    first = load(tmp_path).rows[0]
    assert (first["star"], first["test"], first["trend_pi_2"] > 0.99) == ("R Aql", "paper", True)


def test_a_table_from_before_there_was_a_choice_of_test_rests_on_p_value():
    earlier = load(DATA / "format_4" / "screening")
    (row,) = earlier.rows
    assert (earlier.test, row["test"], row["p_steady"], row.keys()) == ("any", "any", None, COLUMNS.keys())
    assert earlier.entries[0].chosen_p == row["p_value"]


def test_a_folder_and_a_store_of_format_5_open_whole(tmp_path):
    with_files = load(DATA / "format_5" / "screening")
    stored = load(shutil.copytree(DATA / "format_5" / "store", tmp_path / "store"))
    assert (stored.test, stored.rows) == ("paper", with_files.rows)
    assert dumps(stored.analysis("simulated")) == dumps(with_files.analysis("simulated"))

"""Screening, from a few hundred stars to a whole survey."""

import shutil
from pathlib import Path

import numpy as np
from benchmarks.measuring import HEADER, command, ratio, star, written
from benchmarks.solver import dense_fit, over_nulls
from common import SHARED_DATA, markdown, publish

from mira_trend import Timings, analyze
from mira_trend.examples.simulate import NULLS, simulate_catalogue, simulate_maxima

OGLE_MIRAS, OGLE_YEARS = 66_000, 20
SURVEY_NOISE = NULLS["N3"]


def screened(table, *options):
    return command("screen", table, "--no-plots", "--jobs", 2, "--out", table.with_suffix(""), *options)


def simulated_table(scratch, count):
    analyze(Timings(*star()[::-1]), bootstrap=8)  # so that nothing is left to compile
    return written(scratch / f"stars-{count}.csv", simulate_catalogue(np.random.default_rng(count), count))


def benchmark_catalogue(scratch):
    usual = screened(simulated_table(scratch, 378)).seconds
    projected = 378 * 2001 * over_nulls(dense_fit)[0]
    rows = [
        ratio("378 stars of 76 cycles, two workers", usual, projected, "dense SciPy, projected", faster=True)
    ]
    path = SHARED_DATA / "surveys" / "asas3_miras.csv.gz"
    if path.exists():
        survey = screened(Path(shutil.copy(path, scratch / "survey.gz")), "--priors", "mira").seconds
        rows.append(ratio("The 1,396 ASAS-3 light curves, `--priors mira`", survey, usual, "those 378 stars"))
    publish("speed.md", "catalogue", markdown(HEADER, rows))


def benchmark_tenfold(scratch):
    few, many = (screened(simulated_table(scratch, count)) for count in (378, 3780))
    rows = [
        ratio("3,780 stars of 76 cycles", many.seconds, few.seconds, "378 stars"),
        ratio("Peak memory of its largest process", many.megabytes, few.megabytes, "378 stars", unit="MB"),
    ]
    publish("speed.md", "tenfold", markdown(HEADER, rows))


def survey_records(count, years):
    """Miras watched for so many years, with a third of their maxima lost behind the Sun."""
    rng = np.random.default_rng([count, years])
    for index in range(count):
        period = rng.uniform(200, 450)
        cycles, times = simulate_maxima(
            rng, SURVEY_NOISE, int(years * 365 / period), period=period, missing=1 / 3
        )
        yield Timings(times, cycles, star=f"simulated {index}")


def screened_survey(scratch, count, years):
    table = written(scratch / f"survey-{count}-{years}.csv", survey_records(count, years))
    return screened(table, "--priors", "mira"), table


def benchmark_survey(scratch):
    analyze(Timings(*star()[::-1]), bootstrap=8)  # so that nothing is left to compile
    longer = screened_survey(scratch, 1000, OGLE_YEARS)[0]
    thousand = screened_survey(scratch, 1000, 7)[0]
    few, small_table = screened_survey(scratch, 10_000, 7)
    many, table = screened_survey(scratch, 100_000, 7)
    few_again, many_again = (screened(path, "--priors", "mira") for path in (small_table, table))
    gigabytes = sum(path.stat().st_size for path in table.with_suffix("").rglob("*")) / 1e9
    projected = many.seconds * OGLE_MIRAS / 100_000 * longer.seconds / thousand.seconds
    rows = [
        ratio(
            f"100,000 records of 7 years; {gigabytes:.1f} GB written",
            many.seconds,
            few.seconds,
            "10,000 records",
        ),
        ratio("The same again, all finished", many_again.seconds, many.seconds, "the first run"),
        ratio("Its peak memory", many_again.megabytes, few_again.megabytes, "10,000 records", unit="MB"),
        ratio(f"1,000 records of {OGLE_YEARS} years", longer.seconds, thousand.seconds, "1,000 of 7 years"),
        ratio(
            f"{OGLE_MIRAS:,} records of {OGLE_YEARS} years, projected", projected, many.seconds, "the 100,000"
        ),
    ]
    publish("speed.md", "survey", markdown(HEADER, rows))

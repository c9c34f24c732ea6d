"""Speed and memory, as ratios to baselines in the same run. Stars are simulated unless named.

Usage: python scripts/benchmark.py [star] [commands] [reading] [page] [catalogue] [forms] [ztf]
[survey[=RECORDS]]. By default the first five, in about twelve minutes. Of the others, forms takes as long,
ztf two minutes, and survey twenty.
Run it on an idle machine. Peak memory is measured on Linux and macOS.
"""

import compileall
import sys
import tempfile
from pathlib import Path

from benchmarks import catalogues, commands, page, reading, solver, survey_forms, ztf
from threadpoolctl import threadpool_limits

import mira_trend

QUICK = {
    "star": solver.benchmark_star,
    "commands": commands.benchmark_commands,
    "reading": reading.benchmark_reading,
    "page": page.benchmark_page,
    "catalogue": catalogues.benchmark_catalogue,
}
LONG = {
    "forms": survey_forms.benchmark_forms,
    "ztf": ztf.benchmark_ztf,
    "survey": catalogues.benchmark_survey,
}
BENCHMARKS = QUICK | LONG

if __name__ == "__main__":
    compileall.compile_dir(Path(mira_trend.__file__).parent, quiet=1)  # as pip does, and did for the baseline
    for part in sys.argv[1:] or QUICK:
        name, *sizes = part.split("=")
        with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
            BENCHMARKS[name](Path(folder), *map(int, sizes))

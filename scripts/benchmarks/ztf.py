"""What ZTF's periodic variables would cost, scaled up from real light curves in the form of its releases."""

from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import pandas as pd
from benchmarks.survey_forms import WORKERS, real_stars, screened
from common import need_data, publish, size

from mira_trend.report.page import MOST_LISTED
from mira_trend.screening.result import MOST_STARS_FOR_PRIORS

ZTF_VARIABLES = 780_000
CLUSTER_CORES = 100
COPIES = size(2, tiny=1)  # of each real star, under other names
FEW = size(10, tiny=1)  # stars, whose run gives the costs that do not grow with a catalogue
# Only so many stars are listed on the page, or sampled for the priors, however many there are.
LIMITS = {
    "mira_trend.report.page.MOST_LISTED": MOST_LISTED,
    "mira_trend.screening.result.MOST_STARS_FOR_PRIORS": MOST_STARS_FOR_PRIORS,
    "mira_trend.screening.run.MOST_STARS_FOR_PRIORS": MOST_STARS_FOR_PRIORS,
}


def costs(curves, folder):
    """Return the seconds of a screening, those of its main process, and the gigabytes that it wrote."""
    path = folder.with_suffix(".parquet")
    curves.to_parquet(path)
    with ExitStack() as patches:
        for name, limit in LIMITS.items():  # they keep the share of the stars that they would be in ZTF
            patches.enter_context(patch(name, max(round(limit * len(curves) / ZTF_VARIABLES), 1)))
        _, seconds, busy = screened(path, folder, jobs=WORKERS)
    return np.array([seconds, busy, sum(file.stat().st_size for file in folder.rglob("*")) / 1e9])


def benchmark_ztf(scratch):
    need_data()
    once = real_stars().groupby("star").agg(list).reset_index()
    curves = pd.concat([once.assign(star=once.star.astype(str) + f" copy {copy}") for copy in range(COPIES)])
    costs(curves[:FEW], scratch / "warm")  # to pay for the imports
    extra = costs(curves, scratch / "all") - costs(curves[:FEW], scratch / "few")
    seconds, busy, gigabytes = extra * ZTF_VARIABLES / (len(curves) - FEW)
    publish(
        "speed.md",
        "ztf",
        f"Timing and testing would take {WORKERS * seconds / CLUSTER_CORES / 60:.0f} minutes on "
        f"{CLUSTER_CORES} cores. The main process would need {busy / 60:.0f} minutes to hand out the stars, "
        f"store them and write {gigabytes:.0f} GB.",
    )

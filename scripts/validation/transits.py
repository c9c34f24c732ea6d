"""The real transiting planets of Ivshina & Winn (2022), tested as clocks."""

import numpy as np
from common import SHARED_DATA, markdown, publish

from mira_trend import screen
from mira_trend.support.numbers import duration

if __name__ == "__main__":
    found = screen(SHARED_DATA / "timings" / "transits.csv", priors="clock", bootstrap=0)
    tested = [row for row in found.rows if row["status"] == "ok"]
    p, (wasp_12,) = (
        np.array([row["p_value"] for row in tested]),
        [r for r in tested if r["star"] == "WASP-012"],
    )
    rows = [
        ["Tested", f"{len(tested)} of {len(found)}"],
        ["p ≤ 0.05", f"{np.sum(p <= 0.05)}, or {np.mean(p <= 0.05):.1%}"],
        ["Candidates at a false discovery rate of 0.05", ", ".join(found.candidates)],
        [
            "With a floor; with offsets; with wild timings",
            "; ".join(
                str(sum(bool(row[name]) for row in tested))
                for name in ("error_floor", "shared_offset", "n_wild")
            ),
        ],
        ["WASP-12 b; published, −29 ± 2 ms/yr", duration(wasp_12["dp_dt"], wasp_12["dp_dt_err"], per="yr")],
    ]
    publish("validation.md", "transits", markdown(["Real planets, `--priors clock`", "Result"], rows))
    for row in tested[:12]:
        print(row["verdict"], row["message"], sep="\n  ")

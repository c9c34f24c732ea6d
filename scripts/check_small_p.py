"""Small p-values, with and without the null's limit on ρ. About 20 minutes on two cores."""

import zlib
from dataclasses import replace

import numpy as np
from calibration import NOISES
from common import markdown, on_all_cores, publish

import mira_trend
from mira_trend.analysis.influence import design_of
from mira_trend.examples.simulate import TRENDS, simulate_maxima
from mira_trend.inference.headline import headline_test
from mira_trend.inference.monte_carlo import Simulation
from mira_trend.inference.posterior import integrate
from mira_trend.inference.priors import Priors

CHANGES = TRENDS | {"linear, tripled": lambda x: 3 * TRENDS["linear"](x)}
CELLS = [
    ("N2", "none", 10_000),
    ("N6", "none", 10_000),
    ("ρ = 0.95", "none", 2000),
    ("N4", "linear", 500),
    ("N4", "linear, tripled", 500),
    ("N4", "sudden", 500),
]


def both_p_values(timings, simulation, replicates):
    posterior = integrate(design_of(timings, 15), timings.intervals, Priors())
    any_rho = replace(posterior, given_null=posterior.given_degree[:, 0])
    return [
        headline_test(null, timings.intervals, simulation, replicates).p.value
        for null in (posterior, any_rho)
    ]


def simulated_star(noise, trend, index):
    rng = np.random.default_rng([1991, zlib.crc32(f"{noise} {trend}".encode()), index])
    cycles, times = simulate_maxima(rng, NOISES[noise], trend=CHANGES.get(trend))
    return both_p_values(mira_trend.Timings(times, cycles), Simulation(int(rng.integers(2**31))), 3999)


def main():
    rows = []
    for noise, trend, stars in CELLS:
        p = np.array(on_all_cores(simulated_star, [(noise, trend, index) for index in range(stars)]))
        shares = [" / ".join(f"{s:.4f}" for s in (p <= level).mean(axis=0)) for level in (0.05, 0.01, 0.001)]
        rows.append([noise, trend, f"{stars:,}", *shares])
        print(rows[-1], flush=True)
    header = ["Noise", "Trend", "Simulated stars", "p ≤ 0.05", "p ≤ 0.01", "p ≤ 0.001"]
    publish("validation.md", "small_p", markdown(header, rows))

    rows = []
    for name in ("R Aql", "T UMi", "Mira"):
        timings = mira_trend.example_timings(name)
        rows.append([timings.star, *(f"{p:.2g}" for p in both_p_values(timings, Simulation(0, 2), 99_999))])
    publish("validation.md", "rho_limit", markdown(["Star", "`p_value`", "Without the limit on ρ"], rows))


if __name__ == "__main__":
    main()

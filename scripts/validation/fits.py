"""The intervals of `fit` on simulated stars, and its numbers for real ones beside the published.

Usage: python scripts/validate.py fits [STARS] [--simulated | --real]

STARS is how many to simulate for each model; 100 take about 25 minutes of one core.
Either flag runs only one half of the study.
"""

import sys

import numpy as np
import pandas as pd
from common import ROOT, SHARED_DATA, TINY, markdown, need_data, on_all_cores, publish, sample, size

from mira_trend import InputError, example_timings, fit, read
from mira_trend.support.numbers import with_error

sys.path.append(str(ROOT / "tests"))
from modelled import MODELS, simulate_modelled

STARS = next((int(word) for word in sys.argv[1:] if word.isdigit()), size(100, tiny=1))
LEAST_TIMINGS = 15  # of a planet
COVERAGE = 0.95
Z_95 = 1.96
NEAR_LEAST_SQUARES = 1.5  # a ratio of rms residuals
TIMINGS = SHARED_DATA / "timings"
# Period in days, e, and a sin i in au, from the notebooks of Hajdu et al. (2021).
RR_LYRAE = {
    "02950": "2572 ± 8; 0.295 ± 0.030; 2.322 ± 0.042",
    "06498": "2803 ± 3; 0.136 ± 0.008; 2.492 ± 0.010",
    "13534": "3672 ± 12; 0.271 ± 0.022; 0.943 ± 0.011",
}


def covered(model, index):
    star, options, truth = simulate_modelled(np.random.default_rng([29, *model.encode(), index]), model)
    try:
        found = fit(star, model, **options).parameters
    except InputError as error:
        print(model, index, error)
        return dict.fromkeys(truth, np.nan)
    return {name: abs(found[name].value - true) < Z_95 * found[name].error for name, true in truth.items()}


def coverage(models):
    """Yield a row for each model, and one for all of their parameters together."""
    by_star = []
    for model in models:
        tasks = [(model, index) for index in range(STARS)]
        held = pd.DataFrame(on_all_cores(covered, tasks, 5), dtype=float).dropna()
        by_star.append(held.mean(axis=1))
        shares = ", ".join(f"`{name}` {share:.2f}" for name, share in held.mean().items())
        error = np.sqrt(COVERAGE * (1 - COVERAGE) / max(len(held), 1))
        row = [f"`{model}`", len(held), shares, f"±{error:.2f}"]
        print(*row, file=sys.stderr, flush=True)
        yield row
    # One star's parameters miss together, so the error is found from the scatter among stars.
    pooled = pd.concat(by_star)
    yield ["All of them", len(pooled), f"{pooled.mean():.3f}", f"±{pooled.sem():.3f}"]


def planet(rows, published):
    """Return whether the period agrees with the published, and its formal error's departure from NumPy's."""
    period = fit(rows, priors="clock").parameters["period"]
    timings = read(rows)
    _, covariance = np.polyfit(timings.cycles, timings.o_minus_c, 1, w=1 / timings.errors, cov="unscaled")
    variance = covariance[0, 0]
    miss = abs(period.value - published["Period (days)"]) / np.hypot(period.error, published["P error"])
    return miss < 2, abs(period.formal_error / np.sqrt(variance) - 1)


def planets():
    published = pd.read_csv(TIMINGS / "transit_ephemerides.csv").set_index("System")
    groups = pd.read_csv(TIMINGS / "transits.csv").groupby("System")
    tasks = [
        (rows, published.loc[name])
        for name, rows in groups
        if len(rows) >= LEAST_TIMINGS and name in published.index
    ]
    agree, formal = np.transpose(on_all_cores(planet, sample(tasks, tiny=2)))
    print(f"The formal errors are within {formal.max():.1g} of those of numpy.polyfit.")
    return [
        f"Linear periods of {len(tasks)} planets",
        f"{agree.mean():.0%} within two joint errors",
        "Ivshina & Winn 2022",
    ]


def quoted(found, *names, scale=1):
    texts = []
    for one in map(found.parameters.get, names):
        text = str(with_error(one.value * scale, one.error * scale, signed=False))
        texts.append(text if one.measured else "not measured")
    return "; ".join(texts)


def ny_vir():
    """Return the file of NY Vir's timings, or with --tiny a table of a few of them."""
    path = TIMINGS / "ny_vir.xlsx"
    if not TINY:
        return path
    table = pd.read_excel(path)
    return table.loc[sample(table.index, tiny=30)]


def excess_over_least_squares(timings):
    """Return the quadratic's rms residual over that of least squares: unweighted, and by stated errors."""
    residuals = fit(timings, "quadratic").curves.residuals
    ratios = []
    for roots in (np.ones(len(timings)), 1 / timings.relative_errors):
        parabola = np.polynomial.Polynomial.fit(timings.cycles, timings.o_minus_c, 2, w=roots)
        least = timings.o_minus_c - parabola(timings.cycles)
        ratios.append(np.linalg.norm(roots * residuals) / np.linalg.norm(roots * least))
    return ratios


def parabolas():
    paths = sample(sorted((TIMINGS / "cepheids").iterdir()), tiny=1)
    stars = [(read(path, ephemerides=TIMINGS / "cepheid_ephemerides.csv"),) for path in paths]
    near = np.sum(np.array(on_all_cores(excess_over_least_squares, stars)) <= NEAR_LEAST_SQUARES, axis=0)
    yield [
        f"Of {len(stars)} Cepheids, parabolas with residuals within {NEAR_LEAST_SQUARES} times those of "
        "least squares: unweighted; by the stated errors",
        f"{near[0]}; {near[1]}",
        "–",
    ]
    plain, weighted = excess_over_least_squares(example_timings("R Aql"))
    yield ["R Aql: those two ratios", f"{plain:.2f}; {weighted:.2f}", "–"]


def xy_boo():
    ways = [(both, priors) for both in (False, True) for priors in (None, "clock")]
    for both, priors in sample(ways, tiny=1):
        found = fit(TIMINGS / "xy_boo.csv", "orbit", period=0.370564, both=both, priors=priors)
        name = "XY Boo" + (", both eclipses" if both else "") + (", as a clock" if priors else "")
        elements = quoted(found, "orbit_period", "orbit_eccentricity", "orbit_a_sin_i")
        explained = f"{found.explained:.1%}"
        yield [f"{name}: period (d); e; a sin i (au); O−C explained", f"{elements}; {explained}", "–"]


def real_stars():
    yield from parabolas()
    yield from xy_boo()
    yield planets()
    _, apsidal = fit(TIMINGS / "wasp_12b_tra_occ.csv", ["quadratic", "apsidal"], both=True, priors="clock")
    yield [
        "WASP-12 b: BIC of apsidal motion, less that of decay",
        f"{apsidal.delta_bic:.1f}",
        "22.3 (Yee et al. 2020)",
    ]
    for star, published in sample(RR_LYRAE.items(), tiny=1):
        found = fit(sorted((SHARED_DATA / "fast_stars").glob(f"rrlyr_{star}*")), "quadratic+orbit", star=star)
        elements = quoted(found, "orbit_period", "orbit_eccentricity", "orbit_a_sin_i")
        yield [f"RR Lyr {star}: period (d); e; a sin i (au)", elements, f"{published} (Hajdu et al. 2021)"]
    sines, orbits = fit(ny_vir(), ["sine+sine", "orbit+orbit"], period=0.101016, priors="clock")
    print(sines, orbits, sep="\n")
    for found, kind in ((sines, "sine"), (orbits, "orbit")):
        periods = quoted(found, f"{kind}_2_period", f"{kind}_period", scale=1 / 365.25)
        yield [f"NY Vir, two {kind}s: periods (yr)", periods, "8.2; 27.0 (Lee et al. 2014)"]
    yield [
        "NY Vir, two sines: amplitudes (s)",
        quoted(sines, "sine_2_amplitude", "sine_amplitude", scale=86400),
        "6.9; 27.3",
    ]


if __name__ == "__main__":
    header = ["Simulated model", "Stars", "Intervals that hold the truth", "Sampling error"]
    if "--real" not in sys.argv:
        publish("validation.md", "fits", markdown(header, coverage(sample(MODELS, tiny=4))))
    if "--simulated" not in sys.argv:
        need_data()
        publish("validation.md", "real_fits", markdown(["Real stars", "Ours", "Published"], real_stars()))

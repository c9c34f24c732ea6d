"""Timing simulated Mira light curves, end to end. About three minutes."""

import numpy as np
from common import markdown, on_all_cores, publish

from mira_trend import InputError, LightCurve, analyze, extract
from mira_trend.examples.simulate import simulate_light_curve

KINDS = {
    "constant period": (1000, 0, 0),
    "period drifts by up to 20%": (300, 0.2, 0),
    "and a 1.5 mag hump": (200, 0.2, 1.5),
}


def one_star(index, change, hump):
    rng = np.random.default_rng([1596, index, int(10 * (change + hump))])
    times, magnitudes, maxima = simulate_light_curve(rng, change=rng.uniform(-change, change), hump=hump)
    try:
        timings = extract(LightCurve(times, magnitudes)).timings
    except InputError:
        return None
    period = np.diff(maxima).mean()
    nearest = np.abs(timings.times[:, None] - maxima).argmin(axis=1)
    misses = timings.times - maxima[nearest]
    p_value = np.nan if change else analyze(timings, bootstrap=0, max_replicates=199, jobs=1).p_value
    # A shift common to all of a star's cycles is where its mean curve peaks, and cannot make a trend.
    return (
        np.ptp(nearest - timings.cycles) == 0,
        misses / period,
        (misses - np.median(misses)) / timings.errors,
        p_value,
    )


def rms(parts):
    return np.sqrt(np.mean(np.concatenate(parts) ** 2))


if __name__ == "__main__":
    rows = []
    for name, (stars, *shape) in KINDS.items():
        results = [r for r in on_all_cores(one_star, [(index, *shape) for index in range(stars)]) if r]
        counted, misses, scores, p_values = zip(*results, strict=True)
        alarms = "–" if shape[0] else f"{np.mean(np.array(p_values) <= 0.05):.3f}"
        rows.append(
            [name, stars, f"{sum(counted) / stars:.1%}", f"{rms(misses):.2%}", f"{rms(scores):.2f}", alarms]
        )
    header = [
        "Simulated stars",
        "Number",
        "Timed with no slip",
        "Error / period, rms",
        "True / stated error",
        "False alarms at 5%",
    ]
    publish("validation.md", "light_curves", markdown(header, rows))

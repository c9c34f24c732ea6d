"""The timings do not depend on how a library rounds."""

import finufft
import numpy as np

from mira_trend import LightCurve, extract
from mira_trend.examples.simulate import simulate_light_curve


def test_a_more_exact_transform_gives_the_same_timings(monkeypatch):
    curve = LightCurve(*simulate_light_curve(np.random.default_rng(0), cycles=100)[:2])
    usual, transform = extract(curve).timings, finufft.nufft1d1
    exact = {"eps": 1e-12, "upsampfac": 2.0}
    monkeypatch.setattr(finufft, "nufft1d1", lambda *data, **options: transform(*data, **options | exact))
    np.testing.assert_allclose(extract(curve).timings.times, usual.times, rtol=0, atol=1e-5)

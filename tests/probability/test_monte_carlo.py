import numpy as np
import pytest

from mira_trend.probability.monte_carlo import p_value


def test_monte_carlo_p_values():
    flags = np.arange(99) % 10 == 9
    assert p_value(flags).value == 0.1
    assert p_value(flags, 3)[::2] == (0.1, 30)
    assert p_value(np.zeros(99, bool), 3).value == 0.01


def test_sequential_p_value_is_valid():
    rng = np.random.default_rng(0)
    p = np.array([p_value(rng.random(199) <= rng.random(), 5).value for _ in range(8000)])
    for level in (0.01, 0.05, 0.25):
        assert np.mean(p <= level) == pytest.approx(level, abs=3 * np.sqrt(level / 8000))

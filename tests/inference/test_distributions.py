import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT
from scipy import stats

from mira_trend.inference.distributions import chi_squared_tail, normal_cdf, student_cdf

VALUES = np.sinh(np.linspace(-4, 4, 41))


def test_the_normal_equals_scipys():
    np.testing.assert_allclose(normal_cdf(VALUES), stats.norm.cdf(VALUES), rtol=1e-10)


@pytest.mark.parametrize("freedom", [2, 3, 4, 5, 6, 31, 74, 229, 230])
def test_students_t_equals_scipys(freedom):
    np.testing.assert_allclose(student_cdf(VALUES, freedom), stats.t.cdf(VALUES, freedom), atol=1e-13)


@pytest.mark.parametrize("freedom", range(1, 11))
def test_chi_squared_equals_scipys(freedom):
    values = [0, 0.01, 1, 7, 40, 900]
    ours = [chi_squared_tail(value, freedom) for value in values]
    np.testing.assert_allclose(ours, stats.chi2.sf(values, freedom), rtol=1e-10)


def test_a_table_of_timings_is_analysed_without_the_slow_imports():
    code = "import sys, mira_trend.cli as cli; cli.main(sys.argv[1:]); print(*sys.modules)"
    line = [sys.executable, "-c", code, "analyze", ROOT / "catalogs" / "omi_cet.csv", "--bootstrap", "8"]
    subprocess.run(line, check=True, capture_output=True)  # the compiler, if it is needed, imports more
    loaded = set(subprocess.check_output(line, encoding="utf-8").split())
    assert not loaded & {"astropy", "matplotlib", "scipy.linalg", "scipy.special", "scipy.stats"}

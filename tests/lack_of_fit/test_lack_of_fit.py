import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from mira_trend import InputError
from mira_trend.lack_of_fit import check_fit, critical_value, limiting_power, null_p_value, pi_bic, series
from mira_trend.lack_of_fit.nulls import stable_constants
from mira_trend.lack_of_fit.omnibus import all_statistics

X = (np.arange(100) + 0.5) / 100
NULL = np.column_stack([np.ones(100), X])


def response(family, bend=0.0, seed=0):
    rng, predictor = np.random.default_rng(seed), 0.5 + X + bend * np.cos(2 * np.pi * X)
    if family == "gaussian":
        return rng.normal(predictor), {}
    if family == "poisson":
        return rng.poisson(np.exp(predictor)), {}
    return rng.binomial(6, 1 / (1 + np.exp(-predictor))), {"trials": 6}


@pytest.mark.parametrize("basis", ["legendre", "cosine"])
@pytest.mark.parametrize("family", ["gaussian", "poisson", "binomial"])
def test_ratios_agree_with_statsmodels(family, basis):
    y, extra = response(family, 0.3)

    def fit(design):
        if family == "gaussian":
            return sm.OLS(y, design).fit()
        if family == "poisson":
            return sm.GLM(y, design, sm.families.Poisson()).fit(tol=1e-12)
        return sm.GLM(np.column_stack([y, 6 - y]), design, sm.families.Binomial()).fit(tol=1e-12)

    null = fit(NULL)
    mean = null.fittedvalues
    weights = {"gaussian": np.ones(100), "poisson": mean, "binomial": 6 * mean * (1 - mean)}[family]
    terms = series.orthonormal_terms(NULL, series.basis_functions(X, basis, 7), weights, 5)
    np.testing.assert_allclose(terms.T * weights @ np.hstack([NULL, terms]) / 100, np.eye(7)[2:], atol=1e-9)

    order = np.random.default_rng(0).permutation(100)
    found = check_fit(X[order], y[order], null=NULL[order], family=family, basis=basis, terms=5, **extra)
    nested = [fit(np.hstack([NULL, terms[:, :j]])).llf for j in range(1, 6)]
    singles = [fit(np.column_stack([NULL, term])).llf for term in terms.T]
    np.testing.assert_allclose(found.nested_ratios, 2 * (np.array(nested) - null.llf), atol=1e-6)
    np.testing.assert_allclose(found.singleton_ratios, 2 * (np.array(singles) - null.llf), atol=1e-6)
    assert found.pi_nested == pytest.approx(pi_bic([null.llf, *nested], range(2, 8), 100), rel=1e-5)
    assert found.pi_singleton == pytest.approx(pi_bic([null.llf, *singles], [2] + [3] * 5, 100), rel=1e-5)
    assert found.statistics["B_S"] == pytest.approx(10 * (1 - found.pi_singleton))
    assert found.statistics["R_n"] == pytest.approx(max(found.singleton_ratios), rel=0.2)


@pytest.mark.parametrize("family", ["gaussian", "poisson", "binomial"])
def test_bootstrap_tells_a_right_model_from_a_wrong_one(family):
    for bend in (0, 1):
        y, extra = response(family, bend)
        found = check_fit(X, y, null=1, family=family, terms=4, bootstrap=99, **extra)
        assert found.rejects() == found.rejects(alternatives="singleton") == bool(bend)
        assert found.p_bootstrap["B_N"] == pytest.approx(found.p_values["B_N"], abs=0.15)


@pytest.mark.parametrize(
    ("name", "terms", "printed"),
    [
        ("L_a", 10, 13.521),
        ("L_a", 20, 14.871),
        ("L_b", 10, 5.62),
        ("B_N", 10, 5.105),
        ("B_S", 10, 8.724),
        ("B_S", 20, 9.339),
    ],
)
def test_table_1(name, terms, printed):
    assert critical_value(name, n=100, terms=terms) == pytest.approx(printed, rel=0.035)


def test_table_2():
    terms = series.orthonormal_terms(NULL[:, :1], series.basis_functions(X, "legendre", 10), np.ones(100), 10)
    drawn = all_statistics(
        series.gaussian_gains(np.random.default_rng(0).normal(size=(10_000, 100)), NULL[:, :1], terms)
    )
    for name, printed in {
        "L_a": 0.063,
        "L_b": 0.05,
        "B_N": 0.052,
        "B_S": 0.055,
        "M_S": 0.036,
        "N_A": 0.069,
    }.items():
        assert np.mean(drawn[name] > critical_value(name, n=100, terms=10)) == pytest.approx(
            printed, abs=0.015
        )


def test_the_stable_and_gumbel_laws_hold_for_large_k():
    squares = np.random.default_rng(0).normal(size=(4000, 1000)) ** 2
    for name, drawn in [("S_n", np.exp(squares / 2).sum(axis=1)), ("R_n", squares.max(axis=1))]:
        for alpha in (0.5, 0.1):
            critical = critical_value(name, alpha, n=10**6, terms=1000)
            assert np.mean(drawn > critical) == pytest.approx(alpha, rel=0.15)
            assert null_p_value(name, critical, n=10**6, terms=1000) == pytest.approx(alpha)
    scale, centre = stable_constants(10)
    assert null_p_value("S_n", centre + 7 * scale, n=100, terms=10) == pytest.approx(
        stats.levy_stable.sf(7, 1, 1)
    )
    assert null_p_value("S_n", centre + 1e9 * scale, n=100, terms=10) == pytest.approx(2e-9 / np.pi, rel=1e-3)


def test_rule_14_avoids_lindleys_paradox():
    x = np.linspace(-1, 1, 20_000)
    y = (-1.0) ** np.arange(20_000) + 2.6 * x / np.linalg.norm(x)
    found = check_fit(x, y, terms=1)
    assert found.pi_nested > 0.5
    assert found.rejects() and not found.rejects(avoid_lindley=True)


def test_limiting_power():
    assert [limiting_power(0, gamma_2, 2) for gamma_2 in (0.4, 0.5, 0.6)] == pytest.approx([0.05, 0.525, 1])


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (X**2, {"null": np.column_stack([NULL, 2 * X])}, "rank-deficient"),
        (X**2, {"terms": 98}, "too large"),
        (X > 0.5, {"family": "binomial"}, "separation.*Lower"),
        (np.zeros(100), {"family": "poisson"}, "separation.*Simplify"),
        (X, {"family": "poisson"}, "whole number"),
        (np.full(100, 2), {"family": "binomial"}, "trials"),
        (np.where(X > 0.5, np.nan, X), {}, "finite"),
        (X, {"null": 1}, "exactly"),
        (X, {"family": "gamma"}, "Choose"),
    ],
)
def test_bad_input(y, options, message):
    with pytest.raises(InputError, match=message):
        check_fit(X, y, **options)

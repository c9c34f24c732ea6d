"""The Bayes factor for linear terms, with Zellner's g-prior mixed over g (Maruyama & George 2011)."""

from typing import Any

import numpy as np
from scipy.special import gammaln

from mira_trend.support.arrays import Floats


def g_prior_terms(dimensions: int, terms: Any, tail: Any) -> tuple[Floats, Floats]:
    """Return (a, b) such that the terms have the log Bayes factor a − b·log(share left unexplained)."""
    spare = (dimensions - np.asarray(terms)) / 2
    constant = gammaln(terms / 2 + tail) + gammaln(spare) - gammaln(tail) - gammaln(dimensions / 2)
    return constant, spare - tail

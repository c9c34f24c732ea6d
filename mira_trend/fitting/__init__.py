"""Fitting a model that the user names, with the terms and the noise of `mira_trend.model`.

A model's numbers are of two sorts. Its *amplitudes* enter linearly, as the epoch, the period and the size of
a sine do, and are solved for by generalised least squares (GLS). Its *parameters* do not, as an orbit's
period and a change's onset do not, and must be searched for. A *cell* is one value of all the parameters: a
point in the space that is searched. A model with no terms has an empty cell.

`steps` runs the rest in order:

1. `search` finds the best cell, with the noise models of `noise` averaged over.
2. `following` moves the GLS amplitudes so that the curve passes through the timings.
3. `draws` samples the posterior, from which come the errors.
4. `bic`, `formal`, `derived` and `wander` find what is printed beside the parameters.
5. `doubts` and `outliers` write the warnings, and `summary` puts the result in words.
"""

from mira_trend.fitting.result import Fit
from mira_trend.fitting.steps import run_fits

__all__ = ["Fit", "run_fits"]

"""The weighted wavelet Z-transform (Foster 1996, AJ 112, 1709)."""

import numpy as np

from mira_trend.support.arrays import Floats

_LEAST_EFFECTIVE_POINTS = 6
_RIDGE = 1e-9


def wavelet_z(times: Floats, values: Floats, epochs: Floats, frequencies: Floats, decay: float) -> Floats:
    """Return Z as (frequency, epoch); NaN where too few points lie in the window.

    About each epoch τ a constant and a wave are fitted, with weights exp(−decay·ω²·(t − τ)²). Then
    Z = (N − 3)·V_model / 2(V_data − V_model), from the weighted variances and the effective number N.
    """
    squared_distances = ((times - epochs[:, None]) ** 2).astype(np.float32)
    values, rows = values - values.mean(), []
    for omega in 2 * np.pi * frequencies:
        exponents = squared_distances * np.float32(-decay * omega**2)
        weights = np.exp(exponents.clip(min=-30)).astype(float)  # smaller ones are slow
        total = weights.sum(axis=1)
        effective = np.where(total > 1, total**2 / np.einsum("et,et->e", weights, weights), 0)
        series = np.array([np.cos(omega * (times - times[0])), np.sin(omega * (times - times[0])), values])
        means = weights @ series.T / total[:, None]
        products = (weights @ (series[:, None] * series).reshape(9, -1).T).reshape(-1, 3, 3)
        covariance = products / total[:, None, None] - means[:, None] * means[:, :, None]
        with_data = covariance[:, :2, 2:]
        amplitudes = np.linalg.solve(covariance[:, :2, :2] + _RIDGE * np.eye(2), with_data)
        of_model = np.sum(amplitudes * with_data, axis=(1, 2))
        z = (effective - 3) * of_model / (2 * np.maximum(covariance[:, 2, 2] - of_model, 1e-300))
        rows.append(np.where(effective >= _LEAST_EFFECTIVE_POINTS, z, np.nan))
    return np.array(rows)

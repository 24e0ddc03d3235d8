"""Estimates of the covariance and the mean from weighted scenarios."""

from typing import Literal, TypeAlias, get_args

import numpy as np

from scenario_gen.arrays import Array

Covariance: TypeAlias = Literal["sample", "shrunk"]
Mean: TypeAlias = Literal["sample", "median", "shrunk"]
COVARIANCES, MEANS = get_args(Covariance), get_args(Mean)

# Sums of probabilities that differ by less than this are equal.
ROUNDING = 1e-12


def covariance_root(returns: Array, probabilities: Array, method: Covariance) -> Array:
    """A matrix R such that R'R is the covariance: the scenarios' own, or shrunk as by Ledoit and Wolf (2004)."""
    root = np.sqrt(probabilities)[:, None] * (returns - probabilities @ returns)
    rows, count = root.shape
    if method == "shrunk" and rows > 1:
        from sklearn.covariance import ledoit_wolf_shrinkage

        share = np.clip(ledoit_wolf_shrinkage(np.sqrt(rows) * root, assume_centered=True), 0, 1)
        mean_variance = (root**2).sum() / count
        root = np.vstack([np.sqrt(1 - share) * root, np.sqrt(share * mean_variance) * np.eye(count)])
    return np.asarray(np.linalg.qr(root, mode="r"))


def quantile(outcomes: Array, probabilities: Array, share: float) -> float:
    """The highest level that the outcomes fall below with a probability of at most `share`."""
    order = np.argsort(outcomes)
    reached = np.cumsum(probabilities[order])[:-1]
    return float(outcomes[order[np.searchsorted(reached, share + ROUNDING)]])


def estimate_means(returns: Array, probabilities: Array, method: Mean) -> Array:
    """(assets,): each asset's mean, its median, or its mean shrunk towards the others'."""
    if method == "median":
        return np.array([quantile(r, probabilities, 0.5) - quantile(-r, probabilities, 0.5) for r in returns.T]) / 2
    return _bayes_stein(returns, probabilities) if method == "shrunk" else probabilities @ returns


def _bayes_stein(returns: Array, probabilities: Array) -> Array:
    """Jorion's (1986) shrinkage towards the mean of the portfolio of least variance.

    It uses the shrunk covariance, which has an inverse even when assets outnumber rows.
    """
    means, count = probabilities @ returns, returns.shape[1]
    root = covariance_root(returns, probabilities, "shrunk")
    precision = np.linalg.pinv(root.T @ root, rcond=1e-12, hermitian=True)
    if not precision.sum() > 0:
        return means
    centre = precision.sum(axis=0) @ means / precision.sum()
    effective_rows = 1 / (probabilities @ probabilities)
    share = (count + 2) / (count + 2 + effective_rows * (means - centre) @ precision @ (means - centre))
    return (1 - share) * means + share * centre

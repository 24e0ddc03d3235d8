"""Growth and covariance from a logarithmic regression of prices on time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from scenario_gen.arrays import Array, Asset
from scenario_gen.errors import InputError
from scenario_gen.history import History
from scenario_gen.trees.clustering import by_name


@dataclass(frozen=True, kw_only=True, eq=False)
class LogTrendFit:
    """The model behind a `LogTrendTree`: each period's log gains are independent and normal.

    Attributes:
        growth: (assets,), the mean of one period's log gains.
        log_covariance: (assets, assets), their covariance.
        shrinkage: how far correlations were moved towards 0, from 0 to 1.
        assets: one name an asset.
    """

    growth: Array
    log_covariance: Array
    shrinkage: float
    assets: tuple[Asset, ...]

    @property
    def mean(self) -> Array:
        """(assets,): the mean of one period's gross gains."""
        return np.exp(self.growth + self.log_covariance.diagonal() / 2)

    @property
    def covariance(self) -> Array:
        """(assets, assets): the covariance of one period's gross gains."""
        return np.outer(self.mean, self.mean) * np.expm1(self.log_covariance)


def fit_log_trend(
    history: History, residuals: Literal["increments", "levels"], shrinkage: float | Literal["auto"]
) -> LogTrendFit:
    rows, count = history.gains.shape
    if rows < 2:
        raise InputError(f"LogTrendTree needs at least 2 returns, but its look-back holds {rows}. Lengthen lookback.")
    order = by_name(history.assets)
    levels = np.vstack([np.zeros(count), np.log(np.ascontiguousarray(history.gains[:, order])).cumsum(axis=0)])
    time = np.arange(rows + 1) - rows / 2
    slopes = time @ levels / (time @ time)
    errors = levels - np.outer(time, slopes)
    if residuals == "increments":
        errors = np.diff(errors, axis=0)
    errors -= errors.mean(axis=0)
    covariance = errors.T @ errors / (rows - 1)
    shrunk_by = _automatic_shrinkage(errors) if shrinkage == "auto" else float(shrinkage)
    covariance *= np.where(np.eye(count), 1, 1 - shrunk_by)
    back = np.argsort(order)
    return LogTrendFit(
        growth=slopes[back] * history.rows_per_period,
        log_covariance=covariance[back[:, None], back] * history.rows_per_period,
        shrinkage=shrunk_by,
        assets=history.assets,
    )


def _automatic_shrinkage(errors: Array) -> float:
    """None while rows are at least twice the assets. Then Ledoit and Wolf's, and enough to leave no riskless mix."""
    rows, count = errors.shape
    deviations = errors.std(axis=0)
    risky = deviations > 1e-12
    if rows >= 2 * count or risky.sum() < 2:
        return 0.0
    from sklearn.covariance import ledoit_wolf_shrinkage

    estimate = ledoit_wolf_shrinkage(errors[:, risky] / deviations[risky], assume_centered=True)
    return float(np.clip(estimate, 1 / rows, 1))

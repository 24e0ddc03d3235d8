"""The vector-valued risk measure, and the order that it gives (Bazovkin, 2014, section 2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from backtest.engine.per_asset import spread
from scenario_gen.arrays import Array, Asset
from scenario_gen.checks import finite_array
from scenario_gen.errors import InfeasibleError, InputError
from strategies.trimmed_region.region import WeightedMeanRegion
from strategies.trimmed_region.weighting import Kind, Weighting


@dataclass(frozen=True, kw_only=True, eq=False)
class VectorRisk:
    """The shortest reserve that makes a position acceptable.

        minimise   |norm z|   subject to   normals (y + z) >= levels   for every y in the position's region

    A position is a table (rows, assets) of equally likely outcomes, or `Paths` or a `Tree`, as in
    `WeightedMeanRegion`. Where `normals` or `norm` is a DataFrame, its columns are matched by name.

    Attributes:
        normals: (faces, assets), one row for each face of the admissible polytope. By default one row of ones:
            the assets together must not lose.
        levels: one number, or one a face.
        norm: (assets, assets), positive definite. By default the identity.
        region, alpha: as in `TrimmedRegion`.
    """

    normals: Any = None
    levels: Any = 0.0
    norm: Any = None
    region: Kind = "zonoid"
    alpha: float | None = None

    def __post_init__(self) -> None:
        Weighting.of(self.region, self.alpha)
        normals = np.atleast_2d(finite_array("normals", 1 if self.normals is None else self.normals))
        if normals.ndim != 2 or not normals.any(axis=1).all():
            raise InputError("normals must be shaped (faces, assets), with no row of zeros.")
        if finite_array("levels", self.levels).shape not in [(), (len(normals),)]:
            raise InputError(f"levels must be one number, or one for each of the {len(normals)} rows of normals.")
        if self.norm is not None:
            is_labelled = isinstance(self.norm, pd.DataFrame) and set(self.norm.index) == set(self.norm.columns)
            norm = finite_array("norm", self.norm.loc[self.norm.columns] if is_labelled else self.norm)
            if norm.ndim != 2 or len(norm) != norm.shape[1] or np.linalg.eigvalsh(norm + norm.T).min() <= 0:
                raise InputError("norm must be a square, positive definite matrix, with one row an asset.")

    def reserve(self, position: Any) -> pd.Series:
        """The risk vector: what to add to each asset. It is 0 if the position is acceptable as it stands."""
        region = WeightedMeanRegion(position, region=self.region, alpha=self.alpha)
        given = np.ones(len(region.assets)) if self.normals is None else self.normals
        normals = _columns(given.to_frame().T if isinstance(given, pd.Series) else given, region.assets, "normals")
        lacking = np.asarray(self.levels, dtype=float) + np.array([region.risk(normal) for normal in normals])
        inverse = np.linalg.inv(self._norm(region.assets))
        return pd.Series(inverse @ _shortest(normals @ inverse, lacking), list(region.assets), name="reserve")

    def size(self, position: Any) -> float:
        """The length of the reserve. Of two positions, the one with the smaller size is preferred."""
        reserve = self.reserve(position)
        return float(np.linalg.norm(self._norm(tuple(reserve.index)) @ reserve.to_numpy()))

    def rank(self, positions: Mapping[Any, Any]) -> pd.Series:
        """The sizes of named positions, the most preferred first."""
        if not isinstance(positions, Mapping):
            raise InputError('rank takes positions by name, such as {"now": table, "hedged": other_table}.')
        sizes = {name: self.size(position) for name, position in positions.items()}
        return pd.Series(sizes, dtype=float, name="size").sort_values(kind="stable")

    def _norm(self, assets: tuple[Asset, ...]) -> Array:
        if self.norm is None:
            return np.eye(len(assets))
        norm = _columns(self.norm, assets, "norm")
        if len(norm) != len(assets):
            raise InputError(f"norm has {len(norm)} rows for {len(assets)} assets.")
        return norm


def _columns(matrix: Any, assets: tuple[Asset, ...], name: str) -> Array:
    """The matrix with one column for each of `assets`."""
    rows = [row for _, row in matrix.iterrows()] if isinstance(matrix, pd.DataFrame) else np.atleast_2d(matrix)
    return np.array([spread(row, assets, f"A row of {name}") for row in rows])


def _shortest(rows: Array, least: Array) -> Array:
    """The shortest x with `rows @ x >= least`, by way of non-negative least squares (Lawson and Hanson, 1974)."""
    from scipy.optimize import nnls

    lengths = np.linalg.norm(rows, axis=1)
    unit = (least / lengths).max()
    if unit <= 0:
        return np.zeros(rows.shape[1])
    system = np.vstack([rows.T, least / unit]) / lengths
    target = np.eye(len(system))[-1]
    residual = system @ nnls(system, target)[0] - target
    if residual[-1] > -1e-12:
        raise InfeasibleError("Infeasible: no shift puts the whole region inside the polytope. Widen the polytope.")
    return -unit * residual[:-1] / residual[-1]

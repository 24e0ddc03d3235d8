"""Affine trading policies: the paper's form, and the well-scaled basis in which the solvers see them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from scenario_gen.arrays import Array, Indices, Mask

# A combination of gains that varies less than this over the paths is riskless or a duplicate.
LEAST_DEVIATION = 1e-7


@dataclass(frozen=True, eq=False)
class Policy:
    """trade[k] = nominal[k] + reactions[k] @ (gains[k - 1] - expected[k - 1]), with no reaction at k = 0."""

    nominal: Array  # (periods, assets)
    reactions: Array  # (periods, assets, assets)
    expected: Array  # (periods, assets)

    def trade(self, period: int, gains: Array) -> Array:
        """(paths, assets): one period's trade along each path of `gains`."""
        if not period:
            return np.tile(self.nominal[0], (len(gains), 1))
        return self.nominal[period] + (gains[:, period - 1] - self.expected[period - 1]) @ self.reactions[period].T

    def select(self, assets: Indices) -> "Policy":
        """The same policy with its assets in another order."""
        return Policy(self.nominal[:, assets], self.reactions[:, assets][..., assets], self.expected[:, assets])


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions of a path of which a trade is a combination.

    The first trade is a constant. Each later one has `width` features: a constant, and an orthonormal basis
    of the span of the last period's surprises, scaled to a mean square of 1. Where that span is narrower than
    in other periods, the spare features are zero. Paths count equally here, so the basis does not depend on
    their probabilities.
    """

    features: Array  # (periods - 1, width, paths)
    whitening: Array  # (periods - 1, width - 1, assets): takes surprises to features
    centre: Array  # (periods - 1, assets)

    @classmethod
    def of(cls, gains: Array, *, affine: bool) -> Self:
        count, periods, assets = gains.shape
        seen = gains[:, :-1].transpose(1, 2, 0)
        centre = seen.mean(axis=2)
        constant = np.ones((periods - 1, 1, count))
        if not affine or periods == 1:
            return cls(constant, np.zeros((periods - 1, 0, assets)), centre)
        surprises = (seen - centre[..., None]) / np.sqrt(count)
        directions, deviations, scores = np.linalg.svd(surprises, full_matrices=False)
        varies = deviations > LEAST_DEVIATION
        rank = varies.sum(axis=1).max()
        inverse = varies / np.maximum(deviations, LEAST_DEVIATION)
        features = (scores * varies[..., None])[:, :rank] * np.sqrt(count)
        whitening = (directions.transpose(0, 2, 1) * inverse[..., None])[:, :rank]
        return cls(np.concatenate([constant, features], axis=1), whitening, centre)

    @property
    def width(self) -> int:
        return self.features.shape[1]

    @property
    def size(self) -> int:
        """The number of coefficients of one asset."""
        return 1 + len(self.features) * self.width

    def span(self, period: int) -> slice:
        """Where the coefficients of one period's trade stand."""
        return slice(max(0, 1 + (period - 1) * self.width), 1 + period * self.width)

    def used(self) -> Mask:
        """Which coefficients have a feature that is not zero."""
        return np.append(True, self.features.any(axis=2))

    def reaction_squares(self) -> Array:
        """What the square of each coefficient adds to the sum of squares of the reaction matrices."""
        return np.append(0.0, np.pad((self.whitening**2).sum(axis=2), ((0, 0), (1, 0))))

    def policy(self, coefficients: Array, expected: Array) -> Policy:
        """The paper's form, with surprises measured from the `expected` gains."""
        assets = len(coefficients)
        later = coefficients[:, 1:].reshape(assets, len(self.features), self.width).transpose(1, 0, 2)
        reactions = later[..., 1:] @ self.whitening
        nominal = later[..., 0] + np.einsum("kij,kj->ki", reactions, expected[:-1] - self.centre)
        return Policy(
            np.vstack([coefficients[:, 0], nominal]),
            np.concatenate([np.zeros((1, assets, assets)), reactions]),
            expected,
        )

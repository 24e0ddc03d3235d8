"""How each kind of region weights sorted outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from scenario_gen.arrays import Array
from scenario_gen.checks import check_choice, check_number, finite_array
from scenario_gen.errors import InputError

Kind: TypeAlias = Literal["zonoid", "ech", "geometric"] | Sequence[float]

_USUAL_ALPHA = {"zonoid": 0.05, "ech": 0.2, "geometric": 0.9}


@dataclass(frozen=True)
class Weighting:
    """A concave curve from 0 to 1: the weight that the worst share of the outcomes carries.

    An outcome's weight is the rise of the curve across its probability, which covers equal and unequal
    probabilities alike.
    """

    kind: str | tuple[float, ...]
    alpha: float

    @classmethod
    def of(cls, region: Kind, alpha: float | None) -> "Weighting":
        """The weighting that the options `region` and `alpha` name, checked."""
        if isinstance(region, str) or not np.iterable(region):
            check_choice("region", region, _USUAL_ALPHA)
            alpha = _USUAL_ALPHA[str(region)] if alpha is None else alpha
            check_number("alpha", alpha, above=0, most=1)
            return cls(str(region), float(alpha))
        weights = finite_array("region", region)
        if weights.ndim != 1 or not weights.any() or weights.min() < 0 or (np.diff(weights) > 1e-12).any():
            raise InputError(
                "region must list weights on the sorted outcomes, the worst first: none negative, not all 0, and"
                " none above the one before it, since the risk is convex only then."
            )
        if alpha is not None:
            raise InputError("alpha has no meaning when region lists its own weights. Leave it out.")
        return cls(tuple(weights.tolist()), 1.0)

    def weights(self, probabilities: Array) -> Array:
        """The weights of outcomes that have these probabilities (..., outcomes), both with the worst first."""
        shares = np.minimum(probabilities.cumsum(axis=-1), 1)
        shares[..., -1] = 1
        return np.diff(self._curve(shares), prepend=0.0)

    def _curve(self, shares: Array) -> Array:
        if not isinstance(self.kind, str):
            totals = np.cumsum([0.0, *self.kind])
            return np.interp(shares, np.linspace(0, 1, len(totals)), totals / totals[-1])
        if self.alpha == 1:
            return shares
        if self.kind == "zonoid":
            return np.minimum(shares / self.alpha, 1)
        if self.kind == "ech":
            return 1 - (1 - shares) ** (1 / self.alpha)
        decay = shares.shape[-1] * np.log(self.alpha)
        return np.expm1(decay * shares) / np.expm1(decay)

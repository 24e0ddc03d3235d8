"""Concave piecewise-linear functions that learn their slopes (Powell, Ruszczynski and Topaloglu, 2004)."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from scenario_gen.arrays import Array, Indices

StepSize: TypeAlias = Callable[[int], float]

STEP_SIZES: dict[str, StepSize] = {"harmonic": lambda n: 8 / (n + 20), "polynomial": lambda n: n ** (-2 / 3)}


def learn(slopes: Array, segments: Indices, observed: Array, step: float) -> Array:
    """Move one slope of each function towards its observation, then project back to falling slopes.

    The projection is the nearest in least squares: it levels the moved slope with the neighbours that it overtook.

    Args:
        slopes: (segments, ...), falling along the first axis.
        segments, observed: (...), where each function was visited, and the slope that was seen there.
    """
    before = np.take_along_axis(slopes, segments[None], axis=0)[0]
    change = step * (observed - before)
    direction = np.where(change < 0, -1.0, 1.0)
    # A raised slope overtakes those to its left, and a lowered one those to its right.
    distance = direction * (segments - np.arange(len(slopes)).reshape(-1, *[1] * segments.ndim))
    near = distance >= 0
    signed = np.where(near, direction * slopes, 0)
    sums = np.where(change < 0, signed.cumsum(axis=0), signed[::-1].cumsum(axis=0)[::-1])
    level = np.where(near, (sums + np.abs(change)) / (np.abs(distance) + 1), np.inf).min(axis=0)
    return np.where(near, direction * np.maximum(signed, level), slopes)

"""Weighted k-means for many small sets of points at once.

A tree clusters once a node. scikit-learn's overhead for each call would cost more than solving the tree.
"""

import numpy as np

from scenario_gen.arrays import Array, Indices

_MOST_ROUNDS = 30
# Lloyd's rounds end when one lowers the squared distances by less than this share of their total.
_SETTLED = 5e-3


def kmeans(points: Array, weights: Array, clusters: int, rng: np.random.Generator) -> Indices:
    """Each point's cluster, shaped (sets, points). A set with too few distinct points leaves clusters empty.

    Args:
        points: (sets, points, dimensions).
        weights: (sets, points), each row summing to 1. Points of weight 0 pad a short set.
    """
    if clusters == 1:
        return np.zeros(weights.shape, dtype=np.intp)
    points = points - weights[:, None, :] @ points
    lengths = np.einsum("spd,spd->sp", points, points)
    centres = _seeds(points, lengths, weights, clusters, rng)
    total = left = float(np.vdot(weights, lengths))
    for _ in range(_MOST_ROUNDS):
        closeness = points @ centres.mT
        closeness -= np.einsum("scd,scd->sc", centres, centres)[:, None, :] / 2
        labels = closeness.argmax(axis=2)
        members = membership(labels, weights, clusters)
        shares = members.sum(axis=2, keepdims=True)
        np.divide(members @ points, shares, out=centres, where=shares > 0)
        before, left = left, total - float(np.vdot(shares * centres, centres))
        if before - left <= _SETTLED * max(left, 1e-9 * total):
            break
    return labels


def membership(labels: Indices, weights: Array, clusters: int) -> Array:
    """(sets, clusters, points): each point's weight in its own cluster, and 0 in the others."""
    return (labels[:, None, :] == np.arange(clusters)[:, None]) * weights[:, None, :]


def _seeds(points: Array, lengths: Array, weights: Array, clusters: int, rng: np.random.Generator) -> Array:
    """k-means++: each seed is a point, drawn by its weight times its squared distance from the seeds so far."""
    sets = np.arange(len(points))
    centres = np.empty((len(points), clusters, points.shape[2]))
    nearest, odds = np.full(weights.shape, np.inf), weights
    for cluster in range(clusters):
        running = odds.cumsum(axis=1)
        chosen = (running > rng.random((len(points), 1)) * running[:, -1:]).argmax(axis=1)
        centres[:, cluster] = seed = points[sets, chosen]
        distances = lengths + lengths[sets, chosen, None] - 2 * (points @ seed[:, :, None])[:, :, 0]
        nearest = np.minimum(nearest, np.maximum(distances, 0))
        odds = weights * nearest
    return centres

"""Paths as points, and the distances between many points in little memory."""

from collections.abc import Iterator

import numpy as np

from scenario_gen.arrays import Array, Indices

_BLOCK_ENTRIES = 2**20


def as_points(gains: Array) -> Array:
    """One row a path. The columns are sorted, so that not even rounding depends on the order of the assets."""
    points = gains.reshape(len(gains), -1)
    columns = np.ascontiguousarray(points.T)
    return points.take(sorted(range(len(columns)), key=lambda column: columns[column].tobytes()), axis=1)


def blocks(rows: Indices, width: int) -> Iterator[Indices]:
    """`rows` in pieces so small that a table of `width` columns for each takes a few megabytes."""
    size = max(1, _BLOCK_ENTRIES // width)
    return (rows[start : start + size] for start in range(0, len(rows), size))


class Cloud:
    """Points whose distances come from one matrix product: |u - w|^2 = |u|^2 - 2 u'w + |w|^2."""

    def __init__(self, points: Array) -> None:
        self.points = points - points.mean(axis=0)
        self.squares = np.einsum("ij,ij->i", self.points, self.points)

    def __len__(self) -> int:
        return len(self.points)

    def squared(self, rows: Indices, columns: Indices | slice = slice(None)) -> Array:
        """(rows, columns): squared distances, right to rounding in the squared size of the cloud."""
        table = (-2 * self.points[rows]) @ self.points[columns].T
        table += self.squares[columns]
        table += self.squares[rows, None]
        return np.maximum(table, 0, out=table)

    def between(self, rows: Indices, columns: Indices) -> Array:
        """The distances of pairs, from their differences: exact, and the same in both directions."""
        differences = self.points[columns] - self.points[rows]
        return np.sqrt(np.einsum("...i,...i->...", differences, differences))

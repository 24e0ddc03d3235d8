"""Names beside the points of a scatter plot."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from reports.drawing.style import FAINT
from scenario_gen.arrays import Array

_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)])
_DISTANCES = (6, 14, 24)  # Typographic points. A name beyond the first is joined to its point by a line.
_RADIUS = 3.2
_LEADER = {"arrowstyle": "-", "color": FAINT, "linewidth": 0.6, "shrinkA": 1, "shrinkB": 0}


def label_points(axes: Axes, points: Sequence[tuple[float, float]], names: Sequence[str]) -> bool:
    """Put each name where it touches no other name or point. If one has no such place, write none and say False."""
    figure: Any = axes.figure
    figure.get_layout_engine().execute(figure)
    scale = 72 / figure.dpi
    labels = [
        axes.annotate(name, point, (0, 0), textcoords="offset points", fontsize=7.5, ha="center", va="center")
        for point, name in zip(points, names, strict=True)
    ]
    spots, sizes = (
        axes.transData.transform(points) * scale,
        [label.get_window_extent().size * scale for label in labels],
    )
    chosen = _arrange(spots, sizes, Bbox(axes.bbox.get_points() * scale))
    if chosen is None:
        for label in labels:
            label.remove()
        return False
    for label, point, spot, (offset, box) in zip(labels, points, spots, chosen, strict=True):
        label.set_position((box.p0 + box.p1) / 2 - spot)
        if np.hypot(*offset) > _DISTANCES[0] + 1:
            axes.annotate("", point, tuple(offset), textcoords="offset points", arrowprops=_LEADER, zorder=1.9)
    return True


def _arrange(spots: Array, sizes: Sequence[Array], room: Bbox) -> list[tuple[Array, Bbox]] | None:
    """A place for each name. The most hemmed-in points choose first."""
    marks = [Bbox(np.array([spot - _RADIUS, spot + _RADIUS])) for spot in spots]
    apart = np.linalg.norm(spots[:, None] - spots, axis=-1)
    taken: list[Bbox] = []
    chosen = {}
    for at in np.argsort(-(apart < 40).sum(axis=1), kind="stable"):
        spot, near = spots[at], apart[at] < 3 * _RADIUS
        obstacles = taken + [mark for mark, close in zip(marks, near, strict=True) if not close]
        # Beside a cluster, only a line can tell which point a name belongs to.
        for offset, box in _places(spot, sizes[at], _DISTANCES[int(near.sum() > 1) :]):
            line = Path([spot + offset / 2, spot + offset])
            free = not box.count_overlaps(marks + taken) and not any(map(line.intersects_bbox, obstacles))
            outward = offset @ (spot - spots[near].mean(axis=0)) >= -np.hypot(*offset)
            if free and outward and room.contains(*box.p0) and room.contains(*box.p1):
                chosen[at] = offset, box
                taken += [box.padded(1), line.get_extents().padded(0.5)]
                break
        else:
            return None
    return [chosen[at] for at in range(len(spots))]


def _places(spot: Array, size: Array, distances: Sequence[float]) -> Iterator[tuple[Array, Bbox]]:
    """The offset of a name's nearest edge, and its box, the closest first."""
    for distance in distances:
        for direction in _DIRECTIONS:
            offset = distance * direction / np.hypot(*direction)
            centre = spot + offset + direction * size / 2
            yield offset, Bbox(np.array([centre - size / 2, centre + size / 2]))

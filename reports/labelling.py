"""Names beside the points of a scatter plot."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from reports.style import FAINT
from scenario_gen.arrays import Array

_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)])
_DISTANCES = (6, 14, 24)  # Typographic points. A name beyond the first is joined to its point by a line.
_RADIUS = 3.2


def label_points(axes: Axes, points: Sequence[tuple[float, float]], names: Sequence[str]) -> bool:
    """Put each name where it touches no other name or point. If one has no such place, write none and say False."""
    figure: Any = axes.figure
    figure.get_layout_engine().execute(figure)
    scale = 72 / figure.dpi
    spots, room = axes.transData.transform(points) * scale, Bbox(axes.bbox.get_points() * scale)
    marks = [Bbox(np.array([spot - _RADIUS, spot + _RADIUS])) for spot in spots]
    written: list[Bbox] = []
    labels = [
        axes.annotate(name, point, (0, 0), textcoords="offset points", fontsize=7.5, in_layout=False)
        for point, name in zip(points, names, strict=True)
    ]
    leaders = []
    for label, spot, point in zip(labels, spots, points, strict=True):
        # Beside a cluster, only a line can tell which point a name belongs to.
        neighbours = (np.hypot(*(spots - spot).T) < 3 * _RADIUS).sum() - 1
        for offset, box in _places(spot, label.get_window_extent().size * scale, _DISTANCES[bool(neighbours) :]):
            line = Path([spot + offset * 4.5 / np.hypot(*offset), spot + offset])
            inside = room.contains(*box.p0) and room.contains(*box.p1)
            if (
                inside
                and not box.count_overlaps(marks + written)
                and not any(map(line.intersects_bbox, marks + written))
            ):
                break
        else:
            for each in (*labels, *leaders):
                each.remove()
            return False
        label.set(position=(box.p0 + box.p1) / 2 - spot, ha="center", va="center")
        written += [box.padded(1), line.get_extents()]
        if np.hypot(*offset) > _DISTANCES[0] + 1:
            style = {"arrowstyle": "-", "color": FAINT, "linewidth": 0.6, "shrinkA": 1, "shrinkB": 0}
            leaders.append(
                axes.annotate("", point, tuple(offset), textcoords="offset points", arrowprops=style, zorder=1.9)
            )
    return True


def _places(spot: Array, size: Array, distances: Sequence[float]) -> Iterator[tuple[Array, Bbox]]:
    """The offset of a name's nearest edge, and its box, the closest first."""
    for distance in distances:
        for direction in _DIRECTIONS:
            offset = distance * direction / np.hypot(*direction)
            centre = spot + offset + direction * size / 2
            yield offset, Bbox(np.array([centre - size / 2, centre + size / 2]))

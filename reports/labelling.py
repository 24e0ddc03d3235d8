"""Names beside the points of a scatter plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

_SIDES = (
    ((6, 0), "left", "center"), ((-6, 0), "right", "center"), ((0, 5), "center", "bottom"), ((0, -6), "center", "top"),
    ((4, 3), "left", "bottom"), ((4, -4), "left", "top"), ((-4, 3), "right", "bottom"), ((-4, -4), "right", "top"),
)  # fmt: skip


def label_points(axes: Axes, points: Sequence[tuple[float, float]], names: Sequence[str]) -> bool:
    """Put each name where it touches no other name or point. If one has no such place, write none and say False."""
    figure: Any = axes.figure
    figure.get_layout_engine().execute(figure)
    reach = 3.2 * figure.dpi / 72
    taken = [Bbox(np.array([spot - reach, spot + reach])) for spot in axes.transData.transform(points)]
    labels = []
    for point, name in zip(points, names, strict=True):
        label = axes.annotate(name, point, (0, 0), textcoords="offset points", fontsize=7.5, in_layout=False)
        labels.append(label)
        for offset, across, upright in _SIDES:
            label.set(position=offset, horizontalalignment=across, verticalalignment=upright)
            box = label.get_window_extent()
            if all(axes.bbox.contains(*corner) for corner in box.corners()) and not box.count_overlaps(taken):
                taken.append(box.padded(2))
                break
        else:
            for label in labels:
                label.remove()
            return False
    return True

"""Where a figure's axes go."""

from typing import Any

import numpy as np
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

# Inches left, below, right and above. They hold usual labels, so that figures on one page line up.
_MARGINS = np.array([0.62, 0.24, 0.14, 0.08])
_X_LABEL, _GAP = 0.18, 0.03


class Layout(ConstrainedLayoutEngine):
    """Fixed margins for a lone plot, widened only if a label would be cut. That is quicker than solving for them."""

    def execute(self, fig: Any) -> Any:
        if len(fig.axes) != 1 or fig.texts or len(fig.legends) > 1 or fig.axes[0].get_aspect() != "auto":
            return super().execute(fig)
        axes, size = fig.axes[0], fig.get_size_inches()
        floor = sum(legend.get_window_extent().height / fig.dpi + 2 * _GAP for legend in fig.legends)
        margins = _MARGINS + np.array([0, floor + _X_LABEL * bool(axes.get_xlabel()), 0, 0])
        for _ in range(3):
            corners = np.array([margins[:2], size - margins[2:]])
            if (corners[1] - corners[0]).min() < 0.3:
                return super().execute(fig)
            axes.set_position(Bbox(corners / size))
            axes.set_in_layout(True)
            left, bottom, right, top = _extent(axes) / fig.dpi
            cut = np.array([-left, floor - bottom, right - size[0], top - size[1]])
            if cut.max() <= 0:
                break
            margins = margins + np.where(cut > 0, cut + _GAP, 0)
        return None


def _extent(axes: Any) -> Any:
    """The edges of the plot with all its text, in dots."""
    boxes = [axes.bbox, *(axis.get_tightbbox(for_layout_only=True) for axis in (axes.xaxis, axes.yaxis))]
    words = [child for child in axes.get_children() if isinstance(child, Text | Legend) and child.get_in_layout()]
    boxes += [each.get_tightbbox() for each in words if isinstance(each, Legend) or each.get_text()]
    return Bbox.union([box for box in boxes if box is not None and np.isfinite(box.extents).all()]).extents

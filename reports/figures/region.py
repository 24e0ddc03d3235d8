"""A trimmed region of two assets, with the ray and the facet that give the portfolio."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reports.drawing.scales import percent_axis
from reports.drawing.style import FAINT, INK, MUTED, add_legend, colour, new_figure, shorten, styled
from scenario_gen.arrays import Array
from scenario_gen.errors import InputError
from strategies.trimmed_region.plan import RegionPlan


@styled
def plot_region(plan: RegionPlan) -> Figure:
    """The region behind a `TrimmedRegion` plan for two assets, its ray, and the facet that the weights are normal to.

    Where a bound or a cost decides the weights, their line touches a corner of the region and not a facet.
    """
    if not isinstance(plan, RegionPlan):
        raise InputError(f"plot_region takes what TrimmedRegion.solve returns, not {type(plan).__name__}.")
    corners, outcomes = plan.region.vertices().to_numpy(), plan.region.outcomes.to_numpy()
    weights = plan.weights.to_numpy()
    along = weights[::-1] * [1, -1]
    facet = np.unique([plan.region.support_point(tilt * along - weights) for tilt in (-1e-6, 1e-6)], axis=0)
    figure, axes = new_figure(height=4.4)
    axes.plot(*outcomes.T, ".", color=FAINT, markersize=3, label="Scenarios", rasterized=len(outcomes) > 2000)
    axes.fill(*corners.T, facecolor=(colour(0), 0.15), edgecolor=colour(0), linewidth=1, zorder=2, label="Region")
    mix = ", ".join(f"{shorten(asset, 12)} {weight:.0%}" for asset, weight in plan.weights.items())
    axes.axline(facet[0], facet[0] + along, color=colour(5), linewidth=0.7, label=mix)
    label = "Chosen facet" if len(facet) > 1 else "Chosen corner"
    axes.plot(*facet.T, "o-", color=colour(5), linewidth=3, markersize=4, zorder=3, label=label)
    ray = _draw_ray(axes, plan, facet[0] @ weights)
    _frame(axes, np.vstack([corners, ray]))
    for axis, asset in zip((axes.xaxis, axes.yaxis), plan.region.assets, strict=True):
        axis.set_label_text(f"{shorten(asset)}: return over one period")
        percent_axis(axis)
    add_legend(figure)
    return figure


def _draw_ray(axes: Axes, plan: RegionPlan, level: float) -> Array:
    """An arrow from the ray's start to the line on which the portfolio returns `level`. Returns its two ends."""
    weights, start, direction = plan.weights.to_numpy(), plan.ray["start"].to_numpy(), plan.ray["direction"].to_numpy()
    slope = direction @ weights
    ends = np.array([start, start + direction * ((level - start @ weights) / slope if slope else 0.0)])
    axes.plot(*ends.T, "o-", markevery=[0], color=INK, linewidth=1, markersize=3.5, zorder=4, label="Ray")
    arrow = {"arrowstyle": "-|>", "color": INK, "linewidth": 0, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 12}
    axes.annotate("", ends[1], ends[0], arrowprops=arrow, zorder=4)
    return ends


def _frame(axes: Axes, points: Array) -> None:
    """Show these points with a margin, on equal scales, so that right angles look right."""
    margin = 0.15 * np.ptp(points, axis=0).max() or 0.01
    for draw in (axes.axhline, axes.axvline):
        draw(0, color=MUTED, linewidth=0.5, zorder=1)
    axes.dataLim.set_points(np.array([points.min(axis=0) - margin, points.max(axis=0) + margin]))
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()

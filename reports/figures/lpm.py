"""Figures of an LPM plan and of its frontier."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from reports.drawing.scales import number_axis
from reports.drawing.stacking import stack_weights
from reports.drawing.style import add_legend, line_style, marker, new_figure, styled
from scenario_gen.errors import InputError
from strategies.lpm.plan import LPMPlan


@styled
def plot_lpm_composition(plan: LPMPlan) -> Figure:
    """The plan's weights in each period of its horizon, if every gain is as expected."""
    if not isinstance(plan, LPMPlan):
        raise InputError(f"plot_lpm_composition takes the plan from LPM().solve(...), not {type(plan).__name__}.")
    figure, axes = new_figure()
    add_legend(figure, *stack_weights(axes, plan.composition, bars=True))
    axes.set_xlabel("Periods from now")
    return figure


@styled
def plot_lpm_frontier(frontiers: pd.DataFrame | Mapping[str, pd.DataFrame]) -> Figure:
    """The least lower partial moment against the goal: one table from `LPM.frontier`, or several by name."""
    named = frontiers if isinstance(frontiers, Mapping) else {"": frontiers}
    if not named or not all(isinstance(table, pd.DataFrame) and "lpm" in table for table in named.values()):
        raise InputError("plot_lpm_frontier takes a table from LPM().frontier(...), or a mapping of names to them.")
    figure, axes = new_figure()
    lines = [
        axes.plot(table["lpm"].sort_index(), marker=marker(number), markersize=3.5, **line_style(number))[0]
        for number, table in enumerate(named.values())
    ]
    axes.set_xlabel("Goal (gross gain over the horizon)")
    axes.set_ylabel("Least lower partial moment")
    number_axis(axes.xaxis)
    number_axis(axes.yaxis)
    if isinstance(frontiers, Mapping):
        add_legend(figure, lines, named)
    return figure

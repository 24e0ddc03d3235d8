"""Figures of a sweep."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from backtest.results.formatting import cell, is_percentage, label_of
from backtest.sweeps.result import Sweep
from reports.drawing.scales import number_axis, percent_axis
from reports.drawing.style import add_legend, colour, distinct_names, line_style, marker, new_figure, shorten, styled
from scenario_gen.checks import check_choice
from scenario_gen.errors import InputError

_MOST_LINES, _MOST_TICKS = 16, 10


@styled
def plot_sweep(sweep: Sweep, *, metric: str = "sharpe", option: str | None = None) -> Figure:
    """A metric against one option, by default the one with the most values.

    Each run is a point. Each choice of the other options is a line, which passes through the mean over the seeds.
    """
    if not isinstance(sweep, Sweep):
        raise InputError(f"plot_sweep takes what sweep returned, not {type(sweep).__name__}.")
    points, summary = sweep.points, sweep.summary()
    check_choice("metric", metric, list(summary))
    chosen = [name for name in points if not is_seed(name)]
    option = option or max(chosen or list(points), key=lambda name: points[name].nunique(dropna=False))
    check_choice("option", option, list(points))
    others = [name for name in chosen if name != option and points[name].nunique(dropna=False) > 1]
    line_names = [", ".join(f"{name}={cell(points.at[run, name])}" for name in others) for run in points.index]
    numeric = points[option].dtype.kind in "iuf" and points[option].notna().all()
    places, values = pd.factorize(points[option], sort=bool(numeric), use_na_sentinel=False)
    runs = pd.DataFrame({"x": places, "y": summary[metric].to_numpy(), "line": line_names})

    figure, axes = new_figure(height=2.3)
    groups, handles = dict(iter(runs.groupby("line", sort=False))), []
    for place, group in enumerate(groups.values()):
        shade = place if len(groups) <= _MOST_LINES else 0
        axes.plot(group["x"], group["y"], marker(shade), color=colour(shade), alpha=0.7, mew=0)
        handles += axes.plot(group.groupby("x")["y"].mean(), **line_style(shade))
    shown = slice(None, None, -(-len(values) // _MOST_TICKS))
    labels = distinct_names(map(cell, values[shown]), max(8, 44 // len(values[shown])))
    axes.set_xticks(np.arange(len(values))[shown], labels)
    axes.set(xlim=(-0.3, len(values) - 0.7), xlabel=shorten(option), ylabel=label_of(metric))
    (percent_axis if is_percentage(metric) else number_axis)(axes.yaxis)
    if 1 < len(groups) <= _MOST_LINES:
        add_legend(figure, handles, groups)
    return figure


def is_seed(option: str) -> bool:
    return option.rpartition(".")[2] == "seed"

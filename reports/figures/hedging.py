"""Pictures of progressive hedging: those of Fulga (2009), and its convergence."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from reports.drawing.scales import log_axis, number_axis, percent_axis
from reports.drawing.style import (
    INK,
    MUTED,
    SEQUENTIAL,
    add_legend,
    colour,
    distinct_names,
    line_style,
    new_figure,
    styled,
)
from scenario_gen.errors import InputError
from strategies.hedging import HedgingPlan

Plans: TypeAlias = HedgingPlan | Mapping[str, HedgingPlan]

_LAST_ITERATIONS = 4


@styled
def plot_wealth_by_iteration(plans: Plans) -> Figure:
    """Expected wealth in each period of each iteration, one tooth an iteration, for a plan or several by name.

    The line joins the final wealths. Until the scenarios agree, each uses its foresight.
    """
    figure, axes = new_figure()
    for number, (name, plan) in enumerate(_named(plans, iterated=True).items()):
        wealth = plan.history.expected_wealth.to_numpy()
        moments = np.arange(len(wealth))[:, None] + np.linspace(0, 1, wealth.shape[1])
        teeth = (np.pad(each, ((0, 0), (0, 1)), constant_values=np.nan).ravel() for each in (moments, wealth))
        axes.plot(*teeth, color=colour(number), linewidth=0.6, alpha=0.55)
        axes.plot(moments[:, -1], wealth[:, -1], label=name, **line_style(number))
    axes.set_xlabel("Iteration, and period within it")
    axes.set_ylabel("Expected wealth (% of the start)")
    number_axis(axes.xaxis, integer=True)
    percent_axis(axes.yaxis)
    if isinstance(plans, Mapping):
        add_legend(figure)
    return figure


@styled
def plot_scenario_wealth(plan: HedgingPlan) -> Figure:
    """Final wealth in each scenario: in the last four iterations, and under the plan. Bars start at 100%."""
    if not isinstance(plan, HedgingPlan):
        raise InputError(f"plot_scenario_wealth takes one plan of ProgressiveHedging, not {type(plan).__name__}.")
    last = plan.history.final_wealth.tail(_LAST_ITERATIONS).T.add_prefix("Iteration ")
    colours = [*SEQUENTIAL(np.linspace(0.2, 0.7, last.shape[1])), colour(1)]
    figure, axes = new_figure()
    _bars(axes, last.assign(Plan=plan.scenario_wealth.iloc[:, -1]), colours, base=1.0)
    axes.set_ylabel("Final wealth (% of the start)")
    percent_axis(axes.yaxis)
    add_legend(figure)
    return figure


@styled
def plot_scenario_sharpe(plans: Plans) -> Figure:
    """The Sharpe ratio in each scenario, for a plan or several by name, such as one for each step size."""
    ratios = pd.DataFrame({name: plan.sharpe_ratios for name, plan in _named(plans, iterated=False).items()})
    figure, axes = new_figure()
    _bars(axes, ratios, [colour(number) for number in range(ratios.shape[1])], base=0.0)
    axes.set_ylabel("Sharpe ratio (yearly)")
    number_axis(axes.yaxis)
    if isinstance(plans, Mapping):
        add_legend(figure)
    return figure


@styled
def plot_hedging_convergence(plans: Plans) -> Figure:
    """The residual of the stopping rule by iteration, for several plans by name; for one, its two parts as well.

    A zero is drawn at a hundredth of the least other residual.
    """
    figure, axes = new_figure()
    for number, (name, plan) in enumerate(_named(plans, iterated=True).items()):
        residuals = plan.history.residuals
        residuals = residuals.clip(lower=residuals["residual"].where(residuals["residual"] > 1e-9, 1).min() / 100)
        if isinstance(plans, Mapping):
            axes.plot(residuals["residual"], label=name, **line_style(number))
            continue
        axes.plot(residuals["residual"], label="Residual", color=INK, marker=".", markevery=[-1])
        axes.plot(residuals["disagreement"], label="Disagreement of the scenarios", linewidth=0.9, **line_style(0))
        axes.plot(residuals["movement"], label="Movement of their average", linewidth=0.9, **line_style(1))
    axes.set_yscale("log")
    axes.set_xlabel("Iteration")
    axes.set_ylabel("Residual (share of wealth)")
    number_axis(axes.xaxis, integer=True)
    log_axis(axes.yaxis)
    add_legend(figure)
    return figure


def _named(plans: Plans, *, iterated: bool) -> dict[str, HedgingPlan]:
    named = plans if isinstance(plans, Mapping) else {"Plan": plans}
    if not named or not all(isinstance(plan, HedgingPlan) for plan in named.values()):
        raise InputError("Give a plan of ProgressiveHedging, or a mapping of names to such plans.")
    if iterated and not all(plan.iterations for plan in named.values()):
        raise InputError('method="extensive" has no iterations to draw. Solve with "exact" or "adp".')
    return dict(zip(distinct_names(named, 40), named.values(), strict=True))


def _bars(axes: Axes, table: pd.DataFrame, colours: list, *, base: float) -> None:
    """A group of bars for each scenario, with one collection a column, as there may be thousands."""
    width = 0.8 / table.shape[1]
    for number, (name, values) in enumerate(table.items()):
        left, top = values.index.to_numpy() - 0.4 + number * width, values.fillna(base).to_numpy()
        corners = np.stack([left[:, None] + [0, 0, width, width], base + (top[:, None] - base) * [0, 1, 1, 0]], axis=2)
        axes.add_collection(PolyCollection(list(corners), facecolors=[colours[number]], linewidths=0, label=name))
    axes.axhline(base, color=MUTED, linewidth=0.8)
    axes.autoscale_view()
    axes.set_xlim(0.4, len(table) + 0.6)
    axes.set_xlabel("Scenario")
    axes.grid(False, axis="x")
    number_axis(axes.xaxis, integer=True)
    if len(table) <= 12:
        axes.set_xticks(table.index)

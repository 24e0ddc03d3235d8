"""Figures of an interest-rate lattice and of a plan for liabilities."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from reports.drawing.scales import log_axis, number_axis, percent_axis
from reports.drawing.style import FAINT, GAIN, INK, LOSS, add_legend, new_figure, styled
from scenario_gen.bonds import BlackDermanToy
from strategies.liabilities import LiabilityPlan

_MOST_LABELLED_PERIODS = 8


@styled
def plot_lattice(lattice: BlackDermanToy) -> Figure:
    """The short rate at every node, on a log scale. The larger a dot, the likelier its node."""
    figure, axes = new_figure(height=3.4)
    chances, moves, earlier, size = np.ones(1), [], None, min(70, 700 / lattice.periods)
    for period, rates in enumerate(lattice.rates):
        points = np.column_stack([np.full(len(rates), period / lattice.periods_per_year), 100 * rates])
        shown = chances > 1e-4
        axes.scatter(*points[shown].T, s=size * np.sqrt(chances[shown]), color=GAIN, linewidths=0, zorder=3)
        if earlier is not None:
            moves += [np.stack([earlier, ends], axis=1) for ends in (points[:-1], points[1:])]
        for year, rate in points if lattice.periods <= _MOST_LABELLED_PERIODS else ():
            axes.annotate(f"{rate:.2f}", (year, rate), (0, 6), textcoords="offset points", ha="center", fontsize=7)
        chances, earlier = np.convolve(chances, [0.5, 0.5]), points
    if moves and lattice.periods <= 40:
        axes.add_collection(LineCollection(list(np.concatenate(moves)), colors=FAINT, linewidths=0.6), autolim=False)
    axes.set(yscale="log", xlabel="Years from today", ylabel="Short rate (% a year)")
    axes.margins(y=0.1)
    log_axis(axes.yaxis)
    number_axis(axes.xaxis, integer=lattice.periods > 2 * lattice.periods_per_year)
    return figure


@styled
def plot_final_wealth(plan: LiabilityPlan) -> Figure:
    """The chance that the plan ends with at most each wealth, with its mean and any goal."""
    figure, axes = new_figure()
    order = plan.final_wealth.argsort()
    wealth, chances = plan.final_wealth[order], plan.probabilities[order].cumsum()
    axes.step(np.append(wealth[0], wealth), np.append(0, chances), where="post", color=GAIN, label="Plan")
    axes.axvline(float(plan.probabilities @ plan.final_wealth), color=INK, linewidth=0.8, linestyle=":", label="Mean")
    if plan.goal is not None:
        axes.axvline(plan.goal, color=LOSS, linewidth=0.8, linestyle="--", label="Goal")
    axes.set(xlabel="Final wealth, net of loans and later payments", ylabel="Chance of this or less", ylim=(0, 1.02))
    number_axis(axes.xaxis)
    percent_axis(axes.yaxis)
    add_legend(figure)
    return figure

"""Figures of output analysis."""

from matplotlib.figure import Figure

from reports.drawing.scales import percent_axis
from reports.drawing.style import INK, add_legend, colour, new_figure, styled
from strategies.analysis import Contamination, Stability


@styled
def plot_contamination(bounds: Contamination) -> Figure:
    """The band in which the optimal value lies for each weight of the stress, and the value of keeping the plan."""
    table = bounds.table.sort_index()
    figure, axes = new_figure()
    label = "The optimum lies here"
    axes.fill_between(table.index, table["lower"], table["upper"], color=colour(0), alpha=0.3, label=label)
    axes.plot(table.index, table["plan"], color=colour(1), label="Keeping the plan")
    if "optimum" in table:
        axes.plot(table.index, table["optimum"], color=INK, marker="o", markersize=3, label="Optimum")
    axes.set_xlabel("Probability of the stress")
    axes.set_ylabel(f"Objective ({'higher' if bounds.maximises else 'lower'} is better)")
    percent_axis(axes.xaxis)
    add_legend(figure)
    return figure


@styled
def plot_stability(stability: Stability) -> Figure:
    """The objective in and out of sample, with one deviation either way, and the spread of the first decision."""
    table = stability.table
    figure, (values, weights) = new_figure(2, height=4.2, sharex=True, height_ratios=[2, 1])
    for number, (name, label) in enumerate(
        {"in_sample": "On its own paths", "out_of_sample": "On fresh paths"}.items()
    ):
        if table[name].notna().any():
            mean, deviation = table[name], table[f"{name}_deviation"]
            values.plot(table.index, mean, color=colour(number), marker="o", label=label)
            values.fill_between(table.index, mean - deviation, mean + deviation, color=colour(number), alpha=0.2, lw=0)
    values.set_ylabel("Objective")
    weights.plot(table.index, table["weight_spread"], color=INK, marker="o")
    weights.set(xscale="log", xlabel="Paths (log scale)", ylabel="Spread of weights\n(share of wealth)", ylim=(0, None))
    weights.set_xticks(table.index, [f"{size:,}" for size in table.index])
    weights.minorticks_off()
    percent_axis(weights.yaxis)
    add_legend(figure)
    return figure

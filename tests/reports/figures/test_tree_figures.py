import io

import numpy as np
import pytest

from backtest import InputError
from reports import plot_tree, plot_tree_frontier
from scenario_gen import Tree
from strategies import MeanVarianceTree

TREE = Tree([-1, 0, 0, 1, 2], [1, 0.25, 0.75, 1, 1], [[1, 1], [1.2, 1], [1, 1.01], [1.1, 1], [0.9, 0.9]], assets="AB")


def test_the_tree_shows_every_nodes_value_and_the_mean():
    figure = plot_tree(TREE, weights={"A": 1})
    (axes,) = figure.axes
    assert axes.collections[1].get_offsets()[:, 1].tolist() == pytest.approx([0, 0.2, 0, 0.32, -0.1])
    assert axes.lines[0].get_ydata() == pytest.approx([0, 0.05, 0.005])
    assert axes.get_ylabel().endswith(": A")
    figure.savefig(io.BytesIO())


def test_the_frontier_shows_each_plan():
    frontier = MeanVarianceTree().frontier(TREE, points=3)
    figure = plot_tree_frontier(frontier)
    expected = [[np.sqrt(plan.active_variance), plan.active_wealth] for plan in frontier.plans]
    assert figure.axes[0].lines[0].get_xydata() == pytest.approx(np.array(expected))
    figure.savefig(io.BytesIO())


@pytest.mark.parametrize("plot", [plot_tree, plot_tree_frontier])
def test_anything_else_is_refused(plot):
    with pytest.raises(InputError, match="not Paths"):
        plot(TREE.to_paths())

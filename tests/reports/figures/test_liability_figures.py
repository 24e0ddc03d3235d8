import numpy as np
import pytest

from reports import plot_final_wealth, plot_lattice
from scenario_gen import BlackDermanToy, Tree
from strategies import AssetLiability, Shortfall


def test_the_lattice_is_labelled_in_percent():
    figure = plot_lattice(BlackDermanToy([0.10, 0.11], 0.19))
    assert [text.get_text() for text in figure.axes[0].texts] == ["10.00", "9.79", "14.32"]


@pytest.mark.parametrize("periods", [1, 60])
def test_any_lattice_can_be_drawn(periods):
    figure = plot_lattice(BlackDermanToy([0.04] * periods, 0.2, periods_per_year=12))
    figure.canvas.draw()
    low, high = figure.axes[0].get_ylim()
    assert low < 4 < high


def test_final_wealth_is_drawn_as_its_distribution():
    tree = Tree([-1, 0, 0], [1, 0.7, 0.3], [[1], [1.5], [0.6]])
    plan = AssetLiability(wealth=10, mix={0: 1}, utility=Shortfall(goal=11)).solve(tree)
    steps, mean, goal = plot_final_wealth(plan).axes[0].lines
    np.testing.assert_allclose(steps.get_xydata(), [[6, 0], [6, 0.3], [15, 1]])
    np.testing.assert_allclose([mean.get_xdata()[0], goal.get_xdata()[0]], [12.3, 11])

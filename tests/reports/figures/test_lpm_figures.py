import pytest

from backtest import InputError
from reports import plot_lpm_composition, plot_lpm_frontier
from scenario_gen import Bootstrap
from strategies import LPM
from tests.support import random_market

PATHS = random_market().scenarios(Bootstrap(paths=30), 3)


def test_each_period_of_the_composition_stacks_to_the_whole_wealth():
    bars = plot_lpm_composition(LPM().solve(PATHS)).axes[0].containers
    assert [sum(band[period].get_height() for band in bars) for period in range(3)] == pytest.approx([1] * 3, abs=2e-3)


def test_frontiers_are_drawn_in_order_of_goal_under_their_names():
    table = LPM().frontier(PATHS, goals=[1.1, 1.0, 1.05])
    figure = plot_lpm_frontier({"_$x$": table, "half": table / 2})
    assert figure.axes[0].lines[0].get_xydata().tolist() == table["lpm"].sort_index().reset_index().to_numpy().tolist()
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["_$x$", "half"]
    assert not plot_lpm_frontier(table).legends


@pytest.mark.parametrize("plot", [plot_lpm_composition, plot_lpm_frontier])
def test_other_things_are_refused(plot):
    with pytest.raises(InputError, match="takes"):
        plot(PATHS)

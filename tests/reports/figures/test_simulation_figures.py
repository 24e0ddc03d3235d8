import pytest
from pytest import approx

from backtest import InputError, compare, monte_carlo, simulate
from reports import plot_final_gains, plot_wealth, plot_wealth_fan
from reports.drawing.style import colours_taken_by
from scenario_gen import Bootstrap
from strategies import EqualWeight
from tests.support import random_market


@pytest.fixture(scope="module")
def simulations():
    market, generator = random_market(40), Bootstrap(paths=8, lookback=24)
    return {
        "$past$": simulate(EqualWeight(), market, generator),
        "future": monte_carlo(EqualWeight(), market, generator),
    }


def test_histograms_mark_the_goal_and_the_realised_gain(simulations):
    past, future = plot_final_gains(simulations, goal=1.1).axes
    assert [line.get_xdata()[0] for line in past.lines] == [1.1, simulations["$past$"].realised_gain]
    assert [line.get_xdata()[0] for line in future.lines] == [1.1]
    assert past.patches[0].get_data().values.sum() == approx(1)
    assert past.get_title("left") == "$past$"


def test_the_fan_follows_the_median(simulations):
    (axes,) = plot_wealth_fan(simulations["future"]).axes
    assert axes.lines[0].get_ydata()[-1] == approx(simulations["future"].gains.median())


def test_a_strategy_keeps_its_colour_in_a_reports_simulations(simulations):
    results = compare({"first": EqualWeight(), "future": EqualWeight()}, random_market(5))
    with colours_taken_by(results):
        (axes,) = plot_wealth_fan({"future": simulations["future"]}).axes
    lines = [line for line in plot_wealth(results).axes[0].lines if len(line.get_xdata()) == 5]
    assert axes.lines[0].get_color() == lines[1].get_color() != lines[0].get_color()


def test_other_things_are_refused():
    with pytest.raises(InputError, match="simulate"):
        plot_wealth_fan([1, 2])

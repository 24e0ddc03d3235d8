import io

import numpy as np
import pytest

from backtest import InputError
from reports import plot_hedging_convergence, plot_scenario_sharpe, plot_scenario_wealth, plot_wealth_by_iteration
from strategies import ProgressiveHedging
from tests.strategies.hedging.support import random_tree

TREE = random_tree((3, 3, 1))


@pytest.fixture(scope="module")
def plan():
    return ProgressiveHedging().solve(TREE)


def drawn(figure):
    figure.savefig(io.BytesIO(), format="svg")
    return figure.axes[0]


def heights(bars):
    return [path.vertices[1, 1] for path in bars.get_paths()]


def test_wealth_by_iteration_ends_each_tooth_at_the_final_wealth(plan):
    teeth, ends = drawn(plot_wealth_by_iteration({"$a$ <b>": plan})).lines
    assert ends.get_ydata() == pytest.approx(plan.history.expected_wealth[3])
    assert np.isnan(teeth.get_ydata()).sum() == plan.iterations
    assert ends.get_label() == "$a$ <b>"


def test_final_wealth_shows_four_iterations_and_the_plan(plan):
    bars = drawn(plot_scenario_wealth(plan)).collections
    assert len(bars) == 5
    assert heights(bars[0]) == pytest.approx(plan.history.final_wealth.iloc[-4])
    assert heights(bars[-1]) == pytest.approx(plan.scenario_wealth[3])


def test_sharpe_ratios_are_drawn_by_scenario(plan):
    assert heights(drawn(plot_scenario_sharpe(plan)).collections[0]) == pytest.approx(plan.sharpe_ratios)


def test_convergence_draws_the_residual(plan):
    assert drawn(plot_hedging_convergence(plan)).lines[0].get_ydata() == pytest.approx(plan.history.residuals.residual)


def test_the_extensive_form_has_scenarios_but_no_iterations():
    plan = ProgressiveHedging(method="extensive").solve(TREE)
    assert len(drawn(plot_scenario_wealth(plan)).collections) == 1
    with pytest.raises(InputError, match="no iterations"):
        plot_hedging_convergence(plan)
    with pytest.raises(InputError, match="plan of ProgressiveHedging"):
        plot_scenario_sharpe({"tree": TREE})

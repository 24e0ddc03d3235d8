import numpy as np
import pytest

from backtest import InputError
from reports import plot_region
from scenario_gen import Paths
from strategies import Constraints, TrimmedRegion

PATHS = Paths(np.random.default_rng(0).normal(1.01, 0.04, (20, 1, 3)), assets=["A", "$B$", "C"])
PAIR = PATHS.select(["A", "$B$"])


def lines_of(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


@pytest.mark.parametrize("criterion", ["risk", "sharpe", "ce"])
def test_the_ray_ends_on_the_facet_that_the_weights_are_normal_to(criterion):
    plan = TrimmedRegion(criterion=criterion, alpha=0.3, risk_aversion=2).solve(PAIR, cash_gain=1.001)
    lines = lines_of(plot_region(plan))
    facet, end = lines["Chosen facet"], lines["Ray"][1]
    assert facet @ plan.weights.to_numpy() == pytest.approx([-plan.risk] * 2)
    assert np.linalg.norm(facet - end, axis=1).sum() == pytest.approx(np.linalg.norm(facet[1] - facet[0]))


def test_a_bound_that_binds_picks_a_corner():
    figure = plot_region(TrimmedRegion(constraints=Constraints(upper={"A": 0.03})).solve(PAIR))
    figure.canvas.draw()
    assert len(lines_of(figure)["Chosen corner"]) == 1
    assert figure.axes[0].get_ylabel().startswith("$B$")


def test_three_assets_are_refused():
    with pytest.raises(InputError, match="two assets, not 3"):
        plot_region(TrimmedRegion().solve(PATHS))

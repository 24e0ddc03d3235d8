import pytest
from pytest import approx

from backtest import Costs, Market, compare
from scenario_gen import Bootstrap
from strategies import LPM, EqualWeight


@pytest.mark.parametrize("name", ["ETFs_TotalReturnIndices.csv", "late_listings.csv"])
def test_assets_that_list_at_different_dates(data, name):
    market = Market.read(data / "data" / name)
    strategies = {"1/n": EqualWeight(), "LPM": LPM(horizon=2, scenarios=Bootstrap(paths=40))}
    results = compare(strategies, market, rebalance="yearly", costs=Costs(buy=0.002, sell=0.002), on_failure="raise")
    equal, lpm = results.values()
    priced = market.prices.loc[equal.weights.index].notna()
    assert equal.weights.to_numpy() == approx(priced.div(priced.sum(axis=1), axis=0).to_numpy())
    five_years_earlier = market.prices.ffill().shift(1250).loc[lpm.weights.index]
    assert not lpm.weights.to_numpy()[five_years_earlier.isna()].any()
    assert {"listing", "excluded"} <= set(lpm.events["kind"])

import numpy as np
import pandas as pd
import pytest

from backtest import Comparison, Costs, InputError, Market, compare, sweep, walk_forward
from strategies import BuyAndHold, EqualWeight, FixedMix
from tests.support import market_of, random_market, random_prices

FEE = Costs(buy=0.01, sell=0.01)
EITHER = {"A": BuyAndHold({"A": 1}), "B": BuyAndHold({"B": 1})}


def test_a_case_worked_by_hand_pays_for_each_switch():
    market = market_of(A=[100, 110, 110, 110, 110], B=[100, 100, 120, 132, 132])
    candidates = compare(EITHER, market, costs=FEE, capital=1010)
    result = walk_forward(candidates, market, lookback=1, criterion="total_return")
    in_a = 550 + 500 * 0.99 / 1.01
    assert result.wealth.tolist() == pytest.approx([1010, 1050, in_a, *[in_a * 0.99 / 1.01 * 1.1] * 2])
    assert [message[:13] for message in result.events.message] == ["Switches to A", "Switches to B"]
    assert len(result.trades) == 3


def test_a_lag_delays_the_switch():
    market = market_of(A=[100, 100, 110, 120, 120, 120, 120], B=[100, 100, 100, 100, 150, 150, 150])
    switches = {
        lag: walk_forward(compare(EITHER, market, lag=lag), market, lookback=1, criterion="total_return").events
        for lag in (0, 1)
    }
    assert [events.date.iloc[-1].month for events in switches.values()] == [5, 6]


@pytest.mark.parametrize("lag", [0, 2])
def test_one_candidate_is_followed_exactly_through_gaps_listings_and_flows(lag):
    prices = random_prices(rows=40).set_axis(range(4), axis=1)
    prices.iloc[:9, 0] = prices.iloc[13:17, 1] = prices.iloc[30:, 2] = np.nan
    market = Market.from_prices(prices, 0.02)
    terms = {"costs": Costs(buy=[0.01, 0.02, 0, 0.03]), "flows": {"2001-05-31": 1, "2002-02-28": -0.5}, "lag": lag}
    results = compare({"1/n": EqualWeight()}, market, rebalance=3, **terms)
    result = walk_forward(results, market, lookback=5)
    pd.testing.assert_series_equal(result.wealth, results["1/n"].wealth, rtol=1e-12)
    assert (result.settings["lag"], result.settings["rebalance"]) == (lag, 3)
    pd.testing.assert_index_equal(result.decisions, results["1/n"].decisions)


def test_a_trade_that_falls_on_a_row_without_prices_is_copied_on_the_next():
    prices = random_prices(rows=20)
    prices.iloc[6] = np.nan
    market = Market.from_prices(prices)
    results = compare({"1/n": EqualWeight()}, market, rebalance=5, lag=1)
    assert prices.index[7] in results["1/n"].trades.index
    pd.testing.assert_series_equal(walk_forward(results, market, lookback=5).wealth, results["1/n"].wealth, rtol=1e-12)
    with pytest.raises(InputError, match="result by name"):
        walk_forward(results["1/n"], market)


@pytest.mark.parametrize("lag", [0, 1])
def test_the_future_changes_no_earlier_choice(lag):
    def walk(prices):
        market = Market.from_prices(prices)
        candidates = compare({asset: FixedMix({asset: 1}) for asset in prices}, market, costs=FEE, lag=lag)
        return walk_forward(candidates, market, lookback=4)

    prices = random_prices(rows=22)
    whole = walk(prices)
    for row in (12, 19):
        changed = prices.copy()
        changed.iloc[row:] *= [3, 0.3, 1, 2]
        until = prices.index[row - 1 + lag]
        pd.testing.assert_frame_equal(walk(changed).weights[:until], whole.weights[:until])
    assert len(whole.events) > 3


def test_choosing_less_often_and_joining_the_comparison():
    market = random_market()
    results = sweep(FixedMix, market, {"weights": [{asset: 1} for asset in market.assets]})
    result = walk_forward(results, market, lookback="1y", every=12)
    assert set(result.events.date.dt.month) == {1}
    assert Comparison({**results, "chosen": result}).significance().p_value.notna()["chosen"]


def test_a_ruined_candidate_drops_out():
    market = market_of(A=[100, 100, 40, 40, 40, 40], B=[100, 101, 102, 103, 104, 105])
    results = compare({"bold": FixedMix({"A": 2}), "B": FixedMix({"B": 1})}, market, costs=Costs(borrow=0))
    result = walk_forward(results, market, lookback=3)
    assert result.weights.iloc[-1].tolist() == [0, 1]


def test_unlike_candidates_other_data_and_a_long_look_back_are_refused():
    market = random_market(rows=30)
    with pytest.raises(InputError, match="differ in costs"):
        walk_forward(sweep(EqualWeight(), market, {"costs": [0, 0.01]}), market)
    results = compare({"1/n": EqualWeight()}, market)
    with pytest.raises(InputError, match="ran on other data"):
        walk_forward(results, random_market(rows=30, seed=1))
    with pytest.raises(InputError, match="needs 36 returns"):
        walk_forward(results, market)


def test_a_switch_to_an_asset_in_a_gap_waits_for_its_next_price():
    market = market_of(A=[100, 110, 100, 100, 100, 100], B=[100, 100, np.nan, 100, 100, 100])
    result = walk_forward(compare(EITHER, market), market, lookback=1, criterion="total_return")
    assert result.weights["B"].tolist() == [0.5, 0, 1]
    assert result.trades.index[-1].month == 4

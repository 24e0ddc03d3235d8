"""Money is neither made nor lost by the books, whatever the prices, weights and costs."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from backtest import Costs, Market, run
from tests.support import random_prices


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), lag=st.integers(0, 2), levered=st.booleans(), rebalance=st.integers(1, 3))
def test_every_change_of_wealth_is_accounted_for(seed, lag, levered, rebalance):
    rng = np.random.default_rng(seed)
    prices = random_prices(16, 4, seed)
    prices.iloc[1:] = prices.iloc[1:].mask(rng.random((15, 4)) < 0.15)
    prices.iloc[: rng.integers(5), 0] = np.nan
    prices.iloc[rng.integers(8, 17) :, 1] = np.nan
    buy, sell = rng.uniform(0, 0.03, (2, 4))
    costs = Costs(buy=buy, sell=sell, short=0.05, borrow=0.08 if levered else None)
    flows = dict(zip(prices.index[[3, 9]], rng.uniform(-20, 20, 2), strict=True))

    def gamble(step):
        weights = step.rng.dirichlet(np.ones(len(step.assets) + 1))[1:]
        return weights * step.rng.uniform(-1, 2.5, len(weights)) if levered else weights

    market = Market.from_prices(prices, 0.02)
    result = run(
        gamble, market, costs=costs, lag=lag, rebalance=rebalance, capital=100, delisting_return=-0.2, flows=flows
    )

    rows = len(result.wealth)
    held, cash = result.holdings.to_numpy(), result.cash.to_numpy()
    trades = result.trades.reindex(result.wealth.index, fill_value=0).to_numpy()
    returns = market.returns.to_numpy()[: rows - 1]
    gone = np.isnan(returns)
    fees = np.maximum(trades, 0) @ buy + np.maximum(-trades, 0) @ sell
    rates = np.where((cash[:-1] < 0) & levered, 1.08, 1.02) ** (1 / 12) - 1
    short_fees = np.maximum(-held[:-1], 0).sum(axis=1) * (1.05 ** (1 / 12) - 1)
    earned = (held[:-1] * np.where(gone, -0.2, returns)).sum(axis=1) + cash[:-1] * rates - short_fees

    assert result.cost_breakdown["trading"].to_numpy() == approx(fees, abs=1e-9)
    assert held.sum(axis=1) + cash == approx(result.wealth.to_numpy() - fees, abs=1e-9)
    assert np.diff(result.wealth) == approx(earned - fees[:-1] + result.flows.to_numpy()[1:], abs=1e-9)
    assert held[1:] == approx(held[:-1] * np.where(gone, 0, 1 + returns) + trades[1:], abs=1e-9)
    assert not trades[prices.isna().to_numpy()[:rows]].any()

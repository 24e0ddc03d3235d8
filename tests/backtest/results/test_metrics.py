import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from backtest import Costs, Market, compare, run
from strategies import BuyAndHold, EqualWeight
from tests.support import frame_of, market_of

R6 = [0.02, -0.01, 0.03, -0.04, 0.01, 0.02]


def holding(returns, cash_rate=0.0, zone=None):
    return run(BuyAndHold(), Market.from_returns(frame_of(A=returns).tz_localize(zone), cash_rate), capital=1000)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo", "America/New_York"])
def test_six_returns(zone):
    result = holding(R6, zone=zone)
    assert result.returns.index.month.tolist() == [1, 2, 3, 4, 5, 6]
    metrics = result.metrics(alpha=0.25)
    known = {"sharpe": 0.669150, "sortino": 1.028992, "cagr": 0.058110, "max_drawdown": 0.04, "calmar": 1.452745}
    assert metrics[list(known)].to_dict() == approx(known, abs=1e-6)
    assert metrics[["var", "cvar"]].tolist() == approx([0.01, 0.03])
    assert metrics["volatility"] == approx(np.std(R6, ddof=1) * math.sqrt(12))


def test_sharpe_is_in_excess_of_cash():
    assert holding(R6, cash_rate=0.03).metrics()["sharpe"] == approx(0.339089, abs=1e-6)


def test_cvar_is_what_an_optimiser_minimises():
    losses = -np.random.default_rng(0).normal(0, 0.05, 47)
    least = min(level + np.maximum(losses - level, 0).mean() / 0.05 for level in losses)
    assert holding(-losses).metrics()["cvar"] == approx(least)


def test_drawdown_counts_from_the_starting_capital():
    assert holding([-0.1, 0.05]).metrics()["max_drawdown"] == approx(0.1)


def test_ratios_without_risk_are_undefined():
    result = holding([0.01] * 10)
    assert result.metrics()[["sharpe", "sortino", "calmar"]].isna().all()
    assert result.metrics()[["max_drawdown", "volatility"]].tolist() == [0, 0]
    assert result.drawdowns().empty


def test_cash_alone_has_no_sharpe_ratio():
    assert run(lambda step: None, market_of(0.03, A=[1, 2, 1, 2])).metrics()[["sharpe", "sortino"]].isna().all()


def test_drawdowns_recovered_and_open():
    market = market_of(A=[200, 204, 198, 194, 205, 201])
    table, dates = run(BuyAndHold(), market).drawdowns(), market.prices.index
    assert table["depth"].tolist() == approx([0.049020, 0.019512], abs=1e-6)
    assert table.loc[0, ["peak", "trough", "recovery"]].tolist() == dates[[1, 3, 4]].tolist()
    assert table.loc[1, "recovery"] is pd.NaT


def test_turnover_is_purchases_plus_sales_a_year():
    market = Market.from_prices(frame_of("YE", A=[1] * 3, B=[1] * 3))
    assert run(lambda step: np.eye(2)[step.number], market).metrics()["turnover"] == approx((1 + 2) / 2)


def test_the_summary_has_a_row_a_strategy():
    market = market_of(A=[1, 2, 1], B=[1, 1, 1])
    results = compare({"b": EqualWeight(), "a": BuyAndHold()}, market, costs=Costs(buy=0.01), capital=101)
    summary = results.summary()
    assert summary.index.tolist() == ["b", "a"]
    assert summary.loc["a", ["costs", "failures"]].tolist() == approx([1, 0])
    assert summary.loc["b", "total_return"] == results["b"].metrics()["total_return"]

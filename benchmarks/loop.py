"""The event loop: daily 1/n against bt and cvxportfolio, and how it grows with rows and assets."""

import logging
import tempfile
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from backtest import Costs, Market, run
from benchmarks.harness import agree, peak_megabytes, table, timed
from strategies import EqualWeight

CAPITAL, FEE, TEN_YEARS = 1e6, 0.002, 2520


def random_prices(rows: int, assets: int) -> pd.DataFrame:
    steps = np.random.default_rng(0).normal(0.0001, 0.01, (rows, assets))
    dates = pd.bdate_range("1990-01-01", periods=rows)
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, [f"A{column}" for column in range(assets)])


def with_rollfolio(prices: pd.DataFrame, fee: float) -> float:
    market = Market.from_prices(prices)
    result = run(EqualWeight(), market, rebalance="daily", costs=Costs(buy=fee, sell=fee), capital=CAPITAL)
    return float(result.wealth.iloc[-1])


def with_bt(prices: pd.DataFrame, fee: float) -> float:
    import bt

    steps = [bt.algos.RunDaily(), bt.algos.SelectAll(), bt.algos.WeighEqually(), bt.algos.Rebalance()]
    test = bt.Backtest(
        bt.Strategy("1/n", steps), prices, initial_capital=CAPITAL, integer_positions=False, progress_bar=False,
        commissions=lambda quantity, price: fee * abs(quantity) * price,
    )  # fmt: skip
    test.run()
    return float(test.strategy.values.iloc[-1])


def with_cvxportfolio(prices: pd.DataFrame, fee: float) -> float:
    import cvxportfolio as cvx

    coming_returns = prices.pct_change().shift(-1).fillna(0.0).assign(cash=0.0)
    with tempfile.TemporaryDirectory() as folder:
        data = cvx.UserProvidedMarketData(
            returns=coming_returns, cash_key="cash", min_history=pd.Timedelta(0), base_location=Path(folder)
        )
        simulator = cvx.MarketSimulator(
            market_data=data, costs=[cvx.TransactionCost(a=fee, b=None)], base_location=Path(folder)
        )
        return float(simulator.backtest(cvx.Uniform(), initial_value=CAPITAL).v.iloc[-1])


def against_peers() -> Iterator[list[object]]:
    prices = random_prices(TEN_YEARS, 20)
    ours, wealth = timed(partial(with_rollfolio, prices, FEE), repeats=7)
    yield ["rollfolio", ours, 1.0, wealth]
    for name, peer in (("bt", with_bt), ("cvxportfolio", with_cvxportfolio)):
        agree(f"Final wealth in {name} at zero cost", with_rollfolio(prices, 0) / peer(prices, 0.0), 1, 1e-9)
        theirs, wealth = timed(partial(peer, prices, FEE), repeats=2)
        yield [name, theirs, theirs / ours, wealth]


def at_size(rows: int, assets: int) -> None:
    with_rollfolio(random_prices(rows, assets), FEE)


def growth() -> Iterator[list[object]]:
    for rows, assets in ((TEN_YEARS, 20), (10 * TEN_YEARS, 20), (TEN_YEARS, 200), (6300, 500)):
        work = partial(with_rollfolio, random_prices(rows, assets), FEE)
        seconds, _ = timed(work)
        tracemalloc.start()
        work()
        allocated = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        yield [rows, assets, seconds, allocated, peak_megabytes(at_size, rows, assets)]


def main() -> None:
    logging.disable(logging.WARNING)
    with warnings.catch_warnings(action="ignore"):
        table(["Backtester", "Seconds", "Ratio", "Final wealth"], against_peers())
    logging.disable(logging.NOTSET)
    table(["Rows", "Assets", "Seconds", "MB allocated", "MB, whole process"], growth())

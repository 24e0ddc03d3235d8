"""The account's past: written row by row, and read as labelled tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtest.data.panel import Panel
from scenario_gen.arrays import Array, Indices

COST_KINDS = ("trading", "short", "borrow")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AccountHistory:
    """What the account has done since the first decision. Amounts are money.

    Attributes:
        wealth: the value on each row, after any deposit or withdrawal and before trading.
        holdings: by row and asset, after trading.
        cash: on each row, after trading.
        trades: by asset, on each row where a target was traded; purchases are positive.
        cost_breakdown: on each row, the "trading" fees, the "short" fee and the "borrow" interest.
        flows: on each row, deposits less withdrawals.
        decisions: the dates on which the strategy was due to decide.
    """

    wealth: pd.Series
    holdings: pd.DataFrame
    cash: pd.Series
    trades: pd.DataFrame
    cost_breakdown: pd.DataFrame
    flows: pd.Series
    decisions: pd.DatetimeIndex

    @property
    def returns(self) -> pd.Series:
        """Time-weighted returns net of costs, from the second row on."""
        wealth = self.wealth.to_numpy()
        returns = (wealth - self.flows.to_numpy())[1:] / wealth[:-1] - 1
        return pd.Series(returns, index=self.wealth.index[1:], name="return")

    @property
    def growth(self) -> pd.Series:
        """What 1 invested at the start is worth on each row, whatever was deposited or withdrawn."""
        growth = np.append(1.0, np.cumprod(1 + self.returns.to_numpy()))
        return pd.Series(growth, index=self.wealth.index, name="growth")

    @property
    def weights(self) -> pd.DataFrame:
        """Shares of wealth after each trade. What they leave of 1 is cash."""
        holdings = self.holdings.loc[self.trades.index]
        return holdings.div(holdings.sum(axis=1) + self.cash.loc[self.trades.index], axis=0)

    @property
    def costs(self) -> pd.Series:
        """All that was paid on each row."""
        return self.cost_breakdown.sum(axis=1).rename("costs")


class Books:
    """Arrays with one row for each of the market's, filled in as the run goes."""

    def __init__(self, panel: Panel, first: int) -> None:
        self.panel, self.first = panel, first
        rows, assets = panel.values.shape
        self.wealth, self.cash, self.flows = np.zeros((3, rows))
        self.costs = np.zeros((rows, len(COST_KINDS)))
        self.holdings, self.trades = np.zeros((rows, assets)), np.zeros((rows, assets))
        self.traded, self.decided = np.zeros((2, rows), dtype=bool)

    def enter_trade(self, row: int, columns: Indices | slice, trades: Array, fee: float) -> None:
        self.trades[row, columns] += trades
        self.costs[row, 0] += fee
        self.traded[row] = True

    def until(self, row: int, columns: Indices) -> AccountHistory:
        """A copy of the books up to and including a row."""
        rows = slice(self.first, row + 1)
        dates, assets = self.panel.dates[rows].copy(deep=True), list(self.panel.names(columns))
        traded = self.traded[rows]
        return AccountHistory(
            wealth=pd.Series(self.wealth[rows].copy(), dates, name="wealth"),
            holdings=pd.DataFrame(self.holdings[rows].take(columns, axis=1), dates, assets, copy=False),
            cash=pd.Series(self.cash[rows].copy(), dates, name="cash"),
            trades=pd.DataFrame(self.trades[rows][np.ix_(traded, columns)], dates[traded], assets, copy=False),
            cost_breakdown=pd.DataFrame(self.costs[rows].copy(), dates, list(COST_KINDS)),
            flows=pd.Series(self.flows[rows].copy(), dates, name="flows"),
            decisions=dates[self.decided[rows]],
        )

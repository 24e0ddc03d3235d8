"""Things that happen in a run and that its reader should know."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtest.data.panel import Panel
from scenario_gen.arrays import Array, stretches


class Event(NamedTuple):
    row: int
    kind: str
    message: str
    asset: str = ""


def market_events(panel: Panel, first: int, last: int, delisting_returns: Array) -> Iterator[Event]:
    """The listings, gaps and delistings in a run's rows."""
    for column in np.flatnonzero(~panel.tradable[first : last + 1].all(axis=0)):
        asset, listed, final = str(panel.assets[column]), int(panel.first[column]), int(panel.last[column])
        if first < listed <= last:
            yield Event(listed, "listing", f"{asset} has its first price.", asset)
        begin = max(first, listed)
        missing = ~panel.tradable[begin : min(final, last) + 1, column]
        starts, ends = stretches(missing).T
        for start, rows in zip(starts, ends - starts, strict=True):
            length = "1 row" if rows == 1 else f"{rows} rows"
            message = f"{asset} has no price for {length}: it keeps its last value and cannot trade."
            yield Event(begin + int(start), "gap", message, asset)
        if first <= final < last:
            message = (
                f"{asset} is delisted with a return of {delisting_returns[column]:.1%}. Its holding, and any"
                " weight given to it from now on, is cash."
            )
            yield Event(final + 1, "delisting", message, asset)


def event_table(events: list[Event], dates: pd.DatetimeIndex) -> pd.DataFrame:
    events = sorted(events, key=lambda event: event.row)
    texts = {
        name: pd.Series([getattr(event, name) for event in events], dtype=object)
        for name in ("kind", "asset", "message")
    }
    return pd.DataFrame({"date": dates[[event.row for event in events]], **texts})

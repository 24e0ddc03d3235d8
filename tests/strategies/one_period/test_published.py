"""Table 3 of DeMiguel, Garlappi and Uppal (2009), through the event loop."""

import pandas as pd
import pytest

from backtest import Market, run
from scenario_gen import Historical
from strategies import Constraints, EqualWeight, MinimumVariance

WINDOW = 120
STRATEGIES = [
    EqualWeight(),
    MinimumVariance(scenarios=Historical(lookback=WINDOW), constraints=Constraints(lower=None, upper=None)),
    MinimumVariance(scenarios=Historical(lookback=WINDOW)),
]


@pytest.mark.parametrize(
    ("name", "first", "months", "sharpe_ratios"),
    [
        ("SPSectors", "1981-01", 264, [0.1876, 0.0820, 0.0834]),
        ("Industry", "1963-07", 497, [0.1353, 0.1554, 0.1425]),
        ("international", "1970-01", 379, [0.1277, 0.1490, 0.1501]),
    ],
)
def test_table_3(data, name, first, months, sharpe_ratios):
    table = pd.read_csv(data / "data" / "demiguel" / f"{name}.txt", sep=r"\s+", skiprows=1, header=None, index_col=0)
    table.index = pd.to_datetime(table.index.astype(str), format="%Y%m%d")
    returns = table.loc[first:].iloc[:months, 1:]
    assert len(returns) == months
    market = Market.from_returns(returns)
    results = [run(each, market, start=returns.index[WINDOW - 1], on_failure="raise") for each in STRATEGIES]
    assert [round(result.metrics()["sharpe"] / 12**0.5, 4) for result in results] == sharpe_ratios

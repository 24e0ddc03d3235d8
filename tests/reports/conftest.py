import numpy as np
import pytest

from backtest import Costs, InfeasibleError, Market, compare
from reports import write_report
from strategies import EqualWeight
from tests.support import random_prices


@pytest.fixture(scope="session")
def troubled():
    """Failed decisions, a short sale, ruin, a deposit, a delisting, a warning and a name that looks like markup."""
    prices = random_prices(rows=40, assets=4, seed=1).rename(columns={"A1": "_<script>$a$"})
    prices.iloc[30:, 0] *= 0.4
    prices.iloc[35:, 3] = np.nan
    market = Market.from_prices(prices, 0.02, warnings=["Row 31: <i>A0</i> may have an unadjusted split."])

    def flaky(step):
        if step.number % 10 == 3:
            raise InfeasibleError("The caps sum to 0.8 < 1.")
        return {"_<script>$a$": 1.2, "A2": -0.4}

    strategies = {"1/n": EqualWeight(), "Ω − <b>#x $y$": flaky, "Levered": lambda step: {"A0": 3}}
    costs = Costs(buy=0.002, sell=0.001, short=0.01, borrow=0.05)
    return compare(strategies, market, costs=costs, capital=1000, lag=1, flows={"2001-06-30": 500})


@pytest.fixture(scope="session")
def troubled_report(troubled, tmp_path_factory):
    """The path of the HTML report. The PDF lies beside it."""
    folder = tmp_path_factory.mktemp("report")
    return write_report(troubled, folder / "report.html", folder / "report.pdf", title='A "study" & <more>')

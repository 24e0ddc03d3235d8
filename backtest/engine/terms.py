"""The terms of a run: everything but the strategy and the market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import pandas as pd

from backtest.data.calendar import Date, as_date
from backtest.data.schedule import Rebalance, as_rule
from backtest.engine.costs import Costs, check_costs
from scenario_gen.arrays import Asset
from scenario_gen.checks import check_choice, check_count, check_number
from scenario_gen.errors import InputError

Flows: TypeAlias = Mapping[Any, float] | pd.Series
OnFailure: TypeAlias = Literal["hold", "raise"]


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The keywords of `run`, checked. Dates become timestamps, and flows a dict in order of date."""

    rebalance: Rebalance = "monthly"
    costs: Costs = Costs()
    start: Date | None = None
    end: Date | None = None
    capital: float = 1.0
    lag: int = 0
    delisting_return: float = 0.0
    seed: int = 0
    on_failure: OnFailure = "hold"
    flows: Flows | None = None

    def __post_init__(self) -> None:
        check_costs(self.costs)
        check_number("capital", self.capital, above=0)
        check_count("lag", self.lag, least=0)
        check_number("delisting_return", self.delisting_return, least=-1)
        check_count("seed", self.seed, least=0)
        check_choice("on_failure", self.on_failure, ["hold", "raise"])
        checked = {
            "lag": int(self.lag),
            "rebalance": as_rule(self.rebalance),
            "start": None if self.start is None else as_date(self.start, "start"),
            "end": None if self.end is None else as_date(self.end, "end", latest=True),
            "flows": None if self.flows is None else _dated(self.flows),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def for_assets(self, assets: Sequence[Asset]) -> "Terms":
        """These terms with their fees tied to a market's assets by name."""
        return replace(self, costs=self.costs._named(assets))


def _dated(flows: Flows) -> dict[pd.Timestamp, float]:
    if not isinstance(flows, Mapping | pd.Series):
        raise InputError(f'flows must map dates to amounts, such as {{"2020-12-31": 100}}, not {flows!r}.')
    amounts: dict[pd.Timestamp, float] = {}
    for label, amount in flows.items():
        date = as_date(label, "Each date in flows")
        check_number(f"The flow on {label}", amount)
        amounts[date] = amounts.get(date, 0.0) + float(amount)
    return dict(sorted(amounts.items()))

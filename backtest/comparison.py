"""The results of several strategies on the same terms."""

from collections.abc import Iterator, Mapping

import pandas as pd

from backtest.result import Result
from scenario_gen.checks import listing

__all__ = ["Comparison"]


class Comparison(Mapping[str, Result]):
    """Results by name, in the order given."""

    def __init__(self, results: Mapping[str, Result]) -> None:
        self._results = dict(results)

    def __getitem__(self, name: str) -> Result:
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<Comparison: {listing(self)}>"

    @property
    def wealth(self) -> pd.DataFrame:
        """Wealth by date, one column a strategy."""
        return pd.DataFrame({name: result.wealth for name, result in self.items()})

    @property
    def returns(self) -> pd.DataFrame:
        """Returns by date, one column a strategy; NaN after ruin."""
        return pd.DataFrame({name: result.returns for name, result in self.items()})

    def summary(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """One row a strategy: its metrics, and its number of failed decisions."""
        table = pd.DataFrame([result.metrics(alpha=alpha) for result in self.values()], index=list(self))
        table["failures"] = [len(result.failures) for result in self.values()]
        return table.rename_axis("strategy")

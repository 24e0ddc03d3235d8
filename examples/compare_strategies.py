"""Backtest 1/n, LPM and a plugin on your prices (or the demo data), and write a report.

python examples/compare_strategies.py [prices.csv]
"""

import argparse

import pandas as pd

from backtest import Costs, Market, Step, compare, demo_market, needs_history
from reports import write_report
from strategies import LPM, EqualWeight


@needs_history("1y")
def momentum(step: Step) -> dict:
    """Equal weights in the three assets that rose most over the past year."""
    year = step.prices.loc[step.date - pd.DateOffset(years=1) :]
    winners = (year.iloc[-1] / year.iloc[0]).dropna().nlargest(3).index
    return dict.fromkeys(winners, 1 / len(winners))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="a price file with more than five years of rows")
    parser.add_argument("--quick", action="store_true", help="only the last six rows")
    arguments = parser.parse_args()

    market = Market.read(arguments.file) if arguments.file else demo_market()
    results = compare(
        {"1/n": EqualWeight(), "LPM": LPM(), "Momentum": momentum},
        market,
        costs=Costs(buy=0.002, sell=0.002),
        start=market.prices.index[-6] if arguments.quick else None,
        progress=True,
    )
    print(results.summary().T.round(3))
    print("Wrote", write_report(results, "comparison.html"))


if __name__ == "__main__":
    main()

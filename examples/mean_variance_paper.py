"""The backtests of Gülpınar, Rustem and Settergren (2003), section 4.3, on the demo data or on your own prices.

python examples/mean_variance_paper.py
python examples/mean_variance_paper.py stocks.csv --years 18
"""

import argparse
import sys
from itertools import product
from pathlib import Path

import pandas as pd

from backtest import CostBlind, Costs, Market, RollfolioError, compare, demo_market
from reports import plot_tree, plot_tree_frontier, plot_wealth
from scenario_gen import LogTrendTree
from strategies import BuyAndHold, MeanVarianceTree

FOLDER = Path("mean_variance_paper")
RISK_LEVELS, BENCHMARKS, FEES = (0.25, 0.5, 0.75, 0.99), ("equal", "current"), (0.002, 0.005)


def one_date(market: Market, quick: bool) -> None:
    """The tree and the frontier on the last date, from equal weights."""
    tree = market.scenarios(LogTrendTree(), 3)
    print(f"{tree}\n{tree.quality().round(4).to_string()}")
    holdings = dict.fromkeys(tree.assets, 1 / len(tree.assets))
    frontier = MeanVarianceTree().frontier(tree, holdings, Costs(buy=FEES[0]), points=3 if quick else 21)
    plot_tree(tree).savefig(FOLDER / "tree.png")
    plot_tree_frontier(frontier).savefig(FOLDER / "frontier.png")


def backtest(market: Market, benchmark: str, fee: float, options: argparse.Namespace) -> pd.DataFrame:
    """Each risk level, aware of the fee and blind to it. As in the paper, only purchases are charged."""
    models = {f"{level:.0%}": MeanVarianceTree(risk_level=level, benchmark=benchmark) for level in RISK_LEVELS}
    blind = {f"{level} blind": CostBlind(model) for level, model in models.items()}
    months = 2 if options.quick else 12 * options.years
    earliest = market.prices.index[min(60, len(market.prices) - 1)]
    results = compare(
        {**models, **blind, "index": BuyAndHold()},
        market,
        costs=Costs(buy=fee),
        start=max(earliest, market.prices.index[-1] - pd.DateOffset(months=months)),
        seed=options.seed,
        jobs=1 if options.quick else options.jobs,
    )
    plot_wealth(results).savefig(FOLDER / f"wealth_{benchmark}_{fee}.png")
    rows = {
        name: {
            "final wealth": result.wealth.iloc[-1],
            **{metric: result.metrics()[metric] for metric in ("volatility", "sharpe", "turnover")},
            "mean top weight": result.weights.max(axis=1).mean(),
            "failures": len(result.failures),
        }
        for name, result in results.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").sort_index()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", nargs="?", help="prices; the demo's industries by default")
    parser.add_argument("--assets", nargs="+", help="which to use; the first ten by default")
    parser.add_argument("--years", type=int, default=7, help="how many of the last years to trade")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1, help="worker processes; one a core by default")
    parser.add_argument("--quick", action="store_true", help="two months, one benchmark and one fee")
    options = parser.parse_args()

    market = Market.read(options.file) if options.file else demo_market()
    market = market.select(options.assets or market.assets[:10]).resample("monthly")
    FOLDER.mkdir(exist_ok=True)
    one_date(market, options.quick)
    for benchmark, fee in list(product(BENCHMARKS, FEES))[: 1 if options.quick else None]:
        print(f"\nBenchmark {benchmark!r}, purchases cost {fee:.1%}")
        print(backtest(market, benchmark, fee, options).round(3).to_string(), flush=True)
    print(f"\nThe figures are in {FOLDER}/")


if __name__ == "__main__":
    try:
        main()
    except RollfolioError as error:
        sys.exit(str(error))

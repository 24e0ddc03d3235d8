"""The experiment of Fulga (2009), section 4, on the demo data or on your own prices.

Up to fifteen assets start with equal weights, on a tree of nine scenarios and ten months.

python examples/hedging_paper.py
python examples/hedging_paper.py stocks.csv --cash-rate 0.1
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

from backtest import Costs, Market, RollfolioError, demo_market
from reports import plot_hedging_convergence, plot_scenario_sharpe, plot_scenario_wealth, plot_wealth_by_iteration
from scenario_gen import LogTrendTree
from strategies import GrowthUtility, HedgingPlan, ProgressiveHedging

FOLDER = Path("hedging_paper")
UTILITIES = {"log(g + 0.01)": 1, "-0.1 g^-4": 2, "-100 g^-3": 3}
METHODS: dict[str, dict] = {
    "adp, 8/(n + 20)": {"method": "adp", "step_size": "harmonic"},
    "adp, n^(-2/3)": {"method": "adp", "step_size": "polynomial"},
    "exact": {"method": "exact"},
    "extensive": {"method": "extensive"},
}


def summary(plan: HedgingPlan) -> dict[str, object]:
    return {
        "objective": plan.objective,
        "iterations": plan.iterations,
        "converged": plan.converged,
        "final wealth": plan.tree.reach[plan.tree.leaves] @ plan.scenario_wealth.iloc[:, -1],
        "first cash": plan.cash.iloc[0],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", nargs="?", help="prices; the demo's industries by default")
    parser.add_argument("--fee", type=float, default=0.002, help="on purchases and on sales; the paper gives none")
    parser.add_argument("--cash-rate", type=float, default=0.1, help="yearly; the paper's 10%% by default")
    parser.add_argument("--date", help="the day of the decision; by default a file's last, and 2001-12 in the demo")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="two months")
    options = parser.parse_args()

    market = Market.read(options.file) if options.file else demo_market()
    market, months = market.select(market.assets[:15]), 2 if options.quick else 10
    date = options.date or (None if options.file else "2001-12")
    generator = LogTrendTree(branching=(9,) + (1,) * (months - 1), form="rescaled")
    tree = market.scenarios(generator, months, date=date, seed=options.seed)
    start = dict.fromkeys(tree.assets, 1 / len(tree.assets))
    costs, cash_gain = Costs(buy=options.fee, sell=options.fee), (1 + options.cash_rate) ** (1 / 12)
    plans = {
        (utility, method): ProgressiveHedging(utility=GrowthUtility.paper(number), **keywords).solve(
            tree, start, costs, cash_gain
        )
        for utility, number in UTILITIES.items()
        for method, keywords in METHODS.items()
    }
    table = pd.DataFrame.from_dict({key: summary(plan) for key, plan in plans.items()}, orient="index")
    print(f"{tree}; g is one month's growth of wealth.\n\n{table.round(6).to_string()}")

    (bold, cautious, _), methods = UTILITIES, list(METHODS)
    by_step = {method: plans[cautious, method] for method in methods[:2]}
    ratios = pd.DataFrame({method: plan.sharpe_ratios for method, plan in by_step.items()})
    print(f"\nTable 1, Sharpe ratios for {cautious} (high, as only the first month is uncertain):")
    print(ratios.T.round(2).to_string())

    FOLDER.mkdir(exist_ok=True)
    investors = {utility: plans[utility, methods[0]] for utility in (bold, cautious)}
    plot_wealth_by_iteration(investors).savefig(FOLDER / "wealth_by_iteration.png")
    plot_scenario_wealth(investors[cautious]).savefig(FOLDER / "final_wealth.png")
    plot_scenario_sharpe(by_step).savefig(FOLDER / "sharpe.png")
    plot_hedging_convergence(by_step | {"exact": plans[cautious, "exact"]}).savefig(FOLDER / "convergence.png")
    print(f"\nThe figures are in {FOLDER}/")


if __name__ == "__main__":
    try:
        main()
    except RollfolioError as error:
        sys.exit(str(error))

"""The experiments of Calafiore (2015), section 5, on the demo data or on your own prices.

python examples/lpm_paper.py
python examples/lpm_paper.py funds.csv --assets SPY TLT SHY --years 2009 2010 2011
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from backtest import Market, RollfolioError, demo_market, simulate
from reports import plot_final_gains, plot_lpm_composition, plot_lpm_frontier, plot_wealth_fan
from scenario_gen import Bootstrap
from strategies import LPM, EqualWeight

FOLDER = Path("lpm_paper")
LOOKBACK = "250w"
POLICIES = ("open", "affine")


def end_of(year: int, market: Market) -> pd.Timestamp:
    dates = market.prices.index
    if not (dates.year == year).any():
        sys.exit(f"The prices run from {dates[0].year} to {dates[-1].year}, without {year}. Choose other --years.")
    return dates[dates.year == year][-1]


def in_sample(market: Market, year: int, quick: bool) -> None:
    """Sections 5.1 and 5.2: one plan on 100 paths for each policy and order, and the frontier."""
    date, horizon = end_of(year - 1, market), 4 if quick else 12
    paths, fresh = (
        market.scenarios(Bootstrap(paths=count, lookback=LOOKBACK), horizon, date=date, seed=seed)
        for seed, count in enumerate((100, 2000))
    )
    models = {policy: LPM(policy=policy, hold_cash=False) for policy in POLICIES}
    plans = {(order, name): replace(models[name], order=order).solve(paths) for order in (1, 2) for name in models}
    rows = {key: [plan.lpm, (out := plan.evaluate(fresh)).lpm, out.breach_probability] for key, plan in plans.items()}
    table = pd.DataFrame(rows, ["in sample", "on fresh paths", "would go short"]).T.rename_axis(["order", "policy"])
    print(f"\nLPM of plans for {year}, made on 100 paths, with goal {plans[1, 'open'].goal:.3f}")
    print(table.round(5).to_string())

    goals = np.linspace(1, 1.2, 3 if quick else 11)
    frontiers = {name: model.frontier(paths, goals=goals) for name, model in models.items()}
    plot_lpm_frontier(frontiers).savefig(FOLDER / "frontier.png")
    for name in POLICIES[: 1 if quick else None]:
        plot_lpm_composition(plans[1, name]).savefig(FOLDER / f"composition_{name}.png")


def out_of_sample(market: Market, year: int, goal: float, quick: bool) -> pd.DataFrame:
    """Section 5.3: a year of shrinking-horizon decisions, each marked against 200 fresh draws."""
    scenarios = Bootstrap(paths=30 if quick else 300, lookback=LOOKBACK)
    model = LPM(goal=goal, horizon=4 if quick else 12, hold_cash=False, scenarios=scenarios)
    strategies = {policy: replace(model, policy=policy) for policy in POLICIES} | {"1/n": EqualWeight()}
    start, end, rebalance = end_of(year - 1, market), end_of(year, market), "quarterly" if quick else "monthly"
    simulations = {
        name: simulate(strategy, market, scenarios, paths=200, rebalance=rebalance, start=start, end=end)
        for name, strategy in strategies.items()
    }
    plot_final_gains(simulations, goal=goal).savefig(FOLDER / f"gains_{year}.png")
    if not quick:
        plot_wealth_fan(simulations, goal=goal).savefig(FOLDER / f"wealth_{year}.png")
    summaries = pd.DataFrame({name: each.summary(goal=goal) for name, each in simulations.items()})
    return summaries.T[["lpm", "mean_gain", "realised_gain"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", nargs="?", help="prices; the demo's industries by default")
    parser.add_argument("--assets", nargs="+", help="which to use; all by default")
    parser.add_argument("--years", nargs="+", type=int, default=[2009, 2010, 2011])
    parser.add_argument("--goal", type=float, default=1.1, help="the gross gain wanted in each year")
    parser.add_argument("--quick", action="store_true", help="one year, in quarters, with few paths")
    options = parser.parse_args()

    market = Market.read(options.file) if options.file else demo_market()
    market = market.select(options.assets or market.assets)
    if market.periods_per_year > 52:
        market = market.resample("weekly")  # as in the paper
    years = options.years[-1:] if options.quick else options.years
    FOLDER.mkdir(exist_ok=True)
    in_sample(market, years[-1], options.quick)
    tables = {year: out_of_sample(market, year, options.goal, options.quick) for year in years}
    print(f"\nShrinking horizon with goal {options.goal}: simulated LPM and mean gain, and the realised gain")
    print(pd.concat(tables).round(4).to_string())
    print(f"\nThe figures are in {FOLDER}/")


if __name__ == "__main__":
    try:
        main()
    except RollfolioError as error:
        sys.exit(str(error))

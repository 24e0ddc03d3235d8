"""Birge and Louveaux's financial planning problem, and then a savings plan run through history."""

import argparse

import numpy as np
import pandas as pd

from backtest import Costs, Market, compare, demo_market
from scenario_gen import Tree
from strategies import AssetLiability, EqualWeight, Shortfall


def textbook_problem() -> None:
    """Wealth 55, a goal of 80 after three periods, and in each period good or bad markets with equal chance."""
    nodes = np.arange(15)
    gains = np.where(nodes[:, None] % 2, [1.25, 1.14], [1.06, 1.12])
    tree = Tree((nodes - 1) // 2, np.full(15, 0.5), gains, assets=["stock", "bond"])
    plan = AssetLiability(wealth=55, utility=Shortfall(goal=80, penalty=4, reward=1)).solve(tree)

    print(f"The least expected 4 x shortfall - surplus is {-plan.objective:.6f}.")
    print(
        f"At first, hold {plan.holdings.loc[0, 'stock']:.4f} in stock and {plan.holdings.loc[0, 'bond']:.4f} in bonds."
    )
    after = ["", "good", "bad", "good, good", "good, bad", "bad, good", "bad, bad"]
    print(plan.holdings.abs().set_axis(pd.Index(after, name="after")).round(4))
    print("Final wealth:", ", ".join(f"{wealth:.2f}" for wealth in plan.final_wealth))


def savings_plan(market: Market, years: int) -> None:
    """Start with 55, pay in 2 a year, and aim at 5% a year on it all. The model plans afresh each year."""
    end = market.prices.index[-1]
    start = end - pd.DateOffset(years=years)
    flows = {start + pd.DateOffset(years=year): 2.0 for year in range(1, years)}
    goal = 55 * 1.05**years + sum(2 * 1.05**year for year in range(1, years))
    model = AssetLiability(utility=Shortfall(goal=goal, reward=0.1), until=end)
    results = compare(
        {"Goal plan": model, "1/n": EqualWeight()},
        market, rebalance="yearly", costs=Costs(buy=0.002, sell=0.002), start=start, capital=55, flows=flows,
    )  # fmt: skip

    print(f"\nSaving for {goal:.1f} on {end:%Y-%m-%d}:")
    for name, result in results.items():
        metrics = result.metrics()
        print(
            f"{name:<10} ends with {result.wealth.iloc[-1]:.1f}; {metrics['cagr']:.2%} a year time-weighted,"
            f" {metrics['money_weighted_return']:.2%} money-weighted; deepest drawdown {metrics['max_drawdown']:.1%}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", nargs="?", help="a file of prices for the savings plan; by default the demo data")
    parser.add_argument("--years", type=int, default=15, help="the length of the savings plan")
    parser.add_argument("--quick", action="store_true", help="save for three years only")
    arguments = parser.parse_args()
    textbook_problem()
    market = Market.read(arguments.prices) if arguments.prices else demo_market()
    savings_plan(market, 3 if arguments.quick else arguments.years)


if __name__ == "__main__":
    main()

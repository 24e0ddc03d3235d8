"""How far can an LPM plan be trusted? Its optimality gap, how it settles, and what a crash would do to it.

python examples/trust_a_plan.py [prices.csv]
"""

import argparse

import numpy as np

from backtest import Costs, Market, demo_market
from reports import plot_contamination, plot_stability
from scenario_gen import Bootstrap, Paths
from strategies import LPM, Minimax, contamination, optimality_gap, stability, with_views


def worst_stretch(market: Market, assets: tuple, months: int) -> Paths:
    """The consecutive months of history in which equal weights lost most."""
    gains = 1 + market.resample("monthly").returns[list(assets)].dropna()
    end = int(np.log(gains.mean(axis=1)).rolling(months).sum().argmin())
    print(f"\nStress: the {months} months to {gains.index[end]:%B %Y} come again")
    return Paths(gains.to_numpy()[None, end + 1 - months : end + 1], assets=assets)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="a price file with more than five years of rows")
    parser.add_argument("--quick", action="store_true", help="fewer paths, periods and replications")
    arguments = parser.parse_args()
    paths, months, replications = (40, 3, 3) if arguments.quick else (300, 12, 20)

    market = Market.read(arguments.file) if arguments.file else demo_market()
    model = LPM(goal=1.1 ** (months / 12), horizon=months, scenarios=Bootstrap(paths=paths), hold_cash=False)
    costs = Costs(buy=0.002, sell=0.002)
    scenarios = market.scenarios(model.scenarios, months)
    plan = model.solve(scenarios, costs=costs)
    print(plan, "\n")

    print(optimality_gap(model, market, costs=costs, plan=plan, replications=replications, progress=True), "\n")
    sizes = [paths // 4, paths, 4 * paths]
    settling = stability(model, market, costs=costs, paths=sizes, replications=max(2, replications // 2), progress=True)
    print(settling.table.round(4).to_string())

    crash = contamination(model, scenarios, worst_stretch(market, scenarios.assets, months), costs=costs)
    print(crash.table.loc[[0, 0.05, 0.1, 0.25]].round(4))

    gloom = with_views(scenarios, -0.01)
    print("\nStress: every asset returns 1% a month less")
    print(contamination(model, scenarios, gloom, costs=costs, weights=[0, 0.25, 0.5, 1]).table.round(4))
    cautious = Minimax(model).solve([scenarios, gloom], costs=costs)
    print("\nThe best plan for the worse of the two:", cautious, cautious.bounds(), sep="\n")

    plot_contamination(crash).savefig("contamination.png")
    plot_stability(settling).savefig("stability.png")
    print("\nWrote contamination.png and stability.png")


if __name__ == "__main__":
    main()

"""A Black-Derman-Toy lattice, and on it the bond portfolio of Dupačová's Example 2."""

import argparse

import numpy as np
import pandas as pd

from backtest import Costs, read_rates
from scenario_gen import BlackDermanToy, Bond, zero_yields
from strategies import AssetLiability, LiabilityFactors, Shortfall, liability_bounds

YEARS, HORIZON = 5, 3


def curve_in(path: str) -> tuple[pd.Series, pd.Series]:
    """The last zero curve in a file of daily par yields, and its volatilities over the last year."""
    zeros = zero_yields(read_rates(path), years=YEARS).dropna().tail(253)
    return zeros.iloc[-1], np.log(zeros).diff().std() * np.sqrt(252)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("curves", nargs="?", help='daily par yields, in columns such as "6 Mo" and "10 Yr"')
    parser.add_argument("--quick", action="store_true", help="accepted like in the other examples; this one is quick")
    path = parser.parse_args().curves
    yields, volatilities = curve_in(path) if path else ([0.10, 0.11, 0.12, 0.125, 0.13], [0.19, 0.18, 0.17, 0.16])

    lattice = BlackDermanToy(yields, volatilities)
    print("Short rates, in percent:")
    for year, rates in enumerate(lattice.rates):
        print(f"  year {year}: " + ", ".join(f"{100 * rate:.2f}" for rate in rates))
    repriced = [lattice.price(Bond(maturity=year)) ** (-1 / year) - 1 for year in range(1, YEARS + 1)]
    print("Zero yields on the lattice: " + ", ".join(f"{100 * each:.2f}" for each in repriced))

    bonds = {f"{year}y": Bond(maturity=year, coupon=round(repriced[year - 1], 3)) for year in range(1, YEARS + 1)}
    model = AssetLiability(wealth=100, liabilities=25, spread=0.02, utility=Shortfall(penalty=4, reward=1))
    costs = Costs(buy=0.001, sell=0.001)
    fan = lattice.fan(bonds, lattice.paths(), horizon=HORIZON)
    print(f"\nA wealth of 100 must pay 25 a year for {HORIZON} years.")
    for name, scenarios in {"Two stages": fan, "Every stage": lattice.tree(bonds, horizon=HORIZON)}.items():
        plan = model.solve(scenarios, costs=costs)
        print(
            f"\n{name}: final wealth {plan.probabilities @ plan.final_wealth:.3f} on average and"
            f" {plan.final_wealth.min():.3f} at worst, against a goal of {plan.goal:.3f}. Expected holdings:"
        )
        print(plan.by_stage().round(2) + 0.0)

    new_pensions = LiabilityFactors([[0, 0], [1, 0], [1, 1]], means=[2, 2], lowest=[1, 1], highest=[4, 4])
    bounds = liability_bounds(model, new_pensions, fan, costs=costs)
    print(
        "\nWith new pensions of 1 to 4, and 2 on average, in each later year, the best expected utility lies"
        f" between {bounds.lower:.4f} and {bounds.upper:.4f}."
    )


if __name__ == "__main__":
    main()

import numpy as np
import pandas as pd
import pytest

from backtest import InputError, read_rates
from scenario_gen import BlackDermanToy, Bond, CashFlowTree, Paths, Tree, zero_yields

YIELDS, VOLATILITIES = [0.10, 0.11, 0.12, 0.125, 0.13], [0.19, 0.18, 0.17, 0.16]
BONDS = {"2y": Bond(maturity=2, coupon=0.1), "5y": Bond(maturity=5, coupon=0.12)}


@pytest.fixture(scope="module")
def lattice():
    return BlackDermanToy(YIELDS, VOLATILITIES)


def assert_fits(lattice, yields, volatilities):
    length = 1 / lattice.periods_per_year
    for period, zero in enumerate(yields):
        prices = lattice.prices(Bond(maturity=(period + 1) * length))
        assert prices[0][0] == pytest.approx((1 + zero) ** (-(period + 1) * length), abs=1e-12)
        if period:
            down, up = prices[1] ** (-1 / (period * length)) - 1
            assert np.log(up / down) / 2 / np.sqrt(length) == pytest.approx(volatilities[period - 1], abs=1e-8)


def test_the_published_lattice(lattice):
    assert [(100 * rates).round(2).tolist() for rates in lattice.rates] == [
        [10], [9.79, 14.32], [9.76, 13.77, 19.42], [8.72, 11.83, 16.06, 21.79], [8.65, 11.34, 14.86, 19.48, 25.52],
    ]  # fmt: skip
    assert_fits(lattice, YIELDS, VOLATILITIES)


def test_a_monthly_lattice_fits_yields_and_volatilities():
    yields, volatilities = np.linspace(0.001, 0.02, 36), np.linspace(0.6, 0.5, 35)
    assert_fits(BlackDermanToy(yields, volatilities, periods_per_year=12), yields, volatilities)


def test_without_volatility_the_rates_are_the_forward_rates():
    np.testing.assert_allclose(BlackDermanToy([0.1, 0.11], 0).rates[1], 1.11**2 / 1.1 - 1)


def test_all_paths_price_a_bond_as_the_lattice_and_the_curve_do(lattice):
    on_curve = sum(0.12 / (1 + zero) ** (year + 1) for year, zero in enumerate(YIELDS)) + 1.13**-5
    assert lattice.price(BONDS["5y"]) == pytest.approx(on_curve)
    assert lattice.prices_along(BONDS["5y"], lattice.paths())[:, 0].mean() == pytest.approx(on_curve)


def test_sampled_paths_are_seeded_walks_of_equal_chance(lattice):
    sample = lattice.paths(3200, seed=1)
    walks, counts = np.unique(sample.gains, axis=0, return_counts=True)
    np.testing.assert_array_equal(walks, lattice.paths().gains)
    assert np.abs(counts - 200).max() < 50
    np.testing.assert_array_equal(sample.gains, lattice.paths(3200, seed=1).gains)


def test_on_the_tree_every_bond_expects_the_short_rate(lattice):
    tree = lattice.tree(BONDS, horizon=5)
    np.testing.assert_allclose((tree.gains[1::2] + tree.gains[2::2]) / 2, np.tile(tree.cash_gains[1::2, None], 2))
    np.testing.assert_allclose(tree.cash_gains[[1, 3, 5, 13]] - 1, [0.1, 0.0979, 0.1432, 0.1942], atol=5e-5)
    assert tree.income[1, 0] == pytest.approx(0.1 / lattice.price(BONDS["2y"]))
    np.testing.assert_array_equal(tree.income[3:, 0], tree.gains[3:, 0])
    np.testing.assert_array_equal(tree.select(["5y"]).income, tree.income[:, 1:])


def test_a_flat_par_curve_is_a_flat_zero_curve():
    np.testing.assert_allclose(zero_yields({"6 Mo": 0.04, "10 Yr": 0.04}), np.full(10, 1.02**2 - 1))


def test_bootstrap_worked_by_hand():
    zeros = zero_yields({2: 0.10, 1: 0.05, 3: np.nan}, coupons_per_year=1)
    np.testing.assert_allclose(zeros, [0.05, (1.1 / (1 - 0.1 / 1.05)) ** 0.5 - 1])
    assert zero_yields({"3 Mo": 0.04, "1 Yr": 0.05}, periods_per_year=4)[0.25] == pytest.approx(1.01**4 - 1)


@pytest.mark.parametrize("year", ["1990", "2000", "2006", "2012", "2021"])
def test_treasury_par_bonds_are_worth_par_on_the_lattice(data, year):
    par = read_rates(data / "data" / "yield-curve-rates-1990-2021.csv").loc[year]
    zeros = zero_yields(par, years=10, periods_per_year=2).dropna()
    volatilities = np.log(zeros).diff().std() * np.sqrt(252)
    lattice = BlackDermanToy(zeros.iloc[-1], volatilities, periods_per_year=2)
    assert_fits(lattice, zeros.iloc[-1].to_numpy(), volatilities.to_numpy()[1:])
    for years in (1, 2, 3, 5, 7, 10):
        bond = Bond(maturity=years, coupon=par[f"{years} Yr"].iloc[-1], coupons_per_year=2)
        assert lattice.price(bond) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda _: BlackDermanToy([10, 11], 0.2), "as fractions"),
        (lambda _: BlackDermanToy(YIELDS, 19), "0.19 is 19%"),
        (lambda _: BlackDermanToy(YIELDS, [0.2, 0.2]), "one number, or 4"),
        (lambda _: BlackDermanToy([0.05, 0.02], 0.2), "forward rate that ends at 2 years"),
        (lambda _: BlackDermanToy(YIELDS, [0.4, 0.05, 0.05, 0.05]), "3-year yield .* at least"),
        (lambda _: BlackDermanToy([0.05] * 30, 0.9), "at most"),
        (lambda _: BlackDermanToy(pd.Series([0.02, 0.03, 0.04], [1, 2, 5]), 0.2), "labelled by years"),
        (lambda _: BlackDermanToy([0.05] * 20, 0.1).paths(), "Give a count"),
        (lambda lattice: lattice.price(Bond(maturity=2, coupon=0.1, coupons_per_year=2)), "between the dates"),
        (lambda lattice: lattice.price(Bond(maturity=6)), "matures after the 5 years"),
        (lambda lattice: lattice.tree(BONDS, horizon=6), "longer than the lattice"),
        (lambda _: Bond(maturity=2, price=98.5), "0.985, not 98.5"),
        (lambda _: zero_yields({"1 Yr": 0.39, "10 Yr": 1.52}), "Give fractions"),
        (lambda _: zero_yields({"long": 0.03}), "'long' is no maturity"),
        (lambda _: zero_yields({"1 Yr": 0.03, "12 Mo": 0.03}), "twice"),
        (lambda _: zero_yields({"5 Yr": 0.03}, years=10), "longest quote is for 5"),
        (lambda _: CashFlowTree.fan(Paths([[[1.1]]]), income=[[[1.2]]]), "above its gain"),
        (lambda _: CashFlowTree(Tree([-1, 0], [1, 1], [[1], [1]]), liabilities=[5, 0]), "due at the root"),
    ],
)
def test_mistakes_are_refused_with_their_cause(lattice, mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(lattice)


def test_a_curve_shorter_than_one_period_asks_for_shorter_periods():
    with pytest.raises(InputError, match="Raise periods_per_year"):
        zero_yields({"3 Mo": 0.04, "6 Mo": 0.04})

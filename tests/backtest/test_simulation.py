from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from backtest import Costs, InputError, Market, monte_carlo, run, simulate
from scenario_gen import Bootstrap, Historical, Paths
from strategies import BuyAndHold, EqualWeight, FixedMix
from tests.support import frame_of, random_market, random_prices

STEADY = Market.from_returns(frame_of(A=[0.02] * 30, B=[-0.01] * 30), cash_rate=0.03)
YEAR = {"start": "2021-01-31", "end": "2022-01-31"}


@dataclass
class Coin:
    """The first asset doubles with probability 1/4, and otherwise halves."""

    lookback: int = 1

    def draw(self, history, horizon, rng):
        gains = np.ones((2, horizon, len(history.assets)))
        gains[:, :, 0] = [[2], [0.5]]
        return Paths(gains, [0.25, 0.75])


@pytest.mark.parametrize("strategy", [EqualWeight(), BuyAndHold(), FixedMix({"A": 0.5}), FixedMix({"A": 2, "B": -0.5})])
def test_without_chance_every_path_is_the_real_one(strategy):
    costs = Costs(buy=0.01, sell=0.02, short=0.03, borrow=0.05)
    marked = simulate(strategy, STEADY, Bootstrap(paths=3, lookback=6), costs=costs, **YEAR)
    walked = monte_carlo(strategy, STEADY, Bootstrap(paths=3, lookback=6), costs=costs, start=YEAR["start"])
    for simulation in (marked, walked):
        assert simulation.wealth.shape == (13, 3)
        assert simulation.gains.tolist() == approx([simulation.realised_gain] * 3)
    assert marked.realised_gain == approx(run(strategy, STEADY, costs=costs, **YEAR).wealth.iloc[-1])


def test_draws_follow_their_probabilities_and_are_independent_across_dates():
    simulation = simulate(FixedMix({"A": 1}), STEADY, Coin(), paths=20000, start="2021-01-31", end="2021-03-31")
    shares = simulation.gains.round(6).value_counts(normalize=True)
    assert shares[[0.25, 1, 4]].tolist() == approx([9 / 16, 6 / 16, 1 / 16], abs=0.01)
    assert simulation.lpm(1) == approx(0.75 * shares[0.25])
    assert simulation.lpm(1, order=2) == approx(0.75**2 * shares[0.25])
    assert simulation.summary(goal=2)["chance_of_goal"] == approx(shares[4])


def test_fresh_draws_are_not_those_that_the_strategy_saw():
    generator, seen = Bootstrap(paths=20, lookback=24), []

    def spy(step):
        seen.append(step.scenarios(generator, 1).gains[:, 0, 0])
        return {"A0": 1}

    simulation = simulate(spy, random_market(), generator, start="2003-01-31", end="2003-02-28")
    assert not np.allclose(np.sort(simulation.gains), np.sort(seen[0]))


def test_a_held_asset_that_the_generator_cannot_draw_is_refused():
    prices = random_prices(30, 2)
    prices.iloc[:15, 1] = np.nan
    with pytest.raises(InputError, match="2001-04-30 the strategy holds A1"):
        simulate(EqualWeight(), Market.from_prices(prices), Historical(lookback=12))


def test_a_strategy_reacts_to_its_own_future():
    def stop_after_a_loss(step):
        return {} if step.history.wealth.iloc[-1] < 1 else {"A": 1}

    market = Market.from_prices(STEADY.prices)
    simulation = monte_carlo(stop_after_a_loss, market, Coin(), horizon=3, paths=20)
    assert set(simulation.gains) == {0.5, 8}
    assert simulation.realised is None
    assert simulation.wealth.index[-1] == pd.Timestamp("2022-09-30")


def test_futures_ignore_the_real_one_and_the_number_of_workers():
    prices, generator = random_prices(40), Bootstrap(paths=4, lookback=12)
    changed = prices.copy()
    changed.iloc[25:] *= [1, 1.2, 0.9, 1]
    one, two = (
        monte_carlo(EqualWeight(), Market.from_prices(each), generator, start=prices.index[24], jobs=jobs)
        for each, jobs in [(prices, 1), (changed, 2)]
    )
    pd.testing.assert_frame_equal(one.wealth, two.wealth, check_exact=True)
    assert one.realised_gain != two.realised_gain


def test_a_year_of_daily_futures_lasts_a_year():
    wealth = monte_carlo(EqualWeight(), random_market(300, freq="B"), Bootstrap(paths=2, lookback="1y")).wealth
    assert (wealth.index[-1] - wealth.index[0]).days == approx(365, abs=3)


@pytest.mark.parametrize("week", ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu"])
def test_a_year_of_daily_futures_has_the_holidays_of_a_real_one(week):
    days = pd.bdate_range("2020-01-01", periods=800, freq="C", weekmask=week)
    market = Market.from_returns(pd.DataFrame({"A": 1.1 ** (1 / 252) - 1}, days[np.arange(800) % 29 != 7]))
    wealth = monte_carlo(EqualWeight(), market, Bootstrap(paths=1, lookback="1y")).wealth
    assert wealth.iloc[-1, 0] == approx(1.1, abs=5e-4)
    assert (wealth.index[-1] - wealth.index[0]).days == approx(365, abs=3)


def test_more_paths_than_the_generator_gives_are_new_ones():
    simulation = monte_carlo(EqualWeight(), random_market(), Bootstrap(paths=3), horizon=6, paths=10)
    assert simulation.gains.nunique() == 10

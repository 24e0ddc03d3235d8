from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

from backtest import InputError, Market
from scenario_gen import Bootstrap, Historical, Paths
from tests.support import frame_of, market_of, random_market


def numbered(rows, freq="ME"):
    """A market whose gain tells its row: A returns row / 1000, and B twice that."""
    returns = np.arange(1, rows + 1) / 1000
    return Market.from_returns(frame_of(freq, A=returns, B=2 * returns))


def rows_of(paths):
    return np.rint((paths.gains[:, :, 0] - 1) * 1000).astype(int)


def test_historical_gives_each_window():
    assert rows_of(numbered(9).scenarios(Historical(lookback=4), 2)).tolist() == [[6, 7], [7, 8], [8, 9]]
    with pytest.raises(InputError, match="5 periods span 5 rows"):
        numbered(9).scenarios(Historical(lookback=4), 5)


@pytest.mark.parametrize(("freq", "lookback", "rows"), [("W", "250w", 250), ("ME", "60m", 60), ("ME", "5y", 60)])
def test_a_span_is_a_number_of_rows(freq, lookback, rows):
    assert len(random_market(300, freq=freq).scenarios(Historical(lookback=lookback), rebalance=1)) == rows


@pytest.mark.parametrize("generator", [Bootstrap(paths=2, lookback=60), Historical(lookback=60)])
def test_a_year_of_periods_holds_a_year_of_rows(generator):
    gains = Market.from_returns(frame_of("W", A=[0.01] * 80)).scenarios(generator, 12).gains
    assert gains.prod(axis=1) == approx(1.01**52)
    assert set(np.rint(np.log(gains) / np.log(1.01)).ravel()) == {4, 5}


def test_the_bootstrap_draws_whole_rows_evenly_from_its_look_back():
    paths = numbered(30).scenarios(Bootstrap(paths=2000, lookback=10), 5)
    assert paths.gains[:, :, 1] - 1 == approx(2 * (paths.gains[:, :, 0] - 1))
    rows, counts = np.unique(rows_of(paths), return_counts=True)
    assert rows.tolist() == list(range(21, 31))
    assert counts == approx(1000, rel=0.1)


def test_stationary_blocks_have_their_mean_length():
    rows = rows_of(numbered(200).scenarios(Bootstrap(paths=500, lookback=200, block=5), 40))
    assert (np.diff(rows) % 200 == 1).mean() == approx(0.8, abs=0.01)


@pytest.mark.parametrize(("memory", "least", "most"), [(0.0, -0.1, 0.1), (0.8, 0.6, 0.9)])
def test_automatic_blocks_keep_the_dependence_that_is_there(memory, least, most):
    returns = np.random.default_rng(0).normal(0, 0.01, 600)
    for row in range(1, 600):
        returns[row] += memory * returns[row - 1]
    market = Market.from_returns(frame_of(A=returns, Riskless=[0.001] * 600))
    gains = market.scenarios(Bootstrap(lookback=600, block="auto"), 12).gains[:, :, 0]
    assert least < np.corrcoef(gains[:, 1:].ravel(), gains[:, :-1].ravel())[0, 1] < most


@pytest.mark.parametrize(
    "options", [{"paths": 0}, {"paths": 2.5}, {"lookback": "5 years"}, {"lookback": 0}, {"block": 0}, {"block": "big"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Bootstrap(**options)


@dataclass
class Fixed:
    answer: object
    lookback: int = 1

    def draw(self, history, horizon, rng):
        return self.answer


def test_unnamed_scenarios_go_by_position_even_among_integer_names():
    market = Market.from_prices(frame_of(A=[1, 1], B=[1, 1], C=[1, 1]).set_axis([2, 0, 1], axis=1))
    paths = market.scenarios(Fixed(Paths([[[3, 2, 1]]])))
    assert (paths.assets, paths.gains.tolist()) == ((2, 0, 1), [[[3, 2, 1]]])


def test_a_users_generator_is_matched_by_name():
    paths = market_of(A=[1, 1], B=[1, 1]).scenarios(Fixed(Paths([[[3, 2, 1]]], assets="CBA")))
    assert (paths.assets, paths.gains.tolist()) == (("A", "B"), [[[1, 2]]])


@pytest.mark.parametrize(
    ("answer", "message"),
    [(np.ones((1, 1, 2)), "must return Paths"), (Paths(np.ones((1, 2, 2))), "1 periods"), (Paths([[[1]]]), "every")],
)
def test_a_users_generator_is_held_to_its_contract(answer, message):
    with pytest.raises(InputError, match=message):
        market_of(A=[1, 1], B=[1, 1]).scenarios(Fixed(answer))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1.0]],), "shaped"),
        (([[[0.02, -0.01]]],), "add 1"),
        (([[[np.nan]]],), r"gains\[0, 0, 0\]"),
        (([[[1]], [[1]]], [0.5, 0.6]), "sum to 1.1"),
        (([[[1]], [[1]]], [-0.5, 1.5]), "negative"),
        (([[[1, 1]]], None, ["A", "A"]), "twice"),
    ],
)
def test_bad_paths_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Paths(*arguments)

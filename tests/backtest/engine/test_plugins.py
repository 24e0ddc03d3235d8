"""What a plugin sees, what it may answer, and what happens when it fails."""

import contextlib

import numpy as np
import pandas as pd
import pytest

from backtest import Costs, InfeasibleError, InputError, Market, SolveError, StrategyError, compare, needs_history, run
from scenario_gen import Bootstrap, Paths
from strategies import EqualWeight
from tests.support import market_of, random_market, random_prices

MARKET = market_of(A=[1, 2, 3, 4], B=[4, 3, 2, 1])


@pytest.mark.parametrize(
    "answer", [{"B": 0.25, "A": 0.5}, pd.Series({"B": 0.25, "A": 0.5}), np.array([0.5, 0.25]), [0.5, 0.25]]
)
def test_weights_go_by_name_or_in_the_order_of_the_assets(answer):
    assert run(lambda step: answer, MARKET).weights.iloc[0].to_dict() == {"A": 0.5, "B": 0.25}


def test_an_asset_left_out_is_sold_and_none_holds():
    result = run(lambda step: [{"A": 0.5, "B": 0.5}, {"B": 1}, None][step.number], MARKET)
    assert result.weights.to_numpy().tolist() == [[0.5, 0.5], [0, 1]]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"A": np.nan}, "weight of A is nan"),
        ([0.1, np.inf], "weight of B is inf"),
        ({"a": 1}, "no asset 'a'.*Did you mean 'A'"),
        ({"A": "half"}, "not a number"),
        (pd.Series([0.5, 0.5]), "no asset 0"),
        (pd.Series([0.5, 0.5], ["A", "A"]), "two weights"),
        ([1], "for 2 assets"),
        (1, "does not hold weights"),
        (["A", "B"], "does not hold weights"),
        (pd.DataFrame({"B": [1.0], "A": [0.0]}), "does not hold weights"),
    ],
)
def test_a_bad_answer_names_its_date(answer, message):
    with pytest.raises(StrategyError, match=f"2020-02-29.*{message}"):
        run(lambda step: answer if step.number else None, MARKET)


def test_an_exception_stops_the_run_and_names_strategy_date_and_line():
    with pytest.raises(StrategyError, match=r"mine: .*2020-02-29.*ZeroDivisionError.*test_plugins.py, line") as caught:
        compare({"mine": lambda step: {"A": 1 / (1 - step.number)}}, MARKET)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(("strategy", "message"), [(EqualWeight, r"EqualWeight\(\)"), ({"A": 1}, "callable")])
def test_what_is_no_strategy_is_refused(strategy, message):
    with pytest.raises(InputError, match=message):
        run(strategy, MARKET)


def failing_on(*numbers):
    def strategy(step):
        if step.number in numbers:
            raise InfeasibleError("no room")
        return {"A": 0.5}

    return strategy


def test_a_failed_solve_holds_and_is_counted():
    results = compare({"x": failing_on(1)}, MARKET)
    assert results["x"].trades.index.equals(MARKET.prices.index[[0, 2]])
    assert results["x"].failures[["date", "message"]].to_numpy().tolist() == [[pd.Timestamp("2020-02-29"), "no room"]]
    assert results.summary().loc["x", "failures"] == 1


def test_failures_raise_when_asked_or_when_nothing_else_happened():
    with pytest.raises(InfeasibleError, match="2020-02-29.*no room"):
        run(failing_on(1), MARKET, on_failure="raise")
    with pytest.raises(SolveError, match="Every decision failed.*no room"):
        run(failing_on(0, 1, 2), MARKET)


def test_a_note_becomes_an_event():
    events = run(lambda step: step.note(f"step {step.number}"), MARKET).events
    assert events["message"].tolist() == ["step 0", "step 1", "step 2"]


def test_the_history_ends_today_even_when_read_later():
    steps = []
    result = run(lambda step: steps.append(step) or [0.5, 0.5], MARKET)
    history = steps[1].history
    pd.testing.assert_series_equal(history.wealth, result.wealth.iloc[:2])
    assert history.decisions.equals(MARKET.prices.index[:2])


def reachable_arrays(value):
    """Every array behind a value, following views back to the memory that they share."""
    if isinstance(value, pd.Series | pd.DataFrame):
        value = value.to_numpy()
    if isinstance(value, np.ndarray):
        yield value
        yield from reachable_arrays(value.base)
    elif hasattr(value, "__dict__"):
        for name, each in vars(value).items():
            if not name.startswith("_"):
                yield from reachable_arrays(each)


def everything_public(step):
    class Snoop:
        lookback = 3

        def draw(self, history, horizon, rng):
            found.extend(reachable_arrays(history))
            return Paths(history.gains[:, None])

    found = []
    step.scenarios(Snoop(), 1)
    for name in dir(step):
        if not name.startswith("_") and not callable(value := getattr(step, name)):
            found.extend(reachable_arrays(value))
    return found


def test_no_public_attribute_leads_to_a_later_price():
    market, checked = random_market(12), []
    prices = market.prices

    def snoop(step):
        later = prices[prices.index > step.date].to_numpy()
        gains = later / prices.shift()[prices.index > step.date].to_numpy()
        for array in everything_public(step):
            checked.append(array)
            assert not np.isin(array, [later, gains, gains - 1]).any()
        assert step.prices.index[-1] == step.returns.index[-1] == step.date
        return EqualWeight()(step)

    run(needs_history(3)(snoop), market)
    assert len(checked) > 50


def test_a_plugin_cannot_alter_the_market_or_the_account():
    def vandal(step):
        weights = EqualWeight()(step)
        for array in everything_public(step):
            with contextlib.suppress(ValueError):
                array.flags.writeable = True
                array[...] = 7
        step.assets.clear()
        step.costs.buy["A0"] = 0.5
        return weights

    market, terms = random_market(12), {"start": "2000-06-30", "costs": Costs(buy=[0.01] * 4)}
    before = run(EqualWeight(), market, **terms)
    pd.testing.assert_series_equal(run(vandal, market, **terms).wealth, before.wealth)
    assert market.prices.to_numpy().tolist() == random_prices(12).to_numpy().tolist()


def by_chance(step):
    paths = step.scenarios(Bootstrap(paths=3, lookback=6), 2)
    weights = step.rng.random(4) * paths.gains.mean(axis=(0, 1))
    return weights / weights.sum()


def test_chance_depends_on_the_seed_and_the_date_alone():
    market = random_market(20)
    early, late, other = (
        run(by_chance, market, start=start, seed=seed).weights
        for start, seed in [("2000-08-31", 1), ("2001-01-31", 1), ("2001-01-31", 2)]
    )
    pd.testing.assert_frame_equal(early.loc[late.index], late)
    assert not np.allclose(late, other)
    assert not np.allclose(late.iloc[0], late.iloc[1])


def test_strategies_meet_the_same_scenarios_whatever_else_they_draw():
    seen = {}

    def recorder(name, draws):
        def strategy(step):
            step.rng.random(draws)
            seen[name] = step.scenarios(Bootstrap(lookback=6), 2).gains

        return strategy

    compare({"a": recorder("a", 0), "b": recorder("b", 9)}, random_market(9), start="2000-08-31")
    assert np.array_equal(seen["a"], seen["b"])


def test_workers_and_order_change_nothing():
    strategies = {"chance": by_chance, "lambda": lambda step: {"A1": step.rng.random()}, "1/n": EqualWeight()}
    serial = compare(strategies, random_market(20), start="2000-08-31")
    parallel = compare(dict(reversed(strategies.items())), random_market(20), start="2000-08-31", jobs=2)
    assert list(parallel) == ["1/n", "lambda", "chance"]
    pd.testing.assert_frame_equal(serial.wealth, parallel.wealth[list(serial)], check_exact=True)


def test_scenarios_cover_only_assets_with_the_whole_look_back():
    prices = random_prices(12, 2)
    prices.iloc[:4, 1] = np.nan
    seen = []
    strategy = needs_history(5)(lambda step: seen.append(step.scenarios(Bootstrap(lookback=5)).assets))
    result = run(strategy, Market.from_prices(prices))
    assert seen == [("A0",)] * 4 + [("A0", "A1")] * 2
    assert result.events[["kind", "asset"]].to_numpy().tolist() == [["excluded", "A1"]]


def test_settings_show_a_plugins_numbers_but_not_its_text():
    class Plain:
        def __init__(self):
            self.share, self.password = 0.25, "secret"

        def __call__(self, step):
            return {"A": self.share}

    assert run(Plain(), MARKET).settings["strategy"] == {"type": "Plain", "share": 0.25}


def test_a_wrapper_refuses_what_is_no_strategy():
    with pytest.raises(InputError, match="callable"):
        needs_history(3)("LPM")

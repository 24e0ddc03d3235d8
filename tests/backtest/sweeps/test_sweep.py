import os
import threading
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from backtest import CostBlind, Costs, InputError, RollfolioError, needs_history, run, sweep
from scenario_gen import Bootstrap
from strategies import EqualWeight, FixedMix
from tests.support import random_market

MARKET = random_market(rows=48)


@dataclass(frozen=True, kw_only=True)
class BestDrawn:
    share: float = 1.0
    scenarios: Bootstrap = Bootstrap(paths=5, lookback=6)  # noqa: RUF009

    @property
    def lookback(self):
        return self.scenarios.lookback

    def __call__(self, step):
        return {step.assets[step.scenarios(self.scenarios).gains.mean(axis=(0, 1)).argmax()]: self.share}


def partly(step, share=1.0):
    return {"A0": share}


def test_each_point_is_the_run_with_its_options():
    grid = {"scenarios.paths": [3, 9], "costs": [0, 0.01], "seed": range(2)}
    results = sweep(BestDrawn(share=0.5), MARKET, grid, costs=Costs(short=0.02), capital=10)
    strategy = BestDrawn(share=0.5, scenarios=Bootstrap(paths=9, lookback=6))
    alone = run(strategy, MARKET, costs=Costs(buy=0.01, sell=0.01, short=0.02), capital=10, seed=1)
    last = results["scenarios.paths=9, costs=0.01, seed=1"]
    assert last.wealth.equals(alone.wealth)
    assert last.settings == alone.settings

    table = results.table()
    assert list(table)[:4] == ["scenarios.paths", "run.costs", "seed", "total_return"]
    assert table.iloc[-1][["scenarios.paths", "run.costs", "seed"]].tolist() == [9, 0.01, 1]
    assert table["costs"].iloc[-1] == alone.costs.sum()
    assert len(table) == 8
    assert results[results.best].metrics().sharpe == table.sharpe.max()


def test_all_points_start_together_unless_the_start_is_swept():
    results = sweep(BestDrawn(), MARKET, {"scenarios.lookback": [3, 12], "rebalance": ["monthly", "quarterly"]})
    assert not results.wealth.isna().any(axis=None)
    starts = sweep(EqualWeight(), MARKET, {"start": ["2001", "2002"]})
    assert [result.wealth.index[0].year for result in starts.values()] == [2001, 2002]


@pytest.mark.parametrize("strategy", [partly, needs_history(12)(partly), CostBlind(partly)])
def test_a_functions_keywords_are_options(strategy):
    results = sweep(strategy, MARKET, {"share": np.linspace(0.1, 0.3, 3)}, start="2002")
    assert list(results) == ["share=0.1", "share=0.2", "share=0.3"]
    assert results["share=0.2"].weights["A0"].to_numpy() == pytest.approx(0.2)


def test_a_function_keeps_the_history_that_it_declares():
    def patient(step, share=1.0):
        return {"A0": share}

    patient.lookback = 12
    assert len(sweep(patient, MARKET, {"share": [0.5]})["share=0.5"].wealth) == 36


def test_a_plugins_own_lookback_keyword_is_the_one_that_is_swept():
    plugin = needs_history(12)(lambda step, lookback=12: {"A0": lookback / 100})
    assert sweep(plugin, MARKET, {"lookback": [3]})["lookback=3"].weights["A0"].to_numpy() == pytest.approx(0.03)
    assert len(sweep(needs_history(12)(partly), MARKET, {"lookback": [3]})["lookback=3"].wealth) == 45


def test_a_class_is_built_for_each_point_and_objects_are_put_in_words():
    results = sweep(FixedMix, MARKET, {"weights": [{"A0": 1}, {"A0": 0.5, "A1": 0.5}]})
    assert results.points["weights"].tolist() == ["(A0=1)", "(A0=0.5, A1=0.5)"]
    assert len(sweep(EqualWeight(), MARKET, {"seed": [1, 1]})) == 2


def test_state_does_not_pass_from_one_point_to_the_next():
    class Once:
        bought = False

        def __call__(self, step):
            first, self.bought = not self.bought, True
            return {"A0": 1} if first else None

    assert [len(result.trades) for result in sweep(Once(), MARKET, {"seed": [0, 1]}).values()] == [1, 1]


def test_seeds_show_scenario_noise():
    results = sweep(BestDrawn(), MARKET, {"share": [0.5, 1.0], "seed": range(3)})
    noise = results.seed_noise("cagr")
    assert noise["std"][0.5] == pytest.approx(results.table().cagr[:3].std())
    assert (noise["max"] > noise["min"]).all()
    assert sweep(EqualWeight(), MARKET, {"seed": range(3)}).seed_noise()["std"].item() == pytest.approx(0)
    with pytest.raises(InputError, match="has one seed"):
        sweep(partly, MARKET, {"share": [1]}).seed_noise()


def test_workers_change_nothing():
    def drawn(step):
        return step.rng.dirichlet(np.ones(4))

    serial, parallel = (sweep(drawn, MARKET, {"seed": range(3)}, jobs=jobs).table() for jobs in (1, 2))
    pd.testing.assert_frame_equal(serial, parallel, check_exact=True)


def test_a_strategy_that_cannot_travel_and_a_worker_that_dies_are_explained():
    lock = threading.Lock()
    with pytest.raises(RollfolioError, match="worker process died"):
        sweep(lambda step: os._exit(9), MARKET, {"seed": range(2)}, jobs=2)
    with pytest.raises(InputError, match="cannot be sent to the workers"):
        sweep(lambda step: lock and None, MARKET, {"seed": range(2)}, jobs=2)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"shaer": [1]}, "Did you mean 'share'"),
        ({"sed": [1]}, "Did you mean 'seed'"),
        ({"scenarios.path": [1]}, "Bootstrap has no option 'path'. Did you mean 'paths'"),
        ({"scenarios.paths": [5, 0]}, "paths must be a whole number"),
        ({"share": 0.5}, "must be a list"),
        ({"rebalance": "monthly"}, "must be a list"),
        ({"share": []}, "at least one value"),
        ({"seed": [1, 2], "run.seed": [3]}, "'seed' and 'run.seed' are one option"),
        ({}, "grid must give values"),
        ({"seed": range(1000), "lag": range(1000)}, "1,000,000 combinations"),
    ],
)
def test_a_wrong_grid_is_refused_before_any_run(grid, message):
    with pytest.raises(InputError, match=message):
        sweep(BestDrawn(), MARKET, grid)


def test_an_option_of_both_the_strategy_and_the_run_must_be_placed():
    def seeded(step, seed=0):
        return {"A0": seed / 10}

    with pytest.raises(InputError, match='"strategy.seed" or "run.seed"'):
        sweep(seeded, MARKET, {"seed": [1]})
    (result,) = sweep(seeded, MARKET, {"strategy.seed": [2], "run.seed": [3]}).values()
    assert (result.weights["A0"].iloc[0], result.settings["seed"]) == (pytest.approx(0.2), 3)

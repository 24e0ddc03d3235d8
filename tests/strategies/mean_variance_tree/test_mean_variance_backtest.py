import numpy as np
import pytest

from backtest import Costs, InputError, Market, run
from scenario_gen import Bootstrap, Historical, LogTrendTree, Paths, Reduced
from strategies import LPM, Amounts, MeanVarianceTree
from tests.support import random_market, random_prices

COSTS = Costs(buy=0.002, sell=0.002)


def first_plan(model, market):
    plans = []
    run(lambda step: plans.append(model.plan(step)), market, start=market.prices.index[-2], rebalance=1)
    return plans[0]


@pytest.mark.parametrize(
    ("freq", "rows", "assets"), [("ME", 64, 1), ("ME", 63, 64), ("W", 272, 3), ("B", 1360, 2), ("YE", 9, 8)]
)
def test_the_defaults_work_at_any_frequency_and_size(freq, rows, assets):
    result = run(MeanVarianceTree(), random_market(rows, assets, freq=freq), costs=COSTS, on_failure="raise")
    assert len(result.weights) >= 2
    assert result.weights.sum(axis=1).to_numpy() == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "nodes"),
    [
        ({}, [1, 8, 32, 64]),
        ({"branching": (3, 2)}, [1, 3, 6]),
        ({"scenarios": LogTrendTree(branching=(2, 2, 1, 2))}, [1, 2, 4, 4, 8]),
        ({"scenarios": Bootstrap(), "branching": (3, 2)}, [1, 3, 6]),
        ({"scenarios": Historical(), "branching": [4]}, [1, 4]),
    ],
)
def test_the_branching_sets_the_horizon_and_paths_are_clustered(options, nodes):
    tree = first_plan(MeanVarianceTree(**options), random_market(62)).tree
    assert np.bincount(tree.stages).tolist() == nodes
    assert tree.covariances is not None


@pytest.mark.parametrize(
    "generator", [Bootstrap(paths=3), Reduced(Bootstrap(paths=20), keep=3), LogTrendTree(form="paths", draws=3)]
)
def test_few_paths_do_not_become_a_fan(generator):
    tree = first_plan(MeanVarianceTree(scenarios=generator), random_market(62)).tree
    later = tree.to_paths().gains[:, 1].reshape(3, 3, -1, 4)
    assert later == pytest.approx(np.broadcast_to(later[0], later.shape))
    assert tree.quality()["variance_kept"].tolist() == pytest.approx([1, 1, 1])


def test_only_a_node_with_few_paths_branches_as_all_the_paths_do():
    gains = np.array([[1.1, 1.2]] * 4 + [[0.9, 0.7]])[:, :, None]
    paths = MeanVarianceTree().solve(Paths(gains)).tree.to_paths()
    found = dict(zip(map(tuple, paths.gains[:, :, 0].round(9)), paths.probabilities, strict=True))
    assert found == pytest.approx({(1.1, 1.2): 0.8, (0.9, 1.2): 0.16, (0.9, 0.7): 0.04})
    assert len(MeanVarianceTree(branching=(2, 2)).solve(Paths(gains)).tree.leaves) == 2


def test_a_path_model_gets_paths_of_its_own_length_from_the_tree_generator():
    seen = []

    class Watched(LPM):
        def solve(self, scenarios, *arguments, **options):
            seen.append(scenarios.gains.shape)
            return super().solve(scenarios, *arguments, **options)

    first_plan(Watched(horizon=5, policy="open", scenarios=LogTrendTree(branching=(2, 2), draws=32)), random_market(62))
    assert seen == [(32, 5, 4)]


def test_amounts_are_money_in_a_backtest():
    model = MeanVarianceTree(risk_level=1, branching=[4], amounts=Amounts(upper=400))
    result = run(model, random_market(62), capital=1000)
    assert result.trades.to_numpy().max() == pytest.approx(400)


def test_a_benchmark_is_rescaled_to_the_assets_that_have_the_look_back():
    prices = random_prices(62, 3)
    prices.iloc[:30, 2] = np.nan
    model = MeanVarianceTree(risk_level=0, benchmark={"A0": 0.1, "A1": 0.4, "A2": 0.5})
    assert run(model, Market.from_prices(prices)).weights.iloc[0].tolist() == pytest.approx([0.2, 0.8, 0])


def test_the_current_benchmark_ratchets_and_the_equal_one_does_not(demo):
    def top_weight(benchmark):
        model = MeanVarianceTree(benchmark=benchmark, branching=(2, 2))
        return run(model, demo, start="1995", end="1996-06").weights.iloc[-1].max()

    assert top_weight("current") > 0.8 > 0.5 > top_weight("equal")


def test_a_misspelt_name_is_refused_before_the_run():
    with pytest.raises(InputError, match="Did you mean 'A1'"):
        run(MeanVarianceTree(benchmark={"a1": 1}), random_market(62))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"risk_level": 50}, "0.5 is 50%"),
        ({"benchmark": "curent"}, "Did you mean 'current'"),
        ({"benchmark": {"A": 60, "B": 40}}, "sum to 100"),
        ({"benchmark": 0.1}, "one weight an asset"),
        ({"discount": 0}, "discount"),
        ({"risk": "last"}, "risk must be one of"),
        ({"target": float("nan")}, "target"),
        ({"stage_targets": [0.01]}, "must map stages"),
        ({"stage_risks": {0: 0.01}}, "A stage in stage_risks"),
        ({"max_buy": -0.1}, "max_buy"),
        ({"amounts": 5}, "must be an Amounts"),
        ({"branching": (2, 2), "scenarios": LogTrendTree(branching=(3,))}, "Give only one"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        MeanVarianceTree(**options)


def test_a_stage_beyond_the_tree_is_refused():
    with pytest.raises(InputError, match="names stage 4, and the tree has 3 stages"):
        MeanVarianceTree(stage_risks={4: 0.01}).solve(random_market(62).scenarios(LogTrendTree(), 3))

import numpy as np
import pandas as pd
import pytest

from backtest import InputError
from scenario_gen import Paths, Tree

# Children listed before their parents, and uneven branching.
PARENTS = [-1, 3, 3, 0, 0, 4]
PROBABILITIES = [1, 0.25, 0.75, 0.4, 0.6, 1]
GAINS = [[1, 1], [1.2, 1.0], [0.9, 1.0], [1.1, 1.0], [0.95, 1.02], [1.0, 1.05]]


def tree_with(**changes):
    return Tree(**{"parents": PARENTS, "probabilities": PROBABILITIES, "gains": GAINS, "assets": "AB"} | changes)


def random_paths(count=200, periods=3, assets=3, seed=0):
    rng = np.random.default_rng(seed)
    gains = np.exp(0.05 * rng.standard_normal((count, periods, assets)) + 0.03 * rng.standard_normal((count, 1, 1)))
    return Paths(gains, rng.dirichlet(np.full(count, 3)), [f"A{column}" for column in range(assets)])


def test_a_tree_in_any_order_unrolls_into_paths():
    tree = tree_with()
    assert tree.stages.tolist() == [0, 2, 2, 1, 1, 2]
    assert tree.routes.tolist() == [[0, 3, 1], [0, 3, 2], [0, 4, 5]]
    paths = tree.to_paths()
    assert paths.probabilities == pytest.approx([0.1, 0.3, 0.6])
    assert paths.gains[:, :, 0].tolist() == [[1.1, 1.2], [1.1, 0.9], [0.95, 1.0]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parents": [0, 3, 3, 0, 0, 4]}, "root first"),
        ({"parents": [-1, 3, 3, 0, -1, 4]}, r"parents\[4\] is -1"),
        ({"parents": [-1, 3, 3, 0, 0, 4.5]}, r"parents\[5\] is 4.5"),
        ({"parents": [-1, 2, 1, 0, 0, 4]}, "cycle"),
        ({"parents": [-1, 3, 3, 0, 0, 0], "probabilities": [1, 0.5, 0.5, 0.4, 0.3, 0.3]}, "Node 4 ends at stage 1"),
        ({"probabilities": [1, 0.1, 0.3, 0.4, 0.6, 0.6]}, "conditional on the parent"),
        ({"probabilities": [1, -0.25, 1.25, 0.4, 0.6, 1]}, "negative"),
        ({"probabilities": [1, 1]}, "one entry a node"),
        ({"gains": np.array(GAINS) - 1}, "add 1"),
        ({"gains": [*GAINS[:5], [np.nan, 1]]}, r"gains\[5, 0\] is nan"),
        ({"gains": GAINS[1:]}, "shaped"),
        ({"covariances": np.eye(3)}, "shaped"),
        ({"covariances": [[1, 2], [2, 1]]}, "positive semidefinite"),
        ({"covariances": [np.eye(2)] * 5 + [[[1, 0.5], [0, 1]]]}, r"covariances\[5\]"),
        ({"assets": "AA"}, "twice"),
    ],
)
def test_a_wrong_tree_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        tree_with(**changes)


def test_select_keeps_covariances_and_quality_by_name():
    tree = Tree.from_paths(random_paths(), (3, 2, 2))
    part = tree.select(["A2", "A0"])
    assert part.covariances[5, 0, 1] == tree.covariances[5, 2, 0]
    assert part.quality()["covariance_error"].max() < 1e-12


def test_clustered_paths_keep_each_periods_mean_and_total_covariance():
    paths = random_paths()
    tree = Tree.from_paths(paths, (4, 3, 2))
    assert np.bincount(tree.stages)[:3].tolist() == [1, 4, 12]
    for gains, mean, covariance in zip(paths.gains.transpose(1, 0, 2), *tree.moments(), strict=True):
        assert mean == pytest.approx(paths.probabilities @ gains)
        assert covariance == pytest.approx(np.cov(gains.T, aweights=paths.probabilities, ddof=0))


def test_rescaled_clusters_keep_the_covariance_or_the_variances():
    paths = random_paths(periods=1)
    wide, narrow, plain = (
        Tree.from_paths(paths, [branches], form=form).quality().loc[1]
        for branches, form in [(6, "rescaled"), (3, "rescaled"), (3, "centres")]
    )
    assert wide["covariance_error"] < 1e-12 < narrow["covariance_error"]
    assert narrow["variance_kept"] == pytest.approx(1)
    assert plain["variance_kept"] < 0.7


def test_clustering_does_not_look_at_later_periods():
    paths = random_paths()
    changed = paths.gains.copy()
    changed[:, 1:] = random_paths(seed=1).gains[:, 1:]
    first, second = (Tree.from_paths(Paths(gains), (5, 2, 2)) for gains in (paths.gains, changed))
    assert np.array_equal(first.gains[:6], second.gains[:6])


@pytest.mark.parametrize("form", ["covariances", "rescaled", "centres"])
def test_the_paths_of_a_tree_cluster_back_into_it(form):
    paths = tree_with().to_paths()
    again = Tree.from_paths(paths, (5, 5), form=form)
    order = np.argsort(again.to_paths().probabilities)
    assert len(again) == 6
    assert again.to_paths().gains[order] == pytest.approx(paths.gains)


def test_impossible_paths_are_left_out():
    assert len(Tree.from_paths(Paths([[[1.1]], [[0.9]], [[1.0]]], [0.5, 0.5, 0]), [3])) == 3


def test_from_paths_refuses_the_wrong_depth():
    with pytest.raises(InputError, match="2 stages, but the paths have 3 periods"):
        Tree.from_paths(random_paths(), (2, 2))


def test_arbitrage_is_found_where_one_asset_dominates():
    tree = tree_with()
    assert tree.arbitrage().tolist() == [4]
    assert tree.arbitrage(cash_gain=1.0).tolist() == [0, 4]
    assert tree.quality()["arbitrage"].tolist() == [0, 1]


def test_quality_against_given_moments_goes_by_name():
    tree = Tree([-1, 0, 0], [1, 0.5, 0.5], [[1, 1], [1.1, 1.0], [0.9, 1.0]], np.diag([0, 0.01]), "AB")
    covariance = pd.DataFrame(np.diag([0.01, 0.04]), list("BA"), list("BA"))
    row = tree.quality(mean=pd.Series({"B": 1.0, "A": 1.02}), covariance=covariance).loc[1]
    assert row[["mean_error", "covariance_error", "variance_kept"]].tolist() == pytest.approx(
        [0.02, 0.03 / np.hypot(0.01, 0.04), 0.4]
    )
    assert tree.quality()["mean_error"].isna().all()


def test_tables_are_matched_by_name():
    gains = pd.DataFrame(GAINS, columns=["A", "B"])
    covariance = pd.DataFrame([[0.04, 0.01], [0.01, 0.02]], index=["B", "A"], columns=["B", "A"])
    for tree in (
        tree_with(gains=gains, covariances=covariance, assets=None),
        tree_with(gains=gains[["B", "A"]], covariances=[covariance.loc[["A", "B"]]] * len(GAINS)),
    ):
        assert (tree.assets, tree.gains.tolist()) == (("A", "B"), GAINS)
        assert (tree.covariances == [[0.02, 0.01], [0.01, 0.04]]).all()
    with pytest.raises(InputError, match="covariances: there is no asset 'C'"):
        tree_with(covariances=covariance, assets="AC")

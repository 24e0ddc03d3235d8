import numpy as np
import pytest

from scenario_gen import Tree
from strategies import LPM, MeanVarianceTree, MinimumVariance, ProgressiveHedging


def tree_with(within):
    """The stock's gains have variance 0.01 between the nodes, and the bill's have none."""
    return Tree([-1, 0, 0], [1, 0.5, 0.5], [[1, 1], [1.12, 1.01], [0.92, 1.01]], np.diag([within, 1e-30]))


@pytest.mark.parametrize("model", [MinimumVariance(), LPM(goal=1.02, policy="open"), ProgressiveHedging()])
def test_a_model_that_reads_only_gains_says_how_much_risk_it_misses(model):
    assert "misses up to 75% of an asset's variance" in model.solve(tree_with(0.03)).notes[-1]


@pytest.mark.parametrize(("model", "within"), [(MeanVarianceTree(), 0.03), (MinimumVariance(), 1e-4)])
def test_there_is_no_note_where_little_is_missed(model, within):
    assert not model.solve(tree_with(within)).notes

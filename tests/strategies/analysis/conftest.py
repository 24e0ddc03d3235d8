import numpy as np
import pytest

from scenario_gen import Paths, Tree

ASSETS = ["A", "B", "C"]


def gains(shape, seed):
    return np.exp(np.random.default_rng(seed).normal([0.02, 0.01, 0.003], [0.08, 0.04, 0.01], (*shape, 3)))


@pytest.fixture
def paths():
    return lambda count, periods=1, seed=0: Paths(gains((count, periods), seed), assets=ASSETS)


@pytest.fixture
def tree():
    """Four branches, and then three from each."""
    parents = [-1, 0, 0, 0, 0, *np.repeat([1, 2, 3, 4], 3)]
    return Tree(parents, [1, 0.1, 0.2, 0.3, 0.4, *[0.5, 0.3, 0.2] * 4], gains((17,), 3), assets=ASSETS)

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse.csgraph import floyd_warshall
from scipy.spatial.distance import cdist

from backtest import InputError, run
from scenario_gen import Bootstrap, Paths, Reduced, Tree, fortet_mourier, kantorovich
from tests.support import random_market


def random_paths(count, seed=0, *, periods=2, assets=3, equal=False, spread=0.1):
    rng = np.random.default_rng(seed)
    gains = np.exp(spread * rng.standard_normal((count, periods, assets)))
    return Paths(gains, None if equal else rng.dirichlet(np.ones(count)))


def flat(paths):
    return paths.gains.reshape(len(paths), -1)


def transport(first, second, costs=None):
    """The whole transport programme, as the textbook states it."""
    costs = cdist(flat(first), flat(second)) if costs is None else costs
    rows, columns = costs.shape
    sums = np.vstack([np.kron(np.eye(rows), np.ones(columns)), np.kron(np.ones(rows), np.eye(columns))])
    return linprog(costs.ravel(), A_eq=sums, b_eq=np.concatenate([first.probabilities, second.probabilities])).fun


def test_distances_on_a_line_worked_by_hand():
    first, second = Paths([[[1.0]], [[3.0]]]), Paths([[[2.0]]])
    assert kantorovich(first, second) == pytest.approx(1)
    assert fortet_mourier(first, second) == pytest.approx(0.5 * 1 * 2 + 0.5 * 1 * 3)
    assert kantorovich(first, first) == fortet_mourier(second, second) == 0


def test_fortet_mourier_passes_through_a_path_between():
    first, second = Paths([[[1.0]], [[2.0]]]), Paths([[[2.0]], [[3.0]]])
    assert fortet_mourier(first, second) == pytest.approx(0.5 * (2 + 3))  # The direct move would cost 0.5 * 6.


@pytest.mark.parametrize(("seed", "spread"), [(0, 0.1), (1, 0.5), (2, 0.001)])
def test_kantorovich_is_the_transport_programme(seed, spread):
    first, second = random_paths(40, seed, spread=spread), random_paths(25, seed + 10, spread=spread)
    assert kantorovich(first, second) == pytest.approx(transport(first, second), rel=1e-7)
    assert kantorovich(second, first) == pytest.approx(kantorovich(first, second), rel=1e-9)


@pytest.mark.parametrize("order", [1.5, 2, 3])
def test_fortet_mourier_is_the_transport_programme_on_shortest_routes(order):
    first, second = (random_paths(count, count, periods=1, assets=2, spread=0.8) for count in (30, 20))
    points = np.vstack([flat(first), flat(second)])
    sizes = np.maximum(1, np.linalg.norm(points, axis=1)) ** (order - 1)
    routes = floyd_warshall(cdist(points, points) * np.maximum.outer(sizes, sizes))
    assert fortet_mourier(first, second, order=order) == pytest.approx(transport(first, second, routes[:30, 30:]))


def test_distances_match_assets_by_name_and_take_trees():
    tree = Tree([-1, 0, 0], [1, 0.3, 0.7], [[1, 1], [1.1, 0.9], [0.8, 1.2]], assets=["A", "B"])
    assert kantorovich(tree, tree.to_paths().select(["B", "A"])) == 0
    with pytest.raises(InputError, match="Only one of the two sets has B"):
        kantorovich(tree, tree.select(["A"]))
    with pytest.raises(InputError, match="2 and 3 periods"):
        kantorovich(random_paths(3), random_paths(3, periods=3))


@pytest.mark.parametrize("seed", range(3))
def test_one_deletion_is_the_papers_rule_and_the_best_by_the_transport_programme(seed):
    paths = random_paths(9, seed)
    distances = cdist(flat(paths), flat(paths)) + np.diag(np.full(9, np.inf))
    costs = paths.probabilities * distances.min(axis=1)
    reduced = paths.reduce(8)
    np.testing.assert_array_equal(reduced.gains, np.delete(paths.gains, costs.argmin(), axis=0))
    assert transport(paths, reduced) == pytest.approx(costs.min())


@pytest.mark.parametrize(("count", "keep"), [(2, 1), (12, 1), (12, 2), (70, 3), (70, 20)])
def test_each_deletion_adds_least_to_the_distance(count, keep):
    paths = random_paths(count, count + keep)
    distances, left = cdist(flat(paths), flat(paths)), list(range(count))
    while len(left) > keep:
        left.remove(
            min(left, key=lambda k: paths.probabilities @ distances[:, [s for s in left if s != k]].min(axis=1))
        )
    reduced = paths.reduce(keep)
    np.testing.assert_array_equal(reduced.gains, paths.gains[left])
    assert transport(paths, reduced) == pytest.approx(paths.probabilities @ distances[:, left].min(axis=1))


def test_one_uniform_deletion_is_the_papers_rule_and_the_best_by_the_transport_programme():
    paths = random_paths(9, equal=True)
    without = [Paths(np.delete(paths.gains, path, axis=0)) for path in range(9)]
    central = cdist(flat(paths), flat(paths)).sum(axis=1).argmin()
    assert np.argmin([transport(paths, each) for each in without]) == central
    np.testing.assert_array_equal(paths.reduce(8, redistribute="uniform").gains, without[central].gains)


def test_uniform_reduction_keeps_mean_and_spread():
    paths = random_paths(600, equal=True)
    reduced = paths.reduce(60, redistribute="uniform")
    np.testing.assert_allclose(reduced.probabilities, 1 / 60)
    np.testing.assert_allclose(reduced.gains.mean(axis=0), paths.gains.mean(axis=0), atol=0.005)
    np.testing.assert_allclose(reduced.gains.std(axis=0), paths.gains.std(axis=0), rtol=0.1)


@pytest.mark.parametrize("keep", [5, 6, 40])
def test_copies_go_first_and_cost_nothing(keep):
    paths = Paths(np.tile(random_paths(5).gains, (20, 1, 1)))
    reduced = paths.reduce(keep)
    assert len(reduced) == keep
    assert kantorovich(paths, reduced) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("redistribute", ["nearest", "uniform"])
def test_ties_do_not_depend_on_the_order_of_the_assets(redistribute):
    paths = random_market(20).scenarios(Bootstrap(paths=200, lookback=8), 3)
    one = paths.reduce(30, redistribute=redistribute)
    other = paths.select(paths.assets[::-1]).reduce(30, redistribute=redistribute).select(paths.assets)
    np.testing.assert_array_equal(one.gains, other.gains)
    np.testing.assert_allclose(one.probabilities, other.probabilities)


def test_five_thousand_paths_reduce_in_little_memory():
    paths = random_paths(5000, periods=4, equal=True)
    tracemalloc.start()
    reduced = paths.reduce(300)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(reduced) == 300
    assert peak < 50e6


def test_bad_options_are_refused():
    paths = random_paths(5)
    assert paths.reduce(9) is paths
    with pytest.raises(InputError, match="keep must be a whole number of at least 1"):
        paths.reduce(0)
    with pytest.raises(InputError, match="Did you mean 'uniform'"):
        Reduced(Bootstrap(), redistribute="uniformly")


def test_the_wrapper_reduces_any_generator_in_a_backtest():
    inner, seen = Bootstrap(paths=60, lookback=12), []

    def strategy(step):
        seen.append((step.scenarios(Reduced(inner, keep=7), 2), step.scenarios(inner, 2).reduce(7)))

    strategy.lookback = Reduced(inner).lookback
    run(strategy, random_market(16))
    assert len(seen) == 3
    for wrapped, direct in seen:
        np.testing.assert_array_equal(wrapped.gains, direct.gains)
        np.testing.assert_allclose(wrapped.probabilities, direct.probabilities)


def test_uniform_reduction_gives_no_probability_to_an_impossible_path():
    paths = Paths(np.reshape([0.9, 1, 1.01, 1.1], (4, 1, 1)), [0.5, 0, 0, 0.5])
    reduced = paths.reduce(3, redistribute="uniform")
    assert (reduced.gains.ravel().tolist(), reduced.probabilities.tolist()) == ([0.9, 1.1], [0.5, 0.5])


def test_an_order_that_would_overflow_is_refused():
    with pytest.raises(InputError, match="Lower it"):
        fortet_mourier(random_paths(2), random_paths(2, seed=1), order=1000)

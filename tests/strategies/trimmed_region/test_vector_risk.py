from itertools import permutations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.spatial import ConvexHull

from backtest import InfeasibleError, InputError
from scenario_gen import Paths
from strategies import TrimmedRegion, VectorRisk, WeightedMeanRegion

RANKED = [0.4, 0.3, 0.2, 0.1, 0.0]
POINTS = np.random.default_rng(0).normal(0, 0.05, (5, 2))
WEIGHTED_MEANS = np.array([RANKED @ np.array(order) for order in permutations(POINTS)])


def test_the_vertices_are_the_hull_of_the_weighted_means_in_every_order():
    region, hull = WeightedMeanRegion(POINTS, region=RANKED), WEIGHTED_MEANS[ConvexHull(WEIGHTED_MEANS).vertices]
    vertices = region.vertices().to_numpy()
    assert np.roll(vertices, -vertices[:, 0].argmax(), 0) == pytest.approx(np.roll(hull, -hull[:, 0].argmax(), 0))
    assert region.support_point([1, -2]).to_numpy() == pytest.approx(hull[(hull @ [1, -2]).argmax()])


def test_flat_regions_have_two_vertices_or_one():
    assert len(WeightedMeanRegion(POINTS[:, [0, 0]]).vertices()) == 2
    assert len(WeightedMeanRegion(POINTS, alpha=1).vertices()) == 1


def test_the_reserve_is_the_shortest_shift_of_every_weighted_mean_into_the_polytope():
    normals, levels = np.array([[1, 0.2], [0.3, 1], [1, 1]]), np.array([0.01, 0.0, -0.2])
    norm, shift = np.array([[2, 0.5], [0.5, 1]]), cp.Variable(2)
    inside = [
        (WEIGHTED_MEANS @ normal + normal @ shift >= level) for normal, level in zip(normals, levels, strict=True)
    ]
    length = cp.Problem(cp.Minimize(cp.norm(norm @ shift)), inside).solve()
    measure = VectorRisk(normals=normals, levels=levels, norm=norm, region=RANKED)
    assert measure.reserve(POINTS).to_numpy() == pytest.approx(shift.value, abs=1e-6)
    assert measure.size(POINTS) == pytest.approx(length, abs=1e-7)


def test_a_portfolios_risk_is_the_papers_norm_times_the_root_of_the_number_of_assets():
    plan = TrimmedRegion(region="ech").solve(Paths(1 + POINTS[:, None, :]))
    assert VectorRisk(region="ech").size(POINTS * plan.weights.to_numpy()) * 2**0.5 == pytest.approx(plan.risk)


def test_positions_rank_by_size_and_an_acceptable_one_needs_no_reserve():
    ranking = VectorRisk().rank({"double": 2 * POINTS, "safe": POINTS + 1, "plain": POINTS})
    assert list(ranking.index) == ["safe", "plain", "double"]
    assert ranking.tolist() == pytest.approx([0, ranking["plain"], 2 * ranking["plain"]])


def test_tables_are_matched_by_name():
    position, names = pd.DataFrame(POINTS, columns=["A", "B"]), ["B", "A"]
    by_name = VectorRisk(normals=pd.DataFrame({"B": [3], "A": [1]}), norm=pd.DataFrame(np.diag([5, 1]), names, names))
    by_place = VectorRisk(normals=[1, 3], norm=np.diag([1, 5]))
    assert by_name.reserve(position).tolist() == pytest.approx(by_place.reserve(position).tolist())


def test_a_polytope_too_narrow_for_the_region_is_infeasible():
    with pytest.raises(InfeasibleError):
        VectorRisk(normals=[[1, 0], [-1, 0]], levels=[0, -0.001]).reserve(POINTS)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"normals": [[1, 1, 1]]}, "3 numbers for 2 assets"),
        ({"normals": [[0, 0]]}, "no row of zeros"),
        ({"levels": [0, 1]}, "levels"),
        ({"norm": [[1, 2], [2, 1]]}, "positive definite"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        VectorRisk(**options).reserve(POINTS)


def test_the_columns_of_a_labelled_norm_may_come_in_any_order():
    norm = pd.DataFrame([[2, 1], [1, 3]], index=["a", "b"], columns=["a", "b"])
    reserve = VectorRisk(norm=norm[["b", "a"]], alpha=0.5).reserve(pd.DataFrame({"a": [-1, 2], "b": [-2, 1]}))
    assert reserve.tolist() == pytest.approx([3, 0])

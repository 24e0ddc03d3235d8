"""Multistage mean-variance on the thirteen shapes of the paper's Table 2, against two cvxpy models.

Four industries, ten months, holdings from 10 to 50%, fees of 0.2%, risk level 0.5, from equal weights. A solve
finds the greatest expected wealth and then the least risk, and every time includes the set-up. Both cvxpy
models use Clarabel with its default settings. The one written node by node takes minutes on the larger trees,
so it stops at 256 scenarios.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import cvxpy as cp
import numpy as np
from scipy import sparse

from backtest import Costs, demo_market
from benchmarks.harness import agree, peak_megabytes, table, timed
from scenario_gen import LogTrendTree, Tree
from strategies import Constraints, MeanVarianceTree

STAGES, LOWER, UPPER, FEE, RISK_LEVEL = 10, 0.1, 0.5, 0.002, 0.5
SHAPES = [
    *[(2,) * twos + (1,) * (STAGES - twos) for twos in range(4, 10)],
    *[(*start, *(2,) * 7, 1) for start in [(3, 2), (4, 2), (3, 3), (4, 3), (5, 3), (6, 3), (7, 3)]],
]
MOST_NODE_BY_NODE = 256
MODEL = MeanVarianceTree(risk_level=RISK_LEVEL, constraints=Constraints(lower=LOWER, upper=UPPER))
COSTS, EQUAL = Costs(buy=FEE, sell=FEE), np.full(4, 0.25)


def main() -> None:
    header = ["scenarios", "nodes", "built-in (s)", "ms a node", "sparse (s)", "ratio", "node by node (s)", "ratio"]
    table(header, map(_solve_row, SHAPES))
    table(
        ["scenarios", "frontier (s)", "20 solves (s)", "share"], map(_frontier_row, [SHAPES[0], SHAPES[4], SHAPES[-1]])
    )
    table(["assets", "default tree: generating (s)", "solving (s)", "share"], map(_generation_row, [2, 4, 12]))
    print(f"\nPeak memory for 2,688 scenarios, imports included: {peak_megabytes(_generate_and_solve):.0f} MB")


def _tree(shape: tuple[int, ...]) -> Tree:
    market = demo_market()
    return market.select(market.assets[:4]).scenarios(LogTrendTree(branching=shape), STAGES)


def _generate_and_solve() -> None:
    MODEL.solve(_tree(SHAPES[-1]), EQUAL, COSTS)


def _solve_row(shape: tuple[int, ...]) -> list[object]:
    tree = _tree(shape)
    ours, plan = timed(lambda: MODEL.solve(tree, EQUAL, COSTS), repeats=9 if len(tree) < 500 else 3)
    row: list[object] = [len(tree.leaves), len(tree), ours, 1e3 * ours / len(tree)]
    for write in (with_sparse_matrices, node_by_node):
        if write is node_by_node and len(tree.leaves) > MOST_NODE_BY_NODE:
            return [*row, "", ""]
        theirs, objective = timed(partial(_two_solves, write, tree), repeats=3 if len(tree) < 200 else 1)
        agree(f"{write.__name__}, {len(tree.leaves)} scenarios", plan.objective, objective, 1e-3 * objective)
        row += [theirs, theirs / ours]
    return row


def _frontier_row(shape: tuple[int, ...]) -> list[object]:
    tree = _tree(shape)
    together, frontier = timed(lambda: MODEL.frontier(tree, EQUAL, COSTS, points=20), repeats=1)
    models = [replace(MODEL, risk_level=level) for level in frontier.risk_levels]
    apart, plans = timed(lambda: [model.solve(tree, EQUAL, COSTS) for model in models], repeats=1)
    for ours, theirs in zip(frontier.plans, plans, strict=True):
        agree("frontier", ours.objective, theirs.objective, 1e-5 * theirs.objective)
    return [len(tree.leaves), together, apart, together / apart]


def _generation_row(assets: int) -> list[object]:
    market = demo_market()
    market = market.select(market.assets[:assets])
    generating, tree = timed(lambda: market.scenarios(LogTrendTree(), 3), repeats=10)
    solving, _ = timed(lambda: MeanVarianceTree().solve(tree, np.full(assets, 1 / assets), COSTS), repeats=10)
    return [assets, generating, solving, generating / solving]


def _two_solves(write: Callable[[Tree], tuple], tree: Tree) -> float:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* too many subexpressions")
        risk, wealth, constraints = write(tree)
        highest = cp.Problem(cp.Maximize(wealth), constraints).solve(cp.CLARABEL)
        return cp.Problem(cp.Minimize(risk), [*constraints, wealth >= RISK_LEVEL * highest]).solve(cp.CLARABEL)


def _data(tree: Tree) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """The number of decisions; and for each its benchmark, and its children's weighted moments."""
    count, parents = len(tree) - len(tree.leaves), tree.parents[1:]
    benchmark = np.empty_like(tree.gains)
    benchmark[tree.routes] = EQUAL * tree.gains[tree.routes].cumprod(axis=1)
    second, final = np.zeros((count, 4, 4)), np.zeros((count, 4))
    moments = tree.covariances + tree.gains[:, :, None] * tree.gains[:, None, :]
    np.add.at(second, parents, (moments * tree.reach[:, None, None])[1:])
    np.add.at(final, tree.parents[tree.leaves], (tree.gains * tree.reach[:, None])[tree.leaves])
    return count, benchmark[:count], second, final


def node_by_node(tree: Tree) -> tuple:
    """The risk, the expected final active wealth and the constraints, with variables for each node."""
    count, benchmark, second, final = _data(tree)
    held, risks, wealths, constraints = [cp.Variable(4) for _ in range(count)], [], [], []
    for node, holdings in enumerate(held):
        bought, sold = cp.Variable(4, nonneg=True), cp.Variable(4, nonneg=True)
        before = cp.multiply(tree.gains[node], held[tree.parents[node]]) if node else EQUAL
        constraints += [
            holdings == before + bought - sold,
            (1 + FEE) * cp.sum(bought) == (1 - FEE) * cp.sum(sold),
            holdings >= LOWER * cp.sum(holdings),
            holdings <= UPPER * cp.sum(holdings),
        ]
        risks.append(cp.quad_form(holdings - benchmark[node], second[node], assume_PSD=True))
        if final[node].any():
            wealths.append(final[node] @ (holdings - benchmark[node]))
    return cp.sum(cp.hstack(risks)), cp.sum(cp.hstack(wealths)), constraints


def with_sparse_matrices(tree: Tree) -> tuple:
    """The same, with one matrix of variables for all nodes."""
    count, benchmark, second, final = _data(tree)
    holdings, bought, sold = (cp.Variable((count, 4), nonneg=sign) for sign in (False, True, True))
    to_child = sparse.csr_array(
        (np.ones(count - 1), (np.arange(1, count), tree.parents[1:count])), shape=(count, count)
    )
    before = cp.multiply(tree.gains[:count], to_child @ holdings) + np.eye(count, 1) * EQUAL
    totals = holdings @ np.ones((4, 4))
    constraints = [
        holdings == before + bought - sold,
        (1 + FEE) * cp.sum(bought, axis=1) == (1 - FEE) * cp.sum(sold, axis=1),
        holdings >= LOWER * totals,
        holdings <= UPPER * totals,
    ]
    active = cp.vec(holdings - benchmark, order="C")
    blocks = sparse.bsr_array((second, np.arange(count), np.arange(count + 1))).tocsc()
    return cp.quad_form(active, blocks, assume_PSD=True), final.ravel() @ active, constraints

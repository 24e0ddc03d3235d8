"""Sections for plans, frontiers and trees."""

from collections.abc import Iterator, Mapping

import pandas as pd

from backtest.results.formatting import cell, counted, percent
from reports.document.blocks import Alert, Block, Chart, Facts, Table
from reports.figures.hedging import (
    plot_hedging_convergence,
    plot_scenario_sharpe,
    plot_scenario_wealth,
    plot_wealth_by_iteration,
)
from reports.figures.liability import plot_final_wealth, plot_lattice
from reports.figures.lpm import plot_lpm_composition, plot_lpm_frontier
from reports.figures.region import plot_region
from reports.figures.tree import plot_tree, plot_tree_frontier
from reports.sections.tables import table_of
from scenario_gen import BlackDermanToy, Tree
from strategies import HedgingPlan, LiabilityPlan, LPMPlan, MeanVarianceFrontier, MeanVariancePlan, Plan, RegionPlan

_LEAST_WEIGHT = 5e-5


def facts_of(values: Mapping[str, object]) -> Facts:
    return Facts([(label, cell(value)) for label, value in values.items()])


def plan_blocks(plan: Plan, facts: Mapping[str, object] | None = None) -> Iterator[Block]:
    """What every plan has: its notes, its objective and its first decision."""
    if plan.notes:
        yield Alert("About this plan", plan.notes, "warning")
    yield facts_of({"Objective": plan.objective, **(facts or {})})
    yield _weights(plan.weights)


def _weights(weights: pd.Series) -> Table:
    held = weights[weights.abs() >= _LEAST_WEIGHT].sort_values(ascending=False)
    table = pd.DataFrame({"Asset": [*map(str, held.index), "Cash"], "Share of wealth": [*held, 1 - weights.sum()]})
    note = f"Not held: {counted(len(weights) - len(held), 'other asset')}." * (len(held) < len(weights))
    return table_of("First decision", table, note=note, formats={"Share of wealth": percent}, index=False)


def lpm_plan_blocks(plan: LPMPlan) -> Iterator[Block]:
    yield from plan_blocks(
        plan, {"Goal (gross gain)": plan.goal, f"Lower partial moment of order {plan.order}": plan.lpm}
    )
    yield Chart("Planned weights", plot_lpm_composition(plan), "If every gain is as expected.")


def is_lpm_frontier(table: object) -> bool:
    return isinstance(table, pd.DataFrame) and table.index.name == "goal" and "lpm" in table and not table.empty


def lpm_frontier_blocks(frontiers: pd.DataFrame | Mapping[str, pd.DataFrame]) -> Iterator[Block]:
    yield Chart("Shortfall against the goal", plot_lpm_frontier(frontiers))
    for name, table in frontiers.items() if isinstance(frontiers, Mapping) else [("", frontiers)]:
        yield table_of(str(name), table.rename(columns={"lpm": "Lower partial moment"}))


def tree_blocks(tree: Tree, weights: pd.Series | None = None) -> Iterator[Block]:
    held = "equal weights" if weights is None else "the first decision"
    yield Chart("Scenario tree", plot_tree(tree, weights=weights), f"The return of {held}, bought and held.")
    yield table_of("Quality of the tree", tree.quality().dropna(axis=1, how="all"))


def tree_plan_blocks(plan: MeanVariancePlan) -> Iterator[Block]:
    yield from plan_blocks(plan, {"Expected final wealth": plan.expected_wealth, "Its variance": plan.variance})
    yield table_of("Wealth by stage", plan.stages, note="Active wealth is wealth less the benchmark's.")
    yield from tree_blocks(plan.tree, plan.weights)


def tree_frontier_blocks(frontier: MeanVarianceFrontier) -> Iterator[Block]:
    yield Chart("", plot_tree_frontier(frontier))
    yield table_of("Final wealth by risk level", frontier.table, formats={"risk_level": percent})


def region_plan_blocks(plan: RegionPlan) -> Iterator[Block]:
    yield from plan_blocks(plan, {"Mean return in a period": percent(plan.mean, 2), "Risk": percent(plan.risk, 2)})
    if plan.ladder is not None:
        yield table_of("Shares of wealth by rung", plan.ladder.T, formats=dict.fromkeys(plan.ladder.index, percent))
    if len(plan.weights) == 2:
        yield Chart("Trimmed region", plot_region(plan))


def liability_plan_blocks(plan: LiabilityPlan) -> Iterator[Block]:
    facts = {"Expected final wealth": plan.probabilities @ plan.final_wealth}
    yield from plan_blocks(plan, facts if plan.goal is None else facts | {"Goal": plan.goal})
    amounts = plan.by_stage()
    amounts = amounts.mask(amounts.abs() < _LEAST_WEIGHT * amounts.abs().max(axis=None), 0.0)
    yield table_of("Expected holdings by stage, in money", amounts.loc[:, amounts.any()], metrics=False)
    yield Chart("Final wealth", plot_final_wealth(plan))


def lattice_blocks(lattice: BlackDermanToy) -> Iterator[Block]:
    yield Chart("Short rates", plot_lattice(lattice))


def hedging_plan_blocks(plan: HedgingPlan) -> Iterator[Block]:
    if not plan.converged:
        yield Alert("The iteration did not converge", ["The plan is feasible, but may not be the best."], "failure")
    yield from plan_blocks(plan, {"Bound on the best": plan.bound, "Gap": plan.gap, "Iterations": plan.iterations})
    yield Chart("Final wealth by scenario", plot_scenario_wealth(plan))
    if plan.iterations:
        yield Chart("Convergence", plot_hedging_convergence(plan))
        yield Chart("Expected wealth by iteration", plot_wealth_by_iteration(plan))
    if plan.sharpe_ratios.notna().any():
        yield Chart("Sharpe ratio by scenario", plot_scenario_sharpe(plan))

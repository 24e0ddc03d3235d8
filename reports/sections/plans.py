"""Sections for plans, frontiers and trees."""

from collections.abc import Iterator, Mapping

import pandas as pd

from backtest.formatting import cell, counted, percent
from reports.document.blocks import Alert, Block, Chart, Facts, Table
from reports.liability_figures import plot_final_wealth, plot_lattice
from reports.lpm_figures import plot_lpm_composition, plot_lpm_frontier
from reports.region_figures import plot_region
from reports.sections.tables import table_of
from reports.tree_figures import plot_tree, plot_tree_frontier
from scenario_gen import BlackDermanToy, Tree
from strategies import LiabilityPlan, LPMPlan, MeanVarianceFrontier, MeanVariancePlan, Plan, RegionPlan

_LEAST_WEIGHT = 5e-5


def plan_blocks(plan: Plan, facts: Mapping[str, object] | None = None) -> Iterator[Block]:
    """What every plan has: its notes, its objective and its first decision."""
    if plan.notes:
        yield Alert("About this plan", plan.notes, "warning")
    yield Facts([(label, cell(value)) for label, value in {"Objective": plan.objective, **(facts or {})}.items()])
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
    yield table_of("Expected holdings by stage, in money", plan.by_stage(), metrics=False)
    yield Chart("Final wealth", plot_final_wealth(plan))


def lattice_blocks(lattice: BlackDermanToy) -> Iterator[Block]:
    yield Chart("Short rates", plot_lattice(lattice))

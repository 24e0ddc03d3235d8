"""Sections on how far a plan can be trusted."""

from collections.abc import Iterator
from typing import Any

from backtest.results.formatting import percent
from reports.document.blocks import Alert, Block, Chart, Text
from reports.figures.analysis import plot_contamination, plot_stability
from reports.sections.plans import facts_of
from reports.sections.tables import table_of
from strategies import Contamination, LiabilityBounds, OptimalityGap, Stability


def gap_blocks(gap: OptimalityGap) -> Iterator[Block]:
    words = f"The best plan is better than this one by {'an estimated ' * bool(gap.notes)}{gap.interval[1]:.3g} at most"
    yield Text(f"{words}, in the objective's units, with {100 * gap.confidence:g}% confidence.")
    if gap.notes:
        yield Alert("About this limit", gap.notes, "warning")
    yield facts_of(
        {
            "Objective on its own paths": gap.plan.objective,
            "Objective on fresh paths": gap.value,
            "Estimated optimality gap": gap.gap,
            "Replications": len(gap.replications),
            "Paths in each": gap.paths,
            "Chance of a forbidden trade": percent(gap.breach_probability),
        }
    )


def stability_blocks(stability: Stability) -> Iterator[Block]:
    yield Chart("Stability as the sample grows", plot_stability(stability))
    note = "The weight spread is the share of wealth by which a first decision differs from the mean of them all."
    yield table_of("", stability.table, note=note, formats={"weight_spread": percent})


def contamination_blocks(bounds: Contamination) -> Iterator[Block]:
    if notes := list(dict.fromkeys(bounds.plan.notes + bounds.stressed_plan.notes)):
        yield Alert("About these bounds", notes, "warning")
    yield Chart("The optimal value under stress", plot_contamination(bounds))
    yield table_of("", bounds.table, formats={"weight": percent})


def liability_bounds_blocks(bounds: LiabilityBounds) -> Iterator[Block]:
    yield Text("Whatever the distributions of the factors, the greatest expected utility lies between these bounds.")
    yield facts_of({"Lower (Edmundson-Madansky)": bounds.lower, "Upper (Jensen)": bounds.upper})


def record_blocks(record: Any) -> Iterator[Block]:
    """A named tuple, such as an estimate with its interval."""
    yield facts_of({name.replace("_", " ").capitalize(): value for name, value in record._asdict().items()})

"""The first page: the answer, what it assumes, and whatever casts doubt on it."""

from collections.abc import Iterator

import pandas as pd

from backtest.calendar import day
from backtest.comparison import Comparison
from backtest.formatting import counted
from reports.comparison_figures import plot_drawdowns, plot_growth, plot_wealth
from reports.document.blocks import Alert, Block, Chart, Facts, Section, Table, Text
from reports.sections.settings import differing_terms, shared_terms
from reports.sections.tables import table_of
from reports.sections.verdict import verdict
from reports.series import period_name

_MOST_LINES, _MOST_LETTERS = 6, 300


def opening(results: Comparison, tests: pd.DataFrame | None) -> Section:
    blocks: list[Block] = [
        Text(verdict(results, tests), "answer"),
        *_alerts(results),
        Facts(shared_terms(results)),
        _summary(results),
    ]
    if any(result.flows.any() for result in results.values()):
        blocks.append(Chart("Wealth, with deposits and withdrawals", plot_wealth(results)))
        blocks.append(Chart("Growth, without deposits and withdrawals", plot_growth(results)))
    else:
        blocks.append(Chart("Wealth", plot_wealth(results)))
    return Section("Summary", [*blocks, Chart("Drawdowns", plot_drawdowns(results))])


def _summary(results: Comparison) -> Table:
    summary, periods = results.summary(), {period_name(result.periods_per_year) for result in results.values()}
    note = f"After costs. VaR and CVaR are {' or '.join(sorted(periods))} losses at 5%."
    if all(len(result.returns) < result.periods_per_year for result in results.values()):
        note += " Yearly figures are scaled up from less than a year."
    if summary.isna().any(axis=None):
        note += " A dash marks what is undefined."
    if not summary["failures"].any():
        summary, note = summary.drop(columns="failures"), note + " No decision failed."
    return table_of("", summary, note=note, strategies=results)


def data_warnings(results: Comparison) -> list[str]:
    return list(dict.fromkeys(warning for result in results.values() for warning in result.warnings))


def _alerts(results: Comparison) -> Iterator[Alert]:
    if results.errors:
        lines = [f"{name}: {_clipped(error)}" for name, error in results.errors.items()]
        yield Alert(f"{counted(len(lines), 'strategy has', 'strategies have')} no result", lines, "failure")
    if ruined := [
        f"{name} lost everything on {day(each.wealth.index[-1])}." for name, each in results.items() if each.ruined
    ]:
        yield Alert("Ruin", [" ".join(ruined) + " Figures stop at the date of ruin."], "failure")
    if failed := {name: result for name, result in results.items() if len(result.failures)}:
        lines = [
            f"{name}: {len(result.failures):,} of {len(result.decisions):,}. The first, on"
            f" {day(result.failures['date'].iloc[0])}: {_clipped(result.failures['message'].iloc[0])}"
            for name, result in failed.items()
        ]
        count = counted(sum(len(result.failures) for result in failed.values()), "decision")
        yield Alert(f"{count} failed, and the portfolio was held instead", _first(lines), "failure")
    if warnings := data_warnings(results):
        yield Alert(f"{counted(len(warnings), 'warning')} about the data", _first(warnings), "warning")
    if differing := differing_terms(results):
        line = f"They differ in: {', '.join(differing).lower()}. Each strategy's settings give its own."
        yield Alert("The strategies did not run on the same terms", [line], "warning")


def _first(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[: _MOST_LINES - 1], f"{len(lines) - _MOST_LINES + 1:,} more are under Events."]


def _clipped(message: str) -> str:
    return message if len(message) <= _MOST_LETTERS else message[:_MOST_LETTERS] + "…"

"""Long tables in which a column names each row's field, as in date, ticker, field, value."""

from dataclasses import replace

import numpy as np

from backtest.reading.columns import distinct, has_numbers, take
from backtest.reading.headers import Header, are_fields, name_row
from backtest.reading.layouts import choose_field, preferences
from backtest.reading.options import Options
from backtest.reading.tables import Table
from backtest.reading.vocabulary import DATE_ROLES, VALUE_ROLES, role

_MOST_COLUMNS = 12
_MOST_FIELDS = 50


def keep_one_field(table: Table, options: Options) -> Table:
    """The rows of the wanted or best field, with their values headed by it. Other tables are left as they are."""
    if len(table.columns) > _MOST_COLUMNS or not table.headings or options.layout or options.asset_column:
        return table
    others = [index for index in range(len(table.columns)) if index not in table.dates.every]
    numeric = [index for index in others if has_numbers(table.columns[index])]
    names = name_row(table, numeric)
    values = [index for index in numeric if names[index] and role(names[index]) not in (*DATE_ROLES, "asset")]
    for index in sorted(set(others) - set(numeric)) if len(values) == 1 else []:
        codes, fields = distinct(table.columns[index])
        if role(names[index]) == "asset" or not 1 < len(fields) <= _MOST_FIELDS or not _are_quotes(fields):
            continue
        headers = {code: Header(field=field) for code, field in enumerate(fields)}
        chosen = min(choose_field(table, headers, options.column, preferences(names, options.kind)))
        rows = np.flatnonzero(codes == chosen)
        return replace(
            table,
            headings=[[fields[chosen] if i == values[0] else name for i, name in enumerate(names)]],
            columns=[take(column, rows) for column in table.columns],
            lines=np.asarray(table.lines)[rows].tolist(),
        )
    return table


def _are_quotes(labels: list[str]) -> bool:
    """A price with its volume or its open. Low and High alone, or Value and Dividend, name portfolios."""
    roles = {role(label) for label in labels if label.lower() != "value"}
    return "other" in roles and not roles.isdisjoint(VALUE_ROLES) and are_fields(labels)

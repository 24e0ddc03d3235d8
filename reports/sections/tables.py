"""Frames as the tables of a document."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd
from matplotlib.colors import to_hex

from backtest.results import formatting
from reports.document.blocks import Cell, Column, Table
from reports.drawing.style import DIVERGING, colour

MOST_ROWS = 500

Formats = Mapping[Any, Callable[[Any], str]]


def table_of(
    title: str,
    frame: pd.DataFrame,
    *,
    note: str = "",
    formats: Formats | None = None,
    strategies: Collection[str] = (),
    index: bool = True,
    metrics: bool = True,
) -> Table:
    """Rows named after one of `strategies` get its colour.

    With `metrics`, names become headings, and a metric gets its own format. In a user's table, "var" may be no VaR.
    """
    if len(frame) > MOST_ROWS:
        note = f"The first {MOST_ROWS} of {len(frame):,} rows. {note}".strip()
        frame = frame.head(MOST_ROWS)
    named = list(frame.items())
    if index:
        levels = enumerate(frame.index.names)
        named[:0] = [("" if name is None else name, frame.index.get_level_values(at)) for at, name in levels]
    columns, cells = [], []
    for place, (name, values) in enumerate(named):
        write = (formats or {}).get(name)
        texts = (
            formatting.column(name if metrics else None, values)
            if write is None
            else [write(value) for value in values]
        )
        numeric = pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
        metric = formatting.METRICS.get(name) if metrics else None
        heading = metric.label if metric else _in_words(name) if metrics else formatting.cell(name)
        columns.append(Column(heading, numeric and (place > 0 or not index), metric.meaning if metric else ""))
        cells.append([_cell(name, value, text) for value, text in zip(values, texts, strict=True)])
    swatches = {name: colour(place) for place, name in enumerate(strategies)}
    rows = [[replace(first, swatch=swatches.get(first.text)), *rest] for first, *rest in zip(*cells, strict=True)]
    return Table(title, columns, rows, note)


def heat_map(
    title: str, returns: pd.DataFrame, limit: float, *, note: str = "", strategies: Collection[str] = ()
) -> Table:
    """Returns in per cent, on a colour that is full at a gain or loss of `limit`."""
    table = table_of(title, returns, note=note, formats=dict.fromkeys(returns, _in_per_cent), strategies=strategies)
    rows = [[first, *(_shaded(cell, limit) for cell in rest)] for first, *rest in table.rows]
    return replace(table, rows=rows, heat_map=True)


def _in_words(name: object) -> str:
    text = formatting.cell(name).replace("_", " ")
    return text[:1].upper() + text[1:]


def _cell(name: object, value: Any, text: str) -> Cell:
    order = float(value) if isinstance(value, Real) and math.isfinite(value) else None
    return Cell(text, order, alarming=name == "failures" and bool(order))


def _in_per_cent(value: float) -> str:
    return "" if math.isnan(value) else formatting.percent(value).removesuffix("%")


def _shaded(cell: Cell, limit: float) -> Cell:
    return cell if cell.order is None else replace(cell, fill=to_hex(DIVERGING(0.5 + 0.5 * cell.order / limit)))

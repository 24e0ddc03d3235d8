"""Sections for whatever else is passed to a report. To add a type, register a function that gives its blocks."""

from collections.abc import Iterator
from functools import singledispatch
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reports.document.blocks import Block, Chart, Text
from reports.sections.tables import table_of
from scenario_gen.errors import InputError


@singledispatch
def blocks_of(extra: Any) -> Iterator[Block]:
    raise InputError(
        f"A report cannot show a {type(extra).__name__}. Give a matplotlib figure, a DataFrame, text, or a result"
        " of rollfolio's, such as a plan, a frontier or a simulation."
    )


@blocks_of.register(list)
@blocks_of.register(tuple)
def _several(extras: Any) -> Iterator[Block]:
    for extra in extras:
        yield from blocks_of(extra)


@blocks_of.register
def _text(text: str) -> Iterator[Block]:
    yield from (Text(" ".join(paragraph.split())) for paragraph in text.split("\n\n"))


@blocks_of.register
def _figure(figure: Figure) -> Iterator[Block]:
    yield Chart("", figure)


@blocks_of.register
def _axes(axes: Axes) -> Iterator[Block]:
    yield from blocks_of(axes.get_figure(root=True))


@blocks_of.register
def _frame(frame: pd.DataFrame) -> Iterator[Block]:
    numbered = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    yield (
        Text("The table is empty.")
        if frame.empty
        else table_of("", frame, index=not numbered, metrics=frame.index.name == "strategy")
    )


@blocks_of.register
def _series(series: pd.Series) -> Iterator[Block]:
    yield from _frame(series.to_frame("Value" if series.name is None else series.name))

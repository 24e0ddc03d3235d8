"""The table of a Parquet file."""

import io
from dataclasses import replace

import pandas as pd

from backtest.reading import limits
from backtest.reading.columns import as_column
from backtest.reading.date_columns import Row
from backtest.reading.numbers import Column
from backtest.reading.options import Options
from backtest.reading.rows import Rows
from backtest.reading.sources import Source
from backtest.reading.tables import Table, find_table
from scenario_gen.errors import DataError


def read_parquet(source: Source, options: Options) -> Table:
    frame = _load(source)
    if frame.empty:
        raise DataError(f"{source.name} is empty. Export or download it again.")
    levels = [] if isinstance(frame.index, pd.RangeIndex) else list(range(frame.index.nlevels))
    series = [frame.index.get_level_values(level).to_series() for level in levels]
    corner: Row = [str(frame.index.names[level] or "") for level in levels]
    headings = [[*corner, *map(str, frame.columns.get_level_values(level))] for level in range(frame.columns.nlevels)]
    columns = [_column(cells) for cells in series + [cells for _, cells in frame.items()]]
    # The rules for other files find the dates, from the names and a row that has values.
    row = int(frame.notna().to_numpy().sum(axis=1).argmax())
    cells = [*headings, [column[row] for column in columns]]
    head = find_table(Rows(source.name, cells, list(range(len(cells))), None, {"format": "Parquet"}), options)
    if head.transposed:
        raise DataError(f"{source.name} has its dates across the columns. Save it with one row a date.")
    return replace(head, columns=columns, lines=range(1, len(frame) + 1))


def _load(source: Source) -> pd.DataFrame:
    try:
        import pyarrow.parquet
    except ImportError:
        raise DataError(f"{source.name} is Parquet, which needs the parquet extra. Run: pip install pyarrow") from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(source.data))
        cells = file.metadata.num_rows * file.metadata.num_columns
        limits.check_size(source.name, cells, limits.MOST_CELLS, "cells")
        return file.read(use_threads=False).to_pandas(date_as_object=False, use_threads=False)
    except DataError:
        raise
    except Exception as error:  # damaged metadata raises errors of any type
        raise DataError(f"{source.name} cannot be read as Parquet ({error}). Save it again.") from None


def _column(cells: pd.Series) -> Column:
    try:
        return as_column(cells)
    except (TypeError, NotImplementedError):  # lists and records
        return [""] * len(cells)

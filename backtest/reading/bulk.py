"""The fast way through a large, tidy file.

The first rows show the header, the dates and the decimal mark. pandas' C parser then reads the rest, and any
sign that the file is not one plain table sends it back to be read cell by cell, with the same result.
"""

import io
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from backtest.reading import limits
from backtest.reading.columns import as_column, concatenate, distinct, has_numbers
from backtest.reading.date_forms import date_form
from backtest.reading.numbers import Column, proven_decimal
from backtest.reading.options import Options
from backtest.reading.rows import split_text
from backtest.reading.tables import Table, find_table
from backtest.reading.vocabulary import key, role
from scenario_gen.errors import DataError

LEAST_BYTES = 200_000
_HEAD_ROWS, _HEAD_BYTES = (6, 40), 2000
_NARROW = 50  # columns; a wider table has no column of tickers
_PIECE_ROWS = 1 << 18
_MISSING = ["", "NA", "NaN", "nan", "null", "N/A", "#N/A", "."]


def read_bulk(data: bytes, name: str, options: Options) -> Table | None:
    """The table of UTF-8 text whose lines end in a line feed, or None if it must be read cell by cell."""
    if len(data) < LEAST_BYTES or options.table is not None:
        return None
    for rows in _HEAD_ROWS:
        head = _head(data, name, options, rows)
        if head and head.headings and len(head.lines) >= 4 and not head.other_tables:
            break
    else:
        return None
    separator = head.separator or " "
    if head.transposed or head.warnings or separator.startswith(" ") or not separator.isascii():
        return None
    texts = _text_columns(head, options)
    decimal = options.decimal or _decimal(head, texts)
    start = _after_lines(data, head.lines[0] - 1)
    size = _regular_size(data, start, separator.encode(), len(head.columns), name)
    if decimal is None or decimal == separator or size is None:
        return None
    with warnings.catch_warnings(action="ignore"):  # of mixed columns, which are read as cells
        columns = _columns(data, start, head, decimal, texts)
    if columns is None or len(columns[0]) != size or not _is_all_dated(columns, head):
        return None
    return replace(head, columns=columns, lines=range(head.lines[0], head.lines[0] + size), decimal=decimal)


def _after_lines(data: bytes, lines: int) -> int:
    position = 0
    for _ in range(lines):
        position = data.find(b"\n", position) + 1 or len(data)
    return position


def _head(data: bytes, name: str, options: Options, rows: int) -> Table | None:
    end = max(_after_lines(data, rows), data.rfind(b"\n", 0, _HEAD_BYTES) + 1)
    if end == len(data):
        return None
    try:
        text = data[:end].decode().replace("\r\n", "\n")
        return find_table(split_text(text, name, options.separator), options)
    except DataError:
        return None


def _text_columns(head: Table, options: Options) -> set[int]:
    """Dates, words, and codes whose leading zeros count."""
    wanted = key(options.asset_column or "") or None
    texts = set(head.dates.every)
    for index, column in enumerate(head.columns if len(head.columns) < _NARROW else []):
        is_code = any(role(row[index]) == "asset" or key(row[index]) == wanted for row in head.headings)
        if is_code or not (has_numbers(column) or set(column) <= set(_MISSING)):
            texts.add(index)
    return texts


def _decimal(head: Table, texts: set[int]) -> str | None:
    numeric = [column for index, column in enumerate(head.columns) if index not in texts]
    return proven_decimal(numeric) or ("." if head.separator == "," else None)


def _regular_size(data: bytes, start: int, separator: bytes, width: int, name: str) -> int | None:
    """The number of rows from `start` on, if there are exactly enough separators to fill them."""
    end = len(data)
    while data[end - 1] in b"\r\n":
        end -= 1
    view = np.frombuffer(data, np.uint8)[start:end]
    rows, separators = 1, 0
    for begin in range(0, len(view), 1 << 18):
        piece = view[begin : begin + (1 << 18)]
        rows += int(np.count_nonzero(piece == ord("\n")))
        separators += int(np.count_nonzero(piece == ord(separator)))
    limits.check_size(name, rows + separators, limits.MOST_CELLS, "cells")
    return rows if separators == rows * (width - 1) else None


def _columns(data: bytes, start: int, head: Table, decimal: str, texts: set[int]) -> list[Column] | None:
    """Left to itself pandas reads text fastest, so it is held to text only where it would find numbers."""
    for forced in ({index for index in texts if has_numbers(head.columns[index])}, texts):
        pieces = []
        try:
            for frame in _frames(data, start, head, decimal, texts, forced):
                if frame.shape[1] != len(head.columns):
                    return None
                if any(infer_dtype(frame[index]) != "string" for index in texts):
                    break
                pieces.append([as_column(cells) for _, cells in frame.items()])
            else:
                return [concatenate(column) for column in zip(*pieces, strict=True)]
        except (ValueError, OverflowError):
            return None
    return None


def _frames(
    data: bytes, start: int, head: Table, decimal: str, texts: set[int], forced: set[int]
) -> Iterator[pd.DataFrame]:
    """A long table comes in pieces, so that its dates and tickers are never all in memory as text."""
    width = len(head.columns)
    by_column = {index: _MISSING for index in range(width) if index not in texts}  # NA is a ticker, too
    stream = io.BytesIO(data)
    stream.seek(start)
    with pd.read_csv(
        stream,
        sep=head.separator,
        decimal=decimal,
        header=None,
        dtype=dict.fromkeys(forced, str) or None,
        na_values=by_column if width < _NARROW else _MISSING,
        keep_default_na=False,
        skipinitialspace=b'"' in data,
        chunksize=_PIECE_ROWS,
    ) as reader:
        yield from reader


def _is_all_dated(columns: list[Column], head: Table) -> bool:
    side_by_side = len(head.dates.every) > 1
    return all(
        date_form(text) or (side_by_side and not text)
        for index in head.dates.every
        for text in distinct(columns[index])[1]
    )

"""JSON and CSV as the format writes them: UTF-8, numbers to the last digit, and text that stays text."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from backtest.data.calendar import day

# A spreadsheet takes a cell that starts with one of these for a formula, even after white space.
_FORMULA_SIGNS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_MARK = "'"


def json_bytes(content: Any) -> bytes:
    return _encoded(json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The index and the columns. Text is quoted, and marked with an apostrophe where it could be run."""
    lines = [_line(str(name) for name in (table.index.name, *table.columns))]
    if all(dtype.kind == "f" for dtype in set(table.dtypes)) and isinstance(table.index, pd.DatetimeIndex):
        dates = np.datetime_as_string(table.index.to_numpy(), "D").tolist()
        rows = zip(dates, table.to_numpy() + 0.0, strict=True)  # Adding 0.0 turns -0.0 into it.
        lines += [",".join([date, *map(repr, row.tolist())]) for date, row in rows]
    else:
        lines += map(_line, table.itertuples())
    return _encoded("\n".join(lines) + "\n")


def read_numbers(content: bytes, columns: Sequence[Any]) -> pd.DataFrame:
    """The first columns of numbers under these names, indexed by the text before them.

    Some versions of pandas misread last digits.
    """
    rows = csv.reader(io.StringIO(content.decode(), newline=""))
    next(rows)
    numbers = {date: np.array(cells[: len(columns)], dtype=float) for date, *cells in rows}
    return pd.DataFrame(np.reshape(list(numbers.values()), (len(numbers), len(columns))), list(numbers), columns)


def read_texts(content: bytes, columns: Sequence[str]) -> pd.DataFrame:
    table = pd.read_csv(io.BytesIO(content), dtype=object, na_filter=False)
    unmarked = {name: [text.removeprefix(_MARK) for text in table[name]] for name in columns}
    return pd.DataFrame(unmarked, dtype=object)


def _line(values: Iterable[Any]) -> str:
    return ",".join(map(_cell, values))


def _cell(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return day(value)
    if not isinstance(value, str):
        return "" if pd.isna(value) else str(value)
    text = value.replace("\0", "\ufffd")
    if text.startswith((*_FORMULA_SIGNS, _MARK)) or text[:1].isspace():
        text = _MARK + text
    return '"' + text.replace('"', '""') + '"'


def _encoded(text: str) -> bytes:
    """Half a surrogate pair, as from an undecodable file name, becomes the escape that JSON reads back."""
    return text.encode("utf-8", "backslashreplace")

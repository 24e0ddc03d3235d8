"""Questions about a whole column, answered alike for lists of cells and for the arrays of a large file."""

import numpy as np
import pandas as pd

from backtest.reading.numbers import Column, holds_floats, is_missing, is_number, text_of
from scenario_gen.arrays import Indices


def distinct(column: Column) -> tuple[Indices, list[str]]:
    """The different texts of a column in order of appearance, and which of them each row has."""
    if isinstance(column, pd.Categorical):
        codes, used = pd.factorize(column.codes)
        cells = np.append(column.categories.to_numpy(dtype=object), "")[used]
    else:
        array = column if isinstance(column, np.ndarray) else np.array(column, dtype=object)
        codes, cells = pd.factorize(array, use_na_sentinel=False)
    merged, texts = pd.factorize(np.array([text_of(cell).strip() for cell in cells], dtype=object))
    return (codes if len(texts) == len(cells) else merged[codes]), list(texts)


def _cells(column: Column) -> Column:
    return column.categories if isinstance(column, pd.Categorical) else column


def has_numbers(column: Column) -> bool:
    if holds_floats(column):
        return not np.isnan(column[-1]) or not np.isnan(column).all()
    return any(map(is_number, _cells(column)))


def is_blank(column: Column) -> bool:
    return bool(np.isnan(column).all()) if holds_floats(column) else all(map(is_missing, _cells(column)))


def is_whole(column: Column) -> bool:
    """Whether a column has no number with a fraction, so that it could hold codes or counts."""
    if holds_floats(column):
        return not (column % 1 > 0).any()
    return all(not is_number(cell) or text_of(cell).lstrip("'").isdigit() for cell in _cells(column))


def is_counter(column: Column) -> bool:
    """Whether a column only numbers the rows."""
    if text_of(column[0]) not in ("0", "1"):
        return False
    return all(text_of(cell) == str(number) for number, cell in enumerate(column, int(float(column[0]))))

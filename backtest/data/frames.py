"""Checks that turn a user's frame or series into clean, dated numbers."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from backtest.data.calendar import as_dates, day
from scenario_gen.checks import check_number
from scenario_gen.errors import DataError


def clean_frame(frame: Any, name: str) -> pd.DataFrame:
    """A float copy with distinct asset names and one row a day, in order. Identical rows merge."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("asset" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise DataError(
            f"{name} must be a DataFrame with one row a date and one column an asset,"
            f" not {type(frame).__name__}. For a file, use Market.read."
        )
    if frame.empty:
        raise DataError(f"There are no {name}: the frame has {len(frame)} rows and {frame.shape[1]} columns.")
    dates = as_dates(frame.index, name)
    assets = _assets(frame.columns, name)
    clean = pd.DataFrame(_numbers(frame, dates, name), index=dates, columns=assets, copy=False)
    refuse_cells(clean, np.isinf(clean.to_numpy()), name, "Give a finite number, or NaN where it is missing.")
    return _one_row_a_day(clean.sort_index(kind="stable"), name)


def refuse_cells(frame: pd.DataFrame, wrong: np.ndarray, name: str, cure: str) -> None:
    """Raise for the first cell that is `wrong`, naming its date and asset."""
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise DataError(
            f"{name}, {day(frame.index[row])}: {frame.columns[column]} is {frame.iat[row, column]:g}. {cure}"
        )


def rates_on(dates: pd.DatetimeIndex, cash_rate: float | pd.Series) -> pd.Series:
    """The yearly rate in force on each date. Only the first date may precede a series of rates."""
    if not isinstance(cash_rate, pd.Series):
        check_number("cash_rate (a yearly fraction: 0.03 is 3%)", cash_rate, above=-1, below=1)
        return pd.Series(float(cash_rate), index=dates, name="cash_rate")
    known = clean_frame(cash_rate.rename("the rate"), "cash_rate").dropna()
    cure = "Give yearly fractions: 0.03 is 3%."
    refuse_cells(known, known.to_numpy() <= -1, "cash_rate", cure)
    if known.empty or known.index[0] > dates[1]:
        raise DataError(f"cash_rate has no value on or before {day(dates[1])}. Extend it, or start the prices later.")
    if known["the rate"].quantile(0.75) >= 1:
        refuse_cells(known, known.to_numpy() >= 1, "cash_rate", cure)
    rows = np.maximum(known.index.searchsorted(dates, side="right") - 1, 0)
    return pd.Series(known.to_numpy()[rows, 0], index=dates, name="cash_rate")


def _assets(columns: pd.Index, name: str) -> pd.Index:
    if isinstance(columns, pd.MultiIndex):
        raise DataError(f"{name} has stacked column headers. Select one field, such as frame['Close'].")
    assets = pd.Index([int(each) if isinstance(each, Integral) else str(each) for each in columns])
    repeated = assets[assets.astype(str).duplicated()]
    if len(repeated):
        raise DataError(f"{name} has two columns named {repeated[0]!r}. Rename or remove one.")
    return assets


def _numbers(frame: pd.DataFrame, dates: pd.DatetimeIndex, name: str) -> np.ndarray:
    if all(dtype.kind in "fiu" for dtype in set(frame.dtypes)):
        return frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    columns = []
    for asset, cells in frame.items():
        if cells.dtype.kind in "bmMc":
            raise DataError(f"{name}: the column {asset!r} holds {cells.dtype}, not numbers. Remove it.")
        numbers = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        text = np.flatnonzero(np.isnan(numbers) & cells.notna().to_numpy())
        if len(text):
            raise DataError(
                f"{name}, {day(dates[text[0]])}: {asset} is {cells.iloc[text[0]]!r}, not a number."
                " Correct it, or use NaN where it is missing."
            )
        columns.append(numbers)
    return np.column_stack(columns)


def _one_row_a_day(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    repeats = frame.index.duplicated()
    for row in np.flatnonzero(repeats):
        if not np.array_equal(frame.iloc[row], frame.iloc[row - 1], equal_nan=True):
            raise DataError(f"{name}: {day(frame.index[row])} appears twice with different values. Keep one row a day.")
    return frame[~repeats] if repeats.any() else frame

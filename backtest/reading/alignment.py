"""Values into one row a date and one column an asset. Repeats merge if they agree."""

import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from backtest.reading import limits
from backtest.reading.dates import Days
from scenario_gen.arrays import Array, Indices
from scenario_gen.errors import DataError


def pivot(
    days: Days,
    day_codes: Indices,
    assets: Sequence[str],
    asset_codes: Indices | None,
    values: Array,
    place: Callable[[int], str],
) -> pd.DataFrame:
    """The frame of `values`, whose row i is dated `days[day_codes[i]]`. Dates without a value are dropped.

    With `asset_codes` the values are one long column; without, they have a column for each asset.
    """
    calendar, positions = np.unique(days, return_inverse=True)
    limits.check_size(place(0).partition(",")[0], len(calendar) * len(assets), limits.MOST_PRICES, "prices")
    rows = positions[day_codes]
    if asset_codes is None and len(calendar) == len(rows):
        grid = values if (np.diff(rows) > 0).all() else values[np.argsort(rows)]
    else:
        grid = np.full((len(calendar), len(assets)), np.nan, order="F")
        for column in range(values.shape[1]):
            cells = rows + len(calendar) * (column if asset_codes is None else asset_codes)
            clash = _fill(grid.reshape(-1, order="F"), cells, values[:, column])
            if clash:
                asset = assets[column if asset_codes is None else asset_codes[clash[1]]]
                first, second = values[clash[0], column], values[clash[1], column]
                is_long = asset_codes is None and len(assets) > 1 and len(rows) >= 2 * len(calendar)
                raise DataError(
                    f"{place(clash[1])}: {calendar[rows[clash[1]]]} appears twice for {asset} with different "
                    f"values, {second:.12g} here and {first:.12g} in {place(clash[0]).rpartition(', ')[2]}. "
                    "Keep one row a day"
                    + (', or give asset_column="..." if a column names the assets.' if is_long else ".")
                )
    index = pd.DatetimeIndex(calendar.astype("datetime64[us]"), name="date")
    frame = pd.DataFrame(grid, index=index, columns=list(assets), copy=False)
    empty = np.isnan(grid).all(axis=1)
    return frame[~empty] if empty.any() else frame


def _fill(grid: Array, cells: Indices, values: Array) -> tuple[int, int] | None:
    """Put each value in its cell, and return two rows that disagree about one, if there are any."""
    missing = np.isnan(values)
    known = np.flatnonzero(~missing) if missing.any() else slice(None)
    grid[cells[known]] = values[known]
    if (grid[cells[known]] == values[known]).all():
        return None
    first = int(((grid[cells] != values) & ~missing).argmax())
    other = int(((cells == cells[first]) & (values != values[first]) & ~missing).argmax())
    return min(first, other), max(first, other)


def merge_spellings(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """One asset for names like AAPL and aapl, with warnings. Names that share a date are different assets."""
    spellings: dict[str, list[str]] = {}
    for name in frame.columns.tolist():
        spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), []).append(name)
    merged, dropped, warnings = {}, [], []
    for names in spellings.values():
        if len(names) > 1 and frame[names].count(axis=1).max() == 1:
            usual = frame[names].count().idxmax()
            merged[usual] = frame[names].max(axis=1)
            dropped += [name for name in names if name != usual]
            warnings.append(f"{' and '.join(map(repr, names))} were taken as one asset.")
    return (frame.drop(columns=dropped).assign(**merged) if merged else frame), warnings


def join(frames: Sequence[pd.DataFrame], names: Sequence[str]) -> pd.DataFrame:
    """Frames side by side on all their dates. An asset may be in several, such as one file a year."""
    if len(frames) == 1:
        return frames[0]
    dates = pd.DatetimeIndex(np.unique(np.concatenate([frame.index.to_numpy() for frame in frames])))
    assets = pd.Index(list(dict.fromkeys(asset for frame in frames for asset in frame.columns)))
    limits.check_size("The market", len(dates) * len(assets), limits.MOST_PRICES, "prices")
    grid = np.full((len(dates), len(assets)), np.nan, order="F")
    for frame, name in zip(frames, names, strict=True):
        cells = np.ix_(dates.searchsorted(frame.index), assets.get_indexer(frame.columns))
        old, new = grid[cells], frame.to_numpy()
        clashes = np.argwhere(np.abs(old - new) > 0)
        if len(clashes):
            row, column = clashes[0]
            raise DataError(
                f"{name}: {frame.columns[column]} on {frame.index[row]:%Y-%m-%d} is {new[row, column]:.12g}, "
                f"but an earlier file has {old[row, column]:.12g}. Remove or rename one of them."
            )
        grid[cells] = np.where(np.isnan(new), old, new)
    return pd.DataFrame(grid, index=dates.rename("date"), columns=assets, copy=False)

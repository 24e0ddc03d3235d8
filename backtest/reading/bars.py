"""Open, high, low and close under headers in an unknown language, known by how they move.

They are four neighbouring columns. One is never below the rest and one never above, and the other two keep
crossing. Of those two, the open starts where the close ended on the row before.
"""

import numpy as np
import pandas as pd

from scenario_gen.arrays import Array
from scenario_gen.checks import listing
from scenario_gen.errors import DataError


def find_close(frame: pd.DataFrame, name: str) -> str | None:
    """The close among columns that were taken for assets, or None if they do look like assets."""
    for start in range(frame.shape[1] - 3):
        bars = frame.iloc[-300:, start : start + 4].dropna()
        values = bars.to_numpy()
        pair = _inner_pair(values) if len(values) >= 5 else None
        if pair is None:
            continue
        first, second = values[:, pair].T
        body = np.abs(first - second).mean()
        gaps = np.abs(second[1:] - first[:-1]).mean(), np.abs(first[1:] - second[:-1]).mean()
        if min(gaps) < body * (0.8 if len(values) >= 30 else 0.4) and max(gaps) > body:
            return bars.columns[pair[int(np.argmin(gaps))]]
        if len(values) >= 60:
            one, other = bars.columns[pair]
            raise DataError(
                f"{name}: {listing(bars.columns)} look like the open, high, low and close of one asset. Name the "
                f'close, as column="{one}" or column="{other}", or give layout="wide" if each is an asset.'
            )
    return None


def _inner_pair(values: Array) -> list[int] | None:
    is_high = (values == values.max(axis=1, keepdims=True)).all(axis=0)
    is_low = (values == values.min(axis=1, keepdims=True)).all(axis=0)
    pair = np.flatnonzero(~is_high & ~is_low).tolist()
    if len(pair) != 2 or not is_high.any() or not is_low.any():
        return None
    body = values[:, pair[0]] - values[:, pair[1]]
    crossings = np.diff(np.sign(body[body != 0])) != 0
    is_tight = np.ptp(values, axis=1).mean() < 8 * np.abs(body).mean()
    return pair if is_tight and len(crossings) >= 3 and crossings.mean() > 0.25 else None

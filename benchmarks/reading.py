"""`Market.read` against `pandas.read_csv` on large clean files.

The baseline is `read_csv` alone, with no dates parsed, nothing checked and a long table left long. Ours is the
whole way to a `Market`. The second ratio lets pandas also parse the dates and pivot a long table.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from backtest import Market
from benchmarks.harness import agree, peak_megabytes, table, timed

CASES = [("wide", 100, 2_520), ("wide", 500, 7_560), ("wide", 5_000, 7_560), ("long", 500, 7_560)]


def _write(path: Path, layout: str, assets: int, days: int) -> None:
    """Random walks to four decimals. A third of the assets list late."""
    rng = np.random.default_rng(0)
    prices = (100 * np.exp(rng.normal(0.0003, 0.012, (days, assets)).cumsum(axis=0))).round(4)
    prices[np.arange(days)[:, None] < rng.integers(-2 * days, days - 1, assets)] = np.nan
    names = [f"S{number:04}" for number in range(assets)]
    with path.open("w", encoding="utf-8") as file:
        file.write("date,ticker,price\n" if layout == "long" else f"date,{','.join(names)}\n")
        for date, row in zip(pd.bdate_range("1995-01-02", periods=days).strftime("%Y-%m-%d"), prices, strict=True):
            if layout == "long":
                pairs = zip(names, row.tolist(), strict=True)
                file.writelines(f"{date},{name},{price}\n" for name, price in pairs if price == price)
            else:
                file.write(f"{date},{','.join(map(repr, row.tolist())).replace('nan', '')}\n")


def _by_date_and_asset(frame: pd.DataFrame) -> pd.DataFrame:
    wide = frame.pivot(index="date", columns="ticker", values="price") if "ticker" in frame else frame.set_index("date")
    return wide.set_axis(pd.to_datetime(wide.index))


def _measure(path: Path, layout: str, assets: int, days: int) -> list[object]:
    _write(path, layout, assets, days)
    repeats = 1 if assets * days > 10_000_000 else 3
    theirs, frame = timed(lambda: pd.read_csv(path), repeats)
    ours, market = timed(lambda: Market.read(path), repeats)
    shaping, expected = timed(lambda: _by_date_and_asset(frame), repeats)
    difference = np.nan_to_num(market.prices.to_numpy()) - np.nan_to_num(expected[market.assets].to_numpy())
    agree("The prices", float(np.abs(difference).max()), 0, 0)
    memory = peak_megabytes(Market.read, path)
    return [
        layout,
        assets,
        days,
        path.stat().st_size / 1e6,
        theirs,
        ours,
        ours / theirs,
        ours / (theirs + shaping),
        memory,
    ]


def _rows() -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            yield _measure(Path(folder) / "prices.csv", *case)


def main() -> None:
    times = ["read_csv, s", "Market.read, s", "ratio", "ratio with pandas' pivot"]
    table(["layout", "assets", "days", "file, MB", *times, "peak, MB"], _rows())

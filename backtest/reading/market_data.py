"""What a set of files says about a market."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from backtest.data import calendar
from backtest.reading.alignment import join, merge_spellings
from backtest.reading.options import Options, texts
from backtest.reading.prices import FileReading, read_file
from backtest.reading.rates import UNITS, check_known, load_rates
from backtest.reading.sources import FilePath, sources
from scenario_gen.arrays import Asset
from scenario_gen.checks import check_choice, listing, nearest
from scenario_gen.errors import DataError, InputError

CashRate: TypeAlias = float | pd.Series | FilePath


@dataclass(frozen=True)
class MarketData:
    frame: pd.DataFrame  # prices, or returns as fractions
    holds_returns: bool
    cash_rate: float | pd.Series
    delisting_returns: dict[Asset, float]
    warnings: list[str]
    facts: dict[str, dict[str, str]]  # by file


def read_market_data(
    path: FilePath | Iterable[FilePath],
    options: Options,
    cash_rate: CashRate,
    cash_column: str | None,
    cash_unit: str | None,
) -> MarketData:
    if cash_unit is not None:
        check_choice("cash_unit", cash_unit, UNITS)
    is_named = isinstance(cash_rate, str | os.PathLike)
    cash_file = cash_rate if is_named and (not isinstance(cash_rate, str) or os.path.isfile(cash_rate)) else None  # noqa: PTH113
    own_column = cash_rate if isinstance(cash_rate, str) and cash_file is None else None
    if (cash_column and cash_file is None) or (cash_unit and not is_named):
        raise InputError("cash_column and cash_unit describe a file or column. Name it in cash_rate.")
    every = [read_file(each, options, own_column, cash_unit) for each in sources(path, skip=cash_file)]  # type: ignore[arg-type]
    names = [name for file in every for name in file.names]
    check_known(options.assets + options.exclude, names, "asset")
    files = [file for file in every if file.frame is not None]
    _check_alike(files)
    frame, respelt = merge_spellings(join([file.frame for file in files], [file.name for file in files]))
    if len(frame) < 2:
        raise DataError(f"{files[0].name} has values on one date only. A market needs at least two.")
    if own_column:
        cash_rate = _own_cash_rate(files, own_column, names)
    elif cash_file is not None:
        cash_rate = _file_cash_rate(cash_file, cash_column, cash_unit, options)  # type: ignore[arg-type]
    return MarketData(
        frame,
        files[0].holds_returns,
        cash_rate,
        {asset: value for file in files for asset, value in file.delisting_returns.items() if asset in frame},
        [warning for file in files for warning in file.warnings]
        + respelt
        + _compare_frequencies(files)
        + _stale_cash(cash_rate, frame),
        {file.name: file.facts for file in files},
    )


def _check_alike(files: list[FileReading]) -> None:
    if not files:
        raise InputError("assets and exclude leave no asset to read.")
    other = next((file for file in files if file.holds_returns != files[0].holds_returns), None)
    if other:
        prices, returns = sorted((files[0], other), key=lambda file: file.holds_returns)
        raise DataError(f"{prices.name} holds prices, but {returns.name} holds returns. Use files of one kind.")


def _compare_frequencies(files: list[FileReading]) -> list[str]:
    """Files whose dates do not meet leave each asset with gaps, in which it cannot trade."""
    indexes = {file.name: file.frame.index for file in files if file.frame is not None and len(file.frame) > 2}
    if len(indexes) < 2:
        return []
    examples = {calendar.frequency_of(index): name for name, index in indexes.items()}
    if len(examples) > 1:
        found = listing(f"{name} is {frequency}" for frequency, name in examples.items())
        return [f"The files differ in frequency: {found}. Resample the market to the slowest."]
    (first, dates), *others = indexes.items()
    for name, index in others:
        shared = index[(index >= dates[0]) & (index <= dates[-1])]
        if len(shared) > 2 and shared.isin(dates).mean() < 0.8:
            return [f"{first} and {name} have many different dates. Resample the market, so that they meet."]
    return []


def _stale_cash(cash_rate: CashRate, frame: pd.DataFrame) -> list[str]:
    if not isinstance(cash_rate, pd.Series) or not isinstance(cash_rate.index, pd.DatetimeIndex) or len(cash_rate) < 3:
        return []
    dates = cash_rate.index.tz_localize(None).sort_values()
    if frame.index[-1] - dates[-1] <= 2 * (dates[1:] - dates[:-1]).max() + pd.Timedelta(days=31):
        return []
    return [f"The cash rate ends on {calendar.day(dates[-1])}, and its last value is used from then on."]


def _own_cash_rate(files: list[FileReading], column: str, names: list[str]) -> pd.Series:
    found = [file for file in files if file.cash_rate is not None]
    if not found:
        hint = nearest(column, names) or " For a fixed rate give a number, such as 0.03."
        raise DataError(f"cash_rate: {column!r} is neither a file nor a column of {files[0].name}.{hint}")
    frames = [file.cash_rate.to_frame(column) for file in found if file.cash_rate is not None]
    return join(frames, [file.name for file in found])[column]


def _file_cash_rate(path: FilePath, column: str | None, unit: str | None, options: Options) -> pd.Series:
    """The second file may come from anywhere, so the first's options are used only to settle a doubt."""
    try:
        rates = load_rates(path, unit, Options(assets=texts(column)), "cash_unit")
    except DataError as error:
        if "date_order=" not in str(error) and "decimal=" not in str(error):
            raise
        doubts = Options(assets=texts(column), decimal=options.decimal, date_order=options.date_order)
        rates = load_rates(path, unit, doubts, "cash_unit")
    if rates.shape[1] > 1:
        raise DataError(
            f"{Path(path).name} holds several rates: {listing(rates.columns, 15)}. "
            f'Choose one, such as cash_column="{rates.columns[0]}".'
        )
    return rates.iloc[:, 0]

"""What one file says about a market. This is where the stages meet."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from backtest.reading import kinds
from backtest.reading.extraction import Extraction
from backtest.reading.layouts import find_layout
from backtest.reading.loading import GUESSED, load_table
from backtest.reading.options import Options
from backtest.reading.rates import yearly_rates
from backtest.reading.sources import Source
from scenario_gen.arrays import Array
from scenario_gen.checks import listing
from scenario_gen.errors import DataError

_RISKLESS = re.compile(r"rf\b|risk.?(free|less)|t.?bill|cash$", re.IGNORECASE)
_KIND_NAMES = {"prices": "prices", "returns": "returns", "percent": "returns in percent"}


@dataclass
class FileReading:
    name: str
    names: list[str]  # of every asset in the file, read or not
    frame: pd.DataFrame | None = None  # prices, or returns as fractions
    holds_returns: bool = False
    cash_rate: pd.Series | None = None
    delisting_returns: dict[str, float] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def read_file(source: Source, options: Options, cash_column: str | None, cash_unit: str | None) -> FileReading:
    table = load_table(source, options)
    layout = find_layout(table, options, cash_column)
    extraction = Extraction(table, layout, options, source.stem, rename=source.among_others)
    if not extraction.assets:
        return FileReading(source.name, extraction.names)
    values, signs = extraction.values()
    kind = kinds.decide_kind(table, layout, values, signs, options.kind)
    if kind == "percent":
        values /= 100
    if kind == "prices":
        if layout.name == "wide" and options.layout is None and not options.assets:
            _refuse_unknown_fields(extraction, values)
        kinds.check_prices(values, extraction.place)
    else:
        kinds.check_returns(values, kind, extraction.place)
    frame = extraction.frame(values)
    if frame.empty:
        raise DataError(f"{table.name} has dates, but every value is marked as missing.")
    if kind == "prices" and options.kind is None:
        kinds.check_not_returns(frame.to_numpy(), table.name)
    return FileReading(
        source.name,
        extraction.names,
        frame,
        holds_returns=kind != "prices",
        cash_rate=_cash_rate(extraction, kind, cash_unit),
        delisting_returns=_delisting_returns(extraction, kind),
        facts=extraction.facts | {"values": _KIND_NAMES[kind]},
        warnings=extraction.warnings + _doubts(extraction, frame, kind, options),
    )


def _refuse_unknown_fields(extraction: Extraction, values: Array) -> None:
    """Know open, high, low and close in any language: two columns that keep crossing, inside two others."""
    if not 4 <= values.shape[1] <= 12:
        return
    rows = values[-300:][(values[-300:] > 0).sum(axis=1) >= 4]
    if len(rows) < 8:
        return
    above = ~(rows[:, :, None] < rows[:, None, :]).any(axis=0)
    crossings = (np.abs(np.diff(np.sign(rows[:, :, None] - rows[:, None, :]), axis=0)) == 2).mean(axis=0)
    for first, second in np.argwhere(crossings > 0.2):
        gap = np.nanmean(np.abs(rows[:, first] - rows[:, second]))
        near = np.nanmean(np.abs(np.nan_to_num(rows - rows[:, [first]], nan=0)), axis=0) < 5 * gap
        highs, lows = above[:, first] & above[:, second] & near, above[first] & above[second] & near
        if highs.any() and lows.any():
            names = extraction.assets
            raise DataError(
                f"{extraction.table.name}: {listing(names)} look like the open, high, low and close of one "
                f'asset. Name the close, as column="{names[first]}" or column="{names[second]}", or give '
                'layout="wide" if each is an asset.'
            )


def _cash_rate(extraction: Extraction, kind: str, unit: str | None) -> pd.Series | None:
    """Among returns, a column of cash is a return like the others. Among prices it is a yearly rate."""
    column = extraction.layout.cash
    if column is None:
        return None
    label = extraction.layout.names[column]
    values, signs = extraction.numbers(column)
    frame = extraction.series(values, label).to_frame()
    name = f"{extraction.table.name}, column {label}"
    if unit is None and kind != "prices":
        assumed = "period-percent" if kind == "percent" else "period-fraction"
        rates = yearly_rates(frame, assumed, name, "cash_unit", signs)[label]
        if rates.median() > 0.15:
            raise DataError(
                f"{name}: as the return of each period this is {rates.median():.0%} a year. If so, give "
                f'cash_unit="{assumed}"; for yearly rates, cash_unit="percent" or cash_unit="fraction".'
            )
        return rates
    stated = "percent" if signs or "%" in label else None
    return yearly_rates(frame, unit or stated, name, "cash_unit", signs)[label]


def _delisting_returns(extraction: Extraction, kind: str) -> dict[str, float]:
    if extraction.layout.delisting is None or len(extraction.layout.values) > 1:
        return {}
    values, signs = extraction.numbers(extraction.layout.delisting)
    frame = extraction.frame(values[:, None] / (100 if signs or kind == "percent" else 1))
    last = frame.ffill().iloc[-1].dropna() if len(frame) else {}
    return {asset: float(value) for asset, value in last.items()}


def _doubts(extraction: Extraction, frame: pd.DataFrame, kind: str, options: Options) -> list[str]:
    table, doubts = extraction.table, []
    if table.other_tables and options.table is None and not kinds.is_french(table):
        count = len(table.other_tables) + 1
        doubts.append(f'{table.name} holds {count} tables, and only the first was read. See table="2".')
    foreign = [name for name in frame.columns if not name.isascii()]
    if foreign and extraction.facts.get("encoding", "").endswith(GUESSED):
        doubts.append(
            f"{table.name}: the encoding {extraction.facts['encoding']} gives the name {foreign[0]}. "
            'If that is wrong, give encoding="...".'
        )
    if kind != "prices":
        doubts += kinds.doubt_returns(frame.to_numpy(), table.name)
        doubts += [
            f'{table.name}: {name} was read as an asset. If it is the riskless rate, give cash_rate="{name}" '
            f'or exclude="{name}".'
            for name in frame.columns
            if _RISKLESS.match(name) and not options.assets and frame[name].std() < 0.01
        ]
    return doubts

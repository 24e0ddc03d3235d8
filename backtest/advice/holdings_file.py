"""Reading an account from a small table: one row an asset, with its value or its number of shares."""

import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from backtest.reading.numbers import Cell, is_number, proven_decimal, read_numbers, text_of
from backtest.reading.rows import Rows, read_rows
from scenario_gen.arrays import Asset
from scenario_gen.checks import check_choice, listing, nearest
from scenario_gen.errors import DataError

# The headers of each column, the most telling first, as lower-case letters.
_HEADERS = {
    "asset": ("ticker", "symbol", "asset", "security", "instrument", "fund", "name"),
    "money": ("value", "marketvalue", "currentvalue", "money"),
    "shares": ("shares", "quantity", "qty", "units"),
    "quote": ("quote",),
}
_EITHER_MARK = re.compile(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*")

Row = tuple[int, dict[str, Cell]]


def read_holdings(
    path: Path, assets: Sequence[Asset], units: str | None = None, decimal: str | None = None
) -> dict[str, Any]:
    """The keywords for `advise`: holdings or shares, and cash and quotes where the table has them."""
    for name, value, choices in (("--units", units, ("money", "shares")), ("--holdings-decimal", decimal, ".,")):
        if value is not None:
            check_choice(name, value, list(choices))
    rows = read_rows(path)
    body, units = _body(rows, units)
    decimal = decimal or _decimal(rows, body)
    account: dict[str, Any] = {}
    amounts: dict[Asset, float] = {}
    for line, cells in body:
        place, name = f"{rows.name}, row {line}", text_of(cells["asset"])
        asset = _asset(name, assets, place)
        if asset in amounts or (asset is None and name.lower() == "cash" and "cash" in account):
            raise DataError(f"{place}: {name} appears twice. Add its rows up.")
        if asset is not None:
            amounts[asset] = _number(cells[units], decimal, place)
            if cells.get("quote", "") != "":
                account.setdefault("quotes", {})[asset] = _number(cells["quote"], decimal, place)
        elif name.lower() == "cash":
            account["cash"] = _number(cells["money" if cells.get("money", "") != "" else units], decimal, place)
    return account | {"holdings" if units == "money" else "shares": amounts}


def _body(rows: Rows, units: str | None) -> tuple[list[Row], str]:
    """The rows under the header with their cells by role, and the role that holds the amounts."""
    top, columns = _header(rows)
    if not {"money", "shares"} & columns.keys():
        if units is None or max(len(row) - row.count("") for row in rows.cells[top:] or [[]]) != 2:
            raise DataError(
                f"{rows.name}: nothing says whether the amounts are money or shares. Head the columns asset and"
                " value, or asset and shares; for a table of two columns, give --units money or --units shares."
            )
        columns = {"asset": columns.get("asset", 0), units: 1 - columns.get("asset", 0)}
    units = units or ("money" if "money" in columns else "shares")
    if units not in columns:
        raise DataError(f"{rows.name} has no column headed {_HEADERS[units][0]}. Leave --units out.")
    columns.setdefault("asset", min(set(range(len(columns) + 1)) - set(columns.values())))
    width = len(rows.cells[top - 1]) if top else 2
    body = []
    for line, row in zip(rows.lines[top:], rows.cells[top:], strict=True):
        if any(cell != "" for cell in row[width:]):
            raise DataError(f"{rows.name}, row {line} has too many cells. Quote a number that holds a comma.")
        if not (top and row == rows.cells[top - 1]) and not text_of(row[0]).startswith("# "):
            body.append((line, {role: row[column] if column < len(row) else "" for role, column in columns.items()}))
    return body, units


def _header(rows: Rows) -> tuple[int, dict[str, int]]:
    """The position of the row after the header, and the column of each role."""
    for position, row in enumerate(rows.cells):
        words = [re.sub(r"\(.*\)|[^a-z]", "", text_of(cell).lower()) for cell in row]
        columns = {
            role: words.index(found)
            for role, headers in _HEADERS.items()
            if (found := next((header for header in headers if header in words), None))
        }
        if any(map(is_number, row)):
            break
        if columns and len(row) - row.count("") > 1:
            return position + 1, columns
    return 0, {}


def _decimal(rows: Rows, body: list[Row]) -> str:
    cells = [(line, cell) for line, row in body for role, cell in row.items() if role != "asset"]
    if proven := proven_decimal([[cell for _, cell in cells]]):
        return proven
    for line, cell in cells:
        if isinstance(cell, str) and _EITHER_MARK.fullmatch(cell) and ("," in cell or rows.separator != ","):
            raise DataError(
                f"{rows.name}, row {line}: nothing shows whether the mark in {cell} is for decimals or thousands."
                ' Give --holdings-decimal "." or --holdings-decimal ",".'
            )
    return "."


def _asset(name: str, assets: Sequence[Asset], place: str) -> Asset | None:
    """The market's asset of that name, in any letter case; None for cash and for a total."""
    if not name:
        raise DataError(f"{place} names no asset. Name it, or remove the row.")
    for fold in (str, _folded):
        if len(found := [asset for asset in assets if fold(str(asset)) == fold(name)]) == 1:
            return found[0]
    if name.lower() in ("cash", "total"):
        return None
    hint = nearest(name, assets) or f" They have {listing(assets)}."
    raise DataError(f"{place}: the prices have no asset {name!r}.{hint}")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _number(cell: Cell, decimal: str, place: str) -> float:
    numbers = read_numbers([cell], decimal, lambda _: place) if is_number(cell) else None
    if numbers is None or numbers.percent:
        raise DataError(f"{place}: {text_of(cell)!r} is not an amount. Give money or a number of shares, or 0.")
    value = float(numbers.values[0])
    if math.isnan(value):
        raise DataError(f"{place}: {text_of(cell)} is a common mark for no value. If it is meant, change it by a cent.")
    return value

"""Where the dates stand among rows of cells."""

import re
from typing import NamedTuple

from backtest.reading.date_forms import NUMERIC_FORMS, date_form
from backtest.reading.numbers import Cell, is_number, text_of
from backtest.reading.vocabulary import DATE_ROLES, key, rank, role

Row = list[Cell]

_TOP = 400  # the rows among which a table must begin
_PROBES = 8


class DateColumns(NamedTuple):
    main: int
    every: list[int]  # from left to right
    start: int  # the first dated row
    vouched: bool  # by a header or by their form; otherwise they could be plain numbers


class _Candidate(NamedTuple):
    """The fields stand in the order in which they decide between columns."""

    named: bool
    unmistakable: bool
    distinct: int
    preference: int
    leftness: int
    dated: int
    start: int
    vouched: bool


def cell_at(row: Row, column: int) -> Cell:
    return row[column] if column < len(row) else ""


def find_dates(rows: list[Row], wanted: str | None) -> DateColumns | None:
    """The columns of dates. The main one is that headed `wanted`, or else the likeliest."""
    top = rows[:_TOP]
    numeric = [row for row in top if any(map(is_number, row))]
    probes = numeric[:: max(1, len(numeric) // _PROBES)]
    columns = sorted({column for row in probes for column, cell in enumerate(row) if _may_be_date(cell)})
    margin = min((next(i for i, cell in enumerate(row) if cell != "") for row in probes), default=0)
    found = {column: each for column in columns if (each := _candidate(top, column, margin, wanted))}
    if not found:
        return None
    most = max(each.dated for each in found.values())
    main = max((column for column in found if 2 * found[column].dated >= most), key=lambda c: found[c])
    start = found[main].start
    every = [main] if wanted else _beside(top, main, start)
    return DateColumns(main, every, start, found[main].vouched)


def _may_be_date(cell: Cell) -> bool:
    if isinstance(cell, str):
        whole, point, fraction = cell.partition(".")
        if point and len(whole) < 4 and len(fraction) != 4 and fraction.isdigit():
            return False  # most prices leave here, unparsed
    return date_form(cell) is not None


def _candidate(top: list[Row], column: int, margin: int, wanted: str | None) -> _Candidate | None:
    def is_dated(row: Row) -> bool:
        return _may_be_date(cell_at(row, column))

    def is_name(text: str) -> bool:
        return key(text) == key(wanted) if wanted else role(text) in DATE_ROLES

    starts = (i for i, row in enumerate(top) if is_dated(row) and _has_number_beside(row, column))
    start = next(starts, None)
    if start is None:
        return None
    for late in range(start + 1, min(start + 4, len(top) - 1)):  # details above the header held a date
        if is_name(text_of(cell_at(top[late], column))) and not _is_named(top, column, start):
            start = next((i for i in range(late, len(top)) if is_dated(top[i])), start)
            break
    headers = [text_of(cell_at(row, column)) for row in top[max(0, start - 30) : start]]
    names = [text for text in headers if is_name(text)]
    form = date_form(top[start][column])
    unmistakable = form not in NUMERIC_FORMS
    is_stacked = {role(text) for text in headers[-2:]} == {"price", "asset"}  # these label the headings
    header = headers[-1] if headers and not is_stacked else ""
    possible = unmistakable or (not role(header) and (column == margin or form == "yyyymmdd"))
    if not names and (wanted or not possible):
        return None
    dated = [row[column] for row in top[start:] if is_dated(row)]
    vouched = bool(names) or unmistakable or form in ("yyyymmdd", "yyyymm") or not header
    vouched = vouched or _speaks_of_dates(header) or key(header) == "index"
    preference = -min(map(rank, names), default=0)
    distinct = min(len(set(dated)), 2)
    return _Candidate(bool(names), unmistakable, distinct, preference, -column, len(dated), start, vouched)


def _speaks_of_dates(header: str) -> bool:
    return any(role(word) == "date" for word in [header, *re.split(r"[ _.]", header)[:5]])


def _is_named(top: list[Row], column: int, start: int) -> bool:
    return any(role(text_of(cell_at(row, column))) in DATE_ROLES for row in top[:start])


def _has_number_beside(row: Row, column: int) -> bool:
    return any(is_number(cell) for index, cell in enumerate(row) if index != column)


def _beside(top: list[Row], main: int, start: int) -> list[int]:
    """Every column of dates. One of mere numbers counts only if it is written and headed like the main one."""

    def heads(column: int) -> list[str]:
        return [text_of(cell_at(row, column)) for row in top[max(0, start - 3) : start]]

    def is_alike(column: int, form: str | None) -> bool:
        if form not in NUMERIC_FORMS:
            return form is not None
        if form != date_form(top[start][main]) or not start:
            return False
        return heads(column)[-1] == heads(main)[-1] or any(map(_speaks_of_dates, heads(column)))

    firsts: dict[int, Cell] = {}
    for row in top[start : start + _PROBES] if len(top[start]) > 500 else top[start:]:
        firsts.update({i: cell for i, cell in enumerate(row) if i not in firsts and cell != ""})
    return sorted({main} | {i for i, cell in firsts.items() if _may_be_date(cell) and is_alike(i, date_form(cell))})


def dates_across(rows: list[Row]) -> int | None:
    """The row that holds the dates, in a table with one row an asset."""
    for index, row in enumerate(rows[:30]):
        forms = [date_form(cell) for cell in row if cell != ""]
        dated = sum(form not in (None, "serial", "unix", "year.month") for form in forms)
        if dated >= 2 and 3 * dated >= 2 * len(forms):
            return index
    return None

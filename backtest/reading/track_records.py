"""Track records, as in a fund's fact sheet: one row a year and one column a month."""

import re
from dataclasses import replace

from backtest.reading.date_columns import Row, cell_at
from backtest.reading.date_forms import date_form
from backtest.reading.numbers import is_number, text_of
from backtest.reading.rows import SPACES, WIDE_SPACES, Rows
from backtest.reading.vocabulary import MONTH_NUMBERS, key
from scenario_gen.errors import DataError

_SUMMARY = re.compile(r"(avg|average|mean|median|total|min|max)\b", re.IGNORECASE)


def months_down(rows: Rows) -> Rows | None:
    """The rows with one for each month, or None if they are no track record."""
    for top, header in enumerate(rows.cells[:30]):
        months = [_month(text_of(cell)) for cell in header] if 12 < len(header) < 30 else []
        start = months.index(1) if 1 in months else 0
        if start and months[start : start + 12] == list(range(1, 13)):
            return _unstacked(rows, top, start)
    return None


def _month(header: str) -> int | None:
    number = re.fullmatch(r"(\d\d?)[月월]", header)
    return int(number[1]) if number else MONTH_NUMBERS.get(key(header))


def _unstacked(rows: Rows, top: int, start: int) -> Rows | None:
    """What stands left of January, such as a fund's name, is kept. What stands right of December is a total."""
    header = rows.cells[top]
    below = zip(rows.cells[top + 1 :], rows.lines[top + 1 :], strict=True)
    body = [(row, line) for row, line in below if any(map(is_number, row[start : start + 12]))]
    years = (i for i in range(start) if body and date_form(body[0][0][i]) == "year")
    if (year := next(years, None)) is None:
        return None
    labels = [i for i in range(start) if i != year and (header[i] != "" or not is_number(body[0][0][i]))]
    cells: list[Row] = [*rows.cells[:top], ["Date", *(header[index] for index in labels), "Value"]]
    lines = rows.lines[: top + 1]
    for row, line in body:
        if _SUMMARY.match(text_of(row[year])):
            continue
        if date_form(row[year]) != "year":
            raise DataError(f"{rows.name}, row {line}: the months have no year. Correct or remove the row.")
        if rows.separator in (SPACES, WIDE_SPACES) and len(row) < len(header):
            raise DataError(f"{rows.name}, row {line} lacks some months. Write NA for each missing value.")
        for month in range(12):
            date = f"{text_of(row[year])}-{month + 1:02}"
            cells.append([date, *(row[index] for index in labels), cell_at(row, start + month)])
            lines.append(line)
    return replace(rows, cells=cells, lines=lines, facts=rows.facts | {"rearranged": "from one row a year"})


def are_parts_of_a_year(names: list[str]) -> bool:
    """Whether columns beside years may be their quarters or months, though portfolios are numbered so too."""
    numbered = ([f"Q{number}" for number in range(1, 5)], [str(number) for number in range(1, 13)])
    names = [name for name in names if key(name) not in ("ytd", "total", "annual")]
    return names in numbered or (len(names) > 2 and all(map(_month, names)))

"""The cells of xlsx, xls and ods files."""

import pickle
import subprocess
import sys
from pathlib import Path

from backtest.reading import limits
from backtest.reading.numbers import Cell
from backtest.reading.sources import Source
from scenario_gen.checks import listing
from scenario_gen.errors import DataError

_SCRIPT = Path(__file__).with_name("workbook_process.py")


def read_sheets(source: Source, sheet: str | int | None) -> dict[str, list[list[Cell]]]:
    """The sheet of that name or number (from 1), or all visible sheets that are not empty."""
    size = len(source.data)
    memory, seconds = 500_000_000 + 200 * size, 30 + size / 50_000
    command = [sys.executable, "-P", str(_SCRIPT), str(memory), "" if sheet is None else str(sheet)]
    try:
        done = subprocess.run(command, input=source.data, capture_output=True, timeout=seconds, check=True)
    except subprocess.SubprocessError:
        raise DataError(
            f"{source.name} cannot be opened as a workbook: it is damaged, has a password, or has a stray "
            "cell very far from its table. Save the sheet as CSV."
        ) from None
    names, sheets = pickle.loads(done.stdout)
    if sheet is not None and not sheets:
        raise DataError(f"{source.name} has no sheet {sheet!r}. Its sheets, from 1, are {listing(names)}.")
    cells = sum(len(row) for rows in sheets.values() for row in rows)
    limits.check_size(source.name, cells, limits.MOST_UNTIDY_CELLS, "cells")
    filled = {name: rows for name, rows in sheets.items() if any(cell != "" for row in rows for cell in row)}
    if not filled:
        raise DataError(f"{source.name}{'' if sheet is None else f', sheet {sheet}'} is empty.")
    return filled

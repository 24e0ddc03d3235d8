"""A script that reads a workbook on standard input and writes its sheets, pickled, to standard output.

It runs in a process of its own, since a damaged workbook can make the native parser abort or use all memory.
It imports nothing of rollfolio, so that it starts at once.
"""

import contextlib
import io
import pickle
import sys
from datetime import datetime, timedelta
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum


def _cell(value: Any) -> str | float:
    if isinstance(value, float):
        return value
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime):  # a serial's rounding can leave midnight just short of its day
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return " ".join(str(value).split())


def _sheets(data: bytes, wanted: str) -> tuple[list[str], dict[str, list[list[str | float]]]]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = book.sheet_names
    if wanted:
        chosen = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        chosen = chosen or [name for number, name in enumerate(names, 1) if str(number) == wanted]
    else:
        chosen = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
    sheets = {}
    for name in chosen:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        sheets[name] = [[_cell(value) for value in row] for row in rows]
    return names, sheets


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError, OSError):  # Windows has no such limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[1]), int(sys.argv[1])))
    pickle.dump(_sheets(sys.stdin.buffer.read(), sys.argv[2]), sys.stdout.buffer)

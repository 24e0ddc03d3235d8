"""Sizes beyond which a file is refused at once. 5,000 assets over 30 years of days are 38 million prices."""

from scenario_gen.errors import DataError

MOST_BYTES = 4_000_000_000
MOST_CELLS = 400_000_000
MOST_UNTIDY_CELLS = 120_000_000  # in a file that must be read cell by cell
MOST_PRICES = 200_000_000  # dates times assets
MOST_COLUMNS = 200_000
MOST_FILES = 50_000

_MOST_PACKING = 200
_ALWAYS_UNPACKED = 50_000_000


def most_unpacked(packed: int) -> int:
    """The bytes that an archive may unpack to. Prices pack about threefold, and empty cells far better."""
    return min(MOST_BYTES, max(_ALWAYS_UNPACKED, _MOST_PACKING * packed))


def check_size(name: str, size: int, most: int, unit: str) -> None:
    if size > most:
        raise DataError(f"{name} is over the limit of {most:,} {unit}. Keep fewer dates or assets in it.")

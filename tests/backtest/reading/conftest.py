from textwrap import dedent

import pytest

from backtest import Market


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="prices.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else dedent(content).lstrip("\n").encode(encoding))
        return path

    return write


@pytest.fixture
def read(save):
    return lambda content, kind=None, **options: Market.read(save(content), kind, **options)

"""Results as a folder of JSON and CSV files. docs/saved-results.md specifies the format."""

from backtest.storage.folder import load

__all__ = ["load"]

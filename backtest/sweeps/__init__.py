"""One strategy over a grid of options, and choosing among candidates by their past."""

from backtest.sweeps.result import Sweep
from backtest.sweeps.running import sweep
from backtest.sweeps.selection import walk_forward

__all__ = ["Sweep", "sweep", "walk_forward"]

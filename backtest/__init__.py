"""Market data, the account, the event loop, results and their statistics."""

from backtest.advice import Advice, advise
from backtest.books import AccountHistory
from backtest.comparison import Comparison
from backtest.costs import Costs
from backtest.demo_data import demo_market
from backtest.market import Market
from backtest.plugins import CostBlind, Strategy, needs_history
from backtest.reading import read_rates
from backtest.result import Result
from backtest.running import compare, run
from backtest.simulation import Simulation, monte_carlo, simulate
from backtest.step import Step
from backtest.storage import load
from backtest.sweeps import Sweep, sweep, walk_forward
from scenario_gen.errors import (
    DataError,
    InfeasibleError,
    InputError,
    RollfolioError,
    SolveError,
    StrategyError,
    UnboundedError,
)

__all__ = [
    "AccountHistory",
    "Advice",
    "Comparison",
    "CostBlind",
    "Costs",
    "DataError",
    "InfeasibleError",
    "InputError",
    "Market",
    "Result",
    "RollfolioError",
    "Simulation",
    "SolveError",
    "Step",
    "Strategy",
    "StrategyError",
    "Sweep",
    "UnboundedError",
    "advise",
    "compare",
    "demo_market",
    "load",
    "monte_carlo",
    "needs_history",
    "read_rates",
    "run",
    "simulate",
    "sweep",
    "walk_forward",
]

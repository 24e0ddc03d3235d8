"""Today's trades: one more step, on a real account."""

from backtest.advice.advise import Advice, advise

__all__ = ["Advice", "advise"]

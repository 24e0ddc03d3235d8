"""What else could have happened: any strategy, on generated returns."""

from backtest.simulation.along_history import simulate
from backtest.simulation.futures import monte_carlo
from backtest.simulation.outcome import Simulation

__all__ = ["Simulation", "monte_carlo", "simulate"]

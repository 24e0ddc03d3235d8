"""Expected utility on a scenario tree, by progressive hedging."""

from strategies.hedging.model import ProgressiveHedging
from strategies.hedging.plan import HedgingHistory, HedgingPlan

__all__ = ["HedgingHistory", "HedgingPlan", "ProgressiveHedging"]

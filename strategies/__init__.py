"""Portfolio strategies: simple rules, and models that plan over scenarios."""

from strategies.constraints import Constraints, Group
from strategies.model import Model
from strategies.plan import Plan
from strategies.rules import BuyAndHold, EqualWeight, FixedMix
from strategies.utility import GrowthUtility, PowerUtility

__all__ = [
    "BuyAndHold",
    "Constraints",
    "EqualWeight",
    "FixedMix",
    "Group",
    "GrowthUtility",
    "Model",
    "Plan",
    "PowerUtility",
]

"""Portfolio strategies: simple rules, and models that plan over scenarios."""

from strategies.constraints import Constraints, Group
from strategies.model import Model
from strategies.one_period import (
    Kataoka,
    MeanAbsoluteDeviation,
    MeanVariance,
    MinimumVariance,
    OnePeriodModel,
    Roy,
    Semivariance,
    Telser,
)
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
    "Kataoka",
    "MeanAbsoluteDeviation",
    "MeanVariance",
    "MinimumVariance",
    "Model",
    "OnePeriodModel",
    "Plan",
    "PowerUtility",
    "Roy",
    "Semivariance",
    "Telser",
]

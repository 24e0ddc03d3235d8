"""Assets and liabilities: the model (16) to (19) of Dupačová (1999), and bounds for uncertain liabilities."""

from strategies.liabilities.bounds import LiabilityBounds, LiabilityFactors, liability_bounds
from strategies.liabilities.model import AssetLiability
from strategies.liabilities.plan import LiabilityPlan
from strategies.liabilities.shortfall import Shortfall

__all__ = ["AssetLiability", "LiabilityBounds", "LiabilityFactors", "LiabilityPlan", "Shortfall", "liability_bounds"]

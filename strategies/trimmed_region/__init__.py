"""Portfolios and risk measures from weighted-mean trimmed regions (Bazovkin, 2014)."""

from strategies.trimmed_region.model import TrimmedRegion
from strategies.trimmed_region.plan import RegionPlan
from strategies.trimmed_region.region import WeightedMeanRegion
from strategies.trimmed_region.vector_risk import VectorRisk

__all__ = ["RegionPlan", "TrimmedRegion", "VectorRisk", "WeightedMeanRegion"]

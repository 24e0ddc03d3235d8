"""Multistage mean-variance on a scenario tree (Gülpınar, Rustem and Settergren, 2003)."""

from strategies.mean_variance_tree.amounts import Amounts
from strategies.mean_variance_tree.model import MeanVarianceTree
from strategies.mean_variance_tree.plan import MeanVarianceFrontier, MeanVariancePlan

__all__ = ["Amounts", "MeanVarianceFrontier", "MeanVariancePlan", "MeanVarianceTree"]

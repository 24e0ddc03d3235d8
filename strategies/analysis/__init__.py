"""How far can a plan be trusted? Output analysis after Dupačová (1999, section 4)."""

from strategies.analysis.contamination import Contamination, contamination, with_views
from strategies.analysis.gap import OptimalityGap, optimality_gap
from strategies.analysis.markowitz import Interval, markowitz_interval
from strategies.analysis.minimax import Minimax, MinimaxPlan
from strategies.analysis.stability import Stability, stability

__all__ = [
    "Contamination",
    "Interval",
    "Minimax",
    "MinimaxPlan",
    "OptimalityGap",
    "Stability",
    "contamination",
    "markowitz_interval",
    "optimality_gap",
    "stability",
    "with_views",
]

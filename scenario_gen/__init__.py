"""Scenario generators: history in, paths or a tree out."""

from scenario_gen.bonds import BlackDermanToy, Bond, zero_yields
from scenario_gen.bootstrap import Bootstrap
from scenario_gen.cash_flow_tree import CashFlowTree
from scenario_gen.distances import fortet_mourier, kantorovich
from scenario_gen.experts import ExpertMix
from scenario_gen.generator import Generator
from scenario_gen.historical import Historical
from scenario_gen.history import History
from scenario_gen.log_trend import LogTrendTree
from scenario_gen.log_trend_fit import LogTrendFit
from scenario_gen.paths import Paths
from scenario_gen.reduced import Reduced
from scenario_gen.tree import Tree

__all__ = [
    "BlackDermanToy",
    "Bond",
    "Bootstrap",
    "CashFlowTree",
    "ExpertMix",
    "Generator",
    "Historical",
    "History",
    "LogTrendFit",
    "LogTrendTree",
    "Paths",
    "Reduced",
    "Tree",
    "fortet_mourier",
    "kantorovich",
    "zero_yields",
]

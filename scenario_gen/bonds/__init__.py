"""Yield curves, the Black-Derman-Toy lattice, and bonds on it."""

from scenario_gen.bonds.bond import Bond
from scenario_gen.bonds.curve import zero_yields
from scenario_gen.bonds.lattice import BlackDermanToy

__all__ = ["BlackDermanToy", "Bond", "zero_yields"]

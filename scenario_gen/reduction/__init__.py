"""Distances between sets of scenarios, and the deletion of paths."""

"""Scenario trees: the structure, clustering paths into one, and its quality."""

"""Scenario generators: history in, paths or a tree out."""

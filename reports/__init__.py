"""Figures and documents, from results, plans and trees."""

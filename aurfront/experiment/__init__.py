"""Recipes, sweeps and their reports."""

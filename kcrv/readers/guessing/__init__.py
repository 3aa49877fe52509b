"""Grids -> a recipe, and the questions that are still open. Nothing here makes a number."""
